"""A `power_system` in this study's terms: one node, generators, and consumers who can shed."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.errors import WarningText, some
from esmarkets.system import System, View

# The paper's cost of the first MWh that passive consumers shed, EUR/MWh (Table 6).
DEFAULT_INTERCEPT = 200.0
UNSERVED = "unserved at the price cap"
MANY = 200  # rows, above which those that act alike are added up
_USED = {
    *("conduct", "availability", "cost_slope", "must_run"),
    *("elasticity", "shedding", "backup", "price_cap"),
}


class Described:
    """`data` has the variables of `system.hourly_system` that the policy does not touch."""

    def __init__(
        self, system: System, hours: int, failing: str | None, named: Collection[str]
    ) -> None:
        """The `failing` generator and the consumers `named` keep rows of their own."""
        view = system.view(hourly=True).timeline()
        self.remarks = list[str]()
        if hours > (length := view.weight.size):
            self.remarks.append(
                f"players look ahead to hour {hours}, so the system's {length} hours repeat"
            )
        at = np.arange(hours) % length
        generators = self._generators(system, view.generators.isel(hour=at), failing)
        consumers = self._consumers(system, view.consumers.isel(hour=at), named)
        self.data = xr.merge([generators, consumers], join="exact", compat="no_conflicts")
        self.data["hour"] = pd.RangeIndex(1, hours + 1)

    def _generators(self, system: System, units: xr.Dataset, failing: str | None) -> xr.Dataset:
        units = units.rename(unit="generator").drop_vars("hour")
        firms = {firm.name: firm for firm in system.all_firms}
        owners = [firms[name] for name in units["owner"].values]
        if leaders := [name for name, firm in firms.items() if firm.conduct == "leader"]:
            self.remarks.append(f"this study treats leaders as Cournot firms ({some(leaders)})")
        capacity = units["capacity"] * units["availability"]
        least = np.maximum(units["must_run"] * capacity, units["min_share"] * units["capacity"])
        data = units[["cost", "owner"]].assign(
            capacity=capacity,
            must_run=np.minimum(least, capacity),
            output_slope=units["cost_slope"],
            price_maker=("generator", [firm.conduct != "price_taker" for firm in owners]),
            price_impact=("generator", np.array([firm.price_impact for firm in owners], float)),
        )
        if len(owners) > MANY:
            is_plain = ~data["price_maker"] & (data["output_slope"] == 0)
            kinds = units["technology"].where(is_plain & (data["generator"] != failing), "")
            data = self._added_up(data, "generator", kinds.values, "cost", ["capacity", "must_run"])
        if failing and (count := int(units["count"].sel(generator=failing))) > 1:
            self.remarks.append(f"one of the {count} units of {failing!r} is out")
            parts = {failing: 1 / count, f"{failing} (other units)": 1 - 1 / count}
            split = [_part(data.sel(generator=[failing]), *part) for part in parts.items()]
            data = xr.concat([data.drop_sel(generator=failing), *split], "generator")
        return data

    def _consumers(self, system: System, rows: xr.Dataset, named: Collection[str]) -> xr.Dataset:
        rows, hours = rows.drop_vars("hour"), rows.sizes["hour"]
        load, zero = rows["demand"].clip(min=0), 0 * rows["demand"]
        # One whose `shed_share` is set to 0 still counts for the price slope, as in the paper.
        sheds = rows["shed_cost"].copy(data=[c.shed_cost is not None for c in system.all_consumers])
        elastic = rows["elastic"] & ~sheds
        self.remarks += _on_elastic_demand(rows, sheds)
        if sheds.any() or elastic.any():
            share = rows["shed_share"].where(sheds, 1.0 * elastic)
            intercept = rows["shed_cost"].where(sheds, rows["reference_price"])
            slope = (zero + rows["shed_slope"]).where(sheds, rows["response_slope"]) / 2
        else:
            self.remarks.append(
                "no consumer has a `shed_share` and `shed_cost`, so each may shed all its demand "
                f"as in the paper: from {DEFAULT_INTERCEPT:g} EUR/MWh, with the slope of its "
                "`value` over its demand"
            )
            spared = ["shed_share" in row.model_fields_set for row in system.all_consumers]
            share, intercept = 1.0 * ~sheds.copy(data=spared), zero + DEFAULT_INTERCEPT
            slope = (rows["value"] / load.where(load > 0)).fillna(0)
        data = rows[["demand", "response_slope"]].assign(
            max_shed=load * share,
            cost_intercept=zero + intercept,
            cost_slope=slope.transpose(*zero.dims),
            active=rows["backup_capacity"] > 0,
            apu_cost=rows["backup_cost"],
            apu_capacity=rows["backup_capacity"],
            fuel=np.minimum(rows["backup_fuel"], rows["backup_capacity"] * hours),
        )
        if rows.sizes["consumer"] > MANY:
            is_plain = ~(sheds | elastic | data["active"] | data["consumer"].isin(list(named)))
            data["value"], data["ease"] = rows["value"], _inverse(data["cost_slope"])
            kinds, sizes = np.where(is_plain, "demand", ""), ["demand", "max_shed", "ease"]
            data = self._added_up(data, "consumer", kinds, "value", sizes)
            data = data.assign(cost_slope=_inverse(data["ease"])).drop_vars(["value", "ease"])
        if system.price_cap:
            unserved = xr.zeros_like(data.isel(consumer=[0])).assign_coords(consumer=[UNSERVED])
            unserved["max_shed"] += load.sum("consumer")
            unserved["cost_intercept"] += system.price_cap
            data = xr.concat([data, unserved], "consumer")
        return data

    def _added_up(
        self, data: xr.Dataset, dim: str, kinds: np.ndarray, cost: str, sizes: list[str]
    ) -> xr.Dataset:
        """Rows of one kind and cost as one, which moves no price. Those of no kind stay."""
        costs, alike = data[cost].transpose(dim, ...).values, dict[object, list[int]]()
        for row, kind in enumerate(kinds):
            alike.setdefault((kind, costs[row].tobytes()) if kind else row, []).append(row)
        groups, names = list(alike.values()), data[dim].values
        kept = data.isel({dim: [rows[0] for rows in groups]})
        for size in sizes:
            values = data[size].transpose("hour", dim).values
            kept[size] = ("hour", dim), np.column_stack([values[:, r].sum(axis=1) for r in groups])
        self.remarks.append(f"{len(names)} {dim}s are added up into {len(groups)} that act alike")
        labels = [names[r[0]] + f" and {len(r) - 1} alike" * (len(r) > 1) for r in groups]
        return kept.assign_coords({dim: labels})


def left_out(system: System) -> Iterator[str]:
    responds = any(c.shed_cost is not None or c.elasticity or c.slope for c in system.all_consumers)
    uses = _USED if responds else {*_USED, "consumers.value"}
    return system.left_out(uses, {"storage": "only fuel links the hours"})


def largest_unit(view: View) -> str:
    """By the capacity that it has on average. Of equal ones, the first."""
    units = view.generators
    sizes = (units["capacity_each"] * units["availability"]).mean("hour").values
    return str(units["unit"].values[np.argmax(sizes >= (1 - 1e-6) * sizes.max())])


def _part(row: xr.Dataset, name: str, share: float) -> xr.Dataset:
    sizes = {key: share * row[key] for key in ("capacity", "must_run")}
    sizes["output_slope"] = row["output_slope"] / share
    return row.assign(sizes).assign_coords(generator=[name])


def _inverse(values: xr.DataArray) -> xr.DataArray:
    return (1 / values.where(values > 0)).fillna(0)


def _on_elastic_demand(rows: xr.Dataset, sheds: xr.DataArray) -> Iterator[str]:
    names = rows["consumer"]
    if len(only := names[rows["elastic"] & ~sheds].values):
        yield (
            f"elastic demand ({some(only.tolist())}) counts as shed above its `reference_price`, "
            "and does not rise below it"
        )
    if len(both := names[rows["elastic"] & sheds].values):
        yield WarningText(
            f"this study leaves out the elasticity of those who shed ({some(both.tolist())}); "
            "give their elastic demand a row of its own"
        )

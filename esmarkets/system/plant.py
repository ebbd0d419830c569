"""A system's plant as a study with one node and unit commitment takes it: the keys of a `Fleet`,
and free output."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from esmarkets.errors import some
from esmarkets.inputs.schema import Mistake, refuse
from esmarkets.system.description import System
from esmarkets.system.fleet import MAX_UNITS

_COST_STEPS = 5
_COMMITMENT = ("min_load", "no_load_cost", "start_cost", "min_up", "min_down")


class Plant:
    """Arrays are over the hours of all periods, end to end. Make it inside a validator."""

    USES = ("technology", "availability", "cost_slope", "ramps", "commitment", "storage", "inflow")

    def __init__(self, system: System) -> None:
        whole = system.view(hourly=True)
        self.view, real = whole.timeline(), whole.generators["capacity"].values > 0
        if not real.any():
            lacks("has no generator with a `capacity` above 0; add one under `generators`")
        self.plants = self.view.generators.isel(unit=real).transpose("hour", ...)
        self.stores = self.view.storage.transpose("hour", ...)
        shape = len(system.scenarios) or 1, self.view.weight.size, int(real.sum())
        self.availability = whole.generators["availability"].values[..., real].reshape(shape)

    def remarks(self) -> Iterator[str]:
        plants, stores = self.plants, self.stores
        pumps = stores["charge_capacity"] * stores["capacity"] > 0
        unlike = (stores["charge_capacity"] != stores["capacity"]) | stores["cost"].any("hour")
        assumed = {
            "costs that vary over time are taken at their mean": plants["cost"].std("hour") > 1e-9,
            f"a rising marginal cost becomes up to {_COST_STEPS} steps, or its mean for a unit "
            "with commitment or ramp limits": plants["cost_slope"] > 0,
            "the smaller ramp limit holds both ways": plants["ramp"] != plants["ramp_down"],
            "storage is one plant that charges as fast as it discharges, at no running cost": (
                pumps & (unlike | (pumps.sum() > 1))
            ),
            "inflow is used as it comes, and not stored": (stores["inflow"] > 0).any("hour"),
            "storage that cannot charge has only its inflow": stores["charge_capacity"] == 0,
        }
        for words, which in assumed.items():
            if which.any():
                yield f"{words} ({some(which['unit'].values[which.values], most=3)})"

    @cached_property
    def _committed(self) -> np.ndarray:
        plants = self.plants
        lumpy = plants["min_load"] + plants["no_load_cost"] + plants["start_cost"] > 0
        return (lumpy | (np.minimum(plants["ramp"], plants["ramp_down"]) < np.inf)).values

    @cached_property
    def _free(self) -> np.ndarray:
        """Wind and sun: free, varying, and alike in all scenarios. A fleet keeps one unit."""
        free = ((self.plants["cost"] == 0).all("hour") & (self.plants["cost_slope"] == 0)).values
        alike = (self.availability == self.availability[0]).all(axis=(0, 1))
        free = free & alike & ~self._committed & (self.availability[0] < 1).any(axis=0)
        return free & ~free.all()

    @cached_property
    def free_output(self) -> dict[str, tuple[float, np.ndarray]]:
        """Capacity and hourly output by technology."""
        plants, stores = self.plants.isel(unit=self._free), self.stores
        flow = (stores["inflow"] * stores["discharge_efficiency"]).clip(max=stores["capacity"])
        pooled: dict[str, Any] = {}
        for part, output in ((plants, plants["availability"] * plants["capacity"]), (stores, flow)):
            rows = part["technology"].values, part["capacity"].values, output.values.T
            for name, capacity, hourly in zip(*rows, strict=True):
                if hourly.any():
                    before = pooled.get(str(name), (0.0, 0.0))
                    pooled[str(name)] = before[0] + capacity, before[1] + hourly
        return pooled

    def units(self) -> tuple[list[dict[str, Any]], dict[str, np.ndarray]]:
        """The fleet's rows, and each technology's availability by scenario and hour."""
        plants = self.plants.assign(cost=self.plants["cost"].mean("hour")).drop_dims("hour")
        frame = plants.to_dataframe().reset_index()[~self._free]
        steps = int(np.clip(MAX_UNITS // frame["count"].sum(), 1, _COST_STEPS))
        pieces: dict[Any, list[tuple[dict[str, Any], np.ndarray]]] = defaultdict(list)
        for at, plant in frame.to_dict("index").items():
            for row in _rows(plant, self._committed[at], steps):
                # Units that differ in nothing but size and availability are one.
                kind = at if self._committed[at] else (row["technology"], row["marginal_cost"])
                pieces[kind].append((row, self.availability[..., at]))
        units, shares = [], dict[str, np.ndarray]()
        variants, labels = Counter[str](), dict[tuple[str, bytes], str]()
        for alike in pieces.values():
            row, sizes = alike[0][0], np.array([row["capacity"] for row, _ in alike])
            share = np.average([own for _, own in alike], 0, sizes).round(12)
            if (key := (technology := row["technology"], share.tobytes())) not in labels:
                variants[technology] += 1
                number = variants[technology]
                labels[key] = f"{technology} ({number})" if number > 1 else technology
            shares[labels[key]] = share
            name = row["name"] + (f" and {len(alike) - 1} more" if len(alike) > 1 else "")
            units.append(row | {"name": name, "capacity": sizes.sum(), "technology": labels[key]})
        if (total := sum(row.get("count", 1) for row in units)) > MAX_UNITS:
            lacks(f"has {total:,} units, over {MAX_UNITS:,}; merge some of its `generators`")
        return units, shares

    def pumped_hydro(self) -> dict[str, float]:
        stores = self.stores.isel(unit=self.stores["charge_capacity"].values > 0)
        if not (power := float(stores["capacity"].sum())):
            return {}
        return {
            "power": power,
            "energy": float(stores["energy"] @ stores["discharge_efficiency"]),
            "efficiency": min(float(stores["efficiency"] @ stores["capacity"]) / power, 1),
        }


def _rows(plant: dict[str, Any], committed: bool, steps: int) -> Iterator[dict[str, Any]]:
    """A generator as units of one marginal cost each."""
    steps = steps if plant["cost_slope"] and not committed else 1
    rise = plant["cost_slope"] * plant["capacity"] / steps
    for step in range(steps):
        row = {
            "name": plant["unit"] + (f", step {step + 1}" if steps > 1 else ""),
            "technology": plant["technology"],
            "capacity": plant["capacity_each"] if committed else plant["capacity"] / steps,
            "marginal_cost": plant["cost"] + (step + 0.5) * rise,
        }
        if committed:
            ramp = max(min(plant["ramp"], plant["ramp_down"]) / plant["count"], 1e-9)
            row |= {key: plant[key] for key in ("count", *_COMMITMENT)}
            row["ramp"] = ramp if ramp < np.inf else None
        yield row


def lacks(message: str) -> None:
    refuse([Mistake(("power_system",), message)])

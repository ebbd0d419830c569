"""PyPSA's tables as arrays. What is asked of them is noted, so that nothing is passed over."""

import hashlib
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.errors import WarningText, prefixed, some
from esmarkets.inputs.series import Series

UNLIMITED = 1e9  # MW, in place of an infinite capacity
# Optimal capacities meet the load only to their solver's tolerance, so they get this share more.
SLACK = 1e-9
NOMINAL = {
    **dict.fromkeys(("Generator", "StorageUnit", "Link"), "p_nom"),
    **dict.fromkeys(("Line", "Transformer"), "s_nom"),
    "Store": "e_nom",
}
SOLVE_FIRST = "solve the network in PyPSA first, or fix its capacity"
_AT_THE_OPTIMUM = WarningText(
    "it is solved, and is taken at its optimal capacities. Its prices can then lie below those in "
    "the file, which also pay for that capacity. To keep that rent, read the unsolved network"
)
# These leave a linear optimal power flow of one period as it is, given what is refused.
_HARMLESS = {
    *("name", "type", "carrier", "active", "control", "q_set", "weight", "build_year", "lifetime"),
    *("length", "terrain_factor", "num_parallel", "r", "g", "b", "x", "v_ang_min"),
    *("tap_ratio", "tap_side", "tap_position", "phase_shift_min", "phase_shift_max"),
    *("capital_cost", "overnight_cost", "discount_rate", "fom_cost", "cyclic_delay"),
    *("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time"),
    *("up_time_before", "down_time_before"),
    *("maintenance_duration", "maintenance_pu", "maintenance_events"),
    *("state_of_charge_initial_per_period", "cyclic_state_of_charge_per_period"),
    *("e_initial_per_period", "e_cyclic_per_period"),
}


def as_series(values: np.ndarray) -> Series:
    values = values[:1] if (values == values[0]).all() else values
    digest = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
    return Series(values, {"values": len(values), "sha256": digest})


class Reading:
    """One pass over a network."""

    def __init__(self, network: Any) -> None:
        self.network, self.step_hours = network, 1.0
        self.years = float(network.snapshot_weightings["objective"].sum()) / 8760
        self.profiles: dict[str, Series] = {}
        self.notes: list[str] = []
        self.faults: list[str] = []
        self._kinds: dict[str, Kind] = {}

    def kind(self, name: str) -> "Kind":
        if name not in self._kinds:
            self._kinds[name] = Kind(self, self.network.components[name])
        return self._kinds[name]

    def co2(self, kind: "Kind") -> np.ndarray:
        """Tonnes per MWh of each row's carrier."""
        by_carrier = self.network.components["Carrier"].static["co2_emissions"]
        return by_carrier.reindex(kind.carriers).fillna(0.0).to_numpy(float)

    def refuse_the_unread(self, harmless: Collection[str]) -> None:
        for component in self.network.components.values():
            if component.name in harmless or component.static.empty:
                continue
            if component.name in self._kinds:
                self._kinds[component.name].refuse_the_unread()
            else:
                kind = self.kind(component.name)
                kind.refuse(np.ones(len(kind), bool), "is of a kind that is not read", "remove it")


class Kind:
    """The active rows of one component."""

    def __init__(self, reading: Reading, component: Any) -> None:
        self.reading, self.component, self.read = reading, component, set[str]()
        static = component.static
        active = static["active"].to_numpy(bool) if "active" in static else slice(None)
        self.static = static.loc[active]
        self.names = self.static.index.astype(str).tolist()
        if len(off := static.index.difference(self.static.index)):
            reading.notes.append(f"not active, and left out: {some(off, component.name)}")

    def __len__(self) -> int:
        return len(self.static)

    def __getitem__(self, attribute: str) -> np.ndarray:
        return self.static[attribute].to_numpy()

    @property
    def carriers(self) -> np.ndarray:
        """By row. As in PyPSA, a store without one has that of its bus."""
        own = self.static["carrier"].fillna("")
        if self.component.name == "Store":
            of_buses = self.reading.network.components["Bus"].static["carrier"]
            own = own.where(own != "", self.static["bus"].map(of_buses).fillna(""))
        return own.to_numpy(object)

    def series(self, attribute: str) -> np.ndarray:
        """By row and snapshot."""
        self.read.add(attribute)
        snapshots = self.reading.network.snapshots
        values = np.repeat(self[attribute].astype(float)[:, None], len(snapshots), axis=1)
        varying = self.component.dynamic.get(attribute, pd.DataFrame())
        rows = self.static.index.get_indexer(varying.columns)
        if (rows >= 0).any():
            values[rows[rows >= 0]] = varying.reindex(snapshots).to_numpy(float).T[rows >= 0]
        if not pd.isna(self.component.defaults.at[attribute, "default"]):
            self.refuse(np.isnan(values).any(axis=1), f"has NaN in {attribute}", "fill it in")
            values = np.where(np.isnan(values), 0.0, values)
        return values

    def fixed(self, attribute: str, matters: Any = True) -> np.ndarray:
        """An attribute that may not change over time."""
        if attribute not in self.component.dynamic:
            self.read.add(attribute)
            return self[attribute]
        values = self.series(attribute)
        same = np.isclose(values, values[:, :1], rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
        self.refuse(~same & matters, f"has a time-varying {attribute}", "give it one value")
        return values[:, 0]

    def profile(self, row: int, attribute: str, values: np.ndarray, usual: float = 1) -> str | None:
        """The name of a new profile with these values, unless they are all the usual one."""
        if (values == usual).all():
            return None
        name = f"{self.component.name} {self.names[row]}: {attribute}"
        self.reading.profiles[name] = as_series(values)
        return name

    def scaled(self, row: int, attribute: str, values: np.ndarray) -> tuple[float, str | None]:
        """A factor and a profile whose product is these values."""
        if (values == values[0]).all():
            return float(values[0]), None
        return 1.0, self.profile(row, attribute, values)

    def ramp_limits(self) -> np.ndarray:
        """Up and down, by row: the share of p_nom by which p may change in a step, or infinity.

        A limit on starting or stopping also acts without commitment, as a limit of 1 where the
        row has no other. A limit that no change could reach counts as none.
        """
        span = self.series("p_max_pu").max(axis=1) - self.series("p_min_pu").min(axis=1)
        sides = []
        for side, switch in (("up", "start_up"), ("down", "shut_down")):
            limit, at_switch = (self.fixed(f"ramp_limit_{k}").astype(float) for k in (side, switch))
            limit = np.where(np.isnan(limit) & ~np.isnan(at_switch), 1.0, limit)
            sides.append(np.where(limit < span, limit, np.inf))
        from_before = ~np.isnan(self.fixed("p_init").astype(float))
        has_any = ~np.isnan([self.fixed(f"ramp_limit_{k}") for k in ("up", "down")]).all(axis=0)
        is_limited = has_any | np.isfinite(sides).any(axis=0)
        self.refuse(is_limited & from_before, "ramps from a p_init", "remove that")
        return np.array(sides)

    def capacities(self, may_build: bool = False) -> pd.DataFrame:
        """`capacity`, `max_new` and `investment_cost` (a year) of each row.

        Args:
            may_build: Whether extendable rows of an unsolved network may grow. If not, they keep
                the capacity that they have.
        """
        nominal, is_solved = NOMINAL[self.component.name], self.reading.network.is_solved
        ends = ("", "_extendable", "_min", "_max", "_mod", "_set")
        self.read.update(nominal + end for end in ends)
        extendable = self[f"{nominal}_extendable"].astype(bool)
        chosen = self[f"{nominal}_set"].astype(float)
        is_open = extendable & (not is_solved) & np.isnan(chosen)
        builds = is_open & may_build
        if is_solved and extendable.any():
            self.reading.notes.append(_AT_THE_OPTIMUM)
        if (is_open & ~builds).any():
            self.reading.notes.append(
                WarningText(
                    f"{self._named(is_open)}: extendable, but taken at the present {nominal}, so "
                    f"costs and prices may exceed PyPSA's; {SOLVE_FIRST}"
                )
            )
        capacity = np.select(
            [extendable & is_solved, builds, extendable & ~is_open],
            [self[f"{nominal}_opt"].clip(min=0) * (1 + SLACK), self[f"{nominal}_min"], chosen],
            self[nominal],
        ).astype(float)
        self.refuse(~(capacity >= 0), f"has a {nominal} that is negative or NaN", "mend it")
        capacity = np.where(capacity >= 0, capacity, 0.0)
        infinite = np.isinf(capacity) & (nominal != "s_nom")
        self.note(infinite, f"an infinite {nominal} is taken as {UNLIMITED:g}")
        cost = np.zeros(len(self))
        if builds.any():
            cost = self.component.periodized_cost.to_series()[self.static.index].to_numpy(float)
            self.refuse(builds & (self[f"{nominal}_mod"] != 0), f"has a {nominal}_mod", SOLVE_FIRST)
            self.refuse(builds & (cost < 0), "has a negative capital_cost", SOLVE_FIRST)
            self.note(builds & (cost == 0), "a capital_cost of 0 is taken as 1e-6 a year")
        columns = {
            "capacity": np.where(infinite, UNLIMITED, capacity),
            "max_new": np.where(builds, self[f"{nominal}_max"] - capacity, 0.0),
            "investment_cost": np.maximum(cost / self.reading.years, 1e-6),
        }
        return pd.DataFrame(columns, dtype=float)

    def refuse(self, rows: Any, fault: str, remedy: str) -> None:
        if np.any(rows):
            named = self._named(rows)
            self.reading.faults.append(f"{named}: {fault}, which cannot be represented; {remedy}")

    def note(self, rows: np.ndarray, words: str) -> None:
        """Add a remark on some rows. It is a warning if `words` is one."""
        if rows.any():
            self.reading.notes.append(prefixed(f"{self._named(rows)}: ", words))

    def _named(self, rows: Any) -> str:
        return some(map(repr, np.array(self.names)[rows].tolist()), self.component.name, 3)

    def refuse_the_unread(self) -> None:
        defaults = self.component.defaults
        inputs = defaults.index[defaults["status"].astype(str).str.startswith("Input")]
        for attribute in (a for a in inputs if a not in self.read and a not in _HARMLESS):
            default = defaults.at[attribute, "default"]
            varies = attribute in self.component.dynamic
            values = self.series(attribute) if varies else self[attribute][:, None]
            usual = pd.isna(values) if pd.isna(default) else values == default
            self.refuse(~usual.all(axis=1), f"has {attribute} set", "leave it at PyPSA's default")
        for attribute, curves in self.component.piecewise.items():
            curved = self.static.index.isin(curves.columns.get_level_values(0))
            self.refuse(curved, f"has a piecewise {attribute}", "give it one value")

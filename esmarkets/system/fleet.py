"""A fleet of thermal units and pumped hydro: as a config gives it, and as arrays for a model."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from esmarkets.errors import WarningText, suggest
from esmarkets.inputs.quantities import (
    Euros,
    EurPerHour,
    EurPerMWh,
    InHours,
    InUnit,
    MegawattHours,
    Megawatts,
    MWPerHour,
    PerUnit,
    Unitless,
)
from esmarkets.inputs.schema import Fraction, Mistake, NonNegative, Number, Positive, Schema
from esmarkets.inputs.table import Table
from esmarkets.inputs.table.forms import Form
from esmarkets.system.forms import OF_THERMAL_UNITS

MAX_UNITS = 1000
Hours = Annotated[InHours[float], Field(ge=0, le=8784)]
Efficiency = Annotated[PerUnit[float], Field(gt=0, le=1)]


class Unit(Schema):
    """One or more identical units. Every figure is for one of them."""

    FORMS: ClassVar[tuple[Form, ...]] = OF_THERMAL_UNITS
    NAMES_ARE_LABELS: ClassVar[bool] = True

    name: str
    """A name of its own."""
    technology: str = ""
    """The group under which it is reported; by default its name."""
    count: Annotated[Unitless[int], Field(ge=1, le=MAX_UNITS)] = 1
    """How many such units there are."""
    capacity: Megawatts[Positive]
    """MW, before availability."""
    min_load: Megawatts[NonNegative] = 0
    """The least output while on, MW."""
    min_load_share: PerUnit[Fraction] = 0
    """The same as a share of capacity; the larger of the two applies."""
    marginal_cost: EurPerMWh[Number] = 0
    """EUR/MWh, on top of any fuel."""
    fuel: str | None = None
    """A key of `fuel_prices`."""
    efficiency: Efficiency = 1
    """MWh of electricity per MWh of fuel."""
    no_load_cost: EurPerHour[NonNegative] = 0
    """EUR for each hour on."""
    start_cost: Euros[NonNegative] = 0
    """EUR for each start."""
    min_up: Hours = 0
    """Hours on after a start, rounded up to whole steps."""
    min_down: Hours = 0
    """Hours off after a stop, rounded up to whole steps."""
    ramp: MWPerHour[Positive] | None = None
    """The largest change of output above minimum load, MW per hour."""
    ramp_share_per_minute: Annotated[Positive, InUnit("1/min")] | None = None
    """The same as a share of capacity per minute; the smaller of the two applies."""

    def check(self) -> Iterator[Mistake]:
        if self.min_load > self.capacity:
            yield Mistake(
                ("min_load",),
                f"is {self.min_load:g} MW, above the capacity of {self.name!r} "
                f"({self.capacity:g} MW); lower it",
            )


class PumpedHydro(Schema):
    """All pumped storage as one plant."""

    power: Megawatts[NonNegative] = 0
    """MW, pumping or generating."""
    energy: MegawattHours[NonNegative] = 0
    """MWh that a full reservoir delivers."""
    efficiency: Efficiency = 1
    """The round trip, lost on pumping."""


class Fleet(Schema):
    """The plant that a producer commits and dispatches."""

    units: Table[Unit]
    """The thermal units."""
    leave_out: list[str] = Field(default_factory=list)
    """Technologies in `units` to skip, such as wind and solar rows of a plant list."""
    fuel_prices: dict[str, EurPerMWh[Number]] = Field(default_factory=dict)
    """EUR per MWh of each fuel."""
    pumped_hydro: PumpedHydro = PumpedHydro()
    """None by default."""
    clustered: bool = True
    """Count identical units in one integer. Units whose ramp limits can bind stay apart."""

    @property
    def thermal(self) -> list[Unit]:
        return [unit for unit in self.units if unit.technology not in self.leave_out]

    def check(self) -> Iterator[Mistake]:
        for fuel in sorted({u.fuel for u in self.thermal if u.fuel} - set(self.fuel_prices)):
            yield Mistake(
                ("fuel_prices",),
                f"has no price for {fuel!r}; add one, or name its technology in `leave_out`",
            )
        technologies = sorted({unit.technology for unit in self.units} - {""})
        for name in self.leave_out:
            if name not in technologies:
                yield Mistake(("leave_out",), f"no unit is {name!r}; {suggest(name, technologies)}")
        total = sum(unit.count for unit in self.thermal)
        if not 1 <= total <= MAX_UNITS:
            yield Mistake(("units",), f"holds {total} units; give 1 to {MAX_UNITS}")

    def remarks(self) -> Iterator[str]:
        if not any(unit.fuel or "marginal_cost" in unit.model_fields_set for unit in self.thermal):
            yield WarningText(
                "no unit of the fleet has a cost. Give each a `marginal_cost` or a `fuel`; for a "
                "file, use `columns` or `defaults`"
            )

    def table(self, step_hours: float = 1) -> xr.Dataset:
        """Arrays over `unit`, each entry a cluster of `count` units, in steps of this length.

        `min_up` and `min_down` are in steps, and `ramp` in MW a step: infinite where it cannot
        bind. `switched` is false for units that lose nothing by being always on.
        """
        rows = pd.DataFrame([self._row(unit, step_hours) for unit in self.thermal])
        pooled = np.isinf(rows["ramp"]) & self.clustered
        alike = [column for column in rows if column not in ("unit", "count")]
        clusters = rows[pooled].groupby(alike, sort=False).agg({"unit": "first", "count": "sum"})
        apart = rows[~pooled].loc[lambda kept: kept.index.repeat(kept["count"])]
        number = (apart.groupby(level=0).cumcount() + 1).astype(str)
        names = apart["unit"].where(apart["count"] == 1, apart["unit"] + " #" + number)
        frame = pd.concat([clusters.reset_index(), apart.assign(unit=names, count=1)])
        return xr.Dataset(
            {c: ("unit", np.array(frame[c].tolist())) for c in (*alike, "count")},
            {"unit": np.array(frame["unit"].tolist())},
            {"step_hours": step_hours},
        )

    def _row(self, unit: Unit, step_hours: float) -> dict[str, object]:
        min_load = max(unit.min_load, unit.min_load_share * unit.capacity)
        by_share = (unit.ramp_share_per_minute or np.inf) * 60 * unit.capacity
        ramp = step_hours * min(unit.ramp or np.inf, by_share)
        fuel_cost = self.fuel_prices[unit.fuel] / unit.efficiency if unit.fuel else 0
        return {
            "unit": unit.name,
            "technology": unit.technology or unit.name,
            "count": unit.count,
            "capacity": float(unit.capacity),
            "min_load": float(min_load),
            "marginal_cost": float(unit.marginal_cost + fuel_cost),
            "no_load_cost": float(unit.no_load_cost),
            "start_cost": float(unit.start_cost),
            "min_up": max(int(np.ceil(unit.min_up / step_hours - 1e-9)), 1),
            "min_down": max(int(np.ceil(unit.min_down / step_hours - 1e-9)), 1),
            "ramp": ramp if ramp < unit.capacity - min_load else np.inf,
            "switched": bool(min_load or unit.no_load_cost or unit.start_cost),
        }

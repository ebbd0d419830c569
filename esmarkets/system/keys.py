"""The keys that describe a power system, and the rows that follow from them."""

from collections.abc import Generator as Generates
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any

import pandas as pd
import xarray as xr
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from esmarkets.errors import InputError
from esmarkets.inputs import window
from esmarkets.inputs.quantities import EurPerMWh, EurPerTonne, InHours, Megawatts, Tonnes, Unitless
from esmarkets.inputs.schema import NonNegative, Number, Positive, Schema
from esmarkets.inputs.series import NumberOrSeries, Series, read_series
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.regular import parse_step
from esmarkets.inputs.table import Table
from esmarkets.system.calendar import HOUR, Calendar
from esmarkets.system.grouping import Group, grouped
from esmarkets.system.matpower.rows import FromMatpower
from esmarkets.system.network import Network
from esmarkets.system.outages import OutageEvent
from esmarkets.system.owners import Owners
from esmarkets.system.parts import FRINGE, Consumer, Contract, Firm, Fuel, Generator, Storage, Unit
from esmarkets.system.rules import MAX_HOURS, CapacityMarket, Period, Reserve, Scenario
from esmarkets.system.technologies import Markups, Technology

_WITH_SERIES = (
    "profiles",
    "scenarios",
    "fuels",
    "carbon_price",
    "observed_price",
    "observed_output",
)


def _known_step(text: str) -> str:
    with suppress(InputError):
        if not text.strip().isdecimal() and parse_step(text):
            return text
    raise ValueError(f"is {text!r}; write a step that divides a day, like 15min, 1h or 3h")


class Keys(Schema):
    """`System` adds the rules that span several of them."""

    hours: InHours[int] = Field(24, ge=1, le=MAX_HOURS)
    """Hours in each period."""
    step: Annotated[str, AfterValidator(_known_step)] = "1h"
    """The length of a step, such as `15min` or `3h`. A list has a value for each step."""
    start: window.Period | None = None
    """The first day or time. With it, dated series are matched by time and results carry dates."""
    timezone: window.Zone | None = None
    """The zone of `start`. By default UTC."""
    periods: dict[str, Period] = {}
    """Separate runs of hours, such as typical days, by name. By default there is one."""
    scenarios: dict[str, Scenario] = {}
    """Outcomes of uncertainty, by name. Results are expectations over them."""
    step_weights: Unitless[Series] | None = None
    """A factor on each step's weight, where steps stand for unequal times."""
    step_lengths: Unitless[Series] | None = None
    """A factor on the time that passes in each step, for storage, shifting, backup and ramps."""
    ramps_by_step: bool = False
    """Whether ramps and minimum times ignore `step_lengths`, and go by steps as in PyPSA."""
    profiles: dict[str, Series] = {}
    """Series, by name: one number, whole days that repeat, or all the steps needed."""
    fuels: dict[str, Fuel] = {}
    """By name."""
    network: Network | None = None
    """Without one, there is a single node."""
    matpower: FromMatpower | None = None
    """By default, the generators and demand of `network.file` join the market as they are."""
    firms: Table[Firm] = Table()
    """A table of owners with their conduct. Owners that it does not list take prices."""
    owners: dict[str, list[str]] = {}
    """Units by firm, in place of their own `firm`. Names take the wildcards * and ?."""
    generators: Table[Generator] = Table()
    """A table of thermal and renewable plant."""
    storage: Table[Storage] = Table()
    """A table."""
    technologies: dict[str, Technology] = {}
    """By the units' `technology`: availability, must-run, start costs and merging."""
    markups: dict[str, Markups] = {}
    """By technology. They add to each unit's own `markup`."""
    outage_events: Table[OutageEvent] = Table()
    """A table of the times at which generators have less capacity. It needs a `start`."""
    consumers: Table[Consumer] = Table()
    """A table."""
    contracts: Table[Contract] = Table()
    """A table of forward sales, which consumers settle by their shares of demand."""
    shift_hours: InHours[int] = Field(24, ge=2, le=MAX_HOURS)
    """Shifted demand returns within windows of this many hours, counted from hour 1."""
    reserve: Reserve | None = None
    """A market for upward reserve."""
    capacity_market: CapacityMarket | None = None
    """A market for credited capacity, priced in EUR per MW and year."""
    carbon_price: EurPerTonne[NumberOrSeries] = 0
    """EUR per tonne of CO2: a number or a series."""
    carbon_cap: Tonnes[NonNegative] | None = None
    """Tonnes of CO2 over all weighted hours. The price of permits adds to `carbon_price`."""
    carbon_damage: EurPerTonne[NonNegative] | None = None
    """EUR per tonne that welfare deducts. By default the carbon price; fix it to compare prices."""
    price_cap: EurPerMWh[Positive] | None = None
    """EUR/MWh. At this price, demand goes unserved."""
    price_floor: EurPerMWh[Number] | None = None
    """EUR/MWh. At this price, output that must run or has a `strike` is curtailed, and unpaid."""
    observed_price: EurPerMWh[Series] | None = None
    """EUR/MWh, to compare with. It need not cover all hours."""
    observed_output: dict[str, Megawatts[Series]] = {}
    """MW by technology, to compare with. They need not cover all hours."""

    @model_validator(mode="before")
    @classmethod
    def _files_at_the_step(cls, given: Any) -> Any:
        """A series is read by the hour unless it is told otherwise."""
        if not isinstance(given, dict):
            return given
        try:
            step = parse_step(str(given.get("step", "1h")))
        except InputError:
            return given
        keys = _WITH_SERIES if step != HOUR else ()
        return given | {key: _read_at(step, given[key]) for key in keys if key in given}

    @field_validator("generators", mode="before")
    @classmethod
    def _knowing_the_fuels(cls, given: Any, info: ValidationInfo) -> Table[Generator]:
        """Which columns a file needs depends on what the fuels give."""
        fuels = info.data.get("fuels", {}).values()
        from_fuel: tuple[str, ...] = ("cost",) if fuels else ()
        if any(fuel.emissions for fuel in fuels):
            from_fuel += ("emissions",)
        return Table.parse(Generator, given, from_fuel)

    def fuel_of(self, unit: Unit) -> Fuel | None:
        """The fuel that a unit burns. Without any `fuels`, its `fuel` is only a label."""
        return self.fuels.get(vars(unit).get("fuel", ""))

    def __iter__(self) -> Generates[tuple[str, Any], None, None]:
        """Its keys, without what is worked out from them and kept."""
        yield from ((name, getattr(self, name)) for name in type(self).model_fields)

    @cached_property
    def calendar(self) -> Calendar:
        step, start = parse_step(self.step), None
        if self.start:
            start = window.in_zone(pd.Period(self.start).start_time, self.timezone or "UTC")
        time = (self.hours, self.periods, self.scenarios, self.profiles)
        return Calendar(*time, step, step, start, self.step_weights)

    @property
    def all_series(self) -> dict[tuple[str, ...], Series]:
        """Those that must fill the horizon, by their keys."""
        placed: dict[tuple[str, ...], Series] = {}
        placed |= {("profiles", name): series for name, series in self.profiles.items()}
        placed |= {("fuels", name, "price"): fuel.price for name, fuel in self.fuels.items()}
        for name, scenario in self.scenarios.items():
            placed |= {("scenarios", name, "profiles", p): s for p, s in scenario.profiles.items()}
        if isinstance(self.carbon_price, Series):
            placed["carbon_price",] = self.carbon_price
        factors = {("step_weights",): self.step_weights, ("step_lengths",): self.step_lengths}
        return placed | {key: series for key, series in factors.items() if series}

    @cached_property
    def all_network(self) -> Network:
        return self.network or Network.model_validate({"nodes": [{"name": "system"}]})

    @cached_property
    def islands(self) -> pd.Series:
        """The number of each node's island, by its name."""
        return pd.Series(self.all_network.islands(), self.all_network.nodes.names)

    @cached_property
    def ownership(self) -> Owners:
        case = self.all_network.matpower
        from_file = (self.matpower or FromMatpower()).plants(case) if case else ()
        listed = ((unit.name, unit) for unit in (*self.generators, *self.storage))
        return Owners(self.owners, [*from_file, *listed])

    @cached_property
    def groups(self) -> list[Group]:
        """Each row of `all_units`, with the units of the tables for which it stands."""
        listed = {*self.firms.names, *self.owners, *(c.firm for c in self.contracts)}
        return grouped(self.ownership.units(), self.technologies, listed, self._typical_cost)

    @cached_property
    def all_units(self) -> list[Unit]:
        """Generators, then storage, each with its owner as its `firm`."""
        return [group.row for group in self.groups]

    @property
    def observations(self) -> dict[tuple[str, ...], Series]:
        """The series to compare with, by their keys."""
        placed: dict[tuple[str, ...], Series] = {}
        if self.observed_price:
            placed["observed_price",] = self.observed_price
        return placed | {("observed_output", name): s for name, s in self.observed_output.items()}

    def carbon_prices(self, calendar: Calendar) -> float | xr.DataArray:
        price = self.carbon_price
        return calendar.series(price) if isinstance(price, Series) else price

    def _typical_cost(self, unit: Generator) -> float:
        """At the means of the whole series, so that groups do not depend on the horizon."""
        carbon = self.carbon_price
        carbon = float(carbon.values.mean()) if isinstance(carbon, Series) else carbon
        cost = unit.cost + carbon * unit.emissions
        if fuel := self.fuel_of(unit):
            cost += (float(fuel.price.values.mean()) + carbon * fuel.emissions) / unit.efficiency
        return cost

    @cached_property
    def all_consumers(self) -> list[Consumer]:
        case = self.all_network.matpower
        from_file = (self.matpower or FromMatpower()).consumers(case) if case else ()
        return [*from_file, *self.consumers]

    @cached_property
    def all_firms(self) -> list[Firm]:
        """Those that own something."""
        owners, listed = dict.fromkeys(unit.firm for unit in self.all_units), self.firms.by_name
        others = sorted(owners, key=lambda name: name == FRINGE)  # the fringe comes last
        names = dict.fromkeys([*listed, *self.owners, *others])
        return [listed.get(name) or Firm(name=name) for name in names if name in owners]


def _read_at(step: int, node: Any) -> Any:
    """With each file read at the step. What is wrong is left for its field to report."""
    if not isinstance(node, dict):
        return node
    if not isinstance(node.get("file"), str):
        return {key: _read_at(step, value) for key, value in node.items()}
    with suppress(ValueError):
        return read_series(SeriesFile.model_validate(node), min(step, HOUR), row_step=step)
    return node

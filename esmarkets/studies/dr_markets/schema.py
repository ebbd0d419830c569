"""The parameters of the study of demand response in three markets."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from esmarkets.errors import some, suggest
from esmarkets.inputs.schema import Key, Mistake, NonNegative, Positive, Schema, no_effect
from esmarkets.inputs.series import Series
from esmarkets.studies.base import GameSolverSettings
from esmarkets.studies.dr_markets.from_system import Reading
from esmarkets.studies.dr_markets.hours import DAY, MAX_DAYS, MAX_PLANT_HOURS, alongside
from esmarkets.system import OnSystem, System

MAX_FIRMS, MAX_MEGAWATTS = 100, 1e6
# Meters show a little negative wind when turbines at rest draw power.
_OWN_USE = 0.01

Megawatts = Annotated[float, Field(ge=0, le=MAX_MEGAWATTS)]


class Technology(Schema):
    maintenance_cost: NonNegative
    """EUR per MW of initial capacity that stays, for the whole period."""
    investment_cost: Positive
    """EUR per MW built, before `investment_share`."""
    group: str | None = None
    """The name under which tables and figures show it, if not its own."""


class Outages(Schema):
    unit_size: float = Field(200, gt=0, le=MAX_MEGAWATTS)
    """MW that fail together."""
    forced_outage_rate: float = Field(0.05, gt=0, lt=1)
    """The chance that a unit is out."""


class Plant(Schema):
    """A firm's holding of one technology. A firm can invest only where it has one."""

    capacity: Megawatts
    """Initial capacity, MW. It may be 0."""
    cost: NonNegative
    """Marginal cost, EUR/MWh."""
    max_new: Megawatts | None = None
    """The most that may be built, MW. At least one plant must have no such limit."""


class Aggregator(Schema):
    reference: Series
    """What its customers use without shifting, MW. It is part of `demand`."""
    capacity: Annotated[Megawatts, Field(gt=0)]
    """The most that their appliances can draw, MW."""
    slack_cost: Positive = 10_000
    """EUR per MW of its capacity bid that displaces no investment."""


class DrMarkets(OnSystem):
    OWN_KEYS = (
        *("demand", "peak_load", "load_factor", "wind", "wind_capacity"),
        *("technologies", "firms"),
    )

    days: int = Field(100, ge=1, le=MAX_DAYS)
    """Blocks of 24 hours, from the start of `demand`."""
    demand: Series
    """In any unit. It is scaled so that its own maximum is `peak_load`."""
    peak_load: Annotated[Megawatts, Field(gt=0)]
    """MW."""
    load_factor: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Mean demand as a share of `peak_load`. The demand's shape is stretched to give this."""
    elasticity: float = Field(-0.11, ge=-1e4, le=0)
    """The change in demand, MW per EUR/MWh of price."""
    wind: Series = Series.parse(0)
    """Available wind power per unit of `wind_capacity`, from 0 to 1."""
    wind_capacity: Megawatts = 0
    """MW."""
    reserve_requirement: Megawatts = 500
    """MW in every hour."""
    capacity_margin: float = Field(1.2, ge=0, le=10)
    """The capacity target, as a multiple of `peak_load`. At 0 there is no capacity market."""
    technologies: dict[str, Technology] = Field(min_length=1)
    """By name."""
    outages: dict[str, Outages] = Field({})
    """Unit sizes and outage rates by technology. Only the load carrying capability uses them."""
    investment_share: Positive = 0.05
    """The part of each `investment_cost` that the period bears, whatever its length."""
    firms: dict[str, Annotated[dict[str, Plant], Field(min_length=1)]] = Field(
        min_length=1, max_length=MAX_FIRMS
    )
    """Each firm's plants, by technology."""
    aggregator: Aggregator
    """The load-shifting resource."""
    participation: Literal["none", "energy", "energy_reserve", "energy_capacity", "all"] = "all"
    """The markets in which the aggregator takes part."""
    energy_balance: Literal["load_kept", "printed"] = "load_kept"
    """`printed` is equation (4b), in which nobody supplies the aggregator's reference load."""
    solver: GameSolverSettings = GameSolverSettings()

    @classmethod
    def from_system(cls, system: System, given: dict[str, Any]) -> dict[str, Any]:
        return Reading(system).keys(given)

    def remarks(self) -> Iterator[str]:
        if not self.wind_capacity:
            yield from no_effect(self, ["wind"], "where `wind_capacity` is 0")
        if self.power_system is None:
            if assumed := [name for name in self.technologies if name not in self.outages]:
                yield f"the ELCC takes the default `outages` for {some(assumed, most=3)}"
            return
        yield from Reading(self.power_system).remarks(self.days)
        reserve, target = self.reserve_requirement, self.capacity_margin * self.peak_load
        yield (
            f"reserve is {_megawatts(reserve)} (`reserve_requirement`), the capacity target "
            f"{_megawatts(target)} (`capacity_margin`), and the aggregator may draw "
            f"{_megawatts(self.aggregator.capacity)} in any hour (`aggregator.capacity`)"
        )
        yield "the ELCC rests on assumed forced outage rates (`outages`)"

    @property
    def offers_reserve(self) -> bool:
        return self.participation in ("energy_reserve", "all")

    @property
    def offers_capacity(self) -> bool:
        return self.participation in ("energy_capacity", "all") and self.capacity_margin > 0

    @property
    def plants(self) -> dict[tuple[str, str], Plant]:
        """By firm and technology."""
        return {(f, t): plant for f, own in self.firms.items() for t, plant in own.items()}

    def hourly(self, series: Series) -> np.ndarray:
        return alongside(series, self.demand, self.days * DAY)

    def scaled_demand(self) -> np.ndarray:
        demand, highest = self.hourly(self.demand), self.demand.values.max()
        if self.load_factor is None:
            return demand * (self.peak_load / highest)
        gap = 1 - demand / highest
        return self.peak_load * (1 - gap * (1 - self.load_factor) / gap.mean())

    def check(self) -> Iterator[Mistake]:
        groups = [technology.group for technology in self.technologies.values()]
        named: list[tuple[str, ...]] = [("firms", *plant) for plant in self.plants]
        named += [("outages", t) for t in self.outages if not (self.power_system and t in groups)]
        for key in named:
            if key[-1] not in self.technologies:
                yield Mistake(key, f"is no technology; {suggest(key[-1], self.technologies)}")
        if all(plant.max_new is not None for plant in self.plants.values()):
            yield Mistake(("firms",), "may all build only so much; remove `max_new` from one plant")
        if (size := len(self.plants) * self.days * DAY) > MAX_PLANT_HOURS:
            yield Mistake(("days",), f"plants × hours is {size:,}; lower it to {MAX_PLANT_HOURS:,}")
        yield from list(self._uncovered()) or self._out_of_range()

    def _uncovered(self) -> Iterator[Mistake]:
        used: dict[Key, Series] = {
            ("demand",): self.demand,
            ("aggregator", "reference"): self.aggregator.reference,
        }
        if self.wind_capacity:
            used["wind",] = self.wind
        for key, series in used.items():
            try:
                self.hourly(series)
            except ValueError as error:
                yield Mistake(key, str(error))
                if key == ("demand",):
                    return

    def _out_of_range(self) -> Iterator[Mistake]:
        demand, reference = self.hourly(self.demand), self.hourly(self.aggregator.reference)
        yield from _first(("demand",), demand, demand <= 0, "must be above 0")
        key, capacity = ("aggregator", "reference"), self.aggregator.capacity
        yield from _first(key, reference, reference < 0, "must be 0 or more")
        rule = f"must be within aggregator.capacity, {capacity:g} MW; raise that, or use `scale`"
        yield from _first(key, reference, reference > capacity, rule)
        if self.load_factor and demand.min() == self.demand.values.max():
            yield Mistake(("load_factor",), "cannot be met by a flat demand; set it to null")
        elif demand.min() > 0 and (scaled := self.scaled_demand()).min() <= 0:
            yield Mistake(("load_factor",), f"takes demand to {scaled.min():g} MW; raise it")
        elif demand.min() > 0:
            rule = "must be within the demand that it is part of; raise peak_load, or use `scale`"
            yield from _first(key, reference, reference > scaled, rule)
        if self.wind_capacity:
            wind = self.hourly(self.wind)
            rule = "must be from 0 to 1; for MW, set `scale` to 1 over the installed capacity"
            yield from _first(("wind",), wind, (wind < -_OWN_USE) | (wind > 1), rule)
            if not self.wind.values.any():
                yield Mistake(("wind",), "is 0 in every hour; give a series, or no wind_capacity")


def _megawatts(value: float) -> str:
    return f"{value:,.0f} MW" if value >= 100 else f"{value:.3g} MW"


def _first(key: Key, values: np.ndarray, wrong: np.ndarray, rule: str) -> Iterator[Mistake]:
    if wrong.any():
        hour = int(np.argmax(wrong))
        yield Mistake(key, f"is {values[hour]:g} in hour {hour + 1}; {rule}")

"""The parameters of the demand-subscription study."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from esmarkets.errors import WarningText, suggest
from esmarkets.inputs.schema import Fraction, Key, Mistake, Positive, Schema, no_effect
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.studies.base import SolverSettings
from esmarkets.studies.demand_subscription.day_types import HOURS, DayType, day_types, sample_days
from esmarkets.studies.demand_subscription.schema.described import Reading
from esmarkets.studies.demand_subscription.schema.homes import Battery, Household, Outlook, Profile
from esmarkets.studies.demand_subscription.schema.menus import Design, Menu, Menus, UnusedPrice
from esmarkets.studies.demand_subscription.schema.system import Power, Renewable, System
from esmarkets.system import OnSystem
from esmarkets.system import System as PowerSystem
from esmarkets.system.fleet import Fleet

__all__ = [
    "SCHEMES",
    "Battery",
    "DemandSubscription",
    "Design",
    "Evaluation",
    "Household",
    "Menu",
    "Menus",
    "Outlook",
    "Power",
    "Profile",
    "Renewable",
    "Solver",
    "System",
    "UnusedPrice",
]

SCHEMES = ("psp", "mdsp")
MAX_TREE_PATHS, MAX_HOUSEHOLDS = 2_000_000, 200
# Table 3.2 is rounded, and adds up to 0.9999.
SHARE_SLACK = 1e-3

Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1)]


class Evaluation(Schema):
    paths: int = Field(200, ge=2, le=5000)
    """Days drawn of each type."""
    seed: int = Field(0, ge=0)
    """The seed of those random draws."""


class Solver(SolverSettings):
    menu_gap: Annotated[float, Field(ge=1e-6, le=1)] = 0.005
    """The menu's tolerance, as a share of the welfare that serving households adds."""
    subscription_gap: Annotated[float, Field(ge=1e-5, le=1)] = 0.001
    """A subscription's tolerance, as a share of the household's expected cost."""


class DemandSubscription(OnSystem):
    OWN_KEYS = ("fleet", "system.fixed_load", "system.imports", "system.wind", "system.solar")

    value_of_lost_load: Positive = 500
    """EUR/MWh, for households. With `power_system`, by default the lowest `value` it states."""
    stages: int = Field(6, ge=1, le=HOURS)
    """Equal parts of a day. A tree may have 2,000,000 paths: (2 × (colours + 1)) ^ stages."""
    colours: list[str] = Field(["green", "yellow", "red"], min_length=1, max_length=5)
    """The names of the reliability levels, the least reliable first."""
    durations: list[int] = Field([8, 16, 24], min_length=1, max_length=6)
    """Hours a day in the options of `mdsp`: whole stages, rising to 24."""
    seasons: dict[str, Months] = Field(min_length=1)
    """The months of each season. With `power_system`, by default those that it covers."""
    weekends: bool = True
    """Whether a season has a weekday and a weekend day, or one day."""
    homes: Positive
    """How many there are in all."""
    households: Table[Household]
    """The types of home, at most 200."""
    profiles: dict[str, Profile]
    """By name."""
    batteries: dict[str, Battery] = {}
    """By name."""
    panel_yield: Positive | None = None
    """kWh on a mean day for each kW of panel. By default what `system.solar.output` gives."""
    export_share: Fraction = 1
    """Γ in (3.27): the export limit over subscribed capacity. The rest is curtailed."""
    fleet: Fleet
    system: System = System()
    menus: Menus = Menus()
    design: Design = Design()
    evaluation: Evaluation | None = Evaluation()
    """With null, the case stops once it has its menus."""
    battery_outlooks: dict[str, Outlook] = {}
    """By name, for the cost-benefit table."""
    solver: Solver = Solver()

    @classmethod
    def from_system(cls, system: PowerSystem, given: dict[str, Any]) -> dict[str, Any]:
        keys = Reading(system).keys()
        if "seasons" in given:  # they replace the system's, and are not merged with them
            del keys["seasons"]
        return keys

    def remarks(self) -> Iterator[str]:
        if self.menus.psp and self.menus.mdsp:
            of_design = ["design.unused_price", "design.tied", "design.reliability_step"]
            yield from no_effect(self, [*of_design, "solver.menu_gap"], "when both menus are given")
        if not self.evaluation:
            keys = ["export_share", "solver.subscription_gap"]
            yield from no_effect(self, keys, "without an `evaluation`")
        if not any(home.panel for home in self.households):
            yield from no_effect(self, ["panel_yield"], "without a household's `panel`")
        if not self.power_system:
            return
        yield from (reading := Reading(self.power_system)).remarks()
        worth = f"homes value lost load at {self.value_of_lost_load:,g} EUR/MWh"
        if "value_of_lost_load" not in self.model_fields_set:
            yield WarningText(
                f"{worth}, as in the thesis, because no consumer of the system states a `value`. "
                "The menus and the cost of shedding depend on it; set `value_of_lost_load`"
            )
        elif self.value_of_lost_load == reading.stated_value:
            yield f"{worth}, the lowest `value` of a consumer; `value_of_lost_load` sets another"

    @property
    def day_types(self) -> list[DayType]:
        return day_types(self.seasons, self.weekends)

    def durations_of(self, scheme: str) -> list[int]:
        return self.durations if scheme == "mdsp" else [HOURS]

    def check(self) -> Iterator[Mistake]:
        yield from self._tree_mistakes()
        yield from self._household_mistakes()
        yield from self._menu_mistakes()
        if HOURS % self.stages == 0:
            yield from self._series_mistakes()

    def _tree_mistakes(self) -> Iterator[Mistake]:
        if (paths := (2 * (len(self.colours) + 1)) ** self.stages) > MAX_TREE_PATHS:
            size = f"{paths:,} paths, past the limit of {MAX_TREE_PATHS:,}"
            yield Mistake(("stages",), f"gives a tree of {size}; use fewer stages or colours")
        if len(set(self.colours)) < len(self.colours):
            yield Mistake(("colours",), "has a name twice; give each its own")
        if self.durations[-1] != HOURS or any(a >= b for a, b in pairwise([0, *self.durations])):
            yield Mistake(("durations",), f"is {self.durations}; make them rise from above 0 to 24")
        if HOURS % self.stages:
            yield Mistake(("stages",), f"is {self.stages}; choose a number that divides 24")
        elif odd := [hours for hours in self.durations if hours % (HOURS // self.stages)]:
            remedy = f"use multiples of the stage length, {HOURS // self.stages} hours"
            yield Mistake(("durations",), f"has {odd[0]} hours; {remedy}")
        months = [month for months in self.seasons.values() for month in months]
        if twice := [month for month in months if months.count(month) > 1]:
            yield Mistake(("seasons",), f"has month {twice[0]} twice; keep it in one season")

    def _household_mistakes(self) -> Iterator[Mistake]:
        households = self.households
        if not 1 <= len(households) <= MAX_HOUSEHOLDS:
            message = f"has {len(households)} types; give 1 to {MAX_HOUSEHOLDS}"
            yield Mistake(("households",), message)
        elif abs((total := households.column("share").sum()) - 1) > SHARE_SLACK:
            yield Mistake(("households",), f"shares add up to {total:.4g}; make them add up to 1")
        for row, home in enumerate(households):
            for field, known in (("profile", self.profiles), ("battery", self.batteries)):
                if (name := getattr(home, field)) is not None and name not in known:
                    message = f"{name!r} is no {field}; {suggest(name, known)}"
                    yield households.mistake("households", row, field, message)
        if any(home.panel for home in households) and not self.system.solar.output.values.any():
            if self.power_system:
                remedy = "add one under `generators`, with `technology: solar` and a `profile`"
                yield Mistake(
                    ("power_system",), f"has no solar plant for panels to follow; {remedy}"
                )
            else:
                message = "is zero, but homes have panels; give it"
                yield Mistake(("system", "solar", "output"), message)

    def _menu_mistakes(self) -> Iterator[Mistake]:
        count = len(self.colours)
        if not self.menus.psp and self.design.slices < count:
            yield Mistake(("design", "slices"), f"is {self.design.slices}; give {count} or more")
        for scheme, menu in self.menus:
            for field, given in menu or ():
                if len(given) != count:
                    message = f"has {len(given)} entries; give one for each of {count} colours"
                    yield Mistake(("menus", scheme, field), message)
            wanted = len(self.durations_of(scheme))
            for place, row in enumerate(menu.prices if menu else ()):
                if (found := len(row) if isinstance(row, list) else 1) != wanted:
                    message = f"has {found} price(s); give {wanted}, one for each duration"
                    yield Mistake(("menus", scheme, "prices", place), message)

    def _series_mistakes(self) -> Iterator[Mistake]:
        days = {day.name: day for day in self.day_types}
        for name, profile in self.profiles.items():
            key = ("profiles", name)
            usual = [day for day in days.values() if day.name not in profile.on_day_types]
            usual = [day.whole_season for day in usual] if profile.whole_week else usual
            yield from self._coverage((*key, "load"), profile.load, usual)
            if not any(s.values.any() for s in (profile.load, *profile.on_day_types.values())):
                yield Mistake((*key, "load"), "is zero throughout; give the home some load")
            for day, series in profile.on_day_types.items():
                if day in days:
                    yield from self._coverage((*key, "on_day_types", day), series, [days[day]])
                else:
                    message = f"is no day type; {suggest(day, days)}"
                    yield Mistake((*key, "on_day_types", day), message)
        if self.power_system:  # all of its series span the same hours
            remedy = "raise its `hours`, or change `seasons` or `weekends`"
            load = self.system.fixed_load
            yield from self._coverage(("power_system",), load, self.day_types, remedy)
            return
        for name in ("fixed_load", "imports"):
            yield from self._coverage(("system", name), getattr(self.system, name), self.day_types)
        seasons = day_types(self.seasons, weekends=False)
        for name in ("wind", "solar"):
            output, forecast = (source := getattr(self.system, name)).output, source.forecast
            yield from self._coverage(("system", name, "output"), output, seasons)
            if forecast and _span(forecast) != _span(output):
                message = "covers other hours than `output`; give both the same start and end"
                yield Mistake(("system", name, "forecast"), message)

    def _coverage(
        self,
        key: Key,
        series: Series,
        days: list[DayType],
        longer: str = "give a longer series, or change `seasons`",
    ) -> Iterator[Mistake]:
        if series.times is None and len(series) not in (1, self.stages) and len(series) % HOURS:
            remedy = f"give one number, {self.stages} (one a stage), or whole days of 24"
            yield Mistake(key, f"has {len(series)} values; {remedy}")
        elif empty := [d.name for d in days if not len(sample_days(series, d, self.stages))]:
            yield Mistake(key, f"has no whole day of {', '.join(dict.fromkeys(empty))}; {longer}")


def _span(series: Series) -> tuple[object, ...]:
    return len(series), series.timezone, None if series.times is None else series.times[0]

"""The parameters of a priority service study."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError, WrapValidator

from esmarkets.errors import suggest
from esmarkets.inputs.schema import MISSING, Key, Mistake, NonNegative, Number, no_effect, refuse
from esmarkets.inputs.series import Series
from esmarkets.studies.base import SolverSettings
from esmarkets.studies.priority_service.schema.described import Reading
from esmarkets.studies.priority_service.schema.system import (
    Consumers,
    EarlierSystem,
    Renewable,
    State,
    outside,
)
from esmarkets.system import OnSystem, System
from esmarkets.system.fleet import Fleet

WEEK = 168
MAX_HORIZON = 8784
_SAMPLED_WEEKS = 12
MAX_UNIT_HOURS = 20_000_000  # units × modelled hours × scenarios
MAX_MONOLITHIC_UNIT_HOURS = 100_000
MAX_FREE_CHOICES = 5_000
MAX_OPTIONS = 20
Method = Literal["column_generation", "admm", "monolithic"]
Comparison = Literal["flat_tariff", "real_time", "closed_form"]


def _one_message(given: Any, validate: Any) -> Any:
    try:
        return validate(given)
    except ValidationError:
        raise ValueError(f"is {given!r}; write a number of EUR, flat_tariff or null") from None


class Solver(SolverSettings):
    """How the menu is found."""

    method: Method = "column_generation"
    """All three solve the same model. `monolithic` suits small cases only."""
    gap: Annotated[float, Field(ge=1e-8, le=1)] = 0.003
    """The largest gap that is certified, as a share of the cost of serving homes."""
    rounding: Literal["auto", "dive", "mip"] = "auto"
    """How a block gets whole commitments. `mip` is slower and tighter; `auto` takes it for tiny
    blocks."""
    rho: Annotated[float, Field(ge=1e-6, le=1e6)] = 0.2
    """ADMM's penalty, EUR/MWh per MW of a block's mean supply (or per 100 EUR/h of its cost)."""
    iterations: Annotated[int, Field(ge=1, le=1000)] = 100
    """The most iterations of ADMM, and rounds of each column generation."""
    assignment: Literal["fixed", "free"] = "fixed"
    """`free` gives every type a binary choice of each option (`monolithic` only)."""
    ordering_cuts: bool = True
    """Add the valid cuts 2.71 to a free assignment."""


class PriorityService(OnSystem):
    """A producer's fleet and consumers, and the menu to design for them."""

    OWN_KEYS = (
        *("fleet.units", "fleet.leave_out", "fleet.fuel_prices", "fleet.pumped_hydro"),
        *("availability", "states", "renewables", "load", "homes_in_load", "imports"),
        *("consumers", "horizon"),
    )

    fleet: Fleet
    """Thermal units and pumped hydro."""
    availability: Series = Field(default=1)  # type: ignore[assignment]
    """The hourly share of every unit's capacity that is available."""
    states: dict[str, State] = Field(default={"all": {"probability": 1}})  # type: ignore[dict-item]
    """Outage states. Each is combined with each weather scenario."""
    renewables: dict[str, Renewable] = Field(default_factory=dict)
    """Wind and solar power, by name."""
    load: Series = Field(default=0)  # type: ignore[assignment]
    """Hourly load, MW. All but `homes_in_load` is fixed."""
    homes_in_load: NonNegative = 0
    """The mean MW of `load` that is the consumers' own; it is taken out along their profile."""
    imports: Series = Field(default=0)  # type: ignore[assignment]
    """Hourly net imports, MW."""
    lost_load_cost: Annotated[float, Field(gt=0, le=1e6)] = 3000
    """EUR/MWh of fixed load that is shed."""
    consumers: Consumers
    """The homes."""
    earlier_system: EarlierSystem | None = None
    """A past year to draw beside this one."""

    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)] = 8760
    """Hours of the contract. Money is reported over this time, and lists repeat to fill it."""
    weeks: Annotated[int, Field(ge=1, le=52)] | None = None
    """Model this many weeks, evenly spread; by default every hour of the horizon."""
    block_hours: Annotated[int, Field(ge=1, le=8784)] = WEEK
    """The hours that are committed together. A block's last hour is followed by its first."""
    scenarios: Annotated[int, Field(ge=1, le=1000)] = 1
    """Draws of the weather for which the menu is designed."""
    test_scenarios: Annotated[int, Field(ge=0, le=1000)] = 0
    """Further draws, on which the finished menu's reliability is measured."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed of the random draws."""

    breakpoints: Annotated[list[NonNegative], Field(max_length=MAX_OPTIONS)] = []
    """The lowest valuation meant for each option, rising, EUR/MWh. Lower types stay out. Needed
    without a `power_system`; with one, the second option begins at the flat tariff by default."""
    profit_target: Annotated[Number | Literal["flat_tariff"] | None, WrapValidator(_one_message)]
    """EUR over the horizon; `flat_tariff` for the profit under that; `null` for no target."""
    profit_rule: Literal["exactly", "at_least"] = "exactly"
    """How the target is met. Of several prices that do, `at_least` takes the lowest."""
    guarantee: Literal["horizon", "week"] = "horizon"
    """The time over which expected reliability equals the promise."""
    compare_with: list[Comparison] = Field(default_factory=list)
    """Other policies to solve on the same system."""
    real_time_steps: Annotated[int, Field(ge=1, le=500)] = 40
    """Steps in the demand curve under real-time pricing and in the closed form."""
    solver: Solver = Solver()
    """How the menu is found."""
    method: Method | None = None
    """Short for `solver.method`, which it overrides."""

    @classmethod
    def from_system(cls, system: System, given: dict[str, Any]) -> dict[str, Any]:
        if (hours := system.hours * (len(system.periods) or 1)) > MAX_HORIZON:
            message = f"has {hours:,} hours, and a contract at most {MAX_HORIZON:,}; lower `hours`"
            refuse([Mistake(("power_system",), message)])
        draws = given.get("scenarios", 1) != 1 or bool(given.get("test_scenarios"))
        long = not system.periods and hours > (_SAMPLED_WEEKS + 1) * WEEK
        weeks = given.get("weeks", _SAMPLED_WEEKS if long else None)
        even = [n for n in range(24, WEEK + 1) if system.hours % n == 0]
        block = max(even, key=lambda n: (n % 24 == 0, n), default=system.hours)
        return Reading(system).keys(reshuffle=draws) | {
            "weeks": weeks,
            "block_hours": WEEK if weeks else block,
            "profit_target": "flat_tariff",
            "compare_with": ["flat_tariff", "real_time", "closed_form"],
            "real_time_steps": 200,
        }

    def remarks(self) -> Iterator[str]:
        yield from self._idle_keys()
        if self.power_system is None:
            return
        yield from Reading(self.power_system).remarks()
        if self.weeks and self.weeks < self.horizon // WEEK:
            yield f"{self.weeks} evenly spread weeks stand for all; `weeks: null` models every hour"
        if any(source.reshuffle != "none" for source in self.renewables.values()):
            yield "weather is drawn by giving each day the wind and sun of a day in its week"

    def _idle_keys(self) -> Iterator[str]:
        if self.method not in (None, self.solver.method):
            yield from no_effect(self, ["solver.method"], "beside `method`")
        if self.chosen_method != "admm":
            yield from no_effect(self, ["solver.rho"], "unless the method is `admm`")
        if self.solver.assignment == "fixed":
            yield from no_effect(self, ["solver.ordering_cuts"], "with a `fixed` assignment")
        if self.profit_target is None:
            yield from no_effect(self, ["profit_rule"], "without a `profit_target`")
        if self.consumers.types:
            yield from no_effect(self, ["consumers.demand"], "beside `consumers.types`")
        if all(source.reshuffle == "none" for source in self.renewables.values()):
            yield from no_effect(self, ["scenarios", "seed"], "without a renewable's `reshuffle`")
        # A `power_system` sets `real_time_steps` itself.
        if not (self.power_system or {"real_time", "closed_form"} & set(self.compare_with)):
            when = "without `real_time` or `closed_form` in `compare_with`"
            yield from no_effect(self, ["real_time_steps"], when)

    @property
    def chosen_method(self) -> Method:
        return self.method or self.solver.method

    @property
    def hours(self) -> np.ndarray:
        """The modelled hours of the horizon."""
        if self.weeks is None:
            return np.arange(self.horizon)
        weeks = ((np.arange(self.weeks) + 0.5) * (self.horizon // WEEK) / self.weeks).astype(int)
        return (WEEK * weeks[:, None] + np.arange(WEEK)).ravel()

    @property
    def steps(self) -> int:
        """The hours in a block."""
        return min(self.block_hours, len(self.hours))

    @property
    def unit_hours(self) -> int:
        """The size of the problem for one draw of the weather."""
        return self.fleet.table().sizes["unit"] * len(self.hours) * len(self.states)

    def check(self) -> Iterator[Mistake]:
        yield from self._menu_mistakes()
        yield from self._state_mistakes()
        yield from outside(("availability",), self.availability, 1)
        if self.weeks and self.weeks > self.horizon // WEEK:
            message = f"is {self.weeks}, but the horizon has {self.horizon // WEEK}; lower it"
            yield Mistake(("weeks",), message)
            return
        yield from self._series_mistakes()
        yield from self._size_mistakes()

    def _menu_mistakes(self) -> Iterator[Mistake]:
        if not (self.breakpoints or self.power_system):
            yield Mistake(("breakpoints",), MISSING)
        valuation, _ = self.consumers.by_valuation
        for at, (low, high) in enumerate(pairwise([*self.breakpoints, np.inf])):
            if low >= high:
                message = f"is {high:g}, not above the {low:g} before it; put breakpoints in order"
                yield Mistake(("breakpoints", at + 1), message)
            elif not ((low <= valuation) & (valuation < high)).any():
                yield Mistake(
                    ("breakpoints", at),
                    f"no consumer's valuation falls in the option from {low:g} EUR/MWh; remove "
                    "it (give only the lower end of each option)",
                )
        if self.solver.assignment == "free" and self.chosen_method != "monolithic":
            yield Mistake(("solver", "assignment"), "`free` needs the method `monolithic`")
        choices = len(valuation) * len(self.breakpoints)
        if self.solver.assignment == "free" and choices > MAX_FREE_CHOICES:
            message = f"makes {choices:,} binaries, over {MAX_FREE_CHOICES:,}; use fewer types"
            yield Mistake(("solver", "assignment"), message)

    def _state_mistakes(self) -> Iterator[Mistake]:
        total = sum(state.probability for state in self.states.values())
        if abs(total - 1) > 1e-9:
            yield Mistake(("states",), f"the probabilities add up to {total:g}; make it 1")
        known = sorted({unit.technology or unit.name for unit in self.fleet.thermal})
        for name, state in self.states.items():
            for unknown in sorted(set(state.availability) - set(known)):
                message = f"is no technology of the fleet; {suggest(unknown, known)}"
                yield Mistake(("states", name, "availability", unknown), message)
        shuffled = any(source.reshuffle != "none" for source in self.renewables.values())
        if self.test_scenarios and not shuffled:
            message = "would repeat the design's weather; set a `reshuffle`, or this to 0"
            yield Mistake(("test_scenarios",), message)

    def _series_mistakes(self) -> Iterator[Mistake]:
        profiles = {("consumers", *key): s for key, s in self.consumers.profiles.items()}
        for key, profile in profiles.items():
            if not profile.repeated(self.horizon)[self.hours].any():
                yield Mistake(key, "is zero in every modelled hour; give some demand")
        named: dict[Key, Series] = {
            **{(key,): getattr(self, key) for key in ("load", "imports", "availability")},
            **{("renewables", name, "profile"): r.profile for name, r in self.renewables.items()},
            **{
                ("states", name, "availability", technology): series
                for name, state in self.states.items()
                for technology, series in state.availability.items()
            },
            **profiles,
        }
        first: pd.Timestamp | None = None
        for key, series in named.items():
            if series.times is None:
                continue
            if len(series) <= self.hours[-1]:
                message = f"has {len(series):,} hours, fewer than the horizon; lower `horizon`"
                yield Mistake(key, message)
            start = series.times[0]
            first = start if first is None else first
            if _hours_apart_in_the_year(first, start) > 2:
                yield Mistake(
                    key,
                    f"starts on {start:%d %B at %H:%M} UTC, but other series on "
                    f"{first:%d %B at %H:%M}; set `start` so that they begin together",
                )

    def _size_mistakes(self) -> Iterator[Mistake]:
        if len(self.hours) % self.steps:
            yield Mistake(
                ("block_hours",),
                f"is {self.block_hours}, which does not divide the {len(self.hours):,} modelled "
                "hours; change it, or set `weeks`",
            )
        if self.guarantee == "week" and len(self.hours) > WEEK and WEEK % self.steps:
            yield Mistake(("guarantee",), f"needs `block_hours` that divide a week of {WEEK}")
        whole = self.chosen_method == "monolithic"
        limit = MAX_MONOLITHIC_UNIT_HOURS if whole else MAX_UNIT_HOURS
        if (size := self.unit_hours * self.scenarios) > limit:
            yield Mistake(
                ("scenarios",),
                f"units × hours × scenarios is {size:,}, and {self.chosen_method} takes "
                f"{limit:,}; use fewer `weeks` or `scenarios`",
            )


def _hours_apart_in_the_year(a: pd.Timestamp, b: pd.Timestamp) -> float:
    leap_year = 2000
    apart = abs(a.replace(year=leap_year) - b.replace(year=leap_year)) / pd.Timedelta(hours=1)
    return float(min(apart, 366 * 24 - apart))

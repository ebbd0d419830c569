"""The parameters of a back-test."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from typing import Literal
from zoneinfo import available_timezones

import numpy as np
from pydantic import Field, field_validator

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Mistake, Schema, no_effect
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.studies.base import SolverSettings
from esmarkets.studies.dr_trading.schema.market import (
    ForecastSettings,
    GeneratedBook,
    OrderBookSource,
    Prices,
    outside_periods,
)
from esmarkets.studies.dr_trading.schema.resource import (
    ResourceSettings,
    by_hour,
    distribution_mistakes,
)
from esmarkets.studies.dr_trading.timeline import Timeline

ResponseForecast = Literal["perfect", "time_invariant", "moderate", "poor"]
_zones = cache(available_timezones)


class Period(Schema):
    """Days traded without a break."""

    start: date = Field(ge=date(1970, 1, 1), le=date(2200, 1, 1))
    """The first day, in local time."""
    days: int = Field(7, ge=1, le=3660)
    """The number of days."""

    @property
    def end(self) -> date:
        return self.start + timedelta(self.days)


class TradingSolverSettings(SolverSettings):
    """The `solver` section."""

    method: Literal["auto", "milp"] = "auto"
    """`auto` solves an intraday window by dynamic programming unless it has too many offers;
    `milp` always solves its MILP. Both are exact."""
    check_every: int = Field(25, ge=1, le=10**6)
    """Under `auto`, the hours between windows that are solved again as a MILP, as a check.
    Day-ahead bids are checked as often, in whole days rounded down: by default, every day."""


class DrTrading(Schema):
    """An aggregator's resource, the markets it trades on, and what it knows."""

    periods: dict[str, Period] = Field(min_length=1, max_length=1000)
    """The periods by name. Each starts with the resource rested and nothing sold."""
    timezone: str = "Europe/Copenhagen"
    """The market's time zone, which sets its days and the hours of the distributions."""
    prices: Prices
    """Realised prices, for each period and for `forecasts.history` days before it."""
    forecasts: ForecastSettings = ForecastSettings()
    """Price forecasts."""
    order_book: OrderBookSource = GeneratedBook(synthetic="order_book")
    """Intraday offers: generated around the prices, or a table."""
    gate_closure: int = Field(1, ge=0, le=12)
    """Hours before delivery after which an intraday offer cannot be taken."""
    resource: ResourceSettings
    """Products, rest period and outcomes."""
    distributions: dict[str, dict[str, Series]] = Field(min_length=1, max_length=50)
    """Named distributions (Figure 3): each state's probability, as one number or for each of the
    local hours 0 to 23."""
    distribution: str = "base"
    """The distribution that the resource follows, on which revenue is settled."""
    time_varying: bool = True
    """If false, the resource follows that distribution's mean over the day."""
    markets: Literal["both", "intraday", "day_ahead"] = "both"
    """Where to trade. With `day_ahead`, the bids are delivered as they were made."""
    day_ahead_forecast: ResponseForecast = "perfect"
    """What day-ahead bids assume: the true distribution (`perfect`), its mean over the day
    (`time_invariant`), always the most responsive state (`moderate`), or all alike (`poor`)."""
    intraday_forecast: ResponseForecast = "perfect"
    """What intraday trading assumes, with the same choices."""
    horizon: int = Field(7, ge=1, le=36)
    """Hours in an intraday window. It ends early where day-ahead prices are not yet published."""
    rest_beyond_window: Literal["free", "priced"] = "free"
    """`free`, as in the paper: a window ignores what its last rest blocks. `priced`: it counts
    the revenue lost, up to the last hour with a published day-ahead price."""
    untraded_curtailment: bool = True
    """Whether more may be scheduled than is sold, to collect the down price or as a hedge."""
    solver: TradingSolverSettings = TradingSolverSettings()
    """Solver settings."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name not in (zones := _zones()):
            raise ValueError(f"{name!r} is no time zone; {suggest(name, sorted(zones))}")
        return name

    def check(self) -> Iterator[Mistake]:
        if self.distribution not in self.distributions:
            remedy = suggest(self.distribution, self.distributions)
            yield Mistake(("distribution",), f"{self.distribution!r} is unknown; {remedy}")
        for name, states in self.distributions.items():
            yield from distribution_mistakes(("distributions", name), states, self.resource.states)
        in_order = sorted(self.periods.items(), key=lambda item: item[1].start)
        for (earlier, first), (later, second) in pairwise(in_order):
            if second.start < first.end:
                problem = f"overlaps {earlier!r}; start on {first.end} or later"
                yield Mistake(("periods", later, "start"), problem)
        timelines = {name: self.timeline(name) for name in self.periods}
        for mistake in self.prices.mistakes(timelines):
            yield Mistake(("prices", *mistake.key), mistake.message)
        tables = {("order_book",): self.order_book, ("forecasts", "issued"): self.forecasts.issued}
        yield from outside_periods(tables, timelines)

    def remarks(self) -> Iterator[str]:
        if self.markets == "day_ahead" and isinstance(self.order_book, Table) and self.order_book:
            yield "order_book: no offer is taken, since markets is day_ahead"
        if self.markets == "day_ahead":
            keys = ["intraday_forecast", "horizon", "rest_beyond_window", "gate_closure"]
            yield from no_effect(self, [*keys, "untraded_curtailment"], "with `markets: day_ahead`")
        if self.markets == "intraday":
            yield from no_effect(self, ["day_ahead_forecast"], "with `markets: intraday`")
        if self.solver.method == "milp":
            yield from no_effect(self, ["solver.check_every"], "with the method `milp`")

    def timeline(self, period: str) -> Timeline:
        days = self.periods[period]
        return Timeline.of(days.start, days.days, self.forecasts.history, self.timezone)

    def hourly_distribution(self, name: str) -> np.ndarray:
        return by_hour(self.distributions[name], self.resource.states)

    def state_probabilities(self, forecast: ResponseForecast) -> np.ndarray:
        """By local hour and state (sections 4.1 and 4.3)."""
        true = self.hourly_distribution(self.distribution)
        responses = list(self.resource.states.values())
        if forecast == "poor":
            return np.full_like(true, 1 / len(responses))
        if forecast == "moderate":
            return np.tile(np.eye(len(responses))[np.argmax(responses)], (24, 1))
        if forecast == "time_invariant" or not self.time_varying:
            return np.tile(true.mean(axis=0), (24, 1))
        return true

    def probabilities(self, forecast: ResponseForecast) -> np.ndarray:
        """By local hour and outcome, in the order of `Resource.delivered`."""
        scenarios = np.array([list(self.resource.scenarios.values())])
        return np.kron(scenarios, self.state_probabilities(forecast))

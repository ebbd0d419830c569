"""The parameters of the load-shedding study."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, TypeAdapter, ValidationInfo, field_validator

from esmarkets.errors import suggest
from esmarkets.inputs.schema import (
    MISSING,
    Mistake,
    NonNegative,
    Number,
    Positive,
    Schema,
    no_effect,
    refuse,
)
from esmarkets.inputs.series import Series
from esmarkets.studies.base import GameSolverSettings
from esmarkets.studies.load_shedding.described import Described, largest_unit, left_out
from esmarkets.system import OnSystem, System

HORIZON, ROLLS = 24, 48
MAX_HORIZON, MAX_ROLLS, MAX_OUTAGE_HOURS, MAX_PLAYERS = 168, 8760, 336, 200
MAX_ROLL_SIZE = 500_000  # players × scenarios × horizon
MAX_RESULT_SIZE = 20_000_000  # players × paths × rolls
# Table B.7 is rounded, and adds up to 1.003.
PROBABILITY_SLACK = 0.02
PAPERS_OUTAGE = {"location": 2.233, "scale": 1}


def _covers_the_study(series: Series, info: ValidationInfo) -> Series:
    """Checked against the raw config, so that it is reported along with any other mistake."""
    config = info.context or {}
    rolls, horizon = config.get("rolls", ROLLS), config.get("horizon", HORIZON)
    if series.is_constant or len(series) % 24 == 0:
        return series
    if isinstance(rolls, int) and isinstance(horizon, int) and len(series) < rolls + horizon - 1:
        raise ValueError(
            f"has {len(series)} values; give one number, whole days of 24 (which repeat), or at "
            f"least rolls + horizon - 1 = {rolls + horizon - 1}"
        )
    return series


def _none_where(wrong: np.ndarray, series: Series, rule: str) -> Series:
    if wrong.any():
        hour = int(np.argmax(wrong))
        raise ValueError(f"is {series.values[hour]:g} in hour {hour + 1}; must be {rule}")
    return series


Hourly = Annotated[Series, AfterValidator(_covers_the_study)]
HourlyPower = Annotated[Hourly, AfterValidator(lambda s: _none_where(s.values < 0, s, "0 or more"))]
HourlySlope = Annotated[Hourly, AfterValidator(lambda s: _none_where(s.values <= 0, s, "above 0"))]


class Generator(Schema):
    cost: Number
    """Marginal cost, EUR/MWh."""
    capacity: NonNegative
    """MW."""
    price_maker: bool = False
    """Whether it expects its own output to lower the price."""


class Apu(Schema):
    """An auxiliary power unit: backup generation with a fuel store."""

    cost: Number
    """Marginal cost, EUR/MWh."""
    capacity: NonNegative
    """MW."""
    fuel: NonNegative
    """Its store of fuel, in MWh of electricity. It is not refilled."""


class Consumer(Schema):
    demand: HourlyPower
    """Demand without shedding, MW."""
    max_shed: HourlyPower
    """The most that it can shed, MW."""
    cost_intercept: Hourly
    """E in the cost (E + B·shed)·shed, EUR/MWh."""
    cost_slope: HourlySlope
    """B in that cost, EUR/MWh per MW."""
    apu: Apu | None = None
    """Its backup generator (auxiliary power unit). A consumer that has one is called active."""


class LogNormal(Schema):
    """The log-normal density at 1, 2, ... hours, normalised."""

    location: float = Field(ge=-3, le=8)
    """Mean of the logarithm of the hours."""
    scale: float = Field(ge=0.01, le=10)
    """Standard deviation of that logarithm."""
    hours: int = Field(48, ge=1, le=MAX_OUTAGE_HOURS)
    """The longest outage."""


_Table = Annotated[list[NonNegative], Field(max_length=MAX_OUTAGE_HOURS)]


class Outage(Schema):
    generator: str
    """The generator that is out at the start."""
    probabilities: _Table | LogNormal
    """The chance that the outage lasts 1, 2, ... hours: a list, or a log-normal."""

    @field_validator("probabilities", mode="before")
    @classmethod
    def _one_form(cls, given: Any) -> Any:
        if isinstance(given, dict | LogNormal):
            return LogNormal.model_validate(given)
        table = TypeAdapter(_Table).validate_python(given)
        if abs(sum(table) - 1) > PROBABILITY_SLACK:
            raise ValueError(f"add up to {sum(table):.4g}; make them add up to 1")
        return table

    def distribution(self) -> np.ndarray:
        if isinstance(self.probabilities, LogNormal):
            logs = np.log(np.arange(1, self.probabilities.hours + 1))
            density = (
                -0.5 * ((logs - self.probabilities.location) / self.probabilities.scale) ** 2 - logs
            )
            weights = np.exp(density - density.max())
        else:
            weights = np.array(self.probabilities)
        return weights / weights.sum()


class LoadShedding(OnSystem):
    OWN_KEYS = ("generators", "consumers")

    horizon: int = Field(HORIZON, ge=1, le=MAX_HORIZON)
    """Hours that players look ahead, the current one included."""
    rolls: int = Field(ROLLS, ge=1, le=MAX_ROLLS)
    """Hours that are played. By default no more than a `power_system` has."""
    generators: dict[str, Generator] = Field({}, max_length=MAX_PLAYERS)
    """By name. Needed without a `power_system`."""
    consumers: dict[str, Consumer] = Field({}, max_length=MAX_PLAYERS)
    """By name. Needed without a `power_system`."""
    outage: Outage | None = None
    """The failure. Without it nothing is uncertain. On a `power_system`, the largest unit fails."""
    apu_to_market: bool = False
    """Whether backup units may supply more than their owner's demand."""
    rotation: list[str] = []
    """Consumers that take turns to shed, in order. Others may shed at any time."""
    rotation_hours: int = Field(24, ge=1)
    """The length of a turn."""
    price_slope: Literal["derived", "printed"] = "derived"
    """A price maker's conjecture: 1 / Σ 1/(2B), or equation (A.5) as printed."""
    cost_slope_scale: Positive = 1
    """Multiplies every consumer's `cost_slope`."""
    value_of_information: bool = False
    """Whether to compute the values of perfect information and of the stochastic solution."""
    solver: GameSolverSettings = GameSolverSettings()

    def distribution(self) -> np.ndarray:
        """The probability of an outage of 0, 1, 2, ... hours."""
        return np.append(0.0, self.outage.distribution()) if self.outage else np.ones(1)

    @classmethod
    def from_system(cls, system: System, given: dict[str, Any]) -> dict[str, Any]:
        view = system.view(hourly=True).timeline()
        parts = {"generators": view.generators["unit"], "consumers": view.consumers["consumer"]}
        refuse(
            Mistake(("power_system",), f"has no {key}, which this study needs; add `{key}`")
            for key, names in parts.items()
            if not names.size
        )
        outage = {"generator": largest_unit(view), "probabilities": PAPERS_OUTAGE}
        return {"rolls": min(ROLLS, view.weight.size), "outage": outage}

    @cached_property
    def described(self) -> Described | None:
        if not self.power_system:
            return None
        failing = self.outage.generator if self.outage else None
        return Described(self.power_system, self.rolls + self.horizon - 1, failing, self.rotation)

    def remarks(self) -> Iterator[str]:
        if self.power_system and self.described:
            yield from left_out(self.power_system)
            yield from self.described.remarks
        if self.described and self.outage:
            mean = self.distribution() @ np.arange(len(self.distribution()))
            yield f"{self.outage.generator!r} is out, for {mean:.1f} hours on average (`outage`)"
        if len(self.rotation) < 2:
            yield from no_effect(self, ["rotation_hours"], "without a `rotation` of two or more")
        if self.described:
            has_backup = bool(self.described.data["active"].any())
        else:
            has_backup = any(consumer.apu for consumer in self.consumers.values())
        if not has_backup:
            yield from no_effect(self, ["apu_to_market"], "without backup generation")

    def check(self) -> Iterator[Mistake]:
        if mistakes := list(self._names_amiss()):
            yield from mistakes
            if self.power_system:
                return
        if self.value_of_information and not self.outage:
            yield Mistake(("value_of_information",), "needs uncertainty; add an outage")
        players, lengths = len(self.generators) + len(self.consumers), len(self.distribution())
        if self.described:
            data = self.described.data
            players = data.sizes["generator"] + data.sizes["consumer"]
            expects_a_slope = data["price_maker"] & data["price_impact"].isnull()
            if expects_a_slope.any() and not data["cost_slope"].any():
                message = "its Cournot firms need a cost of shedding that rises; add a `shed_slope`"
                yield Mistake(("power_system",), message)
        sizes = {"horizon": (self.horizon, MAX_ROLL_SIZE), "rolls": (self.rolls, MAX_RESULT_SIZE)}
        for key, (hours, limit) in sizes.items():
            if (size := players * min(lengths, hours) * hours) > limit:
                message = f"players × outage lengths × {key} is {size:,}; lower it to {limit:,}"
                yield Mistake((key,), message)

    def _names_amiss(self) -> Iterator[Mistake]:
        generators, consumers = list(self.generators), list(self.consumers)
        if system := self.power_system:
            generators = [u.name for u in system.all_units if u.name not in system.storage.names]
            consumers = [consumer.name for consumer in system.all_consumers]
        for key, names in (("generators", generators), ("consumers", consumers)):
            if not names:
                yield Mistake((key,), f"{MISSING}, or give a `power_system`")
        if self.outage and generators and (name := self.outage.generator) not in generators:
            remedy = f"{suggest(name, generators)} (or set outage to null)"
            yield Mistake(("outage", "generator"), f"{name!r} is no generator; {remedy}")
        for position, name in enumerate(self.rotation):
            if name not in consumers:
                remedy = suggest(name, consumers)
                yield Mistake(("rotation", position), f"{name!r} is no consumer; {remedy}")

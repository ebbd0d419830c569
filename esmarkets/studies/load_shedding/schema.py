"""The parameters of the load-shedding study."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, TypeAdapter, ValidationInfo, field_validator

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Mistake, NonNegative, Number, Positive, Schema
from esmarkets.inputs.series import Series
from esmarkets.studies.base import GameSolverSettings

HORIZON, ROLLS = 24, 48
MAX_HORIZON, MAX_ROLLS, MAX_OUTAGE_HOURS, MAX_PLAYERS = 168, 8760, 336, 200
MAX_ROLL_SIZE = 500_000  # players × scenarios × horizon
MAX_RESULT_SIZE = 20_000_000  # players × paths × rolls
# Table B.7 is rounded, and adds up to 1.003.
PROBABILITY_SLACK = 0.02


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
    """The store, in MWh of electricity. It is not refilled."""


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
    """A consumer with one is active; one without is passive."""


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


class LoadShedding(Schema):
    horizon: int = Field(HORIZON, ge=1, le=MAX_HORIZON)
    """Hours that players look ahead, the current one included."""
    rolls: int = Field(ROLLS, ge=1, le=MAX_ROLLS)
    """Hours that are played."""
    generators: dict[str, Generator] = Field(min_length=1, max_length=MAX_PLAYERS)
    """By name."""
    consumers: dict[str, Consumer] = Field(min_length=1, max_length=MAX_PLAYERS)
    """By name."""
    outage: Outage | None = None
    """Without one, every roll is deterministic."""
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
    """Whether to compute EVPI and VSS."""
    solver: GameSolverSettings = GameSolverSettings()

    def distribution(self) -> np.ndarray:
        """The probability of an outage of 0, 1, 2, ... hours."""
        return np.append(0.0, self.outage.distribution()) if self.outage else np.ones(1)

    def check(self) -> Iterator[Mistake]:
        if self.outage and (name := self.outage.generator) not in self.generators:
            remedy = f"{suggest(name, self.generators)} (or set outage to null)"
            yield Mistake(("outage", "generator"), f"{name!r} is no generator; {remedy}")
        for position, name in enumerate(self.rotation):
            if name not in self.consumers:
                remedy = suggest(name, self.consumers)
                yield Mistake(("rotation", position), f"{name!r} is no consumer; {remedy}")
        if self.value_of_information and not self.outage:
            yield Mistake(("value_of_information",), "needs uncertainty; add an outage")
        players, lengths = len(self.generators) + len(self.consumers), len(self.distribution())
        sizes = {"horizon": (self.horizon, MAX_ROLL_SIZE), "rolls": (self.rolls, MAX_RESULT_SIZE)}
        for key, (hours, limit) in sizes.items():
            if (size := players * min(lengths, hours) * hours) > limit:
                message = f"players × outage lengths × {key} is {size:,}; lower it to {limit:,}"
                yield Mistake((key,), message)

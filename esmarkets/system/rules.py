"""The market's calendar, and the markets beside energy."""

from collections.abc import Iterator

from pydantic import Field

from esmarkets.inputs.schema import Fraction, Mistake, NonNegative, Schema
from esmarkets.inputs.series import Series

MAX_HOURS = 87_840  # ten years


class Period(Schema):
    """A stretch of `hours` hours that stands for others like it."""

    start: int = Field(0, ge=0, le=10**7)
    """Hours of the profiles that come before it."""
    weight: float = Field(1, ge=1e-3, le=1e6)
    """How many times it occurs."""


class Scenario(Schema):
    """Players know it when they trade energy and reserve, but not when they build."""

    probability: float = Field(ge=1e-6, le=1)
    """Those of all scenarios add up to 1."""
    profiles: dict[str, Series] = {}
    """Profiles that differ in this scenario, by name."""
    scale: dict[str, NonNegative] = {}
    """Factors on profiles, by name. Availability stops at 1."""


class Reserve(Schema):
    requirement: NonNegative
    """MW of spare capacity held in each hour, or the factor on its profile."""
    profile: str | None = None
    """Profile that multiplies `requirement`."""


class CapacityMarket(Schema):
    requirement: NonNegative
    """MW of credited capacity."""


class Rolling(Schema):
    horizon: int = Field(48, ge=1, le=MAX_HOURS)
    """Hours that players look ahead."""
    step: int = Field(24, ge=1, le=MAX_HOURS)
    """Hours that are played before they look again."""
    initial_level: Fraction = 0
    """How full storage is at the start."""

    def check(self) -> Iterator[Mistake]:
        if self.step > self.horizon:
            yield Mistake(("step",), f"is {self.step}; must be at most the horizon, {self.horizon}")

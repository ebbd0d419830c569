"""A system's periods and scenarios, and the markets beside energy."""

from pydantic import Field

from esmarkets.inputs.quantities import InHours, Megawatts, PerUnit, Unitless
from esmarkets.inputs.schema import NonNegative, Schema
from esmarkets.inputs.series import Series

MAX_HOURS = 87_840  # ten years


class Period(Schema):
    """A stretch of `hours` hours that stands for others like it."""

    start: InHours[int] = Field(0, ge=0, le=10**7)
    """Hours of the profiles that come before it."""
    weight: Unitless[float] = Field(1, ge=1e-3, le=1e6)
    """How many times it occurs."""


class Scenario(Schema):
    """Players know it when they trade energy and reserve, but not when they build."""

    probability: PerUnit[float] = Field(ge=1e-6, le=1)
    """Those of all scenarios add up to 1."""
    profiles: dict[str, Series] = {}
    """Profiles that differ in this scenario, by name."""
    scale: dict[str, Unitless[NonNegative]] = {}
    """Factors on profiles, by name. Availability stops at 1."""


class Reserve(Schema):
    requirement: Megawatts[NonNegative]
    """MW of spare capacity held in each hour, or the factor on its profile."""
    profile: str | None = None
    """Profile that multiplies `requirement`."""


class CapacityMarket(Schema):
    requirement: Megawatts[NonNegative]
    """MW of credited capacity."""

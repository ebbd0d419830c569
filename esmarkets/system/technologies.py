"""Keys that hold for all the units of a technology."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from esmarkets.inputs.quantities import EurPerMWh, PerUnit, Unitless
from esmarkets.inputs.schema import Fraction, NonNegative, Number, Schema
from esmarkets.system.calendar import Calendar

_MIDWINTER = np.datetime64("2000-01-20")
_YEAR = np.timedelta64(31_556_952, "s")  # of the calendar, on average


class Markups(Schema):
    """Markups that rise over a technology's capacity, from its lowest cost to its highest."""

    low: EurPerMWh[Number] = 0
    """EUR/MWh at the start of its capacity."""
    high: EurPerMWh[Number] = 0
    """EUR/MWh at the end."""
    curvature: Unitless[float] = Field(1, ge=0.1, le=10)
    """The power of the share of capacity by which they rise; 1 is a straight line."""

    def at(self, share: np.ndarray) -> np.ndarray:
        return self.low + (self.high - self.low) * share**self.curvature


class Seasons(Schema):
    """A share that follows a cosine over the year. One number stands for both of its keys."""

    winter: PerUnit[Fraction]
    """On 20 January."""
    summer: PerUnit[Fraction]
    """Half a year later."""

    def values(self, calendar: Calendar) -> Any:
        """In each step. If it varies, the calendar needs a `start`."""
        if self.winter == self.summer:
            return self.winter
        times = calendar.times()
        assert times is not None
        wintry = (1 + np.cos(2 * np.pi * ((times.values - _MIDWINTER) / _YEAR))) / 2
        return self.summer + (self.winter - self.summer) * wintry


def _all_year(given: Any) -> Any:
    return {"winter": given, "summer": given} if isinstance(given, int | float) else given


Seasonal = Annotated[Seasons, BeforeValidator(_all_year, json_schema_input_type=float | Seasons)]


class Technology(Schema):
    availability: Seasonal | None = None
    """The share of its capacity that is not out of service, on top of any `profile`."""
    must_run: Seasonal | None = None
    """The share of its available capacity that runs at any price, as for heat."""
    start_cost_factor: Unitless[NonNegative] = 1
    """A factor on its units' start costs."""
    groups: Unitless[int] | None = Field(None, ge=1)
    """Merge its units into so many rows of like cost, or for storage of like duration."""

"""The households, their loads and their equipment."""

from typing import Annotated

import numpy as np
from pydantic import Field

from esmarkets.inputs.quantities import Kilowatts, PerUnit
from esmarkets.inputs.schema import Fraction, NonNegative, Positive, Schema
from esmarkets.studies.demand_subscription.day_types import DayType, sample_days
from esmarkets.studies.demand_subscription.schema.system import Power
from esmarkets.system.fleet import Efficiency


class Profile(Schema):
    """One home's inflexible load."""

    load: Power
    """kW: a dated series, or whole days of hourly values, or one value for each stage."""
    on_day_types: dict[str, Power] = {}
    """Series that replace `load` on the named day types, such as `winter weekend`."""
    daily_energy: Positive | None = None
    """kWh on a mean day, to which the profile is scaled. By default it is left as it is."""
    whole_week: bool = False
    """Whether weekdays and weekends share the season's mean of `load`, which halves the work."""

    def on(self, day: DayType, stages: int) -> np.ndarray:
        """Its days of this type, by stage."""
        if day.name in self.on_day_types:
            return sample_days(self.on_day_types[day.name], day, stages)
        return sample_days(self.load, day.whole_season if self.whole_week else day, stages)


class Battery(Schema):
    energy: Positive
    """kWh."""
    power: Positive
    """kW, charging or discharging."""
    efficiency: Efficiency
    """The share of energy that is kept in charging, and again in discharging."""
    cost: NonNegative = 0
    """Today's overnight cost, EUR."""


class Household(Schema):
    name: str
    """A name of its own."""
    share: PerUnit[Fraction]
    """Its share of all homes. The shares add up to 1."""
    profile: str
    """A key of `profiles`."""
    panel: Kilowatts[NonNegative] = 0
    """kW of rooftop solar."""
    battery: str | None = None
    """A key of `batteries`."""


class Outlook(Schema):
    """The terms on which a battery is bought (section 3.5.3.7)."""

    cost_share: NonNegative
    """Its cost then, as a share of today's."""
    discount_rate: Fraction
    """The discount rate for a year."""
    years: Annotated[float, Field(ge=1, le=100)]
    """The battery's life, in years."""

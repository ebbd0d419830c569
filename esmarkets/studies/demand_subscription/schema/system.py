"""What the producer has and serves."""

from typing import Annotated

from pydantic import AfterValidator, Field

from esmarkets.inputs.schema import NonNegative, Positive, Schema
from esmarkets.inputs.series import Series


def _not_negative(series: Series) -> Series:
    if (least := series.values.min()) < 0:
        raise ValueError(f"is {least:g} at value {series.values.argmin() + 1}; must be 0 or more")
    return series


Power = Annotated[Series, AfterValidator(_not_negative)]


class Renewable(Schema):
    capacity: NonNegative = 0
    """MW, without the households' panels."""
    output: Power = Series.parse(0)
    """Per unit of capacity."""
    forecast: Power | None = None
    """Per unit, for the same hours. By default the season's mean at that time of day."""


class System(Schema):
    """What the producer has and serves, besides its fleet and the households."""

    fixed_load: Power = Series.parse(0)
    """MW of industry and commerce."""
    fixed_load_value: Positive = 10_000
    """EUR/MWh when that load is shed."""
    imports: Series = Series.parse(0)
    """MW; exports are negative."""
    wind: Renewable = Renewable()
    solar: Renewable = Renewable()
    """Rooftop panels follow its `output` too."""
    availability: Annotated[float, Field(gt=0, le=1)] = 1
    """The share of thermal capacity that is available."""

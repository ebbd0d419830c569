"""The parts of a config that describe consumers and weather."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from esmarkets.inputs.quantities import EurPerMWh, Megawatts
from esmarkets.inputs.schema import Fraction, Mistake, NonNegative, Positive, Schema
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table

MAX_TYPES = 20_000


def outside(key: tuple[str | int, ...], series: Series, top: float = np.inf) -> Iterator[Mistake]:
    """A mistake if the series leaves the range from 0 to `top`."""
    wrong = np.flatnonzero((series.values < 0) | (series.values > top))
    if len(wrong):
        rule = "at least 0" if np.isinf(top) else f"a share of capacity, from 0 to {top:g}"
        yield Mistake(key, f"is {series.values[wrong[0]]:g} in hour {wrong[0]}; must be {rule}")


class AffineDemand(Schema):
    """Mean demand of `intercept - slope * price`, cut into types of equal size."""

    intercept: Positive
    """MW at a price of zero."""
    slope: Positive
    """MW per EUR/MWh."""
    types: Annotated[int, Field(ge=1, le=MAX_TYPES)] = 1000
    """The number of types."""


class ConsumerType(Schema):
    """Consumers who value power alike."""

    valuation: EurPerMWh[NonNegative]
    """EUR/MWh."""
    size: Megawatts[Positive]
    """Mean demand, MW."""


class Band(Schema):
    """Consumers whose profile differs from the rest, which the producer does not know."""

    from_valuation: NonNegative
    """EUR/MWh. The band reaches up to the next one."""
    profile: Series
    """Hourly demand in any unit."""
    share: Fraction = 1
    """The part of the band's energy that follows it. The rest follows `consumers.profile`."""


class Consumers(Schema):
    """The homes to whom the menu is offered."""

    demand: AffineDemand | None = None
    """An affine demand function; or give `types`."""
    types: Table[ConsumerType] = Table()
    """A table of types, which replaces `demand`."""
    profile: Series = Field(default=1)  # type: ignore[assignment]
    """Hourly demand in any unit; it is scaled to average 1 over the modelled hours."""
    own_profiles: list[Band] = Field(default_factory=list)
    """Profiles that replace `profile` from some valuation up, in rising order."""

    @property
    def by_valuation(self) -> tuple[np.ndarray, np.ndarray]:
        """Each type's valuation, rising, and its size."""
        if self.demand and not self.types:
            size = self.demand.intercept / self.demand.types
            valuation = (np.arange(self.demand.types) + 0.5) * size / self.demand.slope
            return valuation, np.full(self.demand.types, size)
        valuation, kind = np.unique(self.types.column("valuation"), return_inverse=True)
        return valuation, np.bincount(kind, self.types.column("size"))

    @property
    def profiles(self) -> dict[tuple[str | int, ...], Series]:
        bands = enumerate(self.own_profiles)
        return {("profile",): self.profile} | {
            ("own_profiles", number, "profile"): band.profile for number, band in bands
        }

    def check(self) -> Iterator[Mistake]:
        if not self.demand and not self.types:
            yield Mistake(("demand",), "is missing; give it, or a table of `types`")
        if len(self.types) > MAX_TYPES:
            yield Mistake(("types",), f"has {len(self.types):,} rows; keep at most {MAX_TYPES:,}")
        for key, profile in self.profiles.items():
            yield from outside(key, profile)
        if any(a.from_valuation >= b.from_valuation for a, b in pairwise(self.own_profiles)):
            yield Mistake(("own_profiles",), "are out of order; list them by rising valuation")


class Renewable(Schema):
    """Wind or solar power, free and curtailable."""

    capacity: NonNegative
    """MW."""
    profile: Series
    """Hourly output per MW; several years give more to draw from."""
    reshuffle: Literal["days", "months", "none"] = "none"
    """Draw each day from its week of the year (solar), or each month from its season (wind)."""

    def check(self) -> Iterator[Mistake]:
        return outside(("profile",), self.profile, 1)


class State(Schema):
    """A state of the fleet that lasts the whole horizon."""

    probability: Annotated[Fraction, Field(gt=0)]
    """The states' probabilities add up to 1."""
    availability: dict[str, Series] = Field(default_factory=dict)
    """A further derating of some technologies, from 0 to 1."""

    def check(self) -> Iterator[Mistake]:
        for name, series in self.availability.items():
            yield from outside(("availability", name), series, 1)


class EarlierSystem(Schema):
    """A past year, drawn beside the modelled one in Figures 2.6 and 2.7. It enters no model."""

    label: str
    """Its name in the figures."""
    capacity: dict[str, NonNegative]
    """MW by technology."""
    demand: NonNegative
    """TWh."""
    imports: NonNegative
    """TWh."""

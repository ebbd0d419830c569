"""What a study gives `esm fit`: the key `fit`, and how far a case is from the observations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from esmarkets.inputs.quantities import InUnit, Unitless
from esmarkets.inputs.schema import Mistake, NonNegative, Number, Schema

WEEK = 168  # hours


class Fit(Schema):
    keys: dict[str, Annotated[list[Number], Field(min_length=2, max_length=2)]] = Field(
        min_length=1
    )
    """For each dotted key, the least and the most that it may be. It starts at its own value."""
    every: Unitless[int] = Field(5, ge=1)
    """The fit sees week 2, and from there every so many weeks. With 1, it sees all."""
    output_weight: Annotated[NonNegative, InUnit("EUR/MWh/GW")] = 0.35
    """The EUR/MWh of error in the price that count as much as 1 GW in `observed_output`."""
    max_steps: Unitless[int] = Field(12, ge=1, le=1000)
    """The most sets of values to try. After each that is better, every key is varied once."""

    def sees(self, hours: Any) -> Any:
        """Whether it sees the moments that lie so many hours after the start."""
        return (hours // WEEK - 1) % self.every == 0

    def check(self) -> Iterator[Mistake]:
        for key, (least, most) in self.keys.items():
            if least >= most:
                yield Mistake(("keys", key), "must be [least, most], with the first the lower")


@dataclass(frozen=True)
class Errors:
    """A case's errors in the hours that the fit sees."""

    values: np.ndarray  # of all kinds, weighted so that they can be added up
    typical: float  # the size beyond which an error counts less than its square
    in_words: str


@dataclass(frozen=True)
class Fitting:
    # The changes by dotted key that leave only what the fit must solve. It may raise `InputError`.
    shortened: Callable[[Any], dict[str, Any]]
    # From the shortened parameters. It raises `NoSolution` unless the solve is certified.
    errors: Callable[[Any], Errors]
    # The keys of the summary to show at the end, with their words.
    scores: dict[str, str]

"""The `resource` and `distributions` sections: what can be curtailed, and how surely."""

from collections.abc import Iterator, Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Fraction, Key, Mistake, Schema
from esmarkets.inputs.series import Series
from esmarkets.studies.dr_trading.resource import Resource, significant

Share = Annotated[float, Field(ge=0, le=10)]
SUM_TOLERANCE = 1e-6
MOST_TERMS = 50_000
MOST_ROWS_NAMED = 5


class Product(Schema):
    """A curtailment product (Figure 1)."""

    power: float = Field(gt=0, le=1e6)
    """The most that may be scheduled in an hour, in MW."""
    duration: int = Field(ge=1, le=24)
    """The longest event, in hours."""
    delivered: dict[str, list[Share]] = Field(default_factory=dict)
    """By structural scenario, the share of scheduled power delivered in each hour of an event.
    A scenario left out delivers all of it."""

    def check(self) -> Iterator[Mistake]:
        for name, shares in self.delivered.items():
            if len(shares) != self.duration:
                problem = f"has {len(shares)} shares; give one for each of {self.duration} hours"
                yield Mistake(("delivered", name), problem)


class ResourceSettings(Schema):
    """The aggregator's loads."""

    sites: int = Field(1, ge=1, le=10**9)
    """The number of loads that share the revenue."""
    rest: int = Field(ge=1, le=168)
    """Hours without curtailment after every event."""
    products: dict[str, Product] = Field(min_length=1, max_length=100)
    """The products by name. One runs at a time."""
    scenarios: dict[str, Fraction] = Field({"nominal": 1.0}, min_length=1, max_length=200)
    """The probability of each structural scenario (section 2.4.1)."""
    states: dict[str, Share] = Field(min_length=1, max_length=50)
    """The share of curtailment achieved in each response state (section 2.4.2)."""

    def check(self) -> Iterator[Mistake]:
        if abs((total := sum(self.scenarios.values())) - 1) > SUM_TOLERANCE:
            problem = f"the probabilities add up to {total:.7g}; make them add up to 1"
            yield Mistake(("scenarios",), problem)
        for name, product in self.products.items():
            for scenario in product.delivered:
                if scenario not in self.scenarios:
                    key = ("products", name, "delivered", scenario)
                    yield Mistake(key, f"unknown scenario; {suggest(scenario, self.scenarios)}")
        longest = max(product.duration for product in self.products.values())
        terms = len(self.products) * longest * len(self.scenarios) * len(self.states)
        if terms > MOST_TERMS:
            size = f"products × longest duration × scenarios × states is {terms:,}"
            yield Mistake((), f"{size}; the limit is {MOST_TERMS:,}: merge some scenarios")

    def arrays(self) -> Resource:
        def profile(product: Product) -> tuple[tuple[float, ...], ...]:
            whole = [1.0] * product.duration
            shares = (product.delivered.get(scenario, whole) for scenario in self.scenarios)
            return tuple(zip(*shares, strict=True))

        products = self.products.values()
        sizes = tuple(significant(product.power) for product in products)
        return Resource(sizes, tuple(map(profile, products)), (*self.states.values(),), self.rest)


def by_hour(distribution: Mapping[str, Series], states: Mapping[str, float]) -> np.ndarray:
    """Probabilities by local hour and state. A state left out has none."""
    none = np.zeros(24)
    columns = [distribution[s].repeated(24) if s in distribution else none for s in states]
    return np.column_stack(columns)


def distribution_mistakes(
    key: Key, distribution: Mapping[str, Series], states: Mapping[str, float]
) -> list[Mistake]:
    mistakes = []
    for state, series in distribution.items():
        if state not in states:
            mistakes.append(Mistake((*key, state), f"unknown state; {suggest(state, states)}"))
        elif len(series) not in (1, 24):
            problem = f"has {len(series)} values; give one, or 24 for the local hours 0 to 23"
            mistakes.append(Mistake((*key, state), problem))
    if mistakes:
        return mistakes
    for hour, row in enumerate(by_hour(distribution, states)):
        given = ", ".join(f"{state} {value:g}" for state, value in zip(states, row, strict=True))
        place = f"row {hour + 1} ({hour:02}:00): the probabilities ({given})"
        if row.min() < 0:
            mistakes.append(Mistake(key, f"{place} include a negative one; use 0 to 1"))
        elif abs(row.sum() - 1) > SUM_TOLERANCE:
            mistakes.append(Mistake(key, f"{place} add up to {row.sum():.7g}; make that 1"))
    if (more := len(mistakes) - MOST_ROWS_NAMED) > 0:
        mistakes[MOST_ROWS_NAMED:] = [Mistake(key, f"and so in {more} more rows")]
    return mistakes

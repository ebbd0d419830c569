"""One producer's true supply curve in each hour."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Supply:
    """Blocks by hour, cheapest first. Hours are laid end to end, to look up many at once."""

    cost: np.ndarray
    size: np.ndarray

    @cached_property
    def edges(self) -> np.ndarray:
        """By hour, the output with 0, 1, 2, ... blocks."""
        return _summed(self.size)

    @cached_property
    def most(self) -> float:
        return float(self.edges.max())

    def below(self, hour: np.ndarray, price: np.ndarray) -> np.ndarray:
        """The output of the blocks that cost less than a price."""
        span, costs = self._by_price
        passed = np.searchsorted(costs, hour * span + np.minimum(price, 0.75 * span))
        return self.edges.ravel()[passed + hour]

    def profit(self, hour: np.ndarray, price: np.ndarray, output: np.ndarray) -> np.ndarray:
        span, edges, totals = self._by_output
        return price * output - np.interp(hour * span + output, edges, totals)

    @cached_property
    def _by_price(self) -> tuple[float, np.ndarray]:
        span = 2 * float(self.cost.max()) or 1.0
        return span, (self._hours * span + self.cost).ravel()

    @cached_property
    def _by_output(self) -> tuple[float, np.ndarray, np.ndarray]:
        span = 2 * self.most or 1.0
        return (
            span,
            (self._hours * span + self.edges).ravel(),
            _summed(self.cost * self.size).ravel(),
        )

    @property
    def _hours(self) -> np.ndarray:
        return np.arange(len(self.cost))[:, None]


def _summed(blocks: np.ndarray) -> np.ndarray:
    return np.pad(blocks.cumsum(axis=1), ((0, 0), (1, 0)))

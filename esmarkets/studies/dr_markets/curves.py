"""Curves of price against quantity that never fall, with upright and level stretches."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Curve:
    """Straight between its corners, and level beyond the first and the last."""

    x: np.ndarray
    y: np.ndarray

    @classmethod
    def through(cls, *corners: tuple[float, float]) -> "Curve":
        return cls(*np.array(corners, dtype=float).T)

    @classmethod
    def stairs(cls, rises: Iterable[tuple[float, float]]) -> "Curve":
        """From zero, with a rise of each height at each place."""
        places, heights = np.array(sorted(rises)).T
        levels = np.repeat(np.append(0.0, np.cumsum(heights)), 2)
        return cls(np.repeat(places, 2), levels[1:-1])

    @property
    def inverse(self) -> "Curve":
        return Curve(self.y, self.x)

    def lowest(self, x: Any) -> Any:
        return self._at(x, np.searchsorted(self.x, x, "left"), -1)

    def highest(self, x: Any) -> Any:
        """It differs from the lowest value where the curve is upright."""
        return self._at(x, np.searchsorted(self.x, x, "right") - 1, 1)

    def _at(self, x: Any, corner: Any, towards: int) -> Any:
        """Measured from a corner, so that corners and level stretches come out exactly."""
        near, far = (np.clip(i, 0, len(self.x) - 1) for i in (corner, corner + towards))
        run = self.x[far] - self.x[near]
        share = (x - self.x[near]) / np.where(run == 0, np.inf, run)
        return self.y[near] + share * (self.y[far] - self.y[near])

    def __add__(self, other: "Curve") -> "Curve":
        x = np.union1d(self.x, other.x)
        ends = [self.lowest(x) + other.lowest(x), self.highest(x) + other.highest(x)]
        distinct = np.column_stack([np.full(len(x), True), ends[1] > ends[0]])
        y = np.maximum.accumulate(np.column_stack(ends)[distinct])  # despite rounding
        return Curve(np.column_stack([x, x])[distinct], y)

    def above_zero(self) -> "Curve":
        """Without the corners that only values below zero need."""
        first = max(int(np.searchsorted(self.y, 0)) - 1, 0)
        return Curve(self.x[first:], self.y[first:])

    def snapped(self, levels: tuple[float, ...], tolerance: float) -> "Curve":
        """With the corners that all but lie on one of these levels put on it."""
        y = self.y
        for level in levels:
            y = np.where(np.abs(y - level) <= tolerance, level, y)
        return Curve(self.x, y)

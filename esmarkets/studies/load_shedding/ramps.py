"""Rising, piecewise linear curves as sums of ramps, such as a supply curve of offers."""

from typing import Any, NamedTuple, Self

import numpy as np

# Relative differences below this are rounding, and must not decide a tie.
TIE = 1e-10


class Curve(NamedTuple):
    """A row of corners for each curve. Both coordinates rise along it."""

    x: np.ndarray
    y: np.ndarray

    def __call__(self, rows: Any) -> "Curve":
        return Curve(self.x[rows], self.y[rows])

    def reaches(self, level: np.ndarray) -> np.ndarray:
        """The lowest x at which each curve has its level, or else its last corner."""
        short = (self.y[:, 1:-1] < (level - TIE * np.abs(level))[:, None]).sum(axis=1)
        before = short + self.y.shape[1] * np.arange(len(level))
        (x, next_x), (y, next_y) = (part.take([before, before + 1]) for part in self)
        return x + (next_x - x) * _share(level - y, next_y - y)

    def pieces(self, low: np.ndarray, high: np.ndarray) -> "Ramps":
        """The part of each curve between two levels."""
        whole, levels = Ramps.between(*self), np.clip(self.y, low[:, None], high[:, None])
        start, end = (
            whole.start + (whole.end - whole.start) * _share(level - self.y[:, :-1], whole.size)
            for level in (levels[:, :-1], levels[:, 1:])
        )
        return Ramps(start, end, np.diff(levels))


class Ramps(NamedTuple):
    """Each rises by `size` between `start` and `end`; where these are equal, it is a step.

    A row of them adds up to one curve.
    """

    start: np.ndarray
    end: np.ndarray
    size: np.ndarray

    @classmethod
    def between(cls, x: np.ndarray, y: np.ndarray) -> Self:
        """The pieces that join some corners."""
        start, end = x[:, :-1], x[:, 1:]
        is_step = end - start <= TIE * np.abs(end)
        return cls(start, np.where(is_step, start, end), y[:, 1:] - y[:, :-1])

    def __call__(self, rows: Any) -> "Ramps":
        return Ramps(self.start[rows], self.end[rows], self.size[rows])

    def regrouped(self, rows: int) -> "Ramps":
        return Ramps(*(part.reshape(rows, -1) for part in self))

    def packed(self) -> "Ramps":
        """With as few ramps of no size as rows of one length allow."""
        empty = self.size <= 0
        kept = np.argsort(empty, axis=1, kind="stable")[:, : (~empty).sum(axis=1).max(initial=1)]
        return self((np.arange(len(kept))[:, None], kept))

    def summed(self) -> Curve:
        width = self.end - self.start
        rate = self.size / np.where(width > 0, width, np.inf)
        x = np.concatenate([self.start, self.end], axis=1)
        order = x.argsort(axis=1, kind="stable") + x.shape[1] * np.arange(len(x))[:, None]
        x = x.take(order)
        slope = np.concatenate([rate, -rate], axis=1).take(order).cumsum(axis=1)
        rise = np.concatenate([0 * rate, self.size * (width == 0)], axis=1).take(order)
        rise[:, 1:] += np.maximum(slope[:, :-1], 0) * (x[:, 1:] - x[:, :-1])
        return Curve(x, rise.cumsum(axis=1))

    def heights(self, x: np.ndarray, level: np.ndarray) -> np.ndarray:
        """Each ramp's part of its row's level at x. Steps at x share in proportion to size."""
        past, width = x[:, None] - self.start, self.end - self.start
        heights = self.size * _share(past, width)
        tied = self.size * ((past == 0) & (width == 0))
        return heights + tied * _share(level - heights.sum(axis=1), tied.sum(axis=1))[:, None]


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Between 0 and 1, also where the whole is nothing."""
    return np.minimum(np.maximum(part, 0) / np.maximum(whole, 1e-200), 1)

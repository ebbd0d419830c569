"""Newton's method on the penalised Fischer-Burmeister function, for a problem in natural units.

Where it stalls in a dip of the merit function, proximal steps walk out of it (Billups and Ferris).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.factorise import Factoriser
from esmarkets.equilibrium.solving.search import Search

_PENALTY = 0.05
_ESCAPES, _WALK = 8, 60
_MEMORY = 5  # steps whose worst merit a new one must beat
_SOLVED = 1e-13


@dataclass(frozen=True)
class Point:
    """`value` is zero just at a solution. It changes by `by_z` × dz + `by_f` × dF."""

    z: np.ndarray
    value: np.ndarray
    by_z: np.ndarray
    by_f: np.ndarray

    @property
    def merit(self) -> float:
        return float(np.nan_to_num(self.value @ self.value, nan=np.inf, posinf=np.inf))

    @property
    def distance(self) -> float:
        return float(np.abs(self.value).max())


def _either_is_zero(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Zero just where both are at least zero and one is zero; and its two derivatives."""
    norm, rest = np.hypot(a, b) + 1e-300, 1 - _PENALTY
    above_a, above_b = np.maximum(a, 0), np.maximum(b, 0)
    value = np.where(a + b > 0, 2 * a * b / (norm + np.abs(a + b)), a + b - norm)  # no cancelling
    return (
        rest * value + _PENALTY * above_a * above_b,
        rest * (1 - a / norm) + _PENALTY * above_b * (a > 0),
        rest * (1 - b / norm) + _PENALTY * above_a * (b > 0),
    )


def _point(mcp: Mcp, z: np.ndarray, pull: np.ndarray | float = 0.0) -> Point:
    value, by_z, by_f = mcp.function(z) + pull, np.zeros(len(z)), np.ones(len(z))
    for sign, bound in ((-1, mcp.upper), (1, mcp.lower)):
        at = np.flatnonzero(np.isfinite(bound))
        paired, by_slack, by_value = _either_is_zero(sign * (z - bound)[at], sign * value[at])
        value[at], by_z[at] = sign * paired, by_slack + by_value * by_z[at]
        by_f[at] *= by_value
    return Point(z, value, by_z, by_f)


class _Newton:
    """Steps on F + proximity × (z − centre)."""

    def __init__(
        self, search: Search, factoriser: Factoriser, centre: np.ndarray, proximity: float = 0.0
    ) -> None:
        self.search, self.factoriser = search, factoriser
        self.centre, self.proximity = centre, proximity

    def run(self, steps: int, close: float) -> tuple[Point, bool]:
        point = _point(self.search.mcp, self.centre)
        merits = [point.merit]
        while point.distance > close and len(merits) <= steps and not self.search.is_over:
            stalled = len(merits) > 20 and min(merits[-15:]) > 0.9 * min(merits[:-15])
            better = None if stalled else next(self._better(point, max(merits[-_MEMORY:])), None)
            if better is None:
                break
            point = better
            merits.append(point.merit)
            if not self.proximity:
                self.search.visit(point.z, point.distance)
        return point, point.distance <= close

    def _better(self, point: Point, to_beat: float) -> Iterator[Point]:
        mcp = self.search.mcp
        for direction in self._directions(point):
            for length in 0.5 ** np.arange(14):
                z = point.z + length * direction
                if mcp.curves is not None:  # the bounds hold each function's domain
                    z = np.clip(z, mcp.lower, mcp.upper)
                trial = _point(mcp, z, self.proximity * (z - self.centre))
                if trial.merit <= to_beat - 1e-4 * length * point.merit:
                    yield trial

    def _directions(self, point: Point) -> Iterator[np.ndarray]:
        """Newton's, ever more damped, and at last the steepest descent."""
        jacobian, by_f = self.search.mcp.jacobian(point.z), np.maximum(point.by_f, 1e-14)
        for shift in (1e-9, 1e-4, 1e-2, 1.0):
            with suppress(RuntimeError):
                diagonal = point.by_z / by_f + self.proximity + shift
                yield self.factoriser.factorised(jacobian, diagonal)(-point.value / by_f)
        through_f = point.by_f * point.value
        yield -(point.by_z * point.value + jacobian.T @ through_f + self.proximity * through_f)


def semismooth_newton(search: Search, factoriser: Factoriser, start: np.ndarray) -> None:
    """Offer its iterates to the search."""
    mcp, proximity = search.mcp, 1.0
    z = np.clip(start, mcp.lower, mcp.upper)
    for _ in range(_ESCAPES):
        stuck, _ = _Newton(search, factoriser, z).run(100, _SOLVED)
        search.finish(stuck.z)
        point = stuck
        for _ in range(_WALK):
            if search.is_over or point.merit < stuck.merit / 4:
                break
            near, found = _Newton(search, factoriser, point.z, proximity).run(
                12, point.distance / 10
            )
            point, proximity = (
                (_point(mcp, near.z), proximity / 2) if found else (point, 4 * proximity)
            )
        if search.is_over or not point.merit < stuck.merit:
            return
        z = point.z

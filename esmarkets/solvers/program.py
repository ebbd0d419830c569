"""An optimisation problem as arrays, and its solution."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from esmarkets.errors import ModelError, NoSolution, TimedOut
from esmarkets.solvers.clock import note_cut_short

DEFAULT_TIME_LIMIT = 60.0
DEFAULT_GAP = 1e-9
_FOR_EVER = 1e9  # seconds; solvers refuse infinity
# Looser than a certificate: this only catches a solver that calls nonsense optimal.
_WORST_VIOLATION = 1e-4


@dataclass(frozen=True)
class Program:
    """Minimise ½ x'Qx + c'x + offset, with `row_lower <= A x <= row_upper` and bounds on x."""

    cost: np.ndarray
    matrix: sp.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    quadratic: sp.csr_array | None = None  # symmetric
    integer: np.ndarray | None = None  # a mask over the columns
    sos1: Sequence[Sequence[int]] = ()  # sets of columns of which at most one is not zero
    offset: float = 0.0
    origin: np.ndarray | None = None  # the caller's numbers for the first columns, if reordered

    @property
    def is_quadratic(self) -> bool:
        return self.quadratic is not None and self.quadratic.count_nonzero() > 0

    @property
    def is_integer(self) -> bool:
        return self.integer is not None and bool(self.integer.any())

    def objective(self, x: np.ndarray) -> float:
        curvature = 0.0 if self.quadratic is None else 0.5 * x @ (self.quadratic @ x)
        return float(self.cost @ x + curvature + self.offset)

    def violation(self, x: np.ndarray) -> float:
        """The largest breach of a row, a bound or integrality, relative to the terms in it."""
        rows = self.matrix @ x
        row_size = 1 + abs(self.matrix) @ np.abs(x)
        breaches = [
            np.maximum(self.row_lower - rows, rows - self.row_upper) / row_size,
            np.maximum(self.lower - x, x - self.upper) / (1 + np.abs(x)),
        ]
        if self.integer is not None:
            breaches.append(np.abs(x - np.round(x))[self.integer])
        return float(np.max(np.concatenate(breaches), initial=0.0))


@dataclass(frozen=True)
class Solution:
    """A feasible point. `optimal` is false where a limit stopped the search: see `gap`."""

    x: np.ndarray
    objective: float
    bound: float  # no feasible point has a lower objective
    optimal: bool
    row_duals: np.ndarray | None = None

    @property
    def duals(self) -> np.ndarray:
        """The change in the minimum per unit of each row's right-hand side."""
        if self.row_duals is None:
            raise ValueError("a problem with integers has no duals: fix them and solve again")
        return self.row_duals

    def proved_x(self) -> np.ndarray:
        """The point, for a caller to whom only an optimum is an answer."""
        if not self.optimal:
            raise TimedOut("the search stopped before it proved an optimum; raise the time limit")
        return self.x

    @property
    def gap(self) -> float:
        return max(self.objective - self.bound, 0.0) / max(abs(self.objective), 1.0)


class Deadline:
    """One time limit shared by several solves."""

    def __init__(self, seconds: float) -> None:
        if not isinstance(seconds, int | float | np.number) or not seconds >= 0:
            raise ModelError(f"the time_limit is {seconds!r}; give seconds, at least zero")
        self._end = time.perf_counter() + min(seconds, _FOR_EVER)

    @property
    def left(self) -> float:
        return max(self._end - time.perf_counter(), 0.0)

    def cuts_short(self, search: str) -> bool:
        """Whether the time is up. Ask it only with work left, as it records the `search` as cut."""
        if self.left:
            return False
        note_cut_short(search)
        return True

    def require_time(self) -> None:
        if self.cuts_short("a solve"):
            raise TimedOut("the time limit passed; raise the time_limit")


def require_feasible(program: Program, x: np.ndarray, solver: str) -> None:
    violation = program.violation(x)
    if not violation <= _WORST_VIOLATION:
        raise NoSolution(
            f"{solver} returned a point that breaks a constraint by {violation:.2g}; "
            "drop limits and costs that stand for infinity"
        )

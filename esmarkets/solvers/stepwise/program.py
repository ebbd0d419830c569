"""A convex program whose steps have the same matrix, and are linked only to their neighbours."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True)
class Rows:
    """The rows `now @ x[t] + before @ x[t - 1]`, in periods of `length` steps that lie end to end.

    In a period's first step, `before` acts on its last step in the rows that `wrap`, and is left
    out in the others.
    """

    now: sp.csr_array
    before: sp.csr_array
    wrap: np.ndarray
    length: int

    @property
    def is_linked(self) -> np.ndarray:
        """By row: whether it reaches back to the step before."""
        return np.diff(self.before.indptr) > 0

    def reach_back(self, steps: int) -> np.ndarray:
        """By row and step: whether `before` acts."""
        return self.wrap[:, None] | (np.arange(steps) % self.length > 0)

    def neighbours(self, steps: int, offset: int) -> np.ndarray:
        """The step that lies so many after each one, round its period."""
        return np.roll(np.arange(steps).reshape(-1, self.length), -offset, axis=1).ravel()

    def times(self, x: np.ndarray) -> np.ndarray:
        """The value of each row in each step."""
        earlier = (self.before @ x)[:, self.neighbours(x.shape[1], -1)]
        return self.now @ x + self.reach_back(x.shape[1]) * earlier

    def with_more(self, now: sp.csr_array) -> Self:
        """With further rows, which lie within one step."""
        return replace(
            self,
            now=sp.vstack([self.now, now], format="csr"),
            before=sp.vstack([self.before, sp.csr_array(now.shape)], format="csr"),
            wrap=np.pad(self.wrap, (0, now.shape[0])),
        )


@dataclass(frozen=True)
class StepwiseProgram:
    """Minimise `Σ cost × x + slope × x² / 2`, within limits on x and on the rows.

    Arrays are by column or by row, and then by step.
    """

    rows: Rows
    cost: np.ndarray
    slope: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray

    @property
    def has_room(self) -> np.ndarray:
        """By row: whether it is no equation."""
        return np.asarray((self.row_lower < self.row_upper).any(axis=1))

    def with_more(self, now: sp.csr_array, lower: np.ndarray, upper: np.ndarray) -> Self:
        """With further rows, which lie within one step, and their limits."""
        return replace(
            self,
            rows=self.rows.with_more(now),
            row_lower=np.vstack([self.row_lower, lower]),
            row_upper=np.vstack([self.row_upper, upper]),
        )

    def during(self, steps: np.ndarray) -> Self:
        """Some steps, as one period. Unless nothing links them, that is another problem."""
        arrays = {name: array[:, steps] for name, array in vars(self).items() if name != "rows"}
        return type(self)(replace(self.rows, length=len(steps)), **arrays)

    def as_equations(self) -> Self:
        """The same problem, with a further column for the value of each row that has room."""
        has_room = self.has_room
        slacks = -sp.eye_array(len(has_room), format="csr")[:, np.flatnonzero(has_room)]
        none = np.zeros((slacks.shape[1], self.cost.shape[1]))
        right = np.where(has_room[:, None], 0.0, self.row_lower)
        rows = replace(
            self.rows,
            now=sp.hstack([self.rows.now, slacks], format="csr"),
            before=sp.hstack([self.rows.before, sp.csr_array(slacks.shape)], format="csr"),
        )
        return type(self)(
            rows=rows,
            cost=np.vstack([self.cost, none]),
            slope=np.vstack([self.slope, none]),
            lower=np.vstack([self.lower, self.row_lower[has_room]]),
            upper=np.vstack([self.upper, self.row_upper[has_room]]),
            row_lower=right,
            row_upper=right,
        )

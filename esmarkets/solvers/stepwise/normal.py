"""The normal equations `A D A' y = r` of a stepwise program, for any diagonal D.

All steps have one pattern. So the rows that lie within a step are eliminated one after another,
each in all steps at once. That leaves the rows that link steps, such as the balances of storage.
They form a narrow band, which LAPACK factorises.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cho_solve_banded, cholesky_banded

from esmarkets.errors import NoSolution
from esmarkets.solvers.stepwise.program import Rows

Solver = Callable[[np.ndarray], np.ndarray]
_ROUNDING = 1e-14  # share of a diagonal entry that is added, so that no pivot cancels to zero
_DENSE = 0.05  # share of entries, from which a dense product is quicker
# Beyond these, a general sparse solver is quicker, or needs less memory.
_MOST_ROWS, _MOST_ENTRIES = 3_000, 80_000_000


class Unsuited(NoSolution):
    """The steps have too many rows for this method."""


class NormalEquations:
    """Vectors are by row or by column, and then by step.

    A step's columns appear in three kinds of *slots*, in this order: the rows within that step,
    its linking rows, and the linking rows of the next step.
    """

    def __init__(self, rows: Rows, steps: int) -> None:
        if rows.now.shape[0] > _MOST_ROWS:
            raise Unsuited("too many rows in a step")
        linked, within = np.flatnonzero(rows.is_linked), np.flatnonzero(~rows.is_linked)
        # Rows that meet few others go first, which keeps the fill low.
        within = within[np.argsort(_overlaps(rows.now)[within].sum(axis=1), kind="stable")]
        self._order, self._count = np.append(within, linked), len(within)
        self._back = np.argsort(self._order)
        slots = sp.vstack([rows.now[self._order], rows.before[linked]], format="csr")
        self._slots = _quickest(slots)

        self._previous, self._next = rows.neighbours(steps, -1), rows.neighbours(steps, 1)
        self._carries = rows.reach_back(steps)[linked]

        pattern = _overlaps(slots)
        self._below = _filled(pattern, self._count)
        second, first = np.nonzero(np.triu(pattern))  # column by column, each from its diagonal
        if (len(first) + 3 * len(linked) ** 2) * steps > _MOST_ENTRIES:
            raise Unsuited("too many entries in a step")
        place = np.zeros(pattern.shape, dtype=int)
        place[first, second] = np.arange(len(first))
        self._diagonal = place.diagonal()
        self._updates = [_updates(below, place) for below in self._below]
        self._products = _quickest(slots[first].multiply(slots[second]).tocsr())
        self._band = None
        if len(linked):
            ends = (end[second >= self._count] - self._count for end in (first, second))
            self._band = _Band(self._positions(rows), *ends)

    def times(self, x: np.ndarray) -> np.ndarray:
        """A x."""
        return self._gathered(self._slots @ x)[self._back]

    def transposed_times(self, y: np.ndarray) -> np.ndarray:
        """A' y."""
        return self._slots.T @ self._spread(y[self._order])

    def factorised(self, diagonal: np.ndarray, damping: float) -> Solver:
        """A solver for `A diag(diagonal) A' + damping`."""
        entries = self._products @ diagonal
        least = _ROUNDING * entries[self._diagonal]
        least[: len(self._order)] += damping  # once for each row
        entries[self._diagonal] += least
        pivots, columns = [], []
        for slot, (first, second, target) in enumerate(self._updates):
            start = self._diagonal[slot]
            column = entries[start + 1 : start + 1 + len(self._below[slot])]
            pivots.append(np.maximum(entries[start], least[slot]))
            columns.append(column / pivots[-1])
            entries[target] -= columns[-1][first] * column[second]
        linking = self._band and self._band.factorised(entries[self._diagonal[self._count] :])

        def solve(right: np.ndarray) -> np.ndarray:
            slots = np.vstack([right[self._order], np.zeros(self._carries.shape)])
            for slot, below in enumerate(self._below):
                slots[below] -= columns[slot] * slots[slot]
            if linking:
                y = self._gathered(slots)
                y[self._count :] = linking(y[self._count :])
                slots = self._spread(y)
            for slot in reversed(range(self._count)):
                later = np.einsum("st,st->t", columns[slot], slots[self._below[slot]])
                slots[slot] = slots[slot] / pivots[slot] - later
            return slots[self._back]

        return solve

    def _gathered(self, slots: np.ndarray) -> np.ndarray:
        """The rows, from their slots. It changes `slots`."""
        rows, ahead = slots[: len(self._order)], slots[len(self._order) :]
        rows[self._count :] += self._carries * ahead[:, self._previous]
        return rows

    def _spread(self, rows: np.ndarray) -> np.ndarray:
        return np.vstack([rows, (self._carries * rows[self._count :])[:, self._next]])

    def _positions(self, rows: Rows) -> np.ndarray:
        """The place in the band of each linking slot, or -1 where a row does not reach back."""
        count, steps = self._carries.shape
        period, step = np.divmod(np.arange(steps), rows.length)
        if rows.wrap.any():  # first, last, second, last but one: the ends of a cycle stay close
            step = np.minimum(2 * step, 2 * (rows.length - step) - 1)
        own = count * (period * rows.length + step) + np.arange(count)[:, None]
        return np.vstack([own, np.where(self._carries, own, -1)[:, self._next]])


class _Band:
    """The linking rows of all steps, as one symmetric band matrix."""

    def __init__(self, positions: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
        """`first` and `second` are the two slots of each entry that a step adds."""
        self._own = positions[: len(positions) // 2]
        one, other = positions[first], positions[second]
        column, offset = np.minimum(one, other), np.abs(one - other)
        self._shape = (self._own.size, 1 + offset[column >= 0].max())
        self._cells = np.where(column >= 0, 1 + column * self._shape[1] + offset, 0).ravel()

    def factorised(self, entries: np.ndarray) -> Solver:
        size = 1 + int(np.prod(self._shape))  # the first cell takes what belongs nowhere
        band = np.bincount(self._cells, entries.ravel(), size)[1:].reshape(self._shape).T
        try:
            factor = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            raise NoSolution("rounding has made the linking rows singular") from None

        def solve(right: np.ndarray) -> np.ndarray:
            ordered = np.empty(right.size)
            ordered[self._own] = right
            return cho_solve_banded((factor, True), ordered, check_finite=False)[self._own]

        return solve


def _overlaps(rows: sp.csr_array) -> np.ndarray:
    """Which rows share a column. Each counts as sharing one with itself."""
    used = (rows != 0).astype(float)
    return ((used @ used.T).toarray() > 0) | np.eye(rows.shape[0], dtype=bool)


def _filled(pattern: np.ndarray, count: int) -> list[np.ndarray]:
    """For each of the first slots, the later ones that it changes. The pattern gets the fill."""
    belows = []
    for slot in range(count):
        belows.append(slot + 1 + np.flatnonzero(pattern[slot, slot + 1 :]))
        pattern[np.ix_(belows[-1], belows[-1])] = True
    return belows


def _updates(below: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of a pivot's entries, and the entry that the product of each pair changes."""
    first, second = np.tril_indices(len(below))
    return first, second, place[below[first], below[second]]


def _quickest(matrix: sp.csr_array) -> sp.csr_array | np.ndarray:
    return matrix.toarray() if matrix.nnz > _DENSE * np.prod(matrix.shape) else matrix

"""The solutions of a linear problem that adjoin a known one: a polyhedron of changes to it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from esmarkets.equilibrium.deriving.mcp import Mcp, entry_rows, rescaled
from esmarkets.equilibrium.deriving.structure import symmetric_part
from esmarkets.equilibrium.deriving.units import Units
from esmarkets.equilibrium.solving.convex import optimality_conditions
from esmarkets.equilibrium.solving.factorise import Factoriser
from esmarkets.equilibrium.solving.methods import find_solution
from esmarkets.solvers.program import Deadline, Program

_ZERO = 1e-7  # relative to a pair's own size
_DENSE = 60  # entries in a row


@dataclass(frozen=True)
class Face:
    """Changes d of some columns, within bounds, with `least <= matrix @ d <= most`.

    Every row has a limit of zero on both sides, or one limit alone. Zero is always a point of it.
    """

    columns: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: sp.csr_array
    least: np.ndarray
    most: np.ndarray

    @classmethod
    def around(
        cls,
        mcp: Mcp,
        z: np.ndarray,
        allowed: np.ndarray,
        weights: np.ndarray | None = None,
        ignored_rows: np.ndarray | None = None,
    ) -> Self:
        """The `allowed` columns may move. A monotone game's `weights` give all solutions.

        The caller stands in for the conditions that `ignored_rows` marks.
        """
        f, (variable, row) = mcp.function(z), mcp.scales(z)
        below, above = (z - mcp.lower) / variable, (mcp.upper - z) / variable
        room = np.minimum(below, above)
        pressed = np.abs(f) / row > np.maximum(_ZERO, room)
        inside = ~pressed & (room > _ZERO)
        moves = allowed & ~pressed
        matrix = mcp.jacobian(z)
        if weights is not None:  # they differ only in directions without curvature
            matrix = sp.vstack([matrix, symmetric_part(mcp, weights)], format="csr")
        counts = np.ones(matrix.shape[0], dtype=bool)
        if ignored_rows is not None:  # and for those of fixed columns, which need not hold
            counts[: len(z)] = ~ignored_rows & (mcp.lower < mcp.upper)
        matrix, rows = _in_columns(matrix, moves, counts)
        own = rows[rows < len(z)]
        held = (inside if weights is not None else inside | moves)[own]
        f, at_lower = f[own], np.where(pressed[own], f[own] > 0, below[own] < above[own])
        least, most = np.zeros((2, len(rows)))
        least[: len(own)] = np.where(held, 0.0, np.where(at_lower, np.minimum(-f, 0), -np.inf))
        most[: len(own)] = np.where(held, 0.0, np.where(at_lower, np.inf, np.maximum(-f, 0)))
        columns = np.flatnonzero(moves)
        lower, upper = mcp.lower[columns] - z[columns], mcp.upper[columns] - z[columns]
        return cls(columns, lower, upper, matrix, least, most)

    def keeping(self, kept: np.ndarray) -> Self:
        """With the other columns unchanged, and without the rows that this leaves empty."""
        if kept.all():
            return self
        matrix, rows = _in_columns(self.matrix, kept)
        return type(self)(
            *(self.columns[kept], self.lower[kept], self.upper[kept]),
            *(matrix, self.least[rows], self.most[rows]),
        )

    def within(self, matrix: sp.csr_array, least: np.ndarray, most: np.ndarray) -> Self:
        """With further rows over its columns."""
        matrix = sp.csr_array(matrix, copy=True)
        matrix.eliminate_zeros()
        rows = np.flatnonzero(np.diff(matrix.indptr))
        return replace(
            self,
            matrix=sp.vstack([self.matrix, matrix[rows]], format="csr"),
            least=np.append(self.least, least[rows]),
            most=np.append(self.most, most[rows]),
        )

    def in_units(self, unit: np.ndarray) -> Self:
        """The same face, with the change of each column counted in its `unit`."""
        matrix = rescaled(self.matrix, np.ones(self.matrix.shape[0]), unit)
        return replace(self, lower=self.lower / unit, upper=self.upper / unit, matrix=matrix)

    def pruned(self, wanted: np.ndarray, thorough: bool = True) -> Self:
        """Without the columns that equations fix, or that have no bearing on those wanted.

        To find all that are fixed takes a factorisation, which is left out unless `thorough`.
        """
        face = self
        for fixed in (_fixed_by_pattern, _fixed_by_values) if thorough else (_fixed_by_pattern,):
            if wanted[face.columns].any():
                face = face.keeping(~fixed(face.matrix[np.flatnonzero(face.least == face.most)]))
            if not wanted[face.columns].any():
                return face.keeping(wanted[face.columns])
            groups = _linked(face.matrix)
            face = face.keeping(np.isin(groups, groups[wanted[face.columns]]))
        return face

    def moved(self, change: np.ndarray) -> Self:
        """The same face, seen from another of its points."""
        rows, equal = self.matrix @ change, self.least == self.most
        return replace(
            self,
            lower=np.minimum(self.lower - change, 0),
            upper=np.maximum(self.upper - change, 0),
            least=np.where(equal, 0.0, np.minimum(self.least - rows, 0)),
            most=np.where(equal, 0.0, np.maximum(self.most - rows, 0)),
        )

    def balanced(self, weights: np.ndarray) -> np.ndarray:
        """Weights that choose the same point, but are at most 1 in each independent part."""
        return weights / self.largest(weights)

    def largest(self, weights: np.ndarray) -> np.ndarray:
        """For each column, the largest weight in its independent part, or 1 if all are zero."""
        groups = _linked(self.matrix)
        largest = np.zeros(len(groups))
        np.maximum.at(largest, groups, weights)
        return np.where(largest > 0, largest, 1.0)[groups]

    def best(self, slope: np.ndarray, curvature: np.ndarray, deadline: Deadline) -> np.ndarray:
        """The change with the least `slope @ d + curvature @ d² / 2`."""
        limits = self.matrix, self.least, self.most, self.lower, self.upper
        conditions = optimality_conditions(
            Program(slope, *limits, sp.diags_array(curvature).tocsr())
        )
        # It is in natural units already, and its limits near zero are rounding, not sizes.
        conditions = replace(conditions, inherited=Units(*np.ones((2, len(conditions)))))
        smaller, kept, change = conditions.reduced()
        change[kept] = find_solution(smaller, "auto", deadline, True).z
        return change[: len(slope)]


def _in_columns(
    matrix: sp.csr_array, kept: np.ndarray, counts: np.ndarray | None = None
) -> tuple[sp.csr_array, np.ndarray]:
    """The marked columns, in the rows that hold one and count, and the numbers of those rows.

    For a small matrix this is several times as quick as slicing, and a large one is not copied.
    """
    entries = np.flatnonzero(kept[matrix.indices])
    row = np.searchsorted(matrix.indptr, entries, side="right") - 1
    if counts is not None:
        entries, row = entries[counts[row]], row[counts[row]]
    starts = np.flatnonzero(np.diff(row, prepend=-1))
    place = np.cumsum(kept, dtype=matrix.indices.dtype) - 1
    indptr = np.append(starts, len(entries)).astype(matrix.indptr.dtype)
    arrays = matrix.data[entries], place[matrix.indices[entries]], indptr
    return sp.csr_array(arrays, (len(starts), np.count_nonzero(kept))), row[starts]


def _linked(matrix: sp.csr_array) -> np.ndarray:
    """A number for each column, shared by those that rows connect."""
    size = matrix.shape[1]
    first = matrix.indices[matrix.indptr[entry_rows(matrix)]]
    links = sp.csr_array((np.ones(matrix.nnz), (first, matrix.indices)), shape=(size, size))
    return connected_components(links, directed=False)[1]


def _fixed_by_pattern(equations: sp.csr_array) -> np.ndarray:
    """An equation with one unknown fixes it, and all that equations with two link to it."""
    fixed = np.zeros(equations.shape[1], dtype=bool)
    while True:
        open_ = np.flatnonzero(~fixed)
        left, _ = _in_columns(equations, ~fixed)
        count = np.diff(left.indptr)
        if not (count == 1).any():
            return fixed
        alone = left.indices[left.indptr[:-1][count == 1]]
        if (count == 2).any():
            groups = _linked(left[np.flatnonzero(count == 2)])
            alone = np.isin(groups, groups[alone])
        fixed[open_[alone]] = True


def _fixed_by_values(equations: sp.csr_array) -> np.ndarray:
    """Those in which a random vector vanishes when it is projected on the null space."""
    size, count = equations.shape[1], np.diff(equations.indptr)
    rows = equations[np.flatnonzero(count <= _DENSE)]  # fewer equations fix no more
    if not rows.shape[0]:
        return np.zeros(size, dtype=bool)
    rows = rescaled(rows, 1 / abs(rows).sum(axis=1))
    normal, damping = (rows.T @ rows).tocsr(), 1e-11
    solve = Factoriser(normal).factorised(normal, np.full(size, damping))
    vector = np.random.default_rng(0).uniform(1, 2, size)
    for _ in range(4):
        vector = vector - solve(rows.T @ (rows @ vector))
    return np.abs(vector) < 1e-9

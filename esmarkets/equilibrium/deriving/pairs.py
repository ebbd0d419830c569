"""Complementarity as a linear program plus pairs, of which one side must be zero."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import Mcp, activity, rescaled
from esmarkets.solvers.program import Program


@dataclass(frozen=True)
class Pairs:
    """Either x[column] is at `bound`, or x[partner], which is at least zero, is zero."""

    column: np.ndarray
    bound: np.ndarray
    sign: np.ndarray  # 1 for a lower bound, -1 for an upper one
    partner: np.ndarray
    unit: np.ndarray  # the partner counts F in this unit

    def __len__(self) -> int:
        return len(self.column)

    def __getitem__(self, picked: np.ndarray) -> "Pairs":
        return Pairs(*(field[picked] for field in vars(self).values()))

    def slack(self, x: np.ndarray) -> np.ndarray:
        return self.sign * (x[self.column] - self.bound)

    def fixed(self, program: Program, at_bound: np.ndarray, inactive: np.ndarray) -> Program:
        """The program with some variables put at their bounds, and some partners at zero."""
        lower, upper = program.lower.copy(), program.upper.copy()
        low, high = at_bound & (self.sign > 0), at_bound & (self.sign < 0)
        np.minimum.at(upper, self.column[low], self.bound[low])
        np.maximum.at(lower, self.column[high], self.bound[high])
        upper[self.partner[inactive]] = 0
        return replace(program, lower=lower, upper=upper)


def relaxation(mcp: Mcp) -> tuple[Program, Pairs]:
    """All of the problem but complementarity, with each row scaled to a largest entry of 1.

    The columns are z, then the pairs' partners: the positive and negative parts of F.
    A variable whose F is empty, such as a leader's, gets no pair.
    """
    size = len(mcp)
    largest = mcp.magnitudes.max(axis=1).toarray() if size else np.zeros(0)
    unit = np.where(largest > 0, largest, np.abs(mcp.constant))
    conditioned = np.flatnonzero((unit > 0) & (mcp.lower < mcp.upper))
    unit[unit == 0] = 1
    sides = [conditioned[np.isfinite(bound[conditioned])] for bound in (mcp.lower, mcp.upper)]
    column, sign = np.concatenate(sides), np.repeat([1.0, -1.0], [len(side) for side in sides])
    count = len(column)
    bound = np.where(sign > 0, mcp.lower[column], mcp.upper[column])
    matrix, constant = rescaled(mcp.matrix, 1 / unit), mcp.constant / unit
    pairs = Pairs(column, bound, sign, size + np.arange(count), unit[column])
    parts = sp.csr_array((-sign, (column, np.arange(count))), shape=(size, count))
    program = Program(
        *(np.zeros(size + count), sp.hstack([matrix, parts], format="csr")[conditioned]),
        *(-constant[conditioned], -constant[conditioned]),
        np.concatenate([mcp.lower, np.zeros(count)]),
        np.concatenate([mcp.upper, largest_partners(mcp, pairs, mcp.lower, mcp.upper)]),
    )
    return program, pairs


def largest_partners(mcp: Mcp, pairs: Pairs, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The most that each partner can be at a solution whose z is within the bounds."""
    least, most = ((end + mcp.constant)[pairs.column] for end in activity(mcp.matrix, lower, upper))
    return np.maximum(np.where(pairs.sign > 0, most, -least), 0) / pairs.unit


def lifted(mcp: Mcp, pairs: Pairs, z: np.ndarray) -> np.ndarray:
    """A point z with its partners, in the columns of the relaxation."""
    partners = pairs.sign * mcp.function(z)[pairs.column] / pairs.unit
    return np.concatenate([z, np.maximum(partners, 0)])


def extended(
    program: Program,
    rows: sp.sparray,
    row_bounds: tuple[np.ndarray, np.ndarray],
    column_bounds: tuple[float, float] = (0.0, np.inf),
    integer: bool = False,
) -> Program:
    """The program with more rows. Where they are wider than it, it gains columns at no cost."""
    old, size = len(program.cost), rows.shape[1]
    matrix, quadratic = program.matrix.copy(), program.quadratic
    matrix.resize((matrix.shape[0], size))
    if quadratic is not None:
        quadratic = quadratic.copy()
        quadratic.resize((size, size))
    whole = np.zeros(old, dtype=bool) if program.integer is None else program.integer
    return replace(
        program,
        cost=np.pad(program.cost, (0, size - old)),
        matrix=sp.vstack([matrix, rows], format="csr"),
        row_lower=np.concatenate([program.row_lower, row_bounds[0]]),
        row_upper=np.concatenate([program.row_upper, row_bounds[1]]),
        lower=np.pad(program.lower, (0, size - old), constant_values=column_bounds[0]),
        upper=np.pad(program.upper, (0, size - old), constant_values=column_bounds[1]),
        quadratic=quadratic,
        integer=np.pad(whole, (0, size - old), constant_values=integer),
    )

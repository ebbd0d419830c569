"""Pairs as binaries with big-M rows (Fortuny-Amat and McCarl), and the bounds that they need."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import entry_ranges, entry_rows
from esmarkets.equilibrium.deriving.pairs import Pairs, extended
from esmarkets.solvers.program import Program

_ROUNDS = 8
_USEFUL = 1e9  # a larger bound would drown in the solver's tolerances


def propagated(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on every column that the rows imply. They hold at every feasible point."""
    matrix, lower, upper = program.matrix.copy(), program.lower.copy(), program.upper.copy()
    matrix.eliminate_zeros()
    rows, rising = entry_rows(matrix), matrix.data > 0

    def rest(ends: np.ndarray, infinity: float) -> np.ndarray:
        """For each entry, the sum of the others in its row."""
        open_ended = np.isinf(ends)
        finite = np.where(open_ended, 0, ends)
        others_open = np.bincount(rows, open_ended)[rows] > open_ended
        return np.where(others_open, infinity, np.bincount(rows, finite)[rows] - finite)

    for _ in range(_ROUNDS):
        least, most = entry_ranges(matrix, lower, upper)
        top = (program.row_upper[rows] - rest(least, -np.inf)) / matrix.data
        bottom = (program.row_lower[rows] - rest(most, np.inf)) / matrix.data
        high, low = np.where(rising, top, bottom), np.where(rising, bottom, top)
        np.minimum.at(upper, matrix.indices, np.where(np.abs(high) < _USEFUL, high, np.inf))
        np.maximum.at(lower, matrix.indices, np.where(np.abs(low) < _USEFUL, low, -np.inf))
        # A little room, so that rounding never cuts off a solution.
        lower = np.maximum(program.lower, lower - 1e-9 * (1 + np.abs(lower)))
        upper = np.minimum(program.upper, upper + 1e-9 * (1 + np.abs(upper)))
    return lower, upper


def reaches(pairs: Pairs, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The most that each pair's slack (row 0) and partner (row 1) can be: their M."""
    far_end = np.where(pairs.sign > 0, upper[pairs.column], lower[pairs.column])
    return np.maximum([pairs.sign * (far_end - pairs.bound), upper[pairs.partner]], 0)


def with_binaries(program: Program, pairs: Pairs, big_m: np.ndarray) -> Program:
    """Add a last column for each pair: 1 puts the variable at its bound, 0 zeroes the partner."""
    size, count = len(program.cost), len(pairs)
    each, (slack_m, partner_m) = np.arange(count), big_m
    rows = sp.csr_array(
        (
            np.concatenate([pairs.sign, slack_m, np.ones(count), -partner_m]),
            (
                np.concatenate([each, each, count + each, count + each]),
                np.concatenate([pairs.column, size + each, pairs.partner, size + each]),
            ),
        ),
        shape=(2 * count, size + count),
    )
    limits = np.concatenate([slack_m + pairs.sign * pairs.bound, np.zeros(count)])
    return extended(program, rows, (np.full(2 * count, -np.inf), limits), (0, 1), integer=True)


def with_sos1(program: Program, pairs: Pairs) -> Program:
    """The same pairs without any M, for SCIP: a last column holds each slack."""
    size, count = len(program.cost), len(pairs)
    each = np.arange(count)
    entries = (
        np.append(pairs.sign, -np.ones(count)),
        (np.tile(each, 2), np.append(pairs.column, size + each)),
    )
    limits = pairs.sign * pairs.bound
    slacked = extended(program, sp.csr_array(entries, (count, size + count)), (limits, limits))
    return replace(slacked, sos1=np.column_stack([size + each, pairs.partner]).tolist())

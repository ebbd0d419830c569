"""The parts of a program that no row links."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from esmarkets.solvers.program import Program


def linked_sets(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """A label for each row and each column, shared by those that entries connect."""
    row_count, size = matrix.shape[0], sum(matrix.shape)
    rows = np.repeat(np.arange(row_count), np.diff(matrix.indptr))
    graph = sp.csr_array((np.ones(matrix.nnz), (rows, row_count + matrix.indices)), (size, size))
    _, labels = connected_components(graph, directed=False)
    return labels[:row_count], labels[row_count:]


def restricted(program: Program, kept: np.ndarray, x: np.ndarray) -> Program:
    """The program in the marked columns, with the others at their values in `x`.

    Rows without a kept column are left out, and so are the others' costs. No quadratic term may
    join a kept column to another.
    """
    columns = np.flatnonzero(kept)
    matrix = program.matrix[:, columns]
    rows = np.flatnonzero(np.diff(matrix.indptr))
    known = (program.matrix @ np.where(kept, 0.0, x))[rows]
    return replace(
        program,
        cost=program.cost[columns],
        matrix=matrix[rows],
        row_lower=program.row_lower[rows] - known,
        row_upper=program.row_upper[rows] - known,
        lower=program.lower[columns],
        upper=program.upper[columns],
        quadratic=None if program.quadratic is None else program.quadratic[columns][:, columns],
        integer=None if program.integer is None else program.integer[columns],
        offset=0.0,
    )

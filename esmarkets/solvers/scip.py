"""SOS1 sets, and quadratic objectives with integers, on SCIP (the `scip` extra)."""

from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from esmarkets.errors import Infeasible, ModelError, NoSolution, Unbounded
from esmarkets.solvers.clock import note_cut_short, timed_out
from esmarkets.solvers.log import chatter_wanted
from esmarkets.solvers.program import (
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    Program,
    Solution,
    require_feasible,
)

INSTALL = "install the scip extra (pip install pyscipopt)"
_LARGEST_BLOCK = 500  # variables, up to which eigenvectors are cheap


def available() -> bool:
    return find_spec("pyscipopt") is not None


def solve_global(
    program: Program, *, time_limit: float = DEFAULT_TIME_LIMIT, gap: float = DEFAULT_GAP
) -> Solution:
    if not available():
        raise ModelError(f"SOS1 sets and mixed-integer quadratic programs need SCIP: {INSTALL}")
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput(not chatter_wanted())
    model.setParams({"limits/time": float(np.clip(time_limit, 0, 1e9)), "limits/gap": gap})
    model.setParam("misc/catchctrlc", False)  # or Ctrl-C would pass for a time-out
    integer = np.zeros(len(program.cost), bool) if program.integer is None else program.integer
    x = [
        model.addVar(lb=_finite(low), ub=_finite(high), vtype="I" if whole else "C")
        for low, high, whole in zip(program.lower, program.upper, integer, strict=True)
    ]
    matrix = sp.csr_array(program.matrix)
    for row, (low, high) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.indices[span], matrix.data[span], strict=True)
        total = quicksum(float(value) * x[column] for column, value in terms)
        if np.isfinite(low) or np.isfinite(high):
            model.addCons(max(float(low), -1e20) <= (total <= min(float(high), 1e20)))
    for columns in program.sos1:
        model.addConsSOS1([x[column] for column in columns])
    objective = quicksum(float(c) * x[j] for j, c in enumerate(program.cost) if c) + program.offset
    if program.is_quadratic:
        # SCIP's objective is linear, so the curvature goes into a row.
        curvature = model.addVar(lb=None)
        model.addCons(quicksum(_terms(model, x, program)) <= 2 * curvature)
        objective += curvature
    model.setObjective(objective)
    try:
        model.optimizeNogil()
    except Exception as error:  # it raises nothing more specific
        raise NoSolution(f"{error}; state the problem in units nearer to 1") from None

    status = model.getStatus()
    if status in ("unbounded", "infeasible", "inforunbd") or not model.getNSols():
        raise _failure(status, time_limit)
    values = np.array([model.getVal(variable) for variable in x])
    require_feasible(program, values, "SCIP")
    if status == "timelimit":
        note_cut_short("a global search")
    optimal = status in ("optimal", "gaplimit")
    return Solution(values, program.objective(values), model.getDualbound(), optimal)


def _terms(model: Any, x: list[Any], program: Program) -> Iterator[Any]:
    """Those of x'Qx. A block of low rank, such as price × total, becomes a few squares.

    The search then branches on these, in place of all the block's variables.
    """
    from pyscipopt import quicksum

    quadratic = sp.csr_array(program.quadratic)
    groups = connected_components(quadratic, directed=False)[1]
    for group in np.unique(groups[quadratic.indices]):
        columns = np.flatnonzero(groups == group)
        block, squares = quadratic[columns][:, columns], []
        if 2 < len(columns) <= _LARGEST_BLOCK:
            squares = _squares(block.toarray(), np.isinf(program.upper - program.lower)[columns])
        if not 0 < len(squares) < len(columns):
            for i, j, value in zip(*sp.find(block), strict=True):
                yield float(value) * x[columns[i]] * x[columns[j]]
            continue
        for size, axis in squares:
            along, parts = model.addVar(lb=None), zip(axis.tolist(), columns, strict=True)
            model.addCons(along == quicksum(weight * x[j] for weight, j in parts if weight))
            yield size * along * along


def _squares(block: np.ndarray, unbounded: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Sizes and axes. Unbounded variables may stand only in the convex ones, or there are none."""
    squares, rest, least = [], block.copy(), 1e-12 * np.abs(block).max()
    for j in np.flatnonzero(unbounded):
        if rest[j, j] > least:  # complete the square
            squares.append((float(rest[j, j]), rest[j] / rest[j, j]))
            rest -= np.outer(rest[j], squares[-1][1])
    if np.abs(rest[unbounded]).max(initial=0.0) > least:
        return []
    sizes, axes = np.linalg.eigh(rest)
    return squares + [
        (float(s), a * ~unbounded) for s, a in zip(sizes, axes.T, strict=True) if abs(s) > least
    ]


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


def _failure(status: str, time_limit: float) -> NoSolution:
    if status == "infeasible":
        return Infeasible("the constraints cannot all hold")
    if status == "unbounded":
        return Unbounded("the objective is unbounded: a variable lacks a limit")
    if status == "timelimit":
        return timed_out(time_limit)
    return NoSolution(f"SCIP stopped: {status.replace('inforunbd', 'infeasible or unbounded')}")

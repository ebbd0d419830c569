"""Convex quadratic programs on Clarabel, whose prices are exact where HiGHS regularises them."""

from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from esmarkets.errors import Infeasible, NoSolution, Unbounded
from esmarkets.solvers.clock import timed_out
from esmarkets.solvers.log import chatter_wanted
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Program, Solution, require_feasible


def solve_convex(
    program: Program, *, time_limit: float = DEFAULT_TIME_LIMIT, **options: Any
) -> Solution:
    """Solve by an interior-point method. The caller vouches that the program is convex."""
    rows, columns = program.matrix.shape
    stacked = sp.vstack([program.matrix, sp.eye_array(columns, format="csr")], format="csr")
    lower = np.concatenate([program.row_lower, program.lower])
    upper = np.concatenate([program.row_upper, program.upper])
    fixed = lower == upper
    equal = np.flatnonzero(fixed)
    above = np.flatnonzero(~fixed & np.isfinite(upper))
    below = np.flatnonzero(~fixed & np.isfinite(lower))
    picked = np.concatenate([equal, above, below])
    sign = np.repeat([1.0, -1.0], [len(equal) + len(above), len(below)])
    cone_rows = stacked[picked]
    cone_rows.data = cone_rows.data * np.repeat(sign, np.diff(cone_rows.indptr))

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = chatter_wanted(), 1
    settings.time_limit, settings.direct_solve_method = max(time_limit, 0.0), "qdldl"
    for name, value in options.items():
        setattr(settings, name, value)
    quadratic = sp.csc_array((columns, columns)) if program.quadratic is None else program.quadratic
    answer = clarabel.DefaultSolver(
        _as_lists(sp.triu(quadratic, format="csc")),
        program.cost.tolist(),
        _as_lists(cone_rows.tocsc()),
        np.concatenate([upper[equal], upper[above], -lower[below]]).tolist(),
        [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(above) + len(below))],
        settings,
    ).solve()

    status = str(answer.status)
    if status not in ("Solved", "AlmostSolved"):
        raise _failure(status, time_limit)
    x = np.array(answer.x)
    require_feasible(program, x, "Clarabel")
    duals = np.bincount(picked, -sign * np.array(answer.z), minlength=rows + columns)[:rows]
    bound = answer.obj_val_dual + program.offset
    return Solution(x, program.objective(x), bound, status == "Solved", duals)


def _as_lists(matrix: sp.csc_array) -> SimpleNamespace:
    """Clarabel copies its input item by item, which is several times quicker from lists."""
    matrix.sum_duplicates()
    parts = {name: getattr(matrix, name).tolist() for name in ("data", "indices", "indptr")}
    return SimpleNamespace(**parts, shape=matrix.shape, has_canonical_format=True)


def _failure(status: str, time_limit: float) -> NoSolution:
    if status == "PrimalInfeasible":
        return Infeasible("the constraints cannot all hold")
    if status == "DualInfeasible":
        return Unbounded("the objective is unbounded: a variable lacks a limit")
    if status == "MaxTime":
        return timed_out(time_limit)
    return NoSolution(f"Clarabel stopped: {status}")

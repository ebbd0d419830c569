"""Mixed-integer programs with convex squares, on HiGHS alone.

Tangents stand in for each square. They lie below it, so a bound on the linear program holds for
the true one. Tangents are added until the true cost of a solution is near enough to that bound.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from esmarkets.errors import NoSolution, TimedOut
from esmarkets.solvers import piqp
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program, Solution
from esmarkets.solvers.separable import linked_sets, restricted

Rounding = Callable[[Highs], np.ndarray]  # makes a whole solution from the linear relaxation
_SPACINGS = np.array([0, 1, -1, 2, -2, 4, -4, 9, -9, 25, -25])
_FOR_TANGENTS = 0.3  # the share of the gap that their error may take
_MOST_ROUNDS, _MOST_SEARCHES = 30, 200
_WHOLE, _FEASIBLE = 1e-6, 1e-7
_SEARCH = "a mixed-integer search"


def costs_of(program: Program, x: np.ndarray) -> np.ndarray:
    """Each column's term of the objective. The quadratic part must be diagonal."""
    return (program.cost + _curvature(program) * x / 2) * x


def solve_mixed(
    program: Program, gap: float, deadline: Deadline, rounding: Rounding | None = None
) -> Solution:
    """The best solution found, with a bound. Its quadratic part must be diagonal.

    Args:
        program: Parts of it that no row links are searched one by one.
        gap: The share of the cost by which the solution may miss the optimum. The cost is that of
            the relaxation, with every term counted as positive.
        deadline: If it passes, the solution is not `optimal`, or `TimedOut` is raised.
        rounding: A quick first try.
    """
    assert program.integer is not None
    size, relaxed = len(program.cost), replace(program, integer=None)
    points = _first_points(relaxed, gap, deadline)
    linear = Highs(_with_tangents(relaxed, points))
    root = linear.solve(time_limit=deadline.left).x
    bounds = linear.program.cost[:size] * root[:size]
    bounds[_curvature(program) > 0] += root[size:]
    allowed = gap * np.abs(costs_of(program, root[:size]))

    x = root[:size].copy()
    is_open = program.integer & (np.abs(x - x.round()) > _WHOLE)
    if rounding and is_open.any():
        with suppress(TimedOut):
            x, is_open = rounding(linear)[:size], np.zeros(size, dtype=bool)
    if not is_open.any() and costs_of(program, x).sum() - bounds.sum() <= allowed.sum():
        return Solution(x, program.objective(x), bounds.sum() + program.offset, True)

    part = np.unique(linked_sets(program.matrix)[1], return_inverse=True)[1]
    excess = np.bincount(part, costs_of(program, x) - bounds - allowed)
    searched = np.flatnonzero((excess > 0) | (np.bincount(part, is_open) > 0))
    batches = np.array_split(searched, min(len(searched), _MOST_SEARCHES))
    bound, is_optimal = bounds[~np.isin(part, searched)].sum() + program.offset, True
    for done, batch in enumerate(batches):
        own = np.isin(part, batch)
        # A part may take about twice its even share of the time that is left.
        share = Deadline(2 * deadline.left / (len(batches) - done + 1))
        start = None if is_open[own].any() else x[own]
        found = _searched(
            restricted(program, own, x), points[:, own], allowed[own].sum(), share, start
        )
        x[own] = found.x
        bound += max(found.bound, bounds[own].sum())
        is_optimal &= found.optimal
    return Solution(x, program.objective(x), bound, is_optimal)


def _searched(
    program: Program,
    points: np.ndarray,
    allowed: float,
    deadline: Deadline,
    best: np.ndarray | None,
) -> Solution:
    """Branch and bound, until a solution costs at most `allowed` more than the bound."""
    size, curvature, bound = len(program.cost), _curvature(program), -np.inf
    squared = curvature > 0
    for _ in range(_MOST_ROUNDS):
        solver = Highs(_with_tangents(program, points))
        solver.set_options(mip_abs_gap=allowed * (1 - _FOR_TANGENTS * squared.any()))
        start = None if best is None else np.append(best, (curvature * best**2 / 2)[squared])
        try:
            found = solver.solve(time_limit=deadline.left, gap=0.0, start=start)
        except TimedOut:
            if best is None:
                raise
            break
        bound = max(bound, found.bound)
        tried = [found.x[:size], *_polished(program, found.x[:size], deadline)]
        best = min(tried if best is None else [best, *tried], key=program.objective)
        if program.objective(best) - bound <= allowed or (found.optimal and not squared.any()):
            return Solution(best, program.objective(best), bound, True)
        if not found.optimal or deadline.cuts_short(_SEARCH):
            break
        points = np.vstack([points, *tried])
    assert best is not None
    return Solution(best, program.objective(best), bound, False)


def _curvature(program: Program) -> np.ndarray:
    return (
        np.zeros(len(program.cost)) if program.quadratic is None else program.quadratic.diagonal()
    )


def _first_points(relaxed: Program, gap: float, deadline: Deadline) -> np.ndarray:
    """By tangent and column: where it touches. They are densest around the relaxed optimum."""
    curvature = _curvature(relaxed)
    if not (squared := curvature > 0).any():
        return np.zeros((0, len(curvature)))
    centre = np.clip(0.0, relaxed.lower, relaxed.upper)
    with suppress(NoSolution):
        centre = piqp.approach(relaxed, time_limit=deadline.left).x
    error = _FOR_TANGENTS * gap * np.abs(costs_of(relaxed, centre)).sum() / squared.sum()
    # Halfway between two tangents, the square lies curvature × spacing² / 8 above them.
    spacing = np.sqrt(8 * error / np.where(squared, curvature, np.inf))
    points = np.vstack([centre + _SPACINGS[:, None] * spacing, centre / 2, 0 * centre, 2 * centre])
    return points.clip(relaxed.lower, relaxed.upper)


def _with_tangents(program: Program, points: np.ndarray) -> Program:
    """With a column after the others for each square: at least 0, and at least each tangent."""
    curvature = _curvature(program)
    squared = np.flatnonzero(curvature > 0)
    size, count = len(program.cost), len(squared)
    at = points[:, squared].ravel()
    square, rows = np.tile(np.arange(count), len(points)), np.arange(len(at))
    slope = curvature[squared][square] * at
    entries = np.append(-slope, np.ones(len(at)))
    places = np.tile(rows, 2), np.append(squared[square], size + square)
    tangents = sp.csr_array((entries, places), (len(at), size + count))
    widened = sp.hstack([program.matrix, sp.csr_array((program.matrix.shape[0], count))])
    return Program(
        cost=np.append(program.cost, np.ones(count)),
        matrix=sp.vstack([widened, tangents], format="csr"),
        row_lower=np.append(program.row_lower, -slope * at / 2),
        row_upper=np.append(program.row_upper, np.full(len(at), np.inf)),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, np.inf)),
        integer=None if program.integer is None else np.pad(program.integer, (0, count)),
    )


def _polished(program: Program, x: np.ndarray, deadline: Deadline) -> list[np.ndarray]:
    """The best point with the same integers, if there are squares and it can be found."""
    if not program.is_quadratic:
        return []
    assert program.integer is not None
    is_free = ~program.integer & (program.lower < program.upper)
    with suppress(NoSolution):
        rest = replace(restricted(program, is_free, x), integer=None)
        polished = x.copy()
        polished[is_free] = piqp.approach(rest, time_limit=deadline.left).x
        if program.violation(polished) <= max(_FEASIBLE, program.violation(x)):
            return [polished]
    return []

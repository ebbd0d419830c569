"""Whole points of a game, from the values of some of its variables."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.feasibility import least_breach
from esmarkets.equilibrium.solving.methods import find_solution
from esmarkets.equilibrium.solving.selection import least_sum
from esmarkets.equilibrium.stating.functions import evaluated
from esmarkets.errors import NoSolution
from esmarkets.solvers.program import Deadline, Program

_NEAR = 1e-4  # natural units within which a start is at a bound, as it may be rounded


def with_helpers(kkt: Kkt, mcp: Mcp, z: np.ndarray) -> np.ndarray:
    """The point with the functions' values and derivatives that its variables imply."""
    with np.errstate(all="ignore"):
        z = evaluated(kkt.functions, z, mcp.lower)
        for function in reversed(kkt.functions):
            slopes = [
                s
                for p in kkt.players.values()
                for (name, _), s in p.slopes.items()
                if name == function.name
            ]
            if slopes:
                columns = np.concatenate(slopes)
                columns = columns[columns >= 0]
                z[columns] = 0
                z[columns] = -mcp.function(z)[columns]
    return z


def with_shares(kkt: Kkt, mcp: Mcp, z: np.ndarray) -> np.ndarray:
    """The point with the shares of price impact that fit it best."""
    shares, z = kkt.share[kkt.share >= 0], z.copy()
    if len(shares):
        z[shares] = 1
        f, (_, row) = mcp.function(z), mcp.scales(z)
        inside = (z > mcp.lower) & (z < mcp.upper) & (kkt.owner >= 0)
        slope = mcp.jacobian(z)[:, shares].multiply((inside / row)[:, None])
        fitted = 1 - (slope.T @ (f / row)) / np.maximum(slope.power(2).sum(axis=0), 1e-300)
        pushed = f[shares] / row[shares]
        z[shares] = np.where(np.abs(pushed) < 1e-9, fitted.clip(0, 1), pushed < 0)
    return z


def completed(kkt: Kkt, mcp: Mcp, known: np.ndarray, deadline: Deadline) -> np.ndarray:
    """A start from values with gaps (NaN).

    The missing variables are solved for, and are low where they are free. The missing prices and
    multipliers are then fitted, so that a start at an equilibrium is that equilibrium.
    """
    is_helper = np.zeros(len(known) + 1, dtype=bool)
    for name in (*kkt.helpers, *(function.name for function in kkt.functions)):
        is_helper[kkt.names.of(name).values] = True
    is_open = np.isnan(known) & (mcp.lower < mcp.upper)
    guess = np.where(mcp.is_dual, 0.0, mcp.units.variable)
    z = np.clip(np.where(np.isnan(known), guess, known), mcp.lower, mcp.upper)

    # A constraint on given values alone determines no multiplier, and it may even be broken.
    missing, pattern = is_open & ~is_helper[:-1] & ~mcp.is_dual, mcp.pattern()
    moving = _reached(missing, pattern, is_open & (is_helper[:-1] | mcp.is_dual))
    needed = _reached(missing | (moving & mcp.is_dual), pattern.T, is_open & is_helper[:-1])
    if needed.any():
        with suppress(NoSolution):
            z = _solved_for(needed, mcp, z, Deadline(deadline.left / 4))
    z = _with_finite_helpers(kkt, mcp, z)
    if (unknown := is_open & mcp.is_dual).any():
        with suppress(NoSolution):
            fitted = _with_fitted_duals(kkt, mcp, z, unknown, deadline.left / 4)
            return _with_finite_helpers(kkt, mcp, fitted)
    return z


def _reached(columns: np.ndarray, links: sp.sparray, through: np.ndarray) -> np.ndarray:
    """These columns, and those among `through` to which the links lead from them."""
    while (more := through & ~columns & (links @ columns > 0)).any():
        columns = columns | more
    return columns


def _solved_for(needed: np.ndarray, mcp: Mcp, z: np.ndarray, deadline: Deadline) -> np.ndarray:
    lower, upper = np.where(needed, [mcp.lower, mcp.upper], z)
    smaller, kept, solved = replace(mcp, lower=lower, upper=upper, inherited=mcp.units).reduced()
    found = find_solution(smaller, "auto", deadline, True).z
    idle = np.isfinite(smaller.lower) & ~smaller.is_dual
    solved[kept] = least_sum(smaller, found, idle / smaller.units.variable, deadline)
    return solved


def _with_finite_helpers(kkt: Kkt, mcp: Mcp, z: np.ndarray) -> np.ndarray:
    implied = with_helpers(kkt, mcp, z)
    return np.where(np.isfinite(implied), implied, z)


def _with_fitted_duals(
    kkt: Kkt, mcp: Mcp, z: np.ndarray, unknown: np.ndarray, time_limit: float
) -> np.ndarray:
    """The point with the `unknown` duals that leave the least sum of errors in the conditions.

    Given the variables, the conditions are linear in the duals and in the players' derivatives.
    """
    (scaled, unit), is_slope = mcp.unit_free(), np.zeros(len(z) + 1, dtype=bool)
    for player in kkt.players.values():
        for columns in player.slopes.values():
            is_slope[columns] = True
    point = z / unit
    with np.errstate(all="ignore"):
        f, jacobian = scaled.function(point), scaled.jacobian(point)
    at_lower, at_upper = point <= scaled.lower + _NEAR, point >= scaled.upper - _NEAR
    # A constraint with room to spare keeps its multiplier of zero.
    is_idle = (at_lower & (f > _NEAR)) | (at_upper & (f < -_NEAR))
    columns = np.flatnonzero((unknown & ~is_idle) | is_slope[:-1])
    rows = np.flatnonzero((mcp.lower < mcp.upper) & (abs(jacobian[:, columns]).sum(axis=1) > 0))
    matrix = jacobian[rows][:, columns]
    if not (len(rows) and np.isfinite(matrix.data).all() and np.isfinite(f[rows]).all()):
        return z
    change = Program(
        cost=np.zeros(len(columns)),
        matrix=matrix,
        row_lower=np.where(at_upper, -np.inf, -f)[rows],
        row_upper=np.where(at_lower, np.inf, -f)[rows],
        lower=(scaled.lower - point)[columns],
        upper=(scaled.upper - point)[columns],
    )
    may_err = np.flatnonzero(~is_slope[rows])
    signs = np.repeat([1.0, -1.0], len(may_err))
    solution = least_breach(change, np.tile(may_err, 2), signs, np.abs(signs), time_limit)
    point[columns] += solution.x[: len(columns)]
    return point * unit

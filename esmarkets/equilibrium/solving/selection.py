"""Rules that choose among equilibria, so that an answer does not depend on the solver."""

from collections.abc import Sequence

import numpy as np

from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.deriving.structure import (
    in_natural_units,
    monotone_weights,
    potential_weights,
)
from esmarkets.equilibrium.solving.face import Face
from esmarkets.equilibrium.solving.polish import LARGE, polished
from esmarkets.solvers.program import Deadline

_MOVED = 1e-6  # in natural units
_PROBE = 0.1


def nearest_zero(
    mcp: Mcp,
    z: np.ndarray,
    turns: Sequence[np.ndarray],
    deadline: Deadline,
    is_one_program: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The solution whose prices have the least weighted sum of squares, and which had a choice.

    Each turn gives a weight for every column, and is taken given the turns before it.
    `is_one_program` spares the test of that, if the caller knows that the game is one.
    """
    is_price, had_choice = np.any(np.array(turns) > 0, axis=0), np.zeros(len(z), dtype=bool)
    face, point, unit = _face(mcp, z, mcp.is_dual, is_price, is_one_program)
    if not len(face.columns):
        return z, had_choice
    # Pulled both ways along one random direction, a price that is not unique gives way.
    priced = is_price[face.columns].astype(float)
    pull = priced * np.random.default_rng(0).uniform(_PROBE, 2 * _PROBE, len(priced))
    ends = [face.best(sign * pull, priced, deadline) for sign in (1, -1)]
    had_choice[face.columns] = priced * np.abs(ends).max(axis=0) > _MOVED
    for weights in turns:
        curvature = (weights * unit**2)[face.columns]
        if (had_choice[face.columns] & (curvature > 0)).any():
            curvature = face.balanced(curvature)
            change = face.best(curvature * point[face.columns], curvature, deadline)
            point[face.columns] += change
            face = face.moved(change)
        face = face.keeping(curvature == 0)
    return settled(mcp, point * unit), had_choice


def least_sum(mcp: Mcp, z: np.ndarray, weights: np.ndarray, deadline: Deadline) -> np.ndarray:
    """The solution with the least weighted sum of quantities."""
    face, point, unit = _face(mcp, z, ~mcp.is_dual, weights > 0)
    if not len(face.columns):
        return z
    slope = face.balanced((weights * unit)[face.columns])
    point[face.columns] += face.best(slope, np.zeros(len(slope)), deadline)
    return settled(mcp, point * unit)


def _face(
    mcp: Mcp, z: np.ndarray, side: np.ndarray, wanted: np.ndarray, is_one_program: bool = False
) -> tuple[Face, np.ndarray, np.ndarray]:
    """Where the game is one convex program, prices and quantities vary apart: one side will do."""
    weights = None
    if mcp.curves is not None:  # what stands in a curve stays, so that the rest is linear
        side = side & ~np.isin(np.arange(len(z)), [mcp.curves.factor, mcp.curves.argument])
    elif not (is_one_program or _is_one_program(mcp)):
        weights = monotone_weights(mcp)
        side = side if weights is None else np.ones(len(z), dtype=bool)
    if weights is None:  # scaling the face alone is quicker
        face, unit = Face.around(mcp, z, side), mcp.units.variable
        return face.in_units(unit[face.columns]).pruned(wanted), z / unit, unit
    scaled, unit, weights = in_natural_units(mcp, weights)
    return Face.around(scaled, z / unit, side, weights).pruned(wanted), z / unit, unit


def _is_one_program(mcp: Mcp) -> bool:
    weights = potential_weights(mcp)
    return weights is not None and bool(((weights < 0) == mcp.is_dual).all())


def settled(mcp: Mcp, z: np.ndarray) -> np.ndarray:
    """A solution that has moved along a face, rid of the rounding of that move."""
    return polished(mcp, z, steps=2 * (len(mcp) < LARGE))

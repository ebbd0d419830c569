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
_NONE = 1e-10
_PROBE = 0.1


def nearest_zero(
    mcp: Mcp, z: np.ndarray, turns: Sequence[np.ndarray], deadline: Deadline
) -> tuple[np.ndarray, np.ndarray]:
    """The solution whose prices have the least weighted sum of squares, and which had a choice.

    Each turn gives a weight for every column, and is taken given the turns before it.
    """
    is_price, had_choice = np.any(np.array(turns) > 0, axis=0), np.zeros(len(z), dtype=bool)
    face, point, unit = _face(mcp, z, mcp.is_dual, is_price)
    if not len(face.columns):
        return z, had_choice
    # Pulled both ways along one random direction, a price that is not unique gives way.
    priced = is_price[face.columns].astype(float)
    pull = priced * np.random.default_rng(0).uniform(_PROBE, 2 * _PROBE, len(priced))
    ends = [face.best(sign * pull, priced, deadline) for sign in (1, -1)]
    had_choice[face.columns] = priced * np.abs(ends[0] - ends[1]) > _MOVED
    for weights in turns:
        curvature = (weights * unit**2)[face.columns]
        if (had_choice[face.columns] & (curvature > 0)).any():
            curvature = face.balanced(curvature)
            change = face.best(curvature * point[face.columns], curvature, deadline)
            point[face.columns] += change
            face = face.moved(change)
        face = face.keeping(curvature == 0)
    return _settled(mcp, point * unit), had_choice


def least_sum(mcp: Mcp, z: np.ndarray, weights: np.ndarray, deadline: Deadline) -> np.ndarray:
    """The solution with the least weighted sum of quantities."""
    face, point, unit = _face(mcp, z, ~mcp.is_dual, weights > 0)
    if not len(face.columns):
        return z
    slope = face.balanced((weights * unit)[face.columns])
    point[face.columns] += face.best(slope, np.zeros(len(slope)), deadline)
    return _settled(mcp, point * unit)


def evenest(mcp: Mcp, z: np.ndarray, turns: Sequence[np.ndarray], deadline: Deadline) -> np.ndarray:
    """The solution at these prices whose quantities have the least weighted sum of squares.

    Each turn gives a weight for every column, and is taken given the turns before it. The result
    is `z` itself if no weighted quantity has a choice.
    """
    is_weighted = np.any(np.array(turns) > 0, axis=0)
    face, point, unit = _face(mcp, z, ~mcp.is_dual, is_weighted)
    even = evenest_on(face.keeping(~mcp.is_dual[face.columns]), point, unit, turns, deadline)
    return z if even is point else _settled(mcp, even * unit)


def evenest_on(
    face: Face, point: np.ndarray, unit: np.ndarray, turns: Sequence[np.ndarray], deadline: Deadline
) -> np.ndarray:
    """As `evenest`, on a given face around a `point`, whose entries count in these units."""
    is_pruned = True
    for weights in turns:
        wanted = weights > 0
        if np.abs(point[face.columns][wanted[face.columns]]).max(initial=0.0) > _NONE:
            part = face.linked_to(wanted) if is_pruned else face.pruned(wanted)
            if len(part.columns):
                curvature = part.balanced((weights * unit**2)[part.columns])
                change = np.zeros(len(point))
                change[part.columns] = part.best(
                    curvature * point[part.columns], curvature, deadline
                )
                point = point + change
                face = face.moved(change[face.columns])
        if wanted[face.columns].any():
            face, is_pruned = face.keeping(~wanted[face.columns]), False
    return point


def _face(
    mcp: Mcp, z: np.ndarray, side: np.ndarray, wanted: np.ndarray
) -> tuple[Face, np.ndarray, np.ndarray]:
    """Where the game is one convex program, prices and quantities vary apart: one side will do."""
    weights = None
    if mcp.curves is not None:  # what stands in a curve stays, so that the rest is linear
        side = side & ~np.isin(np.arange(len(z)), [mcp.curves.factor, mcp.curves.argument])
    elif not _is_one_program(mcp) and (weights := monotone_weights(mcp)) is not None:
        side = np.ones(len(z), dtype=bool)
    scaled, unit, weights = in_natural_units(mcp, weights)
    return Face.around(scaled, z / unit, side, weights).pruned(wanted), z / unit, unit


def _is_one_program(mcp: Mcp) -> bool:
    weights = potential_weights(mcp)
    return weights is not None and bool(((weights < 0) == mcp.is_dual).all())


def _settled(mcp: Mcp, z: np.ndarray) -> np.ndarray:
    return polished(mcp, z, steps=2 * (len(mcp) < LARGE))

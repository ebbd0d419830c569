"""Newton steps that take a solver's nearly complementary point to machine precision."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from esmarkets.equilibrium.deriving.mcp import Mcp, rescaled
from esmarkets.equilibrium.solving.factorise import Factoriser

EXACT = 1e-12
# Rows, from which a step costs much, and a point that passes is left as it is.
LARGE = 20_000
# Keeps a step near the point where solutions are not unique, and the system regular.
_PROXIMITY, _PROXIMITY_WITHOUT_PIVOTS = 1e-9, 1e-7
# Steps without progress, after which the active sets are wild and slow to factorise.
_PATIENCE = 4


def polished(
    mcp: Mcp, z: np.ndarray, steps: int = 12, enough: float = EXACT, whole: Factoriser | None = None
) -> np.ndarray:
    """The best point met, never worse than the one given. `whole` lends its ordering."""
    best = z = np.clip(z, mcp.lower, mcp.upper)
    least, stalled = mcp.residual(best), 0
    for _ in range(steps):
        if least <= enough or stalled == _PATIENCE:
            break
        try:
            z = _newton_step(mcp, z, whole)
        except RuntimeError:  # singular
            break
        inside = np.clip(z, mcp.lower, mcp.upper)
        if (residual := mcp.residual(inside)) < least:
            best, least, stalled = inside, residual, 0
        elif not np.isfinite(residual) or least < 100 * EXACT:
            break
        else:
            stalled += 1
    return best


def snapped(mcp: Mcp, z: np.ndarray) -> np.ndarray:
    """The point with each variable at the bound that its condition pushes it past."""
    pushed, free = _pushed(mcp, z, *_sizes(mcp, z))
    return np.where(free, z, pushed)


def _sizes(mcp: Mcp, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    variable, row = mcp.scales(z)
    return np.maximum(variable, mcp.units.variable), np.maximum(row, mcp.units.condition)


def _pushed(
    mcp: Mcp, z: np.ndarray, variable: np.ndarray, row: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    pushed = z - variable * mcp.function(z) / row
    return np.clip(pushed, mcp.lower, mcp.upper), (pushed > mcp.lower) & (pushed < mcp.upper)


def _newton_step(mcp: Mcp, z: np.ndarray, whole: Factoriser | None) -> np.ndarray:
    """Put each variable that its condition pushes past a bound there, and solve for the rest."""
    variable, row = _sizes(mcp, z)
    pushed, is_free = _pushed(mcp, z, variable, row)
    stepped, free = np.where(is_free, z, pushed), np.flatnonzero(is_free)
    if not len(free):
        return stepped
    system = rescaled(mcp.jacobian(z)[free][:, free], 1 / row[free], variable[free])
    if len(mcp) >= LARGE:
        factoriser = Factoriser(system, whole.order_of(free) if whole else None)
        solve = factoriser.factorised(system, np.full(len(free), _PROXIMITY_WITHOUT_PIVOTS))
    else:
        shifted = system + _PROXIMITY * sp.eye_array(len(free), format="csr")
        if not np.isfinite(shifted.data).all():
            raise RuntimeError("the matrix is not finite")
        solve = splu(shifted.tocsc()).solve
    for _ in range(3):
        stepped[free] -= variable[free] * solve((mcp.function(stepped) / row)[free])
        if mcp.curves is not None:  # the bounds hold each function's domain
            stepped = np.clip(stepped, mcp.lower, mcp.upper)
    return stepped

"""Newton steps that take a solver's nearly complementary point to machine precision."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from esmarkets.equilibrium.mcp import Mcp, rescaled

EXACT = 1e-12
# Keeps a step near the point where solutions are not unique, and the system regular.
_PROXIMITY = 1e-9
# Steps without progress, after which the active sets are wild and slow to factorise.
_PATIENCE = 4


def polished(mcp: Mcp, z: np.ndarray, steps: int = 12) -> np.ndarray:
    """The best point met. It is never worse than the one given."""
    best = z = np.clip(z, mcp.lower, mcp.upper)
    least, stalled = mcp.residual(best), 0
    for _ in range(steps):
        if least <= EXACT or stalled == _PATIENCE:
            break
        try:
            z = _newton_step(mcp, z)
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


def _newton_step(mcp: Mcp, z: np.ndarray) -> np.ndarray:
    """Put each variable that its condition pushes past a bound there, and solve for the rest."""
    variable, row = mcp.scales(z)
    pushed = z - variable * mcp.function(z) / row
    free = np.flatnonzero((pushed > mcp.lower) & (pushed < mcp.upper))
    stepped = np.clip(pushed, mcp.lower, mcp.upper)
    stepped[free] = z[free]
    if len(free):
        system = rescaled(mcp.matrix[free][:, free], 1 / row[free], variable[free])
        factors = splu((system + _PROXIMITY * sp.eye_array(len(free), format="csr")).tocsc())
        for _ in range(3):
            stepped[free] -= variable[free] * factors.solve((mcp.function(stepped) / row)[free])
    return stepped

"""The best point of a search for a solution, and when to stop."""

import numpy as np

from esmarkets.certificate import TOLERANCE
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.factorise import Factoriser
from esmarkets.equilibrium.solving.polish import EXACT, LARGE, polished, snapped
from esmarkets.solvers.program import Deadline

# A margin, so that the studies' own checks pass too.
PASSES = TOLERANCE / 10
_NEAR = 1e-3


class Search:
    def __init__(self, mcp: Mcp, deadline: Deadline) -> None:
        self.mcp, self.deadline = mcp, deadline
        self.best, self.residual = np.clip(0.0, mcp.lower, mcp.upper), np.inf
        self.factoriser: Factoriser | None = None  # once a solver has needed one
        # Whether the conditions are known to be a convex program's, with its variables as ours.
        self.is_one_program = False
        self._polished_at = np.inf

    @property
    def passes(self) -> bool:
        return self.residual <= PASSES

    @property
    def is_over(self) -> bool:
        return self.passes or not self.deadline.left

    def offer(self, z: np.ndarray) -> float:
        """Keep a point if it is the best so far, and give its residual."""
        z = np.clip(z, self.mcp.lower, self.mcp.upper)
        if (residual := self.mcp.residual(z)) < self.residual:
            self.best, self.residual = z, residual
        return residual

    def finish(self, z: np.ndarray, steps: int = 12) -> None:
        """Offer a point that should be near a solution, polished as far as is worth the time."""
        if len(self.mcp) < LARGE:
            self.offer(polished(self.mcp, z, steps, EXACT))
        elif min(self.offer(snapped(self.mcp, z)), PASSES) < PASSES or self.offer(z) <= PASSES:
            return
        elif self.deadline.left:
            self.offer(polished(self.mcp, z, min(steps, 3), PASSES, self.factoriser))

    def visit(self, z: np.ndarray, distance: float) -> None:
        """Offer an iterate, and try to finish whenever its `distance` has fallen tenfold."""
        self.offer(z)
        if self.passes or distance < min(_NEAR, self._polished_at / 10):
            self._polished_at = distance
            self.finish(z, 3)

    def restart(self) -> None:
        self._polished_at = np.inf

"""A linear mixed complementarity problem, and how far a point is from solving it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True)
class Mcp:
    """Find z within bounds where F = Mz + q is >= 0 at a lower, <= 0 at an upper, else zero."""

    matrix: sp.csr_array
    constant: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_dual: np.ndarray  # prices and multipliers, whose F is a constraint

    def __len__(self) -> int:
        return len(self.constant)

    @cached_property
    def magnitudes(self) -> sp.csr_array:
        return abs(self.matrix)

    def function(self, z: np.ndarray) -> np.ndarray:
        return self.matrix @ z + self.constant

    def scales(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The size of each variable and of the terms in its condition.

        A row's scale grows with the row, so weights and units cannot hide an error.
        """
        floor = np.clip(np.max(np.abs(z), initial=0.0), 1e-4, 1.0)
        variable = np.maximum(np.abs(z), floor)
        row = self.magnitudes @ variable + np.abs(self.constant)
        return variable, np.where(row > 0, row, 1.0)

    def residuals(self, z: np.ndarray) -> np.ndarray:
        """For each pair, the scaled breach of its bounds, its sign or its complementarity."""
        variable, row = self.scales(z)
        room_above, room_below = (z - self.upper) / variable, (z - self.lower) / variable
        return np.abs(np.clip(self.function(z) / row, room_above, room_below))

    def residual(self, z: np.ndarray) -> float:
        worst = np.max(self.residuals(z), initial=0.0)
        return float(worst) if np.isfinite(worst) else np.inf

    def reduced(self) -> tuple["Mcp", np.ndarray, np.ndarray]:
        """The problem without what is already decided; the columns kept; and the decided z.

        Decided are fixed variables, and those whose F keeps one sign over all the bounds,
        such as the multiplier of a constraint that cannot bind.
        """
        least, most = activity(self.matrix, self.lower, self.upper)
        at_lower = (self.lower == self.upper) | (least + self.constant > 0) & (self.lower > -np.inf)
        at_upper = (most + self.constant < 0) & (self.upper < np.inf)
        decided = np.where(at_lower, self.lower, np.where(at_upper, self.upper, 0.0))
        kept = np.flatnonzero(~(at_lower | at_upper))
        smaller = Mcp(
            *(self.matrix[kept][:, kept], self.function(decided)[kept]),
            *(self.lower[kept], self.upper[kept], self.is_dual[kept]),
        )
        return smaller, kept, decided


def activity(
    matrix: sp.csr_array, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each row can add up to within the bounds."""
    rows = entry_rows(matrix)
    least, most = entry_ranges(matrix, lower, upper)
    return np.bincount(rows, least, matrix.shape[0]), np.bincount(rows, most, matrix.shape[0])


def entry_ranges(
    matrix: sp.csr_array, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    stored = matrix.data != 0
    ends = [matrix.data * np.where(stored, bound[matrix.indices], 0) for bound in (lower, upper)]
    return np.minimum(*ends), np.maximum(*ends)


def entry_rows(matrix: sp.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def rescaled(
    matrix: sp.csr_array, rows: np.ndarray, columns: np.ndarray | None = None
) -> sp.csr_array:
    data = matrix.data * rows[entry_rows(matrix)]
    if columns is not None:
        data *= columns[matrix.indices]
    return sp.csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)

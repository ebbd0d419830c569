"""A mixed complementarity problem, and how far a point is from solving it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.units import Units, natural_units
from esmarkets.equilibrium.stating.curves import Curves

# What is zero has no size of its own. It is measured against this share of its natural unit.
_LEAST_SIZE = 1e-2
_ROUNDING, _TINY = 1e-10, 1e-300


@dataclass(frozen=True)
class Mcp:
    """Find z within bounds where F is >= 0 at a lower, <= 0 at an upper, and else zero.

    F is Mz + q, plus the `curves` of a nonlinear problem.
    """

    matrix: sp.csr_array
    constant: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_dual: np.ndarray  # prices and multipliers, whose F is a constraint
    curves: Curves | None = None
    inherited: Units | None = None  # from the problem that this one is made of

    def __len__(self) -> int:
        return len(self.constant)

    @cached_property
    def magnitudes(self) -> sp.csr_array:
        matrix = self.matrix
        return sp.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)

    @cached_property
    def units(self) -> Units:
        data = self.matrix, self.constant, self.lower, self.upper, self.curves
        return self.inherited or natural_units(*data)

    def function(self, z: np.ndarray) -> np.ndarray:
        linear = self.matrix @ z + self.constant
        if self.curves is None:
            return linear
        return linear + np.bincount(self.curves.row, self.curves.terms(z), len(self))

    def jacobian(self, z: np.ndarray) -> sp.csr_array:
        return self.matrix if self.curves is None else self.matrix + self.curves.jacobian(z)

    def pattern(self) -> sp.csr_array:
        """Positive wherever the Jacobian may have an entry."""
        return self.magnitudes + self.curves.pattern(len(self)) if self.curves else self.magnitudes

    def scales(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The size of each variable and of the terms in its condition.

        Both change in step with the units and weights, so that these cannot hide an error.
        """
        variable, row = self._own_sizes(z)
        return (
            np.maximum(variable, _LEAST_SIZE * self.units.variable),
            np.maximum(row, _LEAST_SIZE * self.units.condition),
        )

    def sizes(self, z: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The first of the `scales`, for some columns alone."""
        return np.maximum(np.abs(z[columns]), _LEAST_SIZE * self.units.variable[columns])

    def pressures(self, z: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """F as a share of the second of the `scales`, for some linear rows alone."""
        matrix, constant = self.matrix[rows], self.constant[rows]
        terms = abs(matrix) @ np.abs(z) + np.abs(constant)
        return (matrix @ z + constant) / np.maximum(terms, _LEAST_SIZE * self.units.condition[rows])

    def _own_sizes(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms = self.magnitudes @ np.abs(z) + np.abs(self.constant)
        if self.curves is not None:
            terms += np.bincount(self.curves.row, np.abs(self.curves.terms(z)), len(self))
        return np.abs(z) + _TINY, terms + _TINY

    def residuals(self, z: np.ndarray) -> np.ndarray:
        """For each pair, the scaled breach of its bounds, its sign or its complementarity."""
        return self._breaches(z, *self.scales(z))

    def _breaches(self, z: np.ndarray, variable: np.ndarray, row: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore", over="ignore"):
            room_above, room_below = (z - self.upper) / variable, (z - self.lower) / variable
            pushed = np.where(self.lower == self.upper, 0.0, self.function(z) / row)
        return np.abs(np.clip(pushed, room_above, room_below))

    def residual(self, z: np.ndarray) -> float:
        # Units can only lower a residual, so an exact answer need not wait for them.
        if self.inherited is None and "units" not in vars(self):
            worst = np.max(self._breaches(z, *self._own_sizes(z)), initial=0.0)
            if worst <= _ROUNDING:
                return float(worst)
        worst = np.max(self.residuals(z), initial=0.0)
        return float(worst) if np.isfinite(worst) else np.inf

    def reduced(self) -> tuple["Mcp", np.ndarray, np.ndarray]:
        """The problem without what is already decided; the columns kept; and the decided z.

        Decided are fixed variables, and those whose F keeps one sign over all the bounds,
        such as the multiplier of a constraint that cannot bind.
        """
        least, most = activity(self.matrix, self.lower, self.upper)
        if self.curves is not None:
            least[self.curves.row], most[self.curves.row] = -np.inf, np.inf
        at_lower = (self.lower == self.upper) | (least + self.constant > 0) & (self.lower > -np.inf)
        at_upper = (most + self.constant < 0) & (self.upper < np.inf)
        decided = np.where(at_lower, self.lower, np.where(at_upper, self.upper, 0.0))
        kept = np.flatnonzero(~(at_lower | at_upper))
        return self.restricted(kept, decided), kept, decided

    def restricted(self, kept: np.ndarray, z: np.ndarray) -> "Mcp":
        """The conditions of some columns, with all others at their values in z."""
        others = z.copy()
        others[kept] = 0
        rows, curves = self.matrix[kept], None
        matrix, constant = rows[:, kept], rows @ others + self.constant[kept]
        if self.curves is not None:
            entries, known, curves = self.curves.restricted(kept, z).without_linear(len(kept))
            matrix, constant = matrix + entries, constant + known
        units = Units(self.units.variable[kept], self.units.condition[kept])
        return Mcp(
            matrix, constant, self.lower[kept], self.upper[kept], self.is_dual[kept], curves, units
        )

    def unit_free(self) -> tuple["Mcp", np.ndarray]:
        """The problem in its natural units, and those of z. As powers of two they lose no digit."""
        units = self.units
        columns, rows = (np.exp2(np.round(np.log2(u))) for u in (units.variable, units.condition))
        scaled = replace(
            self,
            matrix=rescaled(self.matrix, 1 / rows, columns),
            constant=self.constant / rows,
            lower=self.lower / columns,
            upper=self.upper / columns,
            curves=self.curves and self.curves.rescaled(1 / rows, columns),
            inherited=Units(units.variable / columns, units.condition / rows),
        )
        return scaled, columns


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

"""The nonlinear terms of a complementarity problem, with their derivatives."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.sparse as sp

POWER, LOG, EXP = range(3)
_EDGE = 1e-14  # a root's slope is taken this far inside its domain, where it is finite


@dataclass(frozen=True)
class Curves:
    """Each adds value × z[factor] × g(stretch × z[argument]) to a row. Column -1 stands for 1.

    g is a power, the logarithm or the exponential, by `kind`.
    """

    row: np.ndarray
    value: np.ndarray
    factor: np.ndarray
    argument: np.ndarray
    kind: np.ndarray
    exponent: np.ndarray
    stretch: np.ndarray

    @classmethod
    def times(cls, columns: np.ndarray) -> Self:
        """Plain variables, to multiply something by."""
        return cls(*np.broadcast_arrays(-1, 1.0, -1, columns, POWER, 1.0, 1.0))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, picked: np.ndarray) -> Self:
        return type(self)(*(field[picked] for field in vars(self).values()))

    def terms(self, z: np.ndarray) -> np.ndarray:
        padded = np.append(z, 1.0)
        with np.errstate(invalid="ignore"):
            return self.value * padded[self.factor] * self._shape(padded)

    def jacobian(self, z: np.ndarray) -> sp.csr_array:
        padded, size = np.append(z, 1.0), len(z)
        u, is_root = self.stretch * padded[self.argument], self.exponent % 1 != 0
        inside = np.where(is_root, np.maximum(u, _EDGE * self.stretch), u)
        with np.errstate(all="ignore"):
            slope = np.where(self.exponent == 0, 0.0, self.exponent * inside ** (self.exponent - 1))
            for kind, derivative in ((LOG, np.reciprocal), (EXP, np.exp)):
                slope[self.kind == kind] = derivative(u[self.kind == kind])
            by_argument = self.value * padded[self.factor] * self.stretch * slope
        values = np.concatenate([self.value * self._shape(padded), by_argument])
        rows, columns = np.tile(self.row, 2), np.concatenate([self.factor, self.argument])
        used = columns >= 0
        return sp.csr_array((values[used], (rows[used], columns[used])), shape=(size, size))

    def pattern(self, size: int) -> sp.csr_array:
        """Ones where the Jacobian may have entries."""
        rows, columns = np.tile(self.row, 2), np.concatenate([self.factor, self.argument])
        used = columns >= 0
        return sp.csr_array((np.ones(used.sum()), (rows[used], columns[used])), shape=(size, size))

    def restricted(self, kept: np.ndarray, z: np.ndarray) -> Self:
        """The terms of some rows and columns, with all other columns at their values in z."""
        position, padded = np.full(len(z) + 1, -1), np.append(z, 1.0)
        position[kept] = np.arange(len(kept))
        factor, argument = position[self.factor], position[self.argument]
        known = argument < 0
        value = self.value * np.where(factor < 0, padded[self.factor], 1.0)
        with np.errstate(invalid="ignore"):
            value *= np.where(known, self._shape(padded), 1.0)
        return type(self)(
            *(position[self.row], value, factor, argument, np.where(known, POWER, self.kind)),
            *(np.where(known, 0.0, self.exponent), np.where(known, 1.0, self.stretch)),
        )[(position[self.row] >= 0) & (value != 0)]

    def without_linear(self, size: int) -> tuple[sp.csr_array, np.ndarray, Self | None]:
        """A matrix and a constant of the terms that are not curved, and the others, if any."""
        is_power = self.kind == POWER
        plain = is_power & (self.exponent == 1) & (self.factor < 0)
        flat = plain | (is_power & (self.exponent == 0))
        column = np.where(plain, self.argument, self.factor)
        value, entry = self.value * np.where(plain, self.stretch, 1.0), flat & (column >= 0)
        return (
            sp.csr_array((value[entry], (self.row[entry], column[entry])), shape=(size, size)),
            np.bincount(self.row[flat & ~entry], value[flat & ~entry], size),
            None if flat.all() else self[~flat],
        )

    def rescaled(self, rows: np.ndarray, columns: np.ndarray) -> Self:
        padded = np.append(columns, 1.0)
        value = self.value * rows[self.row] * padded[self.factor]
        return replace(self, value=value, stretch=self.stretch * padded[self.argument])

    def _shape(self, padded: np.ndarray) -> np.ndarray:
        u = self.stretch * padded[self.argument]
        with np.errstate(all="ignore"):
            shape = u**self.exponent
            for kind, function in ((LOG, np.log), (EXP, np.exp)):
                shape[self.kind == kind] = function(u[self.kind == kind])
        return shape

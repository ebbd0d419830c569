"""Nonlinear functions in a game. Each is a variable, tied to its arguments by conditions.

An argument is a variable too, whose bounds hold the function's domain. So the conditions stay
sparse, and only the ties are nonlinear.
"""

from dataclasses import dataclass

import numpy as np

from esmarkets.equilibrium.stating.curves import EXP, LOG, POWER, Curves
from esmarkets.solvers.labelled import Terms

PRODUCT = -1


@dataclass(frozen=True)
class Argument:
    columns: np.ndarray  # for each element; -1 where the function is masked
    terms: Terms  # linear, with `second` a parameter

    def values(self, padded: np.ndarray) -> np.ndarray:
        """From z with a 1 appended."""
        terms = self.terms
        each = terms.value * padded[terms.first] * padded[terms.second]
        return np.bincount(terms.element, each, len(self.columns))


@dataclass(frozen=True)
class Function:
    name: str
    kind: int
    exponent: np.ndarray
    columns: np.ndarray
    arguments: tuple[Argument, ...]

    def value(self) -> Curves:
        """With an entry for every element, and the result's column as its row."""
        if self.kind == PRODUCT:
            left, right = (argument.columns for argument in self.arguments)
            return self._curves(1.0, left, right, POWER, 1.0)
        return self._curves(1.0, -1, self.arguments[0].columns, self.kind, self.exponent)

    def slope(self, position: int) -> Curves:
        """Likewise, the derivative by one argument."""
        if self.kind == PRODUCT:
            return self._curves(1.0, -1, self.arguments[1 - position].columns, POWER, 1.0)
        value, kind, exponent = {
            POWER: (self.exponent, POWER, np.where(self.exponent == 0, 0.0, self.exponent - 1)),
            LOG: (1.0, POWER, -1.0),
            EXP: (1.0, EXP, 0.0),
        }[self.kind]
        return self._curves(value, -1, self.arguments[0].columns, kind, exponent)

    def _curves(self, *fields: object) -> Curves:
        return Curves(*np.broadcast_arrays(self.columns, *map(np.asarray, fields), np.array(1.0)))

    def depends_on(self, columns: np.ndarray) -> list[np.ndarray]:
        """For each argument, the elements that hold one of some columns, given as a padded mask."""
        return [
            np.bincount(a.terms.element, columns[a.terms.first], len(a.columns)).astype(bool)
            & (a.columns >= 0)
            for a in self.arguments
        ]


def evaluated(functions: list[Function], z: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """The point with each argument and result as its variables imply, within the domains."""
    padded, floor = np.append(z, 1.0), np.append(lower, 1.0)
    for function in functions:
        present = function.columns >= 0
        for argument in function.arguments:
            values = np.maximum(argument.values(padded), floor[argument.columns])
            padded[argument.columns[present]] = values[present]
        padded[function.columns[present]] = function.value()[present].terms(padded[:-1])
    return padded[:-1]


def reached(functions: list[Function], used: np.ndarray) -> np.ndarray:
    """A padded mask of columns, with all that the functions among them hold."""
    used = used.copy()
    for function in reversed(functions):
        for terms in (argument.terms for argument in function.arguments):
            used[terms.first[used[function.columns][terms.element]]] = True
            used[-1] = False
    return used

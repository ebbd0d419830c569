"""Whether a nonlinear player's KKT point is proved to be its best reply.

It is if the Lagrangian, at the answer's multipliers and rivals' choices, is convex in the player's
own variables. That is shown by the rules for sums and compositions, from the outermost function in.
"""

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.certifying.own_problem import OwnProblem
from esmarkets.equilibrium.deriving.mcp import activity, entry_rows
from esmarkets.equilibrium.deriving.structure import is_positive_semidefinite
from esmarkets.equilibrium.stating.curves import EXP, LOG, POWER
from esmarkets.equilibrium.stating.functions import PRODUCT, Argument, Function

_ROUNDING = 1e-9


def is_convex(problem: OwnProblem) -> bool:
    form = _Lagrangian(problem)
    if not all(form.absorbs(function) for function in reversed(problem.functions)):
        return False
    own, helpers = problem.own, np.flatnonzero(problem.moves[:-1] & ~problem.is_own[:-1])
    return not form.products[helpers].count_nonzero() and is_positive_semidefinite(
        form.products[own][:, own]
    )


class _Lagrangian:
    """weights @ v + v @ products @ v / 2, where v is what the player moves, functions included."""

    def __init__(self, problem: OwnProblem) -> None:
        self.problem, self.size = problem, len(problem.z)
        self.weights, self.products = problem.lagrangian()
        # What stands inside a curve must itself be convex (row 0), concave (row 1) or both.
        self.needs = np.zeros((2, self.size), dtype=bool)
        self.is_function = problem.moves[:-1] & ~problem.is_own[:-1]

    def absorbs(self, function: Function) -> bool:
        """Show that a function's terms are convex, or turn them into terms of its arguments."""
        used = np.flatnonzero(self.problem.moves[function.columns])
        columns = function.columns[used]
        forms = [self._affine(argument, used) for argument in function.arguments]
        weights, beside = self.weights[columns], self.products[columns]
        others = sp.diags_array(1.0 * ~np.isin(np.arange(self.size), columns))
        self.products = (others @ self.products @ others).tocsr()
        if function.kind != PRODUCT:
            return self._curve(function, used, weights, beside, *forms[0])
        (left, left_rest), (right, right_rest) = forms
        half = left.T @ sp.diags_array(weights) @ right
        self.products = (self.products + half + half.T).tocsr()
        self.weights += left.T @ (weights * right_rest) + right.T @ (weights * left_rest)
        return not (beside.count_nonzero() or self.needs[:, columns].any())

    def _affine(self, argument: Argument, used: np.ndarray) -> tuple[sp.csr_array, np.ndarray]:
        """An argument as a matrix on what moves, and the rest."""
        terms, padded = argument.terms, np.append(self.problem.z, 1.0)
        moves, value = self.problem.moves[terms.first], terms.value * padded[terms.second]
        shape = len(argument.columns), self.size
        matrix = sp.csr_array((value[moves], (terms.element[moves], terms.first[moves])), shape)
        rest = np.bincount(terms.element, np.where(moves, 0, value * padded[terms.first]), shape[0])
        return matrix[used], rest[used]

    def _curve(
        self,
        function: Function,
        used: np.ndarray,
        weights: np.ndarray,
        beside: sp.csr_array,
        inner: sp.csr_array,
        rest: np.ndarray,
    ) -> bool:
        """A multiple of its own argument u may multiply it, as quantity does inverse demand.

        Then (k (u − rest) + weight) f(u) has two parts, k u f(u) and (weight − k rest) f(u).
        """
        mcp, a, kind = self.problem.mcp, function.exponent[used], function.kind
        columns, nested = function.columns[used], abs(inner) @ self.is_function > 0
        multiple = (beside * inner).sum(axis=1) / np.maximum((inner * inner).sum(axis=1), 1e-300)
        misfit = abs(beside - sp.diags_array(multiple) @ inner).sum(axis=1)
        if (misfit > _ROUNDING * abs(beside).sum(axis=1)).any() or multiple[nested].any():
            return False
        least = activity(inner, mcp.lower, mcp.upper)[0] + rest
        positive = np.maximum(least, mcp.lower[function.arguments[0].columns[used]]) >= 0
        known = positive | (kind != POWER)  # elsewhere only an even power keeps its curvature
        bend, rise = {POWER: (a * (a - 1), a), LOG: (-1 + 0 * a, 1), EXP: (1 + 0 * a, 1)}[kind]
        times_u = {POWER: a * (a + 1), LOG: 1, EXP: np.nan}[kind]
        if (~(known & (multiple * times_u >= 0)) & (multiple != 0)).any():
            return False
        weights = weights - multiple * rest
        weights[np.abs(weights) <= _ROUNDING * np.abs(multiple * rest)] = 0
        for sign, needed in zip((1, -1), self.needs[:, columns], strict=True):
            needed = needed | (sign * weights > 0)
            if (needed & ((sign * bend < 0) | ~(known | (a % 2 == 0) | (a == 1)))).any():
                return False
            entries = needed[entry_rows(inner)] & self.is_function[inner.indices]
            trend = np.where(known | (a == 1), sign * rise, 0)[entry_rows(inner)] * inner.data
            self.needs[0, inner.indices[entries & (trend >= 0)]] = True
            self.needs[1, inner.indices[entries & (trend <= 0)]] = True
        return True

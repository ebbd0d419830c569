"""Many solves of one tiny LP that differ only in some columns' bounds.

A basis that is optimal for one set of bounds is optimal for every other in which it is feasible,
so one solve settles a whole bunch of them with a few matrix products.
"""

from typing import NamedTuple

import numpy as np

from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program

_FEASIBLE, _STALE = 1e-9, 3e-7
_WORTH_TRYING, _WINDOW = 12, 600  # how many waiting problems a basis is tried on
# A re-solve takes a pivot or two, fewer than these refinements need to pay for themselves.
_PLAIN_SIMPLEX = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class Solved(NamedTuple):
    """A row for each problem."""

    x: np.ndarray
    objective: np.ndarray
    reduced_costs: np.ndarray


class Bunch:
    """The program, whose `columns` get new bounds in each problem. These must be finite."""

    def __init__(self, program: Program, columns: np.ndarray) -> None:
        self._program, self._columns = program, columns.astype(np.int32)
        self._matrix = program.matrix.toarray()
        self._row_lower, self._row_upper = program.row_lower, program.row_upper
        self._highs = Highs(program, **_PLAIN_SIMPLEX)

    def add_row(self, columns: np.ndarray, values: np.ndarray, lower: float) -> None:
        row = np.bincount(columns, values, self._matrix.shape[1])
        self._matrix = np.vstack([self._matrix, row])
        self._row_lower = np.append(self._row_lower, lower)
        self._row_upper = np.append(self._row_upper, np.inf)
        self._highs.native.addRow(lower, np.inf, len(columns), columns.astype(np.int32), values)

    def solve(self, lower: np.ndarray, upper: np.ndarray) -> Solved:
        """`lower` and `upper` have a row for each problem, and an entry for each of `columns`."""
        program, count = self._program, len(lower)
        low, high = np.tile(program.lower, (count, 1)), np.tile(program.upper, (count, 1))
        low[:, self._columns], high[:, self._columns] = lower, upper
        x, reduced, waiting = np.empty_like(low), np.empty_like(low), np.arange(count)
        while len(waiting):
            first, waiting = waiting[0], waiting[1:]
            x[first], reduced[first] = self._solve_one(lower[first], upper[first])
            if len(waiting) >= _WORTH_TRYING:
                tried = waiting[:_WINDOW]
                # A column fixed in this problem belongs at the bound that its cost pushes it to.
                at_upper = np.where(
                    low[first] == high[first], reduced[first] < 0, x[first] > low[first]
                )
                guess = self._on_basis(np.where(at_upper, high[tried], low[tried]), x[first])
                inside = np.maximum(low[tried] - guess, guess - high[tried]).max(axis=1)
                fits = np.flatnonzero(inside <= _FEASIBLE)
                fits = fits[self._breach(guess[fits]) <= _FEASIBLE]
                x[tried[fits]], reduced[tried[fits]] = guess[fits], reduced[first]
                waiting = np.delete(waiting, fits)
        x = x.clip(low, high)  # an answer may become another problem's bounds
        return Solved(x, x @ program.cost + program.offset, reduced)

    def _solve_one(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, list[float]]:
        # `Highs.solve` would spend longer on its sparse checks than on an LP of this size.
        native = self._highs.native
        native.changeColsBounds(len(self._columns), self._columns, lower, upper)
        self._highs.run()
        solution = native.getSolution()
        x = np.array(solution.col_value)
        # After thousands of updates, the factors of the basis can drift.
        if native.getModelStatus().name != "kOptimal" or not self._breach(x) <= _STALE:
            native.clearSolver()
            self._highs.set_bounds(self._columns, lower, upper)
            x, solution = self._highs.solve().x, native.getSolution()
        return x, solution.col_dual

    def _on_basis(self, at_bounds: np.ndarray, solved: np.ndarray) -> np.ndarray:
        """The points that the last solve's basis gives, with the other columns at these bounds."""
        basic = self._highs.native.getBasicVariables()[1]  # row r is -1 - r
        free, tight = basic[basic >= 0], np.ones(len(self._matrix), dtype=bool)
        tight[-1 - basic[basic < 0]] = False
        rows, low, high = self._matrix[tight], self._row_lower[tight], self._row_upper[tight]
        reached = rows @ solved
        sides = np.where(reached - low <= high - reached, low, high)
        at_bounds[:, free] = 0
        at_bounds[:, free] = (sides - at_bounds @ rows.T) @ np.linalg.inv(rows[:, free]).T
        return at_bounds

    def _breach(self, x: np.ndarray) -> np.ndarray:
        rows = x @ self._matrix.T
        return np.maximum(self._row_lower - rows, rows - self._row_upper).max(axis=-1, initial=0)

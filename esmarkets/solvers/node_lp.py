"""The LP of a branch and bound: solved thousands of times, with other bounds and more rows."""

import highspy
import numpy as np
import scipy.sparse as sp

from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program

_Status = highspy.HighsModelStatus
_DECIDED = (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound)
# What to try where the last basis, or a degenerate LP, leads the simplex method astray.
_AFRESH = (("on", "simplex"), ("on", "ipm"), ("off", "ipm"))


class NodeLp:
    def __init__(self, program: Program) -> None:
        steps = 1000 + len(program.cost) + 2 * len(program.row_lower)  # more suggest cycling
        self._solver = Highs(program, presolve="off", simplex_iteration_limit=steps)
        self._highs = self._solver.native
        self._bounds = np.array([program.lower, program.upper])

    def add_rows(self, matrix: sp.csr_array, least: np.ndarray) -> None:
        """Cuts, each at least its limit. Any that the solver refuses are left out."""
        places = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(len(least), least, least + np.inf, matrix.nnz, *places, matrix.data)

    def solve(self, bounds: np.ndarray, cutoff: float) -> tuple[float, np.ndarray | None]:
        """A lower bound on the minimum within lower and upper bounds, and its point if it has one.

        Without a point it is infinite where infeasible, the cutoff, or else minus infinity.
        """
        if (bounds[0] > bounds[1]).any():
            return np.inf, None
        highs, changed = self._highs, np.flatnonzero((bounds != self._bounds).any(axis=0))
        new = np.ascontiguousarray(bounds[:, changed])
        highs.changeColsBounds(len(changed), changed.astype(np.int32), *new)
        highs.setOptionValue("objective_bound", cutoff)
        self._bounds = bounds
        self._solver.run()
        for presolve, solver in _AFRESH:
            if highs.getModelStatus() not in _DECIDED:
                highs.clearSolver()
                self._solver.set_options(presolve=presolve, solver=solver)
                self._solver.run()
                self._solver.set_options(presolve="off", solver="simplex")
        if (status := highs.getModelStatus()) == _Status.kOptimal:
            return highs.getObjectiveValue(), np.array(highs.getSolution().col_value)
        known = {_Status.kInfeasible: np.inf, _Status.kObjectiveBound: cutoff}
        return known.get(status, -np.inf), None

    def reduced_costs(self) -> np.ndarray:
        return np.array(self._highs.getSolution().col_dual)

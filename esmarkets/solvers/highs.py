"""Linear and mixed-integer programs on HiGHS, with edits in place for repeated solves."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from esmarkets.errors import Infeasible, ModelError, NoSolution, Unbounded
from esmarkets.solvers.clock import note_cut_short, timed_out
from esmarkets.solvers.log import chatter_wanted
from esmarkets.solvers.program import (
    DEFAULT_GAP,
    DEFAULT_TIME_LIMIT,
    Program,
    Solution,
    require_feasible,
)

_Status = highspy.HighsModelStatus
_AT_LOWER, _BASIC, _AT_UPPER, _FREE = range(4)  # as in `HighsBasisStatus`


class Highs:
    """A program held by the solver, so that a re-solve starts from the last basis.

    It takes some megabytes: to keep many, keep each `basis` instead.
    """

    def __init__(self, program: Program, **options: Any) -> None:
        if program.is_quadratic or len(program.sos1):
            raise ModelError("HiGHS is used for linear programs only: call solvers.solve")
        edited = ("cost", "lower", "upper", "row_lower", "row_upper")
        copies: dict[str, Any] = {name: np.array(getattr(program, name), float) for name in edited}
        self.program = replace(program, matrix=sp.csr_array(program.matrix), **copies)
        self.native = highspy.Highs()
        self.set_options(output_flag=chatter_wanted(), threads=1, **options)
        self._pass_model()

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            _accepted(self.native.setOptionValue(name, value), f"option {name}={value!r}")

    def set_costs(self, columns: Any, costs: Any) -> None:
        index, costs = _flat(columns, costs)
        self.program.cost[index] = costs
        _accepted(self.native.changeColsCost(len(index), index, costs), "costs")

    def set_bounds(self, columns: Any, lower: Any, upper: Any) -> None:
        index, lower, upper = _flat(columns, lower, upper)
        self.program.lower[index], self.program.upper[index] = lower, upper
        _accepted(self.native.changeColsBounds(len(index), index, lower, upper), "bounds")

    def set_row_bounds(self, rows: Any, lower: Any, upper: Any) -> None:
        index, lower, upper = _flat(rows, lower, upper)
        self.program.row_lower[index], self.program.row_upper[index] = lower, upper
        _accepted(self.native.changeRowsBounds(len(index), index, lower, upper), "row bounds")

    @property
    def basis(self) -> np.ndarray:
        """After an LP solve, the status of each column and then each row, to store or send."""
        # `getBasis` makes an object of each status, which takes as long as a warm solve.
        status, basic = self.native.getBasicVariables()  # row r is -1 - r
        _accepted(status, "request for a basis")
        program, x = self.program, np.array(self.native.getSolution().col_value)
        value = np.append(x, program.matrix @ x)
        above = value - np.append(program.lower, program.row_lower)
        below = np.append(program.upper, program.row_upper) - value
        codes = np.where(below < above, _AT_UPPER, np.where(np.isinf(above), _FREE, _AT_LOWER))
        codes[np.where(basic < 0, len(x) - 1 - basic, basic)] = _BASIC
        return codes.astype(np.int8)

    @basis.setter
    def basis(self, codes: np.ndarray) -> None:
        kinds = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)
        basis, columns = highspy.HighsBasis(), len(self.program.cost)
        basis.col_status = kinds[codes[:columns]].tolist()
        basis.row_status = kinds[codes[columns:]].tolist()
        basis.valid, basis.alien = True, False
        _accepted(self.native.setBasis(basis), "basis")

    def solve(
        self,
        *,
        time_limit: float = DEFAULT_TIME_LIMIT,
        gap: float = DEFAULT_GAP,
        start: np.ndarray | None = None,
    ) -> Solution:
        highs, integer = self.native, self.program.is_integer
        # An LP's limit is on the run time summed over this object's solves; a MIP's is not.
        spent = 0.0 if integer else highs.getRunTime()
        self.set_options(time_limit=spent + max(time_limit, 0.0), mip_rel_gap=gap)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        status = self._run()
        info = highs.getInfo()
        found = integer and info.primal_solution_status == highspy.kSolutionStatusFeasible
        stopped = status in (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kObjectiveTarget)
        if status != _Status.kOptimal and not (stopped and found):
            raise self._failure(status, time_limit)
        if status == _Status.kTimeLimit:
            note_cut_short("a mixed-integer search")
        solution = highs.getSolution()
        x = np.array(solution.col_value)
        require_feasible(self.program, x, "HiGHS")
        objective = self.program.objective(x)
        if integer:
            return Solution(x, objective, info.mip_dual_bound, status == _Status.kOptimal)
        return Solution(x, objective, objective, True, np.array(solution.row_dual))

    def run(self) -> Any:
        """Run the solver once and give its model status. Never call `native.run` instead.

        HiGHS keeps a pool of threads between runs, and refuses any run that asks for another
        number. The user's own solves may ask for any, so no pool is taken over or left behind.
        """
        highspy.Highs.resetGlobalScheduler(True)
        try:
            self.native.run()
        finally:
            highspy.Highs.resetGlobalScheduler(True)
        return self.native.getModelStatus()

    def _run(self) -> Any:
        if (status := self.run()) not in (_Status.kUnknown, _Status.kSolveError):
            return status
        self.native.clearSolver()  # the last basis led it astray
        return self.run()

    def _failure(self, status: Any, time_limit: float) -> NoSolution:
        if status == _Status.kUnboundedOrInfeasible and self.program.cost.any():
            without_costs = replace(self.program, cost=np.zeros_like(self.program.cost))
            Highs(without_costs).solve(time_limit=time_limit)
            status = _Status.kUnbounded
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return Infeasible("the constraints cannot all hold")
        if status == _Status.kUnbounded:
            return Unbounded("the objective is unbounded: a variable lacks a limit")
        if status == _Status.kTimeLimit:
            return timed_out(time_limit)
        if status == _Status.kMemoryLimit:
            raise MemoryError
        return NoSolution(f"HiGHS stopped: {self.native.modelStatusToString(status)}")

    def _pass_model(self) -> None:
        program, matrix = self.program, self.program.matrix
        rows, columns = matrix.shape
        integer = np.zeros(columns) if program.integer is None else program.integer
        passed = self.native.passModel(
            *(columns, rows, matrix.nnz, highspy.MatrixFormat.kRowwise),
            *(highspy.ObjSense.kMinimize, program.offset, program.cost),
            *(program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, integer.astype(np.int32)),
        )
        _accepted(passed, "model")


def _flat(index: Any, *values: Any) -> tuple[np.ndarray, ...]:
    index = np.asarray(index, dtype=np.int32)
    spread = (np.broadcast_to(np.asarray(v, dtype=float), index.shape) for v in values)
    return index.ravel(), *(np.array(v).ravel() for v in spread)


def _accepted(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise ModelError(f"HiGHS refused the {what}: look for NaN, huge values or a misspelling")

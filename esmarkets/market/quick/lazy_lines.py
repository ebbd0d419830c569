"""A stepwise program's network, with a row only for each line that is found to be full.

Each island has a row for its balance. A *watched* line has a row of power transfer distribution
factors (PTDF). After each solve, a power flow shows which further lines must be watched.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from esmarkets.errors import NoSolution
from esmarkets.market.quick.form import StepwiseForm
from esmarkets.power.network_flow import power_flow, transfer_factors
from esmarkets.solvers.program import Deadline
from esmarkets.solvers.stepwise.interior import EXACT, InteriorPoint, Point
from esmarkets.solvers.stepwise.program import StepwiseProgram
from esmarkets.system.grid import Grid

_ROUGH = 1e-2  # an error at which the full lines are plain
_FULL = 1e-7  # share of a limit
_NEARLY_FULL = 0.02
_LINES_A_ROUND = 20  # to relieve the worst lines relieves many others
_LEAST_SAMPLE, _SAMPLED_SHARE = 24, 0.02


@dataclass(frozen=True)
class Dispatch:
    """An optimum. Arrays are by item and then by step, and duals count each step's weight."""

    x: np.ndarray
    duals: np.ndarray  # of the form's own rows
    price: np.ndarray  # by node
    line_value: np.ndarray  # of one MW more flow, which is zero unless a line is full
    flow: np.ndarray
    angle: np.ndarray
    # A change that may leave it an optimum. It is zero where a dual or a price is unique.
    open_duals: np.ndarray
    open_price: np.ndarray


class LazyLines:
    def __init__(self, form: StepwiseForm, grid: Grid, least: np.ndarray, most: np.ndarray) -> None:
        """`least` and `most` limit the flows, by line and step."""
        self._form, self._grid, self._least, self._most = form, grid, least, most
        self._islands = grid.members
        self._idle_flow = power_flow(grid, -form.need)[0]
        limits = np.abs([least.min(axis=1), most.max(axis=1)])
        self._size = np.where(np.isfinite(limits), limits, 0.0).max(axis=0).clip(min=1e-9)
        self._watched = np.zeros(0, dtype=int)

    def dispatch(self, deadline: Deadline) -> Dispatch:
        """The optimum within all line limits, which the caller must check. Raises `NoSolution`."""
        self._watch_likely_lines(deadline)
        while True:
            factors = transfer_factors(self._grid, self._watched)
            search = InteriorPoint(self._program(factors))
            for tolerance in (_ROUGH, EXACT) if len(self._grid.lines) else (EXACT,):
                point = search.approach(tolerance, deadline)
                flow, angle = power_flow(self._grid, self._fed_in(point, slice(None)))
                if self._watch(self._excess(flow, slice(None)), -_FULL):
                    break
            else:
                break
        own, islands = len(self._form.duals), self._islands.shape[0]

        def by_node(duals: np.ndarray) -> np.ndarray:
            return self._islands.T @ duals[own : own + islands] + factors.T @ duals[own + islands :]

        line_value = np.zeros(flow.shape)
        line_value[self._watched] = point.duals[own + islands :]
        change = search.open_duals()
        return Dispatch(
            *(point.x, point.duals[:own], by_node(point.duals), line_value, flow, angle),
            open_duals=change[:own],
            open_price=by_node(change),
        )

    def _watch_likely_lines(self, deadline: Deadline) -> None:
        """A few steps, from the lowest load to the highest, show most of the lines that matter."""
        by_load = np.argsort(self._form.need.sum(axis=0), kind="stable")
        count = max(_LEAST_SAMPLE, int(_SAMPLED_SHARE * len(by_load)))
        if not len(self._grid.lines) or 2 * count > len(by_load):
            return
        sample = by_load[np.linspace(0, len(by_load) - 1, count).astype(int)]
        with suppress(NoSolution):  # ramps or storage may not fit steps that are far apart
            while True:
                program = self._program(transfer_factors(self._grid, self._watched), sample)
                point = InteriorPoint(program).approach(_ROUGH, deadline)
                excess = self._excess(
                    power_flow(self._grid, self._fed_in(point, sample))[0], sample
                )
                if not self._watch(excess, 0.0):
                    self._watched = np.flatnonzero(excess > -_NEARLY_FULL)
                    return

    def _program(self, factors: np.ndarray, sample: np.ndarray | None = None) -> StepwiseProgram:
        form, watched = self._form, self._watched
        need, idle = self._islands @ form.need, self._idle_flow[watched]
        program = form.program.with_more(
            sp.vstack([self._islands @ form.injection, sp.csr_array(factors @ form.injection)]),
            np.vstack([need, self._least[watched] - idle]),
            np.vstack([need, self._most[watched] - idle]),
        )
        return program if sample is None else program.during(sample)

    def _fed_in(self, point: Point, steps: slice | np.ndarray) -> np.ndarray:
        return self._form.injection @ point.x - self._form.need[:, steps]

    def _excess(self, flow: np.ndarray, steps: slice | np.ndarray) -> np.ndarray:
        """By line: the most by which it exceeds a limit, as a share of its size."""
        excess = np.maximum(flow - self._most[:, steps], self._least[:, steps] - flow)
        return excess.max(axis=1) / self._size

    def _watch(self, excess: np.ndarray, above: float) -> bool:
        """Watch the worst of the lines with more excess than this, and say if any is new."""
        new = np.setdiff1d(np.flatnonzero(excess > above), self._watched)
        worst = new[np.argsort(-excess[new], kind="stable")]
        self._watched = np.append(self._watched, worst[: max(_LINES_A_ROUND, len(self._watched))])
        return bool(len(new))

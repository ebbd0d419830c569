"""The unit commitment of each block at given prices, by edits to one compiled model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from esmarkets.drivers.admm import with_penalty
from esmarkets.power.commitment import balance_limits
from esmarkets.power.commitment_dive import dive
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import Labelled
from esmarkets.solvers.program import Program
from esmarkets.studies.base import Context
from esmarkets.studies.priority_service import model
from esmarkets.studies.priority_service.model import COST_UNIT
from esmarkets.studies.priority_service.schema import Solver
from esmarkets.studies.priority_service.system import System
from esmarkets.system.fleet import Fleet

Dispatch = dict[str, np.ndarray]  # the variables in `KEPT`, over (..., step)
KEPT = ("on", "above_minimum", "pump", "release", "stored", "supply", "shed", "curtailed")
_KNOTS = 1e-4 * 2.0 ** np.arange(15)  # of the ADMM penalty, as shares of mean demand
_MIP_SHARE = 0.03  # of the allowed gap; a block's objective is several times its cost
_TINY = 100  # unit-hours in a block
# Devex pricing: the steepest edge's weights take longer to set up than a warm solve.
_SIMPLEX = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
_SURCHARGE = 1e-4  # of the median cost of output
_WORTH_A_WORKER = 5000  # unit-hours


@dataclass(frozen=True)
class Layout:
    """All that shapes a block's model. Each process compiles it once."""

    fleet: Fleet = field(compare=False)
    fleet_text: str
    lost_load_cost: float
    steps: int
    options: int


@dataclass(frozen=True)
class Job:
    layout: Layout
    headroom: np.ndarray
    limits: tuple[np.ndarray, np.ndarray, np.ndarray]
    demand: np.ndarray
    prices: np.ndarray
    basis: np.ndarray | None
    on: np.ndarray | None
    anchor: np.ndarray | None
    rounding: Literal["dive", "mip"] | None
    solver: Solver


@dataclass(frozen=True)
class Answers:
    """Arrays over blocks. `spot` and `margin` come from the linear relaxation."""

    totals: np.ndarray  # mean supply to each option, and mean cost
    least: np.ndarray  # a lower bound on the priced totals
    spot: np.ndarray  # the dual of the balance, by step
    margin: np.ndarray  # each unit's mean hourly profit at those prices
    dispatch: Dispatch


@dataclass
class Blocks:
    """A system's blocks with `demand` over (option, hour). Each solve starts from the last."""

    system: System
    demand: np.ndarray
    solver: Solver
    context: Context
    bases: np.ndarray | None = None

    @property
    def rounding(self) -> Literal["dive", "mip"]:
        if self.solver.rounding != "auto":
            return self.solver.rounding
        return "mip" if self.system.units["count"].sum() * self.system.steps <= _TINY else "dive"

    def solve(
        self,
        prices: np.ndarray,
        *,
        whole: bool = False,
        on: np.ndarray | None = None,
        anchors: np.ndarray | None = None,
    ) -> Answers:
        """Minimise the priced totals: relaxed, with `whole` commitments, or with these `on`.

        `prices` are by total, or by block and total. `anchors` add ADMM's penalty.
        """
        system, units = self.system, self.system.units
        layout = Layout(
            *(system.fleet, system.fleet.model_dump_json(), system.lost_load_cost),
            *(system.steps, len(self.demand)),
        )
        capacity, min_load = (units[name].values[:, None] for name in ("capacity", "min_load"))
        limits = balance_limits(system.fixed_load, system.renewables, system.imports)
        prices = np.broadcast_to(prices, (len(system), len(self.demand) + 1))
        jobs = [
            Job(
                layout,
                capacity * system.availability_in(block) - min_load,
                (limits[0][block], limits[1][block], limits[2][block]),
                system.part(self.demand, block),
                prices[block],
                None if self.bases is None else self.bases[block],
                None if on is None else on[block],
                None if anchors is None else anchors[block],
                self.rounding if whole else None,
                self.solver,
            )
            for block in range(len(system))
        ]
        small = system.fixed_load.size * len(capacity) < _WORTH_A_WORKER
        stacked = _stacked((Context() if small else self.context).map(solve_block, jobs))
        self.bases = stacked.pop("basis")
        figures = [stacked.pop(name) for name in ("totals", "least", "spot", "margin")]
        return Answers(figures[0], figures[1], figures[2], figures[3], stacked)


def welfare_prices(valuation: np.ndarray) -> np.ndarray:
    """The prices on the totals at which a block maximises welfare."""
    return np.append(-valuation, COST_UNIT)


def fixing(columns: dict[str, Any], on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns and values that fix commitments and their starts. `step` is the last axis."""
    starts = np.maximum(on - np.roll(on, 1, axis=-1), 0)
    return np.stack([columns["on"], columns["start"]]), np.stack([on, starts])


def solve_block(job: Job) -> dict[str, np.ndarray]:
    template, limit = _template(job.layout), job.solver.time_limit
    columns, steps = template.columns, job.layout.steps
    program = template.filled(job)
    solver = Highs(replace(program, integer=None), **_SIMPLEX)
    if job.basis is not None:
        solver.set_options(simplex_scale_strategy=0)  # scaling pays only from a cold start
        solver.basis = job.basis
    if job.on is not None:
        with _ties_broken(solver, columns):
            solver.solve(time_limit=limit)
    relaxed = solution = solver.solve(time_limit=limit)
    basis, bound, on = solver.basis, relaxed.bound, columns["on"]
    if job.rounding == "dive":
        with _ties_broken(solver, columns):
            solution = dive(solver, on, time_limit=limit, polish=True)
    elif job.rounding == "mip":
        mip = Highs(program).solve(time_limit=limit, gap=_MIP_SHARE * job.solver.gap)
        fixed, values = fixing(columns, np.round(mip.x[on]))
        solver.set_bounds(fixed, values, values)
        with _ties_broken(solver, columns):
            solver.solve(time_limit=limit)
        solution, bound = solver.solve(time_limit=limit), max(mip.bound, bound)
    spot, x = relaxed.duals[template.balance], solution.x
    return {name: x[columns[name]] for name in KEPT} | {
        "totals": template.totals @ x[: template.totals.shape[1]],
        "least": np.array(bound / steps),
        "spot": spot,
        "margin": template.margins(relaxed.x, spot),
        "basis": basis,
    }


@contextmanager
def _ties_broken(solver: Highs, columns: dict[str, np.ndarray]) -> Iterator[None]:
    """Put a fixed pattern of tiny surcharges on the columns, so that the LP has one optimum.

    Otherwise rounding noise picks among equally good hours, and a dive builds on that choice.
    A solve afterwards is at the true costs, and stays at this optimum if it is one of theirs.
    """
    cost, every = solver.program.cost.copy(), np.arange(len(solver.program.cost))
    output = np.abs(cost[columns["above_minimum"]])
    size = _SURCHARGE * (np.median(output[output > 0]) if output.any() else 1)
    solver.set_costs(every, cost + size * np.random.default_rng(0).random(len(cost)))
    solver.set_options(dual_simplex_cost_perturbation_multiplier=0.0)  # ours does that job too
    yield
    solver.set_costs(every, cost)


class _Template:
    """A compiled block, and where a job's data go in it."""

    def __init__(self, compiled: Labelled, layout: Layout) -> None:
        self.balance = compiled.rows["balance"].values
        self.columns = {name: labels.values for name, labels in compiled.columns.items()}
        self.program, self.columns["supply"] = _copied(
            compiled.program, self.columns["supply"][0], layout.options
        )
        self.min_load = layout.fleet.table()["min_load"].values[:, None]
        places = self.program.matrix.copy()
        places.data = np.arange(places.nnz)
        rows = compiled.rows["capacity"].transpose("unit", "step").values
        self.headroom = places[rows.ravel(), self.columns["on"].ravel()]
        totals = np.zeros((layout.options + 1, len(self.program.cost)))
        np.put_along_axis(totals[:-1], self.columns["supply"], 1, axis=1)
        totals[-1] = self.program.cost / COST_UNIT
        self.totals = sp.csr_array(totals / layout.steps)

    def filled(self, job: Job) -> Program:
        """The objective is the sum over the block's hours, which keeps duals in EUR/MWh."""
        empty, columns, steps = self.program, self.columns, job.layout.steps
        matrix, lower, upper = empty.matrix.copy(), empty.lower.copy(), empty.upper.copy()
        row_lower, row_upper = empty.row_lower.copy(), empty.row_upper.copy()
        matrix.data[self.headroom] = -job.headroom.ravel()
        net_load, upper[columns["curtailed"]], upper[columns["shed"]] = job.limits
        row_lower[self.balance] = row_upper[self.balance] = net_load
        upper[columns["supply"]] = job.demand
        if job.on is not None:
            fixed, values = fixing(columns, job.on)
            lower[fixed] = upper[fixed] = values
        cost = steps * (job.prices @ self.totals)
        program = Program(cost, matrix, row_lower, row_upper, lower, upper, integer=empty.integer)
        if job.anchor is None:
            return program
        knots = _KNOTS * max(job.demand.sum() / steps, 1e-3)
        return with_penalty(program, self.totals, job.anchor, steps * job.solver.rho, knots)

    def margins(self, x: np.ndarray, spot: np.ndarray) -> np.ndarray:
        on, start, above = (self.columns[name] for name in ("on", "start", "above_minimum"))
        costs = sum(self.program.cost[columns] * x[columns] for columns in (on, start, above))
        return (spot * (self.min_load * x[on] + x[above]) - costs).mean(axis=1)


@lru_cache(maxsize=8)
def _template(layout: Layout) -> _Template:
    return _Template(_compiled(replace(layout, options=1)), layout)


@lru_cache(maxsize=8)
def _compiled(layout: Layout) -> Labelled:
    return model.block(layout.fleet, layout.lost_load_cost, layout.steps, layout.options)


def _copied(program: Program, columns: np.ndarray, times: int) -> tuple[Program, np.ndarray]:
    """The program with these columns `times` in all, and where they are. It saves a rebuild."""
    assert program.integer is not None
    count = len(program.cost)
    order = np.append(np.arange(count), np.tile(columns, times - 1))
    wider = Program(
        *(program.cost[order], program.matrix[:, order], program.row_lower, program.row_upper),
        *(program.lower[order], program.upper[order]),
        integer=program.integer[order],
    )
    return wider, np.append(columns, np.arange(count, len(order))).reshape(times, -1)


def _stacked(answers: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.array([answer[name] for answer in answers]) for name in answers[0]}

"""What all methods share: the coupled problem, its dual bound, and a menu fitted to commitments."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from esmarkets.drivers.column_generation import Search, generate_columns
from esmarkets.drivers.decomposition import Coupled
from esmarkets.errors import Infeasible
from esmarkets.solvers.labelled import Labelled
from esmarkets.solvers.program import Program
from esmarkets.studies.base import Context
from esmarkets.studies.priority_service import model
from esmarkets.studies.priority_service.blocks import Blocks, Dispatch, welfare_prices
from esmarkets.studies.priority_service.checkpoint import Checkpoint
from esmarkets.studies.priority_service.model import COST_UNIT, Market
from esmarkets.studies.priority_service.schema import PriorityService
from esmarkets.studies.priority_service.system import System

_FIRST_BOX = 0.1  # of the mean valuation
_SHARE_OF_GAP = 0.03  # that each column generation may leave; rounding needs the rest


@dataclass(frozen=True)
class Design:
    """A menu and its dispatch. Money is in EUR an hour."""

    reliability: np.ndarray
    price: np.ndarray
    profit: float
    welfare: float
    cost: float
    dispatch: Dispatch
    welfare_bound: float = np.inf
    search: Search | None = None  # for the dual bound
    residuals: np.ndarray = field(default_factory=lambda: np.zeros(0))  # of ADMM


@dataclass
class Designer:
    parameters: PriorityService
    system: System
    market: Market
    target: float | None  # EUR an hour
    context: Context

    def gap_scale(self, cost: float) -> float:
        """The cost of serving homes, or a thousandth of their benefit where that is about nil."""
        classes = self.market.classes
        return max(abs(cost), 1e-3 * float(classes.size @ classes.valuation), 1e-9)

    @cached_property
    def relaxation(self) -> tuple[Search, Blocks]:
        """Dual decomposition (2.101 to 2.108), with commitments relaxed."""
        blocks, kept = self.blocks(), self.checkpoint.recall("bound")
        blocks.bases = kept.pop("bases", None)

        def after_round(search: Search) -> None:
            self.checkpoint.keep("bound", bases=blocks.bases, **vars(search))
            self.context.progress(f"dual bound, round {len(search.bounds)}")

        start = Search(**kept) if kept else self.start(self.welfare_prices)
        return self.generate(self.problem, blocks, start, after_round)[0], blocks

    def dispatch_prices(self, draws: range) -> np.ndarray:
        """Prices on the totals for the blocks of other draws: the design's, taken in turn."""
        states, own = len(self.parameters.states), self.parameters.scenarios
        prices = self.relaxation[0].block_prices(self.problem)
        by_draw = prices.reshape(states, own, -1, prices.shape[1])
        return by_draw[:, np.array(draws) % own].reshape(-1, prices.shape[1])

    def fit(self, on: np.ndarray, at: np.ndarray, bound: float) -> list[Design]:
        """The menu for these commitments with its bound, or none if they cannot meet the target."""
        search, blocks = self.relaxation
        try:
            found = self.recover(self.problem, replace(blocks), on.round(), at)
        except Infeasible:
            return []
        return [self.bounded(found, bound, search)]

    def recover(self, problem: Coupled, blocks: Blocks, on: np.ndarray, at: np.ndarray) -> Design:
        """The best menu that these commitments allow (section 2.4.2.1), searching from `at`."""
        self.context.progress("fitting the menu to the commitments")
        search, rounds = self.generate(problem, blocks, self.start(at), on=on)
        dispatch = {
            name: sum(
                np.einsum("b,b...->b...", share, answer[name])
                for share, answer in zip(search.mix, rounds, strict=True)
            )
            for name in rounds[0]
        }
        reliability, price, profit, cost = (
            self.master.values(search.x, name).values
            for name in ("reliability", "price", "profit", "cost")
        )
        without_homes = self.market.cost_without_homes
        welfare = without_homes - self.problem.master.objective(search.x)
        costs = COST_UNIT * float(cost) - without_homes
        return Design(reliability, price, float(profit), welfare, costs, dispatch | {"on": on})

    def generate(
        self,
        problem: Coupled,
        blocks: Blocks,
        start: Search,
        after_round: Callable[[Search], None] = lambda _: None,
        on: np.ndarray | None = None,
    ) -> tuple[Search, list[Dispatch]]:
        rounds: list[Dispatch] = []

        def price(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            answers = blocks.solve(prices[problem.links], on=on)
            if on is not None:
                rounds.append({k: v for k, v in answers.dispatch.items() if k != "on"})
            return answers.totals, answers.least

        def tolerance(search: Search) -> float:
            cost = COST_UNIT * search.x[problem.totals[-1]] - self.market.cost_without_homes
            return _SHARE_OF_GAP * self.parameters.solver.gap * self.gap_scale(cost)

        search = generate_columns(
            *(problem, price, start),
            tolerance=tolerance,
            max_rounds=self.parameters.solver.iterations,
            after_round=after_round,
        )
        return search, rounds

    def bounded(self, design: Design, bound: float, search: Search | None) -> Design:
        return replace(design, welfare_bound=self.market.cost_without_homes - bound, search=search)

    def start(self, prices: np.ndarray) -> Search:
        scale = max(float(self.market.classes.valuation.mean()), 1e-6)
        return Search.start(self.problem, prices, _FIRST_BOX * scale)

    def blocks(self) -> Blocks:
        return Blocks(self.system, self.demand, self.parameters.solver, self.context)

    def with_target(self, compiled: Labelled) -> Program:
        program, profit = compiled.program, compiled.columns["profit"].item()
        lower, upper = program.lower.copy(), program.upper.copy()
        if self.target is not None:
            lower[profit] = self.target
            upper[profit] = self.target if self.parameters.profit_rule == "exactly" else np.inf
        return replace(program, lower=lower, upper=upper)

    @property
    def demand(self) -> np.ndarray:
        return np.outer(self.market.classes.size, self.market.population.profile)

    @property
    def welfare_prices(self) -> np.ndarray:
        return welfare_prices(np.tile(self.market.classes.valuation, len(self.market.periods)))

    @cached_property
    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.context)

    @cached_property
    def master(self) -> Labelled:
        return model.master(self.market)

    @cached_property
    def problem(self) -> Coupled:
        served, cost = (self.master.columns[name].values for name in ("delivered", "cost"))
        places = np.arange(served.size).reshape(served.shape)[self.market.period]
        links = np.column_stack([places, np.full(len(places), served.size)])
        program = self.with_target(self.master)
        return Coupled(program, np.append(served, cost), links, self.system.weights)

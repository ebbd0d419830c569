"""The three routes to a menu. Each finds a bound and whole commitments, and all end alike:
with the commitments fixed the rest is an LP, so profit and reliability then hold exactly."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from esmarkets.drivers import admm
from esmarkets.drivers.column_generation import Search, generate_columns
from esmarkets.drivers.decomposition import Coupled
from esmarkets.errors import Infeasible, NoSolution
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import Labelled
from esmarkets.solvers.program import Program
from esmarkets.studies.base import Context
from esmarkets.studies.priority_service import model
from esmarkets.studies.priority_service.blocks import Blocks, Dispatch, welfare_prices
from esmarkets.studies.priority_service.checkpoint import Checkpoint
from esmarkets.studies.priority_service.model import COST_UNIT, Market
from esmarkets.studies.priority_service.schema import Method, PriorityService
from esmarkets.studies.priority_service.system import System

_FIRST_BOX = 0.1  # of the mean valuation
_SHARE_OF_GAP = 0.03  # that each column generation may leave; rounding needs the rest
_ADMM_RESIDUAL = 1e-3  # of mean demand
_ADMM_RETRY = 5  # iterations between recoveries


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

    def design(self) -> Design:
        routes: dict[Method, Callable[[], Design]] = {
            "column_generation": self._by_column_generation,
            "admm": self._by_admm,
            "monolithic": self._as_one_milp,
        }
        try:
            return routes[self.parameters.chosen_method]()
        except Infeasible:
            if self.target is None:
                raise
            return self._from_the_extremes(self.target)

    def gap_scale(self, cost: float) -> float:
        """The cost of serving homes, or a thousandth of their benefit where that is about nil."""
        classes = self.market.classes
        return max(abs(cost), 1e-3 * float(classes.size @ classes.valuation), 1e-9)

    @cached_property
    def relaxation(self) -> tuple[Search, Blocks]:
        """Dual decomposition (2.101 to 2.108), with commitments relaxed."""
        blocks, kept = self._blocks(), self._checkpoint.recall("bound")
        blocks.bases = kept.pop("bases", None)

        def after_round(search: Search) -> None:
            self._checkpoint.keep("bound", bases=blocks.bases, **vars(search))
            self.context.progress(f"dual bound, round {len(search.bounds)}")

        start = Search(**kept) if kept else self._start(self._welfare_prices)
        return self._generate(self._problem, blocks, start, after_round)[0], blocks

    def dispatch_prices(self, draws: range) -> np.ndarray:
        """Prices on the totals for the blocks of other draws: the design's, taken in turn."""
        states, own = len(self.parameters.states), self.parameters.scenarios
        prices = self.relaxation[0].block_prices(self._problem)
        by_draw = prices.reshape(states, own, -1, prices.shape[1])
        return by_draw[:, np.array(draws) % own].reshape(-1, prices.shape[1])

    def _best_bound(self) -> float:
        """The relaxation's bound, tightened by the blocks' own if they are solved as MIPs."""
        search, blocks = self.relaxation
        if self.parameters.solver.rounding != "mip":
            return search.bound
        least = replace(blocks).solve(search.prices[self._problem.links], whole=True).least
        return max(search.bound, self._problem.dual_bound(search.prices, least))

    def _by_column_generation(self) -> Design:
        search, blocks = self.relaxation
        if not (kept := self._checkpoint.recall("whole")):
            self.context.progress("committing whole units")
            on = blocks.solve(search.block_prices(self._problem), whole=True).dispatch["on"]
            kept = {"on": on.round().astype(np.int16), "bound": self._best_bound()}
            self._checkpoint.keep("whole", **kept)
        found = self._recover(self._problem, replace(blocks), kept["on"], search.prices)
        return self._bounded(found, kept["bound"], search)

    def _by_admm(self) -> Design:
        (search, relaxed), problem, solver = self.relaxation, self._problem, self.parameters.solver
        blocks, kept = self._blocks(), self._checkpoint.recall("admm")
        blocks.bases = kept.pop("bases", None)
        first = admm.project(problem, self._welfare_prices, search.columns[0], solver.rho)

        def update(state: admm.Iterate) -> np.ndarray:
            return blocks.solve(state.prices[problem.links], anchors=state.anchors).totals

        found, next_try, bound = list[Design](), 0, self._best_bound()
        start = admm.Iterate(**kept) if kept else first
        for state in admm.iterate(problem, update, start, solver.rho):
            count = len(state.residuals)
            self.context.progress(f"ADMM, iteration {count}")
            close = state.residuals[-1] <= _ADMM_RESIDUAL * self.market.classes.size.sum()
            if (close and count >= next_try) or count >= solver.iterations:
                next_try, prices = count + _ADMM_RETRY, state.prices[problem.links]
                on = replace(blocks).solve(prices, anchors=state.anchors, whole=True).dispatch["on"]
                with suppress(Infeasible):
                    new = self._recover(problem, replace(relaxed), on.round(), state.prices)
                    new = self._bounded(new, bound, search)
                    found = [max([*found, new], key=lambda design: design.welfare)]
            if count >= solver.iterations or (found and self._is_close(found[0])):
                break
            if not found:
                self._checkpoint.keep("admm", bases=blocks.bases, **vars(state))
        if not found:
            raise Infeasible("no commitment that ADMM found meets the profit target")
        return replace(found[0], residuals=state.residuals)

    def _as_one_milp(self) -> Design:
        solver, limit = self.parameters.solver, self.parameters.solver.time_limit
        market = replace(
            self.market,
            free_assignment=solver.assignment == "free",
            ordering_cuts=solver.ordering_cuts,
        )
        compiled = model.monolithic(market, self.system, self._demand)
        program = self._with_target(compiled)
        relaxed = Highs(replace(program, integer=None)).solve(time_limit=limit)
        cost = COST_UNIT * float(compiled.values(relaxed.x, "cost")) - market.cost_without_homes
        mip = Highs(program, mip_abs_gap=0.8 * solver.gap * self.gap_scale(cost))
        solution = mip.solve(time_limit=limit, gap=0)
        on = compiled.values(solution.x, "on").transpose("block", "unit", "step").values.round()
        found = self._recover(self._problem, self._blocks(), on, self._welfare_prices)
        return self._bounded(found, solution.bound, None)

    def _recover(self, problem: Coupled, blocks: Blocks, on: np.ndarray, at: np.ndarray) -> Design:
        """The best menu that these commitments allow (section 2.4.2.1), searching from `at`."""
        self.context.progress("fitting the menu to the commitments")
        search, rounds = self._generate(problem, blocks, self._start(at), on=on)
        dispatch = {
            name: sum(
                np.einsum("b,b...->b...", share, answer[name])
                for share, answer in zip(search.mix, rounds, strict=True)
            )
            for name in rounds[0]
        }
        reliability, price, profit, cost = (
            self._master.values(search.x, name).values
            for name in ("reliability", "price", "profit", "cost")
        )
        without_homes = self.market.cost_without_homes
        welfare = without_homes - self._problem.master.objective(search.x)
        costs = COST_UNIT * float(cost) - without_homes
        return Design(reliability, price, float(profit), welfare, costs, dispatch | {"on": on})

    def _from_the_extremes(self, target: float) -> Design:
        """Name the profits that can be reached, or else fit the target to one end's commitments."""
        ends = [self._extreme(sign) for sign in (1, -1)]
        low, high = (end.profit for end in ends)
        if target > high or (target < low and self.parameters.profit_rule == "exactly"):
            wanted, low, high = (self.parameters.horizon * x for x in (target, low, high))
            raise Infeasible(
                f"profit_target: {wanted:,.2f} EUR cannot be reached; with these breakpoints, "
                f"profits from {np.ceil(low):,.0f} to {np.floor(high):,.0f} EUR can"
            )
        for end in sorted(ends, key=lambda end: abs(end.profit - target)):
            with suppress(Infeasible):
                search, blocks = self.relaxation
                found = self._recover(self._problem, blocks, end.dispatch["on"], search.prices)
                return self._bounded(found, search.bound, search)
        raise NoSolution(
            "no whole commitments were found that meet profit_target; try `solver.rounding: mip`, "
            "`method: monolithic` or `profit_rule: at_least`"
        )

    def _extreme(self, sign: int) -> Design:
        """The least profit (sign 1) or the most (-1), whatever it does to welfare."""
        self.context.progress("finding the profits that can be reached")
        cost = np.zeros_like(self._master.program.cost)
        cost[self._master.columns["profit"].item()] = sign
        problem = replace(self._problem, master=replace(self._master.program, cost=cost))
        prices = np.append(np.zeros(len(problem.totals) - 1), -sign * COST_UNIT)
        blocks = self._blocks()
        search, _ = self._generate(problem, blocks, self._start(prices))
        on = blocks.solve(search.block_prices(problem), whole=True).dispatch["on"].round()
        return self._recover(problem, blocks, on, search.prices)

    def _generate(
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

    def _is_close(self, design: Design) -> bool:
        allowed = self.parameters.solver.gap * self.gap_scale(design.cost)
        return design.welfare_bound - design.welfare <= allowed

    def _bounded(self, design: Design, bound: float, search: Search | None) -> Design:
        return replace(design, welfare_bound=self.market.cost_without_homes - bound, search=search)

    def _start(self, prices: np.ndarray) -> Search:
        scale = max(float(self.market.classes.valuation.mean()), 1e-6)
        return Search.start(self._problem, prices, _FIRST_BOX * scale)

    def _blocks(self) -> Blocks:
        return Blocks(self.system, self._demand, self.parameters.solver, self.context)

    def _with_target(self, compiled: Labelled) -> Program:
        program, profit = compiled.program, compiled.columns["profit"].item()
        lower, upper = program.lower.copy(), program.upper.copy()
        if self.target is not None:
            lower[profit] = self.target
            upper[profit] = self.target if self.parameters.profit_rule == "exactly" else np.inf
        return replace(program, lower=lower, upper=upper)

    @property
    def _demand(self) -> np.ndarray:
        return np.outer(self.market.classes.size, self.market.population.profile)

    @property
    def _welfare_prices(self) -> np.ndarray:
        return welfare_prices(np.tile(self.market.classes.valuation, len(self.market.periods)))

    @cached_property
    def _checkpoint(self) -> Checkpoint:
        return Checkpoint(self.context)

    @cached_property
    def _master(self) -> Labelled:
        return model.master(self.market)

    @cached_property
    def _problem(self) -> Coupled:
        served, cost = (self._master.columns[name].values for name in ("delivered", "cost"))
        places = np.arange(served.size).reshape(served.shape)[self.market.period]
        links = np.column_stack([places, np.full(len(places), served.size)])
        program = self._with_target(self._master)
        return Coupled(program, np.append(served, cost), links, self.system.weights)

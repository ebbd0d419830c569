"""Stochastic dual dynamic programming, for linear stages whose outcomes are independent.

A first decision sets the starting state of one or more chains of stages. Cuts give a lower bound.
The upper bound is exact, not sampled: the policy is pushed through every branch of the tree,
which is affordable because branches that reach the same state are merged.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from esmarkets.solvers.bunching import Bunch, Solved
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Deadline, Program

_STATE_DIGITS = 9
_NEW_CUT = 1e-7  # a smaller rise is the solver's tolerance
_PATIENCE = 3  # quiet rounds before the upper bound is worth its price
_QUIET = 0.2  # a round is quiet if it adds less than this share of the wanted gap
_STEP = 0.5
_REPAIRS = 12  # states per stage that get a cut after an upper bound


@dataclass(frozen=True)
class Stage:
    """An LP that is feasible from every state and never costs less than zero.

    The state fixes the columns `incoming` and is passed on in `outgoing`. Each outcome, seen
    before the decision, lets the columns `random` range from zero to a row of `outcomes`.
    """

    program: Program
    incoming: np.ndarray
    outgoing: np.ndarray
    random: np.ndarray
    outcomes: np.ndarray
    chances: np.ndarray


@dataclass(frozen=True)
class Layer:
    """A policy's decisions in one stage, over (state, outcome), with their probabilities."""

    states: np.ndarray
    decisions: np.ndarray
    probability: np.ndarray
    underestimate: np.ndarray  # by state: what the cuts missed, times its probability


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that differ, and each row's place among them."""
    rounded, place = np.unique(rows.round(_STATE_DIGITS) + 0.0, axis=0, return_inverse=True)
    return rounded, place.ravel()


def _with_futures(program: Program, weights: Sequence[float]) -> Program:
    """The program with a last column for each cost to come."""
    empty = sp.csr_array((program.matrix.shape[0], len(weights)))
    return replace(
        program,
        cost=np.append(program.cost, weights),
        matrix=sp.hstack([program.matrix, empty], format="csr"),
        lower=np.append(program.lower, np.zeros(len(weights))),
        upper=np.append(program.upper, np.full(len(weights), np.inf)),
    )


class _Future:
    """A cost to come: a column of `solver`, held up by cuts on the columns `state`."""

    def __init__(self, solver: Bunch, column: int, state: np.ndarray) -> None:
        self._solver, self._columns = solver, np.append(column, state)
        self.cuts = np.zeros((0, 1 + len(state)))  # an intercept, then slopes

    def estimate(self, states: np.ndarray) -> np.ndarray:
        return np.max(self.cuts[:, 0] + states @ self.cuts[:, 1:].T, axis=-1, initial=0.0)

    def add(self, cut: np.ndarray) -> None:
        self.cuts = np.vstack([self.cuts, cut])
        self._solver.add_row(self._columns, np.append(1.0, -cut[1:]), cut[0])

    def raise_to(self, state: np.ndarray, value: float, slope: np.ndarray) -> float:
        """Add the cut if it tells something new. Returns by how much it does."""
        rise = value - float(self.estimate(state))
        if rise > _NEW_CUT * (1 + value):
            self.add(np.append(value - slope @ state, slope))
        return max(rise, 0.0)


class Policy:
    """A chain of stages, each of which knows the cost to come by its cuts."""

    def __init__(self, stages: Sequence[Stage], cuts: Sequence[np.ndarray] = ()) -> None:
        self.stages = stages
        self._solvers = [
            Bunch(_with_futures(stage.program, [1.0]), np.append(stage.incoming, stage.random))
            for stage in stages
        ]
        self._futures = [
            _Future(solver, len(stage.program.cost), stage.outgoing)
            for solver, stage in zip(self._solvers, stages, strict=True)
        ]
        for future, known in zip(self._futures, cuts, strict=False):
            for cut in known:
                future.add(cut)

    @property
    def cuts(self) -> list[np.ndarray]:
        """With the stages, all that is needed to make the policy again in another process."""
        return [future.cuts for future in self._futures]

    def decide(self, stage: int, states: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """A decision for each row of states and of upper bounds, which need not be an outcome."""
        rows, place = distinct(np.hstack([states, limits]))
        split = states.shape[1]
        return self._solve(stage, rows[:, :split], rows[:, split:]).x[place, :-1]

    def improve(self, start: np.ndarray, random: np.random.Generator) -> tuple[float, np.ndarray]:
        """Follow one path, and add cuts on the way back. Returns the value and slope at `start`."""
        states = [start[None]]
        for number, stage in enumerate(self.stages[:-1]):
            # Rare branches are drawn more often than they occur, as they cost the most.
            odds = np.cumsum(np.sqrt(stage.chances))
            limits = stage.outcomes[np.searchsorted(odds, random.random() * odds[-1])]
            states.append(self._solve(number, states[-1], limits[None]).x[:, stage.outgoing])
        return self._cut_back(states)

    def expand(self, start: np.ndarray) -> tuple[float, list[Layer]]:
        """The policy's exact expected cost, and every decision that it makes."""
        reach: np.ndarray = np.ones(1)
        states, total, layers = start[None], 0.0, []
        for number, stage in enumerate(self.stages):
            decisions, values, _ = self._expected(number, states)
            known = self._futures[number - 1].estimate(states) if number else values
            probability = np.outer(reach, stage.chances)
            layers.append(Layer(states, decisions, probability, reach * (values - known)))
            total += float(np.sum(probability * (decisions @ stage.program.cost)))
            states, place = distinct(decisions[..., stage.outgoing].reshape(probability.size, -1))
            reach = np.bincount(place, probability.ravel())
        return total, layers

    def repair(self, layers: Sequence[Layer]) -> tuple[float, np.ndarray]:
        """Add cuts where `expand` found them most wrong. Returns as `improve` does."""
        worst = [np.argsort(-layer.underestimate, kind="stable")[:_REPAIRS] for layer in layers]
        return self._cut_back([one.states[rows] for one, rows in zip(layers, worst, strict=True)])

    def _cut_back(self, states: Sequence[np.ndarray]) -> tuple[float, np.ndarray]:
        for number in range(len(self.stages) - 1, 0, -1):
            _, values, slopes = self._expected(number, states[number])
            for cut in zip(states[number], values, slopes, strict=True):
                self._futures[number - 1].raise_to(*cut)
        _, values, slopes = self._expected(0, states[0])
        return float(values[0]), slopes[0]

    def _expected(self, number: int, states: np.ndarray) -> tuple[np.ndarray, ...]:
        """By state: the decision in each outcome, the expected cost from here, and its slope."""
        stage = self.stages[number]
        shape = (len(stage.chances), len(states), -1)
        limits = np.repeat(stage.outcomes, len(states), axis=0)
        solved = self._solve(number, np.tile(states, (len(stage.chances), 1)), limits)
        x, values, reduced = (part.reshape(shape).swapaxes(0, 1) for part in solved)
        slopes = stage.chances @ reduced[..., stage.incoming]
        return x[..., :-1], values[..., 0] @ stage.chances, slopes

    def _solve(self, number: int, states: np.ndarray, limits: np.ndarray) -> Solved:
        lower, upper = np.hstack([states, 0 * limits]), np.hstack([states, limits])
        return self._solvers[number].solve(lower, upper)


@dataclass(frozen=True)
class Plan:
    """A first decision, and the policy of each chain as its cuts and its decisions."""

    first: np.ndarray
    lower: float
    upper: float  # the exact expected cost of this plan
    cuts: list[list[np.ndarray]]
    layers: list[list[Layer]]

    @property
    def gap(self) -> float:
        return max(self.upper - self.lower, 0.0) / max(abs(self.upper), 1e-9)


def solve_multistage(
    first: Program,
    start: np.ndarray,
    chains: Sequence[Sequence[Stage]],
    weights: Sequence[float],
    *,
    gap: float = 1e-3,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
) -> Plan:
    """Minimise `first` plus the chains' weighted costs. Its columns `start` are their state.

    At the time limit one more upper bound is taken, and the best plan is returned with its gap.
    """
    master, size = Bunch(_with_futures(first, weights), np.zeros(0)), len(first.cost)
    futures = [_Future(master, size + number, start) for number in range(len(chains))]
    policies, no_bounds = [Policy(chain) for chain in chains], np.zeros((1, 0))
    random, deadline = np.random.default_rng(seed), Deadline(time_limit)
    best: Plan | None = None
    quiet, state = 0, None
    while True:
        solution = master.solve(no_bounds, no_bounds)
        decision, lower = solution.x[0, :size], float(solution.objective[0])
        # Cutting planes zigzag, so until they settle, cuts are made part of the way to the answer.
        is_late = deadline.cuts_short("stochastic dual dynamic programming")
        settling = state is None or quiet or best or is_late
        state = decision[start] if settling else state + _STEP * (decision[start] - state)
        if best and (plan := replace(best, lower=lower)).gap <= gap:
            return plan
        if quiet < _PATIENCE and not is_late:
            cuts = [policy.improve(state, random) for policy in policies]
        else:
            costs, layers = zip(*(policy.expand(state) for policy in policies), strict=True)
            upper = first.objective(decision) + float(np.dot(weights, costs))
            if not best or upper < best.upper:
                best = Plan(decision, lower, upper, [p.cuts for p in policies], list(layers))
            best, quiet = replace(best, lower=lower), -1
            if best.gap <= gap or is_late:
                return best
            cuts = [p.repair(layer) for p, layer in zip(policies, layers, strict=True)]
        rises = [future.raise_to(state, *cut) for future, cut in zip(futures, cuts, strict=True)]
        quiet = quiet + 1 if np.dot(weights, rises) <= _QUIET * gap * abs(lower) else 0

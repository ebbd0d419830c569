"""Column generation, which is dual decomposition by cutting planes seen from the primal side.

Each round prices every block, which gives a lower bound, and then mixes the answers so far in
the master, whose duals are the next prices. A box round the best prices keeps them steady.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.sparse as sp

from esmarkets.drivers.decomposition import Coupled
from esmarkets.errors import Infeasible, NoSolution, Unbounded
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program

# Takes prices; gives each block's totals, and a lower bound on its minimum.
Pricing = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
_GROWTH = 3
_WIDEST = 1e6  # times the first box: prices this far out only chase an infeasibility
_NO_SLACK = 1e-7


@dataclass(frozen=True)
class Search:
    """The state after some rounds: plain arrays, to be stored and resumed."""

    prices: np.ndarray  # those of the best bound
    trial: np.ndarray  # those for the next round
    first_radius: float
    radius: float
    tried: np.ndarray  # prices by round
    columns: np.ndarray  # totals by round and block
    bounds: np.ndarray  # by round
    values: np.ndarray  # the master's objective by round; infinite until a mix is feasible
    mix: np.ndarray  # shares by round and block
    x: np.ndarray  # the master's solution

    @classmethod
    def start(cls, problem: Coupled, prices: np.ndarray, radius: float) -> Self:
        none = np.zeros(0)
        tried, columns = np.zeros((0, len(prices))), np.zeros((0, *problem.links.shape))
        return cls(prices, prices, radius, radius, tried, columns, none, none, none, none)

    @property
    def bound(self) -> float:
        return float(self.bounds.max(initial=-np.inf))

    @property
    def value(self) -> float:
        return float(self.values[-1]) if len(self.values) else np.inf

    @property
    def mixed(self) -> np.ndarray:
        """Each block's totals in the master's solution."""
        return np.einsum("rb,rbk->bk", self.mix, self.columns)

    def block_prices(self, problem: Coupled) -> np.ndarray:
        """For each block, the prices behind its largest share of the mix.

        No single set of prices does as well: near the optimum, totals jump as prices move.
        """
        return np.take_along_axis(self.tried[self.mix.argmax(axis=0)], problem.links, axis=1)


def generate_columns(
    problem: Coupled,
    price: Pricing,
    search: Search,
    *,
    tolerance: Callable[[Search], float],
    max_rounds: int = 100,
    after_round: Callable[[Search], None] = lambda _: None,
) -> Search:
    """Go on until a feasible mix is within `tolerance` of the bound, or the rounds run out.

    Raises `Infeasible` where no mix of the blocks' answers can satisfy the master.
    """
    ceiling = _worst_objective(problem.master)
    while not (np.isfinite(search.value) and search.value - search.bound <= tolerance(search)):
        if search.bound > ceiling or search.radius > _WIDEST * search.first_radius:
            raise Infeasible("the blocks cannot supply the totals that the master needs")
        if len(search.bounds) >= max_rounds:
            if np.isfinite(search.value):
                break
            raise NoSolution(f"no feasible point in {max_rounds} rounds; allow more")
        search = _round(problem, price, search)
        after_round(search)
    return search


def _round(problem: Coupled, price: Pricing, search: Search) -> Search:
    totals, least = price(search.trial)
    bound = problem.dual_bound(search.trial, least)
    centre = search.trial if bound > search.bound else search.prices
    columns = np.concatenate([search.columns, totals[None]])
    reached_edge = np.abs(search.trial - search.prices).max() > 0.99 * search.radius
    stuck = not np.isfinite(search.value) and bound <= search.bound + 1e-9 * abs(bound)
    grow = reached_edge and (bound > search.bound or (stuck and _repeats(columns)))
    radius = search.radius * (_GROWTH if grow else 1)

    solution = Highs(_restricted(problem, columns, centre, radius)).solve()
    count = len(problem.totals)
    x, slack, mix = np.split(solution.x, np.cumsum([len(problem.master.cost), 2 * count]))
    value = problem.master.objective(x) if slack.max() <= _NO_SLACK else np.inf
    return replace(
        search,
        prices=centre,
        trial=solution.duals[-count:],
        radius=radius,
        tried=np.vstack([search.tried, search.trial]),
        columns=columns,
        bounds=np.append(search.bounds, bound),
        values=np.append(search.values, value),
        mix=mix.reshape(columns.shape[:2]),
        x=x,
    )


def _repeats(columns: np.ndarray) -> bool:
    """Whether the last round found nothing new."""
    return bool(np.isclose(columns[:-1], columns[-1]).all(axis=2).any(axis=0).all())


def _restricted(
    problem: Coupled, columns: np.ndarray, centre: np.ndarray, radius: float
) -> Program:
    """The master over mixes of known answers. Slack at the box's edges keeps it feasible."""
    master, (rounds, blocks, _) = problem.master, columns.shape
    count, mixes = len(problem.totals), rounds * blocks
    places = (
        np.broadcast_to(problem.links, columns.shape).ravel(),
        np.repeat(np.arange(mixes), columns.shape[2]),
    )
    supplied = sp.csr_array(((problem.weights[:, None] * columns).ravel(), places), (count, mixes))
    picked = sp.eye_array(len(master.cost), format="csr")[problem.totals]
    slack = sp.hstack([sp.eye_array(count), -sp.eye_array(count)])
    one_each = sp.hstack([sp.eye_array(blocks)] * rounds)
    layout = [[master.matrix, None, None], [None, None, one_each], [picked, slack, -supplied]]
    sides = np.concatenate([np.ones(blocks), np.zeros(count)])
    added = 2 * count + mixes
    return Program(
        np.concatenate([master.cost, radius + centre, radius - centre, np.zeros(mixes)]),
        sp.block_array(layout, format="csr"),
        np.concatenate([master.row_lower, sides]),
        np.concatenate([master.row_upper, sides]),
        np.concatenate([master.lower, np.zeros(added)]),
        np.concatenate([master.upper, np.full(added, np.inf)]),
        offset=master.offset,
    )


def _worst_objective(master: Program) -> float:
    """No feasible point is worse, so a lower bound above it proves that there is none."""
    try:
        worst = master.objective(Highs(replace(master, cost=-master.cost)).solve().x)
    except Unbounded:
        return np.inf
    return worst + 1e-6 * (1 + abs(worst))

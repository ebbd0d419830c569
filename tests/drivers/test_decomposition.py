"""Column generation and ADMM against the whole LP, on blocks that share two resources."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from esmarkets.drivers import admm
from esmarkets.drivers.column_generation import Search, generate_columns
from esmarkets.drivers.decomposition import Coupled
from esmarkets.errors import Infeasible, NoSolution
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program

BLOCKS, SIZE = 4, 5
BOX = Program(
    *(np.zeros(SIZE), sp.csr_array(np.ones((1, SIZE))), np.zeros(1), np.array([3.0])),
    *(np.zeros(SIZE), np.ones(SIZE)),
)


class Example:
    """Each block picks x in `BOX`. Its totals are two amounts, which must meet needs, and cost."""

    def __init__(self, seed, needs=(1.0, 1.2)):
        rng = np.random.default_rng(seed)
        self.totals, self.needs = rng.uniform(0.2, 1, (BLOCKS, 3, SIZE)), np.array(needs)
        weights = rng.dirichlet(np.full(BLOCKS, 5))
        master = Program(
            *(np.array([0, 0, 1.0]), sp.csr_array(np.eye(2, 3)), self.needs, self.needs),
            *(np.zeros(3), np.full(3, 100.0)),
        )
        self.problem = Coupled(master, np.arange(3), np.tile(np.arange(3), (BLOCKS, 1)), weights)

    def optimum(self):
        summed = np.hstack(self.problem.weights[:, None, None] * self.totals)
        within = np.kron(np.eye(BLOCKS), np.ones(SIZE))
        return linprog(summed[2], within, [3] * BLOCKS, summed[:2], self.needs, (0, 1)).fun

    def answer(self, prices, anchors=None, rho=None):
        answers = []
        for block, totals in enumerate(self.totals):
            program = Program(**vars(BOX) | {"cost": prices @ totals})
            if anchors is not None:
                knots = 1e-4 * 1.5 ** np.arange(25)
                program = admm.with_penalty(
                    program, sp.csr_array(totals), anchors[block], rho, knots
                )
            answers.append(totals @ Highs(program).solve().x[:SIZE])
        return np.array(answers)

    def price(self, prices):
        totals = self.answer(prices)
        return totals, totals @ prices

    def search(self, start=None, **options):
        start = start or Search.start(self.problem, np.array([0, 0, 1.0]), 0.1)
        return generate_columns(
            self.problem, self.price, start, tolerance=lambda _: 1e-9, **options
        )


@pytest.mark.parametrize("seed", range(4))
def test_column_generation_closes_on_the_optimum_from_both_sides(seed):
    example = Example(seed)
    search, best = example.search(), example.optimum()
    assert [search.bound, search.value] == pytest.approx([best, best])
    assert (search.bounds <= best + 1e-9).all()
    assert (search.values >= best - 1e-9).all()
    assert example.problem.add_up(search.mixed) == pytest.approx([*example.needs, best])


def test_a_resumed_search_repeats_the_uninterrupted_one():
    example, states = Example(0), []
    whole = example.search(after_round=states.append)
    np.testing.assert_array_equal(example.search(states[2]).bounds, whole.bounds)


def test_needs_out_of_reach_are_infeasible_and_too_few_rounds_no_answer():
    with pytest.raises(Infeasible):
        Example(0, needs=(1, 4)).search()
    with pytest.raises(NoSolution, match="1 rounds"):
        Example(0).search(max_rounds=1)


@pytest.mark.parametrize("seed", range(2))
def test_admm_finds_the_optimum_and_its_prices(seed):
    example, rho = Example(seed), 1.0
    problem, prices = example.problem, np.array([0, 0, 1.0])
    first = admm.project(problem, prices, example.answer(prices), rho)
    states = admm.iterate(problem, lambda s: example.answer(s.prices, s.anchors, rho), first, rho)
    last = next(islice(states, 60, None))
    best = example.optimum()
    assert last.residuals[-1] < 2e-3 < last.residuals[0]
    assert problem.add_up(last.anchors) == pytest.approx([*example.needs, best], abs=5e-3)
    bound = problem.dual_bound(last.prices, example.price(last.prices)[1])
    assert best - 0.01 < bound <= best + 1e-9

import numpy as np
import pytest
import scipy.sparse as sp

from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Program
from esmarkets.solvers.twins import without_twins


@pytest.mark.parametrize("seed", range(5))
def test_merged_twins_reach_the_same_optimum(seed):
    rng = np.random.default_rng(seed)
    kinds, costs = rng.normal(size=(4, 10)), rng.normal(size=10)
    kind, scale = rng.integers(10, size=60), rng.choice([0.5, 1, 4, -1], 60)
    cost = costs[kind] * scale + (np.arange(60) < 5)  # the first five only look like twins
    lower = rng.uniform(-2, 0, 60)
    upper = np.where(np.arange(60) == 7, lower, rng.uniform(0, 3, 60))
    sides = np.zeros(4)
    whole = Program(cost, sp.csr_array(kinds[:, kind] * scale), sides, sides, lower, upper)

    smaller, spread = without_twins(whole)
    x = spread(Highs(smaller).solve().x)

    assert len(smaller.cost) <= 25
    assert whole.violation(x) < 1e-9
    assert whole.objective(x) == pytest.approx(Highs(whole).solve().objective)


def test_columns_with_a_square_or_without_a_bound_stay_apart():
    squares = sp.diags_array([1.0, 1, 0, 0, 0, 0]).tocsr()
    upper, demand = np.array([1, 1, np.inf, np.inf, 1, 3]), np.ones(1)
    row = sp.csr_array(np.ones((1, 6)))
    whole = Program(np.ones(6), row, demand, demand, np.zeros(6), upper, squares)

    smaller, spread = without_twins(whole)

    assert smaller.upper.tolist() == [1, 1, np.inf, np.inf, 4]
    assert spread(np.array([0, 0, 0, 0, 1.0])).tolist() == [0, 0, 0, 0, 0.25, 0.75]

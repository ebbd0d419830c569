import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from esmarkets.drivers.bunching import Bunch
from esmarkets.errors import Infeasible
from esmarkets.solvers.program import Program


def covering(matrix, need, cost):
    rows, count = matrix.shape
    unlimited = np.full(rows, np.inf), np.zeros(count), np.full(count, np.inf)
    return Program(cost, sp.csr_array(matrix), need, *unlimited)


@pytest.mark.parametrize("seed", range(3))
def test_a_bunch_agrees_with_solving_each_problem(seed):
    random = np.random.default_rng(seed)
    matrix, need, cost = random.random((4, 7)), random.uniform(1, 2, 4), random.uniform(1, 3, 7)
    cost[4:] += 4
    bunch = Bunch(covering(matrix[:3], need[:3], cost), np.arange(4))
    bunch.add_row(np.arange(7), matrix[3], need[3])
    # The first column is fixed, and the others are sometimes closed.
    upper = random.random((40, 4)) * (random.random((40, 4)) < 0.8)
    lower = upper * [1, 0, 0, 0]
    solved = bunch.solve(lower, upper)
    for place, (low, high) in enumerate(zip(lower, upper, strict=True)):
        bounds = [*zip(low, high, strict=True), *[(0, None)] * 3]
        alone = linprog(cost, -matrix, -need, bounds=bounds)
        assert solved.x[place] == pytest.approx(alone.x, abs=1e-7)
        reduced = alone.lower.marginals + alone.upper.marginals
        assert solved.reduced_costs[place] == pytest.approx(reduced, abs=1e-7)


def test_a_problem_without_a_solution_raises():
    bunch = Bunch(covering(np.ones((1, 1)), np.ones(1), np.ones(1)), np.arange(1))
    with pytest.raises(Infeasible):
        bunch.solve(np.zeros((2, 1)), np.array([[2.0], [0.5]]))

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from esmarkets.errors import Infeasible
from esmarkets.solvers.bunching import Bunch
from esmarkets.solvers.program import Program


def dispatch(rng):
    """Four units meet column 0, the demand; column 1 is wind, whose limit varies too."""
    cost = np.append([0, 0], rng.uniform(1, 9, 4))
    matrix = sp.csr_array([[-1.0, 1, 1, 1, 1, 1]])
    return Program(cost, matrix, np.zeros(1), np.zeros(1), np.zeros(6), rng.uniform(3, 5, 6))


@pytest.mark.parametrize("seed", range(3))
def test_a_bunch_equals_separate_solves_also_with_a_cut(seed):
    rng = np.random.default_rng(seed)
    program = dispatch(rng)
    bunch = Bunch(program, np.arange(2))
    bunch.add_row(np.array([2, 3]), np.ones(2), 1.0)
    demand, wind = rng.uniform(1, 12, 60), rng.uniform(0, 4, 60)
    solved = bunch.solve(np.column_stack([demand, 0 * wind]), np.column_stack([demand, wind]))
    for number in range(len(demand)):
        bounds = [(demand[number],) * 2, (0, wind[number]), *((0, u) for u in program.upper[2:])]
        alone = linprog(
            program.cost, [[0, 0, -1, -1, 0, 0]], [-1], program.matrix.toarray(), [0], bounds
        )
        assert solved.objective[number] == pytest.approx(alone.fun)
        assert solved.x[number] == pytest.approx(alone.x)
        assert solved.reduced_costs[number, 0] == pytest.approx(alone.eqlin.marginals[0])


def test_an_infeasible_member_is_not_hidden():
    demand = np.append(np.linspace(1, 2, 20), 99)[:, None]
    with pytest.raises(Infeasible):
        Bunch(dispatch(np.random.default_rng(0)), np.arange(1)).solve(demand, demand)

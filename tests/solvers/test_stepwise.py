"""The interior point for stepwise programs, against dense algebra and another solver."""

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

from esmarkets.errors import NoSolution
from esmarkets.solvers.clarabel import solve_convex
from esmarkets.solvers.program import Deadline, Program
from esmarkets.solvers.stepwise.interior import EXACT, InteriorPoint
from esmarkets.solvers.stepwise.normal import NormalEquations
from esmarkets.solvers.stepwise.program import Rows, StepwiseProgram

COLUMNS, ROWS, LENGTH, STEPS = 9, 5, 6, 12


def random_rows(random):
    now = random.normal(size=(ROWS, COLUMNS)) * (random.random((ROWS, COLUMNS)) < 0.4)
    now[:, :ROWS] += np.eye(ROWS)
    before = random.normal(size=(ROWS, COLUMNS)) * (random.random((ROWS, COLUMNS)) < 0.3)
    before[random.random(ROWS) < random.choice([0.5, 1])] = 0
    now[:, -1], before[:, -1] = now[:, -2], before[:, -2]  # twins, if their costs are equal
    return Rows(sp.csr_array(now), sp.csr_array(before), random.random(ROWS) < 0.5, LENGTH)


def written_out(rows):
    """The whole matrix, with rows and columns by item and then by step."""
    whole = np.zeros((ROWS, STEPS, COLUMNS, STEPS))
    for step in range(STEPS):
        whole[:, step, :, step] = rows.now.toarray()
        if step % LENGTH:
            whole[:, step, :, step - 1] = rows.before.toarray()
        else:
            whole[rows.wrap, step, :, step + LENGTH - 1] = rows.before.toarray()[rows.wrap]
    return whole.reshape(ROWS * STEPS, -1)


@pytest.mark.parametrize("seed", range(12))
def test_the_normal_equations_are_those_of_the_whole_matrix(seed):
    random = np.random.default_rng(seed)
    rows = random_rows(random)
    matrix, equations = written_out(rows), NormalEquations(rows, STEPS)
    x, y = random.uniform(0.1, 2, (COLUMNS, STEPS)), random.normal(size=(ROWS, STEPS))
    assert rows.times(x).ravel() == approx(matrix @ x.ravel())
    assert equations.times(x).ravel() == approx(matrix @ x.ravel())
    assert equations.transposed_times(y).ravel() == approx(matrix.T @ y.ravel())
    normal = matrix * x.ravel() @ matrix.T + 1e-3 * np.eye(len(matrix))
    assert equations.factorised(x, 1e-3)(y).ravel() == approx(np.linalg.solve(normal, y.ravel()))


def random_program(seed):
    random = np.random.default_rng(seed)
    rows, shape = random_rows(random), (COLUMNS, STEPS)
    upper = random.choice([0.0, 1, 5, 50], shape)
    value = rows.times(upper * random.uniform(0.2, 0.8, shape))
    room = random.choice([0, 1, np.inf], (ROWS, 1))
    cost = random.choice([-10.0, 0, 20, 20, 50], shape)
    slope = random.choice([0, 0, 2.0], (COLUMNS, 1)) * np.ones(shape)
    cost[-1], slope[-2:] = cost[-2], 0
    return StepwiseProgram(rows, cost, slope, np.zeros(shape), upper, value, value + room)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_of_another_solver(seed):
    stepwise = random_program(seed)
    flat = {name: array.ravel() for name, array in vars(stepwise).items() if name != "rows"}
    quadratic = sp.diags_array(flat.pop("slope")).tocsr()
    matrix = sp.csr_array(written_out(stepwise.rows))
    program = Program(**flat, matrix=matrix, quadratic=quadratic)
    point = InteriorPoint(stepwise).approach(EXACT, Deadline(60))
    x = point.x.ravel()
    assert program.violation(x) < 1e-8
    assert program.objective(x) == approx(solve_convex(program).objective, rel=1e-6)
    margin = program.cost + quadratic @ x - matrix.T @ point.duals.ravel()
    assert margin[x > program.lower + 1e-7].max() < 1e-6
    assert margin[x < program.upper - 1e-7].min() > -1e-6


def merit_order(demand):
    """Plants of 10 MW at 20 and at 50 EUR/MWh."""
    rows = Rows(sp.csr_array([[1.0, 1]]), sp.csr_array((1, 2)), np.array([False]), len(demand))
    ones, need = np.ones((2, len(demand))), np.array([demand], dtype=float)
    return StepwiseProgram(rows, [[20], [50]] * ones, 0 * ones, 0 * ones, 10 * ones, need, need)


def test_only_a_price_at_a_step_of_the_supply_curve_is_open():
    search = InteriorPoint(merit_order([5, 10, 15]))
    assert search.approach(EXACT, Deadline(60)).duals[0, [0, 2]] == approx([20, 50])
    assert (np.abs(search.open_duals()[0]) > 1e-8).tolist() == [False, True, False]


def test_a_program_without_a_solution_gives_no_point():
    with pytest.raises(NoSolution):
        InteriorPoint(merit_order([5, 25])).approach(EXACT, Deadline(60))

"""A reservoir, filled at a price and then by rain, that meets a demand of 1 in each stage."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from esmarkets.drivers.sddp import Policy, Stage, solve_multistage
from esmarkets.solvers.program import Program

BEFORE, AFTER, RAIN, BOUGHT = (np.array([column]) for column in range(4))


def stage(price, rain, chances):
    balance = sp.csr_array([[1.0, -1, 1, 1]])
    bounds = np.zeros(4), np.array([np.inf, 3, np.inf, 1])
    program = Program(np.array([0, 0, 0, price]), balance, np.ones(1), np.array([np.inf]), *bounds)
    return Stage(program, BEFORE, AFTER, RAIN, np.array(rain, float)[:, None], np.array(chances))


def plan(price, chains, weights=(1.0,), **options):
    no_rows = sp.csr_array((0, 1)), np.zeros(0), np.zeros(0)
    filling = Program(np.array([price]), *no_rows, np.zeros(1), np.array([3.0]))
    return solve_multistage(filling, np.array([0]), chains, weights, **options)


def tree_optimum(price, chains, weights):
    cost, bounds, rows, need, held = [price], [(0, 3)], [], [], {}
    for number, (chain, weight) in enumerate(zip(chains, weights, strict=True)):
        held[number, ()] = 0
        for depth, now in enumerate(chain, start=1):
            for path in product(*(range(len(one.chances)) for one in chain[:depth])):
                chance = np.prod([one.chances[o] for one, o in zip(chain, path, strict=False)])
                held[number, path] = kept = len(cost)
                cost += [0, weight * chance * now.program.cost[-1]]
                bounds += [(0, 3), (0, 1)]
                rows.append([held[number, path[:-1]], kept, kept + 1])
                need.append(1 - now.outcomes[path[-1], 0])
    matrix = np.zeros((len(rows), len(cost)))
    matrix[np.arange(len(rows))[:, None], rows] = [1, -1, 1]
    return linprog(cost, -matrix, -np.array(need), bounds=bounds).fun


def random_chain(random):
    return [
        stage(random.uniform(1, 9), random.uniform(0, 1.2, 3), random.dirichlet(np.ones(3)))
        for _ in range(4)
    ]


def test_one_stage_is_the_newsvendor():
    # Shortfalls of 1, 0.6 and 0.2: fill until the chance of one falls below 4 / 10.
    found = plan(4.0, [[stage(10.0, [0, 0.4, 0.8], [0.2, 0.3, 0.5])]], gap=1e-6)
    assert found.first == pytest.approx([0.6])
    assert (found.lower, found.upper) == pytest.approx((3.2, 3.2))


@pytest.mark.parametrize("gap", [0.1, 1e-5])
@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_hold_the_optimum_of_the_tree(seed, gap):
    random = np.random.default_rng(seed)
    problem = (2.0, [random_chain(random), random_chain(random)], [0.3, 0.7])
    found = plan(*problem, gap=gap)
    assert found.lower - 1e-7 <= tree_optimum(*problem) <= found.upper + 1e-7
    assert found.gap <= gap


def test_the_upper_bound_is_what_the_stored_policy_costs_on_every_path():
    chain = random_chain(np.random.default_rng(5))
    found, paths = plan(2.0, [chain], gap=0.05), np.array(list(product(range(3), repeat=4)))
    policy, states = Policy(chain, found.cuts[0]), np.tile(found.first, (len(paths), 1))
    cost, chance = 2.0 * found.first, 1.0
    for number, (now, drawn) in enumerate(zip(chain, paths.T, strict=True)):
        decisions = policy.decide(number, states, now.outcomes[drawn])
        cost, chance = cost + decisions @ now.program.cost, chance * now.chances[drawn]
        states = decisions[:, AFTER]
    assert chance @ cost == pytest.approx(found.upper)


def test_at_the_time_limit_the_bounds_still_hold_and_the_gap_shows():
    problem = (2.0, [random_chain(np.random.default_rng(0))], [1.0])
    found = plan(*problem, time_limit=0)
    assert found.lower <= tree_optimum(*problem) <= found.upper
    assert found.gap > 0.1

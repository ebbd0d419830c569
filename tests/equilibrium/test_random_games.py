import itertools

import numpy as np
import pytest
import scipy.sparse as sp

from esmarkets import NoSolution
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.deriving.structure import is_positive_semidefinite
from esmarkets.equilibrium.solving.methods import find_solution
from esmarkets.equilibrium.solving.ranges import value_ranges
from esmarkets.solvers import scip
from esmarkets.solvers.program import Deadline
from tests.equilibrium.problems import nash_game
from tests.marks import slow_after


def enumerated(mcp):
    """Every isolated solution, by trying each variable at each bound and between them."""
    matrix, solutions = mcp.matrix.toarray(), []
    for choice in itertools.product(*zip(mcp.lower, mcp.upper, [np.nan] * len(mcp), strict=True)):
        z = np.array(choice)
        free = np.isnan(z)
        if np.isinf(z).any():
            continue
        z[free] = 0
        z[free] = np.linalg.solve(matrix[np.ix_(free, free)], -(matrix @ z + mcp.constant)[free])
        if np.allclose(z, np.clip(z - matrix @ z - mcp.constant, mcp.lower, mcp.upper), 0, 1e-8):
            solutions.append(z)
    return np.array(solutions)


def random_mcp(seed, kind, size=5):
    random = np.random.default_rng(seed)
    root, other = random.normal(size=(2, size, size))
    matrix = root @ root.T + 0.1 * np.eye(size)
    if kind == "convex":
        side = random.random(size) < 0.5
        coupling = other * np.outer(side, ~side)
        matrix = matrix * (side[:, None] == side) + coupling - coupling.T
        matrix *= 10 ** random.uniform(-2, 2, (size, 1))
    matrix = {"convex": matrix, "monotone": matrix + other - other.T, "general": other}[kind]
    lower, upper = random.choice([0, -1.5, -np.inf], size), random.choice([2, np.inf], size)
    constant = matrix @ random.normal(0, 3, size)
    return Mcp(sp.csr_array(matrix), constant, lower, upper, np.zeros(size, dtype=bool))


@pytest.mark.parametrize("kind", ["convex", "monotone"])
@pytest.mark.parametrize("seed", range(15))
def test_routes_find_the_enumerated_solution(seed, kind):
    mcp = random_mcp(seed, kind)
    convex = find_solution(mcp, "auto", Deadline(60), True)
    milp = find_solution(mcp, "milp", Deadline(60), False)
    assert (convex.notes["method"], milp.notes["method"]) == (kind, "milp")
    assert convex.z == pytest.approx(enumerated(mcp)[0], abs=1e-7)
    assert milp.z == pytest.approx(convex.z, abs=1e-7)


@pytest.mark.parametrize("with_scip", [False, True])
@pytest.mark.parametrize("seed", slow_after(4, range(15)))
def test_milp_on_games_with_many_solutions_or_none(seed, with_scip, monkeypatch):
    if with_scip:
        pytest.importorskip("pyscipopt")
    monkeypatch.setattr(scip, "available", lambda: with_scip)
    mcp = random_mcp(seed, "general", 4)
    solutions = enumerated(mcp)
    if not len(solutions):
        with pytest.raises(NoSolution):
            find_solution(mcp, "auto", Deadline(60), True)
        return
    for method in ("auto", "milp"):
        z = find_solution(mcp, method, Deadline(60), method == "auto").z
        assert np.abs(solutions - z).max(axis=1).min() < 1e-6
    ranges, _ = value_ranges(mcp, z, np.arange(2), 60)
    assert ranges == pytest.approx(np.array([solutions.min(0), solutions.max(0)])[:, :2], abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_methods_agree_on_random_markets(seed):
    random = np.random.default_rng(seed)
    players = [
        {
            "name": f"firm{i}",
            "variables": {f"q{i}": {"lb": 0, "ub": None}},
            "sense": "max",
            "linear": {f"q{i}": -random.uniform(5, 50)},
            "quadratic": [[f"q{i}", "price", 1], [f"q{i}", f"q{i}", -random.uniform(0.05, 1)]],
            "constraints": [{"terms": {f"q{i}": 1}, "sense": "<=", "rhs": random.uniform(30, 60)}],
        }
        for i in range(4)
    ]
    terms = {f"q{i}": 1 for i in range(4)}
    clearing = [{"price": "price", "terms": terms, "sense": "==", "rhs": random.uniform(20, 110)}]
    game = nash_game({"players": players, "clearing": clearing})
    convex, milp = game.solve("convex"), game.solve("milp", warm_start=False, best_replies=True)
    assert milp.certificate.certified
    assert milp.z == pytest.approx(convex.z, abs=1e-7)


def test_semidefiniteness_agrees_with_eigenvalues():
    random = np.random.default_rng(0)
    for shift in [0, 0.1, -0.01] * 10:
        root = random.normal(size=(6, 4))
        matrix = root @ root.T + shift * np.eye(6)
        assert is_positive_semidefinite(sp.csr_array(matrix)) == (shift >= 0)

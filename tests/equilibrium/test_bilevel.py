from itertools import combinations

import numpy as np
import pytest

from esmarkets import Bilevel, ModelError, NoSolution
from esmarkets.equilibrium.bilevel import bounds, branching
from esmarkets.equilibrium.bilevel import result as checks
from esmarkets.errors import Unbounded
from esmarkets.solvers import scip
from esmarkets.solvers.labelled import strict_algebra
from tests.equilibrium.problems import bilevel
from tests.marks import slow_after


@pytest.fixture(autouse=True)
def _strict():
    with strict_algebra():
        yield


@pytest.fixture
def without_scip(monkeypatch):
    monkeypatch.setattr(scip, "available", lambda: False)


def trap(slope=0.01, cost=1.0):
    """Pineda and Morales: a small M gives 1, with no M binding. The optimum is 2 + 1 / slope."""
    problem = Bilevel()
    x = problem.model.add_variables(0, 2, name="x")
    y = problem.model.add_variables(0, name="y")
    problem.set_follower([y], minimize=cost * y, subject_to={"cover": x - slope * y <= 1})
    problem.set_leader([x], maximize=x + y)
    return problem


def investment(sense="minimize", integer=False):
    """Units of 40 MW cost 1.5 a MW to build and 10 to run. Rivals offer at 12 and at 15."""
    problem = Bilevel()
    add = problem.model.add_variables
    size = add(0, 6, name="size", integer=integer)
    own, cheap, dear = add(0, name="own"), add(0, 150, name="cheap"), add(0, 100, name="dear")
    sign = 1 if sense == "minimize" else -1
    problem.set_follower(
        [own, cheap, dear],
        subject_to={"balance": own + cheap + dear == 200, "built": own <= 40 * size},
        **{sense: sign * (10 * own + 12 * cheap + 15 * dear)},
    )
    price = sign * problem.dual("balance")
    problem.set_leader([size], maximize=[price * own, -10 * own - 60 * size])
    return problem


def by_enumeration(rows, limits, leader, follower):
    """The best vertex at which the follower's cost is a mix of its binding rows."""
    best = np.inf
    for active in map(list, combinations(range(len(rows)), rows.shape[1])):
        if abs(np.linalg.det(rows[active])) < 1e-9:
            continue
        vertex = np.linalg.solve(rows[active], limits[active])
        slack = limits - rows @ vertex
        if slack.min() < -1e-9 or leader @ vertex >= best:
            continue
        for pair in map(list, combinations(np.flatnonzero(slack < 1e-9), 2)):
            normals = rows[pair, 2:].T
            if (
                abs(np.linalg.det(normals)) > 1e-9
                and np.linalg.solve(normals, -follower).min() >= 0
            ):
                best = leader @ vertex
    return best


@pytest.mark.parametrize("seed", slow_after(4, range(12)))
def test_random_problems_match_enumeration(seed, monkeypatch):
    random, names = np.random.default_rng(seed), ["x1", "x2", "y1", "y2"]
    rows, limits = random.normal(size=(4, 4)), random.uniform(1, 10, 4)
    leader, follower = random.normal(size=4), random.normal(size=2)
    plain = {"sense": "min", "quadratic": [], "constant": 0, "constraints": []}
    constraints = [
        {"terms": dict(zip(names, row, strict=True)), "sense": "<=", "rhs": limit}
        for row, limit in zip(rows, limits, strict=True)
    ]
    stated = {
        "variables": {
            name: {"level": "upper" if "x" in name else "lower", "lb": 0, "ub": 10}
            for name in names
        },
        "upper": plain | {"linear": dict(zip(names, leader, strict=True))},
        "lower": plain
        | {"linear": dict(zip(names[2:], follower, strict=True)), "constraints": constraints},
    }
    boxed = np.vstack([rows, np.eye(4), -np.eye(4)]), np.concatenate([limits, [10] * 4, [0] * 4])
    expected = pytest.approx(by_enumeration(*boxed, leader, follower), abs=1e-6)
    problem = bilevel(stated, row_scale=10.0 ** random.integers(-6, 7))
    assert problem.solve("sos1").objective == expected
    assert problem.solve("big_m").objective == expected
    monkeypatch.setattr(branching, "_MOST_NODES", 0)
    assert problem.solve("big_m").objective == expected


@pytest.mark.parametrize("method", ["auto", "big_m"])
@pytest.mark.parametrize(("slope", "cost"), [(1e-2, 1), (1e-5, 1e-6), (1e-7, 1e6)])
def test_the_big_m_trap(method, slope, cost):
    result = trap(slope, cost).solve(method)
    assert result.certificate.certified
    assert result.objective == pytest.approx(2 + 1 / slope)
    assert float(result["cover"]) == pytest.approx(-cost / slope)


@pytest.mark.usefixtures("without_scip")
def test_the_standing_of_the_bounds_is_recorded(monkeypatch):
    assert trap().solve().certificate.notes["big_m"] == "proved"
    monkeypatch.setattr(bounds, "_MOST_LPS", 0)
    assert "branching" in trap().solve().certificate.notes["optimality"]
    monkeypatch.setattr(branching, "_MOST_NODES", 0)
    notes = trap().solve().certificate.notes
    assert (notes["big_m"], "optimality" in notes) == ("assumed", False)
    assert "bound of y" in notes["assumed for"]
    with pytest.raises(ModelError, match=r"proved for the lower bound of y.*pyscipopt"):
        trap().solve(assume_bounds=False)
    with pytest.raises(ModelError, match="pip install pyscipopt"):
        trap().solve("sos1")


@pytest.mark.usefixtures("without_scip")
@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
def test_price_times_quantity_and_the_sign_of_duals(sense, sign):
    result = investment(sense).solve()
    assert result.objective == result.bound == pytest.approx((15 - 10 - 1.5) * 50)
    assert float(result["balance"]) == pytest.approx(sign * 15)
    assert float(result["built"]) == pytest.approx(sign * -5)
    assert result.follower_objective == pytest.approx(sign * (10 * 50 + 12 * 150))


@pytest.mark.usefixtures("without_scip")
def test_a_leader_with_whole_numbers(tmp_path):
    result = investment(integer=True).solve()
    assert result.objective == pytest.approx(max(3.5 * 40, 0.5 * 200))
    assert float(result["size"]) == 1
    result.export(tmp_path / "model.lp")
    assert "_size" in (tmp_path / "model.lp").read_text()


def test_stackelberg_closed_form():
    problem = Bilevel()
    first, second = (problem.model.add_variables(0, name=name) for name in ("first", "second"))
    margin = 100 - first - second - 20
    problem.set_follower([second], maximize=margin * second)
    problem.set_leader([first], maximize=margin * first)
    result = problem.solve()
    assert result.certificate.certified
    assert [float(result["first"]), float(result["second"])] == pytest.approx([40, 20], abs=1e-3)
    assert result.objective == pytest.approx(800)


def test_a_reply_that_is_not_optimal_is_rejected(monkeypatch):
    monkeypatch.setattr(checks, "polished", lambda _, point: point + np.array([0, 1, 0]))
    with pytest.raises(NoSolution, match=r"failed its certificate.* at follower.cover"):
        trap().solve()


@pytest.mark.parametrize("method", ["auto", "big_m"])
def test_an_unbounded_leader_gives_no_result(method):
    problem = Bilevel()
    x, y = (problem.model.add_variables(0, name=name) for name in "xy")
    problem.set_follower([y], minimize=y, subject_to={"cover": y >= x})
    problem.set_leader([x], maximize=y)
    with pytest.raises(Unbounded):
        problem.solve(method)


def test_mistakes_are_named():
    with pytest.raises(ModelError, match="did you mean 'cover'"):
        trap().dual("covr")
    with pytest.raises(ModelError, match="set_follower and set_leader"):
        Bilevel().solve()
    problem = trap()
    problem.dual("cover").update(lower=-5)
    with pytest.raises(ModelError, match="leader's subject_to"):
        problem.solve()
    problem = Bilevel()
    y = problem.model.add_variables(0, 1, name="y")
    problem.set_follower([y], maximize=y * y)
    problem.set_leader([], minimize=y)
    with pytest.raises(ModelError, match="'follower' is not convex"):
        problem.solve()

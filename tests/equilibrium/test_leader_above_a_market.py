"""A leader that foresees a market's price, against closed forms and a search over its output."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from esmarkets import Bilevel, ModelError
from esmarkets.errors import Unbounded
from esmarkets.solvers import scip
from tests.marks import slow_after


@pytest.fixture(params=["with SCIP", "without SCIP"])
def _either_solver(request, monkeypatch):
    if request.param == "with SCIP":
        pytest.importorskip("pyscipopt")
    monkeypatch.setattr(scip, "available", lambda: request.param == "with SCIP")


@pytest.mark.usefixtures("_either_solver")
@pytest.mark.parametrize("money", slow_after(1, [1, 1e4, 1e6]))
@pytest.mark.parametrize(("cap", "output", "price"), [(np.inf, 50, 35), (30, 60, 30)])
def test_a_leader_above_a_fringe(money, cap, output, price):
    """The fringe supplies P − 20 and demand is 100 − P, so the leader faces P = 60 − q / 2."""
    problem = Bilevel()
    q, fringe, bought = (problem.model.add_variables(0, 200, name=name) for name in "qfb")
    p = problem.add_market("energy", q + fringe == bought, price_cap=cap * money)
    problem.add_follower("fringe", [fringe], maximize=(p - money * (20 + 0.5 * fringe)) * fringe)
    problem.add_follower("town", [bought], maximize=(money * (100 - 0.5 * bought) - p) * bought)
    problem.set_leader([q], maximize=(p - 10 * money) * q)
    result = problem.solve()
    assert [float(result["q"]), float(result["energy"]) / money] == pytest.approx([output, price])
    assert result.certificate.certified and "assumed for" not in result.certificate.notes


@pytest.mark.usefixtures("_either_solver")
def test_a_condition_is_met_and_is_not_the_leaders_to_choose():
    problem = Bilevel()
    lead, follow, price = (problem.model.add_variables(0, 100, name=name) for name in "lfp")
    problem.add_condition(price, price - 100 + lead + follow)
    problem.add_follower("fringe", [follow], maximize=(price - 20 - 0.5 * follow) * follow)
    problem.set_leader([lead], maximize=(price - 10) * lead)
    result = problem.solve()
    assert [float(result[name]) for name in "lfp"] == pytest.approx([50, 15, 35])


@pytest.mark.parametrize("slope", [0, 0.5])
@pytest.mark.parametrize("seed", slow_after(1, range(10)))
def test_against_a_search_over_the_leaders_output(seed, slope):
    """Round numbers, so that the best output lies on the grid, or the optimum is smooth."""
    random, plants = np.random.default_rng(seed), pd.RangeIndex(5, name="plant")
    cost, size = np.sort(random.integers(2, 16, 5)) * 5.0, random.integers(1, 5, 5) * 10.0
    problem = Bilevel()
    q = problem.model.add_variables(0, 120, name="q")
    made = problem.model.add_variables(0, xr.DataArray(size, [plants]), name="made")
    cut = problem.model.add_variables(0, 130 if slope else 0, name="cut")
    price = problem.add_market("price", q + made.sum() + cut >= 130, price_cap=100)
    problem.add_follower("rivals", [made], maximize=(price - xr.DataArray(cost, [plants])) * made)
    problem.add_follower("town", [cut], maximize=(price - 0.5 * slope * cut) * cut)
    problem.set_leader([q], maximize=(price - 12) * q)
    result = problem.solve("big_m", gap=1e-7, assume_bounds=False)

    # At each price, the leader can sell what is left once the cheaper rivals run.
    prices = np.arange(10_001) / 100
    left = 130 - (cost < prices[:, None]) @ size - (prices / slope if slope else 0)
    best = ((prices - 12) * left.clip(0, 120)).max()
    assert result.objective == pytest.approx(best, rel=1e-5)
    assert result.certificate.certified and result.certificate.notes["big_m"] == "proved"


def test_a_leader_that_is_not_convex_needs_scip(monkeypatch):
    monkeypatch.setattr(scip, "available", lambda: False)
    problem = Bilevel()
    x, y = (problem.model.add_variables(0, 1, name=name) for name in "xy")
    problem.set_follower([y], minimize=1 * y)
    problem.set_leader([x], maximize=x * x + y)
    with pytest.raises(ModelError, match=r"x × x.*pip install pyscipopt"):
        problem.solve()


@pytest.mark.usefixtures("_either_solver")
@pytest.mark.parametrize("slope", [0, 1])
def test_a_pivotal_leader_needs_a_price_cap(slope):
    def solved(cap):
        problem = Bilevel()
        q = problem.model.add_variables(0, 100, name="q")
        fringe = problem.model.add_variables(0, 50, name="fringe")
        price = problem.add_market("price", q + fringe >= 80, price_cap=cap)
        profit = (price - 20 - slope / 2 * fringe) * fringe
        problem.add_follower("fringe", [fringe], maximize=profit)
        problem.set_leader([q], maximize=(price - 10) * q)
        return problem.solve()

    assert solved(1000).objective == pytest.approx(30 * 990)
    with pytest.raises(Unbounded, match="move price without limit"):
        solved(np.inf)


def test_a_square_on_a_variable_without_bounds():
    problem = Bilevel()
    x, y, w = (problem.model.add_variables(0, name=name) for name in "xyw")
    problem.set_follower([y], minimize=1 * y, subject_to={"cover": y >= 5 - w})
    problem.set_leader([x, w], maximize=10 * x - x * x + y, subject_to={"most": w <= 10})
    assert problem.solve("big_m").objective == pytest.approx(25 + 5)

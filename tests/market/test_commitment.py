"""Unit commitment against enumeration, sums by hand and PyPSA."""

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from esmarkets import run
from esmarkets.errors import Infeasible, notes_and_warnings
from esmarkets.inputs.schema import remarks_on
from esmarkets.market import integer
from esmarkets.solvers.program import Solution
from esmarkets.studies.market.schema import Market
from tests.market import enumeration
from tests.marks import slow_after
from tests.studies.market.markets import meshed, solved, values

LOAD = {"town": {"demand": 1, "profile": "load"}}
MIDDLE_STARTS = {
    "hours": 4,
    "profiles": {"load": [20, 150, 160, 90]},
    "generators": {
        "base": {"capacity": 100, "cost": 20},
        "mid": {
            "capacity": 80,
            "cost": 40,
            "min_load": 30,
            "start_cost": 2400,
            "no_load_cost": 160,
        },
        "peak": {"capacity": 100, "cost": 120},
    },
    "consumers": LOAD,
}


def with_mid(**keys):
    generators = MIDDLE_STARTS["generators"]
    return MIDDLE_STARTS | {"generators": generators | {"mid": generators["mid"] | keys}}


@pytest.mark.parametrize("seed", slow_after(2, range(12)))
def test_cost_and_side_payments_against_enumeration(seed):
    market = enumeration.fleet(seed, sloped=seed % 2)
    outcome = solved(
        **market, commitment="integer", pricing=("convex_hull", "marginal")[seed % 3 == 1]
    )
    assert outcome.summary["system_cost"] == approx(enumeration.least_cost(market), rel=1e-6)
    data, price = outcome.data, values(outcome, "price")
    profit = data["revenue"] - data["unit_cost"]
    for name in "abc":
        best = enumeration.best_profit(market["generators"][name], price)
        lost = data["lost_opportunity_cost"].sel(unit=name)
        assert (profit.sel(unit=name) + lost).item() == approx(best, abs=0.05)
    assert values(outcome, "make_whole") == approx((-profit).clip(min=0).values)


@pytest.mark.parametrize("seed", slow_after(1, [2, 0, 4, 6]))
def test_at_convex_hull_prices_all_that_is_lost_is_the_gap_to_the_relaxation(seed):
    market = enumeration.fleet(seed) | {"storage": {"battery": {"capacity": 20, "duration": 2}}}
    market["consumers"]["town"] |= {"elasticity": 0.2, "reference_price": 50}
    whole = solved(**market, commitment="integer", pricing="convex_hull").summary
    relaxed = solved(**market, commitment="relaxed").summary
    assert whole["lost_opportunity_cost"] == approx(relaxed["welfare"] - whole["welfare"], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["integer", "relaxed"])
@pytest.mark.parametrize("seed", range(8))
def test_a_roll_that_sees_to_the_end_costs_the_same(seed, kind):
    market = enumeration.fleet(seed) | {"commitment": kind}
    market["generators"]["a"] |= {"ramp": 10, "count": 1 + seed % 2}
    market["generators"]["b"] |= {"ramp": 15, "start_ramp": 60, "stop_ramp": 55}
    rolled = solved(**market, rolling={"horizon": enumeration.HOURS, "step": 1 + seed % 3})
    assert rolled.summary["system_cost"] == approx(
        solved(**market).summary["system_cost"], rel=1e-6
    )


@pytest.mark.parametrize(
    ("keys", "price", "figures"),
    [
        ({"commitment": "relaxed"}, [-88 / 3, 40, 72, 20], {"system_cost": 34600 / 3}),
        (
            {"commitment": "integer"},
            [20, 40, 40, 20],
            {"system_cost": 13320, "make_whole": 2720, "starts": 1, "hours_on": 2},
        ),
    ],
)
def test_a_start_for_two_hours(keys, price, figures):
    outcome = solved(**MIDDLE_STARTS, **keys)
    assert values(outcome, "price") == approx(price)
    assert {name: outcome.summary[name] for name in figures} == approx(figures)


def test_a_start_is_paid_once_in_each_period_at_any_step():
    halves = {"step": "30min", "profiles": {"load": np.repeat([20, 150, 160, 90], 2).tolist()}}
    summary = solved(
        **MIDDLE_STARTS | halves, commitment="integer", periods={"a": {"weight": 3}}
    ).summary
    assert [summary[k] for k in ("system_cost", "starts", "hours_on")] == approx([3 * 13320, 3, 6])


def test_minimum_times_count_the_hours_of_unequal_steps():
    """Its three hours end with the long third step, so it need not run in the fourth."""
    steps = {"step_lengths": [1, 1, 2, 1], "step_weights": [1, 1, 2, 1]}
    outcome = solved(**with_mid(min_up=3), commitment="integer", **steps)
    assert outcome.data["on"].sel(unit="mid").values.tolist() == [0, 1, 1, 0]


def test_only_capacity_that_is_on_holds_reserve():
    generators = {
        "base": {"capacity": 100, "cost": 20, "reserve_share": 0},
        "mid": {"capacity": 80, "cost": 40, "min_load": 30, "reserve_share": 0.5},
    }
    market = {
        "generators": generators,
        "consumers": {"town": {"demand": 90}},
        "reserve": {"requirement": 10},
    }
    relaxed = solved(**market, commitment="relaxed").summary
    assert (relaxed["hours_on"], relaxed["reserve_price"]) == approx((10 / 40, 20 * 30 / 40))


def test_an_unseen_outage_ends_a_minimum_time_and_overrides_a_ramp():
    market = with_mid(min_up=4, ramp=5, profile="up", hours_on_before=1, cost=5)
    market["profiles"] = {"load": [150] * 4, "up": [1, 1, 0, 1]}
    outcome = solved(**market, commitment="integer", rolling={"horizon": 1, "step": 1})
    assert outcome.data["output"].sel(unit="mid").values[:3] == approx([80, 80, 0])


def test_a_cournot_firm_passes_on_its_no_load_cost():
    """Relaxed, a MW costs 20 + 1000 / 100. The monopolist faces P = 120 - Q."""
    plant = {"firm": "big", "capacity": 100, "cost": 20, "min_load": 60, "no_load_cost": 1000}
    outcome = solved(
        commitment="relaxed",
        firms={"big": {"conduct": "cournot"}},
        generators={"plant": plant},
        consumers={"town": {"demand": 100, "slope": 1, "reference_price": 20}},
    )
    assert (outcome.summary["mean_price"], outcome.summary["competitive_price"]) == approx((75, 30))


@pytest.mark.slow
@pytest.mark.parametrize("rolling", [None, {"horizon": 4, "step": 2}])
def test_with_every_other_part(rolling, tmp_path):
    market = meshed(3) | {"study": "market", "shift_hours": 2, "price_cap": 400, "rolling": rolling}
    for name, unit in market["generators"].items():
        if name != "wind":
            unit |= {"min_load": 0.3 * unit["capacity"], "start_cost": 900, "min_up": 2, "ramp": 25}
    market["generators"]["base a"] |= {"firm": "big", "profile": "load", "min_load": 4}
    market["consumers"]["b"] |= {"shift_share": 0.2, "elasticity": 0.3, "reference_price": 60}
    market["scenarios"] = {
        "calm": {"probability": 0.3, "scale": {"wind": 0.2}},
        "usual": {"probability": 0.7},
    }
    market |= {"reserve": {"requirement": 20}, "firms": {"big": {}}, "start": "2024-01-01"}
    market["cases"] = {
        "base": {"commitment": "integer", "pricing": "convex_hull"},
        "relaxed": {"commitment": "relaxed"},
        "cournot": {"commitment": "relaxed", "firms.big.conduct": "cournot"},
    }
    results = run(market, out=tmp_path, jobs=1)
    assert results.summary["status"].tolist() == ["ok"] * 3
    assert not results.manifest["problems"]
    assert (tmp_path / "figures/schedule.png").exists()
    welfare = results.summary["welfare"]
    assert rolling or welfare["relaxed"] >= max(welfare["base"], welfare["cournot"])


@pytest.mark.parametrize(
    ("on", "output", "broken"),
    [
        ([0, 1, 0, 0], [0, 50, 0, 0], "minimum time up"),
        ([1, 0, 1, 1], [30, 0, 30, 30], "minimum time down"),
        ([0, 1, 1, 0], [0, 20, 30, 0], "minimum load"),
        ([0, 1, 1, 0], [0, 30, 30, 5], "output and reserve within the capacity on"),
        ([0, 1, 1, 0], [0, 70, 55, 0], "ramps up of committed units"),
        ([0, 0.5, 0.5, 0], [0, 20, 20, 0], "whole units on"),
        ([0, 0, 0, 0], [0, 0, 0, 0], "costs of starts and stops"),
    ],
)
def test_each_rule_of_a_unit_is_in_the_certificate(committed, on, output, broken):
    model, solution = committed
    changed = solution.copy(deep=True)
    changed["on"].loc[{"unit": "mid"}], changed["output"].loc[{"unit": "mid"}] = on, output
    assert broken in [check.name for check in model.physical_checks(changed) if not check.passed]


@pytest.fixture(scope="module")
def committed():
    market = with_mid(min_up=2, min_down=2, ramp=30) | {"commitment": "integer"}
    model = Market.model_validate(market).market_model()
    return model, model.equilibrium().values


def test_a_search_that_stops_early_is_approximate(monkeypatch):
    search = integer.solve_mixed

    def stopped(*given):
        found = search(*given)
        return Solution(found.x, found.objective, 0.9 * found.bound, optimal=False)

    monkeypatch.setattr(integer, "solve_mixed", stopped)
    model = Market.model_validate(MIDDLE_STARTS | {"commitment": "integer"}).market_model()
    certificate = model.equilibrium().certificate
    assert certificate.status == "approximate"
    assert "gap of the schedule, over its cost is 0.1" in certificate.shortfall


def test_a_market_that_only_fractions_can_clear_says_so():
    block = {"block": {"capacity": 50, "min_load": 50, "cost": 10}}
    with pytest.raises(Infeasible, match="no schedule of whole units"):
        solved(commitment="integer", generators=block, consumers={"town": {"demand": 35}})


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        (
            "integer",
            {"firms": {"fringe": {"conduct": "conjectured", "price_impact": 1}}},
            "relaxed",
        ),
        ("relaxed", {"firms": {"fringe": {"conduct": "leader"}}}, "cannot go with a `leader`"),
        ("integer", with_mid(strike=50), "the `strike` of mid"),
        ("relaxed", with_mid(investment_cost=9), "cannot build more of the committed generator"),
    ],
)
def test_refusals(kind, keys, words):
    with pytest.raises(ValidationError, match=words):
        Market.model_validate(MIDDLE_STARTS | keys | {"commitment": kind})


def test_unused_commitment_data_gets_a_note_that_names_the_key():
    (note,), warnings = notes_and_warnings(remarks_on(Market.model_validate(MIDDLE_STARTS)))
    assert "set `commitment` to `relaxed` or `integer`" in note
    assert not warnings
    assert not remarks_on(Market.model_validate(MIDDLE_STARTS | {"commitment": "none"}))

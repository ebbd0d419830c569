"""Ties, odd units and rare scenarios: the answer is certified, and its prices follow one rule."""

import numpy as np
import pytest

from tests.marks import slow_after
from tests.studies.market.markets import solved, values
from tests.studies.market.stress import verdict

TWO = {"a": {"capacity": 300, "cost": 10, "cost_slope": 0.01}, "b": {"capacity": 300, "cost": 50}}
TOWN = {"town": {"demand": 1, "profile": "load"}}


@pytest.mark.parametrize("seed", slow_after(1, [0, 2, 7]))
def test_a_random_market_in_two_systems_of_units(seed):
    assert verdict(seed) in ("certified", "infeasible")


def test_no_demand_some_and_exactly_the_fleet():
    market = {"generators": TWO, "consumers": TOWN, "capacity_market": {"requirement": 600}}
    outcome = solved(hours=3, profiles={"load": [0, 400, 600]}, **market)
    assert values(outcome, "price") == pytest.approx([0, 50, 50])
    assert (outcome.summary["capacity_price"], outcome.summary["prices_chosen"]) == (0, 3)
    assert "not unique: 3" in outcome.remarks[0]


def test_a_plant_that_costs_as_much_as_the_cap_runs_before_demand_is_cut():
    generators = TWO | {"backstop": {"capacity": 100, "cost": 300}}
    market = {"generators": generators, "consumers": TOWN, "price_cap": 300}
    outcome = solved(hours=2, profiles={"load": [650, 720]}, **market)
    assert outcome.summary["unserved_mwh"] == pytest.approx(20)


def test_energy_takes_its_turn_before_capacity():
    new = {"capacity": 0, "cost": 50, "investment_cost": 87_600}
    outcome = solved(
        generators={"new": new},
        consumers={"town": {"demand": 100}},
        capacity_market={"requirement": 100},
    )
    assert values(outcome, "price") == pytest.approx([50])
    assert outcome.summary["capacity_price"] == pytest.approx(87_600)


def test_the_merit_order_in_million_euros_and_a_rare_scenario():
    costs = {"a": (300, 30.4e-6), "b": (300, 30e-6), "c": (200, 45e-6), "d": (200, 45.5e-6)}
    cold = {"probability": 1e-6, "profiles": {"load": [700, 900]}}
    outcome = solved(
        hours=2,
        profiles={"load": [200, 500]},
        scenarios={"normal": {"probability": 1 - 1e-6}, "cold": cold},
        generators={name: {"capacity": mw, "cost": cost} for name, (mw, cost) in costs.items()},
        consumers=TOWN,
    )
    assert values(outcome, "price") == pytest.approx([30e-6, 30.4e-6, 45e-6, 45.5e-6])


@pytest.mark.parametrize(("cost", "burns"), [(0, False), (-20, True)])
def test_a_store_burns_energy_only_where_that_pays(cost, burns):
    data = solved(
        hours=2,
        generators={"wind": {"capacity": 500, "cost": cost, "cost_slope": 0}, **TWO},
        storage={"store": {"capacity": 50, "duration": 1, "efficiency": 0.64}},
        consumers={"town": {"demand": 100}},
    ).data.sel(unit="store")
    assert (np.minimum(data["charge"], data["output"]).max() > 1e-6) == burns

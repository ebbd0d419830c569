"""Cournot beliefs, contracts, curved demand, screens, and demand that sells its flexibility."""

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx
from scipy.integrate import quad

from esmarkets.errors import NoSolution
from esmarkets.inputs.schema import mistakes_in
from esmarkets.studies.base import Context
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.solve import solve as solve_dr_markets
from esmarkets.studies.market.schema import Market
from tests.studies.market.markets import solved, values

TOWN = {"demand": 100, "slope": 1, "reference_price": 0}
CURVED = {"demand": 100, "elasticity": 0.8, "reference_price": 40, "curve": "constant_elasticity"}


def firms(*costs, conduct="cournot"):
    return {
        "firms": {f"f{n}": {"conduct": conduct} for n in range(len(costs))},
        "generators": {
            f"g{n}": {"firm": f"f{n}", "capacity": 1000, "cost": cost}
            for n, cost in enumerate(costs)
        },
        "consumers": {"town": TOWN},
    }


def said(outcome):
    return " ".join(outcome.remarks)


def test_a_buyer_counts_only_while_it_buys_and_the_lowest_price_is_reported():
    """It pays at most 20, 60 and 90. In hour 2, 65 fits too, with the town alone."""
    smelter = {"demand": 1, "profile": "size", "slope": 0.1, "reference_price": 0}
    market = firms(30) | {"consumers": {"town": TOWN, "smelter": smelter}}
    outcome = solved(**market, hours=3, profiles={"size": [200, 600, 900]})
    assert values(outcome, "price") == approx([65, 1030 / 22, 1330 / 22])
    assert "several prices fit the Cournot belief in about 30 %" in said(outcome)


def test_a_cournot_firm_cannot_face_fixed_demand_alone():
    consumers = {"homes": {"demand": 50}, "smelter": TOWN | {"demand": 20}}
    with pytest.raises(NoSolution, match="in hour 1 every elastic consumer is priced out"):
        solved(**firms(30) | {"consumers": consumers})


def test_a_fringe_shows_what_the_cournot_belief_is_worth():
    market = firms(10) | {"consumers": {"town": TOWN | {"demand": 1000}}}
    market["generators"]["g0"]["capacity"] = 600
    market["generators"]["small"] = {"capacity": 5000, "cost_slope": 1 / 9}
    outcome = solved(**market, check_conduct=True)
    assert values(outcome, "price") == approx([1010 / 11])
    assert outcome.summary["foresight_gain"] == approx(20_250 - (900 / 11) ** 2)
    assert "earns 6,694 EUR, less than the 18,000" in said(outcome)


def test_a_full_line_is_named_even_where_prices_are_equal():
    """The line is out in the first of two hours."""
    market = firms(10, 10) | {"consumers": {n: TOWN | {"node": n} for n in "ab"}}
    for unit, node in zip(market["generators"].values(), "ab", strict=True):
        unit["node"] = node
    line = {"from": "a", "to": "b", "reactance": 0.1, "capacity": 50, "profile": "open"}
    network = {"nodes": {"a": {}, "b": {}}, "lines": [line]}
    outcome = solved(**market, network=network, hours=2, profiles={"open": [0, 1]})
    assert "firm 'f0' from demand that it counts on, in about 50 %" in said(outcome)


def test_forward_sales_as_in_allaz_and_vila():
    contracts = {f"c{n}": {"firm": f"f{n}", "volume": 18, "strike": 30} for n in range(2)}
    outcome = solved(**firms(10, 10), contracts=contracts)
    assert values(outcome, "price") == approx([28], rel=1e-5)
    assert outcome.summary["profit"] == approx(1368, rel=1e-5)
    assert outcome.summary["consumer_payment"] == approx(28 * 72 + 2 * 36, rel=1e-5)


@pytest.mark.parametrize("conduct", ["cournot", "leader"])
def test_output_under_a_strike_is_no_reason_to_withhold(conduct):
    """The wind leaves P = 80 - q, and runs though it costs more than that price."""
    market = firms(10, conduct=conduct)
    market["generators"]["wind"] = {"firm": "f0", "capacity": 20, "cost": 50, "strike": 90}
    outcome = solved(**market)
    assert values(outcome, "output") == approx([35, 20])
    assert outcome.summary["contract_payment"] == approx(20 * 45)
    assert outcome.summary["profit"] == approx(35**2 + 20 * 40)


def test_constant_elasticity_has_the_textbook_markup_and_a_finite_surplus():
    """Shares add up to one: p = Σc / (n − 1/ε)."""
    market = firms(20, 25, 30) | {"consumers": {"town": CURVED | {"value": 500}}}
    outcome, price = solved(**market), 75 / (3 - 1 / 0.8)
    assert values(outcome, "price") == approx([price])
    surplus = quad(lambda p: 100 * (p / 40) ** -0.8, price, 500)[0]
    assert outcome.summary["consumer_surplus"] == approx(surplus)
    assert outcome.summary["competitive_price"] == approx(20)


@pytest.mark.slow
def test_a_monopolist_on_inelastic_curved_demand_goes_to_the_cap():
    market = firms(20) | {"consumers": {"town": CURVED}}
    outcome = solved(**market, price_cap=80)
    assert values(outcome, "price") == approx([80])
    assert values(outcome, "output") == approx([100 * 2**-0.8], rel=1e-5)
    with pytest.raises(NoSolution, match="no price is high enough"):
        solved(**market)


def test_curved_and_straight_demand_add_up_in_the_markup():
    market = firms(10, 10) | {"consumers": {"curved": CURVED, "straight": TOWN}}
    data = solved(**market, rolling={"horizon": 1, "step": 1}).data
    price, (curved, _) = data["price"].item(), data["bought"].values[0]
    assert curved == approx(100 * (price / 40) ** -0.8)
    assert data["output"].values[0] == approx([(price - 10) * (1 + 0.8 * curved / price)] * 2)


def test_demand_sells_reserve_and_is_paid_for_it():
    """In hour 1 it covers the reserve alone. In hour 2 the base plant must hold some back."""
    town = {"demand": 95, "shed_share": 0.3, "shed_cost": 500, "reserve_share": 1}
    peaker = {"capacity": 100, "cost": 50, "reserve_share": 0}
    outcome = solved(
        hours=2,
        profiles={"need": [20, 40]},
        generators={"base": {"capacity": 100, "cost": 10}, "peaker": peaker},
        consumers={"town": town},
        reserve={"requirement": 1, "profile": "need"},
    )
    assert values(outcome, "price") == approx([10, 50])
    assert outcome.summary["system_cost"] == approx(2 * 950 + 6.5 * 40)
    assert values(outcome, "flexibility_revenue") == approx([28.5 * 40])


def test_demand_sells_what_it_can_shed_in_the_peak_hour_as_capacity():
    town = {"demand": 800, "shed_share": 0.25, "shed_cost": 500, "capacity_credit": 1}
    new = {"capacity": 0, "cost": 90, "investment_cost": 50_000}
    summary = solved(
        hours=2,
        profiles={"load": [0.5, 1]},
        generators={"old": {"capacity": 1000, "cost": 10}, "new": new},
        consumers={"town": town | {"profile": "load"}},
        capacity_market={"requirement": 1250},
    ).summary
    assert (summary["new_mw"], summary["capacity_price"]) == approx((50, 50_000))


@pytest.mark.slow
def test_a_day_of_the_dr_markets_study_stated_as_a_market():
    """Its costs are for the day, and its aggregator's bid is the investment that it displaces."""
    demand = 800 + 200 * np.sin(np.arange(24) * np.pi / 12)
    plants = {"steam": (700, 25, 20), "old": (200, 90, 150), "gas": (0, 60, 0)}
    paper = {
        **{"days": 1, "demand": demand.tolist(), "peak_load": 1000, "elasticity": -0.5},
        **{"reserve_requirement": 200, "capacity_margin": 1.1, "investment_share": 1},
        "technologies": {
            name: {"maintenance_cost": kept, "investment_cost": 120}
            for name, (_, _, kept) in plants.items()
        },
        "firms": {
            name: {name: {"capacity": mw, "cost": cost, "max_new": 0 if mw else None}}
            for name, (mw, cost, _) in plants.items()
        },
        "aggregator": {"reference": 50, "capacity": 100},
        "participation": "energy_reserve",
    }
    theirs = solve_dr_markets(DrMarkets.model_validate(paper), Context()).data
    generators = {
        name: {"capacity": mw, "cost": cost, "fixed_cost": 365 * kept}
        for name, (mw, cost, kept) in plants.items()
    }
    generators["gas"]["investment_cost"] = 365 * 120
    ours = solved(
        hours=24,
        profiles={"rest": (demand - 50).tolist()},
        generators=generators,
        consumers={
            "rest": {"demand": 1, "profile": "rest", "slope": 2, "reference_price": 0},
            "heating": {"demand": 50, "shift_share": 1, "reserve_share": 1},
        },
        reserve={"requirement": 200},
        capacity_market={"requirement": 1100},
    ).data
    assert ours["price"].values.ravel() == approx(theirs["energy_price"].values, abs=1e-4)
    assert ours["reserve_price"].values == approx(theirs["reserve_price"].values, abs=1e-4)
    assert ours["capacity_price"].item() / 365 == approx(theirs["capacity_price"].item(), abs=1e-4)
    assert ours["new"].values == approx(theirs["investment"].values, abs=1e-3)
    assert ours["retired"].values == approx(theirs["exit"].values, abs=1e-3)
    assert min(ours[name].max() for name in ("new", "retired", "flexibility_revenue")) > 1


def test_the_residual_supply_index_counts_what_is_not_sold_forward():
    outcome = solved(
        hours=3,
        profiles={"load": [50, 80, 100]},
        firms={"big": {}},
        generators={"own": {"firm": "big", "capacity": 100}, "small": {"capacity": 60, "cost": 9}},
        consumers={"town": {"demand": 1, "profile": "load"}},
        contracts={"c": {"firm": "big", "volume": 20, "strike": 0}},
    )
    assert outcome.data["residual_supply_index"].sel(firm="big").values == approx([1.6, 1, 0.8])
    assert (outcome.summary["lowest_rsi"], outcome.summary["pivotal_hours"]) == approx((0.8, 1))


def test_a_price_over_the_cap_is_explained():
    """One MW more at b takes two from c and gives one back to a."""
    ends = {"ab": 10, "bc": 500, "ca": 500}
    lines = [{"from": a, "to": b, "reactance": 1, "capacity": mw} for (a, b), mw in ends.items()]
    outcome = solved(
        network={"nodes": {node: {} for node in "abc"}, "lines": lines},
        generators={"plant": {"node": "a", "capacity": 500, "cost": 10}},
        consumers={"town": {"node": "c", "demand": 100}},
        price_cap=100,
    )
    assert values(outcome, "price") == approx([10, 190, 100])
    assert "up to 190 EUR/MWh at node b, hour 1" in said(outcome)
    assert "the full line a-b" in said(outcome)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"contracts": {"c": {"firm": "f", "volume": 1, "strike": 1}}}, "is not in `firms`"),
        ({"contracts": {"c": {"firm": "fringe", "volume": 1, "strike": 1}}}, "owns nothing"),
        ({"consumers": {"c": TOWN | {"reserve_share": 1}}}, "has nothing to sell"),
        ({"consumers": {"c": TOWN | {"curve": "constant_elasticity"}}}, "needs it"),
        ({"consumers": {"c": CURVED | {"demand": 0}}}, "keep its demand above 0"),
        ({"consumers": {"c": CURVED}, "check_conduct": True}, "needs straight demand curves"),
        ({"rolling": {}, "check_conduct": True}, "remove `rolling`"),
    ],
)
def test_mistakes_come_with_a_remedy(change, expected):
    with pytest.raises(ValidationError) as caught:
        Market.model_validate(firms(10) | change)
    assert expected in " ".join(mistake.message for mistake in mistakes_in(caught.value))

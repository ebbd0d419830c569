"""Markets small enough to solve on paper."""

import numpy as np
import pytest
from pytest import approx

from tests.studies.market.markets import LINEAR_DEMAND, solved, values

TWO_STEPS = {"base": {"capacity": 100, "cost": 10}, "peak": {"capacity": 500, "cost": 50}}
NIGHT_AND_DAY = {"hours": 2, "profiles": {"load": [50, 150]}, "generators": TWO_STEPS}
HOMES = {"demand": 1, "profile": "load"}


def oligopoly(costs, conduct=None, **more):
    return {
        "firms": {f"f{n}": conduct or {"conduct": "cournot"} for n in range(len(costs))},
        "generators": {
            f"g{n}": {"firm": f"f{n}", "capacity": 500, "cost": cost}
            for n, cost in enumerate(costs)
        },
        "consumers": LINEAR_DEMAND,
    } | more


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_cournot_under_any_weights(method):
    costs, weights = np.array([10, 16, 22]), {"a": {"weight": 0.01}, "b": {"weight": 5000}}
    outcome = solved(**oligopoly(costs.tolist(), periods=weights, solver={"method": method}))
    price, hours = (120 + costs.sum()) / 4, 5000.01
    assert values(outcome, "price") == approx([price] * 2)
    assert values(outcome, "output") == approx(np.tile(price - costs, 2))
    assert values(outcome, "profit") == approx(hours * (price - costs) ** 2)
    surplus = (120 - price) ** 2 / 2
    loss = 110**2 / 2 - surplus - ((price - costs) ** 2).sum()
    assert outcome.summary["consumer_surplus"] == approx(hours * surplus)
    assert outcome.summary["welfare_loss"] == approx(hours * loss)
    assert outcome.summary["aveli"] == approx(1 - 10 / price)
    assert outcome.summary["mii"] == approx(-loss / (110**2 / 2))


@pytest.mark.parametrize("cap", [1000, 45])
def test_no_duopolist_gains_by_any_other_output(cap):
    """Against enumeration, for random demand, along the demand curve as the cap bends it."""
    load = np.random.default_rng(cap).uniform(10, 200, 24)
    market = oligopoly([10, 25], hours=24, price_cap=cap, profiles={"load": list(load)})
    outcome = solved(**market | {"consumers": {"town": LINEAR_DEMAND["town"] | HOMES}})
    output, choices = outcome.data["output"].values.T, np.linspace(0, 300, 3001)[:, None]
    for own, rival, cost in zip(output, output[::-1], (10, 25), strict=True):
        earned, others = (
            q * (np.minimum(20 + load - q - rival, cap) - cost) for q in (own, choices)
        )
        assert (others <= earned + 1e-3).all()


def test_a_firm_withholds_over_all_its_plants_and_nodes():
    network = {"nodes": {"a": {}, "b": {}}, "lines": [{"from": "a", "to": "b", "reactance": 1}]}
    plants = {n: {"firm": "f0", "node": n, "capacity": 500, "cost_slope": 2} for n in "ab"}
    towns = {n: {"node": n, "demand": 50, "elasticity": 0.2, "reference_price": 20} for n in "ab"}
    outcome = solved(**oligopoly([0], network=network, generators=plants, consumers=towns))
    assert values(outcome, "price") == approx([80, 80])  # 120 - 2Q = Q


def test_conjectured_price_impact():
    outcome = solved(**oligopoly([20], {"conduct": "conjectured", "price_impact": 0.25}))
    assert values(outcome, "price") == approx([40])  # p - Q / 4 = 20


def test_a_monopolist_sells_more_under_a_price_cap():
    """Uncapped prices would be 40, 70 and 170. In the last hour, capacity runs out."""
    market = oligopoly([20], hours=3, price_cap=50, profiles={"load": [40, 100, 300]})
    market["generators"]["g0"]["capacity"] = 200
    market["consumers"] = {"town": LINEAR_DEMAND["town"] | HOMES}
    outcome = solved(**market)
    assert values(outcome, "price") == approx([40, 50, 50])
    assert values(outcome, "output") == approx([20, 70, 200])
    assert values(outcome, "unserved") == approx([0, 0, 70], abs=1e-4)


def test_shifting_closes_the_spread_to_its_cost():
    homes = HOMES | {"shift_share": 1, "shift_cost": 4}
    rising = {"plant": {"capacity": 500, "cost_slope": 1}}
    outcome = solved(**NIGHT_AND_DAY | {"generators": rising}, consumers={"homes": homes})
    assert values(outcome, "price") == approx([98, 102])
    assert outcome.summary["shifted_mwh"] == approx(48)


def test_a_store_without_losses_does_not_cycle_in_vain():
    store = {"battery": {"capacity": 50, "duration": 1}}
    outcome = solved(**oligopoly([20], hours=2, storage=store))
    assert values(outcome, "charge") == approx(0, abs=1e-6)


def test_shedding_and_backup_fuel():
    flexible = {"shed_share": 0.5, "shed_cost": 30, "shed_slope": 2}
    flexible |= {"backup_capacity": 30, "backup_cost": 5, "backup_fuel": 20}
    outcome = solved(**NIGHT_AND_DAY, consumers={"homes": HOMES | flexible})
    assert values(outcome, "shed") == approx([0, 10])
    assert values(outcome, "backup") == approx([0, 20])
    assert outcome.summary["system_cost"] == approx(1500 + 20 * 50 + 400 + 100)


def test_reserve_earns_its_opportunity_cost():
    generators = TWO_STEPS | {"peak": TWO_STEPS["peak"] | {"reserve_share": 0}}
    market = NIGHT_AND_DAY | {"generators": generators, "reserve": {"requirement": 20}}
    outcome = solved(**market, consumers={"homes": HOMES})
    assert values(outcome, "reserve_price") == approx([0, 40])


def test_the_capacity_market_pays_the_missing_money():
    """Both scenarios share the investment, and the peaker never earns a margin on energy."""
    peaker = {"capacity": 0, "cost": 50, "investment_cost": 40_000, "capacity_credit": 0.8}
    outcome = solved(
        **NIGHT_AND_DAY | {"generators": TWO_STEPS | {"peak": peaker}},
        consumers={"homes": HOMES},
        scenarios={
            "mild": {"probability": 0.9},
            "cold": {"probability": 0.1, "scale": {"load": 1.2}},
        },
        capacity_market={"requirement": 200},
    )
    assert outcome.summary["capacity_price"] == approx(50_000)
    assert outcome.summary["new_mw"] == approx(125)
    assert outcome.data["output"].sum("unit").values.ravel() == approx([50, 150, 60, 180])


def test_carbon_price_switches_fuel_and_welfare_counts_the_damage():
    coal = TWO_STEPS | {"base": TWO_STEPS["base"] | {"emissions": 1}}
    market = {"generators": coal, "consumers": {"homes": {"demand": 80, "value": 100}}}
    low, high = (solved(**market, carbon_price=price, carbon_damage=70) for price in (20, 70))
    assert (low.summary["mean_price"], high.summary["mean_price"]) == approx((30, 50))
    assert (low.summary["welfare"], high.summary["welfare"]) == approx((80 * 20, 80 * 50))


def test_a_rolling_horizon_carries_storage_and_fuel_over():
    market = NIGHT_AND_DAY | {"hours": 4, "profiles": {"load": [50, 150, 150, 150]}}
    store = {"battery": {"capacity": 20, "duration": 1, "efficiency": 0.81, "cost": 1}}
    backup = {"backup_capacity": 10, "backup_cost": 20, "backup_fuel": 15}
    market |= {"storage": store, "consumers": {"homes": HOMES | backup}}
    ahead, blind = (solved(**market, rolling={"horizon": n, "step": 1}) for n in (2, 1))
    assert ahead.data["output"].sel(unit="battery").sum() == approx(20 * 0.81)
    assert ahead.summary["backup_mwh"] == approx(15)
    assert blind.summary["system_cost"] - ahead.summary["system_cost"] == approx(16.2 * 49 - 200)


def test_the_price_at_a_step_of_supply_is_a_range():
    market = NIGHT_AND_DAY | {"profiles": {"load": [50, 100]}, "price_range": True}
    outcome = solved(**market, consumers={"homes": HOMES})
    assert values(outcome, "lowest_price") == approx([10, 10])
    assert values(outcome, "highest_price") == approx([10, 50])
    assert outcome.summary["prices_not_unique"] == 1

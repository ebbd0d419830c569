"""Replanning against just delivering the bids, and results that rounding cannot move."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from esmarkets.studies.dr_trading import dynamic
from esmarkets.studies.dr_trading.resource import IDLE, Outlook, Status
from tests.marks import slow_after
from tests.studies.dr_trading import paper_rules as rules
from tests.studies.dr_trading.settings import as_prices, offer, parameters, shipped_prices, solved

PRODUCTS = {"P1": (15, 3), "P2": (18, 2), "P3": (30, 1)}
FLAT = {"day_ahead": 40, "up": 50, "down": 30}


def sure(rest, nudge=lambda number: number):
    """The paper's products, always delivered in full."""
    products = {name: {"power": nudge(p), "duration": d} for name, (p, d) in PRODUCTS.items()}
    resource = {"rest": rest, "products": products, "states": {"on": 1}}
    return {"resource": resource, "distributions": {"base": {"on": 1}}}


def test_at_flat_prices_only_free_rest_makes_replanning_lose():
    week = {"days": 7, "prices": FLAT, "order_book": [], "solver": {"check_every": 80}} | sure(4)
    bids, free = solved(markets="day_ahead", **week), solved(**week)
    priced = solved(rest_beyond_window="priced", **week)
    most = 168 // (3 + 4) * 45 * 40  # the 3-hour product, and its rest, all week
    assert (bids.summary["revenue"], priced.summary["revenue"]) == pytest.approx((most, most))
    assert free.summary["revenue"] < 0.9 * most
    assert free.summary["bids_only_revenue"] == pytest.approx(most)
    assert "rest_beyond_window" in free.remarks[0]
    assert not priced.remarks and not bids.remarks


def test_day_ahead_only_delivers_its_bids_and_says_that_it_takes_no_offer():
    settings = {"days": 2, "order_book": [offer("buy", 10, 900, "07:00")]}
    alone, both = solved(markets="day_ahead", **settings), solved(**settings)
    assert alone.data.scheduled.equals(both.data.day_ahead_sold)
    assert (alone.summary["intraday_trades"], both.summary["intraday_trades"]) == (0, 1)
    assert alone.summary["revenue"] == pytest.approx(both.summary["bids_only_revenue"])
    assert "no offer is taken" in next(parameters(markets="day_ahead", **settings).remarks())


def known(prices):
    """Prices, with forecasts that are exact."""
    rows = [
        {"issued": "2012-01-01", "delivery": str(time), **row}
        for time, row in prices["2012-04-22":"2012-04-27"].iterrows()
    ]
    return {"prices": as_prices(prices), "forecasts": {"issued": rows}}


@pytest.mark.parametrize("rest", [1, 4, 30])
@pytest.mark.parametrize("seed", slow_after(1, range(4)))
def test_with_priced_rest_and_known_prices_replanning_never_loses(seed, rest):
    random, times = np.random.default_rng([seed, rest]), shipped_prices().index
    spot = pd.Series(random.normal(40, 20, len(times)), times)
    up, down = (spot + side * random.exponential(30, len(times)) for side in (1, -1))
    summary = solved(
        days=4,
        resource=parameters().resource.model_copy(update={"rest": rest}),
        rest_beyond_window="priced",
        horizon=(1, 3, 7, 36)[seed],
        untraded_curtailment=seed != 2,
        **known(pd.DataFrame({"day_ahead": spot, "up": up, "down": down})),
    ).summary
    assert summary["revenue"] >= summary["bids_only_revenue"] - 1e-6


def test_priced_rest_spares_bids_that_are_not_yet_published():
    """An offer at 10:00 on the first day would use up the rest that the second day's bid needs."""
    spot = pd.Series(-1.0, shipped_prices().index)
    spot["2012-04-24 01:00"] = 100
    prices = pd.DataFrame({"day_ahead": spot, "up": spot + 200, "down": -5.0})
    settings = {"days": 2, "timezone": "UTC", "order_book": [offer("buy", 10, 20, "07:00")]}
    settings |= sure(20) | known(prices) | {"horizon": 36}
    priced, free = (solved(rest_beyond_window=rest, **settings) for rest in ("priced", "free"))
    assert priced.summary["revenue"] == pytest.approx(30 * 100)
    assert free.summary["revenue"] == pytest.approx(30 * 100 + 10 * 20 - 30 * 300)


@pytest.mark.parametrize("rest_beyond_window", ["free", "priced"])
@pytest.mark.parametrize("down", [30, 0])
def test_rounding_moves_no_decision_where_all_is_tied(rest_beyond_window, down):
    def decisions(size):
        random, times = np.random.default_rng(1), shipped_prices().index

        def nudge(number):
            return number + size * (abs(number) + 1) * random.uniform(-1, 1, np.shape(number))

        prices = nudge(pd.DataFrame(FLAT | {"down": down}, times))
        offers = [
            offer("buy", nudge(volume), nudge(price), "00:00", delivery=f"{hour:02}:00")
            for hour in range(2, 20)
            for volume, price in ((15, 45), (15, 45), (7.5, 45), (3, 30))
        ]
        settings = {"prices": as_prices(prices), "order_book": offers, **sure(4, nudge)}
        data = solved(days=2, rest_beyond_window=rest_beyond_window, **settings).data
        taken = data.offer[data.source == "intraday"]
        return np.concatenate([data.day_ahead_sold, data.scheduled, taken])

    assert decisions(1e-9) == pytest.approx(decisions(0), abs=1e-6)


def test_of_equal_plans_the_shortest_and_then_the_latest_wins():
    resource, _, _ = rules.random_problem(2)
    resource = replace(resource, profiles=(((1.0,),) * 3, ((1.0,),) * 2, ((1.0,),)), rest=4)
    resource = replace(resource, responses=(1.0,), sizes=(10.0, 15.0, 30.0))  # 30 MWh each
    price = np.full(4, 40.0)
    plan = dynamic.plan_day_ahead(resource, Status(), Outlook(price, price, price, np.ones((4, 1))))
    assert plan.stages == [IDLE, IDLE, IDLE, resource.first_stage(2)]

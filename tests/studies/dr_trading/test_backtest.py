"""The rolling loops and the settlement, against the paper's example and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from esmarkets.certificate import Certificate
from esmarkets.studies.dr_trading import dynamic
from esmarkets.studies.dr_trading.checks import audit
from esmarkets.studies.dr_trading.market import Market
from esmarkets.studies.dr_trading.solve import backtest
from tests.marks import slow_after
from tests.studies.dr_trading.paper_rules import permitted
from tests.studies.dr_trading.settings import (
    CERTAIN,
    as_prices,
    ledger,
    offer,
    parameters,
    shipped_prices,
    solved,
)

PARTS = ("day_ahead_revenue", "intraday_revenue", "imbalance_revenue")
FLAT = {"day_ahead": 30, "up": 40, "down": 20}


def example(*offers, **changes):
    """Section 2.1.2: 10 MWh sell day-ahead at 30 for 10:00, and the up price is 40."""
    times = pd.date_range("2012-04-01", "2012-04-30", freq="h", tz="UTC")
    spot = pd.Series(np.where(times.hour == 10, 30.0, -1.0), times)
    prices = as_prices(pd.DataFrame({"day_ahead": spot, "up": spot + 10, "down": spot - 10}))
    return solved(days=1, timezone="UTC", prices=prices, order_book=offers, **CERTAIN | changes)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_the_worked_example_earns_400(method):
    first, second = offer("buy", 10, 50, "07:00"), offer("buy", 10, 60, "08:00")
    summary = example(first, solver={"method": method}).summary
    assert [summary[name] for name in (*PARTS, "revenue")] == pytest.approx([300, 500, -400, 400])
    summary = example(first, second, solver={"method": method}).summary
    assert summary["revenue"] == pytest.approx(300 + 500 + 600 - 800)


@pytest.mark.parametrize(
    ("offers", "revenue"),
    [
        ([offer("buy", 10, 39, "07:00")], 300),  # pays less than the up price
        ([offer("buy", 11, 500, "07:00")], 300),  # too large, and cannot be split
        ([offer("buy", 10, 50, "07:10", "07:50")], 300),  # gone between two steps
        ([offer("buy", 10, 50, "07:10", "08:10")], 400),
        ([offer("buy", 10, 50, "09:00")], 400),
        ([offer("buy", 10, 50, "09:01")], 300),  # after gate closure
        ([offer("buy", 10, 50, "09:00"), offer("buy", 10, 60, "09:00")], 500),  # room for one
        ([offer("buy", 10, 50, "07:00"), offer("sell", 10, 35, "08:00")], 450),  # covered
        ([offer("sell", 10, -500, "07:00", delivery="12:00")], 300),  # nothing sold to cover
        ([offer("sell", 11, 1, "07:00")], 300),  # more than is sold
    ],
)
def test_which_offers_are_taken(offers, revenue):
    assert example(*offers).summary["revenue"] == pytest.approx(revenue)


def test_a_given_forecast_counts_from_its_issue_and_settlement_is_at_realised_prices():
    def revenue(issued):
        row = {"issued": issued, "delivery": "2012-04-23 10:00", "up": 70, "down": 20}
        return example(offer("buy", 10, 50, "07:00"), forecasts={"issued": [row]}).summary[
            "revenue"
        ]

    assert revenue("2012-04-23 07:00") == pytest.approx(300)
    assert revenue("2012-04-23 07:01") == pytest.approx(400)
    assert revenue("2012-04-23 09:00+02:00") == pytest.approx(300)


def test_a_given_day_ahead_forecast_steers_the_bids():
    row = {"issued": "2012-04-22 11:00", "delivery": "2012-04-23 15:00", "up": 99, "down": 0}
    sold = example(forecasts={"issued": [row | {"day_ahead": 80}]}).data.day_ahead_sold
    assert sold.time.dt.hour[sold > 0].values.tolist() == [10, 15]


@pytest.mark.parametrize(("forecast", "bids"), [("perfect", 8), ("moderate", 8), ("poor", 0)])
def test_bids_follow_the_forecast_and_are_settled_on_the_true_distribution(forecast, bids):
    summary = solved(
        days=1,
        prices={"day_ahead": 30, "up": 70, "down": -1},
        order_book=[],
        resource=CERTAIN["resource"] | {"states": {"off": 0, "on": 1}},
        distributions={"base": {"on": 0.9, "off": 0.1}},
        day_ahead_forecast=forecast,
    ).summary
    assert summary["revenue"] == pytest.approx(bids * 10 * (30 - 0.1 * 70))


def test_the_time_invariant_forecast_is_the_mean_over_the_day():
    varying, flat = parameters(), parameters(time_varying=False)
    mean = varying.state_probabilities("perfect").mean(axis=0)
    assert varying.state_probabilities("perfect").std(axis=0).min() > 0
    assert varying.state_probabilities("time_invariant") == pytest.approx(np.tile(mean, (24, 1)))
    assert flat.state_probabilities("perfect") == pytest.approx(np.tile(mean, (24, 1)))


@pytest.mark.parametrize(("allowed", "revenue"), [(True, 8 * 10 * 20), (False, 0)])
def test_curtailing_with_no_trade_collects_the_down_price(allowed, revenue):
    settings = {"days": 1, "markets": "intraday", "order_book": [], "horizon": 24}
    summary = solved(prices=FLAT, untraded_curtailment=allowed, **settings, **CERTAIN).summary
    assert (summary["revenue"], summary["untraded_revenue"]) == pytest.approx((revenue, revenue))


@pytest.mark.parametrize(("horizon", "rest"), slow_after(2, [(2, 5), (7, 1), (7, 30), (30, 4)]))
def test_durations_and_rests_hold_across_windows_and_midnight(horizon, rest):
    resource = parameters().resource.model_copy(update={"rest": rest})
    data = solved(days=4, horizon=horizon, resource=resource).data
    for name in ("product", "day_ahead_product"):
        levels = [["", "P1", "P2", "P3"].index(product) for product in data[name].values]
        assert any(levels) and permitted(levels, (3, 2, 1), rest)


@pytest.mark.parametrize("cut", ["2012-04-24 03:00", "2012-04-24 12:00", "2012-04-24 20:00"])
def test_changing_the_future_changes_no_earlier_decision(cut):
    now, prices = pd.Timestamp(cut, tz="Europe/Copenhagen"), shipped_prices()
    unpublished = now.normalize() + pd.Timedelta(days=1 if now.hour < 13 else 2)
    changed, random = prices.copy(), np.random.default_rng(0)
    changed.loc[unpublished:] += random.normal(0, 80, (len(changed[unpublished:]), 1))
    changed.loc[now:, "up"] += 500
    changed.loc[now:, "down"] -= 50
    # The generated offers follow the prices, so those posted later change too.
    before, after = (solved(days=4, horizon=36, prices=as_prices(p)) for p in (prices, changed))

    def decisions(outcome, until):
        trades = ledger(outcome).query("source != 'imbalance' and decided <= @until")
        power = outcome.data.scheduled.sel(time=slice(None, until))
        return trades[["delivery", "decided", "volume"]].to_numpy().tolist(), power.values.tolist()

    assert decisions(before, now.tz_convert(None)) == decisions(after, now.tz_convert(None))
    assert decisions(before, pd.Timestamp("2013")) != decisions(after, pd.Timestamp("2013"))


@pytest.mark.parametrize(("start", "hours"), [("2012-03-24", 71), ("2012-10-27", 73)])
@pytest.mark.parametrize("history", [1, 7])
def test_clock_change_days(start, hours, history):
    data = solved(start=start, forecasts={"history": history}).data
    local = data.indexes["time"].tz_localize("UTC").tz_convert("Europe/Copenhagen")
    assert len(local) == hours
    assert (data.local_hour.values == local.hour).all()
    bids = data.decided[data.source == "day_ahead"].to_index().unique()
    assert bids.tz_localize("UTC").tz_convert("Europe/Copenhagen").hour.tolist() == [11] * 3


@pytest.mark.parametrize("untraded", [True, False])
def test_both_methods_trade_alike_through_negative_prices(untraded):
    settings = {"prices": as_prices(shipped_prices() - 38), "untraded_curtailment": untraded}
    fast, milp = (solved(days=2, solver={"method": m}, **settings) for m in ("auto", "milp"))
    assert 0.1 < (fast.data.day_ahead_price < 0).mean() < 0.9
    assert fast.summary == pytest.approx(milp.summary)


def test_nothing_is_curtailed_where_every_price_is_negative():
    summary = solved(prices={"day_ahead": -30, "up": -20, "down": -40}, order_book=[]).summary
    assert (summary["revenue"], summary["delivered_energy"]) == (0, 0)


def test_a_crowded_book_falls_back_on_the_milp():
    offers = [offer("buy", 1, 41 + number, "09:00") for number in range(30)]
    best_ten = sum(range(61, 71))
    assert example(*offers).summary["revenue"] == pytest.approx(300 + best_ten - 400)


@pytest.mark.parametrize(("every", "days"), [(25, 3), (48, 2), (1000, 1)])
def test_the_certificate_counts_the_days_solved_by_both_methods(every, days):
    notes = solved(markets="day_ahead", solver={"check_every": every}).certificate.notes
    assert f"{days} of 3 days by both" in notes["method"]


def test_an_error_counts_beside_a_price_spike_and_for_a_small_resource():
    prices = shipped_prices()
    prices.loc["2012-04-23 10:00"] = 1e7
    resource = CERTAIN["resource"] | {"products": {"p": {"power": 1e-4, "duration": 1}}}
    settings = parameters(days=1, prices=as_prices(prices), **CERTAIN | {"resource": resource})
    data = backtest(settings, "test").data.copy(deep=True)
    data.imbalance_revenue[0] += 1e-7
    certificate = Certificate(tuple(audit(settings, Market.of(settings, "test"), data)))
    assert "settled again" in certificate.shortfall


def test_the_ledger_adds_up_by_source():
    outcome = solved()
    totals = ledger(outcome).groupby("source").amount.sum().add_suffix("_revenue")
    assert totals.to_dict() == pytest.approx({name: outcome.summary[name] for name in PARTS})
    assert totals.sum() == pytest.approx(outcome.summary["revenue"])


def test_a_day_has_the_same_generated_offers_in_any_period_and_others_under_another_seed():
    def last_day(**changes):
        book = Market.of(parameters(**changes), "test").book
        return book.price[book.delivery > book.delivery.max() - 20].tolist()

    assert last_day(start="2012-04-23", days=3) == last_day(start="2012-04-25", days=1)
    assert last_day() != last_day(order_book={"synthetic": "order_book", "seed": 1})


def _first(data, source, side):
    return np.flatnonzero((data.source.values == source) & (side * data.volume.values > 0))[0]


@pytest.mark.parametrize(
    ("name", "place", "value", "complaint"),
    [
        ("product", slice(0, 4), "P1", "final schedule breaks"),
        ("product", [0, 2], "P3", "final schedule breaks"),
        ("day_ahead_product", slice(23, 25), "P3", "day-ahead schedule breaks"),
        ("scheduled", 0, 31.0, "final power"),
        ("imbalance_revenue", 5, 1e4, "settled again"),
        ("amount", ("imbalance", 1), 1e4, "ledger adds up"),
        ("decided", ("intraday", 1), np.datetime64("2012-04-21"), "while closed"),
        ("volume", ("intraday", 1), 0.01, "in part"),
        ("backing", ("intraday", 1), 0.0, "within planned curtailment"),
        ("volume", ("intraday", -1), -500.0, "already sold"),
    ],
)
def test_the_certificate_rejects_a_spoilt_result(name, place, value, complaint):
    settings = parameters(days=2)
    data = backtest(settings, "test").data.copy(deep=True)
    data[name].values[_first(data, *place) if isinstance(place, tuple) else place] = value
    certificate = Certificate(tuple(audit(settings, Market.of(settings, "test"), data)))
    assert certificate.status == "failed"
    assert complaint in certificate.shortfall


@pytest.mark.parametrize("planner", ["plan_day_ahead", "plan_intraday"])
def test_the_certificate_rejects_methods_that_disagree(monkeypatch, planner):
    exact = getattr(dynamic, planner)

    def worse(*problem):
        plan = exact(*problem)
        return replace(plan, value=plan.value - 5, bound=plan.bound - 5)

    monkeypatch.setattr(dynamic, planner, worse)
    certificate = backtest(parameters(days=1), "test").certificate
    assert certificate.status == "failed"
    assert "MILP against dynamic programming" in certificate.shortfall

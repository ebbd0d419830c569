"""Scores against observed prices."""

import numpy as np
import pytest

from esmarkets.errors import WarningText
from esmarkets.power.arbitrage import battery_sales
from tests.studies.market.markets import solved


def at_prices(ours, **keys):
    """A market whose prices are given."""
    return solved(
        hours=len(ours),
        profiles={"price": list(ours)},
        generators={"exchange": {"capacity": 99, "intake": 99, "cost": 1, "cost_profile": "price"}},
        consumers={"town": {"demand": 10}},
        **keys,
    )


def test_the_standard_battery_fills_in_the_cheapest_hours_and_empties_in_the_dearest():
    price = np.array([10, 10, 10, 50, 100, 100, 100], dtype=float)
    each_way = np.sqrt(0.9)
    earned = price @ battery_sales(price, np.ones(len(price)))
    assert earned == pytest.approx(2 * (100 * each_way - 10 / each_way))


def test_scores_are_those_of_their_definitions_on_the_weeks_seen_and_the_others():
    random, hours = np.random.default_rng(0), 3 * 168
    observed = random.normal(30, 20, hours)
    ours = observed + random.normal(2, 5, hours)
    fit = {"keys": {"generators.exchange.cost": [0, 2]}}
    summary = at_prices(ours, observed_price=list(observed), fit=fit).summary
    error, seen = ours - observed, np.arange(hours) // 168 == 1
    expected = {
        "price_bias": error.mean(),
        "price_rmse": np.sqrt((error**2).mean()),
        "seen_price_mae": abs(error[seen]).mean(),
        "unseen_price_mae": abs(error[~seen]).mean(),
        "unseen_price_correlation": np.corrcoef(ours[~seen], observed[~seen])[0, 1],
        "price_spread": ours.std(),
        "daily_range": np.ptp(ours.reshape(-1, 24), axis=1).mean(),
        "observed_hours_below_zero": (observed < 0).sum(),
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("swing", "storage", "warns"), [(0.4, True, True), (0.6, True, False), (0.4, False, False)]
)
def test_storage_that_is_valued_on_flat_prices_gets_a_warning(swing, storage, warns):
    wave = 20 * np.sin(np.arange(24) * np.pi / 12)
    stores = {"storage": {"battery": {"capacity": 1, "duration": 2}}} if storage else {}
    outcome = at_prices(50 + swing * wave, observed_price=list(50 + wave), **stores)
    warnings = [remark for remark in outcome.remarks if isinstance(remark, WarningText)]
    assert any("worth too little" in warning for warning in warnings) == warns

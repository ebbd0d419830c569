"""Leaders against closed forms, and against enumeration."""

import numpy as np
import pytest
from pytest import approx

from esmarkets.errors import Unbounded
from esmarkets.market.conduct import search
from esmarkets.market.conduct.curves import Offers, best_sale
from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve
from tests.marks import slow_after
from tests.studies.market.conduct_oracle import KINDS, best_on_a_grid, small_market
from tests.studies.market.markets import solved, values

LEADS = {"conduct": "leader"}
TOWN = {"demand": 100, "slope": 1, "reference_price": 0}
PIVOTAL = {
    "firms": {"big": LEADS},
    "generators": {
        "own": {"firm": "big", "capacity": 100, "cost": 10},
        "small": {"capacity": 60, "cost": 20},
    },
    "consumers": {"town": {"demand": 100}},
}


def joined(capacity):
    line = {"from": "a", "to": "b", "reactance": 0.1, "capacity": capacity}
    return {"nodes": {"a": {}, "b": {}}, "lines": [line]}


def two_towns(capacity):
    """Borenstein, Bushnell and Stoft (2000)."""
    return {
        "network": joined(capacity),
        "firms": dict.fromkeys("ab", LEADS),
        "generators": {n: {"firm": n, "node": n, "capacity": 1000, "cost": 10} for n in "ab"},
        "consumers": {n: TOWN | {"node": n} for n in "ab"},
    }


KNOWN = {
    "the fringe supplies 9P of 1000 - P": (
        {
            "firms": {"big": LEADS},
            "generators": {
                "own": {"firm": "big", "capacity": 600, "cost": 10},
                "small": {"capacity": 5000, "cost_slope": 1 / 9},
            },
            "consumers": {"town": TOWN | {"demand": 1000}},
        },
        [55],
    ),
    "pivotal at the cap, or just under the fringe, window by window": (
        PIVOTAL
        | {"price_cap": 200, "hours": 3, "profiles": {"load": [100, 62, 30]}}
        | {"consumers": {"town": {"demand": 1, "profile": "load"}}}
        | {"rolling": {"horizon": 2, "step": 1}},
        [200, 20, 20],
    ),
    "a load pocket": (
        {
            "network": joined(30),
            "firms": {"local": LEADS},
            "generators": {
                "far": {"node": "a", "capacity": 1000, "cost": 10},
                "near": {"firm": "local", "node": "b", "capacity": 1000, "cost": 20},
            },
            "consumers": {"town": TOWN | {"node": "b"}},
        },
        [10, 45],
    ),
    "a store moves half of what competition would": (
        {
            "hours": 2,
            "profiles": {"load": [200, 800]},
            "firms": {"owner": LEADS},
            "generators": {"small": {"capacity": 5000, "cost_slope": 0.1}},
            "storage": {"battery": {"firm": "owner", "capacity": 1000, "duration": 1}},
            "consumers": {"town": {"demand": 1, "profile": "load"}},
        },
        [35, 65],
    ),
    "two monopolies": (two_towns(0), [55, 55]),
    "a leader keeps out a fringe at 30, beside a Cournot firm that sells 20": (
        {
            "firms": {"big": LEADS, "rival": {"conduct": "cournot"}},
            "generators": {
                **{n: {"firm": n, "capacity": 100, "cost": 10} for n in ("big", "rival")},
                "small": {"capacity": 100, "cost": 30},
            },
            "consumers": {"town": TOWN},
        },
        [30],
    ),
}


@pytest.mark.parametrize(("market", "prices"), KNOWN.values(), ids=KNOWN)
def test_known_prices(market, prices):
    outcome = solved(**market)
    assert values(outcome, "price") == approx(prices, rel=1e-5)
    assert outcome.certificate.gap < 1e-5


def test_a_wide_line_makes_one_duopoly():
    """Turns count as settled at gains of 1e-8 of profit. Gains are quadratic in the error of
    the quantities, so prices are known to about 1e-4."""
    outcome = solved(**two_towns(50))
    assert values(outcome, "price") == approx([40, 40], rel=2e-4)
    assert outcome.certificate.gap < 1e-5


def test_a_thin_line_has_no_equilibrium_and_the_gain_is_stated():
    """Against the best reply on paper, with the rival's sales as reported."""
    market = two_towns(2) | {"hours": 1, "equilibrium": {"tolerance": 1e-3}}
    outcome = solve(Market.model_validate(market), Context())
    sales, profit = values(outcome, "output"), values(outcome, "profit")
    own, rival = np.linspace(0, 100, 100_001)[:, None], sales[::-1]
    exported = ((own - rival) / 2).clip(-2, 2)
    gain = ((90 - own + exported) * own).max(axis=0) / profit - 1
    assert outcome.certificate.status == "approximate"
    assert outcome.certificate.gap == approx(gain.max(), rel=1e-3)
    assert "did not settle" in outcome.certificate.notes["leaders' turns"]


def test_a_pivotal_leader_needs_a_cap():
    with pytest.raises(Unbounded, match=r"'big' is pivotal.*hour=1.*set a `price_cap`"):
        solved(**PIVOTAL)


@pytest.mark.parametrize("seed", slow_after(2, [1, 2, 9, 10, 28]))
def test_no_listed_choice_beats_a_leader(seed):
    market = small_market(seed, KINDS[seed % len(KINDS)])
    profit, listed = solved(**market).data["profit"].sel(firm="big"), best_on_a_grid(market)
    assert listed <= profit + 1e-2
    assert listed >= 0.95 * profit


def test_a_search_that_is_cut_short_is_approximate_and_its_bound_holds():
    market = small_market(21, "network") | {"equilibrium": {"max_branches": 0, "tolerance": 1e-6}}
    outcome = solve(Market.model_validate(market), Context())
    profit = outcome.data["profit"].sel(firm="big").item()
    assert outcome.certificate.status == "approximate"
    assert best_on_a_grid(market) <= profit * (1 + outcome.certificate.gap)


@pytest.mark.slow
def test_the_bound_from_cuts_by_market_holds_for_the_optimum_without_them(monkeypatch):
    load = np.random.default_rng(0).uniform(0.3, 1.4, 12).tolist()
    market = small_market(7, "own store") | {"hours": 12, "profiles": {"load": load}}

    def played(work, most, branches):
        monkeypatch.setattr(search, "_EXACT_WORK", work)
        monkeypatch.setattr(search, "_MANY_MARKETS", most)
        settings = {"equilibrium": {"max_branches": branches, "tolerance": 1e-6}}
        outcome = solve(Market.model_validate(market | settings), Context())
        return outcome.data["profit"].sel(firm="big").item(), outcome.certificate.gap

    (found, gap), (best, left) = played(0, 1, 0), played(10**7, 99, 10**4)
    assert left < 1e-5
    assert found - 1e-3 <= best <= found * (1 + gap) + 1e-3


def test_best_sales_along_random_curves_against_a_list_of_prices():
    """Round numbers make steps meet. At each price, the rivals' supply may be a range."""
    random, count = np.random.default_rng(0), 300

    def offers(size):
        cost, slope, high = (
            random.choice(numbers, (count, size)).astype(float)
            for numbers in ([0, 10, 20, 50], [0, 0, 0.5], [0, 20, 40])
        )
        return Offers(cost, slope, 0 * high, high, np.full(count, 1000.0))

    def supply(of, price, side):
        rise = (price[:, None, None] + side - of.cost) / np.maximum(of.slope, 1e-15)
        return rise.clip(0, of.high).sum(axis=2)

    rivals = offers(4).including(np.full(count, 100.0), np.zeros(count), np.full(count, 500.0))
    own, need, hedged = (
        offers(3),
        random.choice([40.0, 100.0], count),
        random.choice([0, 30], count),
    )
    sale = best_sale(rivals.curve.left_of(need), own, hedged)
    prices = np.linspace(0, 100, 401)
    least, most = (need - supply(rivals, prices, side) for side in (1e-9, -1e-9))
    sold = np.minimum(supply(own, prices, 1e-9).clip(least, most), own.high.sum(axis=1)).clip(0)
    cost = np.array([own.cost_of(own.dispatch(each)) for each in sold])
    fits = (sold >= least - 1e-6) & (sold <= most + 1e-6)
    listed = np.where(fits, prices[:, None] * (sold - hedged) - cost, -np.inf).max(axis=0)
    assert (listed <= sale.profit + 1e-5).all()
    assert (listed >= sale.profit - 0.25 * 100).all()

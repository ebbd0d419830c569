import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from esmarkets.studies.market_power.checks import clearing_checks
from esmarkets.studies.market_power.clearing import Clearing
from esmarkets.studies.market_power.fast import search
from esmarkets.studies.market_power.fast.stack import Stack
from esmarkets.studies.market_power.game import Oligopoly
from esmarkets.studies.market_power.market import Market, reduced
from esmarkets.studies.market_power.model import strategic_producer
from esmarkets.studies.market_power.reply import Replies
from esmarkets.studies.market_power.schema import Equilibrium
from tests.marks import slow_after
from tests.studies.market_power.sample_markets import (
    from_reference,
    grid_of,
    random_market,
    varying,
)

SHAPES = [(1, 1), (1, 2), (2, 0), (2, 1), (2, 2)]  # zones, and flexible demands
TRIANGLE = [(0, 1, 0.01, 15), (1, 2, 0.02, None), (0, 2, 0.01, None)]


def by_milp(market, markup):
    """The paper's MILP on the market as it is, with nothing merged."""
    return strategic_producer(market, 0, markup).solve("big_m").objective


def hourly_profits(market, markup, choices):
    clear = Clearing(market, 10)
    return np.array([clear(np.vstack([own, markup[1:]])).profit[0] for own in choices])


@pytest.mark.parametrize(("number", "method"), [(0, "auto"), (0, "milp"), (1, "auto")])
def test_known_best_replies(shared, number, method):
    case = json.loads((shared / "reference/best_replies.json").read_text())["cases"][number]
    market = from_reference(case)
    reply = Replies(market, method)(case["strategic_producer"], np.array(case["k_fixed"]))
    assert [reply.sales.profit, reply.bound] == pytest.approx([case["optimistic_profit"]] * 2)
    welfare = Clearing(market, 10)(market.truthful()).welfare.sum()
    assert welfare == pytest.approx(case["competitive_welfare"])


@pytest.mark.parametrize("seed", slow_after(2, range(100, 106)))
def test_price_levels_agree_with_the_milp(seed):
    market, markup = random_market(seed, *SHAPES[seed % 5])
    market = varying(market, seed) if seed > 102 else market
    reply = Replies(market)(0, markup)
    assert reply.notes == {"method": "price levels"}
    expected = by_milp(market, markup)
    assert [reply.sales.profit, reply.bound] == pytest.approx([expected] * 2, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_narrowing_the_multipliers_loses_no_reply(seed, monkeypatch):
    market, markup = random_market(seed, *SHAPES[seed % 5], hours=5)
    narrow = Replies(market)(0, markup).sales.profit
    monkeypatch.setattr(search, "narrowed", lambda outlook, box, prices: box)
    assert narrow == pytest.approx(Replies(market)(0, markup).bound, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_stack_agrees_with_the_linear_program_and_with_price_levels(seed):
    market, markup = random_market(seed, 1 + seed // 2, 0, hours=24)
    market = varying(market, seed)
    stack, cleared = Stack(market, np.arange(24), markup.T), Clearing(market, 10)(markup)
    assert pytest.approx(cleared.profit, abs=1e-6) == stack.cleared().profit.T
    exact = [Replies(market)(producer, markup).bound for producer in range(3)]
    assert stack.best_replies([0, 1, 2]).profit.sum(axis=0) == pytest.approx(exact)


def test_ties_go_to_the_cheaper_plant_the_lowest_price_and_the_earlier_hour():
    cost, capacity = np.array([[20.0], [10.0], [50.0]]), np.full((3, 1), 60.0)
    bid, wanted = np.full((1, 3, 1), 200.0), np.array([[[90.0], [90.0], [120.0]]])
    node = np.zeros(3, int)
    market = Market(grid_of([0], []), node, cost, capacity, node[:1], bid, wanted, np.zeros(1), 3)
    level = Clearing(market, 10)(np.array([[1.0], [2.0], [1.0]]).repeat(3, 1))
    assert level.output[:, 0, 0] == pytest.approx([30, 60, 0])
    assert level.price[0] == pytest.approx([20, 20, 20])  # in the last hour, any up to 50 clears
    shifted = Clearing(replace(market, alpha=np.array([0.1])), 10)(market.truthful())
    assert shifted.shift[0] == pytest.approx([9, 3, -12])


def test_a_model_that_is_solved_again_follows_the_rivals():
    market, markup = random_market(101, 2, 0, hours=1)
    fast, milp = Replies(market), Replies(market, "milp")
    expected = [fast(0, k).bound for k in (markup, 1.3 * markup)]
    assert expected[0] < expected[1]
    assert [milp(0, k).bound for k in (markup, 1.3 * markup)] == pytest.approx(expected)


def test_zones_and_merged_demands_change_no_reply():
    market, markup = random_market(7, 2, 2)
    lines = [*[(a, b, x, None) for a, b, x, _ in TRIANGLE], (2, 3, 0.01, 20)]
    spread = replace(
        market,
        grid=grid_of(range(4), lines),
        producer_node=np.array([0, 3, 1]),
        demand_node=np.array([0, 3, 2]),
        bid=market.bid[[0, 1, 0]],
        quantity=market.quantity[[0, 1, 0]] * np.array([0.3, 1, 0.7])[:, None, None],
        alpha=market.alpha[[0, 1, 0]],
    )
    assert (len(reduced(spread).grid.nodes), len(reduced(spread).alpha)) == (2, 2)
    assert Replies(spread)(0, markup).bound == pytest.approx(by_milp(spread, markup))
    spread.quantity[2, 0, 0] += 5  # no longer in proportion
    assert not Replies(spread).fast


@pytest.mark.parametrize("lines", [TRIANGLE, [(0, 1, 0.01, 15), (1, 2, 0.01, 20)]])
def test_with_a_loop_or_three_zones_the_milp_agrees_with_a_scan_of_markups(lines):
    market, markup = random_market(9, 3, 0, hours=2)
    market = replace(
        market, grid=grid_of(range(3), lines), cost=np.array([[20, 30], [25, 45], [35, 60]])
    )
    scan = np.linspace([1, 1], market.max_markup, 200)
    best, replies = hourly_profits(market, markup, scan).max(axis=0).sum(), Replies(market)
    assert not replies.fast
    assert 0 < best - 1e-6 <= replies(0, markup).bound <= 1.02 * best


def test_with_all_demand_flexible_the_milp_agrees_with_a_scan_of_markups():
    market, markup = random_market(9, 1, 0, hours=2)
    market = replace(market, alpha=np.array([1.0, 0.0]))
    scan = product(np.linspace(1, market.max_markup, 15), repeat=2)
    best = hourly_profits(market, markup, scan).sum(axis=1).max()
    assert 0 < best - 1e-6 <= Replies(market)(0, markup).bound <= 1.1 * best


def test_a_day_of_equal_hours_is_solved_exactly():
    market, markup = random_market(5, 2, 2, hours=1)
    day = replace(market, bid=market.bid.repeat(24, 1), quantity=market.quantity.repeat(24, 1))
    reply = Replies(day, time_limit=20)(0, markup.repeat(24, 1))
    assert reply.bound == pytest.approx(reply.sales.profit)
    assert reply.bound >= 24 * Replies(market)(0, markup).sales.profit - 1e-6


def test_a_search_that_is_cut_short_keeps_a_valid_bound():
    market, markup = random_market(3, 2, 2)
    hurried = Replies(market, time_limit=0)(0, markup)
    assert hurried.sales is None
    assert hurried.bound >= Replies(market)(0, markup).bound


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_offers_bring_nearly_the_optimistic_profit(seed):
    market, markup = random_market(2 * seed + 1, *SHAPES[seed])
    clear = Clearing(market, 10)
    game = Oligopoly(clear, Replies(market), Equilibrium())
    found = [game.deviation(clear(markup), producer) for producer in range(3)]
    assert max(deviation.gain for deviation in found) > 0.01
    for deviation in found:
        assert -1e-9 <= deviation.bound - deviation.gain <= 0.02 * (1 + deviation.gain)
        assert all(check.passed for check in clearing_checks(deviation.strategy))


def test_the_checks_notice_a_wrong_answer():
    market, markup = random_market(1, 2, 2)
    cleared = Clearing(market, 10)(markup)

    def failed(**changes):
        return {c.name for c in clearing_checks(replace(cleared, **changes)) if not c.passed}

    assert not failed()
    assert "dispatch follows the offers" in failed(price=cleared.price + 30)
    assert "demand follows the bids" in failed(shift=-cleared.shift)
    assert {"shifting limits", "balance of injections"} <= failed(shift=3 * cleared.shift)
    assert "energy neutrality of shifting" in failed(shift=np.abs(cleared.shift))
    assert "offered quantities" in failed(output=2 * cleared.output)
    unlimited = replace(market, grid=grid_of(range(2), [(0, 1, 0.01, None)]))
    apart = cleared.price + np.array([[0], [1]])
    assert "price differences follow congestion" in failed(market=unlimited, price=apart)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_a_huge_bid_excuses_no_error_in_other_units(unit):
    market, markup = random_market(1, 2, 2)
    market.bid[:, :, 0] = 1e6
    market = replace(market, capacity=unit * 5 * market.capacity, quantity=unit * market.quantity)
    cleared = Clearing(market, 10)(markup)
    assert all(check.passed for check in clearing_checks(cleared))
    wrong = replace(cleared, baseline=cleared.baseline * [1, 0.999])
    assert "demand follows the bids" in {c.name for c in clearing_checks(wrong) if not c.passed}

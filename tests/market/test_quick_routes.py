"""Each quick route, against the general one."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.sparse.csgraph import connected_components

from esmarkets.errors import Infeasible
from esmarkets.market import Part
from esmarkets.market.game import build_game
from esmarkets.market.quick.lazy_lines import LazyLines
from esmarkets.market.quick.stretching import stretched_game
from esmarkets.studies.base import Context
from esmarkets.studies.market.batching import likely_shape, prepare
from esmarkets.studies.market.schema import Market
from tests.market.routes import as_if_large, differences, outcome_of, varied_market
from tests.marks import slow_after

GENERAL = {"solver": {"method": "convex"}}
NEIGHBOURS = ("storage", "ramps")


def conditions(game):
    """The matrix and the vectors of a game, with its columns in the order of their names."""
    compiled = game.during(slice(None))
    mcp, labels = compiled.kkt.mcp(compiled.lower, compiled.upper), compiled.kkt.names.labels
    order = np.concatenate([labels[name].values.ravel() for name in sorted(labels)])
    vectors = np.array([mcp.constant, mcp.lower, mcp.upper, mcp.is_dual])
    return mcp.matrix[order][:, order], vectors[:, order]


@pytest.mark.parametrize("seed", slow_after(1, [5, 4, 7, 10, 17, 28, 38]))
def test_a_stretched_game_has_the_conditions_that_linopy_states(seed):
    model = Market.model_validate(varied_market(seed, NEIGHBOURS)).market_model()
    matrix, vectors = conditions(stretched_game(model.books, model.parts))
    stated_matrix, stated = conditions(build_game(model.books, model.parts, slice(None)))
    assert abs(matrix - stated_matrix).max() <= 1e-12 * abs(stated_matrix).max()
    np.testing.assert_allclose(vectors, stated, rtol=1e-12)


@pytest.mark.parametrize("seed", slow_after(1, [7, 38, 2, 4, 5, 10, 17, 28, 32, 33]))
def test_the_stepwise_route_gives_the_same_prices_and_quantities(seed):
    market = varied_market(seed, NEIGHBOURS)
    with as_if_large(stepwise=True, stretched=True):
        quick = outcome_of(market)
    assert quick.certificate.certified
    assert "stepwise" in quick.certificate.notes["method"]
    assert differences(quick, outcome_of(market | GENERAL)) == []


@pytest.mark.slow
def test_shifting_falls_back_on_the_general_route():
    market = varied_market(21)
    with as_if_large(stepwise=True, stretched=True):
        quick = outcome_of(market)
    assert quick.certificate.notes["method"] == "convex"
    assert differences(quick, outcome_of(market | GENERAL)) == []


def two_towns(load, **keys):
    line = {"from": "a", "to": "b", "reactance": 0.1, "capacity": 50}
    return {
        "hours": len(load),
        "profiles": {"load": load},
        "network": {"nodes": {"a": {}, "b": {}}, "lines": [line]},
        "generators": {
            "coal": {"node": "a", "capacity": 100, "cost": 20},
            "gas": {"node": "b", "capacity": 100, "cost": 50},
        },
        "consumers": {"town": {"node": "b", "demand": 1, "profile": "load"}},
    } | keys


def test_a_line_that_is_full_in_one_hour_of_many_is_found():
    """That hour's load is neither the highest nor the lowest, so no sample need hold it."""
    load, share = np.linspace(20, 45, 200), np.ones(200)
    share[101] = 0.1
    market = two_towns(load.tolist())
    market["profiles"]["share"] = share.tolist()
    market["network"]["lines"][0]["profile"] = "share"
    with as_if_large(stepwise=True):
        outcome = outcome_of(market)
    assert outcome.certificate.notes["method"] == "stepwise"
    assert outcome.data["price"].sel(node="b").values == pytest.approx(np.where(share < 1, 50, 20))


def test_a_wrong_quick_answer_is_not_reported(monkeypatch):
    dispatch = LazyLines.dispatch

    def dearer(lines, deadline):
        found = dispatch(lines, deadline)
        return replace(found, price=1.001 * found.price)

    monkeypatch.setattr(LazyLines, "dispatch", dearer)
    with as_if_large(stepwise=True):
        outcome = outcome_of(two_towns([30, 40, 60, 70, 80]))
    assert outcome.certificate.notes["method"] == "convex"
    assert outcome.data["price"].sel(node="b").values == pytest.approx([20, 20, 50, 50, 50])


@pytest.mark.slow
def test_a_shortage_is_explained_as_on_the_general_route():
    model = Market.model_validate(two_towns([30, 40, 60, 170, 80] * 2))
    with as_if_large(True, True, block_size=30), pytest.raises(Infeasible) as caught:
        model.market_model().equilibrium()
    assert "block from hour 1: the energy market cannot clear" in str(caught.value)
    assert "20 MW short at node b, hour 4" in str(caught.value)


@pytest.mark.parametrize("seed", slow_after(1, [9, 0, 1, 12, 15, 21, 24, 25, 31, 38]))
def test_blocks_give_the_results_of_the_whole(seed):
    market = varied_market(seed, ("shifting", "fuel")) | {"hours": 6}
    market["periods"] = {"winter": {"weight": 100}, "summer": {"weight": 3, "start": 0}}
    market.pop("scenarios", None)
    with as_if_large(block_size=70):
        split = outcome_of(market)
    assert int(split.certificate.notes["blocks"]) > 1
    assert differences(split, outcome_of(market)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"rolling": {"horizon": 3, "step": 2}, "storage.dam": {"node": "a", "capacity": 9}},
        {"commitment": "relaxed", "generators.coal": {"min_load": 35, "start_cost": 400}},
        {"price_cap": 200, "firms": {"big": {"conduct": "leader"}}, "check_conduct": True},
    ],
)
def test_periods_are_split_under_any_kind_of_play(keys):
    market = two_towns([30, 40, 61, 70, 80, 20, 44, 90], hours=4, price_cap=500)
    market["periods"] = {"day": {"weight": 2}, "night": {"start": 4}}
    market["generators"]["gas"]["firm"] = "big"
    market["generators"]["coal"] |= keys.get("generators.coal", {})
    if store := keys.get("storage.dam"):
        market["storage"] = {"dam": store | {"duration": 2, "efficiency": 0.8}}
    market |= {key: value for key, value in keys.items() if "." not in key}
    with as_if_large(block_size=30):
        split = outcome_of(market)
    assert split.certificate.notes["blocks"] == "2"
    assert differences(split, outcome_of(market)) == []


@pytest.mark.parametrize("seed", slow_after(2, [1, 25, *range(2, 14)]))
def test_no_condition_joins_two_blocks(seed):
    with as_if_large(block_size=1):
        model = Market.model_validate(varied_market(seed)).market_model()
    game = build_game(model.books, model.parts, slice(None)).during(slice(None))
    smaller, kept, _ = game.kkt.mcp(game.lower, game.upper).reduced()
    part = np.full(len(game.lower), -1)
    part[kept] = connected_components(smaller.matrix, directed=False)[1]
    decisions = [game.kkt.names.of(decision.name) for decision in model.books.taken]
    parts = [
        {number for columns in decisions for number in part[columns[block].values].ravel()} - {-1}
        for block in model.division.blocks
    ]
    assert sum(map(len, parts)) == len(set().union(*parts))
    assert sum(model.books.time.weight[block].size for block in model.division.blocks) == (
        model.books.time.weight.size
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"storage": {"dam": {"node": "a", "capacity": 9, "duration": 2}}},
        {"carbon_cap": 1e9},
        {"parts": [Part()]},
    ],
)
def test_the_limit_on_size_holds_for_each_block(keys):
    towns = {f"town {n}": {"node": "b", "demand": 0.1} for n in range(60)}
    market = two_towns([1.0], hours=80_000, consumers=towns)
    assert len(Market.model_validate(market).division.blocks) == 5
    with pytest.raises(ValidationError, match="lower it to 3,000,000"):
        Market.model_validate(market | keys)


def like_markets(seed):
    """Cases that differ in costs, capacity, efficiency, demand, weights and the cap."""
    random = np.random.default_rng(seed)
    for _ in range(3):
        market = varied_market(seed)
        market["price_cap"] *= random.uniform(1, 2)
        for table in ("generators", "storage", "consumers", "periods"):
            for row in market.get(table, {}).values():
                keys = {"capacity", "cost", "cost_slope", "demand", "efficiency", "weight"}
                row |= {key: row[key] * random.uniform(0.9, 1) for key in sorted(keys & set(row))}
        yield market


@pytest.mark.parametrize("seed", slow_after(1, [8, 1, 7, 9, 25, 34]))
def test_cases_that_are_stated_together_equal_those_stated_alone(seed, monkeypatch):
    markets = list(like_markets(seed))
    alone = [outcome_of(market) for market in markets]
    studies = [Market.model_validate(market) for market in markets]
    assert len({likely_shape(study) for study in studies} - {None}) == 1
    solves = prepare(studies)
    monkeypatch.setattr("esmarkets.market.play.build_game", None)  # none may state its own game
    for study, solve, expected in zip(studies, solves, alone, strict=True):
        assert differences(solve(study, Context()), expected) == []
    assert differences(*alone[:2])

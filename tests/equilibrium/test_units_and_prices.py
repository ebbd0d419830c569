"""Answers and certificates do not depend on units, and one rule chooses among prices."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from esmarkets import Game, ModelError, NoSolution
from esmarkets.certificate import at_most, balance
from tests.marks import slow_after

REFERENCE = Path(__file__).parents[3] / "shared/reference/games.py"


def merit_order(demand, mw=1.0, eur=1.0):
    game, hours = Game(), pd.RangeIndex(len(demand), name="hour")
    plants = {30.0: 300, 30.4: 300, 1e9: 1e9 * (max(demand) < 600)}
    made = {
        c: game.model.add_variables(0, mw * size, [hours], name=f"at {c:g}")
        for c, size in plants.items()
    }
    price = game.add_market("price", sum(made.values()) == mw * xr.DataArray(demand, [hours]))
    game.add_player(
        "firms", made.values(), maximize=[(price - c * eur / mw) * q for c, q in made.items()]
    )
    return game.compile()


@pytest.mark.parametrize(("mw", "eur"), [(1, 1), (1, 1e-9), (1e-6, 1e-6), (1e6, 1e3)])
def test_the_certificate_is_the_same_in_any_units(mw, eur):
    game = merit_order([200, 500], mw, eur)
    right = game.solve(best_replies=True)
    assert right["price"].values == pytest.approx(np.array([30, 30.4]) * eur / mw)
    swapped = {**right, "at 30": right["at 30.4"], "at 30.4": right["at 30"]}
    assert game.certify(swapped).residual == pytest.approx(0.4 / 60.4, rel=0.02)
    assert not game.certify({**right, "price": right["price"] * 1.0001}).certified


def test_one_huge_entry_excuses_no_error_in_a_small_one():
    assert not balance("a", np.array([1e9, 1.0]), np.array([1e9, 1.01])).passed
    assert not at_most("a", np.array([1e-6]), np.array([0.99e-6]), size=1e-6).passed
    assert balance("a", np.array([1e9, 1.0]), np.array([1e9 + 1, 1.0])).passed


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_prices_nearest_zero(method):
    result = merit_order([0, 100, 300, 600]).solve(method, prices="nearest_zero")
    assert result["price"].values == pytest.approx([0, 30, 30, 30.4])
    assert result.chosen["price"].values.tolist() == [True, False, True, True]
    assert result.prices_chosen == 3


def test_markets_take_turns_and_weights_count():
    game, hours = Game(), pd.RangeIndex(2, name="hour")
    built = game.model.add_variables(0, name="built")
    energy = game.add_market("energy", built == xr.DataArray([1, 1], [hours]))
    capacity = game.add_market("capacity", built >= 1)
    game.add_player("firm", [built], maximize=(energy.sum() + capacity - 12) * built)
    first = game.solve(prices="nearest_zero")
    assert [*first["energy"].values, float(first["capacity"])] == pytest.approx(
        [0, 0, 12], abs=1e-9
    )
    weighted = game.solve(prices={"capacity": 1, "energy": xr.DataArray([1, 3], [hours])})
    assert weighted["energy"].values == pytest.approx([9, 3])
    with pytest.raises(ModelError, match="nearest_zero"):
        game.solve(prices="lowest")


@pytest.mark.skipif(not REFERENCE.is_file(), reason="needs the reference games")
@pytest.mark.parametrize(
    ("name", "size", "mean_price"),
    slow_after(
        1,
        [
            ("rebound", [1008], 71.265571),
            ("permits", [744], 57.535136),
            ("cvar", [50, 24], 66.924909),
        ],
    ),
)
def test_games_that_are_not_monotone(name, size, mean_price):
    result = runpy.run_path(REFERENCE)[name](*size).solve(prices="nearest_zero")
    assert result.certificate.notes["method"] == "general"
    assert float(result["price"].mean()) == pytest.approx(mean_price, rel=1e-6)


@pytest.mark.parametrize(("short", "named"), [([500], "price[hour=5000]"), ([140, 140], "level")])
def test_a_large_game_without_a_solution_names_its_few_conditions(short, named):
    """A store of 50 MWh could cover either of two hours that lack 40, but not both."""
    game, hours = Game(), pd.RangeIndex(8000, name="hour")
    demand = xr.DataArray(np.full(8000, 60.0), [hours])
    demand[5000 : 5000 + len(short)] = short
    made, level = (
        game.model.add_variables(0, n, [hours], name=k) for k, n in (("q", 100), ("level", 50))
    )
    released = level.roll(hour=1) - level
    price = game.add_market("price", made + released == demand)
    game.add_player("firm", [made, level], maximize=[(price - 20) * made, price * released])
    with pytest.raises(NoSolution) as caught:
        game.solve()
    assert named in str(caught.value) and len(caught.value.conflict) < 10
    missing = game.compile().shortfall("price")
    assert float(missing.sum()) == pytest.approx(sum(short) - 100 * len(short) - 50)

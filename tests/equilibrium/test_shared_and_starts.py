"""Constraints that players share, starts that hold, and copies of a game."""

import copy
import runpy

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from esmarkets import Game, ModelError
from tests.marks import slow_after


def harker(factor=1):
    """Harker (1991): the equilibria are (5, 9), and the segment from (9, 6) to (10, 5)."""
    game = Game()
    a, b = (game.model.add_variables(0, 10, name=name) for name in "ab")
    game.add_player("a", [a], minimize=(a + 8 / 3 * b - 34) * a, subject_to={"s": a + b <= 15})
    limit = {"s": -factor * a - factor * b >= -15 * factor}
    game.add_player("b", [b], minimize=(b + 1.25 * a - 24.25) * b, subject_to=limit)
    return game


@pytest.mark.parametrize("seed", slow_after(2, range(8)))
def test_shared_limits_give_the_optimum_of_the_games_potential(seed):
    random, firms = np.random.default_rng(seed), pd.RangeIndex(4, name="firm")
    margin, uses = random.uniform(50, 90, 4), random.uniform(0, 2, (2, 4)).round()
    uses[:, 0] = 1
    game = Game()
    q = game.model.add_variables(0, coords=[firms], name="q")
    game.add_shared("before", (uses[0] * q).sum() <= 30)
    for firm in firms:
        own = q.sel(firm=firm)
        game.add_player(f"firm {firm}", [own], maximize=(margin[firm] - q.sum()) * own)
    game.add_shared("after", (uses[1] * q).sum() <= 30)
    result = game.solve(best_replies=True)

    optimum = minimize(
        lambda x: (x.sum() ** 2 + x @ x) / 2 - margin @ x,
        np.zeros(4),
        bounds=[(0, None)] * 4,
        constraints={"type": "ineq", "fun": lambda x: 30 - uses @ x},
        tol=1e-12,
    )
    assert result["q"].values == pytest.approx(optimum.x, abs=1e-3)
    assert result.certificate.certified and "may not be unique" not in result.certificate.notes


@pytest.mark.parametrize("is_first", [True, False])
def test_a_nonlinear_shared_limit(is_first):
    """With margins of 3 and 4 and x² + y² <= 25, the multiplier m gives x = 3 / (2 m)."""
    game = Game()
    x = game.model.add_variables(0, coords=[pd.Index(["a", "b"], name="firm")], name="x")
    squares = game.power(x, 2)
    steps = [lambda: game.add_shared("limit", squares.sum() <= 25)]
    for firm, margin in {"a": 3, "b": 4}.items():
        own = x.sel(firm=firm)
        steps.append(lambda f=firm, m=margin, own=own: game.add_player(f, [own], maximize=m * own))
    for step in steps if is_first else reversed(steps):
        step()
    result = game.solve(best_replies=True)
    assert [*result["x"].values, float(result["limit"])] == pytest.approx([3, 4, 0.5])


def test_a_shared_limit_on_no_player_is_refused():
    game = Game()
    x, levy = (game.model.add_variables(0, 1, name=name) for name in ("x", "levy"))
    game.add_player("a", [x], maximize=1 * x)
    game.add_condition(levy, levy - x)
    game.add_shared("limit", levy <= 0.5)
    with pytest.raises(ModelError, match="limit holds no player's variable"):
        game.solve()


@pytest.mark.parametrize("factor", [1, 1000 / 3])
def test_a_repeated_constraint_is_named_in_the_certificate(factor):
    assert "a.s, b.s" in harker(factor).solve().certificate.notes["may not be unique"]


def test_constraints_that_only_hold_a_rival_are_not_called_shared():
    game = Game()
    a, b = (game.model.add_variables(0, name=name) for name in "ab")
    game.add_player("a", [a], maximize=1 * a, subject_to={"s": 2 * a + b <= 15})
    game.add_player("b", [b], maximize=1 * b, subject_to={"s": a + 2 * b <= 15})
    assert "may not be unique" not in game.solve().certificate.notes


@pytest.mark.parametrize("a", [9, 9.25, 9.5, 10])
def test_a_start_at_an_equilibrium_stays_there(a):
    result = harker(1000).solve(start={"a": a, "b": 15 - a})
    assert [float(result["a"]), float(result["b"])] == pytest.approx([a, 15 - a])


def test_both_sets_of_equilibria_are_found():
    alone, on_the_segment = sorted(float(found["a"]) for found in harker().equilibria(40))
    assert alone == pytest.approx(5) and 9 - 1e-6 <= on_the_segment <= 10


@pytest.mark.slow
def test_the_gas_network_solves_from_a_cold_start_and_from_its_rounded_optimum(shared):
    stated = runpy.run_path(str(shared / "cases" / "games" / "gas_network.py"))
    game = stated["g"].compile()
    cold = game.solve()
    again = game.solve(start={name: cold[name].round(3) for name in ("s", "pi", "f")})
    assert again.payoffs["operator"] == pytest.approx(89.0858, abs=1e-3)
    assert again.certificate.notes["method"] == "newton"


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda model: model.copy()])
def test_a_copy_of_the_model_still_refuses_missing_data(copied):
    game, hours = Game(), pd.Index(["night", "day"], name="hour")
    game.model.add_variables(0, 100, coords=[hours], name="q")
    with pytest.raises(ModelError, match="NaN"):
        copied(game.model).variables["q"] * pd.Series([20.0, np.nan], hours)


def test_a_deep_copy_of_a_game_goes_its_own_way():
    game = Game()
    q, value = game.model.add_variables(0, name="q"), game.add_parameter("value", 20.0)
    game.add_player("town", [q], maximize=(value - 0.5 * q) * q, subject_to={"most": q <= 30})
    limited = copy.deepcopy(game)
    limited.add_shared("limit", limited.model.variables["q"] <= 5)
    assert [float(each.solve()["q"]) for each in (game, limited)] == pytest.approx([20, 5])


def two_towns(limit=lambda game, x, y: {}):
    game = Game()
    x, y = (game.model.add_variables(0, name=name) for name in "xy")
    game.add_player("x", [x], maximize=(10 - 0.5 * x) * x, subject_to=limit(game, x, y))
    game.add_player("y", [y], maximize=(6 - 0.5 * y) * y, subject_to=limit(game, x, y))
    return game, x + y


def test_a_shared_equation_is_worth_what_more_on_its_right_side_would_add():
    game, total = two_towns()
    game.add_shared("cap", total == 10)
    assert float(game.solve()["cap"]) == pytest.approx(3)


def test_a_repeated_nonlinear_constraint_is_named_too():
    game, _ = two_towns(lambda game, x, y: {"cap": game.power(x + y, 2) <= 100})
    assert "x.cap, y.cap" in game.solve().certificate.notes["may not be unique"]


@pytest.mark.parametrize("start", [[1, 2], np.zeros(2), {"a": np.inf}])
def test_a_start_that_is_no_point_is_refused(start):
    with pytest.raises(ModelError, match="start"):
        harker().solve(start=start)


def test_the_note_counts_every_repeated_row():
    game, hours = Game(), pd.RangeIndex(60, name="hour")
    a, b = (game.model.add_variables(0, coords=[hours], name=name) for name in "ab")
    for own in (a, b):
        profit = (10 - 0.5 * own) * own
        game.add_player(own.name, [own], maximize=profit, subject_to={"s": a + b <= 15})
    assert "and 115 more" in game.solve().certificate.notes["may not be unique"]

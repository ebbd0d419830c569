"""What a user wrote in linopy's default mode is what gets solved, or it is refused."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from esmarkets import Bilevel, Game, ModelError

UNITS = pd.Index(["a", "b", "c"], name="unit")
HOURS = pd.RangeIndex(1, 4, name="hour")


def by_unit(*values, labels=UNITS):
    return pd.Series(values, labels, dtype=float)


def optimum(state, index=UNITS, **variable):
    """The x that `state` asks for, given as an objective and constraints."""
    game = Game()
    x = game.model.add_variables(0, 10, [index], name="x", **variable)
    objective, limits = state(x)
    game.add_player("p", [x], maximize=objective, subject_to=limits)
    return game.solve()["x"].values


@pytest.mark.parametrize(
    "state",
    [
        lambda x: (by_unit(1, np.nan, 1) * x, {}),
        lambda x: (x * by_unit(1, 1, labels=UNITS[:2]), {}),
        lambda x: ((2 * x) * by_unit(1, 1, 1, labels=list("abd")), {}),
        lambda x: (x - x / xr.DataArray([2, np.nan, 2], [UNITS]), {}),
        lambda x: (x + np.nan, {}),
        lambda x: (x, {"cap": x <= by_unit(1, np.nan, 1)}),
        lambda x: (x, {"cap": x <= by_unit(1, 1, labels=UNITS[1:])}),
        lambda x: (x, {"cap": x - np.array([1, np.nan, 1]) <= 0}),
    ],
)
def test_gaps_in_data_are_refused(state):
    with pytest.raises(ModelError, match="NaN or missing"):
        optimum(state)


def test_data_goes_by_label_and_may_have_gaps_under_a_mask():
    backwards = by_unit(3, 2, 1, labels=list("cba"))
    assert optimum(lambda x: ((2 * x) * backwards - x * x, {})) == pytest.approx([1, 2, 3])
    assert optimum(lambda x: (x, {"cap": x - backwards <= 0})) == pytest.approx([1, 2, 3])
    gap = by_unit(1, np.nan, 3)
    masked = optimum(lambda x: (gap * x, {"cap": x <= gap}), mask=gap.notna())
    np.testing.assert_allclose(masked, [1, np.nan, 3])


def test_a_shifted_variable_is_absent_from_a_product():
    found = optimum(lambda x: (x * x.shift(hour=1) - x * x + 2 * x, {}), HOURS)
    assert found == pytest.approx([3, 4, 3])


def test_slices_of_one_variable_still_pair_by_position():
    def ramp(x):
        rise = x.isel(hour=slice(1, None)) - x.isel(hour=slice(None, -1))
        return x, {"ramp": rise <= 2, "first": x.sel(hour=1) <= 1}

    assert optimum(ramp, HOURS) == pytest.approx([1, 3, 5])


def test_two_variables_go_by_label():
    game = Game()
    x, y, z = (
        game.model.add_variables(0, 9, [pd.Index(list(labels), name="unit")], name=labels)
        for labels in ("ab", "ba", "ac")
    )
    with pytest.raises(ModelError, match="label 'b'"):
        x + z
    limits = {"sum": x + y <= pd.Series({"a": 1, "b": 2})}
    game.add_player("p", [x, y, z], maximize=[2 * y, x, z], subject_to=limits)
    assert game.solve()["ba"].to_series().to_dict() == pytest.approx({"a": 1, "b": 2})


def test_other_linopy_models_are_left_alone():
    Game()
    x = linopy.Model().add_variables(coords=[UNITS])
    with pytest.warns(FutureWarning):
        assert (x * by_unit(1, np.nan, 1)).coeffs.values.ravel().tolist() == [1, 0, 1]
    assert linopy.options["semantics"] == "legacy"


def test_a_row_that_a_mask_empties_is_absent():
    runs = xr.DataArray([True, False, True], [UNITS])
    assert optimum(lambda x: (-1 * x, {"floor": x.where(runs) >= 5})) == pytest.approx([5, 0, 5])


def test_pandas_in_given_and_price_cap_goes_by_label():
    game = Game()
    demand = game.add_parameter("demand", xr.DataArray([1.0, 1, 1], [UNITS]))
    x = game.model.add_variables(0, coords=[UNITS], name="x")
    caps = by_unit(99, 99, 1.5, labels=list("cab"))
    price = game.add_market("price", x == demand, price_cap=caps)
    game.add_player("p", [x], maximize=price * x - 0.5 * x * x)
    compiled = game.compile()
    result = compiled.given({"demand": by_unit(3, 2, 1, labels=list("cba"))}).solve()
    assert result["price"].values == pytest.approx([1, 1.5, 3])
    with pytest.raises(ModelError, match="missing at unit=c"):
        compiled.given({"demand": by_unit(3, 2, labels=list("ab"))})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model, cap: cap.update(rhs=3), "edited after"),
        (lambda model, cap: model.remove_constraints("cap"), "removed after"),
    ],
)
def test_a_constraint_that_changes_later_is_refused(change, message):
    game = Game()
    x = game.model.add_variables(0, name="x")
    cap = game.model.add_constraints(x <= 5, name="cap")
    game.add_player("p", [x], maximize=x, subject_to={"cap": cap})
    assert float(game.solve()["x"]) == pytest.approx(5)
    change(game.model, cap)
    with pytest.raises(ModelError, match=message):
        game.solve()


def test_the_rest_of_a_sliced_constraint_must_bind_someone():
    def part(x):
        return x, {"cap": x.model.add_constraints(x <= 5, name="cap").sel(unit=["a", "c"])}

    with pytest.raises(ModelError, match="binds nobody at unit=b"):
        optimum(part)


def test_repeated_labels_are_refused_but_a_row_may_be_picked_twice():
    with pytest.raises(ModelError, match="'a' of unit is repeated"):
        optimum(None, pd.Index(["a", "a"], name="unit"))
    assert optimum(lambda x: (x, {"cap": x.sel(unit=["a", "a"]) <= 4})) == pytest.approx(
        [4, 10, 10]
    )


@pytest.mark.parametrize(("cap", "sold"), [(40, 60), (54, 46), (60, 45), (5, 0)])
def test_a_monopolist_under_a_price_cap(cap, sold):
    game = Game()
    q, bought = (game.model.add_variables(0, name=name) for name in ("q", "bought"))
    price = game.add_market("price", q == bought, price_cap=cap)
    game.add_player(
        "town", [bought], maximize=100 * bought - 0.5 * bought * bought - price * bought
    )
    game.add_player("firm", [q], maximize=(price - 10) * q, price_impact={"price": 1})
    result = game.solve(best_replies=True)
    assert (float(result["q"]), result.certificate.status) == (pytest.approx(sold), "ok")
    assert game.compile().certify(result).certified
    assert not game.compile().certify({**result, "q": 30}).certified


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_huge_bounds_and_no_time_limit(method):
    game = Game()
    x = game.model.add_variables(-1e15, 1e15, name="x")
    game.add_player("p", [x], minimize=x * x - 4 * x, subject_to={"cap": x <= 1})
    assert game.solve(method, time_limit=np.inf, warm_start=False)["x"] == pytest.approx(1)


def switched_on(limit, money=1.0, upper=np.inf):
    """The follower takes up to 100 of the leader's x, which costs 50 to switch on."""
    problem = Bilevel()
    x, y = (problem.model.add_variables(0, upper, name=name) for name in "xy")
    on = problem.model.add_variables(binary=True, name="on")
    problem.set_follower([y], maximize=y, subject_to={"offer": y <= x, "need": y <= 100})
    profit = money * (y - 0.1 * x - 50 * on)
    problem.set_leader([x, on], maximize=profit, subject_to={"on": limit(x, on)})
    return problem


@pytest.mark.parametrize("method", ["auto", "big_m"])
@pytest.mark.parametrize(("money", "upper"), [(1, np.inf), (1e-9, 1e15)])
def test_a_leaders_own_big_m_does_not_leak(method, money, upper):
    result = switched_on(lambda x, on: x <= 1e9 * on, money, upper).solve(method, time_limit=np.inf)
    assert (result["on"], result.objective) == (1, pytest.approx(40 * money))


def test_an_indicator_constraint_is_refused():
    with pytest.raises(ModelError, match="indicator"):
        switched_on(lambda x, on: x.model.add_indicator_constraints(on, 0, 1 * x, "<=", 0))

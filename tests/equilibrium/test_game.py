import highspy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from esmarkets import Game, ModelError, NoSolution, scaled
from esmarkets.solvers.labelled import strict_algebra
from tests.equilibrium.problems import mcp_game, two_firms

METHODS = ["auto", "convex", "milp"]


@pytest.fixture(autouse=True)
def strict():
    with strict_algebra():
        yield


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("weight", [(1, 1), (1e-4, 8760)])
def test_prices_are_per_unit_under_any_weights(method, weight):
    result = two_firms(weight=weight).solve(method, best_replies=True)
    assert result["energy"].values == pytest.approx([20, 50])
    assert result["a"].values == pytest.approx([30, 100])
    assert result["a.capacity"].values == pytest.approx([0, 30 * weight[1]])
    assert result.payoffs["a"] == pytest.approx(3000 * weight[1])
    assert result.certificate.certified
    assert result.certificate.notes["method"] == method.replace("auto", "convex")


@pytest.mark.parametrize("name", ["a", "b", "energy", "a.capacity"])
def test_certificate_rejects_a_perturbed_answer(name):
    game = two_firms(weight=(1e-4, 1)).compile()
    answer = dict(game.solve())
    assert game.certify(answer).certified
    answer[name] = answer[name] + np.array([0.01, 0])
    certificate = game.certify(answer)
    assert certificate.status == "failed"
    assert "[hour=0]" in certificate.shortfall


def test_best_reply_measures_the_gain():
    game = two_firms().compile()
    answer = dict(game.solve())
    answer["b"] = answer["b"] + 4  # it loses 4² / 2 in each hour
    gains = {c.name: c.value for c in game.certify(answer, best_replies=True).checks}
    turnover = sum(0.5 * b * b + price * b for b, price in [(24, 20), (54, 50)])
    assert gains["gain of b from its best reply"] == pytest.approx(16 / turnover)


@pytest.mark.parametrize("method", METHODS)
def test_price_impact_gives_cournot_and_parameters_need_no_rebuild(method):
    game, firms = Game(), pd.Index(["x", "y", "z"], name="firm")
    slope = game.add_parameter("slope", 1.0)
    output = game.model.add_variables(lower=0, coords=[firms], name="output")
    bought = game.model.add_variables(lower=0, name="bought")
    price = game.add_market("energy", output.sum() - bought == 0)
    surplus = [(100 - price) * bought, scaled(slope, -0.5 * bought * bought)]
    game.add_player("buyer", [bought], maximize=surplus)
    for firm in firms:
        own = output.sel(firm=firm, drop=True)
        game.add_player(firm, [own], maximize=(price - 20) * own, price_impact={"energy": slope})
    compiled = game.compile()
    for value in (1.0, 4.0):
        result = compiled.given({"slope": value}).solve(method, best_replies=True)
        assert result["output"].values == pytest.approx([80 / (4 * value)] * 3)
        assert float(result["energy"]) == pytest.approx(40)
        assert result.certificate.certified
    with pytest.raises(ModelError, match="'buyer' is not convex"):
        compiled.given({"slope": -1}).solve(method)


@pytest.mark.parametrize("method", METHODS)
def test_supply_falls_short_at_the_price_cap(method):
    result = two_firms(price_cap=35).solve(method)
    assert result["energy"].values == pytest.approx([20, 35])
    assert result["b"].values == pytest.approx([20, 35])


def test_masked_entries_and_infinite_limits_are_left_out():
    game, index = Game(), pd.RangeIndex(3, name="i")
    x = game.model.add_variables(
        0, coords=[index], name="x", mask=xr.DataArray([True, False, True], [index])
    )
    limit = xr.DataArray([1, 1, np.inf], [index])
    game.add_player("p", [x], minimize=(x * x - 8 * x).sum(), subject_to={"limit": x <= limit})
    np.testing.assert_allclose(game.solve()["x"], [1, np.nan, 4])


def test_an_assumed_big_m_is_widened_and_recorded():
    game = mcp_game([[0, -1], [1e-5, 0]], [1, -1], [0, 0], [None, None])
    result = game.solve("milp", warm_start=False)
    assert result["z"].values == pytest.approx([1e5, 1])
    assert result.certificate.notes["big_m"] == "assumed"
    boxed = mcp_game([[1, 3], [-2, -1]], [-1, 1], [0, 0], [5, 5]).solve("milp")
    assert boxed.certificate.notes["big_m"] == "proved"


@pytest.mark.parametrize("method", METHODS)
def test_no_solution_names_the_conflict(method):
    game = two_firms(demand=(50, 700))
    with pytest.raises(NoSolution, match=r"a\.capacity\[hour=1\]") as caught:
        game.solve(method)
    assert sorted(caught.value.conflict) == [
        "a.capacity[hour=1]",
        "b[hour=1] <= 500",
        "demand[hour=1] = 700",
        "the market energy[hour=1]",
    ]
    assert game.compile().shortfall("energy").values == pytest.approx([0, 100])


def test_an_unbounded_player_is_named():
    game = Game()
    x = game.model.add_variables(lower=0, name="x")
    game.add_player("greedy", [x], maximize=3 * x)
    with pytest.raises(NoSolution, match="a finite best x for greedy"):
        game.solve()


@pytest.mark.parametrize("method", METHODS)
def test_a_time_out_is_no_result(method):
    with pytest.raises(NoSolution, match="time_limit"):
        two_firms().solve(method, time_limit=1e-9)


def test_price_range_spans_the_steps_of_the_supply_curve():
    game, hours = Game(), pd.RangeIndex(4, name="hour")
    units = {cost: game.model.add_variables(0, 100, [hours], name=f"at{cost}") for cost in (10, 30)}
    price = game.add_market(
        "energy", sum(units.values()) == xr.DataArray([50, 100, 150, 200], [hours])
    )
    for cost, unit in units.items():
        game.add_player(unit.name, [unit], maximize=(price - cost) * unit)
    ranges = game.solve().price_range("energy")
    assert ranges["lowest"].values == pytest.approx([10, 10, 30, 30])
    assert ranges["highest"].values == pytest.approx([10, 30, 30, np.inf])


def test_conditions_are_printed_in_the_users_names():
    text = two_firms().kkt()
    assert "0 <= a[hour=1]  ⊥  - energy[hour=1] + a.capacity[hour=1] + 20 >= 0" in text
    assert "energy[hour=0]  ⊥  a[hour=0] + b[hour=0] - demand[hour=0] = 0" in text
    game = Game()
    x = game.model.add_variables(lower=0, name="50%_$")
    game.add_player("R&D", [x], minimize=x * x - x)
    assert r"0 \le \text{50\%\_\$} \;\perp\; & 2\, \text{50\%\_\$} - 1\, \ge 0" in game.kkt(
        latex=True
    )
    assert r"R\&D" in game.kkt(latex=True)


@pytest.mark.parametrize("method", ["convex", "milp"])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_gives_the_same_answer(tmp_path, method, suffix):
    two_firms().solve(method).export(tmp_path / f"game.{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / f"game.{suffix}"))
    highs.run()
    names = [name.partition("_")[2] for name in highs.getLp().col_names_]
    values = dict(zip(names, highs.getSolution().col_value, strict=True))
    assert [values["b_hour_0"], values["b_hour_1"]] == pytest.approx([20, 50], abs=1e-3)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda g, x, y: g.add_player("p", [x, y], maximize=x * x), "player 'p' is not convex"),
        (lambda g, x, y: g.add_player("p", [x, y], minimize=x * y), "player 'p' is not convex"),
        (lambda g, x, y: g.add_player("p", [x], minimize=x * y), "nobody owns the variable y"),
        (lambda g, x, y: g.add_player("p", [x, y]), "exactly one of minimize and maximize"),
        (
            lambda g, x, y: [g.add_player(n, [x, y], minimize=x) for n in "pq"],
            "x belongs to both player 'p' and player 'q'",
        ),
        (
            lambda g, x, y: g.add_player(
                "p", [x, y, g.model.add_variables(binary=True, name="on")], minimize=x
            ),
            "'p' is not convex: on is an integer",
        ),
        (
            lambda g, x, y: [
                g.add_player("p", [x, y], minimize=x),
                g.model.add_constraints(x >= 1, name="stray"),
            ],
            "'stray' binds nobody",
        ),
        (
            lambda g, x, y: g.add_player("p", [x, y], minimize=x, price_impact={"gas": 1}),
            "no market 'gas'",
        ),
    ],
)
def test_unsound_games_are_refused_by_name(state, message):
    game = Game()
    x, y = (game.model.add_variables(0, 5, name=name) for name in "xy")
    with pytest.raises(ModelError, match=message):
        state(game, x, y)
        game.solve()

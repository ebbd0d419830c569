import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq

from esmarkets import Bilevel, Game, ModelError, NoSolution
from esmarkets.equilibrium.solving.starts import with_helpers
from tests.equilibrium import families

GOODS = pd.Index(["x", "y"], name="good")


@pytest.mark.parametrize("name", families.CLASSICS)
def test_classic_problems(name):
    assert families.solved_from(name, 5) == 5


def test_constant_elasticity_with_a_store():
    result = families.constant_elasticity(24).solve()
    assert float(result["price"].mean()) == pytest.approx(15.734686, rel=1e-6)
    assert set(result.certificate.notes.values()) == {"proved", "general"}


@pytest.mark.slow
def test_the_levy_has_two_equilibria():
    """The low levy is unique. At a high levy the price is zero, so the store may waste any
    amount of wind, and the levy that pays for this wind lies anywhere from 401.3 to 405.3."""
    game, demand = families.levy(24).compile(), families.Hours(24).demand.values

    def high_levy(wasted):
        def surplus(levy):
            bought = np.maximum((100 - levy) / 0.3 + demand, 0).mean()
            return levy * bought - 90 * (bought + wasted) - 20_000

        return brentq(surplus, 300, 500)

    low, high = sorted(game.equilibria(), key=lambda answer: float(answer["levy"]))
    assert float(low["levy"]) == pytest.approx(62.85891, rel=1e-6)
    for answer in (high, game.solve(start={"levy": 400})):
        wasted = float((answer["charge"] - answer["release"]).mean())
        assert answer["price"].values == pytest.approx(0, abs=1e-6)
        assert -1e-6 <= wasted <= 150 * (1 - 0.9**2) + 1e-6
        assert float(answer["levy"]) == pytest.approx(high_levy(wasted), rel=1e-6)


@pytest.mark.parametrize("money", [1, 1e-6, 1e4])
def test_log_utility_under_a_budget(money):
    game, tastes = Game(), xr.DataArray([1.0, 3.0], [GOODS])
    bought, price = (game.model.add_variables(0, coords=[GOODS], name=name) for name in "qp")
    game.add_condition(price, price - money * bought)
    budget = {"budget": (price * bought).sum() <= 100 * money}
    game.add_player("home", [bought], maximize=tastes * game.log(bought), subject_to=budget)
    result = game.solve(best_replies=True)
    assert result["q"].values == pytest.approx([5, 75**0.5])
    assert result.certificate.notes["best reply of home"] == "proved"
    assert game.compile().certify(result).certified
    assert not game.compile().certify({**result, "q": 1.001 * result["q"]}).certified


def test_line_losses_and_a_cubic_cost():
    game = Game()
    made, sent = (game.model.add_variables(0, name=name) for name in ("made", "sent"))
    arrives = sent - 0.01 * game.power(sent, 2)
    here, there = game.add_market("here", made == sent), game.add_market("there", arrives == 9)
    game.add_player("firm", [made], maximize=here * made - game.power(made, 3) / 3)
    game.add_player("line", [sent], maximize=there * arrives - here * sent)
    result = game.solve()
    assert [float(result[name]) for name in ("sent", "here", "there")] == pytest.approx(
        [10, 100, 125]
    )
    assert set(result.certificate.notes.values()) == {"proved", "general"}


def alone(objective, lower=-3, upper=3):
    game = Game()
    x = game.model.add_variables(lower, upper, name="x")
    game.add_player("p", [x], minimize=objective(game, x))
    return game


def test_a_stationary_point_is_no_best_reply():
    game = alone(lambda g, x: g.power(x, 4) - 8 * x * x + x).compile()
    worst, best = np.sort(np.roots([4, 0, -16, 1]))[[2, 0]]
    assert "better reply" in game.certify({"x": worst}).shortfall
    result = game.solve(start={"x": worst})
    assert float(result["x"]) == pytest.approx(best)
    assert result.certificate.notes["best reply of p"] == "local"


@pytest.mark.parametrize(
    ("objective", "lower", "standing"),
    [
        (lambda g, x: g.exp(g.power(x - 1, 2)), -3, "proved"),
        (lambda g, x: x - g.log(g.power(x, 0.5)), 0, "proved"),
        (lambda g, x: x * g.log(x), 0, "proved"),
        (lambda g, x: g.product(x - 1, x + 2), -3, "proved"),
        (lambda g, x: g.power(x, 3) - x, 0, "proved"),
        (lambda g, x: g.power(x, 3) - x, -1, "local"),
        (lambda g, x: g.log(1 + g.power(x - 1, 2)), -3, "local"),
        (lambda g, x: -1 * g.exp(-1 * g.power(x, 2)), -3, "local"),
        (lambda g, x: g.power(g.power(x, 2) - 1, 2) + x, -3, "local"),
    ],
)
def test_only_what_is_convex_is_proved(objective, lower, standing):
    assert alone(objective, lower).solve().certificate.notes["best reply of p"] == standing


def test_an_answer_outside_a_domain_fails():
    with pytest.raises(NoSolution, match="domain"):
        alone(lambda g, x: g.power(x, 1.5) + x).solve()


@pytest.mark.parametrize("seed", range(4))
def test_derivatives_agree_with_finite_differences(seed):
    random, game = np.random.default_rng(seed), Game()
    x, y = (game.model.add_variables(0.1, coords=[GOODS], name=name) for name in "xy")
    terms = [x + 0.5 * y, y + x.sum()]
    for kind in random.permutation(4):
        a, b = (random.uniform(0.2, 1) * terms[i] for i in (-1, random.integers(len(terms))))
        exponent = xr.DataArray(random.uniform(-1.5, 1.5, 2), [GOODS])
        makers = [
            (game.power, a, exponent),
            (game.log, a + 1),
            (game.exp, -a),
            (game.product, a, b),
        ]
        terms.append(makers[kind][0](*makers[kind][1:]))
    game.add_player("p", [x], minimize=[terms[-1], terms[-2] * x, terms[2] * terms[3]])
    game.add_player("q", [y], maximize=terms[-1] * y)
    kkt = game.compile().kkt
    mcp, point = kkt.mcp(), random.uniform(0.5, 1.5, len(kkt.lower))

    def cost(player, z):
        padded = np.append(with_helpers(kkt, mcp, z), 1)
        return player.sense * sum(
            t.value @ (padded[t.first] * padded[t.second]) for t, _ in player.objective
        )

    z, steps = with_helpers(kkt, mcp, point), 1e-6 * np.eye(len(point))
    for player in kkt.players.values():
        slopes = [(cost(player, z + h) - cost(player, z - h)) / 2e-6 for h in steps[player.columns]]
        assert mcp.function(z)[player.columns] == pytest.approx(slopes, rel=1e-5, abs=1e-7)
    differences = np.transpose([(mcp.function(z + h) - mcp.function(z - h)) / 2e-6 for h in steps])
    np.testing.assert_allclose(mcp.jacobian(z).toarray(), differences, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    "state",
    [lambda x, y: (x + y) ** 2, lambda x, y: x**3, lambda x, y: x / y, lambda x, y: x * y * x],
)
def test_what_linopy_cannot_state_names_its_remedy(state):
    game = Game()
    with pytest.raises(ModelError, match=r"game\.(power|product)"):
        state(*(game.model.add_variables(name=name) for name in "xy"))


def test_a_game_and_its_answer_print_and_convert():
    game = Game()
    q = game.model.add_variables(0, coords=[GOODS], name="q")
    utility = 8 * game.log(q, name="utility")
    game.add_player("home", [q], maximize=utility, subject_to={"purse": q.sum() <= 4})
    assert "home maximises over q (good: 2), subject to home.purse" in repr(game)
    assert "utility[good=x] - log(utility.x[good=x]) = 0" in game.kkt()
    assert r"\log(" in game.kkt(latex=True) and "^{-1}" in game.kkt(latex=True)
    result = game.solve()
    assert "q (good: 2) = 2, 2" in repr(result) and "passed: KKT residual" in repr(result)
    assert list(result.to_dataset()) == ["q", "utility", "home.purse"]
    frame = result.to_dataframe()
    assert list(frame) == ["variable", "good", "value"]
    assert frame["value"].tolist() == pytest.approx([2, 2, np.log(2), np.log(2), 4])


@pytest.mark.parametrize("followers", [1, 5])
def test_a_leader_with_cournot_followers(followers):
    pytest.importorskip("pyscipopt")
    problem = Bilevel()
    lead, *rest = (problem.model.add_variables(0, name=f"q{i}") for i in range(followers + 1))
    margin = 90 - lead - sum(rest)
    for q in rest:
        problem.add_follower(
            f"firm {q.name}", [q], maximize=margin * q, subject_to={"cap": q <= 80}
        )
    problem.set_leader([lead], maximize=margin * lead)
    result = problem.solve()
    assert float(result["q0"]) == pytest.approx(45, abs=1e-7)
    assert float(result["q1"]) == pytest.approx(45 / (followers + 1), abs=1e-7)
    assert result["firm q1.cap"] == 0 and "leader maximises over q0" in repr(problem)
    if followers > 1:
        with pytest.raises(ModelError, match=r"write 'firm q1\.cap'"):
            problem.dual("cap")

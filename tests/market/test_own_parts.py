"""Parts that a user adds, the planner's problem, and solves in stages."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from esmarkets import InputError, ModelError, run
from esmarkets.market import ENERGY, CostKind, MarketModel, Part, Side
from esmarkets.studies.market.schema import Market
from tests.market.variations import tied_market
from tests.studies.market.markets import solved, values
from tests.studies.market.test_study import everything

TWO_PLANTS = {
    "hours": 2,
    "profiles": {"load": [80, 150]},
    "firms": {"other": {}},
    "generators": {
        "coal": {"capacity": 100, "cost": 10},
        "gas": {"firm": "other", "capacity": 100, "cost": 50},
    },
    "consumers": {"town": {"demand": 1, "profile": "load", "value": 100}},
}
ROLLING = {"rolling": {"horizon": 1, "step": 1}}


@dataclass(frozen=True)
class Charge(Part):
    kind: CostKind
    rate: float = 5

    def declare(self, books):
        books.cost("output", self.rate * (books.units.technology == "coal"), kind=self.kind)


@pytest.mark.parametrize(
    ("kind", "price", "cost", "profit", "welfare"),
    [
        (CostKind.RESOURCE, 15, 5200, 3500, 17_800),
        (CostKind.TAX, 15, 4300, 3500, 18_700),
        (CostKind.OFFER, 15, 4300, 4400, 18_700),
        (CostKind.DAMAGE, 10, 4300, 4000, 17_800),
    ],
)
def test_a_cost_that_is_declared_once_reaches_the_prices_and_the_accounts(
    kind, price, cost, profit, welfare
):
    """Coal makes 180 MWh, which are charged 900 EUR. The 230 MWh are worth 23,000."""
    outcome = solved(**TWO_PLANTS, parts=[Charge(kind)])
    assert values(outcome, "price") == approx([price, 50])
    figures = [outcome.summary[name] for name in ("system_cost", "profit", "welfare")]
    assert figures == approx([cost, profit, welfare])


class GasShare(Part):
    """Gas must make 40 % of all output: a constraint on two firms, and on data that varies."""

    def constrain(self, model):
        load = model.hourly("total load", model.books.consumers.load.sum("consumer"))
        gas = model["output"].sel(unit="gas", drop=True)
        model.require_jointly("gas share", gas - 0.4 * load >= 0)


@pytest.mark.parametrize("rolling", [{}, ROLLING])
def test_a_joint_constraint_holds_in_every_window(rolling):
    outcome = solved(**TWO_PLANTS, **rolling, parts=[GasShare()])
    assert values(outcome, "output") == approx([48, 32, 90, 60])
    assert values(outcome, "price") == approx([10, 10])


class FrozenData(Part):
    def constrain(self, model):
        load = model.books.consumers.load.sum("consumer")
        model.require(Side.FIRMS, "frozen", model["output"] - load <= 0)


def test_data_that_bypasses_hourly_cannot_freeze_the_first_window():
    with pytest.raises(ValueError, match="hour"):
        solved(**TWO_PLANTS, **ROLLING, parts=[FrozenData()])


class RooftopSolar(Part):
    def declare(self, books):
        most = books.time.each_step(xr.full_like(books.consumers.value, 60))
        books.decide("solar", Side.CONSUMERS, most)
        books.sell(ENERGY, {"solar": 1}, books.consumers.node)
        books.cost("solar", 20)


def test_a_new_decision_is_stored_paid_and_counted_in_the_energy_balance():
    outcome = solved(**TWO_PLANTS, parts=[RooftopSolar()])
    assert values(outcome, "solar") == approx([0, 50])
    assert outcome.data["solar"].attrs["units"] == "MW"
    assert outcome.summary["consumer_payment"] == approx(80 * 10 + 100 * 20)
    assert outcome.summary["system_cost"] == approx(180 * 10 + 50 * 20)


@pytest.mark.slow
def test_parts_travel_to_workers_and_a_changed_part_is_solved_again(tmp_path):
    config = TWO_PLANTS | {"study": "market"}
    cases = {
        "base": {"parts": [Charge(CostKind.TAX)]},
        "high": {"parts": [Charge(CostKind.TAX, 20)]},
    }
    results = run(config | {"cases": cases}, out=tmp_path, jobs=2)
    assert results.summary["tax_revenue"].tolist() == approx([900, 3600])
    cases["high"] = {"parts": [Charge(CostKind.TAX, 30)]}
    assert run(config | {"cases": cases}, out=tmp_path, jobs=1).solved == ["high"]
    with pytest.raises(InputError, match="given from Python"):
        run(config | {"parts": ["quota.py"]}, out=tmp_path)


@dataclass(frozen=True)
class Does(Part):
    action: object

    def declare(self, books):
        self.action(books)


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        (lambda books: books.cost("ouput", 1), "did you mean 'output'"),
        (lambda books: books.sell("green", {"output": 1}), "there is no market 'green'"),
        (lambda books: books.sell(ENERGY, {"output": 1}), "give a `node`"),
        (lambda books: books.open_market("green", 5, "in total", "EUR/MWh"), "nobody trades"),
        (lambda books: books.decide("output", Side.FIRMS, books.units.capacity), "declared twice"),
        (lambda books: books.decide("x", Side.FIRMS, books.time.weight), "bound over `unit`"),
        (lambda books: books.cost("output", books.consumers.value), "does not fit"),
    ],
)
def test_a_mistake_in_a_part_is_named(action, expected):
    with pytest.raises(ModelError, match=expected):
        solved(**TWO_PLANTS, parts=[Does(action)])


def with_straight_prices(market):
    for unit in market["generators"].values():
        unit.pop("strike", None)
    return market | {"firms": {name: {} for name in market["firms"]}}


@pytest.mark.parametrize("market", [tied_market(2), tied_market(6), everything(4)])
def test_the_planner_and_the_competitive_game_reach_the_same_welfare(market):
    model = Market.model_validate(with_straight_prices(market)).market_model()
    plan, solved_game = model.plan(), model.equilibrium()
    assert plan.certificate.certified
    # At any prices, payments cancel out of welfare.
    prices = solved_game.values[[m.price_name for m in model.books.markets.values()]]
    planned = model.accounts(model.derived(plan.decisions.assign(prices)))
    cuts = [data["unserved"].sum().item() for data in (plan.decisions, solved_game.values)]
    assert cuts[0] == approx(cuts[1], abs=1e-3)
    if not cuts[1]:  # who is cut is a tie
        assert planned.welfare.item() == approx(solved_game.accounts.welfare.item(), rel=1e-7)
    assert planned.system_cost.item() == approx(solved_game.accounts.system_cost.item(), rel=1e-5)


class Block(Part):
    """Coal runs at 90 MW or more, or not at all."""

    def declare(self, books):
        ones = books.time.each_step(xr.ones_like(books.units.capacity.sel(unit=["coal"])))
        books.decide("on", Side.FIRMS, ones, unit="1", integer=True)

    def constrain(self, model):
        coal = model["output"].sel(unit=["coal"])
        model.require(Side.FIRMS, "least", coal - 90 * model["on"] >= 0)
        model.require(Side.FIRMS, "most", coal - 100 * model["on"] <= 0)


def test_a_planner_chooses_integers_and_the_next_stage_prices_them():
    model = MarketModel(Market.model_validate(TWO_PLANTS), [Block()])
    assert model.equilibrium().values["price"].values.ravel() == approx([50, 50])
    plan = model.plan()
    assert plan.cost == approx(80 * 50 + 100 * 10 + 50 * 50)
    priced = model.fixing(plan.decisions[["on"]]).equilibrium()
    assert priced.certificate.certified
    assert priced.values["output"].values == approx(np.array([[0, 80], [100, 50]]))
    assert priced.values["price"].values.ravel() == approx([50, 50])

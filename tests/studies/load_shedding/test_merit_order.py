import numpy as np
import pytest

from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.load_shedding.merit_order import MeritOrder
from esmarkets.studies.load_shedding.ramps import Ramps
from esmarkets.studies.load_shedding.schema import LoadShedding
from esmarkets.studies.load_shedding.solve import solve
from tests.marks import slow_after


def small(random, *, rounded=False, power=1.0, money=1.0, stores=1, **keys):
    def drawn(low, high, size=None, unit=1.0):
        values = random.uniform(low, high, size)
        return np.multiply(unit, np.round(values, -1) if rounded else values).tolist()

    def consumer(active):
        apu = {"cost": drawn(50, 120, None, money), "capacity": 30 * power}
        return {
            "demand": drawn(80, 200, 24, power),
            "max_shed": 150 * power,
            "cost_intercept": drawn(80, 200, None, money),
            "cost_slope": drawn(10, 40, 24, money / power / 10),
            "apu": apu | {"fuel": drawn(10, 120, None, power)} if active else None,
        }

    generators = {
        name: {
            "cost": drawn(10, 200, None, money),
            "capacity": drawn(60, 120, None, power),
            "price_maker": name == "c",
        }
        for name in "abc"
    }
    return LoadShedding(
        **{"horizon": 4, "rolls": 5, "apu_to_market": True, "generators": generators} | keys,
        consumers={name: consumer(position < stores) for position, name in enumerate("xy")},
        outage={"generator": "a", "probabilities": [0.2, 0.3, 0.1, 0.4]},
    )


def solved(seed, **keys):
    return solve(small(np.random.default_rng(seed), **keys), Context())


def test_ramps_add_up_and_steps_share_in_proportion():
    ramps = Ramps(*np.array([[[0.0, 1, 1]], [[2, 1, 1]], [[4, 1, 3]]]))
    levels = np.array([1.0, 2, 4, 7, 99])
    every = ramps(np.zeros(5, dtype=int))
    assert every.summed().reaches(levels) == pytest.approx([0.5, 1, 1, 1.5, 2])
    assert ramps.heights(np.ones(1), np.array([4.0]))[0] == pytest.approx([2, 0.5, 1.5])


@pytest.mark.parametrize("seed", slow_after(1, range(3)))
def test_it_agrees_with_the_solver(seed):
    quick, convex = (
        solved(seed, value_of_information=True, solver={"method": m}) for m in ("auto", "convex")
    )
    assert quick.certificate.notes["method"] == "merit order"
    assert "merit order" not in convex.certificate.notes["method"]
    np.testing.assert_allclose(quick.data["price"], convex.data["price"], rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_round_numbers_and_other_units_give_the_same_certified_answer(seed):
    plain = solved(seed, rounded=True)
    assert plain.certificate.certified and plain.certificate.notes["method"] == "merit order"
    for power, money in ((1e3, 1e-3), (1e-3, 1e3)):
        other = solved(seed, rounded=True, power=power, money=money)
        np.testing.assert_allclose(other.data["price"] / money, plain.data["price"], rtol=1e-6)
        np.testing.assert_allclose(other.data["apu"] / power, plain.data["apu"], atol=1e-5)


def test_a_wrong_guess_is_not_believed(monkeypatch):
    right, guess = solved(0), MeritOrder.guess

    def spoilt(*arguments):
        values = guess(*arguments)
        return values | {"price": 1.000001 * values["price"]}

    monkeypatch.setattr(MeritOrder, "guess", spoilt)
    outcome = solved(0)
    assert "merit order" not in outcome.certificate.notes["method"]
    assert outcome.summary["consumer_cost"] == pytest.approx(right.summary["consumer_cost"], 1e-8)


def test_two_stores_of_fuel_go_to_the_solver():
    outcome = solved(1, stores=2)
    assert outcome.certificate.certified and "merit" not in outcome.certificate.notes["method"]
    assert (outcome.data["apu"].sum(["path", "hour"]) > 0).all()


@pytest.mark.parametrize("demand", [100, 100 + 1e-12, 100 - 1e-12])
def test_at_a_step_of_the_supply_curve_the_price_is_the_lowest(demand):
    study = LoadShedding(
        horizon=1,
        rolls=1,
        generators={"a": {"cost": 10, "capacity": 100}, "b": {"cost": 50, "capacity": 100}},
        consumers={"x": {"demand": demand, "max_shed": 9, "cost_intercept": 99, "cost_slope": 1}},
    )
    assert solve(study, Context()).data["price"].item() == pytest.approx(10)


def test_the_papers_base_case_needs_no_solver():
    study = make_plan("load_shedding", ["base"]).selected[0].parameters
    assert solve(study, Context()).certificate.notes["method"] == "merit order"

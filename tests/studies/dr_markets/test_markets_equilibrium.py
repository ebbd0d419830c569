"""The equilibrium against closed forms, a planner's LP and the other methods."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from esmarkets.certificate import Certificate
from esmarkets.studies.base import Context
from esmarkets.studies.dr_markets.accounts import accounts, market_checks
from esmarkets.studies.dr_markets.bid import BidSearch, completed
from esmarkets.studies.dr_markets.capacity_value import levelled
from esmarkets.studies.dr_markets.direct import Direct
from esmarkets.studies.dr_markets.participation import whole_game
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.solve import case_game, equilibrium, solve
from esmarkets.studies.dr_markets.system import system_data

PLANTS = [("a", "steam"), ("a", "turbine"), ("b", "steam"), ("b", "turbine")]
HOURS = 48


def random_study(seed, **changes):
    """All have one shape, so that the game is built once."""
    rng = np.random.default_rng(seed)
    firms = {"a": {}, "b": {}}
    for firm, technology in PLANTS:
        cost = rng.uniform(20, 45) if technology == "steam" else rng.uniform(50, 120)
        firms[firm][technology] = {"capacity": rng.uniform(0, 450), "cost": cost}
    daily = 1 + 0.3 * np.sin(np.arange(HOURS) * np.pi / 12)
    given = {
        "days": 2,
        "demand": (daily + rng.uniform(0, 0.3, HOURS)).tolist(),
        "peak_load": 1000,
        "elasticity": -rng.uniform(0.05, 1),
        "wind": rng.uniform(0, 1, HOURS).tolist(),
        "wind_capacity": float(rng.choice([0, 300, 1500])),
        "reserve_requirement": float(rng.choice([0, 100, 500])),
        "capacity_margin": float(rng.choice([0, 0.9, 1.2, 1.5])),
        "technologies": {
            "steam": {"maintenance_cost": 25, "investment_cost": rng.uniform(300, 2000)},
            "turbine": {"maintenance_cost": 7, "investment_cost": rng.uniform(50, 300)},
        },
        "investment_share": 1,
        "firms": firms,
        "aggregator": {
            "reference": rng.uniform(10, 80, HOURS).tolist(),
            "capacity": 150,
            "slack_cost": float(rng.choice([20, 10_000])),
        },
        "energy_balance": str(rng.choice(["load_kept", "printed"])),
    }
    return DrMarkets.model_validate(given | changes)


def two_levels(**changes):
    """A night of 600 MW and a day of 1,000 MW, with 50 MW of heating. One plant, yet to build."""
    given = {
        "days": 1,
        "demand": [600] * 12 + [1000] * 12,
        "peak_load": 1000,
        "elasticity": 0,
        "reserve_requirement": 0,
        "capacity_margin": 1.2,
        "technologies": {"gas": {"maintenance_cost": 1, "investment_cost": 120}},
        "investment_share": 1,
        "firms": {"only": {"gas": {"capacity": 0, "cost": 40}}},
        "aggregator": {"reference": 50, "capacity": 200},
    }
    return solve(DrMarkets.model_validate(given | changes), Context())


def test_peak_load_pricing_without_a_capacity_market():
    summary = two_levels(capacity_margin=0).summary
    assert [summary["investment_without_dr"], summary["investment"]] == pytest.approx([1000, 950])
    # Consumers pay for the fuel, and in the peak hours for the plant.
    assert summary["system_cost_without_dr"] == pytest.approx(40 * 19_200 + 120 * 1000)
    assert summary["system_cost"] == pytest.approx(40 * 19_200 + 120 * 950)
    assert summary["aggregator_cost"] == pytest.approx(40 * 50 * 24)


def test_the_printed_balance_loses_the_heating():
    kept, printed = (two_levels(energy_balance=b).data for b in ("load_kept", "printed"))
    assert float(kept["load"].sum()) == pytest.approx(19_200)
    assert float(printed["load"].sum()) == pytest.approx(19_200 - 50 * 24)
    assert float(printed["load_without_dr"].sum()) == pytest.approx(19_200)


def test_where_the_target_drives_investment_the_smallest_bid_is_nothing():
    summary = two_levels().summary
    assert summary["capacity_price"] == pytest.approx(120)
    assert [summary["investment"], summary["dr_capacity_bid"]] == pytest.approx([1200, 0], abs=1e-6)


def test_the_largest_bid_ends_where_energy_pays_for_the_plant():
    """Each MW bid displaces one of investment, until only the 950 MW of the levelled day remain."""
    outcome = two_levels()
    assert outcome.summary["largest_dr_capacity_bid"] == pytest.approx(250)
    assert outcome.data["equilibrium_prices"].values == pytest.approx([120] * 8 + [0])


def test_of_shifts_that_cost_the_same_it_takes_the_flattest():
    data = two_levels().data
    assert data["energy_price"].values == pytest.approx(np.full(24, 40))
    assert data["load"].values == pytest.approx(np.repeat([650, 950], 12))


def test_rounding_does_not_decide_a_tie_in_investment():
    """Any capacity from 600 to 1,000 MW earns just its cost, 12 hours of 10 EUR."""
    technologies = {
        "gas": {"maintenance_cost": 1, "investment_cost": 125},
        "oil": {"maintenance_cost": 5, "investment_cost": 9000},
    }
    firms = {"only": {"gas": {"capacity": 0, "cost": 40}, "oil": {"capacity": 2000, "cost": 50}}}
    keys = {"technologies": technologies, "firms": firms, "participation": "none"}
    built = [
        two_levels(**keys, investment_share=share).summary["investment"]
        for share in (1 - 1e-9, 1, 1 + 1e-9)
    ]
    assert built == pytest.approx([600] * 3)


def test_cheap_slack_caps_the_capacity_price():
    aggregator = {"reference": 50, "capacity": 200, "slack_cost": 30}
    summary = two_levels(aggregator=aggregator).summary
    figures = [summary[name] for name in ("capacity_price", "investment", "dr_capacity_bid")]
    assert figures == pytest.approx([30, 950, 250])


def least_cost(system):
    """A planner's LP over output, reserve, shift, DR reserve, wind, kept and new capacity."""
    plants, hour = len(PLANTS), np.eye(HOURS)
    each, total = np.eye(HOURS * plants), np.kron(hour, np.ones(plants))
    size = np.tile(np.eye(plants), (HOURS, 1))
    daily, reference = np.kron(np.eye(2), np.ones(24)), system["reference"].values
    widths = [HOURS * plants] * 2 + [HOURS] * 3 + [plants] * 2

    def row(**blocks):
        names = ("output", "reserve", "shift", "held", "wind", "kept", "new")
        height = len(next(iter(blocks.values())))
        return [blocks.get(n, np.zeros((height, w))) for n, w in zip(names, widths, strict=True)]

    def stacked(*rows):
        sides = [np.broadcast_to(side, len(blocks[0])) for blocks, side in rows]
        return np.block([blocks for blocks, _ in rows]), np.concatenate(sides)

    ones = np.ones((1, plants))
    below = stacked(
        (row(output=each, reserve=each, kept=-size, new=-size), 0),
        (row(shift=-hour, held=hour), reference),
        (row(kept=-ones, new=-ones), -system["capacity_target"].values),
    )
    equal = stacked(
        (row(output=total, wind=hour, shift=-hour), system["unshifted_load"].values),
        (row(reserve=total, held=hour), system["reserve_requirement"].values),
        (row(shift=daily), 0),
    )
    bounds = [(0, None)] * (2 * HOURS * plants)
    bounds += [(-r, float(system["appliances"]) - r) for r in reference] + [(0, None)] * HOURS
    bounds += [(0, most) for most in (*system["available_wind"], *system["initial_capacity"])]
    cost = [np.tile(system["cost"], HOURS), np.zeros(sum(widths[1:5]))]
    cost += [system["maintenance_cost"], system["investment_cost"]]
    return linprog(np.concatenate(cost), *below, *equal, bounds + [(0, None)] * plants).fun


@pytest.mark.parametrize("seed", range(5))
def test_price_takers_reach_the_planners_least_cost(seed):
    study = random_study(seed, elasticity=0, participation="energy_reserve")
    solved = equilibrium(study, Context()).data
    kept = solved["initial_capacity"] - solved["exit"]
    fixed = kept * solved["maintenance_cost"] + solved["investment"] * solved["investment_cost"]
    ours = (solved["output"] * solved["cost"]).sum() + fixed.sum()
    assert float(ours) == pytest.approx(least_cost(system_data(study)), rel=1e-8)


# On seeds 21 and 23, scarce reserve changes the marginal plant, and a solver takes over.
@pytest.mark.parametrize("seed", [0, 1, 2, 21, 23])
def test_the_quick_route_finds_the_prices_of_the_whole_game(seed):
    quick, whole = (
        equilibrium(random_study(seed, participation="energy", solver={"method": m}), Context())
        for m in ("auto", "convex")
    )
    assert (quick.certificate.notes["method"] == "merit order") == (seed < 21)
    assert quick.data["energy_price"].values == pytest.approx(whole.data["energy_price"].values)


@pytest.mark.parametrize("seed", range(30))
def test_the_merit_order_solves_round_numbers_in_any_units(seed):
    """With fixed demand, ties everywhere, limits on building, and plant that is free to keep."""
    rng = np.random.default_rng(seed)
    mw, eur = 10.0 ** rng.integers(-2, 3), 10.0 ** rng.integers(-4, 3)
    firms = {"a": {}, "b": {}}
    for firm, technology in PLANTS:
        limit = None if (firm, technology) == PLANTS[seed % 4] else 100 * mw * rng.integers(3)
        sizes = {"capacity": 100 * mw * rng.integers(5), "max_new": limit}
        firms[firm][technology] = sizes | {"cost": 10 * eur * rng.integers(4)}
    study = random_study(
        seed,
        demand=rng.integers(4, 11, HOURS).tolist(),
        peak_load=1000 * mw,
        elasticity=0,
        wind=(rng.integers(3, size=HOURS) / 2).tolist(),
        wind_capacity=600 * mw,
        reserve_requirement=100 * mw * rng.integers(3),
        firms=firms,
        technologies={
            name: {
                "maintenance_cost": eur * rng.choice([0, 20, 300]),
                "investment_cost": 100 * eur * rng.integers(1, 4),
            }
            for name in ("steam", "turbine")
        },
        aggregator={"reference": 100 * mw, "capacity": 300 * mw},
        participation="energy",
    )
    answer = Direct(study, system_data(study)).answer(whole_game(study))
    assert answer.certificate.shortfall == ""


@pytest.mark.parametrize("seed", range(8))
def test_nobody_gains_by_deviating_and_no_bid_outside_the_range_would_do(seed):
    study = random_study(seed, capacity_margin=1.2 + seed % 2 * 0.4)
    game = case_game(study, Context())
    search = BidSearch(study, game)
    found = search.smallest()
    assert game.certify(completed(found), best_replies=True).certified
    largest = search.equilibria()[-1]
    assert game.certify(completed(largest)).certified
    larger = replace(search.at(largest.bid + 1), least_bid=largest.bid + 1)
    assert not game.certify(completed(larger)).certified
    smaller = search.at(0.9 * found.bid)
    if smaller.bid < found.bid - 1e-6:
        assert not game.certify(completed(smaller)).certified


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("wind", "energy market clears"),
        ("dr_reserve", "reserve market clears"),
        ("dr_capacity_bid", "capacity market clears"),
        ("shift_up", "each day's heating is delivered"),
        ("exit", "plants within capacity"),
        ("capacity_price", "no further investment would pay"),
        ("investment", "firms earn their best replies' profits"),
    ],
)
def test_each_check_catches_a_wrong_answer(name, check):
    study = random_study(0, participation="energy", reserve_requirement=100, capacity_margin=1.2)
    solved = equilibrium(study, Context()).data
    wrong = solved.assign({name: solved[name] + 500})
    checks = market_checks(wrong.assign(accounts(wrong)), study.elasticity)
    assert check in Certificate(tuple(checks)).shortfall


def test_levelling_fills_the_night_as_far_as_the_limits_allow():
    load, heating = np.repeat([600.0, 1000.0], 12), np.full(24, 50.0)
    assert levelled(load, heating, 200) == pytest.approx(np.repeat([650, 950], 12))
    assert levelled(load, heating, 70) == pytest.approx(np.repeat([620, 980], 12))
    assert levelled(load, 6 * heating, 900) == pytest.approx(np.full(24, 800))

"""Programs that build the market's game as `c483bb6` did."""

import numpy as np
import pytest
from esmarkets.studies.market.accounts import accounts, completed
from esmarkets.studies.market.checks import market_checks
from esmarkets.studies.market.play import Games
from pytest import approx

from esmarkets.studies.market.model import KINDS, Parts, build_game, carried, with_data
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.system import market_system

MONOPOLY = {
    "hours": 2,
    "profiles": {"size": [100, 140]},
    "firms": {"big": {"conduct": "cournot"}},
    "generators": {"plant": {"firm": "big", "capacity": 500, "cost": 20}},
    "consumers": {"town": {"demand": 1, "profile": "size", "slope": 1, "reference_price": 0}},
}


def prices(game, system):
    return with_data(game, system).solve()["energy"].values.ravel()


@pytest.mark.slow
def test_a_game_takes_edited_data_and_a_constraint_of_ones_own():
    study = Market.model_validate(MONOPOLY)
    system = market_system(study)
    game = build_game(study, system)
    assert prices(game, system) == approx([60, 80])
    assert prices(game, system.assign(price_impact=0 * system["price_impact"])) == approx([20, 20])
    expensive = system.assign(cost=2 * system["cost"])
    assert prices(build_game(study, expensive), expensive) == approx([70, 90])

    parts = Parts(study, system)
    parts.firms.limits["mine"] = parts["output"] <= 50
    for kind in KINDS:
        kind.add(parts)
    assert prices(parts.game.compile(), system) == approx([60, 90])


def test_the_steps_of_a_solve_and_of_a_roll():
    battery = {"battery": {"capacity": 5, "duration": 1}}
    study = Market.model_validate(
        MONOPOLY | {"storage": battery, "rolling": {"horizon": 2, "step": 1}}
    )
    system = market_system(study)
    data = completed(Games(study).play(system)[0], system)
    assert accounts(data, system)["profit"].values == approx([42.5**2 + 57.5**2, 5 * 15])
    assert all(check.passed for check in market_checks(study, data, system))
    state = carried(system, data.isel(hour=slice(1)))
    assert state["initial_level"].values == approx(np.array([0, 5]))

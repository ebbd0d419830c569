"""The game of each participation model of section 2.4."""

from typing import Any

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.studies.dr_markets.model import PARAMETERS, build_game
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.system import system_data

# A multiplier that is held at zero takes its constraint out of the game.
CAPACITY_TRADE = ("dr_capacity_bid", "slack", "aggregator.bid_limit")
_ENERGY_TRADE = ("shift_down", "shift_up", "aggregator.daily_balance")


def whole_game(study: DrMarkets, investment_without_dr: float = 0.0) -> CompiledGame:
    system = system_data(study)
    parameters: dict[str, Any] = {
        name: system[name].values for name in PARAMETERS if name in system
    }
    parameters["investment_without_dr"] = investment_without_dr
    parameters["response_slope"] = -1 / study.elasticity if study.elasticity else 0.0
    absent = {
        _ENERGY_TRADE: study.participation == "none",
        ("dr_reserve",): not study.offers_reserve,
        CAPACITY_TRADE: not study.offers_capacity,
        ("response",): not study.elasticity,
        ("reserve", "dr_reserve", "reserve_price"): not study.reserve_requirement,
        ("capacity_bid", "capacity_price"): not study.capacity_margin,
    }
    zeros = {name: 0.0 for names, is_absent in absent.items() if is_absent for name in names}
    limits = {
        "wind": system["available_wind"].values,
        "investment": system["max_new"].values,
        # Plant that costs nothing to keep stays, though its owner may be indifferent.
        "exit": system["initial_capacity"].values * (system["maintenance_cost"].values > 0),
    }
    game = build_game(tuple(study.plants), study.days)
    return game.given(parameters, lower=zeros, upper=limits | zeros)

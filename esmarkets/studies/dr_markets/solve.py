"""A case beside the same system without demand response. Cases share that equilibrium."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.studies.base import Context, Outcome, labelled
from esmarkets.studies.dr_markets.accounts import accounts, market_checks
from esmarkets.studies.dr_markets.bid import BidSearch, completed
from esmarkets.studies.dr_markets.capacity_value import elcc
from esmarkets.studies.dr_markets.direct import Direct
from esmarkets.studies.dr_markets.model import VARIABLES
from esmarkets.studies.dr_markets.participation import whole_game
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.system import system_data

PRICES = {"energy_price": "EUR/MWh", "reserve_price": "EUR/MW per hour", "capacity_price": "EUR/MW"}
_COMPARED = {
    **PRICES,
    **dict.fromkeys(("load", "installed", "investment", "exit"), "MW"),
    **dict.fromkeys(("profit", "operating_profit", "system_cost", "aggregator_cost"), "EUR"),
}
UNITS = {
    **_COMPARED,
    **{f"{name}_without_dr": unit for name, unit in _COMPARED.items()},
    **dict.fromkeys(("demand", "reference", "available_wind", "initial_capacity"), "MW"),
    **dict.fromkeys(("output", "reserve", "capacity_bid", "wind"), "MW"),
    **dict.fromkeys(("shift", "dr_reserve", "dr_capacity_bid", "slack"), "MW"),
    **{"equilibrium_bids": "MW", "equilibrium_prices": "EUR/MW"},
}
_DECIMALS = 10  # beyond these is rounding noise, which would show as prices of 1e-25
_DIMENSIONS = VARIABLES | dict.fromkeys(PRICES, ("hour",)) | {"capacity_price": ()}


def solve(study: DrMarkets, context: Context) -> Outcome:
    without = equilibrium(_without_dr(study), context)
    own = without if study.participation == "none" else _solve_model(study, _game(study, without))
    solved = own.data.assign({f"{name}_without_dr": without.data[name] for name in _COMPARED})
    data = labelled(UNITS, **{name: solved[name].round(_DECIMALS) + 0.0 for name in UNITS})
    totals = (
        *("system_cost", "system_cost_without_dr", "capacity_price", "dr_capacity_bid"),
        *("aggregator_cost", "aggregator_cost_without_dr", "investment", "investment_without_dr"),
        "capacity_price_without_dr",
    )
    summary = {name: float(data[name].sum()) for name in totals} | {
        "largest_dr_capacity_bid": float(data["equilibrium_bids"][-1]),
        "capacity_price_at_largest_bid": float(data["equilibrium_prices"][-1]),
        "mean_energy_price": float(data["energy_price"].mean()),
        "highest_reserve_price": float(data["reserve_price"].max()),
        "elcc": elcc(study, solved, without.data["installed"]),
    }
    return Outcome(data, summary, Certificate.worst([own.certificate, without.certificate]))


def equilibrium(study: DrMarkets, context: Context) -> Outcome:
    """One participation model: its data, values and accounts."""
    if study.participation != "none":
        return _solve_model(study, case_game(study, context))
    study = _without_dr(study)
    return context.shared(study, lambda: _solve_model(study, whole_game(study)))


def _without_dr(study: DrMarkets) -> DrMarkets:
    return study.model_copy(update={"participation": "none", "energy_balance": "load_kept"})


def case_game(study: DrMarkets, context: Context) -> CompiledGame:
    """With a capacity bid, the game takes a number from the equilibrium without the aggregator."""
    if not study.offers_capacity:
        return whole_game(study)
    return _game(study, equilibrium(_without_dr(study), context))


def _game(study: DrMarkets, without_dr: Outcome) -> CompiledGame:
    return whole_game(study, float(without_dr.data["investment"].sum()))


def _solve_model(study: DrMarkets, game: CompiledGame) -> Outcome:
    system = system_data(study)
    if not study.offers_capacity:
        answer = Direct(study, system).solve(game)
        values = {name: answer.array(name) for name in _DIMENSIONS}
        return _checked(study, system, [values], answer.certificate)
    trials = BidSearch(study, game, system).equilibria()
    equilibria = [completed(trial) for trial in trials]
    routes = Certificate.worst(trial.result.certificate for trial in trials).notes
    certificate = Certificate.worst(game.certify(values) for values in equilibria).including(
        **routes, capacity_bid="the smallest in equilibrium"
    )
    return _checked(study, system, equilibria, certificate)


def _checked(
    study: DrMarkets,
    system: xr.Dataset,
    equilibria: Sequence[Mapping[str, np.ndarray]],
    certificate: Certificate,
) -> Outcome:
    """The first equilibrium in full, and the bid and capacity price of each."""
    solved = system.assign(
        {name: (dims, equilibria[0][name]) for name, dims in _DIMENSIONS.items()}
    ).assign(
        equilibrium_bids=("equilibrium", [values["dr_capacity_bid"] for values in equilibria]),
        equilibrium_prices=("equilibrium", [values["capacity_price"] for values in equilibria]),
    )
    solved = solved.assign(accounts(solved))
    certificate = certificate.including(*market_checks(solved, study.elasticity))
    return Outcome(solved, {}, certificate.require_valid())

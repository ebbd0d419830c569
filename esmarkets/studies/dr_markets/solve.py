"""A case beside the same system without demand response. Cases share their equilibria."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.studies.base import Context, Outcome, labelled
from esmarkets.studies.dr_markets.accounts import accounts, market_checks
from esmarkets.studies.dr_markets.bid import BidSearch, completed
from esmarkets.studies.dr_markets.capacity_value import elcc
from esmarkets.studies.dr_markets.model import VARIABLES
from esmarkets.studies.dr_markets.participation import whole_game
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.screening import Screen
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
}
_DECIMALS = 10  # beyond these is rounding noise, which would show as prices of 1e-25
# A further market seldom changes much, so the model without it is a good start.
_STARTS_FROM = {"energy_reserve": "energy", "energy_capacity": "energy", "all": "energy_reserve"}


def solve(study: DrMarkets, context: Context) -> Outcome:
    # This case's own comes first, so that workers on one system seldom wait for each other.
    own = equilibrium(study, context)
    without = equilibrium(_without_dr(study), context)
    solved = own.data.assign({f"{name}_without_dr": without.data[name] for name in _COMPARED})
    data = labelled(UNITS, **{name: solved[name].round(_DECIMALS) + 0.0 for name in UNITS})
    totals = (
        *("system_cost", "system_cost_without_dr", "capacity_price", "dr_capacity_bid"),
        *("aggregator_cost", "aggregator_cost_without_dr", "investment", "investment_without_dr"),
    )
    summary = {name: float(data[name].sum()) for name in totals} | {
        "mean_energy_price": float(data["energy_price"].mean()),
        "highest_reserve_price": float(data["reserve_price"].max()),
        "elcc": elcc(study, solved, without.data["installed"]),
    }
    return Outcome(data, summary, Certificate.worst([own.certificate, without.certificate]))


def equilibrium(study: DrMarkets, context: Context) -> Outcome:
    """One participation model: its data, values and accounts, and `z` for others to start from."""
    if study.participation == "none":
        study = _without_dr(study)
    return context.shared(study, lambda: _solve_model(study, context))


def _without_dr(study: DrMarkets) -> DrMarkets:
    return study.model_copy(update={"participation": "none", "energy_balance": "load_kept"})


def _solve_model(study: DrMarkets, context: Context) -> Outcome:
    start, solver = None, study.solver
    if solver.method == "auto" and study.participation in _STARTS_FROM:
        simpler = study.model_copy(update={"participation": _STARTS_FROM[study.participation]})
        start = equilibrium(simpler, context).data["z"].values
    game = case_game(study, context)
    if not study.offers_capacity:
        result = Screen(game, system_data(study)).solve(solver, start)
        return _checked(study, result, result.z, result.certificate)
    search = BidSearch(study, game, start)
    trial = search.smallest()
    values = completed(trial)
    notes = {**trial.result.certificate.notes, "capacity_bid": "the smallest in equilibrium"}
    return _checked(study, values, trial.result.z, replace(game.certify(values), notes=notes))


def case_game(study: DrMarkets, context: Context) -> CompiledGame:
    """With a capacity bid, the game takes a number from the equilibrium without the aggregator."""
    if not study.offers_capacity:
        return whole_game(study)
    without = equilibrium(_without_dr(study), context)
    return whole_game(study, float(without.data["investment"].sum()))


def _checked(
    study: DrMarkets, values: Mapping[str, xr.DataArray], z: np.ndarray, certificate: Certificate
) -> Outcome:
    solved = system_data(study).assign({name: values[name] for name in (*VARIABLES, *PRICES)})
    solved = solved.assign(accounts(solved))
    certificate = certificate.including(*market_checks(solved, study.elasticity)).require_valid()
    return Outcome(solved.assign(z=("column", z)), {}, certificate)

"""A back-test: trade each period, settle it, and check the result."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE, Certificate
from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.dr_trading import settlement
from esmarkets.studies.dr_trading.checks import audit
from esmarkets.studies.dr_trading.market import Market
from esmarkets.studies.dr_trading.schema import DrTrading
from esmarkets.studies.dr_trading.trading import Schedule, trade_day_ahead, trade_intraday

WEEK = 168
NO_ENERGY = 1e-6  # MWh
REPLANNING_LOSES = (
    "replanning earned less than delivering the day-ahead bids (bids_only_revenue); a window "
    "ignores what its last rest blocks, unless rest_beyond_window is priced"
)
MEASURES = {
    "revenue": "Revenue (EUR)",
    "day_ahead_revenue": "Day-ahead (EUR)",
    "intraday_revenue": "Intraday (EUR)",
    "imbalance_revenue": "Imbalance (EUR)",
    "untraded_revenue": "From hours with nothing sold (EUR)",
    "bids_only_revenue": "Had the bids just been delivered (EUR)",
    "revenue_per_week": "Revenue (EUR a week)",
    "revenue_per_site_week": "Per site (EUR a week)",
    "delivered_energy": "Curtailed (MWh)",
    "day_ahead_energy": "Sold day-ahead (MWh)",
    "day_ahead_energy_abandoned": "Sold day-ahead and abandoned (MWh)",
    "intraday_trades": "Offers taken (count)",
}


class Backtest(NamedTuple):
    data: xr.Dataset
    certificate: Certificate
    solved_twice: int
    issued_hours: int
    days_solved_twice: int = 0


def backtest(parameters: DrTrading, period: str) -> Backtest:
    """One period, which starts with the resource rested and nothing sold."""
    market = Market.of(parameters, period)
    bids = Schedule.idle(market)
    if parameters.markets != "intraday":
        bids = trade_day_ahead(parameters, market)
    run = Schedule(bids.stages, bids.power)
    if parameters.markets != "day_ahead":
        run = trade_intraday(parameters, market, bids.power, bids.handovers)
    hours = settlement.hourly(parameters, market, bids, run)
    data = hours.merge(settlement.ledger(market, hours, run))
    certificate = Certificate.worst([bids.certificate, run.certificate])
    return Backtest(
        data.assign_coords(period=("time", [period] * data.sizes["time"])),
        certificate.including(*audit(parameters, market, data)),
        run.solved_twice,
        market.forecaster.issued_hours(),
        bids.solved_twice,
    )


def solve(parameters: DrTrading, context: Context) -> Outcome:
    in_order = sorted(parameters.periods, key=lambda name: parameters.periods[name].start)
    periods = [backtest(parameters, period) for period in in_order]
    data = xr.merge(
        xr.concat([period.data.drop_dims(other) for period in periods], dim)
        for dim, other in (("time", "entry"), ("entry", "time"))
    )
    states = parameters.resource.states
    data["state_probability"] = xr.DataArray(
        [parameters.hourly_distribution(name) for name in parameters.distributions],
        {"distribution": list(parameters.distributions), "hour": range(24), "state": list(states)},
        attrs={"units": "probability"},
    )
    certificate = Certificate.worst(period.certificate for period in periods)
    notes, summary = _notes(parameters, data, periods), _summary(parameters, data)
    loss = summary["bids_only_revenue"] - summary["revenue"]
    free = parameters.markets == "both" and parameters.rest_beyond_window == "free"
    remarks = [REPLANNING_LOSES] if free and loss > TOLERANCE * abs(summary["revenue"]) else []
    return Outcome(data, summary, certificate.including(**notes), remarks)


def _summary(parameters: DrTrading, data: xr.Dataset) -> dict[str, float]:
    parts = {f"{s}_revenue": float(data[f"{s}_revenue"].sum()) for s in settlement.SOURCES}
    revenue, weeks = sum(parts.values()), data.sizes["time"] / WEEK
    untraded = data.day_ahead_sold + data.intraday_sold - data.intraday_bought < NO_ENERGY
    return {
        "revenue": revenue,
        **parts,
        "untraded_revenue": float(data.imbalance_revenue[untraded].sum()),
        "bids_only_revenue": float(data.bids_only_revenue.sum()),
        "revenue_per_week": revenue / weeks,
        "revenue_per_site_week": revenue / weeks / parameters.resource.sites,
        "delivered_energy": float(data.delivered.sum()),
        "day_ahead_energy": float(data.day_ahead_sold.sum()),
        "day_ahead_energy_abandoned": float(data.day_ahead_sold[data.scheduled == 0].sum()),
        "intraday_trades": int(np.sum(data.source.values == "intraday")),
    }


def _notes(parameters: DrTrading, data: xr.Dataset, periods: list[Backtest]) -> dict[str, str]:
    hours, twice = data.sizes["time"], sum(period.solved_twice for period in periods)
    method = "MILP" if parameters.solver.method == "milp" else "dynamic programming"
    days = sum(period.days for period in parameters.periods.values())
    checked = sum(period.days_solved_twice for period in periods)
    methods = {
        "intraday": f"intraday by {method}, {twice:,} of {hours:,} windows by both methods",
        "day_ahead": f"day-ahead by dynamic programming, {checked:,} of {days:,} days by both",
    }
    notes = {
        "method": methods.get(parameters.markets, "; ".join(methods.values())),
        "forecasts": "made from past prices",
    }
    if parameters.forecasts.issued:
        issued = sum(period.issued_hours for period in periods)
        notes["forecasts"] = f"given for {issued:,} of {hours:,} hours, else made from past prices"
    if clipped := int((data.price_clipped_by > 0).sum()):
        notes["clipped"] = (
            f"a regulating price crossed the day-ahead price in {clipped:,} hours, by at most "
            f"{float(data.price_clipped_by.max()):.2g} EUR/MWh, and was set equal to it"
        )
    return notes

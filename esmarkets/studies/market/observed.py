"""Our prices and output against observed ones: the scores of a backcast."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.errors import WarningText
from esmarkets.market import Books
from esmarkets.market.accounts import price_at
from esmarkets.market.data import HOURS_A_YEAR
from esmarkets.power.arbitrage import battery_sales
from esmarkets.studies.market.schema import Market
from esmarkets.system.view import gathered

UNITS = {"technology_output": "MW", "observed_output": "MW", "is_seen": "1", "backcast": "mixed"}
ERRORS = ("price_bias", "price_mae", "price_rmse", "price_correlation")
TRAITS = ("time_mean_price", "price_spread", "daily_range", "hours_below_zero", "battery_earnings")
_SIDES = {"model": "system_price", "observed": "observed_price"}
_DAY = 24
_ZERO = 1e-6  # EUR/MWh


def elapsed_hours(study: Market) -> xr.DataArray:
    """The hours from the system's start to the beginning of each step."""
    calendar = study.calendar
    ends = calendar.weight()["hour"]
    elapsed = ends - calendar.step_hours
    if study.periods:
        starts = [period.start for period in study.periods.values()]
        elapsed = calendar.weight()["period"].copy(data=starts) + elapsed
    return elapsed


def beside_observed(study: Market, data: xr.Dataset, books: Books) -> xr.Dataset:
    """With the observations, and our own figures in the same form.

    Our price is one for each step, weighted by demand over the nodes.
    """
    calendar = study.calendar
    if study.observed_price:
        load = books.consumers.load.where(books.consumers.load.any("consumer"), 1.0)
        data = data.assign(
            system_price=price_at(data, books.consumers.node).weighted(load).mean("consumer"),
            observed_price=calendar.series(study.observed_price, repeat=False),
        )
    if study.observed_output:
        names = pd.Index(list(study.observed_output), name="observed_technology")
        series = [calendar.series(each, repeat=False) for each in study.observed_output.values()]
        observed = xr.concat(series, names).transpose(..., names.name)
        technology = books.units.technology
        is_observed = technology.isin(names.to_numpy()).values
        output = data["output"].isel(unit=is_observed)
        ours = gathered(output, technology[is_observed], observed[names.name])
        data = data.assign(technology_output=ours, observed_output=observed)
    if study.observed_price and study.fit:
        data = data.assign(is_seen=books.time.each_step(study.fit.sees(elapsed_hours(study))))
    return data


def with_scores(study: Market, data: xr.Dataset, books: Books) -> xr.Dataset:
    """With `backcast`: each score by `weeks` and `side`, over the hours with an observation."""
    if "observed_price" not in data:
        return data
    time = books.time
    weight = time.weight.where(data["observed_price"].notnull(), 0.0)
    weights = {"all": weight}
    if "is_seen" in data and (weight * ~data["is_seen"]).any() and (weight * data["is_seen"]).any():
        weights |= {"seen": weight * data["is_seen"], "unseen": weight * ~data["is_seen"]}
    prices = {
        side: data[name].where(weight > 0).transpose(*time.dims) for side, name in _SIDES.items()
    }
    hourly = {side: _hourly_traits(price, study, books) for side, price in prices.items()}
    scores: dict[tuple[str, str], dict[str, float]] = {}
    for weeks, counted in weights.items():
        for side, price in prices.items():
            scores[weeks, side] = _traits(price, hourly[side], counted)
        scores[weeks, "model"] |= _errors(prices["model"], prices["observed"], counted)
    frame = pd.DataFrame(scores).reindex([*ERRORS, *TRAITS])
    values = frame.to_numpy().reshape(len(frame), len(weights), len(prices))
    coords = {"score": frame.index.tolist(), "weeks": list(weights), "side": list(prices)}
    return data.assign(backcast=xr.DataArray(values, coords))


def _hourly_traits(price: xr.DataArray, study: Market, books: Books) -> dict[str, Any]:
    """In each step: the range of its day's prices, and the EUR an hour that a battery earns."""
    day = ((price["hour"].values - study.calendar.step_hours) // _DAY).astype(int)
    rows = price.values.reshape(-1, len(day))
    by_day = pd.DataFrame(rows.T).groupby(day)
    ranges = (by_day.transform("max") - by_day.transform("min")).to_numpy().T
    lengths = books.time.each_step(books.time.length).values.reshape(rows.shape)
    sales = np.array([battery_sales(*period) for period in zip(rows, lengths, strict=True)])
    return {
        "daily_range": price.copy(data=ranges.reshape(price.shape)),
        "battery_earnings": price * sales.reshape(price.shape) * HOURS_A_YEAR,
    }


def _traits(price: xr.DataArray, hourly: dict[str, Any], weight: xr.DataArray) -> dict[str, float]:
    traits = {name: values.weighted(weight).mean() for name, values in hourly.items()}
    traits["time_mean_price"] = price.weighted(weight).mean()
    traits["price_spread"] = price.weighted(weight).std()
    traits["hours_below_zero"] = (weight * (price < -_ZERO)).sum()
    return {name: float(value) for name, value in traits.items()}


def _errors(ours: xr.DataArray, theirs: xr.DataArray, weight: xr.DataArray) -> dict[str, float]:
    known = weight.values > 0
    model, observed, weights = ours.values[known], theirs.values[known], weight.values[known]
    errors = {
        "price_bias": np.average(model - observed, weights=weights),
        "price_mae": np.average(abs(model - observed), weights=weights),
        "price_rmse": np.sqrt(np.average((model - observed) ** 2, weights=weights)),
    }
    if min(np.ptp(model), np.ptp(observed)) > _ZERO:
        covariance = np.cov(model, observed, aweights=weights, bias=True)
        errors["price_correlation"] = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    return {name: float(value) for name, value in errors.items()}


def price_errors(data: xr.Dataset) -> dict[str, float]:
    """The summary's figures, from `with_scores`."""
    if "backcast" not in data:
        return {}
    ours, observed = (pd.DataFrame(data["backcast"].sel(side=side).to_pandas()) for side in _SIDES)
    figures = ours["all"].drop("time_mean_price").to_dict()
    figures |= observed.loc[list(TRAITS[1:]), "all"].add_prefix("observed_").to_dict()
    for weeks in ours.columns.drop("all"):
        figures |= (
            ours.loc[["price_mae", "price_correlation"], weeks].add_prefix(f"{weeks}_").to_dict()
        )
    return figures


def flat_price_warnings(study: Market, data: xr.Dataset) -> Iterator[WarningText]:
    """Storage and shifting earn the swing in prices, so flat prices understate their worth."""
    is_flexible = any(s.capacity or s.investment_cost for s in study.storage) or any(
        consumer.shift_share for consumer in study.all_consumers
    )
    if "backcast" not in data or not is_flexible:
        return
    ours, observed = data["backcast"].sel(score="daily_range", weeks="all").values
    if ours < observed / 2:
        yield WarningText(
            f"our prices move by {ours:.3g} EUR/MWh over a day, and the observed ones by "
            f"{observed:.3g}, so storage and shifting are worth too little here. Add `markups` and "
            "`commitment` and fit them with `esm fit`, or value them at the observed prices"
        )

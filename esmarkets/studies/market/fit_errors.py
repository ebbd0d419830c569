"""For `esm fit`: the weeks to solve, and the errors in their prices and output."""

from typing import Any

import numpy as np
import xarray as xr

from esmarkets.errors import InputError, NoSolution
from esmarkets.studies.fitting import WEEK, Errors, Fitting
from esmarkets.studies.market.observed import beside_observed, elapsed_hours
from esmarkets.studies.market.schema import Market

_MARGIN = 24  # hours before and after each week, in which storage and units settle
_SEEN = "seen week "  # begins the name of each period that stands for one
_MW_PER_GW = 1000
_TYPICAL = 0.2  # of the observed price's standard deviation


def shortened(study: Market) -> dict[str, Any]:
    """Only the weeks that the fit sees, as periods, unless something links them to the others."""
    assert study.fit
    if not study.observed_price:
        raise InputError("observed_price: is missing; `esm fit` needs prices to match")
    observed = study.calendar.series(study.observed_price, repeat=False)
    if not (study.fit.sees(elapsed_hours(study)) & observed.notnull()).any():
        remedy = "give more `hours`, or set `fit.every: 1` to see all"
        raise InputError(f"fit: no week that it sees has an observed price; {remedy}")
    length = WEEK + 2 * _MARGIN
    weeks = [week for week in range(-(-study.hours // WEEK)) if study.fit.sees(week * WEEK)]
    if len(weeks) * length >= study.hours or _links_weeks(study):
        return {}
    latest = (study.hours - length) // _MARGIN * _MARGIN
    periods = {
        f"{_SEEN}{week + 1}": {"start": min(week * WEEK - _MARGIN, latest)} for week in weeks
    }
    changes: dict[str, Any] = {"hours": length, "periods": periods}
    if study.rolling and study.rolling.step >= WEEK:
        changes |= {"rolling.horizon": length, "rolling.step": length}
    return changes


def _links_weeks(study: Market) -> bool:
    units, consumers = study.all_units, study.all_consumers
    shifts = any(consumer.shift_share for consumer in consumers)
    return bool(
        study.periods
        or study.parts
        or study.capacity_market
        or study.carbon_cap is not None
        or (shifts and _MARGIN % study.shift_hours)
        or any(consumer.backup_fuel is not None for consumer in consumers)
        or any(unit.investment_cost or vars(unit).get("fixed_cost") for unit in units)
        or any(store.duration > _MARGIN * 2 or store.initial_level for store in study.storage)
    )


def errors(study: Market) -> Errors:
    assert study.fit
    model = study.market_model()
    solved = model.equilibrium()
    if not solved.certificate.certified:
        raise NoSolution(f"the solve is not certified: {solved.certificate.shortfall}")
    data = beside_observed(study, solved.values, model.books)
    counts = _counts(study, data)
    weight = (model.books.time.weight / model.books.time.weight.mean()) ** 0.5

    def weighted(ours: xr.DataArray, theirs: xr.DataArray) -> np.ndarray:
        values = (weight * (ours - theirs).where(counts)).values
        return values[~np.isnan(values)]

    observed = data["observed_price"].where(counts)
    lowest, highest = float(observed.min()), float(observed.max())
    # A price far beyond all that were seen, such as a cap, would swamp every other error.
    reach = max(highest - lowest, abs(highest))
    of_price = weighted(data["system_price"].clip(lowest - reach, highest + reach), observed)
    values = [of_price]
    if study.observed_output:
        of_output = weighted(data["technology_output"], data["observed_output"])
        values.append(study.fit.output_weight * of_output / _MW_PER_GW)
    typical = _TYPICAL * float(observed.std()) or 1.0
    words = f"mean absolute error {np.abs(of_price).mean():.3f} EUR/MWh"
    return Errors(np.concatenate(values), typical, words)


def _counts(study: Market, data: xr.Dataset) -> xr.DataArray:
    """The steps of the seen weeks. Where the margins of two overlap, each counts only its own."""
    counts = data["is_seen"]
    if study.periods and all(name.startswith(_SEEN) for name in study.periods):
        own = data["period"].copy(data=[int(name.removeprefix(_SEEN)) for name in study.periods])
        counts = counts & (elapsed_hours(study) // WEEK + 1 == own)
    return counts


FITTING = Fitting(
    shortened,
    errors,
    scores={
        "price_mae": "Mean absolute error over all hours (EUR/MWh)",
        "seen_price_mae": "Mean absolute error on the weeks seen (EUR/MWh)",
        "unseen_price_mae": "Mean absolute error on the other weeks (EUR/MWh)",
        "seen_price_correlation": "Correlation on the weeks seen",
        "unseen_price_correlation": "Correlation on the other weeks",
    },
)

"""Our prices against observed ones."""

import numpy as np
import xarray as xr

from esmarkets.market import Books
from esmarkets.market.accounts import price_at
from esmarkets.studies.market.schema import Market


def beside_observed(study: Market, data: xr.Dataset, books: Books) -> xr.Dataset:
    """With the observed price, and ours as one for each step: weighted by demand over nodes."""
    if not study.observed_price:
        return data
    load = books.consumers.load.where(books.consumers.load.any("consumer"), 1.0)
    ours = price_at(data, books.consumers.node).weighted(load).mean("consumer")
    observed = study.calendar.series(study.observed_price, repeat=False)
    return data.assign(system_price=ours, observed_price=observed)


def price_errors(data: xr.Dataset, books: Books) -> dict[str, float]:
    """Over the weighted hours that have an observation."""
    if "observed_price" not in data:
        return {}
    weight = books.time.weight
    ours, theirs = (
        data[k].transpose(*weight.dims).values for k in ("system_price", "observed_price")
    )
    known = ~np.isnan(theirs)
    ours, theirs, weights = ours[known], theirs[known], weight.values[known]
    errors = {
        "price_bias": np.average(ours - theirs, weights=weights),
        "price_mae": np.average(abs(ours - theirs), weights=weights),
    }
    if min(np.ptp(ours), np.ptp(theirs)) > 1e-6:
        covariance = np.cov(ours, theirs, aweights=weights, bias=True)
        errors["price_correlation"] = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    return {name: float(value) for name, value in errors.items()}

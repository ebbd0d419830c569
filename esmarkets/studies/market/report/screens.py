"""The screens for market power that regulators use."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import legend, lines, panels
from esmarkets.studies.base import Cases
from esmarkets.studies.market.screens import INDEX, PIVOTAL

NARROW, MAX_FIRMS = 1.1, 5
_SHARES = np.linspace(0, 100, 401)


def residual_supply(cases: Cases) -> Iterator[Exhibit]:
    screened = cases.where(lambda case: "lowest_rsi" in case.summary)
    frames = {case.name: _by_firm(case.data) for case in screened}
    caption = (
        "Each firm's residual supply index (RSI): the capacity that is available without it, "
        "over stated demand. Below 1, the firm is pivotal. Limits of lines are not counted."
    )
    yield Table("residual_supply", caption, pd.concat(frames, names=["Case", "Firm"]))
    case = cases.main(lambda case: case.name in frames)
    firms = frames[case.name]["Mean RSI"].nsmallest(MAX_FIRMS).index
    curves = pd.DataFrame({firm: _duration(case.data, firm) for firm in firms}, _SHARES)
    canvas, axes = panels(height=2.7)
    lines(axes, curves.rename_axis("Hours with a lower index (%)"), "Residual supply index")
    low, high = axes.get_ylim()
    axes.axhspan(0, 1, color="#e6e6e6", linewidth=0, zorder=0, label="Pivotal")
    axes.set(xlim=(0, 100), ylim=(max(min(low, 0.9), 0), max(high, NARROW)))
    legend(canvas, MAX_FIRMS + 1)
    which = "each firm" if len(firms) == len(frames[case.name]) else "the most needed firms"
    caption = f"The residual supply index of {which} in the case {case.title}, lowest hours first."
    yield Figure("residual_supply", caption, canvas)


def _by_firm(data: xr.Dataset) -> pd.DataFrame:
    weight = data["weight"].values.ravel()
    index = data[INDEX].transpose(..., "firm").values.reshape(len(weight), -1)
    is_screened = ~np.isnan(index).all(axis=0)
    index = index[:, is_screened]
    pivotal, narrow = (weight @ (index < limit) for limit in (PIVOTAL, NARROW * PIVOTAL))
    columns = {
        "Mean RSI": weight @ np.nan_to_num(index) / (weight @ ~np.isnan(index)),
        "Lowest RSI": np.nanmin(index, axis=0),
        "Pivotal (h)": pivotal,
        "Pivotal (% of hours)": 100 * pivotal / weight.sum(),
        f"RSI below {NARROW} (% of hours)": 100 * narrow / weight.sum(),
    }
    return pd.DataFrame(columns, data.indexes["firm"][is_screened])


def _duration(data: xr.Dataset, firm: str) -> np.ndarray:
    index, weight = data[INDEX].sel(firm=firm).values.ravel(), data["weight"].values.ravel()
    known = ~np.isnan(index)
    return np.percentile(index[known], _SHARES, weights=weight[known], method="inverted_cdf")

"""Our prices beside observed ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import bars, legend, lines, panels
from esmarkets.studies.base import Cases
from esmarkets.studies.market.report.case import BEHIND, finished, period_panels
from esmarkets.studies.market.report.time_axis import as_steps

ERRORS = {
    "price_bias": "Bias against observed prices (EUR/MWh)",
    "price_mae": "Mean absolute error (EUR/MWh)",
    "price_rmse": "Root mean square error (EUR/MWh)",
    "price_correlation": "Correlation with observed prices (-1 to 1)",
}
TRAITS = {
    "time_mean_price": "Mean price over time (EUR/MWh)",
    "price_spread": "Standard deviation of prices (EUR/MWh)",
    "daily_range": "Mean daily range (EUR/MWh)",
    "hours_below_zero": "Hours below zero (h)",
    "battery_earnings": "Earnings of a battery of 1 MW and 2 MWh (EUR a year)",
}
MEASURES = {
    **ERRORS,
    **TRAITS,
    **{f"observed_{key}": f"Observed: {words}" for key, words in TRAITS.items()},
    **{f"seen_{key}": f"Weeks that the fit sees: {words}" for key, words in ERRORS.items()},
    **{f"unseen_{key}": f"Other weeks: {words}" for key, words in ERRORS.items()},
}
_WEEKS = {"all": "All hours", "seen": "Weeks that the fit sees", "unseen": "Other weeks"}
_SERIES = {"Model": "system_price", "Observed": "observed_price"}


def prices(cases: Cases) -> Iterator[Exhibit]:
    compared = cases.where(lambda case: "price_mae" in case.summary)
    errors = pd.DataFrame({case.name: case.summary for case in compared}).T.rename_axis("Case")
    caption = "Our price, weighted by demand over the nodes, less the observed one."
    yield Table(
        "observed",
        caption,
        errors.reindex(columns=list(ERRORS)).dropna(axis=1, how="all").rename(columns=ERRORS),
    )

    case = cases.main(lambda case: "price_mae" in case.summary)
    canvas, columns = period_panels(case.data, 1, 2.9)
    for (axes,), data in columns:
        lines(axes, as_steps(data["system_price"]).to_frame("Model"), "Price (EUR/MWh)")
        axes.plot(as_steps(data["observed_price"]), label="Observed", **BEHIND)
    yield finished(canvas, "observed", "Our prices and the observed ones", case)

    known = case.data[[*_SERIES.values(), "weight"]].to_dataframe().dropna()
    shares = pd.Index(np.linspace(0, 100, 501), name="Share of hours with a higher price (%)")
    weighted: dict[str, Any] = {"weights": known["weight"], "method": "inverted_cdf"}
    curves = {k: np.quantile(known[v], 1 - shares / 100, **weighted) for k, v in _SERIES.items()}
    canvas, axes = panels(height=2.7)
    lines(axes, pd.DataFrame(curves, shares), "Price (EUR/MWh)")
    legend(canvas)
    yield Figure("price_duration", f"Price duration curves in the case {case.title}.", canvas)


def backcast(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main(lambda case: "price_rmse" in case.summary)
    scores = case.data["backcast"].to_series().unstack(["weeks", "side"], sort=False)
    scores.columns = pd.Index([f"{_WEEKS[weeks]}: {side}" for weeks, side in scores.columns])
    caption = (
        f"The backcast of the case {case.title}, in the hours with an observed price. The battery "
        "knows the prices, and has a round trip of 90 %."
    )
    yield Table("backcast", caption, scores.rename(index=ERRORS | TRAITS).rename_axis("Score"))


def output(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main(lambda case: "observed_output" in case.data)
    data, time = case.data, case.data["weight"].dims
    weight = data["weight"] * data["observed_output"].notnull()
    sides = {"Model": "technology_output", "Observed": "observed_output"}
    totals = pd.DataFrame({k: (weight * data[v]).sum(time).to_pandas() for k, v in sides.items()})
    totals = totals.rename_axis("Technology")
    frame = totals.add_suffix(" (MWh)")
    frame["Difference (%)"] = 100 * (totals["Model"] / totals["Observed"].replace(0, np.nan) - 1)
    caption = f"Output in the case {case.title}, in the hours with an observation."
    yield Table("observed_output", caption, frame)
    factor, unit = (1e6, "TWh") if totals.max(axis=None) > 1e6 else (1, "MWh")
    canvas, axes = panels(height=1.2 + 0.4 * len(totals))
    bars(axes, totals / factor, f"Output ({unit})", horizontal=True, values="{:,.0f}")
    legend(canvas)
    yield Figure("observed_output", caption, canvas)

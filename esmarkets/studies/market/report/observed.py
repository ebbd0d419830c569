"""Our prices beside observed ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import legend, lines, panels
from esmarkets.studies.base import Cases
from esmarkets.studies.market.report.case import BEHIND, finished, period_panels
from esmarkets.studies.market.report.time_axis import as_steps

ERRORS = {
    "price_bias": "Bias against observed prices (EUR/MWh)",
    "price_mae": "Mean absolute error (EUR/MWh)",
    "price_correlation": "Correlation with observed prices (-1 to 1)",
}
_SERIES = {"Model": "system_price", "Observed": "observed_price"}


def prices(cases: Cases) -> Iterator[Exhibit]:
    compared = cases.where(lambda case: "price_mae" in case.summary)
    errors = pd.DataFrame({case.name: case.summary for case in compared}).T.rename_axis("Case")
    caption = "Our price, weighted by demand over the nodes, less the observed one."
    yield Table("observed", caption, errors.reindex(columns=list(ERRORS)).rename(columns=ERRORS))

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
    yield Figure("price_duration", f"Price duration curves in the case {case.name}.", canvas)

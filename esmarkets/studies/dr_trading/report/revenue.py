"""Revenue of stored cases, arranged for the exhibits and the claims."""

from typing import Any

import numpy as np
import pandas as pd

from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.dr_trading.solve import WEEK

INTRADAY_ONLY = "intraday_only"
STRATEGIES = {
    INTRADAY_ONLY: "Intraday only",
    "poor": "Both, poor forecast",
    "moderate": "Both, moderate forecast",
    "perfect": "Both, perfect forecast",
}
SOURCES = {
    "day_ahead_revenue": "Day-ahead",
    "intraday_revenue": "Intraday",
    "imbalance_revenue": "Imbalance",
}
VARYING = {True: "Time-varying", False: "Time-invariant"}
# The paper's resource (MW by duration), and the results that its text gives.
PAPERS_SITES, PAPERS_PRODUCTS = 3000, [(1, 30), (2, 18), (3, 15)]
PAPERS_WEEK, PAPERS_SITE_WEEK = (90e3, 110e3), (30, 37)  # EUR
PAPERS_CHANGE = 4  # %
# Each is one strategy of the seed sweep less another.
CONTRASTS = {
    "Both markets (poor) − intraday only": ("poor", INTRADAY_ONLY),
    "Both markets (moderate) − intraday only": ("moderate", INTRADAY_ONLY),
    "Both markets (perfect) − intraday only": ("perfect", INTRADAY_ONLY),
    "Moderate − perfect forecast": ("moderate", "perfect"),
    "Base − moderate distribution": (INTRADAY_ONLY, "moderate_distribution"),
    "Moderate − extreme distribution": ("moderate_distribution", "extreme_distribution"),
    "Accurate − averaged forecast (extreme)": ("extreme_distribution", "extreme_averaged"),
}


def is_papers_resource(case: Case) -> bool:
    resource = case.parameters["resource"]
    products = sorted((p["duration"], round(p["power"], 3)) for p in resource["products"].values())
    return bool(resource["sites"] == PAPERS_SITES and products == PAPERS_PRODUCTS)


def swept(cases: Cases, group: str, *axes: str, **labels: object) -> dict[Any, Case]:
    """A sweep's cases by their place on some axes."""
    found = [case for case in cases.sweep(group, **labels) if set(axes) <= set(case.labels)]
    if not found:
        raise NotRun
    places = (tuple(case.labels[axis] for axis in axes) for case in found)
    return {p if len(axes) > 1 else p[0]: case for p, case in zip(places, found, strict=True)}


def hourly(case: Case) -> pd.DataFrame:
    """Revenue by source, indexed by period and time."""
    return case.data[list(SOURCES)].to_dataframe().set_index("period", append=True).swaplevel()


def weekly_by_source(case: Case) -> pd.DataFrame:
    """Each period's revenue for a week."""
    columns = case.data.variables  # plain arrays, since every claim reads every case
    period, names = pd.factorize(columns["period"].values)
    totals = np.array([np.bincount(period, columns[source].values) for source in SOURCES])
    means = (WEEK * totals / np.bincount(period)).T
    return pd.DataFrame(means, pd.Index(names, name="Period"), list(SOURCES))


def weekly(case: Case) -> pd.Series:
    return weekly_by_source(case).sum(axis=1)


def by_period(cases: Cases, group: str, axis: str) -> pd.DataFrame:
    """Figures 4 and 5: weekly revenue by (time-varying, period), and an axis of the sweep."""
    sweep = swept(cases, group, "time_varying", axis)
    revenue = pd.concat({place: weekly(case) for place, case in sweep.items()})
    return revenue.unstack(1, sort=False).rename_axis(["Distribution", "Period"])


def forecast_gain(cases: Cases) -> pd.DataFrame:
    """Figure 6: what the accurate forecast adds in a week, by (distribution, period)."""
    accurate = swept(cases, "distributions", "distribution", time_varying=True)
    gains = {}
    for name, averaged in swept(cases, "averaged_forecast", "distribution").items():
        if name in accurate:
            gain = weekly_by_source(accurate[name]) - weekly_by_source(averaged)
            revenue = weekly(accurate[name]).abs()
            gains[name] = gain.assign(share=gain.sum(axis=1) / revenue.where(revenue > 0))
    if not gains:
        raise NotRun
    return pd.concat(gains, names=["Distribution"])


def per_week(cases: Cases, group: str, rows: str, columns: str) -> pd.DataFrame:
    """Mean weekly revenue over two axes of a sweep."""
    sweep = swept(cases, group, rows, columns)
    revenue = pd.Series({place: case.summary["revenue_per_week"] for place, case in sweep.items()})
    return revenue.unstack(sort=False)


def year_by_week(cases: Cases) -> pd.DataFrame:
    """Revenue in each whole run of 168 hours, by strategy."""
    revenue = pd.DataFrame(
        {
            strategy: hourly(case).sum(axis=1).reset_index(drop=True)
            for strategy, case in swept(cases, "year", "strategy").items()
        }
    )
    if len(revenue) < WEEK:
        raise NotRun
    revenue = revenue[: len(revenue) // WEEK * WEEK]
    return revenue.groupby(revenue.index // WEEK + 1).sum().rename_axis("Week")


def contrasts(cases: Cases) -> pd.DataFrame:
    """Differences in weekly revenue between strategies that face the same prices, by seed."""
    revenue = per_week(cases, "seeds", "seed", "strategy").dropna()
    differences = {
        name: revenue[first] - revenue[second]
        for name, (first, second) in CONTRASTS.items()
        if {first, second} <= set(revenue)
    }
    if len(revenue) < 2 or not differences:
        raise NotRun
    return pd.DataFrame(differences)

"""The differences that the paper's claims rest on, week by week, under each invented input."""

from collections.abc import Iterator

import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.reporting.measures import margin_of_error
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.dr_trading.report.revenue import INTRADAY_ONLY, SOURCES, weekly_by_source

RANGES = ("rest_range", "book_range", "response_range")
GROUPS = ("markets", "distributions", "averaged_forecast", "horizons", "seeds", "rests", *RANGES)
SETTINGS = ("time_varying", "distribution", "horizon")
PAPERS_HORIZON = 7
AVERAGED = "averaged"


def variant(case: Case) -> str:
    """Its place in the plausible ranges, in words."""
    if "book" in case.labels:
        return f"a {case.labels['book']} book"
    if case.group == "response_range":
        return f"the {case.parameters['distribution']} distribution"
    return f"a rest of {case.parameters['resource']['rest']} h"


def _strategy(case: Case) -> str:
    settings = case.parameters
    if settings["markets"] == "intraday":
        return INTRADAY_ONLY if settings["intraday_forecast"] == "perfect" else AVERAGED
    return str(settings["day_ahead_forecast"] if settings["markets"] == "both" else "bids")


def weeks(cases: Cases) -> pd.DataFrame:
    """Each period's weekly revenue by source. A `draw` is one set of prices and offers."""
    found = {}
    for case in cases.where(lambda case: case.group in GROUPS):
        draw = repr([case.parameters[key] for key in ("periods", "prices", "order_book")])
        place = (variant(case), draw, _strategy(case), *(case.parameters[key] for key in SETTINGS))
        found[place] = weekly_by_source(case)
    return pd.concat(found, names=["variant", "draw", "strategy", *SETTINGS])


def gain(revenue: pd.DataFrame, level: str, first: object, second: object) -> pd.DataFrame:
    """One choice less another where both were run, by source and in all, in % of the first."""
    values = revenue.index.get_level_values(level)
    ours, other = (revenue[values == choice].droplevel(level) for choice in (first, second))
    total = ours.sum(axis=1).abs()
    gains = (100 * (ours - other).div(total.where(total > 0), axis=0)).dropna()
    return gains.assign(total=gains.sum(axis=1))


def _at(revenue: pd.DataFrame, level: str, value: object) -> pd.DataFrame:
    return revenue[revenue.index.get_level_values(level) == value]


def effects(cases: Cases) -> dict[str, pd.Series]:
    """Each difference, in % of a week's revenue. One that was not run is empty."""
    every = weeks(cases)
    usual = _at(every, "horizon", cases.main().parameters["horizon"])
    alone, both = _at(usual, "strategy", INTRADAY_ONLY), _at(every, "strategy", "perfect")
    accuracy = gain(usual, "strategy", INTRADAY_ONLY, AVERAGED)
    extreme = _at(accuracy, "distribution", "extreme")
    _, trades, imbalance = (extreme[source].abs() for source in SOURCES)
    run = both.index.unique("horizon").union([PAPERS_HORIZON])
    short, long = (end if end != PAPERS_HORIZON else None for end in run[[0, -1]])
    differences = {
        **{
            f"Both markets ({name}) − intraday only": gain(usual, "strategy", name, INTRADAY_ONLY)
            for name in ("poor", "moderate", "perfect")
        },
        "Moderate − perfect forecast": gain(usual, "strategy", "moderate", "perfect"),
        "Base − moderate distribution": gain(alone, "distribution", "base", "moderate"),
        "Moderate − extreme distribution": gain(alone, "distribution", "moderate", "extreme"),
        "Accurate − averaged forecast": accuracy,
        "Accurate − averaged forecast (extreme)": extreme,
        "7 hours − shortest horizon": gain(both, "horizon", PAPERS_HORIZON, short),
        "7 hours − longest horizon": gain(both, "horizon", PAPERS_HORIZON, long),
    }
    totals = {name: difference.total for name, difference in differences.items()}
    return totals | {"Change in imbalance − change in trades (extreme)": imbalance - trades}


def statistics(effect: pd.Series) -> pd.DataFrame:
    """By variant: the mean and half its 95 % interval. Cases that share a week count once."""
    by_week = effect.groupby(["variant", "draw", "Period"]).mean()
    table = by_week.groupby("variant").agg(["count", "mean", "std"])
    return table.assign(std=margin_of_error(table["std"], table["count"])).set_axis(
        ["weeks", "effect", "margin"], axis=1
    )


def ranges(cases: Cases) -> Iterator[Exhibit]:
    found = {name: statistics(effect) for name, effect in effects(cases).items() if len(effect)}
    if not found:
        raise NotRun
    table = pd.concat(found, names=["Difference", "With"])
    table.columns = ["Weeks", "Mean (%)", "± (95 %)"]
    caption = "Differences in % of a week's revenue, over the ranges of the invented inputs."
    yield Table("ranges", caption, table)

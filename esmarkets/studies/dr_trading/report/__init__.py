"""Figures 3 to 6 of the paper and the experiments beyond it, each with its table."""

import textwrap
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.measures import margin_of_error
from esmarkets.reporting.plots import COLOURS, bars, legend, lines, panels
from esmarkets.studies.base import Cases, NotRun
from esmarkets.studies.dr_trading.report import revenue
from esmarkets.studies.dr_trading.report.case import distributions, ledger, products, schedule
from esmarkets.studies.dr_trading.report.effects import ranges
from esmarkets.studies.dr_trading.report.revenue import (
    INTRADAY_ONLY,
    PAPERS_CHANGE,
    PAPERS_SITE_WEEK,
    PAPERS_WEEK,
    SOURCES,
    STRATEGIES,
    VARYING,
)

WEEKLY = "Revenue (thousand EUR a week)"
MARKETS = {"both": "Both markets", "intraday": "Intraday only", "day_ahead": "Day-ahead only"}
MOST_PERIODS = 6


def _drawn(by_period: pd.DataFrame) -> pd.DataFrame:
    """Each period where they fit, and their mean."""
    mean = by_period.mean().to_frame("Mean").T
    if len(by_period) > MOST_PERIODS:
        return mean
    return (pd.concat([by_period, mean]) if len(by_period) > 1 else by_period).rename_axis(None)


def _papers(cases: Cases, span: tuple[float, float]) -> tuple[float, ...]:
    """A range that the paper gives, or nothing for another resource."""
    return span if revenue.is_papers_resource(cases.main()) else ()


def _beside(table: pd.DataFrame, span: tuple[float, ...], unit: str = "") -> pd.DataFrame:
    ends = zip(("from", "to"), span, strict=False)
    return table.assign(**{f"Paper, {end}{unit}": float(value) for end, value in ends})


def _band(axes: Any, span: tuple[float, ...], unit: float = 1e3) -> None:
    if span:
        axes.axhspan(*np.divide(span, unit), color="#e0e0e0", zorder=0, label="Paper's range")


def _by_period(
    name: str, caption: str, weekly: pd.DataFrame, paper: tuple[float, ...] = ()
) -> Iterator[Exhibit]:
    """A panel for the time-varying distributions, and one for the time-invariant."""
    weekly = weekly.rename(index=VARYING, level=0)
    kinds = weekly.index.unique(0)
    canvas, axes = panels(len(kinds), height=0.6 + 2.0 * len(kinds), sharey=True, squeeze=False)
    for panel, letter, kind in zip(axes.flat, "ab", kinds, strict=False):
        bars(panel, _drawn(weekly.loc[kind]) / 1e3, "Thousand EUR a week")
        panel.set_title(f"({letter}) {kind}")
        _band(panel, paper)
    legend(canvas, 3)
    yield Figure(name, f"{caption}.", canvas)
    yield Table(name, f"{caption} (EUR a week).", _beside(weekly, paper))


def markets(cases: Cases) -> Iterator[Exhibit]:
    caption = "Figure 4. Expected revenue, by markets traded and day-ahead forecast of the response"
    weekly = revenue.by_period(cases, "markets", "strategy").rename(columns=STRATEGIES)
    yield from _by_period("revenue_by_strategy", caption, weekly, _papers(cases, PAPERS_WEEK))


def uncertainty(cases: Cases) -> Iterator[Exhibit]:
    caption = "Figure 5. Expected revenue from intraday trading under each distribution"
    weekly = revenue.by_period(cases, "distributions", "distribution")
    yield from _by_period("revenue_by_distribution", caption, weekly.add_suffix(" distribution"))


def averaged_forecast(cases: Cases) -> Iterator[Exhibit]:
    gain = revenue.forecast_gain(cases)
    percent = 100 * gain.share.unstack(0, sort=False).add_suffix(" distribution")
    canvas, axes = panels(height=2.8)
    bars(axes, _drawn(percent), "Revenue difference (%)", values="{:z.1f}")
    _band(axes, paper := _papers(cases, (-PAPERS_CHANGE, PAPERS_CHANGE)), unit=1)
    axes.axhline(0, color="#333333", linewidth=0.7)
    legend(canvas)
    caption = "Figure 6. Revenue with the time-varying forecast, less that with its daily mean."
    yield Figure("forecast_gain", caption, canvas)
    table = gain.drop(columns="share").rename(columns=SOURCES).drop(columns="Day-ahead")
    table = table.add_suffix(" (EUR a week)").assign(**{"Together (%)": 100 * gain.share})
    yield Table("forecast_gain", caption, _beside(table, paper, " (%)"))


def sources(cases: Cases) -> Iterator[Exhibit]:
    shown = cases.where(
        lambda case: (
            (not case.labels and case.name != "milp")
            or (case.group == "markets" and case.labels.get("time_varying", True))
            or case.group == "traded_only"
        )
    )
    names = [
        STRATEGIES.get(case.labels.get("strategy", ""), case.name)
        + (", traded only" if case.group == "traded_only" and case.labels else "")
        for case in shown
    ]
    summary = pd.DataFrame([case.summary for case in shown], pd.Index(names, name="Case"))
    if "base" in names and STRATEGIES["perfect"] in names:
        same = summary.loc["base"].equals(summary.loc[STRATEGIES["perfect"]])
        summary = summary.drop(index="base") if same else summary
    parts = summary[[*SOURCES, "revenue"]].rename(columns=SOURCES | {"revenue": "Total"})
    canvas, axes = panels(height=1.1 + 0.55 * len(parts))
    bars(axes, parts / 1e3, "Revenue (thousand EUR)", horizontal=True, values="{:,.1f}")
    axes.axvline(0, color="#333333", linewidth=0.7)
    axes.margins(x=0.15, y=0)
    legend(canvas)
    yield Figure("revenue_by_source", "Expected revenue over all periods, by source.", canvas)
    table = parts.add_suffix(" (EUR)")
    table["Per site (EUR a week)"] = summary.revenue_per_site_week
    table = _beside(table, _papers(cases, PAPERS_SITE_WEEK), " (EUR a week)")
    table["From hours with nothing sold (%)"] = 100 * summary.untraded_revenue / summary.revenue
    caption = "Section 4.1. Expected revenue over all periods, by source and per site."
    yield Table("revenue_by_source", caption, table)


def _by_markets(cases: Cases, group: str, key: str, axis: str) -> pd.DataFrame:
    weekly = revenue.per_week(cases, group, key, "markets")
    return weekly.sort_index().rename(columns=MARKETS).rename_axis(axis)


def horizons(cases: Cases) -> Iterator[Exhibit]:
    weekly = _by_markets(cases, "horizons", "horizon", "Horizon (h)")
    canvas, axes = panels(height=2.7)
    lines(axes, weekly / 1e3, WEEKLY, markers=True)
    axes.set_xticks(weekly.index)
    legend(canvas)
    caption = "Section 3.2. Expected revenue by the length of the intraday window"
    yield Figure("horizons", f"{caption}.", canvas)
    yield Table("horizons", f"{caption} (EUR a week).", weekly)


def rests(cases: Cases) -> Iterator[Exhibit]:
    weekly = _by_markets(cases, "rests", "resource.rest", "Rest (h)")
    with suppress(NotRun):
        priced = _by_markets(cases, "priced_rests", "resource.rest", "Rest (h)")
        weekly = weekly.join(priced.add_suffix(", priced rest"), how="outer")
    # The strategies lie too close for lines of revenue to show them all.
    first, paper = weekly.iloc[:, 0], _papers(cases, PAPERS_WEEK)
    canvas, (top, bottom) = panels(2, 1, height=5.0)
    bars(top, weekly / 1e3, "Thousand EUR a week")
    _band(top, paper)
    reference = weekly.get(MARKETS["intraday"], first)
    bars(bottom, 100 * weekly.sub(reference, axis=0).div(reference.abs(), axis=0), "%")
    bottom.axhline(0, color="#333333", linewidth=0.7)
    top.set_title("(a) Revenue")
    bottom.set_title(f"(b) Gain over {str(reference.name).lower()}")
    legend(canvas, 3)
    caption = "Expected revenue by the rest period, which the paper does not give"
    yield Figure("rests", f"{caption}.", canvas)
    yield Table("rests", f"{caption} (EUR a week).", _beside(weekly, paper))


def year(cases: Cases) -> Iterator[Exhibit]:
    weeks, sweep = revenue.year_by_week(cases), revenue.swept(cases, "year", "strategy")
    reference = INTRADAY_ONLY if INTRADAY_ONLY in weeks else weeks.columns[0]
    gain, name = weeks.sub(weeks[reference], axis=0), STRATEGIES.get(reference, reference).lower()
    canvas, (top, bottom) = panels(2, 1, height=4.6)
    top.bar(weeks.index, weeks[reference] / 1e3, color=COLOURS[7])
    top.set(title=f"(a) Revenue in each week, {name}", xlabel="Week", ylabel="Thousand EUR")
    ahead = gain.drop(columns=reference) if gain.shape[1] > 1 else gain
    by_quarter = ahead.groupby((ahead.index - 1) // 13 + 1).sum().rename_axis("Quarter")
    bars(bottom, by_quarter.rename(columns=STRATEGIES) / 1e3, "Thousand EUR", values="{:z.0f}")
    bottom.set_title(f"(b) Gain over {name}")
    legend(canvas)
    yield Figure("year", "The year-long study that section 4.1 calls for.", canvas)
    summary = pd.DataFrame({strategy: case.summary for strategy, case in sweep.items()}).T
    table = summary[[*SOURCES, "revenue"]].rename(columns=SOURCES | {"revenue": "Total"})
    table = table.add_suffix(" (EUR)")
    table["Per site (EUR a week)"] = summary.revenue_per_site_week
    table = _beside(table, _papers(cases, PAPERS_SITE_WEEK), " (EUR a week)")
    table[f"Weeks of {len(weeks)} ahead of {name}"] = (gain > 0).sum()
    table = table.rename(index=STRATEGIES).rename_axis("Strategy")
    yield Table("year", "Expected revenue over the whole year.", table)


def _spread(samples: pd.DataFrame) -> pd.DataFrame:
    table = samples.agg(["mean", "std", "min", "max"]).T
    return table.set_axis(["Mean", "Standard deviation", "Lowest", "Highest"], axis=1)


def _strips(axes: Any, samples: pd.DataFrame, label: str) -> None:
    rows = np.arange(samples.shape[1])
    places = np.tile(rows, len(samples)) - 0.15
    axes.scatter(samples.to_numpy().ravel(), places, 12, COLOURS[0], alpha=0.6, label="One seed")
    margin = margin_of_error(samples.std(), len(samples))
    mean = "Mean, with its 95 % confidence interval"
    axes.errorbar(samples.mean(), rows + 0.15, xerr=margin, fmt="D", color=COLOURS[3], label=mean)
    names = [textwrap.fill(str(name), 42) for name in samples]
    axes.set(yticks=rows, yticklabels=names, ylim=(len(rows) - 0.5, -0.5), xlabel=label)


def seeds(cases: Cases) -> Iterator[Exhibit]:
    differences = revenue.contrasts(cases)
    levels = revenue.per_week(cases, "seeds", "seed", "strategy").dropna()
    shown = levels[[name for name in STRATEGIES if name in levels] or levels.columns]
    heights = [shown.shape[1] + 0.5, differences.shape[1] + 0.5]
    canvas, (top, bottom) = panels(2, 1, height=1.6 + 0.25 * sum(heights), height_ratios=heights)
    _strips(top, shown.rename(columns=STRATEGIES) / 1e3, WEEKLY)
    _strips(bottom, differences / 1e3, "Difference (thousand EUR a week)")
    bottom.axvline(0, color="#333333", linewidth=0.7)
    top.set_title("(a) Revenue")
    bottom.set_title("(b) Differences on the same prices and offers")
    legend(canvas)
    yield Figure("seeds", f"The spread of revenue over {len(levels)} seeds.", canvas)

    levels = levels.rename(columns=lambda s: STRATEGIES.get(s, s.replace("_", " ").capitalize()))
    caption = f"Expected revenue over {len(levels)} seeds (EUR a week)."
    yield Table("seeds", caption, _spread(levels).rename_axis("Strategy"))
    margin = margin_of_error(differences.std(), len(differences))
    table = _spread(differences).rename_axis("Difference")
    table.insert(1, "± (95 %)", margin)
    table["Seeds above zero"] = (differences > 0).sum()
    table["Verdict"] = np.where(table.Mean.abs() > margin, "beyond noise", "noise")
    caption = f"Differences in revenue over {len(levels)} seeds (EUR a week)."
    yield Table("seed_differences", caption, table)


EXHIBITS = (
    *(products, distributions, markets, uncertainty, averaged_forecast, sources, schedule),
    *(horizons, rests, year, seeds, ranges, ledger),
)

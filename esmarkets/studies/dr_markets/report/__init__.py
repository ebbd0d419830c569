"""Figures 2 to 5 of the paper, the savings and the profits."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import bars, legend, lines, panels
from esmarkets.studies.base import Cases, NotRun
from esmarkets.studies.dr_markets.hours import DAY
from esmarkets.studies.dr_markets.report import tables
from esmarkets.studies.dr_markets.report.grid import Grid, Point, label

_DAYS_SHOWN = 3


def _end(grid: Grid, axis: str, pick: Any = min) -> Grid:
    return grid.at(**{axis: pick(grid.along(axis))})


def _smallest_system(grid: Grid) -> tuple[Grid, str]:
    """Where the resource weighs most, and that system in words."""
    grid = _end(_end(grid, "peak_load"), "wind_capacity")
    (peak,), (wind,) = grid.along("peak_load"), grid.along("wind_capacity")
    return grid, f"a peak load of {peak:,g} MW and {wind:,g} MW of wind"


def _hourly(points: Mapping[str, Point], name: str, ylabel: str, **style: Any) -> Any:
    """A canvas with each point's series: on the days around the peak, and on the mean day."""
    frame = pd.DataFrame({text: point[name].to_pandas() for text, point in points.items()})
    demand = next(iter(points.values())).case.data["demand"].values
    peak_day, days = int(np.argmax(demand)) // DAY, len(demand) // DAY
    first = max(min(peak_day - _DAYS_SHOWN // 2, days - _DAYS_SHOWN), 0)
    shown = frame.iloc[first * DAY : (first + _DAYS_SHOWN) * DAY].rename_axis("Hour")
    hour_of_day = pd.Index((frame.index - 1) % DAY + 1, name="Hour of the day")
    canvas, (left, right) = panels(1, 2, width_ratios=[3, 2])
    lines(left, shown, ylabel, **style)
    lines(right, frame.groupby(hour_of_day).mean(), "")
    left.set_title("(a) The days around the peak")
    right.set(title="(b) The mean day", xticks=range(0, DAY + 1, 6))
    legend(canvas)
    return canvas


def _prices(points: Mapping[str, Point]) -> Any:
    return _hourly(points, "energy_price", "Energy price (EUR/MWh)", drawstyle="steps-mid")


def energy_market(cases: Cases) -> Iterator[Exhibit]:
    grid, system = _smallest_system(tables.markets(cases).fullest())
    points = {"No DR": grid.points[0].without_dr} | {
        f"DR, {label(balance).lower()}": point
        for balance, point in zip(grid.along("energy_balance"), grid.points, strict=True)
    }
    caption = f"Figure 2. Energy price with and without DR, at {system}."
    yield Figure("energy_prices", caption, _prices(points))
    caption = f"Figure 3. Demand with and without DR, at {system}."
    yield Figure("system_demand", caption, _hourly(points, "load", "System demand (MW)"))


def price_suppression(cases: Cases) -> Iterator[Exhibit]:
    grid = _end(tables.markets(cases).usual_on("energy_balance").fullest(), "peak_load", max)
    winds, calm, windy = grid.along("wind_capacity"), grid.points[0], grid.points[-1]
    if len(winds) < 2:
        raise NotRun
    points = {
        f"No DR, {winds[0]:,g} MW of wind": calm.without_dr,
        f"No DR, {winds[-1]:,g} MW of wind": windy.without_dr,
        f"DR, {winds[-1]:,g} MW of wind": windy,
    }
    (peak,) = grid.along("peak_load")
    caption = f"Figure 4. The effect of wind and DR on the price, at a peak load of {peak:,g} MW."
    yield Figure("price_suppression", caption, _prices(points))


def installed_capacity(cases: Cases) -> Iterator[Exhibit]:
    grid, system = _smallest_system(Grid.around(cases).usual_on("energy_balance").fullest())
    fleets = {"Initial": grid.points[0].by("technology", "initial_capacity")} | {
        f"Reserve of {reserve:,g} MW": point.by("technology", "installed")
        for reserve, point in zip(grid.along("reserve_requirement"), grid.points, strict=True)
    }
    frame = pd.DataFrame(fleets).rename_axis("Technology")
    canvas, axes = panels()
    bars(axes, frame.clip(lower=0), "Installed capacity (MW)", values="{:,.0f}")
    legend(canvas)
    caption = f"Figure 5. Installed capacity (MW) by reserve requirement, at {system}."
    yield Figure("installed_capacity", caption, canvas)
    yield Table("installed_capacity", caption, frame)


def savings(cases: Cases) -> Iterator[Exhibit]:
    grid = tables.markets(cases).fullest()
    costs = {"system_cost": "(a) System", "aggregator_cost": "(b) Aggregator"}
    canvas, both = panels(1, 2, height=1.4 + 0.17 * len(grid.points), sharey=True)
    for axes, (cost, title) in zip(both, costs.items(), strict=True):
        frame = grid.across("energy_balance", partial(Point.saving, cost=cost), *tables.SYSTEM)
        frame.index = [f"Peak {peak} MW, wind {wind} MW" for peak, wind in frame.index]
        bars(axes, frame, "Reduction in cost (%)", horizontal=True, values="{:.1f}")
        axes.set(title=title, xmargin=0.15)
    legend(canvas)
    yield Figure("savings", "Tables 8 and 10 to 12. Savings under each energy balance.", canvas)


def firm_profits(cases: Cases) -> Iterator[Exhibit]:
    grid = tables.markets(cases).usual_on("energy_balance", "peak_load").fullest()
    profits = {
        f"{name}, {wind:,g} MW of wind": point.by("firm", "profit") / 1e6
        for wind, own in zip(grid.along("wind_capacity"), grid.points, strict=True)
        for name, point in (("No DR", own.without_dr), ("DR", own))
    }
    canvas, axes = panels()
    bars(axes, pd.DataFrame(profits).rename_axis("Firm"), "Profit (million EUR)")
    legend(canvas, 2)
    caption = f"Section 3.3.1. Firms' profits at a peak load of {grid.usual['peak_load']:,g} MW."
    yield Figure("profits", caption, canvas)


EXHIBITS = (
    *(energy_market, tables.capacity_prices, price_suppression, installed_capacity),
    *(tables.capacity_bids, savings, tables.system_costs, tables.reserve_costs),
    *(tables.aggregator_costs, firm_profits, tables.profits, tables.sensitivities),
)

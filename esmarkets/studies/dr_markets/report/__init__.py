"""Figures 2 to 5 of the paper, the savings and the profits."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import MARKERS, bars, legend, lines, panels
from esmarkets.studies.base import Cases, NotRun
from esmarkets.studies.dr_markets.hours import DAY
from esmarkets.studies.dr_markets.report import published, tables
from esmarkets.studies.dr_markets.report.grid import Grid, Point, label

_DAYS_SHOWN, _MOST_BARS = 3, 7
_WIDTHS = (3.2, 1.7, 1.0)  # of lines, so that those which coincide all show


def _end(grid: Grid, axis: str, pick: Any = min) -> Grid:
    return grid.at(**{axis: pick(grid.along(axis))})


def _smallest_system(grid: Grid) -> tuple[Grid, str]:
    """Where the resource weighs most, and that system in words."""
    grid = _end(_end(grid, "peak_load"), "wind_capacity")
    (peak,), (wind,) = grid.along("peak_load"), grid.along("wind_capacity")
    return grid, f"a peak load of {peak:,g} MW and {wind:,g} MW of wind"


def _largest(frame: pd.DataFrame) -> pd.DataFrame:
    """Few enough rows for a bar chart."""
    if len(frame) <= _MOST_BARS:
        return frame
    shown = frame.abs().max(axis="columns").nlargest(_MOST_BARS - 1).index
    rest = frame.drop(shown)
    others = rest.sum().to_frame(f"{len(rest)} others").T
    return pd.concat([frame.loc[shown], others]).rename_axis(frame.index.name)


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
    for axes in (left, right):
        for line, width in zip(axes.lines, _WIDTHS, strict=False):
            line.set(linewidth=width, linestyle="-", alpha=0.45 if width == _WIDTHS[0] else 1)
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
    caption = f"Figure 3. Demand with and without DR, at {system}. "
    caption += "Of shifts that cost the same, the aggregator takes the one that levels the load."
    yield Figure("system_demand", caption, _hourly(points, "load", "System demand (MW)"))


def price_suppression(cases: Cases) -> Iterator[Exhibit]:
    grid, balance = tables.markets(cases).one_balance()
    grid = _end(grid.fullest(), "peak_load", max)
    winds, calm, windy = grid.along("wind_capacity"), grid.points[0], grid.points[-1]
    if len(winds) < 2:
        raise NotRun
    points = {
        f"No DR, {winds[0]:,g} MW of wind": calm.without_dr,
        f"No DR, {winds[-1]:,g} MW of wind": windy.without_dr,
        f"DR, {winds[-1]:,g} MW of wind": windy,
    }
    (peak,) = grid.along("peak_load")
    caption = f"Figure 4. Wind, DR and the price at {peak:,g} MW of peak load, {balance}."
    yield Figure("price_suppression", caption, _prices(points))


def installed_capacity(cases: Cases) -> Iterator[Exhibit]:
    grid, balance = Grid.around(cases).one_balance()
    grid, system = _smallest_system(grid.fullest())
    fleets = {"Initial": grid.points[0].by("technology", "initial_capacity")} | {
        f"Reserve of {reserve:,g} MW": point.by("technology", "installed")
        for reserve, point in zip(grid.along("reserve_requirement"), grid.points, strict=True)
    }
    frame = pd.DataFrame(fleets).rename_axis("Technology")
    shown = _largest(frame.clip(lower=0))
    canvas, axes = panels(height=1.2 + 0.2 * shown.size)
    bars(axes, shown, "Installed capacity (MW)", horizontal=True, values="{:,.0f}")
    legend(canvas)
    caption = f"Figure 5. Installed capacity (MW) by reserve, at {system}, {balance}."
    yield Figure("installed_capacity", caption, canvas)
    yield Table("installed_capacity", caption, frame)


def bid_range(cases: Cases) -> Iterator[Exhibit]:
    grid = tables.markets(cases).at(participation=tables.BIDDING).fullest()
    spreads = {place: np.ptp(p["equilibrium_prices"].values) for place, p in grid.places.items()}
    ranged = {place: grid.places[place] for place, spread in spreads.items() if spread > 0.01}
    if not ranged:
        raise NotRun
    canvas, axes = panels()
    for ((balance, _, peak, wind, _), point), marker in zip(ranged.items(), cycle(MARKERS)):
        name = f"{label(balance)}: peak {peak:,g} MW, wind {wind:,g} MW"
        axes.plot(point["equilibrium_bids"], point["equilibrium_prices"], marker=marker, label=name)
    figures = published.BIDS, published.CAPACITY_PRICES
    printed = {tuple(map(point.printed, figures)) for point in ranged.values()}
    for place in (place for place in printed if not np.isnan(place).any()):
        axes.plot(*place, "*", color="black", markersize=9, label="Paper")
    axes.set(xlabel="The aggregator's bid (MW)", ylabel="Capacity price (EUR/MW)", ylim=(0, None))
    legend(canvas, 2)
    caption = "Table 5. Where the capacity target drives investment, each point is an equilibrium."
    yield Figure("bid_range", caption, canvas)


def savings(cases: Cases) -> Iterator[Exhibit]:
    grid = tables.markets(cases).fullest()
    costs = {"system_cost": "(a) System", "aggregator_cost": "(b) Aggregator"}
    canvas, both = panels(1, 2, height=1.4 + 0.22 * len(grid.points), sharey=True)
    for axes, (cost, title) in zip(both, costs.items(), strict=True):
        frame = tables.savings_by_balance(grid, cost, *tables.SYSTEM)
        frame.index = [f"Peak {peak} MW, wind {wind} MW" for peak, wind in frame.index]
        bars(axes, frame, "Reduction in cost (%)", horizontal=True, values="{:.1f}")
        axes.set(title=title, xmargin=0.15)
    legend(canvas)
    caption = "Tables 8 and 10 to 12. Savings under each energy balance, at the smallest bid."
    yield Figure("savings", caption, canvas)


def firm_profits(cases: Cases) -> Iterator[Exhibit]:
    grid, balance = tables.markets(cases).one_balance()
    grid = grid.usual_on("peak_load").fullest()
    profits = {
        f"{name}, {wind:,g} MW of wind": point.by("firm", "profit") / 1e6
        for wind, own in zip(grid.along("wind_capacity"), grid.points, strict=True)
        for name, point in (("No DR", own.without_dr), ("DR", own))
    }
    canvas, axes = panels()
    bars(axes, _largest(pd.DataFrame(profits).rename_axis("Firm")), "Profit (million EUR)")
    legend(canvas, 2)
    peak = grid.usual["peak_load"]
    caption = f"Section 3.3.1. Firms' profits at a peak load of {peak:,g} MW, {balance}."
    yield Figure("profits", caption, canvas)


EXHIBITS = (
    *(energy_market, tables.capacity_prices, bid_range, tables.bid_ranges, price_suppression),
    *(installed_capacity, tables.capacity_bids, savings, tables.system_costs, tables.reserve_costs),
    *(tables.aggregator_costs, firm_profits, tables.profits, tables.variants, tables.sensitivities),
)

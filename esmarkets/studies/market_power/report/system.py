"""Figures 1 and 2, and Tables I and II: the illustration, and the system."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse.csgraph import shortest_path

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import COLOURS, legend, panels
from esmarkets.studies.base import Cases
from esmarkets.studies.market_power.report.measures import (
    PAPER_DEMANDS,
    PAPER_PRODUCERS,
    before_and_after,
    currency,
    hourly_demand,
    on_the_papers_system,
    price_increment,
    profit_increment,
    regions,
)

_MOST_LABELS, _MOST_NAMES = 60, 30
_ENDS = ("line_from", "line_to")


def two_periods(cases: Cases) -> Iterator[Exhibit]:
    before, after = before_and_after(cases, "two_periods")
    data, rows, money = before.data, [], currency(before)
    canvas, axes = panels(height=3.4)
    for market, colour in (("competitive", COLOURS[0]), ("strategic", COLOURS[3])):
        last = data.isel(hour=-1)
        offers = (last["cost"] * last["markup"].sel(market=market)).values.ravel()
        order = np.argsort(offers)
        edges = np.append(0, last["capacity"].values.ravel()[order].cumsum()) / 1e3
        axes.stairs(offers[order], edges, baseline=None, color=colour, lw=1.3, label=market.title())
    for case, name, colour in ((before, "Without", COLOURS[6]), (after, "With", COLOURS[2])):
        demand, prices = hourly_demand(case).median(), case.data["price"].mean("node").to_pandas()
        low, high = prices.to_numpy()
        axes.vlines(demand / 1e3, 0, low, colour, ":", lw=0.8)
        axes.vlines(demand / 1e3, low, high, colour, lw=2.5, label=f"Δλ {name.lower()} shifting")
        for x, bottom, top in zip(demand / 1e3, low, high, strict=True):
            text = {"ha": "right", "color": colour, "textcoords": "offset points"}
            axes.annotate(f"{top - bottom:.1f}", (x, top), (0, 3), **text)
        columns = {
            "Demand (MW)": demand,
            f"Competitive price ({money}/MWh)": low,
            f"Strategic price ({money}/MWh)": high,
            f"Price increment ({money}/MWh)": price_increment(case).median(),
            f"Profit increment ({money})": profit_increment(case).median(),
        }
        rows.append(pd.DataFrame(columns))
    top = 1.4 * float(data["price"].max())
    axes.set(xlabel="Quantity (GW)", ylabel=f"Price ({money}/MWh)")
    axes.set(xlim=(0, edges[-1]), ylim=(0, top))
    legend(canvas)
    caption = "Figure 1. Offer curves, and the price increment Δλ off peak and at the peak."
    yield Figure("two_periods", caption, canvas)
    table = pd.concat(rows, keys=["without", "with"], names=["Shifting", "Period"])
    yield Table("two_periods", "Section IV. The two-period illustration.", table)


def network(cases: Cases) -> Iterator[Exhibit]:
    case = cases.among(["C", "base"])[0]
    data = case.data
    canvas, axes = panels(height=2.6 if data.sizes["node"] <= 20 else 4)
    named = data.sizes["producer"] + data.sizes["demand"] <= _MOST_NAMES
    place = _positions(data)
    _draw_lines(axes, data, place)
    small = data.sizes["node"] <= _MOST_LABELS
    for number, region in enumerate(regions(case)):
        own, colour = place[data["node_region"].values == region], COLOURS[number % len(COLOURS)]
        style = {"s": 190 if small else 12, "facecolors": "white", "linewidths": 1.6, "zorder": 3}
        label = f" {region}" if len(regions(case)) > 1 else None
        axes.scatter(own["x"], own["y"], edgecolors=colour, label=label, **style)
    for node, (x, y) in place.iterrows() if small else ():
        axes.text(x, y, node, ha="center", va="center_baseline", fontsize=7.5)
        for kind, offset, colour in (("producer", 14, "black"), ("demand", -15, "#666666")):
            names = ", ".join(data[kind].values[data[f"{kind}_node"].values == node])
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.4, "alpha": 0.85}
            text = {"ha": "center", "va": "center", "fontsize": 7, "color": colour, "bbox": box}
            if names and named:
                axes.annotate(names, (x, y), (0, offset), textcoords="offset points", **text)
    axes.margins(0.05, 0.15)
    axes.set_axis_off()
    legend(canvas)
    who = ", with producers above their node and demands below it" if small and named else ""
    yield Figure("network", f"Figure 2. The network{who}.", canvas)


def _positions(data: xr.Dataset) -> pd.DataFrame:
    """As given, or else with distances on the page close to the number of lines between nodes."""
    place = pd.DataFrame({axis: data[axis].to_series() for axis in "xy"})
    if place.isna().any(axis=None):
        count, links = len(place), np.zeros((len(place),) * 2)
        start, end = (place.index.get_indexer(pd.Index(data[e].values)) for e in _ENDS)
        links[start, end] = 1
        hops, turn = shortest_path(links, directed=False), np.linspace(0, 2 * np.pi, count + 1)[1:]
        points = np.exp(1j * turn)
        for _ in range(200):  # stress majorization
            apart = points[:, None] - points
            points = (hops * apart / np.maximum(np.abs(apart), 1e-9)).mean(axis=1)
        points *= np.exp(-0.5j * np.angle((points**2).sum()))  # the long side across the page
        place["x"], place["y"] = points.real, points.imag
    return place


def _draw_lines(axes: Any, data: xr.Dataset, place: pd.DataFrame) -> None:
    full = abs(data["flow"]).max(["market", "hour"]) >= data["line_capacity"] * (1 - 1e-6)
    ends = [place.loc[data[end].values].to_numpy() for end in _ENDS]
    for congested, colour, width in ((False, "#888888", 1), (True, COLOURS[3], 2.5)):
        x, y = np.array([*ends, np.nan * ends[0]])[:, full.values == congested].T.reshape(2, -1)
        if len(x):
            axes.plot(x, y, color=colour, lw=width, label="Congested line" if congested else None)


def participants(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    data, comparable = case.data, on_the_papers_system(case)
    blocks = data["capacity"].broadcast_like(data["hour"])
    capacity = blocks.sum("block").mean("hour")
    cost = ((data["cost"] * blocks).sum("block").mean("hour") / capacity).to_series()
    producers = {
        "Node": data["producer_node"].to_series(),
        "Merit order": cost.rank(method="min", na_option="bottom").astype(int),
        "Capacity (MW)": capacity.to_series(),
        f"Mean cost ({currency(case)}/MWh)": cost,
    }
    frame = pd.DataFrame(producers).rename_axis("Producer")
    if comparable:
        frame.insert(2, "Paper's merit order", frame["Node"].map(PAPER_PRODUCERS))
    yield Table("producers", "Table I. Location and merit order of producers.", frame)
    energy = data["consumption"].sel(market="competitive").sum("hour").to_series()
    demands = {"Node": data["demand_node"].to_series(), "Size (%)": 100 * energy / energy.sum()}
    frame = pd.DataFrame(demands).rename_axis("Demand")
    if comparable:
        frame["Paper's size (%)"] = frame["Node"].map(PAPER_DEMANDS)
    yield Table("demands", "Table II. Location of demands, and their shares of energy.", frame)

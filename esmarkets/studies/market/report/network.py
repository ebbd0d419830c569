"""The network: how full its lines are, results by region, and a map for print."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.csgraph import shortest_path

from esmarkets.certificate import TOLERANCE
from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import legend, panels
from esmarkets.studies.base import Cases
from esmarkets.studies.market.report.totals import by_case, expected, mean_over_hours, unit_profit

FLOWS = {"line": "flow", "link": "link_flow"}
MAX_LAID_OUT, MAX_NAMED = 1500, 30  # nodes
LAID_OUT = "Nodes have no x and y, so they are placed by their lines."
# The share of the hours from which a line is drawn so, its words, its colour and its width.
_LOOKS = (
    (0.0, "Never full", "#b5b5b5", 0.7),
    (1e-12, "Full at times", "#E69F00", 1.8),
    (0.5, "Full in most hours", "#B3261E", 3.0),
)


def loading(data: xr.Dataset, kind: str) -> xr.DataArray:
    """Each `line`'s or `link`'s flow, as a share of its limit in that direction and that step."""
    flow, capacity = data.variables[FLOWS[kind]], data.variables[f"{kind}_capacity"]
    most = data.variables.get(f"{kind}_max_flow", capacity)
    least = data.variables.get(f"{kind}_min_flow", -capacity)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (flow / most).where(flow > 0, (flow / least).where(least < 0, 0.0))
    share = share.where(most > least, 1.0).fillna(0.0).clip(0, 1)
    return data[FLOWS[kind]].copy(deep=False, data=share.transpose(*flow.dims).values)


def congested(data: xr.Dataset, kind: str) -> pd.Series:
    """For each `line` or `link`, the share of the hours in which it is full."""
    is_full = loading(data, kind) >= 1 - TOLERANCE
    return mean_over_hours(data, is_full.variable)


def branches(cases: Cases) -> Iterator[Exhibit]:
    def columns(data: xr.Dataset, kind: str, rent: str) -> dict[str, pd.Series]:
        capacity = data[f"{kind}_capacity"].to_series()
        return {
            "Capacity (MW)": capacity.where(np.isfinite(capacity)),
            "Mean flow (MW)": mean_over_hours(data, FLOWS[kind]),
            "Congested (% of hours)": 100 * congested(data, kind),
            "Rent (EUR)": data[rent].to_series(),
        }

    if meshed := [case for case in cases if case.data.sizes["line"]]:
        frame = by_case(meshed, "Line", lambda data: columns(data, "line", "congestion_rent"))
        yield Table("flows", "Flows and congestion on each line.", frame)
    if linked := [case for case in cases if "link" in case.data.dims]:
        frame = by_case(linked, "Link", lambda data: columns(data, "link", "link_rent"))
        yield Table("links", "Net flows sent over each link, and congestion.", frame)


def regions(cases: Cases) -> Iterator[Exhibit]:
    if regional := [case for case in cases if "region" in case.data]:
        caption = "Results by region. Prices are weighted by stated demand, where a region has any."
        yield Table("regions", caption, by_case(regional, "Region", _by_region))


def _by_region(data: xr.Dataset) -> pd.DataFrame:
    region = data["region"].to_series()

    def summed(values: pd.Series, node: str) -> pd.Series:
        sums = values.groupby(region[data[node].values].to_numpy()).sum()
        return sums.reindex(region.unique(), fill_value=0.0)

    def of_consumers(hourly: xr.DataArray) -> pd.Series:
        return summed(expected(data, hourly.variable), "consumer_node")

    load = data["demand"].clip(min=0)
    price = data["price"].values[..., region.index.get_indexer(data["consumer_node"].values)]
    plain_mean = mean_over_hours(data, "price").groupby(region).mean()
    stated, bought = of_consumers(load), of_consumers(data["bought"])
    made = summed(expected(data, "output") - expected(data, "charge"), "unit_node")
    columns = {
        "Mean price (EUR/MWh)": (of_consumers(load * price) / stated).fillna(plain_mean),
        "Bought (MWh)": bought,
        "Net output (MWh)": made,
        "Net imports (MWh)": bought - made,
        "Unserved (MWh)": of_consumers(data["unserved"]),
        "Consumers pay (EUR)": summed(data["payment"].to_series(), "consumer_node"),
        "Units' profit (EUR)": summed(unit_profit(data), "unit_node"),
    }
    return pd.DataFrame(columns)


def layout(data: xr.Dataset) -> tuple[pd.DataFrame, pd.DataFrame, str] | None:
    """Each node's x and y; each line's and link's `kind`, `start` and `end`; and a note."""
    # Early results do not store the ends of their lines, and so get no map.
    kinds = [kind for kind in FLOWS if data.sizes.get(kind) and f"{kind}_start" in data]
    is_placed = "x" in data and bool(np.isfinite(data["x"] + data["y"]).all())
    if not kinds or (not is_placed and data.sizes["node"] > MAX_LAID_OUT):
        return None
    lines = pd.concat(
        pd.DataFrame(
            {side: data[f"{kind}_{side}"].values for side in ("start", "end")} | {"kind": kind}
        )
        for kind in kinds
    )
    nodes = data.indexes["node"]
    places = np.column_stack([data["x"], data["y"]]) if is_placed else _laid_out(nodes, lines)
    return pd.DataFrame(places, nodes, ["x", "y"]), lines, "" if is_placed else LAID_OUT


def _laid_out(nodes: pd.Index, lines: pd.DataFrame) -> np.ndarray:
    """Classical scaling of the number of lines between any two nodes."""
    ends = tuple(nodes.get_indexer(lines[side]) for side in ("start", "end"))
    graph = sp.csr_array((np.ones(len(lines)), ends), shape=(len(nodes),) * 2)
    hops = shortest_path(graph, directed=False, unweighted=True)
    squares = np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    sizes, axes = np.linalg.eigh(-centred / 2)
    places = axes[:, [-1, -2]] * np.sqrt(sizes[[-1, -2]].clip(min=0))
    # Nodes with the same neighbours would hide each other.
    return places + 0.12 * np.random.default_rng(0).uniform(-1, 1, places.shape)


def network_map(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    if not (found := layout(data := case.data)):
        return
    places, lines, note = found
    share = np.concatenate([congested(data, kind) for kind in lines["kind"].unique()])
    price = mean_over_hours(data, "price").round(6)
    is_few = len(places) <= MAX_NAMED
    canvas, axes = panels(height=3.4 if len(places) <= 8 else 6.0)
    _draw_lines(axes, places, lines.assign(share=share), is_few)

    # A few extreme prices would leave all other nodes in one colour.
    low, high = price.quantile([0, 1] if is_few else [0.02, 0.98])
    low, high = (low - 1, high + 1) if high - low < 0.01 else (low, high)
    size = 150 if is_few else max(4, 6000 / len(places))
    look = {"vmin": low, "vmax": high, "edgecolors": "white", "linewidths": 0.3, "zorder": 5}
    dots = axes.scatter(places["x"], places["y"], min(size, 150), price, **look)
    extend = "both" if price.min() < low or price.max() > high else "neither"
    canvas.colorbar(dots, label="Mean price (EUR/MWh)", shrink=0.7, extend=extend)
    for name, place in places.iterrows() if is_few else ():
        text = f"{name}\n{price[name]:,.1f}" if len(places) <= 8 else str(name)
        _label(axes, text, place, offset=8)
    is_geographic = not note and not is_few and places["y"].abs().max() < 85
    if is_geographic:  # a degree of longitude is shorter than one of latitude
        axes.set_aspect(1 / np.cos(np.radians(places["y"].mean())), "datalim")
    axes.margins(0.18 if len(places) <= 8 else 0.04)
    axes.set_axis_off()
    legend(canvas)
    dashes = " Links are dashed." if (lines["kind"] == "link").any() else ""
    caption = f"Mean prices and congestion in the case {case.title}.{dashes} {note}".strip()
    yield Figure("network", caption, canvas)


def _draw_lines(axes: Any, places: pd.DataFrame, lines: pd.DataFrame, is_few: bool) -> None:
    from matplotlib.collections import LineCollection  # not at the top: workers draw nothing

    ends = np.stack([places.loc[lines[side]].to_numpy() for side in ("start", "end")], axis=1)
    look = np.searchsorted([least for least, *_ in _LOOKS], lines["share"], side="right") - 1
    styles = np.where(lines["kind"] == "link", "--", "-")
    for number, (_, words, colour, width) in enumerate(_LOOKS):
        if (chosen := look == number).any():
            drawn = LineCollection(list(ends[chosen]), linestyles=list(styles[chosen]))
            drawn.set(color=colour, linewidth=width * (1.4 if is_few else 1))
            axes.add_collection(drawn).set(zorder=2 + number)
            axes.plot([], [], color=colour, linewidth=width * 1.4, label=words)
    full = pd.Series(lines["share"].to_numpy()).groupby(list(ends.mean(axis=1).T)).max()
    for middle, share in full[full > 0].items() if len(places) <= 8 else ():
        _label(axes, f"full in {100 * share:.3g} % of hours", middle, offset=0)


def _label(axes: Any, text: str, place: Any, offset: float) -> None:
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    axes.annotate(
        *(text, tuple(place), (0, offset)),
        textcoords="offset points",
        ha="center",
        va="bottom" if offset else "center",
        bbox=box,
        zorder=6,
    )

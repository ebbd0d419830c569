"""Prices, dispatch and flows of the main case, hour by hour."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import COLOURS, legend, lines, panels
from esmarkets.studies.base import Case, Cases
from esmarkets.studies.market.report.time_axis import as_steps, averaging, label_time, local_times
from esmarkets.studies.market.report.totals import largest, technology_of

MAX_LINES, MAX_AREAS, MAX_PERIODS = 4, 7, 4
MAX_HOURLY_ROWS, MAX_HOURLY_CELLS = 1000, 100_000
# A wide line that shows from behind a thin one.
BEHIND = {"color": "#b5b5b5", "linewidth": 2.4, "zorder": 1.5}
MARKETS = {"price": "energy", "reserve_price": "reserve", "capacity_price": "capacity"}
MARKETS["permit_price"] = "permits"


def price_ranges(cases: Cases) -> Iterator[Exhibit]:
    rows = []
    for case in cases.where(lambda case: "prices_not_unique" in case.summary):
        for name in (name for name in MARKETS if f"lowest_{name}" in case.data):
            frame = case.data[[name, f"lowest_{name}", f"highest_{name}"]].expand_dims("row")
            ends = frame.to_dataframe().query(f"highest_{name} > lowest_{name}")
            for place, values in zip(
                ends.index.to_frame().to_dict("records"), ends.values, strict=True
            ):
                where = ", ".join(f"{dim} {at}" for dim, at in place.items() if dim != "row")
                rows.append([case.name, MARKETS[name], where, *values])
    if rows:
        frame = pd.DataFrame(rows, columns=["Case", "Market", "At", "Found", "Lowest", "Highest"])
        caption = "Prices that are not unique, with their range over all equilibria."
        yield Table("price_ranges", caption, frame)


def period_panels(data: xr.Dataset, rows: int, height: float) -> tuple[Any, list[Any]]:
    """A column of axes for each period, with its data averaged over the scenarios."""
    hourly = data[[name for name, array in data.items() if "hour" in array.dims]]
    if "scenario" in data.dims:
        hourly = hourly.weighted(data["weight"]).mean("scenario")
    names = list(data.indexes["period"][:MAX_PERIODS]) if "period" in data.dims else [None]
    shared = {"sharex": "time" not in data.coords, "sharey": "row"}
    canvas, axes = panels(rows, len(names), height=height, squeeze=False, **shared)
    periods = [hourly if name is None else hourly.sel(period=name, drop=True) for name in names]
    for top, name, period in zip(axes[0], names, periods, strict=True):
        top.set(title=name or "")
        label_time(top, period)
    return canvas, list(zip(axes.T, periods, strict=True))


def finished(canvas: Any, name: str, what: str, case: Case) -> Figure:
    for axes in canvas.axes:
        axes.label_outer()
        axes.margins(x=0)
    legend(canvas)
    mean = ", as the mean over scenarios" if "scenario" in case.data.dims else ""
    mean += averaging(case.data)
    first = (
        f" (first {MAX_PERIODS} periods)" if case.data.sizes.get("period", 0) > MAX_PERIODS else ""
    )
    return Figure(name, f"{what} in the case {case.title}{mean}{first}.", canvas)


def hourly_prices(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    canvas, columns = period_panels(case.data, 1, 2.9)
    for (axes,), data in columns:
        price, competitive = as_steps(data["price"]), as_steps(data["competitive_price"])
        if price.shape[1] > MAX_LINES:
            price = price.agg(["mean", "max", "min"], axis=1).add_suffix(" over nodes")
        elif price.shape[1] == 1:
            price.columns = ["Price"]
        lines(axes, price, "Price (EUR/MWh)")
        if not case.data["price"].equals(case.data["competitive_price"]):
            axes.plot(competitive.mean(axis=1), label="Competitive, mean of nodes", **BEHIND)
    yield finished(canvas, "prices", "Prices", case)
    if case.data["weight"].size <= MAX_HOURLY_ROWS and case.data["price"].size <= MAX_HOURLY_CELLS:
        frame = case.data["price"].to_series().unstack("node", sort=False)
        if "time" in case.data.coords:
            times = local_times(case.data["time"].broadcast_like(case.data["weight"]))
            frame = frame.set_index(times.strftime("%Y-%m-%d %H:%M%z").rename("time"), append=True)
        yield Table("hourly_prices", f"Prices in the case {case.title} (EUR/MWh).", frame)


def hourly_dispatch(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    canvas, columns = period_panels(case.data, 1, 3.3)
    technology = technology_of(case.data)
    grouped = [as_steps(d["output"]).T.groupby(technology, sort=False).sum().T for _, d in columns]
    outputs = largest(pd.concat(dict(enumerate(grouped))), MAX_AREAS)
    for number, ((axes,), data) in enumerate(columns):
        output = outputs.loc[number]
        labels = [f" {name}" for name in output]  # matplotlib hides labels that start with _
        colours = [*COLOURS[:6], "#F0E442", COLOURS[7]]
        made, taken = output.clip(lower=0).T, output.clip(upper=0).T
        axes.stackplot(output.index, made, labels=labels, colors=colours, linewidth=0)
        if (taken < -1e-6).any(axis=None):
            axes.stackplot(output.index, taken, colors=colours, linewidth=0)
        if not np.allclose(case.data["demand"], case.data["bought"]):
            stated = as_steps(data["demand"].sum("consumer"))
            axes.plot(stated, label="Stated demand", **BEHIND)
        bought = as_steps(data["bought"].sum("consumer"))
        axes.plot(bought, color="black", linewidth=0.9, label="Bought")
        axes.set(xlabel=output.index.name, ylabel="MW")
    yield finished(canvas, "dispatch", "Output and demand", case)


def hourly_flows(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    if not case.data.sizes["line"]:
        return
    rent = abs(case.data["congestion_rent"]).to_pandas()
    shown = rent.index[rent.index.isin(rent.nlargest(MAX_LINES).index)]
    canvas, columns = period_panels(case.data, 1, 2.7)
    for (axes,), data in columns:
        lines(axes, as_steps(data["flow"].sel(line=shown)), "Flow (MW)")
    what = "Flows" if len(shown) == len(rent) else "Flows on the lines with the most rent"
    yield finished(canvas, "flows", what, case)


EXHIBITS = (price_ranges, hourly_prices, hourly_dispatch, hourly_flows)

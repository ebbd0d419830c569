"""Under unit commitment: starts, hours on and side payments, and a figure of the schedule."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import lines
from esmarkets.studies.base import Cases
from esmarkets.studies.market.report.case import period_panels
from esmarkets.studies.market.report.time_axis import as_steps, averaging, label_time
from esmarkets.studies.market.report.totals import expected

COLUMNS = {
    "starts": "Starts (count)",
    "hours_on": "Hours on (h)",
    "make_whole": "Make-whole payment (EUR)",
    "lost_opportunity_cost": "Lost opportunity cost (EUR)",
}
MAX_NAMED, MAX_LETTERS = 60, 28


def tables(cases: Cases) -> Iterator[Exhibit]:
    units, firms = {}, {}
    for case in cases.where(lambda case: "starts" in case.summary):
        data = case.data
        frame = pd.DataFrame({w: data[k].to_pandas() for k, w in COLUMNS.items() if k in data})
        units[case.name] = frame[frame.any(axis=1) | (data["committed"].to_pandas() > 0)]
        firms[case.name] = frame.groupby(data["owner"].to_series(), sort=False).sum()
    if units:
        what = "Starts, hours on and side payments of each {}. Side payments are not paid."
        yield Table(
            "unit_commitment", what.format("unit"), pd.concat(units, names=["Case", "Unit"])
        )
        yield Table(
            "firm_commitment", what.format("firm"), pd.concat(firms, names=["Case", "Firm"])
        )


def schedule(cases: Cases) -> Iterator[Exhibit]:
    """For the main case, or else the first with commitment."""
    committing = (case for case in (cases.main(), *cases) if "starts" in case.summary)
    if (case := next(committing, None)) is None:
        return
    names = _that_run(case.data)
    if not len(names):
        return
    height = 0.11 * min(len(names), MAX_NAMED) + 0.8
    canvas, columns = period_panels(case.data, 2, 2.1 + height)
    canvas.axes[0].get_gridspec().set_height_ratios([1.3, height])
    for (top, bottom), data in columns:
        price = as_steps(data["price"]).mean(axis=1).rename("Mean of nodes")
        lines(top, price.to_frame(), "Price (EUR/MWh)")
        share = as_steps((data["on"] / case.data["committed"]).sel(unit=names))
        edges = share.index[::2].append(share.index[-1:])
        rows = np.arange(len(names) + 1) - 0.5
        shades = {"cmap": "Blues", "vmin": 0, "vmax": 1, "rasterized": True}
        mesh = bottom.pcolormesh(edges, rows, share.iloc[::2].T, **shades)
        label_time(bottom, data)
        bottom.set(xlabel=share.index.name, ylabel="Units, by hours on")
        bottom.grid(False)
        shown = names if len(names) <= MAX_NAMED else names[:0]
        bottom.set_yticks(range(len(shown)), [name[:MAX_LETTERS] for name in shown], fontsize=6)
    for axes in canvas.axes:
        axes.label_outer()
        axes.margins(x=0)
    canvas.colorbar(mesh, ax=bottom, label="Share of its units on", aspect=12 * height)
    mean = ", as the mean over scenarios" * ("scenario" in case.data.dims) + averaging(case.data)
    caption = f"Prices, and which units are on, in the case {case.title}{mean}."
    yield Figure("schedule", f"{caption} Units that never run are left out.", canvas)


def _that_run(data: xr.Dataset) -> pd.Index:
    """The committed units, from those that are on longest."""
    hours = (expected(data, "on") / data["committed"].to_pandas()).round(6)
    return hours[hours > 0].sort_values(ascending=False, kind="stable").index

"""Figures 3.7, 3.8 and 3.10 to 3.17 of the thesis."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import COLOURS, DASHES, bars, legend, panels
from esmarkets.studies.base import Cases
from esmarkets.studies.demand_subscription.day_types import HOURS
from esmarkets.studies.demand_subscription.days import expected
from esmarkets.studies.demand_subscription.report.measures import (
    SCHEME_NAMES,
    by_household,
    by_scheme,
    is_evaluated,
)
from esmarkets.studies.demand_subscription.report.published import by_home, is_thesis_system

_ACROSS, _MOST_HOUSEHOLDS = 4, 24
_CLOCK = {"xlim": (0, HOURS), "xticks": range(0, HOURS + 1, 8)}
_THESIS_MARK = {"ls": "", "marker": "D", "ms": 3.5, "color": "black", "label": "The thesis"}
_HOUR, _STAGE = "Hour of the day", "Stage, ranked"
_FUSE, _VALUE = "Fuse limit (kW)", "Value of a higher limit (EUR/MWh)"


def _edges(data: xr.Dataset | xr.DataArray) -> np.ndarray:
    return np.linspace(0, HOURS, data.sizes["stage"] + 1)


def _grid(titles: Sequence[str], xlabel: str, ylabel: str) -> tuple[Any, list[Any]]:
    rows, columns = ceil(len(titles) / _ACROSS), min(len(titles), _ACROSS)
    canvas, grid = panels(rows, columns, height=0.7 + 1.9 * rows, sharey=True, squeeze=False)
    for spare in grid.flat[len(titles) :]:
        spare.remove()
    for axes, title in zip(grid.flat, titles, strict=False):
        axes.set(title=textwrap.fill(title, 18), xlabel=xlabel, **_CLOCK)
    for axes in grid[:, 0]:
        axes.set_ylabel(ylabel)
    return canvas, list(grid.flat[: len(titles)])


def _first_households(data: xr.Dataset) -> tuple[xr.Dataset, str]:
    """As many as fit on a page, and a note for the caption if some are left out."""
    count = data.sizes["household"]
    note = f" The first {_MOST_HOUSEHOLDS} of {count} types." if count > _MOST_HOUSEHOLDS else ""
    return data.isel(household=slice(_MOST_HOUSEHOLDS)), note


def renewables(cases: Cases) -> Iterator[Exhibit]:
    data = cases.main().data
    seasons = data.isel(day=np.flatnonzero(~data["season"].to_pandas().duplicated()))
    for number, source in ((7, "wind"), (8, "solar")):
        canvas, grid = _grid(
            seasons["season"].values.tolist(), _HOUR, f"{source.title()} output (MW)"
        )
        for place, axes in enumerate(grid):
            day, edges = seasons.isel(day=place), _edges(data)
            low, high = day[source].transpose("weather", "stage").values
            band = {"color": COLOURS[5], "alpha": 0.45, "label": "From the low to the high outcome"}
            axes.stairs(high, edges, baseline=low, fill=True, **band)
            mean = expected(day, source).values
            axes.stairs(mean, edges, baseline=None, color=COLOURS[0], lw=1.3, label="Mean")
        grid[0].set_ylim(0, 1.05 * float(seasons[source].max()) or 1)
        legend(canvas)
        caption = f"Figure 3.{number}. The system's {source} output in each season."
        yield Figure(source, caption, canvas)


def profiles(cases: Cases) -> Iterator[Exhibit]:
    data, note = _first_households(cases.main().data)
    mean = (data["weight"] * data["load"]).sum("day").transpose("household", "stage")
    loads = dict(zip(data["profile"].values, mean.values, strict=True))
    canvas, axes = panels(height=2.8)
    for (name, load), dash, colour in zip(loads.items(), cycle(DASHES), cycle(COLOURS)):
        axes.stairs(load, _edges(data), baseline=None, ls=dash, lw=1.5, ec=colour, label=f" {name}")
    axes.set(xlabel=_HOUR, ylabel="Mean load (kW)", ylim=(0, None), **_CLOCK)
    axes.set_xticks(range(0, HOURS + 1, 4))
    legend(canvas)
    yield Figure("profiles", f"Figure 3.10. Each profile's load on a mean day.{note}", canvas)


def _household_bars(
    frame: pd.DataFrame,
    label: str,
    texts: pd.DataFrame,
    thesis: pd.DataFrame | None,
    **options: Any,
) -> tuple[Any, Any]:
    """`texts` and `thesis` have a column for each bar of a household, or one for its stack."""
    each = 0.27 if options.get("stacked") else 0.36
    canvas, axes = panels(height=1.0 + each * len(frame))
    bars(axes, frame.rename(columns=SCHEME_NAMES), label, horizontal=True, **options)
    for drawn, column in zip(axes.containers[-texts.shape[1] :], texts, strict=True):
        levels = [bar.get_center()[1] for bar in drawn]
        if thesis is not None:
            axes.plot(thesis[column], levels, **_THESIS_MARK)
        # At the edge, our figure cannot be taken for that of the thesis's mark.
        for text, level in zip(texts[column], levels, strict=True):
            axes.text(
                1.01, level, text, transform=axes.get_yaxis_transform(), va="center", size=7.5
            )
    legend(canvas)
    return canvas, axes


def household_results(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main(is_evaluated)
    data, note = _first_households(case.data)
    homes, money = by_household(data), "EUR a month"

    def thesis(figure: str) -> pd.DataFrame | None:
        return by_home(figure) if is_thesis_system(case) else None

    def worded(figure: str, unit: str = "") -> pd.DataFrame:
        return by_scheme(homes[figure]).map(lambda x: "" if np.isnan(x) else f"{x:,.1f}{unit}")

    key, label = "subscribed_energy", "Subscribed energy (kWh a day)"
    used = worded("utilisation", " %")
    canvas, _ = _household_bars(by_scheme(homes[key]), label, used, thesis(key))
    caption = f"Figure 3.11. Subscribed energy, and the share of it that is used.{note}"
    yield Figure(key, caption, canvas)

    parts = {"service_cost": "Service", "shedding_cost": "Load shedding"}
    for number, (scheme, name) in enumerate(SCHEME_NAMES.items(), start=12):
        frame = pd.DataFrame({text: by_scheme(homes[key])[scheme] for key, text in parts.items()})
        total = worded("total_cost")[[scheme]]
        canvas, axes = _household_bars(frame, money, total, thesis("total_cost"), stacked=True)
        axes.set_xlim(0, max(1.1 * float(homes["total_cost"].max()), axes.get_xlim()[1]))
        caption = f"Figure 3.{number}. Households' costs under {name.lower()}.{note}"
        yield Figure(f"costs_{scheme}", caption, canvas)

    for number, key, text in ((14, "total_cost", "Total"), (15, "service_cost", "Service")):
        label = f"{text} cost ({money})"
        canvas, _ = _household_bars(by_scheme(homes[key]), label, worded(key), thesis(key))
        yield Figure(key, f"Figure 3.{number}. {text} cost under each scheme.{note}", canvas)


def _value_map(axes: Any, value: xr.DataArray, order: np.ndarray, most: float) -> Any:
    """Stages lie in the given order, each named by its number in the day."""
    count = value.sizes["fuse"]
    limits = np.linspace(0, 2 * count * float(value["fuse"][0]), count + 1)
    cells, edges = value.transpose("fuse", "stage").values[:, order], _edges(value)
    axes.grid(False)
    axes.set(xlim=(0, HOURS), xticks=(edges[1:] + edges[:-1]) / 2, xticklabels=order + 1)
    axes.tick_params(axis="x", length=0)
    return axes.pcolormesh(edges, limits, cells, cmap="Blues", vmin=0, vmax=most)


def demand_functions(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    (data, note), most = _first_households(case.data), case.parameters["value_of_lost_load"]

    def finished(canvas: Any, mesh: Any) -> Any:
        canvas.colorbar(mesh, ax=canvas.axes, label=_VALUE, aspect=30)
        return canvas

    canvas, grid = _grid(data["household"].values.tolist(), _STAGE, _FUSE)
    for axes, value in zip(grid, data["household_value"].transpose("household", ...), strict=True):
        mesh = _value_map(axes, value, np.argsort(-value.sum("fuse").values, kind="stable"), most)
    caption = f"Figure 3.16. Each household's demand function, by falling value of the stage.{note}"
    yield Figure("household_demand", caption, finished(canvas, mesh))

    names = {"system_value": "(a) Mean over all homes", "concave_value": "(b) Concave fit"}
    canvas, pair = panels(1, 2, height=3.0, sharey=True)
    for axes, (name, title) in zip(pair, names.items(), strict=True):
        mesh = _value_map(axes, data[name], np.argsort(data["rank"].values), most)
        axes.set(title=title, xlabel=_STAGE)
    pair[0].set_ylabel(_FUSE)
    caption = "Figure 3.17. The system's demand function, and its concave fit."
    yield Figure("system_demand", caption, finished(canvas, mesh))
    frame = data["concave_value"].to_pandas().rename(columns=lambda stage: f"Stage {stage + 1}")
    caption = "Figure 3.17b. The concave demand function (EUR/MWh)."
    yield Table("system_demand", caption, frame.round(6).rename_axis(_FUSE))

"""Figures 3 to 13 and Tables III and IV of the paper, and the indexes of every case."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import COLOURS, bars, legend, lines, panels
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.market_power.report import measures
from esmarkets.studies.market_power.report.measures import (
    CONGESTED,
    LABELS,
    UNCONGESTED,
    flexibility,
    middle,
    over_starts,
    regions,
)
from esmarkets.studies.market_power.report.system import network, participants, two_periods
from esmarkets.studies.market_power.report.variants import (
    flexibility_by_variant,
    location_by_variant,
)

_PROFIT = "Increment (1,000 {currency}/h)"
_STARTS = "the median of the certified starts, and every start"
_MEDIAN = "Each hour has the median of the certified starts."


def _hourly(
    name: str,
    caption: str,
    label: str,
    cases: Mapping[str, Case],
    measure: Callable[[Case], pd.DataFrame],
    unit: float = 1.0,
) -> Iterator[Exhibit]:
    frame = pd.DataFrame({key: measure(case).median() / unit for key, case in cases.items()})
    frame = frame.rename_axis("Hour")
    label = label.format(currency=measures.currency(next(iter(cases.values()))))
    canvas, axes = panels(height=2.8)
    lines(axes, frame, label, markers=True, markerfacecolor="none", markeredgewidth=0.7, lw=0.9)
    for number, line in enumerate(reversed(axes.lines)):  # where values meet, the marks nest
        line.set_markersize(2.5 + 0.9 * number)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    legend(canvas, 6)
    yield Figure(name, f"{caption} {_MEDIAN}", canvas)
    yield Table(name, f"{caption} {label}. {_MEDIAN}", frame)


def hourly_by_flexibility(cases: Cases) -> Iterator[Exhibit]:
    named = {f"α = {100 * alpha:g} %": case for alpha, case in flexibility(cases).items()}
    caption = "Figure 3. Hourly system demand in the oligopolistic market."
    yield from _hourly("demand", caption, "Demand (GW)", named, measures.hourly_demand, 1e3)
    caption, label = (
        "Figure 4. Hourly price increment from market power.",
        "Increment ({currency}/MWh)",
    )
    yield from _hourly("price_increment", caption, label, named, measures.price_increment)
    caption = "Figure 6. Hourly increment of all producers' profit from market power."
    yield from _hourly("profit_increment", caption, _PROFIT, named, measures.profit_increment, 1e3)


def _starts(axes: Any, x: float, case: Case, index: str, region: str | None = None) -> None:
    """A mark for the end of each start: filled if it is within the tolerance."""
    if "max_gain" not in case.data:
        return
    values = over_starts(case, index, region).values
    within = measures.certified(case)
    kinds = ((within, "#333333", "Start, certified"), (~within, "white", "Start, approximate"))
    for chosen, face, label in kinds:
        if chosen.any():
            style = {"ms": 3, "mec": "#333333", "mew": 0.6, "mfc": face, "label": label}
            axes.plot(np.full(chosen.sum(), x), values[chosen], "o", **style)


def indexes_by_flexibility(cases: Cases) -> Iterator[Exhibit]:
    found = flexibility(cases)
    percents = [100 * alpha for alpha in found]
    for number, pair in ((5, ("aveli", "gpdi")), (7, ("dudi", "mii"))):
        canvas, both = panels(1, 2, height=2.7)
        for axes, index in zip(both, pair, strict=True):
            values = [middle(case, index) for case in found.values()]
            axes.plot(percents, values, "s-", color=COLOURS[0], ms=6, label="Median")
            for x, case in zip(percents, found.values(), strict=True):
                _starts(axes, x, case, index)
            axes.set(xlabel="Flexibility α (%)", ylabel=f"{LABELS[index]} (%)", xticks=percents)
        legend(canvas)
        names = " and ".join(LABELS[index] for index in pair)
        caption = f"Figure {number}. {names} against flexibility: {_STARTS}."
        yield Figure("_".join(pair), caption, canvas)


def indexes_by_location(cases: Cases) -> Iterator[Exhibit]:
    found = cases.among(UNCONGESTED + CONGESTED)
    shared = [r for r in regions(found[0]) if all(r in regions(case) for case in found)]
    names = pd.Index([case.name.replace("-DS-", "-DS\n") for case in found])
    figures: list[tuple[int, str, list[Any], str]] = [
        (8, "gpdi", shared, "of each region's producers"),
        (9, "dudi", shared, "of each region's demands"),
        (10, "mii", [None], "of the whole market"),
    ]
    for number, index, parts, whose in figures:
        columns = {p or "Median": [middle(case, index, p) for case in found] for p in parts}
        canvas, axes = panels(height=2.8)
        bars(axes, pd.DataFrame(columns, names), f"{LABELS[index]} (%)")
        axes.set_xticklabels(names)
        for part, drawn in zip(parts, axes.containers, strict=True):
            for case, bar in zip(found, drawn, strict=True):
                _starts(axes, bar.get_center()[0], case, index, part)
        legend(canvas)
        caption = f"Figure {number}. {LABELS[index]} {whose}: {_STARTS}."
        yield Figure(f"{index}_by_case", caption, canvas)


def hourly_with_congestion(cases: Cases) -> Iterator[Exhibit]:
    named = {case.name: case for case in cases.among(CONGESTED)}
    names = regions(next(iter(named.values())))
    if len(names) < 2:
        raise NotRun
    caption = f"Figure 11. Oligopolistic price in {names[-1]} less that in {names[0]}."
    label = "Price differential ({currency}/MWh)"
    yield from _hourly("price_differential", caption, label, named, measures.price_differential)
    for number, side, region in ((12, "first", names[0]), (13, "last", names[-1])):
        caption = f"Figure {number}. Hourly profit increment of the producers in {region}."
        measure = partial(measures.profit_increment, region=region)
        yield from _hourly(f"profit_increment_{side}_region", caption, _PROFIT, named, measure, 1e3)


def all_indexes(cases: Cases) -> Iterator[Exhibit]:
    rows = {}
    for case in cases.where(lambda case: "max_gain" in case.summary and "_by_" not in case.group):
        for region in (None, *(regions(case) if len(regions(case)) > 1 else ())):
            for index, label in LABELS.items():
                spread = np.percentile(measures.equilibria(case, index, region), [50, 0, 100])
                rows[case.name, region or "whole market", label] = spread
    columns = ["Median (%)", "Least (%)", "Most (%)"]
    places = pd.MultiIndex.from_tuples(rows, names=["Case", "Region", "Index"])
    caption = (
        "Indexes (32) to (35) over the certified starts, or at the nearest start if there is none. "
        "A region's MII leaves out congestion rent."
    )
    yield Table("indexes", caption, pd.DataFrame(list(rows.values()), places, columns))


def _effort(case: Case, paper: tuple[int, int] | None) -> dict[str, Any]:
    data = case.data
    if "sweeps" not in data:
        raise NotRun
    comparable = measures.on_the_papers_system(case)
    seconds, iterations = paper if paper and comparable else (np.nan, np.nan)
    return {
        "Starts": data.sizes["start"],
        "Certified starts": int(measures.certified(case).sum()),
        "Least gain (%)": 100 * float(data["max_gain"].min()),
        "Mean sweeps": float(data["sweeps"].mean()),
        "Paper's iterations": iterations,
        "All starts (s)": case.seconds,
        "Per sweep (s)": case.seconds / float(data["sweeps"].sum()),
        "Paper's total (s)": seconds,
        "Paper's per iteration (s)": seconds / iterations,
    }


def effort_by_flexibility(cases: Cases) -> Iterator[Exhibit]:
    found = flexibility(cases).items()
    rows = {f"{100 * a:g}": _effort(case, measures.PAPER_BY_ALPHA.get(a)) for a, case in found}
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Flexibility (%)")
    caption = "Table III. Effort without congestion, beside the paper's on its own data."
    yield Table("effort_by_flexibility", caption, frame)


def effort_by_location(cases: Cases) -> Iterator[Exhibit]:
    found = cases.among(measures.PAPER_BY_CASE)
    rows = {case.name: _effort(case, measures.PAPER_BY_CASE[case.name]) for case in found}
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Case")
    caption = "Table IV. Effort in the eight cases, beside the paper's on its own data."
    yield Table("effort_by_case", caption, frame)


def nodal_prices(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    price, unit = case.data["price"].mean("hour").to_pandas().T, f"{measures.currency(case)}/MWh"
    frame = price.rename(columns=lambda market: f"{market.title()} ({unit})").rename_axis("Node")
    caption = "Mean price at each node in the base case, at the start with the middle AveLI."
    yield Table("nodal_prices", caption, frame)


EXHIBITS = (
    two_periods,
    network,
    participants,
    hourly_by_flexibility,
    indexes_by_flexibility,
    flexibility_by_variant,
    effort_by_flexibility,
    indexes_by_location,
    hourly_with_congestion,
    location_by_variant,
    effort_by_location,
    all_indexes,
    nodal_prices,
)

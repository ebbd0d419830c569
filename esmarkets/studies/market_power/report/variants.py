"""The cases that repeat an experiment on other days, or with other values of invented inputs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import COLOURS, MARKERS, legend, panels
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.market_power.report.measures import (
    CONGESTED,
    LABELS,
    UNCONGESTED,
    by_alpha,
    equilibria,
    middle,
)

Variants = dict[str, list[Case]]
AS_GIVEN = "inputs as given"
_WORDS = {"load_scale": "load ×", "bid_scale": "bids ×", "max_markup": "k up to"}
_WORDS |= {"network.capacities.6-7": "line 6-7 at"}


def variant(case: Case) -> str:
    changed = {key: value for key, value in case.labels.items() if key not in ("alpha", "case")}
    return ", ".join(f"{_WORDS.get(k, f'{k} =')} {v}" for k, v in changed.items()) or AS_GIVEN


def swept(cases: Cases, group: str) -> Variants:
    """The sweep over α of this group, and of those named `GROUP_by_...`, in order of α."""
    found: Variants = defaultdict(list)
    for case in cases.where(lambda case: case.group.partition("_by_")[0] == group):
        found[variant(case)].append(case)
    ordered = {name: list(by_alpha(sweep).values()) for name, sweep in found.items()}
    return _some({name: sweep for name, sweep in ordered.items() if len(sweep) > 1})


def located(cases: Cases, names: Sequence[str], whole: bool = True) -> Variants:
    """These cases of section V-C, for each variant that has them all, or any if not `whole`."""
    found: dict[str, dict[str, Case]] = defaultdict(dict)
    for case in cases.where(lambda case: _role(case) in names):
        found[variant(case)][_role(case)] = case
    kept = {name: own for name, own in found.items() if len(own) == len(names) or not whole}
    return _some({name: [own[n] for n in names if n in own] for name, own in kept.items()})


def _role(case: Case) -> str:
    return str(case.labels.get("case", case.name))


def _some(variants: Variants) -> Variants:
    if not variants:
        raise NotRun
    return variants


def flexibility_by_variant(cases: Cases) -> Iterator[Exhibit]:
    ends = {name: (sweep[0], sweep[-1]) for name, sweep in swept(cases, "flexibility").items()}
    if len(ends) < 2:
        raise NotRun
    canvas, all_axes = panels(1, len(LABELS), height=1 + 0.24 * len(ends), sharey=True)
    columns, rows = {}, np.arange(len(ends))
    for axes, (index, label) in zip(all_axes, LABELS.items(), strict=True):
        for end, words in enumerate(("least", "most")):
            found = [equilibria(pair[end], index) for pair in ends.values()]
            low, median, high = np.transpose([np.percentile(v, [0, 50, 100]) for v in found])
            style = {"fmt": MARKERS[end], "color": COLOURS[end], "ms": 3.5, "lw": 1}
            spread, name = [median - low, high - median], f"With the {words} flexibility"
            axes.errorbar(median, rows + 0.3 * (end - 0.5), xerr=spread, label=name, **style)
            columns[f"{label}, {words} α (%)"] = median
        axes.set(xlabel=f"{label} (%)", yticks=rows, ylim=(len(rows) - 0.5, -0.5))
        axes.set_yticklabels(ends)
    legend(canvas)
    caption = "The indexes over the plausible ranges: the median of the certified starts"
    yield Figure("flexibility_by_variant", f"{caption}, and their range.", canvas)
    frame = pd.DataFrame(columns, pd.Index(list(ends), name="Variant"))
    yield Table("flexibility_by_variant", f"{caption}.", frame)


def location_by_variant(cases: Cases) -> Iterator[Exhibit]:
    found = located(cases, UNCONGESTED + CONGESTED, whole=False)
    if len(found) < 2:
        raise NotRun
    rows = {
        (label, name): {_role(case): middle(case, index) for case in own}
        for index, label in LABELS.items()
        for name, own in found.items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Index (%)", "Variant"])
    caption = "The eight cases over the plausible ranges: the median of the certified starts."
    yield Table("location_by_variant", caption, frame)

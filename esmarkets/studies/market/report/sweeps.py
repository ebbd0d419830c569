"""A figure for each sweep, which stays legible with hundreds of cases."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure
from esmarkets.reporting.plots import bars, legend, lines, panels
from esmarkets.reporting.words import differs, short_keys
from esmarkets.studies.base import Case, Cases
from esmarkets.studies.market.report.totals import money

_PRICE = "Mean price (EUR/MWh)"
_MOST_LINES, _MOST_MARKERS, _MOST_BARS = 6, 15, 20


def has_market_power(cases: Iterable[Case]) -> bool:
    """Whether any outcome differs from that of price takers."""
    pairs = ((case.summary["mean_price"], case.summary["competitive_price"]) for case in cases)
    return any(differs(*prices) for prices in pairs)


def sweeps(cases: Cases) -> Iterator[Exhibit]:
    """Lines along the numeric axis with the most values. Without one, a bar for each case."""
    groups = dict.fromkeys(case.group for case in cases if case.labels)
    for number, group in enumerate(groups, 1):
        if len(swept := cases.sweep(group)) < 2:
            continue
        key, words = ("welfare_loss", "Welfare loss")
        key, words = (key, words) if has_market_power(swept) else ("system_cost", "System cost")
        eur, unit = money(pd.DataFrame([case.summary[key] for case in swept]))
        frame = pd.DataFrame({_PRICE: [case.summary["mean_price"] for case in swept]})
        frame[f"{words} ({unit})"] = eur[0]
        labels = pd.DataFrame([case.labels for case in swept])
        counts = labels.select_dtypes("number").nunique()
        caption = f"Mean price and {words.lower()} along the sweep {group}."
        if counts.empty or counts.max() < 2:
            canvas = _as_bars(frame.set_axis([case.place for case in swept]))
            half = _MOST_BARS // 2
            caption += f" The {half} lowest and highest prices are shown." * (
                len(swept) > _MOST_BARS
            )
        else:
            canvas = _as_lines(frame, labels, counts.idxmax())
        name = f"sweep_{group if group.isidentifier() and group.isascii() else number}"
        is_the_question = len(groups) == 1 and len(swept) >= len(list(cases)) - 1
        yield Figure(name, caption, canvas, opens=is_the_question)


def _as_bars(frame: pd.DataFrame) -> Any:
    if len(frame) > _MOST_BARS:
        ranked = frame.sort_values(_PRICE, kind="stable")
        frame = pd.concat([ranked.head(_MOST_BARS // 2), ranked.tail(_MOST_BARS // 2)])
    each = max(0.26, 0.15 * (1 + max(map(len, frame.index)) // 30))
    canvas, both = panels(1, 2, height=0.8 + each * len(frame), sharey=True)
    for axes, heading in zip(both, frame, strict=True):
        bars(axes, frame[[heading]], heading, horizontal=True, values="{:,.1f}")
        axes.margins(x=0.25)
    return canvas


def _as_lines(frame: pd.DataFrame, labels: pd.DataFrame, axis: str) -> Any:
    """A line for each place on the other axes. Many lines run from dark to light."""
    from matplotlib import colormaps  # not at the top: workers draw nothing

    others = (
        labels.drop(columns=axis)
        .map(lambda v: f"{v:.12g}" if isinstance(v, float) else v)
        .to_dict("split")
    )
    short = short_keys(others["columns"])
    rest = [", ".join(map("{} = {}".format, short, row)) for row in others["data"]] if short else ""
    index = pd.MultiIndex.from_frame(labels[[axis]].assign(_rest=rest))
    frame = frame.set_axis(index).loc[~index.duplicated()]
    canvas, both = panels(1, 2, height=3.0)
    for axes, heading in zip(both, frame, strict=True):
        curves = frame[heading].unstack(sort=False).sort_index()
        if (count := curves.shape[1]) <= _MOST_LINES:
            lines(axes, curves, heading, markers=len(curves) <= _MOST_MARKERS)
            continue
        named = np.linspace(0, count - 1, 4).round()
        for place, (name, curve) in enumerate(curves.items()):
            colour = colormaps["viridis"](0.9 * place / (count - 1))
            axes.plot(curve, color=colour, linewidth=0.9, label=name if place in named else None)
        axes.set(xlabel=axis, ylabel=heading)
    if short:
        legend(canvas, 2)
    return canvas

"""The exhibits of a Monte Carlo sample: how its figures are spread, and which inputs move them."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import COLOURS, bars, legend, panels
from esmarkets.reporting.words import ROUNDING

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_PANELS, _ACROSS, _MOST_INPUTS = 6, 3, 12


@dataclass(frozen=True)
class Draws:
    """A row for each draw that has a result."""

    name: str
    inputs: pd.DataFrame  # by dotted key
    figures: pd.DataFrame  # by key of the summary
    size: int  # with the draws that have no result

    @property
    def varying(self) -> pd.DataFrame:
        figures = self.figures
        return figures.loc[:, figures.max() - figures.min() > ROUNDING * figures.abs().max()]


def sample_exhibits(
    draws: Draws, stem: str, headings: Mapping[str, str], highlights: Sequence[str]
) -> Iterator[Exhibit]:
    """Tables for all figures, and pictures of the highlights that vary, or else of the first.

    Args:
        draws: The sample.
        stem: With which the names of its files begin.
        headings: For each key of the summary, with its unit.
        highlights: The keys that matter most.
    """
    lacking = draws.size - len(draws.figures)
    over = f"over the {len(draws.figures):,} draws of {draws.name}"
    over += f" that have a result; {lacking:,} have none" if lacking else ""
    spread = distribution(draws.figures).rename(index=headings)
    yield Table(stem, f"The distribution of each figure {over}.", spread)
    varying = draws.varying
    if varying.empty:
        return
    effects = influence(draws.inputs, varying)
    caption = (
        f"Each input's influence {over}. A rank correlation of 1 or -1 means that the figure only "
        "rises or only falls with the input. The share of variance is what it explains alone."
    )
    yield Table(f"{stem}_influence", caption, effects.rename(index=headings, level="Figure"))
    shown = ([key for key in highlights if key in varying] or list(varying))[:_MOST_PANELS]
    caption = f"How the main figures are spread {over}."
    yield Figure(stem, caption, _histograms(varying[shown].rename(columns=headings)), opens=True)
    shares = effects["Share of variance (%)"].unstack("Figure", sort=False)[shown]
    caption = f"The share of each figure's variance that an input explains alone, {over}."
    yield Figure(f"{stem}_influence", caption, _shares(shares.rename(columns=headings)), opens=True)


def distribution(figures: pd.DataFrame) -> pd.DataFrame:
    columns = {"Draws": figures.count(), "Mean": figures.mean()}
    columns |= {"Standard deviation": figures.std(), "Lowest": figures.min()}
    columns |= {f"{100 * share:g} %": figures.quantile(share) for share in QUANTILES}
    return pd.DataFrame(columns | {"Highest": figures.max()}).rename_axis("Figure")


def influence(inputs: pd.DataFrame, figures: pd.DataFrame) -> pd.DataFrame:
    """For each figure and input: Spearman's correlation, and the first-order share of variance."""
    rows = {}
    for name, figure in figures.items():
        for key, drawn in inputs[figure.notna()].items():
            is_ordered = drawn.dtype.kind in "fi" and drawn.nunique() > 1
            correlation = drawn.rank().corr(figure.dropna().rank()) if is_ordered else np.nan
            rows[name, key] = correlation, 100 * _explained(drawn, figure.dropna())
    frame = pd.DataFrame(rows, ["Rank correlation", "Share of variance (%)"]).T
    return frame.rename_axis(["Figure", "Input"])


def _explained(drawn: pd.Series, figure: pd.Series) -> float:
    """The variance that is gone within groups of draws with a like value of the input."""
    count = round(math.sqrt(len(drawn)))
    if drawn.dtype.kind in "fi" and drawn.nunique() > count:
        drawn = (drawn.rank(method="min") - 1) * count // len(drawn)
    groups = figure.groupby(drawn.astype(str))
    if groups.ngroups == len(figure):
        return np.nan
    within = ((figure - groups.transform("mean")) ** 2).sum() / (len(figure) - groups.ngroups)
    return float(max(1 - within / figure.var(), 0.0))


def _grid(count: int, height: float, **shared: bool) -> tuple[Any, np.ndarray]:
    across = min(count, _ACROSS) if count != 4 else 2
    down = math.ceil(count / across)
    canvas, axes = panels(down, across, height=0.3 + down * height, squeeze=False, **shared)
    for spare in axes.ravel()[count:]:
        spare.remove()
    return canvas, axes.ravel()[:count]


def _histograms(figures: pd.DataFrame) -> Any:
    canvas, every = _grid(figures.shape[1], 2.0)
    for axes, (heading, figure) in zip(every, figures.items(), strict=True):
        factor, word = (1e6, ", millions") if figure.abs().max() >= 1e6 else (1.0, "")
        values = figure.dropna() / factor
        low, middle, high = values.quantile([0.05, 0.5, 0.95])
        axes.axvspan(low, high, color="#e8e8e8", zorder=0, label="5 % to 95 %")
        axes.hist(values, round(math.sqrt(len(values))) + 2, color=COLOURS[0], rwidth=0.92)
        axes.axvline(middle, color="black", label="Median")
        axes.set(xlabel=textwrap.fill(f"{heading}{word}", 32), ylabel="Draws")
        axes.locator_params(axis="x", nbins=4)
        axes.xaxis.set_major_formatter("{x:,.12g}")
        axes.locator_params(axis="y", integer=True)
    legend(canvas)
    return canvas


def _shares(shares: pd.DataFrame) -> Any:
    shares = shares.loc[shares.max(axis=1).fillna(0).nlargest(_MOST_INPUTS).index]
    canvas, every = _grid(shares.shape[1], 0.85 + 0.26 * len(shares), sharey=True)
    for axes, heading in zip(every, shares, strict=True):
        bars(axes, shares[[heading]], "% of variance", horizontal=True, values="{:.0f}")
        axes.set(title=textwrap.fill(heading, 24), xlim=(0, 115), xticks=[0, 50, 100])
    return canvas

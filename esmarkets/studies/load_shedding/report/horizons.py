"""Figures 9 and 10: how far players should look ahead."""

from collections.abc import Iterator

import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import legend, lines, panels
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.load_shedding.report import lookup
from esmarkets.studies.load_shedding.report.lookup import (
    COST,
    VARIANTS,
    by_horizon,
    expected,
    is_papers_system,
    millions,
)


def foresight(cases: Cases) -> Iterator[Exhibit]:
    sweep = by_horizon(cases, "original")
    cost = pd.Series({h: millions(case) for h, case in sweep.items()}, name=COST)
    cost = cost.rename_axis("Horizon (h)")
    fuel = pd.DataFrame({f"{h} h": expected(c, "fuel").sum(axis=1) for h, c in sweep.items()})
    canvas, (left, right) = panels(1, 2, height=3.0, width_ratios=[2, 3])
    left.plot(cost.index.astype(str), cost, "o-", color="#333333")
    published = f" (paper: least at {lookup.BEST_HORIZONS['original']} h)"
    published *= all(map(is_papers_system, sweep.values()))
    left.set(title=f"(a) Cost{published}", xlabel=cost.index.name, ylabel=COST)
    lines(right, fuel.rename_axis("Hour"), "Expected fuel left (MWh)")
    for number, line in enumerate(right.lines):  # where they meet, each shows behind the next
        line.set(linestyle="-", linewidth=max(4.2 - 1.4 * number, 1.2))
    right.set_title("(b) Backup fuel, by horizon")
    right.legend()
    yield Figure("foresight", "Figure 9. The effect of looking further ahead.", canvas)
    yield Table("foresight", "Figure 9a. Cost by horizon.", cost.to_frame())
    yield Table(
        "fuel", "Figure 9b. Expected fuel left (MWh), by horizon.", fuel.rename_axis("Hour")
    )


def foresight_variants(cases: Cases) -> Iterator[Exhibit]:
    sweep = cases.where(lambda case: set(case.labels) == {"variant", "horizon"})
    relative = _relative_costs(sweep)
    table = relative.rename(columns=VARIANTS)
    papers = lookup.BEST_HORIZONS if all(map(is_papers_system, sweep)) else {}
    canvas, every = panels(1, relative.shape[1], height=2.7, sharey=True, squeeze=False)
    for axes, (variant, costs) in zip(every.flat, relative.items(), strict=True):
        title = VARIANTS.get(variant, variant)
        axes.plot(costs.index.astype(str), costs, "o-")
        axes.set(title=title.replace(", ", ",\n"), xlabel=relative.index.name)
        if (best := papers.get(variant)) in costs.index:
            ring = {"markersize": 11, "fillstyle": "none", "color": "#333333"}
            axes.plot([str(best)], [costs[best]], "o", label="The paper's best horizon", **ring)
            table = table.rename(columns={title: f"{title} (paper's best: {best} h)"})
        axes.margins(0.12)
    every[0, 0].set_ylabel("Cost relative to a 24-hour horizon")
    legend(canvas)
    yield Figure("foresight_variants", "Figure 10. Cost by horizon, in four variants.", canvas)
    caption = "Figure 10. Expected consumer cost relative to a 24-hour horizon."
    yield Table("foresight_variants", caption, table)

    low_peak = _relative_costs(cases.sweep("foresight_low_peak")).rename(columns=VARIANTS)
    yield Table("foresight_low_peak", f"{caption[:-1]}, with a low morning peak.", low_peak)


def _relative_costs(sweep: list[Case]) -> pd.DataFrame:
    costs = pd.Series({(c.labels["horizon"], c.labels["variant"]): millions(c) for c in sweep})
    costs = costs.unstack(sort=False).rename_axis("Horizon (h)")
    if 24 not in costs.index:
        raise NotRun
    return costs / costs.loc[24]

"""Figures 3 to 8: the inputs, the policies and market power."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import bars, legend, lines, panels
from esmarkets.studies.base import Case, Cases
from esmarkets.studies.load_shedding.report import lookup
from esmarkets.studies.load_shedding.report.lookup import (
    COST,
    MARKET_POWER,
    POLICIES,
    SHED,
    Reading,
    expected,
    is_papers_system,
    millions,
)

_MOST_DRAWN = 8  # players in one figure


def cost_and_shedding(
    cases: list[Case], labels: dict[str, str], index: str
) -> tuple[pd.Series, pd.DataFrame]:
    """Each case's cost, and its shedding by consumer."""
    names = pd.Index([labels.get(case.name, case.name) for case in cases], name=index)
    shed = pd.DataFrame([expected(case, "shed").sum() for case in cases], names)
    return pd.Series([millions(case) for case in cases], names, name=COST), shed


def totals(cost: pd.Series, shed: pd.DataFrame, cases: list[Case]) -> pd.DataFrame:
    apu = pd.Series([case.summary["apu_mwh"] for case in cases], cost.index, name="APU (MWh)")
    return pd.concat([cost, shed.add_prefix("Shed, ").add_suffix(" (MWh)"), apu], axis=1)


def without_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    """Equal columns as one with all their names, so that no line hides another."""
    names: dict[int, list[str]] = {}
    values = frame.to_numpy().T
    for position, name in enumerate(frame):
        twins = (kept for kept in names if np.allclose(values[kept], values[position]))
        names.setdefault(next(twins, position), []).append(name)
    labels = [" = ".join(equal) for equal in names.values()]
    return frame.iloc[:, list(names)].set_axis(labels, axis=1)


def inputs(cases: Cases) -> Iterator[Exhibit]:
    data = cases.main().data
    chances = data["outage_probability"].to_pandas().rename_axis("Length of the outage (h)")[1:]
    demand = data["demand"].to_pandas().rename_axis("Hour")
    demand.insert(demand.shape[1], "all consumers", demand.sum(axis=1), allow_duplicates=True)
    canvas, (left, right) = panels(1, 2, height=2.7)
    left.stairs(chances, np.arange(len(chances) + 1) + 0.5, fill=True, color="#777777")
    left.set(title="(a) Outage", xlabel=chances.index.name, ylabel="Probability")
    few = demand.shape[1] <= _MOST_DRAWN
    lines(right, without_repeats(demand) if few else demand.iloc[:, -1:], "MW")
    right.set(title="(b) Reference demand", ylim=(0, None))
    legend(canvas)
    yield Figure("inputs", "Figure 3. Outage probabilities and reference demand.", canvas)
    caption = "Table B.7. Probability of each length of outage, normalised."
    yield Table("outage_probabilities", caption, chances.to_frame("Probability"))
    yield Table("reference_demand", "Table B.8. Reference demand (MW).", demand)


def _policy_cases(cases: Cases) -> list[Case]:
    """Users' own cases join the paper's policies, unless they have an exhibit of their own."""
    others = ("no_market_power", "printed_price_slope", "information", "milp")
    return cases.where(lambda case: not case.labels and case.name not in others)


def policy_totals(cases: Cases) -> Iterator[Exhibit]:
    shown = _policy_cases(cases)
    cost, shed = cost_and_shedding(shown, POLICIES, "Policy")
    caption = "Figures 4 and 5. Expected cost, shedding and backup generation of each policy."
    table, worst = totals(cost, shed, shown), POLICIES["no_active_shedding_no_apu"]
    compared = {worst, POLICIES["base"]} <= set(cost.index) and all(map(is_papers_system, shown))
    if compared:
        table["Cost over base"] = cost / cost[POLICIES["base"]]
        table.loc[worst, "Paper (about)"] = lookup.WORST_POLICY_FACTOR
    yield Table("policies", caption, table)
    if len(shown) == 1:
        return
    height = 0.8 + 0.33 * len(shown)
    canvas, axes = panels(height=height)
    bars(axes, cost.to_frame(), COST, horizontal=True, values="{:,.1f}")
    if compared:
        factor, row = lookup.WORST_POLICY_FACTOR, cost.index.get_loc(worst)
        papers = factor * cost[POLICIES["base"]]
        axes.vlines(papers, row - 0.48, row + 0.48, color="white", linewidth=3.2)
        axes.vlines(papers, row - 0.48, row + 0.48, color="#333333", linewidth=1.4)
        axes.annotate(
            f"The paper: about {factor}\ntimes the base cost",
            (papers, row - 0.48),
            (papers, row - 1.6),
            ha="right",
            arrowprops={"arrowstyle": "-", "color": "#333333", "relpos": (1, 0), "shrinkB": 0},
        )
    yield Figure("policy_costs", "Figure 4. Total expected consumer cost of each policy.", canvas)

    canvas, axes = panels(height=height + 0.3)
    if shed.shape[1] > _MOST_DRAWN:
        shed = shed.sum(axis=1).to_frame("all consumers")
    bars(axes, shed, SHED, stacked=True, horizontal=True, values="{:,.0f}")
    legend(canvas)
    yield Figure("policy_shedding", "Figure 5. Total expected load shed under each policy.", canvas)


def policy_prices(cases: Cases) -> Iterator[Exhibit]:
    prices = {POLICIES.get(c.name, c.name): expected(c, "price") for c in _policy_cases(cases)}
    frame = pd.DataFrame(prices).rename_axis("Hour")
    # Policies share their prices for hours on end, so each gets a panel, with the first behind it.
    drawn = without_repeats(frame)
    columns = min(drawn.shape[1], 2)
    rows = math.ceil(drawn.shape[1] / columns)
    grid = {"sharex": True, "sharey": True, "squeeze": False}
    canvas, every = panels(rows, columns, height=1.6 + 1.0 * rows, **grid)
    for axes, (name, price) in zip(every.flat, drawn.items(), strict=False):
        if columns > 1:
            axes.fill_between(
                drawn.index, drawn.iloc[:, 0], color="#d5d5d5", label=frame.columns[0]
            )
        axes.plot(price)
        axes.set_title(name)
    for axes in every.flat[drawn.shape[1] :]:
        axes.set_visible(False)
    for axes in every.flat[drawn.shape[1] - columns : drawn.shape[1]]:
        axes.set_xlabel("Hour")
        axes.tick_params(labelbottom=True)
    canvas.supylabel("Expected price (EUR/MWh)", fontsize="medium")
    legend(canvas)
    yield Figure("policy_prices", "Figure 6. Expected price under each policy.", canvas)
    yield Table("prices", "Figure 6. Expected price (EUR/MWh).", frame)


def market_power(cases: Cases) -> Iterator[Exhibit]:
    shown = cases.among(MARKET_POWER, at_least=2)
    cost, shed = cost_and_shedding(shown, MARKET_POWER, "Case")
    canvas, (left, right) = panels(1, 2, height=2.8)
    bars(left, cost.rename_axis(None).to_frame(), COST, values="{:,.1f}")
    bars(right, shed.sum(axis=1).rename_axis(None).to_frame(), SHED, values="{:,.0f}")
    table, compared = totals(cost, shed, shown), all(map(is_papers_system, shown))
    left.set_title("(a) Cost")
    right.set_title("(b) Shedding")
    if compared:
        table["Shed, all (MWh)"] = shed.sum(axis=1)
        table.loc["Ratio"] = table.iloc[0] / table.iloc[1].where(table.iloc[1] > 0)
        factor = lookup.MARKET_POWER_FACTOR
        for axes, column in ((left, COST), (right, "Shed, all (MWh)")):
            table.loc["Ratio in the paper (about)", column] = factor
            ratio = f"{table.loc['Ratio', column]:.1f} times (paper: about {factor})"
            axes.set_title(f"{axes.get_title('left')}: {ratio}")
    yield Figure("market_power", "Figure 7. Results with and without market power.", canvas)
    caption = "Figure 7. Results with and without market power."
    yield Table("market_power", caption, table)

    profits = pd.DataFrame({MARKET_POWER[c.name]: expected(c, "profit") / 1e6 for c in shown})
    profits, gains = profits.rename_axis("Generator"), Reading(cases, None).profit_gains()
    drawn, table = profits, profits.assign(**{"Gain (%)": 100 * gains})
    if len(profits) > _MOST_DRAWN:
        drawn = profits.nlargest(_MOST_DRAWN, profits.columns[0]).rename_axis("The largest earners")
    if compared:
        table.loc["oil", "Gain in the paper (%)"] = 100 * lookup.PRICE_MAKER_GAIN
        names = {name: f"{name} {gain:+.0%}" for name, gain in gains.items()}
        names["oil"] += f" (paper:\N{NO-BREAK SPACE}{lookup.PRICE_MAKER_GAIN:+.0%})"
        drawn = drawn.rename(index=names).rename_axis("Generator, and its gain")
    canvas, axes = panels(height=2.9)
    bars(axes, drawn, "Expected profit (million EUR)", values="{:,.1f}")
    legend(canvas)
    yield Figure("profits", "Figure 8. Generators' profits with and without market power.", canvas)
    yield Table("profits", "Figure 8. Expected profits (million EUR).", table)

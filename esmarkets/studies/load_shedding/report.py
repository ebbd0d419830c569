"""Figures 3 to 10 of the paper, each with its table."""

from collections.abc import Iterator

import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import bars, legend, lines, panels
from esmarkets.studies.base import Case, Cases, NotRun

POLICIES = {
    "base": "Base (smart shedding)",
    "apu_to_market": "APU to market",
    "no_passive_shedding": "Priority: no passive shedding",
    "no_passive_shedding_no_apu": "Priority: no passive shedding, no APU",
    "no_active_shedding_no_apu": "Priority: no active shedding, no APU",
    "rotational": "Rotational",
    "rotational_no_apu": "Rotational, no APU",
}
MARKET_POWER = {"base": "With market power", "no_market_power": "Without"}
VARIANTS = {
    "original": "Original",
    "short_outage": "6-hour outage",
    "two_peaks": "Two peaks",
    "both": "Two peaks, 6-hour outage",
}
KNOWLEDGE = {
    "stochastic": "Stochastic solution",
    "return_known": "Each path's own return known (paper's EVPI)",
    "mean_assumed": "Mean outage assumed, and occurs (paper's VSS)",
    "wait_and_see": "Wait and see over the roll's scenarios (textbook EVPI)",
    "mean_plan_followed": "First hour planned on the mean outage (textbook VSS)",
}
COST, SHED = "Expected consumer cost (million EUR)", "Expected load shed (MWh)"


def expected(case: Case, name: str) -> pd.Series | pd.DataFrame:
    return (case.data[name] * case.data["probability"]).sum("path").to_pandas()


def millions(case: Case) -> float:
    return case.summary["consumer_cost"] / 1e6


def _rows(cases: list[Case], labels: dict[str, str], index: str) -> tuple[pd.Series, pd.DataFrame]:
    """Each case's cost, and its shedding by consumer."""
    names = pd.Index([labels.get(case.name, case.name) for case in cases], name=index)
    shed = pd.DataFrame([expected(case, "shed").sum() for case in cases], names)
    return pd.Series([millions(case) for case in cases], names, name=COST), shed


def _totals(cost: pd.Series, shed: pd.DataFrame, cases: list[Case]) -> pd.DataFrame:
    apu = pd.Series([case.summary["apu_mwh"] for case in cases], cost.index, name="APU (MWh)")
    return pd.concat([cost, shed.add_prefix("Shed, ").add_suffix(" (MWh)"), apu], axis=1)


def inputs(cases: Cases) -> Iterator[Exhibit]:
    data = cases.main().data
    chances = data["outage_probability"].to_pandas().rename_axis("Length of the outage (h)")[1:]
    demand = data["demand"].to_pandas().rename_axis("Hour")
    demand.insert(demand.shape[1], "all consumers", demand.sum(axis=1), allow_duplicates=True)
    canvas, (left, right) = panels(1, 2, height=2.7)
    left.bar(chances.index, chances, color="#777777")
    left.set(title="(a) Outage", xlabel=chances.index.name, ylabel="Probability")
    lines(right, demand, "MW")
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
    cost, shed = _rows(shown, POLICIES, "Policy")
    caption = "Figures 4 and 5. Expected cost, shedding and backup generation of each policy."
    yield Table("policies", caption, _totals(cost, shed, shown))
    if len(shown) == 1:
        return
    height = 0.8 + 0.33 * len(shown)
    canvas, axes = panels(height=height)
    bars(axes, cost.to_frame(), COST, horizontal=True, values="{:,.1f}")
    yield Figure("policy_costs", "Figure 4. Total expected consumer cost of each policy.", canvas)

    canvas, axes = panels(height=height + 0.3)
    bars(axes, shed, SHED, stacked=True, horizontal=True, values="{:,.0f}")
    legend(canvas)
    yield Figure("policy_shedding", "Figure 5. Total expected load shed under each policy.", canvas)


def policy_prices(cases: Cases) -> Iterator[Exhibit]:
    prices = {POLICIES.get(c.name, c.name): expected(c, "price") for c in _policy_cases(cases)}
    frame = pd.DataFrame(prices).rename_axis("Hour")
    canvas, axes = panels(height=3.6)
    lines(axes, frame, "Expected price (EUR/MWh)")
    legend(canvas, 2)
    yield Figure("policy_prices", "Figure 6. Expected price under each policy.", canvas)
    yield Table("prices", "Figure 6. Expected price (EUR/MWh).", frame)


def market_power(cases: Cases) -> Iterator[Exhibit]:
    shown = cases.among(MARKET_POWER, at_least=2)
    cost, shed = _rows(shown, MARKET_POWER, "Case")
    canvas, (left, right) = panels(1, 2, height=2.8)
    bars(left, cost.rename_axis(None).to_frame(), COST, values="{:,.1f}")
    bars(right, shed.sum(axis=1).rename_axis(None).to_frame(), SHED, values="{:,.0f}")
    left.set_title("(a) Cost")
    right.set_title("(b) Shedding")
    yield Figure("market_power", "Figure 7. Results with and without market power.", canvas)
    caption = "Figure 7. Results with and without market power."
    yield Table("market_power", caption, _totals(cost, shed, shown))

    profits = pd.DataFrame({MARKET_POWER[c.name]: expected(c, "profit") / 1e6 for c in shown})
    canvas, axes = panels(height=2.9)
    bars(axes, profits.rename_axis("Generator"), "Expected profit (million EUR)", values="{:,.1f}")
    legend(canvas)
    yield Figure("profits", "Figure 8. Generators' profits with and without market power.", canvas)
    profits["Gain (%)"] = 100 * (profits.iloc[:, 0] / profits.iloc[:, 1] - 1)
    caption = "Figure 8. Expected profits (million EUR)."
    yield Table("profits", caption, profits.rename_axis("Generator"))


def by_horizon(cases: Cases, variant: str, needed: tuple[int, ...] = ()) -> dict[int, Case]:
    """The horizon sweep of a variant. A sweep over horizons alone counts as the original."""
    found = cases.where(
        lambda case: "horizon" in case.labels and case.labels.get("variant", "original") == variant,
        at_least=2,
    )
    sweep = dict(sorted({case.labels["horizon"]: case for case in found}.items()))
    if not set(needed) <= set(sweep):
        raise NotRun
    return sweep


def foresight(cases: Cases) -> Iterator[Exhibit]:
    sweep = by_horizon(cases, "original")
    cost = pd.Series({h: millions(case) for h, case in sweep.items()}, name=COST)
    cost = cost.rename_axis("Horizon (h)")
    fuel = pd.DataFrame({f"{h} h": expected(c, "fuel").sum(axis=1) for h, c in sweep.items()})
    canvas, (left, right) = panels(1, 2, height=3.0, width_ratios=[2, 3])
    left.plot(cost.index.astype(str), cost, "o-", color="#333333")
    left.set(title="(a) Cost", xlabel=cost.index.name, ylabel=COST)
    lines(right, fuel.rename_axis("Hour"), "Expected fuel left (MWh)")
    right.set_title("(b) Backup fuel, by horizon")
    right.legend()
    yield Figure("foresight", "Figure 9. The effect of looking further ahead.", canvas)
    yield Table("foresight", "Figure 9a. Cost by horizon.", cost.to_frame())
    yield Table(
        "fuel", "Figure 9b. Expected fuel left (MWh), by horizon.", fuel.rename_axis("Hour")
    )


def foresight_variants(cases: Cases) -> Iterator[Exhibit]:
    sweep = cases.where(lambda case: {"variant", "horizon"} <= set(case.labels))
    costs = pd.Series({(c.labels["horizon"], c.labels["variant"]): millions(c) for c in sweep})
    costs = costs.unstack(sort=False).rename(columns=VARIANTS).rename_axis("Horizon (h)")
    if 24 not in costs.index:
        raise NotRun
    relative = costs / costs.loc[24]
    canvas, axes = panels(height=3.1)
    lines(axes, relative.rename(index=str), "Cost relative to a 24-hour horizon", markers=True)
    legend(canvas)
    yield Figure("foresight_variants", "Figure 10. Cost by horizon, in four variants.", canvas)
    caption = "Figure 10. Expected consumer cost relative to a 24-hour horizon."
    yield Table("foresight_variants", caption, relative)


def costs_by_slope(cases: Cases) -> pd.DataFrame:
    sweep = cases.where(lambda case: {"policy", "cost_slope_scale"} <= set(case.labels))
    costs = {(c.labels["policy"], c.labels["cost_slope_scale"]): millions(c) for c in sweep}
    table = pd.Series(costs).unstack(sort=False).dropna()
    if min(table.shape) < 2:
        raise NotRun
    return table


def cost_slopes(cases: Cases) -> Iterator[Exhibit]:
    costs = costs_by_slope(cases).rename(index=POLICIES, columns="Slopes × {:g}".format)
    canvas, axes = panels(height=1.1 + 0.48 * len(costs))
    bars(axes, costs, COST, horizontal=True, values="{:,.0f}")
    legend(canvas)
    yield Figure("cost_slopes", "Section 4. Policies under other shedding-cost slopes.", canvas)
    caption = "Section 4. Expected consumer cost (million EUR) under other slopes."
    yield Table("cost_slopes", caption, costs.rename_axis("Policy"))


def sensitivities(cases: Cases) -> Iterator[Exhibit]:
    groups = ("base", "low_active_demand", "printed_price_slope", "milp")
    shown = cases.where(lambda case: case.group in groups, at_least=2)
    caption = (
        "Low active demand (section 3.2.1), the slope of (A.5) as printed, and the MILP method."
    )
    yield Table("sensitivities", caption, _totals(*_rows(shown, {}, "Case"), shown))


def information(cases: Cases) -> Iterator[Exhibit]:
    cost = cases.where(lambda case: "evpi_paper" in case.summary)[0].data["roll_cost"].to_pandas()
    difference = cost - cost["stochastic"]
    frame = pd.DataFrame(
        {
            "Cost of a roll (million EUR)": cost / 1e6,
            "Less the stochastic (EUR)": difference,
            "Share (%)": 100 * difference / cost["stochastic"],
        }
    )
    caption = "Section 3.2.4. The value of information, as the paper and as textbooks define it."
    yield Table("information", caption, frame.rename(index=KNOWLEDGE).rename_axis("Knowledge"))


EXHIBITS = (
    *(inputs, policy_totals, policy_prices, market_power, foresight, foresight_variants),
    *(cost_slopes, sensitivities, information),
)

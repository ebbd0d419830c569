"""How far the results depend on readings of the paper, on stand-ins and on knowledge."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import bars, legend, panels
from esmarkets.studies.base import Cases, NotRun
from esmarkets.studies.load_shedding.report import lookup
from esmarkets.studies.load_shedding.report.lookup import (
    COST,
    POLICIES,
    Reading,
    costs_by_slope,
    is_papers_system,
    millions,
    over_readings,
    roll_cost,
)
from esmarkets.studies.load_shedding.report.policies import cost_and_shedding, totals

KNOWLEDGE = {
    "stochastic": "Stochastic solution",
    "return_known": "Each path's own return known (paper's EVPI)",
    "mean_assumed": "Mean outage assumed, and occurs (paper's VSS)",
    "hour_less_assumed": "The same, with the generator back an hour sooner",
    "wait_and_see": "Wait and see over the roll's scenarios (textbook EVPI)",
    "mean_plan_followed": "First hour planned on the mean outage (textbook VSS)",
}
# Each with the paper's figure, where its text gives one.
_MAIN_RESULTS: dict[str, tuple[float | None, Callable[[Reading], float]]] = {
    **{
        f"{label}: cost (million EUR)": (None, partial(lambda n, r: millions(r[n]), name))
        for name, label in (POLICIES | {"no_market_power": "No market power"}).items()
    },
    "Base: load shed (MWh)": (None, lambda r: r["base"].summary["shed_mwh"]),
    "Cost of passive-only shedding over base": (
        lookup.WORST_POLICY_FACTOR,
        lambda r: r.ratio("no_active_shedding_no_apu", "base"),
    ),
    "Cost with market power over without": (
        lookup.MARKET_POWER_FACTOR,
        lambda r: r.ratio("base", "no_market_power"),
    ),
    "Shedding with market power over without": (
        lookup.MARKET_POWER_FACTOR,
        lambda r: r.ratio("base", "no_market_power", "shed_mwh"),
    ),
    "The price maker's gain (%)": (
        100 * lookup.PRICE_MAKER_GAIN,
        lambda r: 100 * r.profit_gains()["oil"],
    ),
    "Best horizon (h)": (lookup.BEST_HORIZONS["original"], lambda r: r.horizon_costs().idxmin()),
    "Cost of a roll (million EUR)": (
        round(lookup.EVPI / lookup.EVPI_SHARE / 1e6),
        lambda r: roll_cost(r["information"]) / 1e6,
    ),
    "EVPI (%)": (100 * lookup.EVPI_SHARE, lambda r: 100 * r.share_of_roll("evpi_paper")),
    "VSS, 12 hours out (%)": (100 * lookup.VSS_SHARE, lambda r: 100 * r.share_of_roll("vss_paper")),
    "VSS, back in the twelfth hour (%)": (
        100 * lookup.VSS_SHARE,
        lambda r: 100 * r.share_of_roll("vss_paper_hour_less"),
    ),
}


def readings(cases: Cases) -> Iterator[Exhibit]:
    cases.where(lambda case: case.group == "readings" and is_papers_system(case))
    rows = {}
    for label, (paper, measure) in _MAIN_RESULTS.items():
        with suppress(NotRun, ZeroDivisionError):
            ours = over_readings(cases, measure)
            rows[label] = {"Paper": paper} | {f"With {name}": v for name, v in ours.items()}
    if rows:
        caption = "The main results under both price slopes, and over the range of ccgt_new."
        yield Table("readings", caption, pd.DataFrame(rows, dtype=float).T.rename_axis("Result"))


def cost_slopes(cases: Cases) -> Iterator[Exhibit]:
    costs = costs_by_slope(cases).rename(index=POLICIES, columns="Slopes × {:g}".format)
    canvas, axes = panels(height=1.1 + 0.48 * len(costs))
    bars(axes, costs, COST, horizontal=True, values="{:,.0f}")
    legend(canvas)
    yield Figure("cost_slopes", "Section 4. Policies under other shedding-cost slopes.", canvas)
    caption = "Section 4. Expected consumer cost (million EUR) under other slopes."
    yield Table("cost_slopes", caption, costs.rename_axis("Policy"))


def sensitivities(cases: Cases) -> Iterator[Exhibit]:
    groups = ("base", "low_active_demand", "lowest_active_demand", "printed_price_slope", "milp")
    shown = cases.where(lambda case: case.group in groups, at_least=2)
    caption = (
        "Low active demand (section 3.2.1), the slope of (A.5) as printed, and the MILP method."
    )
    yield Table("sensitivities", caption, totals(*cost_and_shedding(shown, {}, "Case"), shown))


def information(cases: Cases) -> Iterator[Exhibit]:
    case = Reading(cases, None)["information"]
    cost = case.data["roll_cost"].to_pandas()
    difference = cost - cost["stochastic"]
    frame = pd.DataFrame(
        {
            "Cost of a roll (million EUR)": cost / 1e6,
            "Less the stochastic (EUR)": difference,
            "Share (%)": 100 * difference / cost["stochastic"],
        }
    )
    if is_papers_system(case):
        evpi, vss = (lookup.EVPI, 100 * lookup.EVPI_SHARE), (lookup.VSS, 100 * lookup.VSS_SHARE)
        papers = {"return_known": evpi, "mean_assumed": vss, "hour_less_assumed": vss}
        frame = frame.join(-pd.DataFrame(papers, ["Paper (EUR)", "Paper (%)"]).T)
    caption = "Section 3.2.4. The value of information, as the paper and as textbooks define it."
    yield Table("information", caption, frame.rename(index=KNOWLEDGE).rename_axis("Knowledge"))

"""The paper's findings, tested on our results. A figure holds within a tenth of the paper's."""

from functools import partial
from itertools import pairwise

import pandas as pd

from esmarkets.studies.base import Cases, Claims, NotRun, Tested, near
from esmarkets.studies.load_shedding.report import (
    POLICIES,
    VARIANTS,
    by_horizon,
    costs_by_slope,
    expected,
    millions,
)

claim = Claims()
_SAME = 1e-6


def _ratio(cases: Cases, over: str, under: str, figure: str) -> float:
    return cases[over].summary[figure] / cases[under].summary[figure]


def _rising(cases: Cases, *names: str) -> Tested:
    costs = [millions(cases[name]) for name in names]
    return ", ".join(f"{cost:.1f}" for cost in costs) + " million EUR", all(
        a < b for a, b in pairwise(costs)
    )


@claim("Letting the APU supply the market changes nothing", "Section 3.2.1", "equal costs")
def apu_to_market(cases: Cases) -> Tested:
    ratio = _ratio(cases, "apu_to_market", "base", "consumer_cost")
    return f"ratio {ratio:.6f}", near(ratio, 1, _SAME)


@claim("With low active demand it saves little (under 5 %)", "Section 3.2.1", "a minor reduction")
def low_active_demand(cases: Cases) -> Tested:
    without, allowed = (cases.sweep("low_active_demand", apu_to_market=v)[0] for v in (False, True))
    saving = 1 - millions(allowed) / millions(without)
    return f"saves {saving:.2%}", -_SAME <= saving < 0.05


@claim(
    "Cost rises from smart, to active-only, rotational and passive-only shedding",
    "Figure 4",
    "that order",
)
def policy_order(cases: Cases) -> Tested:
    return _rising(cases, "base", "no_passive_shedding", "rotational", "no_active_shedding_no_apu")


@claim("Removing the APU raises both cost and shedding", "Figures 4 and 5", "both rise")
def removing_the_apu(cases: Cases) -> Tested:
    ratios = [
        _ratio(cases, f"{policy}_no_apu", policy, figure)
        for figure in ("consumer_cost", "shed_mwh")
        for policy in ("no_passive_shedding", "rotational")
    ]
    return "cost × {:.2f} and {:.2f}; shedding × {:.2f} and {:.2f}".format(*ratios), min(ratios) > 1


@claim(
    "Smart shedding sheds the most, and passive-only shedding the least", "Section 4", "that order"
)
def shedding_order(cases: Cases) -> Tested:
    shed = {c.name: c.summary["shed_mwh"] for c in cases.among(POLICIES, at_least=len(POLICIES))}
    most, least = shed["base"], shed["no_active_shedding_no_apu"]
    holds = near(most, max(shed.values()), _SAME) and least == min(shed.values())
    return f"{most:,.0f} and {least:,.0f} MWh", holds


@claim("Passive-only shedding doubles consumer cost", "Section 4", "about 2 times")
def worst_policy(cases: Cases) -> Tested:
    ratio = _ratio(cases, "no_active_shedding_no_apu", "base", "consumer_cost")
    return f"{ratio:.2f} times", near(ratio, 2)


@claim("Market power multiplies consumer cost", "Figure 7a", "about 6 times")
def market_power_cost(cases: Cases, figure: str = "consumer_cost") -> Tested:
    ratio = _ratio(cases, "base", "no_market_power", figure)
    return f"{ratio:.2f} times", near(ratio, 6)


claim("Market power multiplies shedding", "Figure 7b", "about 6 times")(
    partial(market_power_cost, figure="shed_mwh")
)


def _profit_gains(cases: Cases) -> tuple[pd.Series, str]:
    """Each generator's relative gain from market power, and the price maker's name."""
    base = cases["base"]
    gains = expected(base, "profit") / expected(cases["no_market_power"], "profit") - 1
    makers = [name for name, g in base.parameters["generators"].items() if g["price_maker"]]
    if not makers or gains.isna().all():
        raise NotRun
    return gains, makers[0]


@claim("Market power raises every generator's profit, the price maker's by", "Figure 8", "469 %")
def profits(cases: Cases) -> Tested:
    gains, maker = _profit_gains(cases)
    return f"{gains[maker]:.0%}", gains.min() > 0 and near(gains[maker], 4.69)


@claim("The price maker's profit rises least", "Figure 8", "generator 5")
def least_gain(cases: Cases) -> Tested:
    gains, maker = _profit_gains(cases)
    return f"{gains.idxmin()}, by {gains.min():.0%}", gains.idxmin() == maker


@claim("Looking 48 hours ahead costs more than 12, and 2 or 6 do too", "Figure 9a", "12 h is lower")
def horizon_order(cases: Cases) -> Tested:
    costs = {h: millions(case) for h, case in by_horizon(cases, "original", (2, 6, 12, 48)).items()}
    ours = ", ".join(f"{h} h: {costs[h]:.1f}" for h in (2, 6, 12, 48)) + " million EUR"
    return ours, costs[12] < min(costs[2], costs[6], costs[48])


def best_horizon(cases: Cases, variant: str, paper: int) -> Tested:
    sweep = by_horizon(cases, variant, (2, 6, 12, 24, 48))
    best = min(sweep, key=lambda horizon: millions(sweep[horizon]))
    return f"{best} h", best == paper


for _variant, _paper in zip(VARIANTS, (24, 24, 24, 12), strict=True):
    claim(f"The best horizon: {VARIANTS[_variant].lower()}", "Figure 10", f"{_paper} h")(
        partial(best_horizon, variant=_variant, paper=_paper)
    )


@claim("Other cost slopes leave the ranking of policies unchanged", "Section 4", "unchanged")
def slope_ranking(cases: Cases) -> Tested:
    costs = costs_by_slope(cases)
    rankings = {tuple(costs[scale].sort_values().index) for scale in costs}
    return f"{len(rankings)} ranking(s) over {costs.shape[1]} slopes", len(rankings) == 1


def information(cases: Cases, measure: str, paper: float) -> Tested:
    case = cases.where(lambda case: f"{measure}_paper" in case.summary)[0]
    cost = float(case.data["roll_cost"].sel(knowledge="stochastic"))
    share, textbook = (case.summary[f"{measure}_{kind}"] / cost for kind in ("paper", "textbook"))
    return f"{share:.1%} (textbook: {textbook:.3%})", near(share, paper)


claim("EVPI, as a share of a roll's cost", "Section 3.2.4", "19 %")(
    partial(information, measure="evpi", paper=0.19)
)
claim("VSS, as a share of a roll's cost", "Section 3.2.4", "9.7 %")(
    partial(information, measure="vss", paper=0.097)
)

"""The chapter's findings, tested on our results. A figure holds within a tenth of the thesis's.

The toys' claims run only on the toys' data, and Belgium's only on a system of whole weeks.
"""

from itertools import pairwise

import numpy as np

from esmarkets.reporting.measures import listed
from esmarkets.studies.base import Case, Cases, Claims, NotRun, Tested, near
from esmarkets.studies.priority_service.report import (
    POLICIES,
    by_first_breakpoint,
    by_options,
    figure,
    having,
    share_of_gain,
)
from esmarkets.studies.priority_service.report.figures import (
    CCGT_INVESTMENT,
    consumption,
    is_ccgt,
    unit_profits,
)
from esmarkets.studies.priority_service.schema import WEEK

claim = Claims()


def _belgian(cases: Cases, name: str = "base") -> Case:
    if cases[name].parameters["horizon"] < WEEK:
        raise NotRun
    return cases[name]


def _toy(cases: Cases, target: float) -> Case:
    return cases.where(
        lambda case: (
            case.parameters["profit_target"] == target
            and case.parameters["breakpoints"] == [0, 331.25]
        )
    )[0]


def _menu_is(reliability: object, price: object, paper: list[float]) -> Tested:
    percent = 100 * np.asarray(reliability)
    ours = np.append(percent, np.asarray(price))
    holds = len(ours) == len(paper) and np.allclose(ours, paper, rtol=0, atol=0.05)
    return f"{listed(percent)} % at {listed(price)} EUR/MWh", bool(holds)


@claim("The toy's closed-form menu", "Section 2.5.1", "83.3, 100 % at 0, 55.3 EUR/MWh")
def toy_closed_form(cases: Cases) -> Tested:
    data = having(_toy(cases, 15000), "closed_form_price")
    return _menu_is(data["closed_form_promised"], data["closed_form_price"], [83.3, 100, 0, 55.3])


@claim("At that menu's profit, the bilevel model finds it too", "Section 2.5.1", "the same menu")
def toy_agrees(cases: Cases) -> Tested:
    data = _toy(cases, 13106.3).data
    return _menu_is(data["reliability"], data["price"], [83.3, 100, 0, 55.3])


@claim(
    "The toy's menu for a profit of 15,000 EUR", "Section 2.5.1", "81.5, 100 % at 0.1, 61.3 EUR/MWh"
)
def toy_target(cases: Cases) -> Tested:
    data = _toy(cases, 15000).data
    return _menu_is(data["reliability"], data["price"], [81.5, 100, 0.1, 61.3])


@claim("Differing profiles cost the second toy 30 EUR", "Section 2.E.2.1", "250 against 280 EUR")
def toy_profiles(cases: Cases) -> Tested:
    case = cases["own_profiles"]
    if case.parameters["horizon"] != 3:
        raise NotRun
    ours = [case.summary["welfare"], figure(case, "real_time_welfare")]
    return "{:.1f} against {:.1f} EUR".format(*ours), bool(np.allclose(ours, [250, 280]))


@claim(
    "The closed form promises more than unit commitment delivers, most of all to the first option",
    "Table 2.1",
    "short by 21.0, 1.0, 0.4, 0.0, 0.0 points",
)
def broken_promise(cases: Cases) -> Tested:
    data = having(_belgian(cases), "closed_form_promised")
    short = 100 * (data["closed_form_promised"] - data["closed_form_delivered"]).values
    return f"short by {listed(short)} points", short[0] >= max(1, short.max())


@claim("The bilevel menu delivers what it promises", "Table 2.2", "no deviation")
def kept_promise(cases: Cases) -> Tested:
    data = _belgian(cases).data
    off = 100 * float(abs(data["reliability"] - data["delivered"]).max())
    return f"off by {off:.4f} points at most", off < 0.05


@claim(
    "Reliability out of sample is within a point", "Section 2.5.2.3", "off by 0.6 points at most"
)
def out_of_sample(cases: Cases) -> Tested:
    data = having(_belgian(cases), "tested_reliability")
    tested = data["tested_reliability"].mean("test_scenario")
    off = 100 * float(abs(tested - data["reliability"]).max())
    return f"off by {off:.1f} points at most", off <= 1


@claim("The menu is within 0.34 % of the dual bound", "Section 2.5.2.2", "0.34 % of cost")
def gap(cases: Cases) -> Tested:
    ours = _belgian(cases).summary["gap"]
    return f"{100 * ours:.2f} %", ours <= 0.0034


@claim("Welfare rises from flat tariff to menu to real-time pricing", "Table 2.3", "that order")
def welfare_order(cases: Cases) -> Tested:
    names = ("flat_tariff_welfare", "welfare", "real_time_welfare")
    ours = np.array([figure(_belgian(cases), name) for name in names]) / 1e6
    return f"{listed(ours)} million EUR", bool((np.diff(ours) > 0).all())


@claim("Priority service adds 1.1 % to the flat tariff's welfare", "Section 2.5.2.3", "1.1 %")
def welfare_gain(cases: Cases) -> Tested:
    case = _belgian(cases)
    gain = 100 * (case.summary["welfare"] / figure(case, "flat_tariff_welfare") - 1)
    return f"{gain:.2f} %", near(gain, 1.1)


@claim(
    "It reaps 77 % of the gain of real-time pricing",
    "Section 2.5.2.3",
    "77.1 % (76.9 by Table 2.3)",
)
def gain_share(cases: Cases) -> Tested:
    share = 100 * share_of_gain(_belgian(cases))
    return f"{share:.1f} %", near(share, 76.9)


@claim("It earns exactly the flat tariff's profit", "Table 2.3", "466.1 million EUR in both")
def same_profit(cases: Cases) -> Tested:
    ours = np.array([figure(_belgian(cases), key) for key in ("profit", "flat_tariff_profit")])
    return f"{listed(ours / 1e6)} million EUR", near(ours[0], ours[1], 1e-5)


@claim(
    "CCGT units recover their investment under priority service",
    "Figure 2.10",
    "15.5 to 22.3 EUR/MW/h, against at most 8.66",
)
def ccgt(cases: Cases) -> Tested:
    case = _belgian(cases)
    having(case, "closed_form_unit_profit")
    profit = unit_profits(case)[POLICIES["priority_service"]][is_ccgt(case)]
    if profit.empty:
        raise NotRun
    return f"{profit.min():.1f} to {profit.max():.1f}", profit.min() > CCGT_INVESTMENT[1]


@claim("The second option can be cut for 20 hours or more on end", "Figure 2.11", "20 hours")
def long_interruption(cases: Cases) -> Tested:
    hours = figure(_belgian(cases), "longest_interruption_2")
    return f"{hours:.0f} hours", hours >= 20


@claim("Its demand is nearer the real-time one than the flat tariff's", "Figure 2.12", "nearer")
def demand_profiles(cases: Cases) -> Tested:
    frame = consumption(_belgian(cases))
    if len(frame.columns) < len(POLICIES):
        raise NotRun
    off = frame.sub(frame["real_time"], axis=0).abs().mean()
    menu, flat = off["priority_service"], off["flat_tariff"]
    return f"off by {menu:.0f} against {flat:.0f} MW on average", menu < flat


def _admm(cases: Cases, *variants: str) -> list[Case]:
    return [cases.sweep("admm", variant=variant)[0] for variant in variants]


@claim("A larger ρ gives a menu sooner, but a worse one", "Table 2.4", "13, 16; 0.81, 0.34 %")
def larger_rho(cases: Cases) -> Tested:
    both = _admm(cases, "large_rho", "weeks")
    counts = [having(case, "admm_residual").sizes["iteration"] for case in both]
    gaps = [100 * case.summary["gap"] for case in both]
    text = "{}, {} iterations; gaps of {:.2f}, {:.2f} %".format(*counts, *gaps)
    return text, counts[0] < counts[1] and gaps[0] > gaps[1]


@claim("Weekly and monthly blocks give gaps within 0.1 points", "Table 2.4", "0.27, 0.34 %")
def block_length(cases: Cases) -> Tested:
    weeks, months = (100 * case.summary["gap"] for case in _admm(cases, "weeks", "months"))
    return f"{weeks:.2f}, {months:.2f} %", abs(weeks - months) <= 0.1


@claim("Going from 5 options to 4 loses less than from 4 to 3", "Table 2.5", "77.1, 73.7, 61.4 %")
def options(cases: Cases) -> Tested:
    shares = [100 * share_of_gain(case) for case in by_options(cases)]
    losses = [more - fewer for more, fewer in pairwise(shares)]
    if len(losses) != 2:
        raise NotRun
    return f"{listed(shares)} %", max(losses[0], 0) < losses[1]


@claim("With differing profiles it still reaps 80 % of the gain", "Section 2.E.2.2", "79.9 %")
def own_profiles(cases: Cases) -> Tested:
    share = 100 * share_of_gain(_belgian(cases, "own_profiles"))
    return f"a share of {share:.1f} %", near(share, 79.9)


@claim("Choosing the first breakpoint adds little (under 0.3 %)", "Table 2.8", "0.10 %")
def first_breakpoint(cases: Cases) -> Tested:
    welfare = [case.summary["welfare"] for case in by_first_breakpoint(cases)]
    gain = 100 * (max(welfare) / welfare[0] - 1)
    return f"{gain:.3f} %", gain < 0.3

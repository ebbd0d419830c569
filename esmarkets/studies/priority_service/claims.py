"""The chapter's findings, tested on our results over the plausible range of the invented inputs.

That a menu keeps its promise, earns its target and is near its bound is in the certificate.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from esmarkets.reporting.measures import listed
from esmarkets.reporting.verdicts import Judged, Verdict, by_effect, by_figure, over_range
from esmarkets.studies.base import Case, Cases, Claims, NotRun, Tested
from esmarkets.studies.priority_service.report import measures, thesis
from esmarkets.studies.priority_service.report.judging import (
    ENDS,
    belgian,
    each,
    gap,
    gap_in_points,
    in_range,
    settled,
    spread,
)
from esmarkets.studies.priority_service.report.measures import CENTRAL, figure, having

claim = Claims()
_PRINTED = "half of the last printed digit"
_OTHER_TOY = "the toy's inputs are not the printed ones"
_GAP = "the menu's gap"
_SAMPLING = 30  # points of the gain: 12 weeks, 13 others and the year give 58, 40 and 73


def _toy_menu(cases: Cases, target: float, names: tuple[str, str], paper: list[float]) -> Tested:
    data = having(cases.where(lambda case: thesis.is_toy(case, target))[0], *names)
    percent, price = 100 * data[names[0]].values, data[names[1]].values
    holds = np.allclose(np.append(percent, price), paper, rtol=0, atol=0.05)
    return f"{listed(percent)} % at {listed(price)} EUR/MWh", bool(holds)


@claim(
    *("The toy's closed-form menu", "Section 2.5.1", "83.3, 100 % at 0, 55.3 EUR/MWh"),
    *(_PRINTED, _OTHER_TOY),
)
def toy_closed_form(cases: Cases) -> Tested:
    names = "closed_form_promised", "closed_form_price"
    return _toy_menu(cases, 15000, names, [83.3, 100, 0, 55.3])


@claim(
    *("At that menu's profit, the bilevel model finds it too", "Section 2.5.1", "the same menu"),
    *(_PRINTED, _OTHER_TOY),
)
def toy_agrees(cases: Cases) -> Tested:
    return _toy_menu(cases, 13106.3, ("reliability", "price"), [83.3, 100, 0, 55.3])


@claim(
    *("The toy's menu for a profit of 15,000 EUR", "Section 2.5.1"),
    *("81.5, 100 % at 0.1, 61.3 EUR/MWh", _PRINTED, _OTHER_TOY),
)
def toy_target(cases: Cases) -> Tested:
    return _toy_menu(cases, 15000, ("reliability", "price"), [81.5, 100, 0.1, 61.3])


@claim(
    *("Differing profiles cost the second toy 30 EUR", "Section 2.E.2.1", "250 against 280 EUR"),
    *(_PRINTED, _OTHER_TOY),
)
def toy_profiles(cases: Cases) -> Tested:
    case = cases.where(thesis.is_second_toy)[0]
    ours = [case.summary["welfare"], figure(case, "real_time_welfare")]
    return "{:.1f} against {:.1f} EUR".format(*ours), np.allclose(ours, [250, 280], 0, 0.5)


def _closed_form_shortfall(case: Case) -> np.ndarray:
    data = having(case, "closed_form_promised")
    return 100 * (data["closed_form_promised"] - data["closed_form_delivered"]).values


@claim(
    "The closed form promises more than unit commitment delivers, most of all to the first option",
    *("Table 2.1", "short by 21.0, 1.0, 0.4, 0.0, 0.0 points"),
    noise="the first option must fall short by a point more than any other",
    why="the first option's homes value power at less than it costs in nearly every hour",
)
def broken_promise(cases: Cases) -> Judged:
    first = each(cases, lambda case: _closed_form_shortfall(case)[0])
    rest = each(cases, lambda case: _closed_form_shortfall(case)[1:].max(initial=0))
    lead = {name: first[name] - rest[name] for name in first}
    return in_range(cases, by_effect(f"first option short by {spread(first, 'points')}", lead, 1))


@claim(
    *("Reliability out of sample is within a point", "Section 2.5.2.3"),
    "off by 0.6 points at most",
    noise="two standard errors of the design's draws and the new ones",
    why="new weather is dispatched at fixed prices, as the thesis gives no rule",
)
def out_of_sample(cases: Cases) -> Judged:
    def off(case: Case, errors: float = 0) -> float:
        tested = having(case, "tested_reliability")["tested_reliability"].to_pandas()
        draws = 1 / case.parameters["scenarios"] + 1 / len(tested)
        error = (tested.std() * np.sqrt(draws)).fillna(1)
        missed = (tested.mean() - case.data["reliability"].values).abs()
        return 100 * float((missed + errors * error).max())

    seen, least, most = (each(cases, partial(off, errors=count)) for count in (0, -2, 2))
    verdicts: dict[str, Verdict] = {
        name: "holds" if most[name] < 1 else "differs" if least[name] > 1 else "inconclusive"
        for name in seen
    }
    judged = over_range(f"off by at most {spread(seen, 'points')}", verdicts)
    return in_range(cases, judged, "the menus are designed on few draws of the weather")


@claim(
    *("Priority service gives more welfare than the flat tariff", "Table 2.3"),
    *("62.9 million EUR more", _GAP),
    why="at these breakpoints, the flat tariff's profit can be met only by distorting reliability",
)
def welfare_order(cases: Cases) -> Judged:
    gain = each(cases, lambda c: (c.summary["welfare"] - figure(c, "flat_tariff_welfare")) / 1e6)
    noise = each(cases, gap)
    verdicts = {name: by_effect("", gain[name], noise[name] / 1e6).verdict for name in gain}
    return in_range(cases, over_range(spread(gain, "million EUR more"), verdicts))


@claim(
    *("Priority service adds 1.1 % to the flat tariff's welfare", "Section 2.5.2.3", "1.1 %"),
    noise=f"within a tenth, beyond {_GAP}",
    why="the stand-in is not as scarce as the thesis's system",
)
def welfare_gain(cases: Cases) -> Judged:
    rise = each(cases, lambda case: 100 * measures.rise_in_welfare(case))
    noise = max(each(cases, lambda case: 100 * gap(case) / case.summary["welfare"]).values())
    return in_range(cases, by_figure(spread(rise, "%", 2), rise, 1.1, noise=noise))


@claim(
    *("It reaps 77 % of the gain of real-time pricing", "Section 2.5.2.3"),
    "77.1 % (76.9 by Table 2.3)",
    noise=f"within a tenth, beyond {_GAP}, or {_SAMPLING} points if weeks are left out",
    why="the breakpoints suit the thesis's flat tariff of about 64 EUR/MWh, not ours",
)
def gain_share(cases: Cases) -> Judged:
    shares, base = each(cases, lambda case: 100 * measures.share_of_gain(case)), cases["base"]
    whole_year = base.data.sizes["hour"] > 0.99 * base.parameters["horizon"]
    noise = max(gap_in_points(base), 0 if whole_year else _SAMPLING)
    judged = by_figure(spread(shares, "%"), shares, 76.9, noise=noise)
    return in_range(cases, judged, "it follows scarcity, the flat tariff and the weeks chosen")


@claim(
    *("CCGT units recover their investment under priority service", "Figure 2.10"),
    "15.5 to 22.3 EUR/MW/h, against at most 8.66",
    noise="0.1 EUR/MW/h, for spot prices that are not unique",
    why="the stand-in is not as scarce as the thesis's system",
)
def ccgt(cases: Cases) -> Judged:
    lowest = each(cases, measures.lowest_ccgt_profit)
    ours = f"under the closed-form menu, at least {spread(lowest, 'EUR/MW/h')}"
    return in_range(cases, by_effect(ours, lowest, 0.1, thesis.CCGT_INVESTMENT[1]))


@claim(
    *("The second option can be cut for 20 hours or more on end", "Figure 2.11", "20 hours"),
    noise="5 hours, as storage can move a cut between equally good hours",
    why="the modelled weeks hold no such spell of scarcity",
)
def long_interruption(cases: Cases) -> Judged:
    hours = each(cases, lambda case: figure(case, "longest_interruption_2"))
    judged = by_effect(spread(hours, "hours", 0), hours, 5, thesis.LONGEST_INTERRUPTION)
    return in_range(cases, judged)


@claim(
    *("Its demand is nearer the real-time one than the flat tariff's", "Figure 2.12", "nearer"),
    noise="by 5 % of the flat tariff's mean distance",
    why="the profit target moves the menu's demand away from the real-time one",
)
def demand_profiles(cases: Cases) -> Judged:
    def nearer(case: Case) -> float:
        measures.real_time_gain(case)
        used = case.data["consumption"]
        off = abs(used - used.sel(policy="real_time")).mean("hour") @ case.data["probability"]
        return 100 - 100 * float(off.loc["priority_service"]) / float(off.loc["flat_tariff"])

    shares = each(cases, nearer)
    return in_range(cases, by_effect(f"nearer by {spread(shares, '%', 0)}", shares, 5))


def _admm(cases: Cases, *variants: str) -> list[Case]:
    return [belgian(cases.sweep("admm", variant=variant)[0]) for variant in variants]


_OTHER_ADMM = "our ADMM works on each block's totals with LP updates, and rounds only at the end"


@claim("A larger ρ gives a menu sooner", "Table 2.4", "13, 16", "one iteration", _OTHER_ADMM)
def sooner(cases: Cases) -> Judged:
    large, small = (
        having(case, "admm_residual").sizes["iteration"]
        for case in _admm(cases, "large_rho", "weeks")
    )
    return by_effect(f"{large}, {small} iterations", small - large, 1)


@claim(
    *("A larger ρ gives a worse menu", "Table 2.4", "0.81, 0.34 %"),
    *("0.25 points, as the draws of the weather move the difference by 0.2", _OTHER_ADMM),
)
def larger_rho(cases: Cases) -> Judged:
    large, small = (100 * case.summary["gap"] for case in _admm(cases, "large_rho", "weeks"))
    judged = by_effect(f"{large:.2f}, {small:.2f} %", large - small, 0.25)
    return settled(judged, True, "the first menu within 1 % is as good as its rounding")


@claim(
    *("Weekly and monthly blocks give gaps within 0.1 points", "Table 2.4", "0.27, 0.34 %"),
    *("0.02 points, for the luck of rounding", _OTHER_ADMM),
)
def block_length(cases: Cases) -> Judged:
    weeks, months = (100 * case.summary["gap"] for case in _admm(cases, "weeks", "months"))
    return by_effect(f"{weeks:.2f}, {months:.2f} %", 0.1 - abs(weeks - months), 0.02)


def _by_breakpoints(cases: Cases, options: int, judge: Callable[..., Judged]) -> Judged:
    """Judge the points of the gain that fewer options lose, under each rule for breakpoints."""
    base = belgian(cases["base"])
    losses = {
        rule: 100 * (measures.share_of_gain(base) - measures.share_of_gain(case))
        for group, rule in measures.BREAKPOINT_RULES.items()
        for case in measures.if_any(cases, group)
        if case.data.sizes["option"] == options
    }
    if not losses or base.data.sizes["option"] != 5:
        raise NotRun
    ours = "; ".join(f"{round(loss, 1) + 0} points with {rule}" for rule, loss in losses.items())
    judged, cause = (
        judge(ours, losses, noise=gap_in_points(base)),
        "the thesis gives no breakpoints",
    )
    return settled(judged, len(losses) > 1, cause, "equal_options")


@claim(
    *("Four options lose under 5 points of the gain against five", "Table 2.5", "3.4 points"),
    *(_GAP, "the thesis gives no breakpoints, and it may have others than those tried"),
)
def four_options(cases: Cases) -> Judged:
    def judge(ours: str, losses: dict[str, float], noise: float) -> Judged:
        return by_effect(ours, {rule: 5 - loss for rule, loss in losses.items()}, noise)

    return _by_breakpoints(cases, 4, judge)


@claim(
    *("Three options lose 16 points of the gain against five", "Table 2.5", "15.7 points"),
    *(
        f"within a tenth, beyond {_GAP}",
        "the thesis gives no breakpoints, and it may have others than those tried",
    ),
)
def three_options(cases: Cases) -> Judged:
    return _by_breakpoints(cases, 3, partial(by_figure, paper=15.7))


@claim(
    *("With differing profiles it reaps about as much of the gain", "Section 2.E.2.2"),
    "79.9 %, against 77.1 with one profile",
    noise=f"at most 8 points less (a tenth of the thesis's share), beyond {_GAP}",
    why="supply planned for the common profile reaches other homes than it was meant for",
)
def own_profiles(cases: Cases) -> Judged:
    common = 100 * measures.share_of_gain(base := belgian(cases["base"]))
    found = measures.by_own_profiles(cases)
    shares = {name: 100 * measures.share_of_gain(belgian(case)) for name, case in found.items()}
    ours = f"{listed(list(shares.values()))} %, against {common:.1f} with one profile"
    judged = by_effect(ours, shares, gap_in_points(base), common - 8)
    cause = "the thesis does not say how far its profiles differ"
    return settled(judged, len(shares) > 2, cause, "own_profiles_range")


@claim(
    *("Choosing the first breakpoint adds little", "Table 2.8"),
    "6.0 million EUR, or 7 % of the real-time gain",
    noise=f"under a tenth of the real-time gain, beyond {_GAP}",
    why="the first option is served at a loss, to bring the profit down to the target",
)
def first_breakpoint(cases: Cases) -> Judged:
    given, chosen = measures.by_inputs(cases), measures.by_inputs(cases, same_menu=False)
    grid = measures.by_first_breakpoint(cases)
    chosen[CENTRAL] = belgian(max(grid, key=lambda case: case.summary["welfare"]))
    added = {
        name: max(100 * (measures.share_of_gain(case) - measures.share_of_gain(given[name])), 0)
        for name, case in chosen.items()
        if name in given
    }
    verdicts = {k: by_effect("", 10 - added[k], gap_in_points(given[k])).verdict for k in added}
    judged = over_range(spread(added, "% of the real-time gain"), verdicts)
    return settled(judged, set(added) >= ENDS, "it follows how often the first option is served")

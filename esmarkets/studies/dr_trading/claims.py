"""The paper's findings, judged over the noise of weeks and the ranges of the invented inputs."""

from collections.abc import Callable

import pandas as pd

from esmarkets.reporting.verdicts import Judged, Verdict, over_range
from esmarkets.studies.base import Cases, Claims, NotRun
from esmarkets.studies.dr_trading.report import effects, revenue
from esmarkets.studies.dr_trading.report.revenue import PAPERS_CHANGE, PAPERS_SITE_WEEK

claim = Claims()
FORECASTS = ["poor", "moderate", "perfect"]
FITTED_REST = 1
LEAST = 0.5  # % of a week's revenue
IN_A_CASE = f"a case counts if revenue differs by over {LEAST} %"
ON_AVERAGE = f"the 95 % interval of the mean over weeks, and at least {LEAST} % of revenue"
Test = Callable[[pd.Series], tuple[str, Verdict]]


def _verdict(holds: bool, differs: bool) -> Verdict:
    return "holds" if holds else "differs" if differs else "inconclusive"


def _judged(cases: Cases, test: Test, names: dict[str, str]) -> Judged:
    """Tests the named effects under each variant, where all must hold. Words are the base's."""
    found, main = effects.effects(cases), effects.variant(cases.main())
    by_name = {words: dict(list(found[name].groupby("variant"))) for words, name in names.items()}
    run = sorted(set.intersection(*map(set, by_name.values())))
    if main not in run or not revenue.is_papers_resource(cases.main()):
        raise NotRun
    verdicts = {}
    for variant in run:
        each = {test(effect[variant])[1] for effect in by_name.values()}
        verdicts[variant] = _verdict(each == {"holds"}, "differs" in each)
    ours = ", ".join(f"{words}{test(effect[main])[0]}" for words, effect in by_name.items())
    return over_range(ours if len(run) > 1 else f"{ours}; no range was run", verdicts)


def _more_often_than(share: float) -> Test:
    def test(effect: pd.Series) -> tuple[str, Verdict]:
        wins, losses, cases = (effect > LEAST).sum(), (effect < -LEAST).sum(), len(effect)
        words = f"ahead in {wins} and behind in {losses} of {cases}"
        return words, _verdict(wins > share * cases, cases - losses <= share * cases)

    return test


def _mean(effect: pd.Series) -> tuple[str, float, float]:
    weeks, mean, margin = effects.statistics(effect).iloc[0]
    if weeks < 2:
        return f"{mean:+z.1f} % in one week", mean, float("inf")
    return f"{mean:+z.1f} ± {margin:.1f} %", mean, margin


def _positive(effect: pd.Series) -> tuple[str, Verdict]:
    words, mean, margin = _mean(effect)
    return words, _verdict(mean > max(margin, LEAST), -mean > max(margin, LEAST))


def _absent(effect: pd.Series) -> tuple[str, Verdict]:
    words, mean, margin = _mean(effect)
    return words, _verdict(abs(mean) + margin < LEAST, abs(mean) > max(margin, LEAST))


def _small(effect: pd.Series) -> tuple[str, Verdict]:
    largest = effect.abs().groupby("draw").max()
    over = (largest > PAPERS_CHANGE).sum()
    words = f"at most {largest.max():.1f} %, over the limit in {over} of {len(largest)} draws"
    return words, _verdict(over == 0, over == len(largest))


@claim(
    *("Both markets beat intraday only in most cases, even on a poor forecast", "Figure 4", "most"),
    noise=IN_A_CASE,
    why="replanning abandons bids, and untraded curtailment already earns the down price",
)
def both_markets(cases: Cases) -> Judged:
    names = {f"{name}: ": f"Both markets ({name}) − intraday only" for name in FORECASTS}
    return _judged(cases, _more_often_than(1 / 2), names)


@claim(
    *("Both markets earn more than intraday only", "Section 5", "preferable"),
    noise=ON_AVERAGE,
    why="replanning abandons bids, and untraded curtailment already earns the down price",
)
def beyond_noise(cases: Cases) -> Judged:
    return _judged(cases, _positive, {"a gain of ": "Both markets (perfect) − intraday only"})


@claim(
    *(
        "The moderate forecast often beats the perfect one",
        "Section 4.1",
        "many",
    ),
    noise=f"over a third of cases; {IN_A_CASE}",
    why="a forecast changes which hours and products are bid, but each is bid in full",
)
def moderate_forecast(cases: Cases) -> Judged:
    return _judged(cases, _more_often_than(1 / 3), {"": "Moderate − perfect forecast"})


@claim(
    *("Revenue per supermarket", "Section 4.1", "30 to 37 EUR a week"),
    noise="the paper's range",
)
def per_supermarket(cases: Cases) -> Judged:
    base, low = cases["base"], PAPERS_SITE_WEEK[0]
    if not revenue.is_papers_resource(base):
        raise NotRun
    earned = base.summary["revenue_per_site_week"]
    ours = f"{earned:.1f} EUR a week"
    if base.parameters["resource"]["rest"] == FITTED_REST:
        why = f"the rest of {FITTED_REST} h was chosen as the nearest to this figure"
        short = f", and leaves it {1 - earned / low:.0%} short" if earned < low else ""
        return Judged(ours, "fitted", why + short)
    why = f"the rest period sets the level, and {FITTED_REST} h is fitted to it"
    return Judged(ours, "inconclusive", why)


@claim(
    *("The more the response varies over the day, the lower the revenue", "Figure 5", "falls"),
    noise=ON_AVERAGE,
    why="the order follows each distribution's mean response, which is invented",
)
def distribution_order(cases: Cases) -> Judged:
    names = {
        "base over moderate ": "Base − moderate distribution",
        "moderate over extreme ": "Moderate − extreme distribution",
    }
    return _judged(cases, _positive, names)


@claim(
    *("A time-invariant forecast changes revenue little", "Figure 6", "under 4 %"),
    noise="the largest change in each draw of prices and offers; all draws must agree",
    why="the averaged forecast puts events into the hours of weak response",
)
def small_change(cases: Cases) -> Judged:
    return _judged(cases, _small, {"": "Accurate − averaged forecast"})


@claim(
    *("The accurate forecast earns neither more nor less on average", "Figure 6", "no clear trend"),
    noise=f"the 95 % interval of the mean must lie within ±{LEAST} % of revenue",
    why="the averaged forecast puts events into the hours of weak response",
)
def no_trend(cases: Cases) -> Judged:
    names = {"extreme distribution: ": "Accurate − averaged forecast (extreme)"}
    return _judged(cases, _absent, names)


@claim(
    *("That difference is mostly in imbalance costs, not in trades", "Section 4.3", "mostly"),
    noise=ON_AVERAGE,
    why="an offer that is taken or left moves trade revenue and imbalance by like amounts",
)
def mostly_imbalance(cases: Cases) -> Judged:
    name = "Change in imbalance − change in trades (extreme)"
    return _judged(cases, _positive, {"imbalance moves more than trades by ": name})


@claim(
    *("A 7-hour horizon earns more than a very short or a long one", "Section 3.2", "a compromise"),
    noise=ON_AVERAGE,
    why="a long window counts the rest that events need, and loses little to forecast error, "
    "since it holds only published day-ahead prices",
)
def horizon(cases: Cases) -> Judged:
    names = {f"over the {end} ": f"7 hours − {end} horizon" for end in ("shortest", "longest")}
    return _judged(cases, _positive, names)

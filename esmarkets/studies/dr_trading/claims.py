"""The paper's findings, tested on our results. A case is one period under one distribution."""

from collections.abc import Iterable

import pandas as pd

from esmarkets.reporting.measures import margin_of_error
from esmarkets.studies.base import Cases, Claims, NotRun, Tested
from esmarkets.studies.dr_trading.report import revenue
from esmarkets.studies.dr_trading.report.revenue import INTRADAY_ONLY, STRATEGIES

claim = Claims()
FORECASTS = ["poor", "moderate", "perfect"]


def _columns(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    found = frame.reindex(columns=list(names)).dropna()
    if found.empty:
        raise NotRun
    return found


def _strategies(cases: Cases) -> pd.DataFrame:
    return _columns(revenue.by_period(cases, "markets", "strategy"), STRATEGIES)


def _most(weekly: pd.DataFrame) -> Tested:
    weekly = _columns(weekly, STRATEGIES)
    wins = weekly[FORECASTS].gt(weekly[INTRADAY_ONLY], axis=0).sum()
    ours = ", ".join(f"{name}: {count}" for name, count in wins.items())
    return f"{ours} of {len(weekly)}", bool((wins > len(weekly) / 2).all())


@claim("Both markets beat intraday only in most cases, even on a poor forecast", "Figure 4", "most")
def both_markets(cases: Cases) -> Tested:
    return _most(_strategies(cases))


@claim("Both markets beat intraday only if only sold energy may be curtailed", "Figure 4", "most")
def traded_only(cases: Cases) -> Tested:
    sweep = revenue.swept(cases, "traded_only", "strategy")
    return _most(pd.DataFrame({strategy: revenue.weekly(case) for strategy, case in sweep.items()}))


@claim(
    "The moderate forecast beats the perfect one in a third of cases or more", "Section 4.1", "many"
)
def moderate_forecast(cases: Cases) -> Tested:
    weekly = _strategies(cases)
    wins = int((weekly.moderate > weekly.perfect).sum())
    return f"{wins} of {len(weekly)}", wins >= len(weekly) / 3


@claim("Revenue per supermarket", "Section 4.1", "30 to 37 EUR a week")
def per_supermarket(cases: Cases) -> Tested:
    earned = cases["base"].summary["revenue_per_site_week"]
    return f"{earned:.1f} EUR a week", 30 <= earned <= 37


@claim(
    "Revenue, if the paper's range is for all four weeks", "Section 4.1", "90,000 to 110,000 EUR"
)
def four_weeks(cases: Cases) -> Tested:
    earned = 4 * cases["base"].summary["revenue_per_week"]
    return f"{earned:,.0f} EUR", 90e3 <= earned <= 110e3


@claim("The more the response varies over the day, the lower the revenue", "Figure 5", "falls")
def distribution_order(cases: Cases) -> Tested:
    weekly = revenue.by_period(cases, "distributions", "distribution")
    weekly = _columns(weekly, ["base", "moderate", "extreme"])
    falls = (weekly.base > weekly.moderate) & (weekly.moderate > weekly.extreme)
    means = ", ".join(f"{mean:,.0f}" for mean in weekly.mean())
    return f"{means} EUR a week; falls in {falls.sum()} of {len(falls)}", bool(falls.all())


@claim("A time-invariant forecast changes revenue little", "Figure 6", "under 4 %")
def small_change(cases: Cases) -> Tested:
    largest = revenue.forecast_gain(cases).share.abs().max()
    return f"at most {largest:.1%}", bool(largest < 0.04)


@claim("The inaccurate forecast sometimes earns more, and sometimes less", "Figure 6", "no trend")
def no_trend(cases: Cases) -> Tested:
    share = revenue.forecast_gain(cases).share
    more, less = int((share < 0).sum()), int((share > 0).sum())
    return f"more in {more} and less in {less} of {len(share)}", more > 0 and less > 0


@claim(
    "That difference is mostly in imbalance costs, not in trades", "Section 4.3", "mostly imbalance"
)
def mostly_imbalance(cases: Cases) -> Tested:
    size = revenue.forecast_gain(cases).abs().mean()
    imbalance, trades = size.imbalance_revenue, size.intraday_revenue
    return f"imbalance {imbalance:,.0f}, trades {trades:,.0f} EUR a week", bool(imbalance > trades)


@claim("A 7-hour horizon earns more than a very short or a long one", "Section 3.2", "a compromise")
def horizon(cases: Cases) -> Tested:
    weekly = _columns(revenue.per_week(cases, "horizons", "horizon", "markets"), ["both"]).both
    if 7 not in weekly.index or not weekly.index.min() < 7 < weekly.index.max():
        raise NotRun
    compared = weekly[[weekly.index.min(), 7, weekly.index.max()]]
    ours = ", ".join(f"{hours} h: {earned:,.0f}" for hours, earned in compared.items())
    return f"{ours} EUR a week", bool(compared.drop(7).lt(compared[7]).all())


@claim("Both markets beat intraday only over a whole year", "Section 5", "preferable; year not run")
def over_a_year(cases: Cases) -> Tested:
    sweep = revenue.swept(cases, "year", "strategy")
    totals = pd.DataFrame([{name: case.summary["revenue"] for name, case in sweep.items()}])
    total = _columns(totals, STRATEGIES).iloc[0]
    gains = total[FORECASTS] - total[INTRADAY_ONLY]
    ours = ", ".join(f"{name}: {gain:+,.0f}" for name, gain in gains.items())
    return f"{ours} EUR", bool((gains > 0).all())


@claim("Both markets beat intraday only by more than the noise of seeds", "Section 5", "preferable")
def beyond_noise(cases: Cases) -> Tested:
    gains = _columns(revenue.contrasts(cases), list(revenue.CONTRASTS)[: len(FORECASTS)])
    mean, margin = gains.mean(), margin_of_error(gains.std(), len(gains))
    parts = zip(FORECASTS, mean, margin, strict=True)
    ours = ", ".join(f"{name}: {gain:+,.0f} ± {error:,.0f}" for name, gain, error in parts)
    return f"{ours} EUR a week", bool((mean > margin).all())

"""The claims' rules, on revenues that are made up to give a known verdict."""

import numpy as np
import pytest
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.dr_trading import claims
from tests.studies.dr_trading.settings import parameters

SHIPPED = parameters().model_dump(mode="json")
LEVEL = np.array([100.0, 120, 80, 110])


def case(weekly, group="rest_range", rest=1, sites=3000, **settings):
    hourly = ("time", np.asarray(weekly) / 168)
    none = ("time", np.zeros(len(weekly)))
    data = xr.Dataset(
        {"day_ahead_revenue": none, "intraday_revenue": none, "imbalance_revenue": hourly},
        {"period": ("time", [f"week {n}" for n in range(len(weekly))])},
    )
    given = SHIPPED | settings | {"resource": SHIPPED["resource"] | {"rest": rest, "sites": sites}}
    name = "base" if group == "base" else str((rest, settings))
    summary = {"revenue_per_site_week": 33.0}
    return Case(name, group, {}, given, summary, Certificate(()), {}, 0.0, lambda: data)


def markets(gains, sites=3000):
    """Both markets earn these weekly percentages more than intraday only, for each rest."""
    found = [case(LEVEL, "base", sites=sites)]
    for rest, gain in gains.items():
        found.append(case(LEVEL * (1 - np.array(gain) / 100), rest=rest, markets="intraday"))
        found += [case(LEVEL, rest=rest, day_ahead_forecast=name) for name in claims.FORECASTS]
    return Cases(found)


CLEAR, REVERSED = [5, 6, 4, 5], [-5, -6, -4, -5]


@pytest.mark.parametrize(
    ("gains", "by_count", "by_mean"),
    [
        ({1: CLEAR, 8: CLEAR}, "holds", "holds"),
        ({1: REVERSED, 8: REVERSED}, "differs", "differs"),
        ({1: CLEAR, 4: REVERSED}, "inconclusive", "inconclusive"),
        ({1: [0.1, 0.1, 0.1, 0.1]}, "inconclusive", "inconclusive"),  # steady, but tiny
        ({1: [9, 1, 2, -8]}, "holds", "inconclusive"),
    ],
)
def test_a_verdict_needs_a_clear_effect_over_the_whole_range(gains, by_count, by_mean):
    assert claims.both_markets(markets(gains)).verdict == by_count
    assert claims.beyond_noise(markets(gains)).verdict == by_mean


def test_why_names_the_input_that_reverses_a_claim():
    judged = claims.beyond_noise(markets({1: CLEAR, 4: REVERSED}))
    assert "differs with a rest of 4 h" in judged.why
    assert "+5.0 ± 1.3 %" in judged.ours  # 3.182 × 0.816 / 2
    assert "no range was run" in claims.beyond_noise(markets({1: CLEAR})).ours


@pytest.mark.parametrize(
    ("loss", "small", "no_trend"),
    [
        ([0.1, -0.1, 0.1, -0.1], "holds", "holds"),
        ([3, -3, 3, -3], "holds", "inconclusive"),
        (CLEAR, "differs", "differs"),
    ],
)
def test_noise_alone_does_not_show_that_there_is_no_trend(loss, small, no_trend):
    alone = {"markets": "intraday", "distribution": "extreme"}
    averaged = case(LEVEL * (1 - np.array(loss) / 100), intraday_forecast="time_invariant", **alone)
    cases = Cases([case(LEVEL, "base"), case(LEVEL, **alone), averaged])
    assert (claims.small_change(cases).verdict, claims.no_trend(cases).verdict) == (small, no_trend)


@pytest.mark.parametrize(("rest", "verdict"), [(1, "fitted"), (4, "inconclusive")])
def test_revenue_per_site_is_never_evidence(rest, verdict):
    assert claims.per_supermarket(Cases([case(LEVEL, "base", rest)])).verdict == verdict


def test_another_resource_is_not_scored():
    for claim in claims.claim:
        with pytest.raises(NotRun):
            claim.test(markets({1: CLEAR}, sites=40))

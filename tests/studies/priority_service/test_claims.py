"""Verdicts on made-up cases, so that each way of reaching one is known."""

import pytest
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.priority_service import claims

STAND_IN = ["new CCGT", "mid-life CCGT", "old CCGT"]


def case(gain, inputs=None, units=STAND_IN, group="range", options=5):
    """The menu adds `gain` of real-time pricing's 100 million EUR, with a gap of 2 million."""
    welfare = {"flat_tariff_welfare": 0, "real_time_welfare": 100, "welfare_bound": gain + 2}
    welfare |= {"welfare": gain, "planned_welfare": gain}
    data = xr.Dataset(coords={"unit": units, "option": range(options)})
    return Case(
        *(inputs or "base", group if inputs else "base", {"inputs": inputs}),
        {"horizon": 8760, "breakpoints": [0]},
        {name: 1e6 * (5000 + value) for name, value in welfare.items()},
        *(Certificate(()), {}, 0, lambda: data),
    )


@pytest.mark.parametrize(
    ("base", "tight", "ample", "verdict", "why"),
    [
        (30, 60, 3, "holds", ""),
        (-30, -60, -3, "differs", ""),
        (30, 60, 1, "inconclusive", "within its noise with ample system"),
        (30, 60, -9, "inconclusive", "differs with ample system"),
        (30, 60, None, "inconclusive", "`range` are missing"),
    ],
)
def test_a_verdict_needs_the_whole_range_beyond_the_gap(base, tight, ample, verdict, why):
    found = [case(base), case(tight, "tight_system")]
    judged = claims.welfare_order(Cases(found + ([case(ample, "ample_system")] if ample else [])))
    assert judged.verdict == verdict
    assert why in judged.why


@pytest.mark.parametrize(
    ("merged", "equal", "verdict"),
    [(60, 59, "holds"), (60, 40, "inconclusive"), (50, 40, "differs")],
)
def test_fewer_options_are_judged_by_their_loss_under_both_rules(merged, equal, verdict):
    fewer = [
        case(gain, group, group=group, options=4)
        for group, gain in (("options", merged), ("equal_options", equal))
    ]
    assert claims.four_options(Cases([case(60), *fewer])).verdict == verdict


def test_another_fleet_is_not_scored():
    with pytest.raises(NotRun):
        claims.welfare_order(Cases([case(30, units=["TIHANGE 3"])]))

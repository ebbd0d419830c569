"""How claims are judged over variants, and the ranges behind them."""

from types import SimpleNamespace

import numpy as np
import pytest

from esmarkets.studies.base import Context
from esmarkets.studies.dr_markets.report.grid import Point
from esmarkets.studies.dr_markets.report.judging import Part, judged, near
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.solve import solve


@pytest.mark.parametrize(
    ("figures", "weathers", "verdict"),
    [
        ([95, 100, 109], "", "holds"),
        ([95, 100, 120], "", "inconclusive"),
        ([120, 130, 140], "", "differs"),
        ([70, 130, 140], "", "inconclusive"),  # the paper's lies between
        ([115, 130, 145], "abc", "inconclusive"),  # the nearest misses by less than the weather
        ([115, 116, 145], "ab", "differs"),
    ],
)
def test_a_figure_is_judged_over_all_variants(figures, weathers, verdict):
    readings = {name: ("", [near(v, 100)]) for name, v in zip("abc", figures, strict=True)}
    found = judged(readings, list(weathers))
    assert found.verdict == verdict
    assert bool(found.why) == (verdict == "inconclusive")


def test_every_part_of_a_claim_must_hold():
    def verdict(second):
        return judged({"a": ("", [Part(5, low=0), Part(second, low=0, noise=1)])}).verdict

    assert list(map(verdict, (2, 0.5, -2))) == ["holds", "inconclusive", "differs"]


def test_the_trough_can_lose_its_heating_to_hours_of_the_same_price():
    study = DrMarkets.model_validate(
        {
            "days": 1,
            "demand": [500] + [600] * 11 + [1000] * 12,
            "peak_load": 1000,
            "elasticity": 0,
            "reserve_requirement": 0,
            "technologies": {"gas": {"maintenance_cost": 1, "investment_cost": 120}},
            "firms": {"only": {"gas": {"capacity": 0, "cost": 40}}},
            "aggregator": {"reference": 50, "capacity": 200},
        }
    )
    point = Point(SimpleNamespace(data=solve(study, Context()).data, parameters=study.model_dump()))
    assert np.min(point.mean_day("load")) == pytest.approx(7700 / 12)
    assert point.lowest_trough() == pytest.approx(500 - 50)

"""The study on a described system, against the same system in the study's own keys."""

import pytest
import xarray as xr
import yaml

from esmarkets.errors import InputError, notes_and_warnings
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.demand_subscription.days import representative_days
from esmarkets.studies.demand_subscription.solve import solve
from tests.studies.demand_subscription.small import SMALL, SUN, small

HOMES = {key: value for key, value in SMALL.items() if key not in ("fleet", "system")}
DESCRIBED = {
    "hours": 48,
    "profiles": {
        "load": [60] * 8 + [130] * 8 + [180] * 8,
        "breeze": SMALL["system"]["wind"]["output"],
        "light": SUN,
    },
    "fuels": {"gas": {"price": 50, "emissions": 0.2}},
    "carbon_price": 50,
    "generators": {
        "base": {"count": 2, "capacity": 100, "min_load": 30, "cost": 40},
        "mid": {"capacity": 60, "fuel": "gas", "efficiency": 0.5, "start_cost": 500},
        "peak": {"capacity": 60, "cost": 300},
        "mills": {"capacity": 80, "profile": "breeze"},
        "fields": {"capacity": 30, "profile": "light"},
    },
    "storage": {
        "lake": {"capacity": 10, "duration": 6, "efficiency": 0.8, "discharge_efficiency": 1}
    },
    "consumers": {"town": {"demand": 1, "profile": "load"}},
}
DATED = {"start": "2015-02-26", "timezone": "Europe/Brussels", "hours": 96}  # Thursday to Sunday


@pytest.fixture
def read(tmp_path):
    def study(changes=None, *, without=(), **beside):
        (tmp_path / "system.yaml").write_text(yaml.safe_dump(DESCRIBED, sort_keys=False))
        source = {"file": "system.yaml", **(changes or {})}
        homes = {key: value for key, value in HOMES.items() if key not in without}
        config = {"study": "demand_subscription", "power_system": source, **homes, **beside}
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        return make_plan(tmp_path / "mine.yaml").selected[0].parameters

    return study


@pytest.mark.parametrize("token_cost", [0, 0.01])
def test_it_is_the_same_problem_as_in_the_studys_own_keys(read, token_cost):
    ours, own = read({"generators": {"fields": {"cost": token_cost}}}), small()
    xr.testing.assert_allclose(representative_days(ours), representative_days(own))
    xr.testing.assert_allclose(ours.fleet.table(), own.fleet.table())
    assert ours.fleet.pumped_hydro == own.fleet.pumped_hydro
    assert ours.system.fixed_load_value == own.system.fixed_load_value


def test_what_is_left_out_or_assumed_is_said(read):
    changes = {
        "hours": 50,
        "generators": {"peak": {"profile": "breeze"}},
        "consumers": {"town": {"elasticity": 0.1, "reference_price": 50}},
    }
    study = read(changes)
    said = "\n".join(study.remarks())
    for words in ("price` (town: all", "at its mean (peak)", "the 2 hours after", "on top of"):
        assert words in said
    assert study.fleet.units.by_name["peak"].capacity == pytest.approx(60 * 19.4 / 50)


@pytest.mark.parametrize(
    ("consumers", "beside", "value", "warns"),
    [
        ({}, {}, 500, True),
        ({}, {"value_of_lost_load": 500}, 500, False),
        ({"town": {"value": 4000}, "works": {"demand": 5, "value": 9000}}, {}, 4000, False),
        ({"town": {"value": 4000}}, {"value_of_lost_load": 800}, 800, False),
    ],
)
def test_the_value_of_lost_load_is_stated_or_warned_of(read, consumers, beside, value, warns):
    study = read({"consumers": consumers}, **beside)
    warnings = notes_and_warnings(study.remarks())[1]
    assert study.value_of_lost_load == value
    assert any("set `value_of_lost_load`" in warning for warning in warnings) == warns


@pytest.mark.slow
def test_promising_homes_the_fixed_loads_power_warns(read):
    short = {"price_cap": 900, "consumers": {"town": {"demand": 2.5, "value": 8000}}}
    plain = {"households": {"all": {"share": 1, "profile": "evening"}}}
    for beside, warns in (({}, True), ({"system": {"fixed_load_value": 9000}}, False)):
        outcome = solve(read(short, **plain, **beside), Context())
        warnings = notes_and_warnings(outcome.remarks)[1]
        assert any("`system.fixed_load_value`" in warning for warning in warnings) == warns
        # The evening's fixed load of 450 MW takes all the power, in one stage of three.
        assert (outcome.data["reliability"].max() > 0.7) == warns


def test_a_dated_system_gives_its_own_types_of_day(read):
    study = read(DATED, without=("seasons", "weekends"))
    assert [day.name for day in study.day_types] == ["winter", "spring"]
    # Three days of February have 0.1, 0.7 and 0.1, and the first of March has 0.7.
    days = representative_days(study)
    mean = (days["wind"] * days["wind_chance"]).sum("weather").mean("stage")
    assert mean.values == pytest.approx([80 * 0.3, 80 * 0.7])
    assert any("covers only winter, spring" in remark for remark in study.remarks())


@pytest.mark.parametrize(
    ("changes", "beside", "message"),
    [
        ({}, {"fleet": SMALL["fleet"]}, "fleet: cannot stand beside `power_system`"),
        ({}, {"system": {"imports": 5}}, "system.imports: cannot stand beside `power_system`"),
        ({"hours": 12}, {}, "power_system: has 12 hours; set its `hours` to 24"),
        ({"generators": {"fields": {"capacity": 0}}}, {}, "no solar plant.*`generators`"),
        (DATED, {"seasons": {"june": [6]}}, "power_system: has no whole day of june; raise"),
    ],
)
def test_what_is_lacking_is_named(read, changes, beside, message):
    with pytest.raises(InputError, match=message):
        read(changes, **beside)

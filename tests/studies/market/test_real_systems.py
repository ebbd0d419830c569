"""Dates, steps, fuels, ramps, reservoirs, links, permits and retirement, against sums by hand."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from esmarkets.errors import Infeasible
from esmarkets.inputs.schema import remarks_on
from esmarkets.pipeline.bundled import find_config
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Case, Cases, Context
from esmarkets.studies.market.report import observed, sweeps
from esmarkets.studies.market.report.totals import totals
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve
from tests.marks import needs_symlinks
from tests.studies.market.markets import LINEAR_DEMAND, solved, values

TWO_STEPS = {"cheap": {"capacity": 150, "cost": 10}, "dear": {"capacity": 150, "cost": 50}}
RAMPING = {"base": {"capacity": 300, "cost": 10, "ramp": 50}, "peak": {"capacity": 300, "cost": 50}}
EMITTERS = {
    "coal": {"capacity": 200, "cost": 20, "emissions": 1},
    "gas": {"capacity": 200, "cost": 45, "emissions": 0.5},
}
ZONES = {
    "g": {"node": "A", "capacity": 500, "cost": 10},
    "k": {"node": "B", "capacity": 500, "cost": 50},
}
DAM = {"dam": {"capacity": 100, "duration": 10, "charge_capacity": 0, "inflow": 30}}


def town(*load, **keys):
    consumers = {"town": {"demand": 1, "profile": "load"} | keys}
    return {"hours": len(load), "profiles": {"load": list(load)}, "consumers": consumers}


def zones(*links):
    return {"network": {"nodes": {"A": {}, "B": {}}, "links": list(links)}, "generators": ZONES}


KNOWN = {
    "fuel": (
        town(100)
        | {"fuels": {"gas": {"price": 20, "emissions": 0.2}}, "carbon_price": 50}
        | {
            "generators": {
                "ccgt": {"capacity": 60, "count": 2, "fuel": "gas", "efficiency": 0.5, "cost": 2}
            }
        },
        [62],
        {"emissions_t": 40, "system_cost": 4200},
    ),
    "carbon cap": (
        town(100) | {"generators": EMITTERS, "carbon_cap": 75},
        [70],
        {"permit_price": 50, "carbon_revenue": 3750, "profit": 0},
    ),
    "lossy link, against its direction": (
        town(18, node="B") | zones({"from": "B", "to": "A", "capacity": 40, "efficiency": 0.9}),
        [10, 10 / 0.9],
        {"system_cost": 200},
    ),
    "full link": (
        town(90, node="B") | zones({"from": "A", "to": "B", "capacity": 40, "cost": 3}),
        [10, 50],
        {"system_cost": 40 * 13 + 50 * 50, "congestion_rent": 40 * 37},
    ),
    "quarter-hours": (
        town(100, 100, 200, 200)
        | {"hours": 1, "step": "15min", "generators": TWO_STEPS}
        | {"storage": {"battery": {"capacity": 100, "duration": 0.1}}},
        [10, 10, 50, 50],
        {"system_cost": 2100},
    ),
    "ramp": (town(100, 200) | {"generators": RAMPING}, [-30, 50], {"system_cost": 5000}),
    "ramp on a roll of half-hours": (
        town(100, 110, 200, 200)
        | {
            "hours": 2,
            "step": "30min",
            "generators": RAMPING,
            "rolling": {"horizon": 1, "step": 1},
        },
        [10, 10, 50, 50],
        {"system_cost": (10 * (100 + 110 + 135 + 160) + 50 * (65 + 40)) / 2},
    ),
    "reservoir": (
        town(100, 200)
        | {"generators": {"gas": {"capacity": 500, "cost": 10, "cost_slope": 0.1}}, "storage": DAM},
        [20, 24],
        {},
    ),
    "retirement": (
        town(600) | {"generators": {"old": {"capacity": 1000, "cost": 10, "fixed_cost": 87600}}},
        [20],
        {"retired_mw": 400, "profit": 0, "system_cost": 12_000},
    ),
    "export": (
        {"generators": TWO_STEPS, "consumers": {"a": {"demand": 160}, "b": {"demand": -20}}},
        [10],
        {"system_cost": 1400},
    ),
    "a monopoly on each island": (
        zones()
        | {"firms": {"a": {"conduct": "cournot"}, "b": {"conduct": "cournot"}}}
        | {"owners": {"a": ["g"], "b": ["k"]}}
        | {"consumers": {node: LINEAR_DEMAND["town"] | {"node": node} for node in "AB"}},
        [65, 85],
        {},
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name):
    market, prices, summary = KNOWN[name]
    outcome = solved(**market)
    assert values(outcome, "price") == pytest.approx(prices)
    assert {key: outcome.summary[key] for key in summary} == pytest.approx(summary, abs=1e-4)


def test_a_cap_that_cannot_be_met_says_by_how_much():
    with pytest.raises(Infeasible, match="permit market cannot clear: it is 10 t short"):
        solved(**town(100), generators=EMITTERS, carbon_cap=40)


def test_each_new_limit_is_in_the_certificate():
    plant = {
        name: unit | {"node": "A", "ramp": 60, "must_run": 0.1} for name, unit in EMITTERS.items()
    }
    link = {"from": "A", "to": "B", "capacity": 150}
    market = town(100, 120, node="B") | zones(link) | {"generators": plant, "carbon_cap": 150}
    study = Market.model_validate(market | {"storage": {"dam": DAM["dam"] | {"node": "B"}}})
    model = study.market_model()
    data = model.equilibrium().values

    def failed(name, change):
        checks = model.physical_checks(model.derived(data.assign({name: data[name] + change})))
        return {check.name for check in checks if not check.passed}

    second = data["hour"] == 2
    assert not failed("output", 0)
    assert {"ramps up", "emissions within the cap"} <= failed("output", 130 * second)
    assert {"ramps down", "output above its minimum"} <= failed("output", -130 * second)
    assert {"spill within inflow", "storage balance"} <= failed("spill", 31)
    assert {"links' limits (sent)", "energy balance"} <= failed("sent", 151)
    assert "output and reserve within capacity" in failed("retired", 195)


@pytest.fixture
def dated(tmp_path):
    """Load by the local quarter-hour, and sun by the hour in UTC. Both peak at local noon."""
    times = pd.date_range("2024-06-02", periods=3 * 96, freq="15min", tz="Europe/Berlin")
    load = pd.Series(np.where(times.hour == 12, 150.0, 50) + times.minute / 15, times, name="load")
    load.rename_axis("time").to_csv(tmp_path / "load.csv")
    hours = pd.date_range("2024-06-02", periods=72, freq="h", tz="UTC", name="time")
    pd.Series(1.0 * (hours.hour == 10), hours, name="sun").to_csv(tmp_path / "sun.csv")
    return town(1) | {
        "hours": 24,
        "profiles": {name: {"file": str(tmp_path / f"{name}.csv")} for name in ("load", "sun")},
        "generators": {"pv": {"capacity": 100, "profile": "sun"}, "gas": {"capacity": 60}},
    }


@pytest.mark.parametrize(
    ("step", "demand", "sun"),
    [
        ("15min", [150, 151, 152, 153, 50], [1, 1, 1, 1, 0]),
        ("1h", [151.5], [1]),
        ("2h", [101.5], [0.5]),
    ],
)
def test_with_a_start_files_are_matched_by_time_at_any_step(dated, step, demand, sun):
    study = Market.model_validate(dated | {"start": "2024-06-03", "timezone": "CET", "step": step})
    view, noon = study.view(), {"hour": slice(12.01, None)}
    assert view.consumers["demand"].sel(noon).values[: len(demand), 0] == pytest.approx(demand)
    assert view.units["availability"].sel(noon).values[: len(sun), 0] == pytest.approx(sun)
    assert view.times.sel(noon)[0] == np.datetime64("2024-06-03T10:00")
    assert not any("position" in remark for remark in remarks_on(study))


def test_files_matched_by_position_or_repeated_are_named(dated):
    remarks = "\n".join(remarks_on(Market.model_validate(dated | {"hours": 96})))
    assert "profiles.load at 2024-06-01 22:00 UTC; profiles.sun at 2024-06-02 00:00" in remarks
    assert "profiles.sun holds 72 hours, which are repeated to fill 96" in remarks


def test_with_a_start_files_must_cover_the_horizon(dated):
    with pytest.raises(ValidationError, match=r"profiles.sun\s+runs from 2024-06-02 02:00 CEST"):
        Market.model_validate(dated | {"start": "2024-06-02", "timezone": "Europe/Berlin"})


def test_observed_prices_technologies_and_a_sweep_of_one_axis_are_reported():
    plant = {
        name: unit | {"technology": "gas", "start_cost": 5} for name, unit in TWO_STEPS.items()
    }
    market = town(100, 200, 200, 100) | {"start": 2024, "observed_price": [20, 40, 80]}
    outcome = solved(**market, generators=plant)
    errors = [outcome.summary[f"price_{key}"] for key in ("bias", "mae", "correlation")]
    assert errors == pytest.approx([-10, 50 / 3, np.corrcoef([10, 50, 50], [20, 40, 80])[0, 1]])
    remarks = "\n".join(remarks_on(Market.model_validate(market | {"generators": plant})))
    for words in ("covers 3 of 4 steps", "`generators.start_cost`", "`start` is taken in UTC"):
        assert words in remarks

    found = ({}, outcome.summary, outcome.certificate, {}, 0, lambda: outcome.data)
    cases = Cases(Case(file, "fleets", {"generators.file": file}, *found) for file in ("a", "b"))
    exhibits = {e.name: e for draw in (sweeps, totals, observed.prices) for e in draw(cases)}
    assert exhibits["technologies"].frame["Output (MWh)"].tolist() == pytest.approx([600, 600])
    names = exhibits["sweep_fleets"].canvas.axes[0].get_yticklabels()
    assert [name.get_text() for name in names] == ["generators.file = a", "generators.file = b"]
    assert {"observed", "price_duration"} <= set(exhibits)


@pytest.mark.slow
@needs_symlinks
def test_a_week_of_the_german_config_runs_on_the_downloads_and_follows_prices(shared, tmp_path):
    (tmp_path / "data").symlink_to(shared / "data")
    (tmp_path / "configs").mkdir()
    config = shutil.copy(find_config("germany_real"), tmp_path / "configs")
    week = {"hours": 192, "periods": {"second week": {"start": 168}}}
    case = make_plan(config, ["base"], week).selected[0]
    assert set(case.fitted) == set(case.parameters.fit.keys)
    outcome = solve(case.parameters, Context())
    assert outcome.certificate.certified
    assert outcome.summary["price_correlation"] > 0.8
    assert outcome.summary["daily_range"] > outcome.summary["observed_daily_range"] / 2

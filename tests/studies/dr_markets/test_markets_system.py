"""The study on a described power system."""

import pandas as pd
import pytest
import yaml

from esmarkets import InputError, run
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.dr_markets.solve import solve

SYSTEM = {
    "hours": 48,
    "profiles": {"load": [0.6] * 12 + [1] * 12, "breeze": [0.5] * 12 + [0.25] * 12},
    "fuels": {"gas": {"price": 20, "emissions": 0.2}},
    "carbon_price": 25,
    "firms": {"big": {}},
    "generators": {
        "coal": {"firm": "big", "capacity": 700, "cost": 20, "technology": "steam"},
        "ccgt": {"capacity": 300, "count": 2, "fuel": "gas", "efficiency": 0.5},
        "wind": {"capacity": 200, "profile": "breeze"},
    },
    "consumers": {"town": {"demand": 1000, "profile": "load", "shift_share": 0.1}},
}


@pytest.fixture
def config(tmp_path):
    def write(over=None, study="dr_markets", **keys):
        (tmp_path / "system.yaml").write_text(yaml.safe_dump(SYSTEM))
        source = {"file": "system.yaml"} | over if over else "system.yaml"
        path = tmp_path / f"{study}.yaml"
        path.write_text(yaml.safe_dump({"study": study, "power_system": source} | keys))
        return path

    return write


def parameters(path):
    return make_plan(path).selected[0].parameters


@pytest.mark.slow
def test_a_system_alone_is_a_whole_config(config, tmp_path):
    battery = {"storage": {"battery": {"capacity": 10, "duration": 2}}}
    results = run(config(battery), out=tmp_path / "out", jobs=1)
    assert results.manifest["problems"] == []
    assert set(results.claims["verdict"]) == {"not run"}
    # Coal sets the price at night, and gas by day at (20 + 0.2 × 25) / 0.5. All 100 MW move.
    summary, data = results.summary.loc["base"], results.case("base").data
    assert list(data["energy_price"][[0, 12]]) == pytest.approx([20, 50])
    assert summary["aggregator_cost_without_dr"] == pytest.approx(24 * (60 * 20 + 100 * 50))
    assert summary["aggregator_cost"] == pytest.approx(24 * 160 * 20)
    assert summary["capacity_price"] == 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert "leaves out" in page and "(battery)" in page
    fleet = pd.read_csv(tmp_path / "out" / "tables" / "installed_capacity.csv", index_col=0)
    assert fleet.iloc[:, 1].to_dict() == {"ccgt": 600, "steam": 700, "new peaking plant": 0}
    assert "Paper" not in (tmp_path / "out" / "tables" / "system_savings.csv").read_text()


def test_without_the_aggregator_prices_are_those_of_the_market_study(config):
    elastic = {"consumers": {"town": {"shift_share": 0, "slope": 0.1, "reference_price": 40}}}
    elastic["profiles"] = {"load": [0.4 + 0.05 * hour for hour in range(24)]}
    market = make_plan(config(elastic, study="market"))
    expected = market.study.solve(market.selected[0].parameters, Context()).data["price"]
    keys = {"reserve_requirement": 0, "capacity_margin": 0, "investment_share": 1}
    study = parameters(config(elastic, aggregator={"reference": 10, "capacity": 20}, **keys))
    ours = solve(study, Context()).data["energy_price_without_dr"]
    assert len(set(ours.values.round(3))) > 5
    assert ours.values == pytest.approx(expected.values.ravel(), rel=1e-6)


def test_yearly_costs_are_charged_for_the_days_run(config):
    generators = {"ccgt": {"investment_cost": 36_500, "max_new": 50}, "coal": {"fixed_cost": 7300}}
    over = {"generators": generators, "capacity_market": {"requirement": 1500}}
    study = parameters(config(over, participation="none"))
    assert study.technologies["coal"].maintenance_cost == pytest.approx(40)
    data = solve(study, Context()).data
    # Two gas units may each add 50 MW, and the assumed entrant builds the rest.
    built = data["investment"].to_series()
    assert list(built[["fringe: ccgt", "entrant: new peaking plant"]]) == pytest.approx([100, 100])
    assert float(data["capacity_price"]) == pytest.approx(45_000 * 2 / 365)


def test_the_system_cost_pays_for_energy_and_for_reserve(config):
    generators = {"coal": {"investment_cost": 36_500}, "ccgt": None, "wind": None}
    keys = {"participation": "none", "reserve_requirement": 100, "capacity_margin": 0}
    summary = solve(parameters(config({"generators": generators}, **keys)), Context()).summary
    # The peak hours pay a new MW's 200 EUR for two days, on 1,000 MW of load and 100 of reserve.
    assert summary["system_cost"] == pytest.approx(20 * 24 * (600 + 1000) + 200 * (1000 + 100))


def test_the_assumed_entrant_does_not_undercut_the_systems_own_plant(config):
    study = parameters(config({"generators": {"coal": {"cost": 400}}}))
    assert study.firms["entrant"]["new peaking plant"].cost == 400


def test_the_studys_other_keys_win(config):
    outages = {"steam": {"forced_outage_rate": 0.2}}
    study = parameters(config(days=1, reserve_requirement=5, outages=outages))
    assert (study.days, study.reserve_requirement) == (1, 5)
    assert (study.outages["coal"].unit_size, study.outages["coal"].forced_outage_rate) == (700, 0.2)
    assert "the first 24 of the system's 48 hours are used (`days`)" in study.remarks()


@pytest.mark.parametrize(
    ("over", "keys", "message"),
    [
        ({"consumers": {"town": {"shift_share": 0}}}, {}, "give a consumer a `shift_share`"),
        ({"hours": 12}, {}, "raise its `hours`"),
        ({}, {"days": 3}, "or lower `days`"),
        ({}, {"days": "many"}, "days: is 'many'"),
        ({}, {"peak_load": 900}, "peak_load: cannot stand beside `power_system`"),
    ],
)
def test_what_is_lacking_or_doubled_is_named(config, over, keys, message):
    with pytest.raises(InputError, match=message):
        parameters(config(over, **keys))

import json
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
import yaml

from esmarkets import run
from esmarkets.errors import InputError
from esmarkets.pipeline.plan import make_plan
from esmarkets.reporting import plots
from esmarkets.studies.base import Cases, Context
from esmarkets.studies.market_power import STUDY
from esmarkets.studies.market_power.report import measures
from esmarkets.studies.market_power.schema import MarketPower
from esmarkets.studies.market_power.solve import market_of, solve
from tests.studies.market_power.sample_markets import from_reference

SMALL = Path(__file__).with_name("small.yaml")


def small(**changes):
    given = yaml.safe_load(SMALL.read_text()) | changes
    return MarketPower.model_validate({k: v for k, v in given.items() if k != "study"})


def bundled(case):
    return make_plan("market_power", [case]).selected[0].parameters


@pytest.mark.slow
def test_every_exhibit_and_claim_from_a_small_config(tmp_path, monkeypatch):
    monkeypatch.setattr(plots, "render", lambda canvas, _: (b"", b""))  # the slow half of drawing
    unlimited = {"network.limits": False}
    places = {"": 0, "-DS-SC": 0.1, "-DS-EN": 0.1, "-DS-SC&EN": 0.1}
    sweep = {"sweep": {"alpha": [0, 0.1]}} | unlimited
    cases = {"base": {}, "flexibility": sweep}
    cases["two_periods"] = sweep  # any sweep draws as one, and these are solved already
    cases |= {f"U{name}": unlimited | {"alpha": alpha} for name, alpha in places.items()}
    cases |= {f"C{name}": {"alpha": alpha} for name, alpha in places.items()}
    again = {"max_markup": [3]}  # a variant that needs no more solves
    cases["flexibility_by_markup"] = unlimited | {"sweep": again | sweep["sweep"]}
    cases["location_by_markup"] = {"sweep": again | {"case": {"C": {"alpha": 0}}}}
    config = tmp_path / "all.yaml"
    config.write_text(yaml.safe_dump({"include": [str(SMALL)], "cases": cases}))
    results = run(config, out=tmp_path / "out", jobs=1)
    assert not results.manifest["problems"]
    assert not results.failed
    assert len(list((tmp_path / "out/figures").glob("*.png"))) == 14
    assert set(results.claims["verdict"]) == {"not run"}  # it is not the paper's system
    monkeypatch.setattr(measures, "on_the_papers_system", lambda _: True)
    solved = [results.case(name) for name in results]
    assert len({claim.test(Cases(solved)).verdict for claim in STUDY.claims}) > 1
    released = Cases(replace(case, load=partial(as_released, case)) for case in solved)
    shown = released["C"].data["consumption"].sel(market="strategic").sum("demand")
    assert measures.hourly_demand(released["C"]).to_numpy() == pytest.approx(shown.values[None])
    assert measures.price_increment(released["C"]).shape == (1, 3)


def as_released(case):
    return case.data.drop_vars(["start_price", "start_profit", "start_demand"])


def test_given_markups_and_regional_shifting_in_two_periods():
    given = {"hours": 2, "load": [70, 120], "fixed_markup": 1.2, "flexible_regions": ["Scotland"]}
    outcome = solve(small(**given), Context())
    assert "max_gain" not in outcome.summary
    assert outcome.data["markup"].sel(market="strategic", hour=1).values.tolist() == [1.2, 1.2, 1]
    assert outcome.data["shift"].sel(demand="homes").values == pytest.approx(0)
    assert outcome.data["shift"].sel(demand="farms", hour=1).min() > 0


def test_a_lone_strategic_producer_prices_just_under_the_fringe():
    offers = {"big": [{"cost": 20, "capacity": 100}], "fringe": [{"cost": 50, "capacity": 100}]}
    study = small(
        hours=1,
        network={"nodes": [{"name": "bus"}]},
        producers={name: {"node": "bus", "offers": rows} for name, rows in offers.items()},
        price_takers=["fringe"],
        demands=[{"name": "all", "node": "bus"}],
        load=80,
        bids=[{"price": 200, "share": 1}],
    )
    outcome = solve(study, Context())
    assert outcome.certificate.certified
    assert outcome.data["price"].values.ravel() == pytest.approx([20, 49.99])
    expected = {"aveli": 29.99 / 49.99, "dudi": -29.99 / 180, "mii": 0, "max_gain": 0.01 / 29.99}
    assert {name: outcome.summary[name] for name in expected} == pytest.approx(expected, abs=1e-9)


def test_both_methods_and_both_updates_give_a_valid_certificate():
    settings = {"hours": 1, "load": 110, "alpha": 0, "price_takers": ["oil", "hydro"]}
    fast, milp, together = (
        solve(small(**settings, **more), Context())
        for more in (
            {},
            {"solver": {"method": "milp"}},
            {"equilibrium": {"updates": "simultaneous"}},
        )
    )
    assert milp.certificate.notes["big_m"] == "proved"
    for other in (milp, together):
        assert other.certificate.certified
        assert other.summary["gpdi"] == pytest.approx(fast.summary["gpdi"], rel=0.01)


def test_a_missed_tolerance_is_approximate_and_names_the_producer():
    outcome = solve(small(equilibrium={"tolerance": 1e-5, "max_sweeps": 2}), Context())
    assert outcome.certificate.status == "approximate"
    assert outcome.summary["max_gain"] == outcome.data["gain"].max() > 1e-5
    assert "at producer " in outcome.certificate.shortfall
    assert outcome.summary["certified_starts"] == 0


def test_a_matpower_case_gives_its_published_prices(shared):
    overrides = {
        "network": {"file": str(shared / "data/pglib/pglib_opf_case5_pjm.m")},
        "producers": None,
        "demands": None,
        "price_takers": ["G1", "G2", "G4", "G5"],
        "bids": [{"price": 100, "share": 1}],
        "hours": 1,
        "load": 1,
        "alpha": 0,
    }
    outcome = solve(small(**overrides), Context())
    assert outcome.certificate.certified
    price = outcome.data["price"].squeeze("hour")
    published = [16.98, 26.38, 30.0, 39.94, 10.0]
    assert price.sel(market="competitive").values == pytest.approx(published, abs=0.005)
    assert price.sel(market="strategic", node="3") > 30


def test_the_bundled_system_is_the_reference_stand_in(shared):
    theirs = from_reference(json.loads((shared / "reference/gb_standin.json").read_text()))
    ours = market_of(bundled("C"))
    for name in ("producer_node", "cost", "capacity", "demand_node", "bid", "quantity"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=2e-4)
    assert ours.grid.capacity.tolist() == theirs.grid.capacity.tolist()


def test_regional_flexibility_keeps_the_overall_amount():
    assert bundled("U-DS-SC").alphas() == pytest.approx([0.06 / 0.138] * 5 + [0] * 8)
    assert bundled("U-DS-EN").alphas() == pytest.approx([0] * 5 + [0.06 / 0.862] * 8)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("network.lines", [], "is islanded"),
        ("network.lines.0.reactance", 0, "reactance: is 0"),
        ("producers.gas.node", "town", "gas.node: 'town' is no node; did you mean '$town'"),
        ("demands.homes.node", "x", "homes.node: 'x' is no node"),
        ("producers.gas.offers.1.cost", 29, "cost: falls from 30 to 29"),
        ("bids.1.price", [50, 250, 50], "price: rises from 200 to 250 in hour 2"),
        ("demands.homes.bids", [{"price": p, "share": 1} for p in (1, 2)], "rises from 1 to 2"),
        ("alpha", 6, "alpha: is 6; must be less than or equal to 1"),
        ("demands.homes.alpha", -0.1, "homes.alpha: is -0.1"),
        ("flexible_regions", ["Wales"], "'Wales' is no region"),
        ("price_takers", ["gass"], "did you mean 'gas'"),
        ("load", [70, 110], "load: has 2 values"),
        ("load", [70, -1, 3], "is -1 in hour 2"),
        ("load", 0, "leaves no demand"),
        ("first_hour", 2, "first_hour: would be ignored"),
        ("producers", None, "producers: is missing"),
    ],
)
def test_bad_input_is_named(tmp_path, key, value, words):
    with pytest.raises(InputError) as caught:
        run(SMALL, overrides={key: value}, out=tmp_path)
    assert words in str(caught.value)


def test_a_region_cannot_shift_more_than_its_demand():
    with pytest.raises(ValueError, match=r"would need an alpha of 1\.5"):
        small(alpha=0.3, flexible_regions=["Scotland"])

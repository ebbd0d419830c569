import numpy as np
import pytest
import yaml

from esmarkets.errors import InputError
from esmarkets.inputs.schema import remarks_on
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.market_power.clearing import Clearing
from esmarkets.studies.market_power.reply import Replies
from esmarkets.studies.market_power.solve import market_of, solve

SYSTEM = {
    "hours": 2,
    "profiles": {"load": [80, 100], "wind": [1, 0.25]},
    "fuels": {"gas": {"price": [10, 15]}},
    "generators": {
        "ccgt": {"firm": "big", "capacity": 100, "fuel": "gas", "efficiency": 0.5, "ramp": 5},
        "wind": {"firm": "big", "capacity": 40, "profile": "wind"},
        "peaker": {"capacity": 200, "cost": 50},
    },
    "firms": {"big": {}},
    "storage": {"battery": {"capacity": 10, "duration": 2}},
    "consumers": {"town": {"demand": 1, "profile": "load"}},
}


@pytest.fixture
def study(tmp_path):
    def planned(system=None, **keys):
        (tmp_path / "system.yaml").write_text(yaml.safe_dump(SYSTEM | (system or {})))
        config = {"study": "market_power", "power_system": "system.yaml"} | keys
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
        return make_plan(tmp_path / "study.yaml").selected[0].parameters

    return planned


def said(parameters):
    return "\n".join(remarks_on(parameters))


def test_a_firm_with_wind_and_fuel_prices_offers_just_under_the_fringe(study):
    outcome = solve(study(alpha=0), Context())
    assert outcome.certificate.certified
    assert outcome.data["price"].values.ravel() == pytest.approx([20, 30, 49.99, 49.99])
    profit = outcome.data["profit"].sel(market="strategic", producer="big")
    assert profit.values == pytest.approx([80 * 49.99 - 40 * 20, 100 * 49.99 - 90 * 30])
    assert profit.attrs["units"] == "EUR"


def test_the_loss_of_welfare_counts_the_congestion_rent(study):
    line = {"from": "a", "to": "b", "reactance": 0.1, "capacity": 30}
    pocket = {
        "network": {"nodes": {"a": {}, "b": {}}, "lines": [line]},
        "generators": {
            "remote": {"node": "a", "capacity": 200, "cost": 20},
            "local": {"node": "b", "firm": "big", "capacity": 200, "cost": 50},
            "peaker": {"node": "b", "capacity": 200, "cost": 80},
        },
        "storage": {},
        "consumers": {"town": {"node": "b", "demand": 100, "value": 200}},
    }
    outcome = solve(study(pocket, alpha=0, fixed_markup=2), Context())
    # The line brings 30 MW. Offered at 100, the local plant loses the other 70 to the peaker.
    competitive, strategic = (100 * 200 - 30 * 20 - 70 * cost for cost in (50, 80))
    assert outcome.summary["mii"] == pytest.approx(strategic / competitive - 1)


def test_defaults_come_from_the_system_or_the_paper_and_are_told(study):
    plain = study()
    assert (plain.hours, market_of(plain).alpha.tolist()) == (2, [0.06])
    for words in ("`storage`", "`generators.ramp` (ccgt)", "paper's 0.06", "chosen by big"):
        assert words in said(plain)
    shifting = {"consumers": {"town": {"demand": 90, "shift_share": 0.2}}}
    assert market_of(study(shifting)).alpha.tolist() == [0.2]
    assert market_of(study(shifting, alpha=0.1)).alpha.tolist() == [0.1]
    assert study({"firms": {"big": {"conduct": "price_taker"}}}).is_strategic()["big"] is False
    unowned = {"firms": {}, "generators": {n: {"capacity": 90, "cost": 9} for n in "ab"}}
    assert study(unowned).is_strategic() == {"a": True, "b": True}


def test_a_long_system_gives_its_peak_day_unless_told_otherwise(study):
    load = np.arange(72.0) % 50 + 1
    long = {"hours": 72, "profiles": {"load": load.tolist(), "wind": 1}}
    long["fuels"] = {"gas": {"price": 10}}
    assert market_of(study(long)).quantity.ravel() == pytest.approx(load[48:])
    assert "hours 49 to 72" in said(study(long))
    assert market_of(study(long, first_hour=3, hours=2)).quantity.ravel().tolist() == [3, 4]


def test_bids_follow_elastic_demand_and_shedding(study):
    town = {"demand": 100, "slope": 2, "reference_price": 60, "shed_share": 0.1, "shed_cost": 100}
    market = market_of(study({"consumers": {"town": town}}, bid_blocks=50))
    for price in (20, 60, 99, 101, 150):
        wanted = market.quantity[0, 0][market.bid[0, 0] > price].sum()
        expected = 100 + (60 - price) / 2 - 10 * (price > 100)
        assert wanted == pytest.approx(expected, abs=0.03 * price / 2)  # half a step


def test_a_lopsided_link_parts_two_zones_and_a_firm(study):
    link = {"from": "b", "to": "a", "capacity": 5, "capacity_back": 30, "efficiency": 0.97}
    units = SYSTEM["generators"]
    nodes = {"ccgt": "a", "wind": "b", "peaker": "b"}
    homes = {"node": "b", "demand": 1, "profile": "load"}
    zones = {
        "network": {"nodes": {"a": {}, "b": {}}, "links": [link]},
        "generators": {name: units[name] | {"node": nodes[name]} for name in units},
        "storage": {},
        "consumers": {"town": homes, "mill": {"node": "b", "demand": 9}},
    }
    parted = study(zones)
    market = market_of(parted)
    assert set(parted.is_strategic()) == {"big at a", "big at b", "fringe"}
    assert Replies(market).fast
    for words in ("links' losses", "split the plants of", "shift in a zone do so as one"):
        assert words in said(parted)
    cleared = Clearing(market, 10)(market.truthful())
    assert cleared.injection[0] == pytest.approx([30, 30])
    assert cleared.price.ravel() == pytest.approx([20, 30, 50, 50])


@pytest.mark.parametrize(
    ("system", "keys", "words"),
    [
        ({}, {"load": 3}, "load: cannot stand beside `power_system`"),
        ({}, {"hours": 3}, "hours: the system ends at hour 2"),
        ({}, {"price_takers": ["bigg"]}, "'bigg' is no firm; did you mean 'big'"),
        ({"generators": {}}, {}, "generators: is missing"),
        ({"consumers": {"town": {"demand": 0}}}, {}, "`demand`"),
    ],
)
def test_what_is_missing_or_doubled_is_named(study, system, keys, words):
    with pytest.raises(InputError, match=words):
        study(system, **keys)

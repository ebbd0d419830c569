"""The rules at the cap and the floor, for ties and for unequal steps, against sums by hand."""

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from esmarkets.errors import Infeasible, Unbounded
from esmarkets.market.conduct import price_cap
from esmarkets.studies.market.schema import Market
from tests.studies.market.markets import solved, values

MONOPOLY = {"big": {"conduct": "cournot"}}
PLANT = {"firm": "big", "node": "A", "capacity": 1000, "cost": 20}


def line_of(capacity):
    line = {"from": "A", "to": "B", "reactance": 0.1, "capacity": capacity}
    return {"nodes": {"A": {}, "B": {}}, "lines": [line]}


def straight(size, node=None):
    """Inverse demand is `size - Q`."""
    return {"demand": size, "slope": 1, "reference_price": 0, "node": node}


def next_door(capacity):
    return {
        "price_cap": 200,
        "network": line_of(capacity),
        "firms": MONOPOLY,
        "generators": {"plant": PLANT},
        "consumers": {"city": straight(600, "B")},
    }


@pytest.mark.parametrize(("line", "sold"), [(1000, 400), (300, 300)])
def test_a_cournot_firm_withholds_nothing_while_its_zone_is_cut(line, sold):
    outcome = solved(**next_door(line))
    assert values(outcome, "output") == approx([sold], rel=1e-5)
    assert values(outcome, "price") == approx([200, 200], rel=1e-5)


def test_a_cut_behind_a_full_line_leaves_market_power_elsewhere():
    """At A the firm faces P = 310 - q. Its 5 MW at B sell at the cap, whatever it withholds."""
    outcome = solved(
        price_cap=500,
        network=line_of(10),
        firms=MONOPOLY,
        generators={"plant": PLANT, "small": PLANT | {"node": "B", "capacity": 5, "cost": 490}},
        consumers={"city": straight(300, "A"), "village": {"node": "B", "demand": 16}},
    )
    assert values(outcome, "output") == approx([145, 5])
    assert values(outcome, "price") == approx([165, 500])


@pytest.mark.parametrize("wrong_excess", [0.0, 1.0])  # always withholds in full, or never
def test_the_certificate_does_not_trust_the_search_at_the_cap(monkeypatch, wrong_excess):
    monkeypatch.setattr(price_cap, "_excess", lambda *_: np.full((1, 2), wrong_excess))
    certificate = (
        Market.model_validate({"hours": 1} | next_door(1000))
        .market_model()
        .equilibrium()
        .certificate
    )
    assert [c.name for c in certificate.checks if not c.passed] == ["withholding at the price cap"]


@pytest.mark.parametrize(("line", "cuts"), [(1000, [10, 20]), (65, [0, 55])])
def test_cuts_are_shared_by_demand_as_far_as_the_network_allows(line, cuts):
    outcome = solved(
        price_cap=500,
        network=line_of(line),
        generators={"plant": {"node": "A", "capacity": 150, "cost": 50}},
        consumers={
            "homes": {"node": "A", "demand": 60, "value": 20_000},
            "smelter": {"node": "B", "demand": 120, "value": 600},
        },
    )
    assert values(outcome, "unserved") == approx(cuts, abs=1e-6)
    served = np.array([60, 120]) - cuts
    assert outcome.summary["welfare"] == approx(served @ [20_000, 600] - 50 * served.sum())


def test_plants_of_one_cost_run_at_equal_shares_and_nothing_moves_in_vain():
    outcome = solved(
        hours=2,
        shift_hours=2,
        profiles={"load": [100, 200]},
        generators={"a": {"capacity": 100, "cost": 30}, "b": {"capacity": 300, "cost": 30}},
        storage={"battery": {"capacity": 50, "duration": 2}},
        consumers={"town": {"demand": 1, "profile": "load", "shift_share": 0.2}},
    )
    assert values(outcome, "output") == approx([25, 75, 0, 50, 150, 0], abs=1e-6)
    assert outcome.summary["shifted_mwh"] == approx(0, abs=1e-6)


def test_a_leader_sells_in_the_hours_that_spare_consumers_a_shift():
    """Shifting makes both prices 80, so the leader earns the same however it splits its 120 MWh."""
    outcome = solved(
        hours=2,
        shift_hours=2,
        profiles={"size": [130, 150]},
        firms={"big": {"conduct": "leader"}},
        generators={"plant": {"firm": "big", "capacity": 500, "cost": 20}},
        consumers={"town": straight(1) | {"profile": "size", "shift_share": 0.2}},
    )
    assert values(outcome, "price") == approx([80, 80], rel=1e-4)
    assert values(outcome, "output") == approx([50, 70], rel=1e-4)


UNEQUAL = {"hours": 2, "step_weights": [1, 5], "step_lengths": [1, 5]}
RAMPING = {
    "profiles": {"load": [20, 100]},
    "generators": {
        "coal": {"capacity": 100, "cost": 10, "ramp": 10},
        "gas": {"capacity": 100, "cost": 100},
    },
    "consumers": {"town": {"demand": 1, "profile": "load"}},
}
TOWN = {"town": {"demand": 100}}
GAS = {"gas": {"capacity": 200, "cost": 100}}
WITH_BACKUP = {"demand": 100, "backup_capacity": 50, "backup_cost": 20}
KNOWN = {
    "shifted energy returns over unequal steps": (
        UNEQUAL
        | {"shift_hours": 2, "profiles": {"sun": [1, 0]}}
        | {"generators": GAS | {"solar": {"capacity": 200, "cost": 10, "profile": "sun"}}}
        | {"consumers": {"town": {"demand": 100, "shift_share": 0.2}}},
        {"system_cost": 120 * 10 + 5 * 96 * 100},
    ),
    "backup fuel over unequal steps": (
        UNEQUAL | {"generators": GAS, "consumers": {"town": WITH_BACKUP | {"backup_fuel": 30}}},
        {"backup_mwh": 30},
    ),
    "unlimited backup over unequal steps": (
        UNEQUAL | {"generators": GAS, "consumers": {"town": WITH_BACKUP}},
        {"backup_mwh": 300},
    ),
    "backup fuel in quarter-hours": (
        {
            "step": "15min",
            "generators": GAS,
            "consumers": {"town": WITH_BACKUP | {"backup_fuel": 20}},
        },
        {"backup_mwh": 20},
    ),
    "a ramp over a long step": (UNEQUAL | RAMPING, {"system_cost": 200 + 5 * (700 + 3000)}),
    "a ramp by the step": (
        UNEQUAL | RAMPING | {"ramps_by_step": True},
        {"system_cost": 200 + 5 * (300 + 7000)},
    ),
    "each window has its own costs": (
        {"hours": 2, "profiles": {"fuel": [10, 40]}, "rolling": {"horizon": 1, "step": 1}}
        | {
            "generators": {"g": {"capacity": 500, "cost": 1, "cost_profile": "fuel"}},
            "consumers": TOWN,
        },
        {"mean_price": 25, "system_cost": 5000},
    ),
    "new plant bears its fixed cost": (
        {
            "generators": {
                "new": {"capacity": 0, "cost": 10, "investment_cost": 87600, "fixed_cost": 87600}
            }
        }
        | {"consumers": TOWN},
        {"mean_price": 30, "system_cost": 3000, "profit": 0},
    ),
    "a link costs the same on its way back": (
        {
            "network": {
                "nodes": {"A": {}, "B": {}},
                "links": [{"from": "A", "to": "B", "capacity": 500, "cost": 3}],
            },
            "generators": {"gas": {"node": "B", "capacity": 500, "cost": 50}},
            "consumers": {"town": {"node": "A", "demand": 100}},
        },
        {"mean_price": 53, "system_cost": 5300},
    ),
    "the fringe adds nothing to concentration": (
        {
            "firms": {"big": {}},
            "generators": GAS | {"own": {"firm": "big", "capacity": 30}},
            "consumers": TOWN,
        },
        {"hhi": 900},
    ),
    "several units share a cost slope": (
        {
            "generators": {"g": {"capacity": 100, "count": 4, "cost": 10, "cost_slope": 1}},
            "consumers": TOWN,
        },
        {"mean_price": 35, "system_cost": 4 * (250 + 25**2 / 2)},
    ),
    "a store's reserve counts its losses": (
        {
            "generators": {
                "base": {"capacity": 100, "cost": 10},
                "gas": {"capacity": 500, "cost": 50, "reserve_share": 0},
            }
        }
        | {
            "storage": {
                "s": {
                    "capacity": 20,
                    "duration": 0.5,
                    "efficiency": 0.5,
                    "discharge_efficiency": 0.5,
                }
            }
        }
        | {"consumers": TOWN, "reserve": {"requirement": 20}},
        {"system_cost": 85 * 10 + 15 * 50, "reserve_price": 40, "consumer_payment": 5000 + 800},
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_sums(name):
    market, expected = KNOWN[name]
    summary = solved(**market).summary
    assert {key: summary[key] for key in expected} == approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("available", "output"),
    [
        ([1, 1, 0, 0], [90, 90, 0, 0]),
        ([1, 1, 1, 0], [90, 90, 20, 0]),
        ([1, 1, 1, 0.6], [90, 90, 80, 60]),
    ],
)
def test_a_ramp_gives_way_to_an_outage_that_the_last_window_did_not_see(available, output):
    slow = {"capacity": 100, "cost": 10, "ramp": 20, "profile": "available"}
    data = solved(
        hours=4,
        rolling={"horizon": 2, "step": 2},
        profiles={"available": available},
        generators={"nuclear": slow, **GAS},
        consumers={"town": {"demand": 90}},
    ).data
    assert data["output"].sel(unit="nuclear").values == approx(output)


FORCED = {
    "a strike": {"capacity": 80, "strike": 60},
    "must-run": {"capacity": 80, "must_run": 1},
    "a strike on new plant": {"capacity": 0, "max_new": 80, "investment_cost": 1, "strike": 60},
}


@pytest.mark.parametrize("kind", FORCED)
def test_a_surplus_is_curtailed_at_the_floor_and_named_without_one(kind):
    market = {
        "hours": 2,
        "profiles": {"load": [100, 60]},
        "generators": {"wind": FORCED[kind] | {"cost": 2, "emissions": 0.1}, **GAS},
        "consumers": {"town": {"demand": 1, "profile": "load"}},
    }
    outcome = solved(**market, price_floor=-100)
    assert values(outcome, "price") == approx([100, -100])
    assert values(outcome, "output") == approx([80, 20, 60, 0])
    earned = 140 * 60 if "strike" in kind else 80 * 100 - 60 * 100
    expected = {"curtailed_mwh": 20, "emissions_t": 14, "profit": earned - 140 * 2}
    assert {key: outcome.summary[key] for key in expected} == approx(expected, abs=0.1)
    with pytest.raises(Infeasible, match=r"20 MW in surplus at node system, hour 2.*`price_floor`"):
        solved(**market)


def test_curtailment_is_shared_and_spares_a_plant_that_does_not_run():
    generators = {
        "large": {"capacity": 90, "strike": 60},
        "small": {"capacity": 30, "strike": 90},
        "idle": {"capacity": 50, "strike": 10, "cost": 40},
    }
    outcome = solved(generators=generators, consumers=TOWN, price_floor=0)
    assert values(outcome, "output") == approx([75, 25, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"price_floor": 300}, "keep it below the price_cap"),
        (
            {
                "price_floor": 0,
                "firms": {"big": {"conduct": "leader"}},
                "generators": {"g": PLANT | {"must_run": 0.5}},
            },
            "give the generator g to a price taker",
        ),
    ],
)
def test_a_floor_that_cannot_work_is_refused(change, expected):
    with pytest.raises(ValidationError, match=expected):
        Market.model_validate(next_door(10) | change)


def test_two_leaders_find_the_merged_cournot_outcome_across_a_line_that_is_just_thick_enough():
    """Borenstein, Bushnell and Stoft: it is an equilibrium above (1 - 2√2 / 3) × 100 = 5.7 MW."""
    outcome = solved(
        network=line_of(7),
        firms={node: {"conduct": "leader"} for node in "AB"},
        generators={node: {"firm": node, "node": node, "capacity": 5000} for node in "AB"},
        consumers={node: straight(100, node) for node in "AB"},
    )
    assert values(outcome, "output") == approx([200 / 3] * 2, rel=1e-4)


def test_a_leader_who_alone_supplies_a_rivals_store_is_told_so():
    with pytest.raises(Unbounded, match="firm 'owner' buys in that hour, as to charge storage"):
        solved(
            hours=2,
            price_cap=300,
            profiles={"size": [200, 80]},
            firms={"big": {"conduct": "leader"}, "owner": {"conduct": "leader"}},
            generators={"plant": {"firm": "big", "capacity": 500, "cost": 20}},
            storage={
                "battery": {"firm": "owner", "capacity": 100, "duration": 1, "efficiency": 0.8}
            },
            consumers={"town": straight(1) | {"profile": "size"}},
        )


@pytest.mark.parametrize(("holding_cost", "held"), [(4, 50), (16, 0)])
def test_a_holding_cost_steers_a_store_and_comes_out_of_its_profit(holding_cost, held):
    """A MWh earns 30 EUR, and is held for one step of two hours."""
    outcome = solved(
        hours=2,
        step_lengths=[2, 2],
        step_weights=[2, 2],
        profiles={"load": [100, 300]},
        generators={"base": {"capacity": 200, "cost": 20}, "peak": {"capacity": 200, "cost": 50}},
        storage={
            "battery": {"firm": "owner", "capacity": 25, "duration": 2, "initial_level": 0}
            | {"holding_cost": holding_cost}
        },
        firms={"owner": {}},
        consumers={"town": {"demand": 1, "profile": "load"}},
    )
    assert outcome.data["level"].sel(unit="battery").values.ravel() == approx([held, 0], abs=1e-5)
    gain = held * (30 - 2 * holding_cost)
    assert outcome.data["profit"].sel(firm="owner").item() == approx(gain, abs=1e-3)
    assert outcome.summary["system_cost"] == approx(2 * (300 * 20 + 100 * 50) - gain)


def test_consumers_pay_for_a_contract_in_proportion_to_their_demand():
    outcome = solved(
        firms={"big": {}},
        generators={"gas": {"firm": "big", "capacity": 500, "cost": 50}},
        consumers={"homes": {"demand": 300}, "works": {"demand": 100}},
        contracts={"forward": {"firm": "big", "volume": 80, "strike": 60}},
    )
    assert values(outcome, "payment") == approx([300 * 50 + 600, 100 * 50 + 200])


@pytest.mark.parametrize("moved", [100, 100_000])  # the second passes the limit that is tried first
def test_a_limit_of_1e9_is_no_limit(moved):
    outcome = solved(
        hours=2,
        profiles={"first": [1, 0], "second": [0, 1]},
        generators={
            "wind": {"capacity": moved + 100, "profile": "first"},
            "gas": {"capacity": 1e9, "cost": 60, "cost_slope": 0.3},
            "export": {"capacity": 0, "intake": 1e9, "cost": 10, "cost_profile": "second"},
        },
        storage={"lake": {"capacity": 1e9, "duration": 1}},
        consumers=TOWN,
    )
    assert values(outcome, "price") == approx([10, 10])
    assert outcome.summary["system_cost"] == approx(-10 * (moved - 100), abs=1e-3)


def test_a_solvers_residue_counts_as_no_capacity():
    generators = GAS | {"residue": {"capacity": 1e-10, "cost": 1}}
    outcome = solved(generators=generators, consumers=TOWN)
    assert values(outcome, "output").tolist() == [approx(100), 0]

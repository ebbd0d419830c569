"""PyPSA networks, read and played by price takers, against PyPSA's own optimum."""

import logging

import numpy as np
import pandas as pd
import pytest

from esmarkets.errors import InputError
from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve
from esmarkets.system import load_system
from tests.marks import slow_after

pytestmark = pytest.mark.filterwarnings("ignore:::pypsa")
pypsa = pytest.importorskip("pypsa")
pypsa.options.general.allow_network_requests = False
pypsa.options.api.legacy_string_dtype = False


def optimised(network):
    _, condition = network.optimize(
        solver_name="highs",
        io_api="direct",
        include_objective_constant=False,
        solver_options={"output_flag": False, "threads": 1, "time_limit": 60},
    )
    assert condition == "optimal"
    return network


def played(source, **keys):
    outcome = solve(Market.model_validate({"power_system": source} | keys), Context())
    assert outcome.certificate.certified, outcome.certificate.shortfall
    return outcome


def running_cost(n):
    flows = {"Generator": "p", "StorageUnit": "p_dispatch", "Link": "p0"}
    hourly = sum(
        (n.get_switchable_as_dense(name, "marginal_cost") * n.components[name].dynamic[p]).sum(
            axis=1
        )
        for name, p in flows.items()
    )
    return float(hourly @ n.snapshot_weightings["objective"])


def small(steps=3):
    n = pypsa.Network(snapshots=range(steps))
    n.add("Bus", ["a", "b"])
    n.add("Line", "ab", bus0="a", bus1="b", x=0.1, s_nom=50)
    n.add("Generator", "coal", bus="a", p_nom=100, marginal_cost=20)
    n.add("Load", "town", bus="b", p_set=30)
    return n


def every_kind(seed, weights):
    """Irregular numbers make the prices unique."""
    random, steps = np.random.default_rng(seed), 8

    def varying(low, high):
        return random.uniform(low, high, steps)

    n = pypsa.Network(snapshots=pd.date_range("2024-03-01", periods=steps, freq="3h"))
    n.snapshot_weightings.loc[:, :] = weights
    n.add("Carrier", ["coal", "gas"], co2_emissions=[0.34, 0.2])
    n.add("Bus", list("abc"), v_nom=380, x=[4, 5, 6], y=[50, 51, 50])
    n.add("Bus", ["low", "far", "spur"], v_nom=220)
    n.add("Line", "ab", bus0="a", bus1="b", x=9, s_nom=90, s_max_pu=varying(0.5, 1.1))
    typed = {"type": "Al/St 240/40 4-bundle 380.0", "length": 70, "num_parallel": 2}
    n.add("Line", "bc", bus0="b", bus1="c", s_nom=80, **typed)
    n.add("Line", "ac", bus0="a", bus1="c", x=21, s_nom=300, v_ang_max=0.4)
    n.add("Line", "spur", bus0="low", bus1="spur", s_nom=25)
    n.add("Transformer", "ab", bus0="a", bus1="low", x=0.1, s_nom=200, tap_ratio=1.05)
    n.add("Transformer", "t", bus0="c", bus1="low", x=0.1, s_nom=150, phase_shift=1.5)
    dc = {"p_nom": 40, "p_min_pu": -0.7, "efficiency": 0.93, "marginal_cost": varying(0, 2)}
    n.add("Link", "dc", bus0="a", bus1="far", p_max_pu=varying(0.4, 1), **dc)
    n.add("Link", "forced", bus0="far", bus1="c", p_nom=20, p_min_pu=0.2, efficiency=0.9)
    for bus in n.buses.index:
        n.add("Generator", f"peak {bus}", bus=bus, p_nom=300, marginal_cost=varying(90, 200))
        n.add("Load", bus, bus=bus, p_set=varying(-5 if bus == "spur" else 30, 120))
    ramps = {"ramp_limit_up": 0.07, "ramp_limit_down": 0.11, "p_min_pu": varying(0.1, 0.2)}
    n.add("Generator", "coal", bus="a", carrier="coal", p_nom=330, efficiency=0.4, **ramps)
    n.add("Generator", "gas", bus="b", carrier="gas", p_nom=200, efficiency=0.55, marginal_cost=47)
    n.add("Generator", "wind", bus="far", p_nom=170, p_max_pu=varying(0, 1.2))
    n.add("Generator", "smelter", bus="c", p_nom=17, sign=-1, marginal_cost=-111)
    n.add("Generator", "chp", bus="c", p_nom=17, p_set=varying(0, 17), marginal_cost=3)
    n.add("Generator", "off", bus="c", p_nom=500, active=False)
    new = {"p_nom_extendable": True, "p_nom_max": 90, "p_min_pu": 0.1, "capital_cost": 2500}
    n.add("Generator", "new", bus="low", marginal_cost=11, **new)
    losses = {"efficiency_store": 0.87, "efficiency_dispatch": 0.96, "standing_loss": 0.01}
    pump = {"p_nom": 31, "p_min_pu": -0.6, "max_hours": 5, "state_of_charge_initial": 44}
    levels = [np.nan] * (steps - 1) + [61]
    n.add("StorageUnit", "gas", bus="b", state_of_charge_set=levels, **pump, **losses)
    dam = {"p_nom": 23, "p_min_pu": 0, "efficiency_store": 0, "inflow": varying(0, 45)}
    n.add("StorageUnit", "dam", bus="c", max_hours=2, cyclic_state_of_charge=True, **dam)
    battery = {"p_nom_extendable": True, "capital_cost": 150, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="spur", max_hours=4, marginal_cost=0.3, **battery, **losses)
    tank = {"e_nom": 71, "e_initial": 33, "e_min_pu": varying(0, 0.3), "e_max_pu": varying(0.6, 1)}
    n.add("Store", "tank", bus="far", standing_loss=0.02, marginal_cost=varying(0, 4), **tank)
    tonnes = 150 * n.snapshot_weightings["generators"].sum()
    n.add("GlobalConstraint", "co2", sense="<=", constant=tonnes)
    return n


UNEVEN = np.array([[1.0, 2, 5, 3, 3, 1, 4, 2]]).T * [2, 1, 1]


@pytest.mark.parametrize(("seed", "weights"), slow_after(0, [(2, UNEVEN), (1, 3.0)]))
def test_every_kind_of_part_gives_pypsas_cost_and_prices(seed, weights):
    network = every_kind(seed, weights)
    ours = played(network)
    assert network.lines.at["bc", "x"] == 0  # reading leaves the network as it was
    theirs = optimised(network)
    assert ours.summary["system_cost"] == pytest.approx(theirs.objective, rel=1e-7)
    price = theirs.buses_t.marginal_price
    assert ours.data["price"].values == pytest.approx(price.values, abs=1e-4)
    scale = theirs.snapshot_weightings.iloc[0]
    permit = -theirs.global_constraints.at["co2", "mu"] * scale["generators"] / scale["objective"]
    assert ours.summary["permit_price"] == pytest.approx(permit)
    assert permit > 1
    assert ours.summary["new_mw"] > 1
    assert ours.data["x"].values[:3].tolist() == [4, 5, 6]


@pytest.mark.slow
def test_a_solved_example_has_pypsas_running_cost_and_admits_its_prices(shared, tmp_path):
    """At fixed optimal capacities, few prices are unique."""
    path = shared / "data/pypsa/storage-hvdc.nc"
    network = optimised(pypsa.Network(path))
    network.export_to_csv_folder(tmp_path / "solved")
    ours = played(tmp_path / "solved", price_range=True)
    assert ours.summary["system_cost"] == pytest.approx(running_cost(network), rel=1e-6)
    price = network.buses_t.marginal_price.values
    assert (ours.data["lowest_price"] <= price + 1e-4).all()
    assert (ours.data["highest_price"] >= price - 1e-4).all()


def test_retiring_is_pypsas_choice_of_capacity_up_to_what_stands():
    load, n = [30, 45, 20], small()
    n.loads_t.p_set["town"] = load
    old = {"p_nom_extendable": True, "p_nom_max": 60, "capital_cost": 17, "p_min_pu": 0.7}
    n.add("Generator", "old", bus="b", marginal_cost=11, **old)
    kept = {"node": "b", "capacity": 60, "cost": 11, "fixed_cost": 17 * 8760 / 3, "must_run": 0.7}
    overlay = {"profiles": {"load": load}, "consumers": {"town": {"demand": 1, "profile": "load"}}}
    ours = played({"file": small(), "generators": {"old": kept}} | overlay)
    theirs = optimised(n)
    assert 0 < ours.summary["retired_mw"] < 60
    assert ours.summary["retired_mw"] == pytest.approx(60 - theirs.generators.p_nom_opt["old"])
    assert ours.summary["system_cost"] == pytest.approx(theirs.objective)
    assert ours.data["price"].values == pytest.approx(theirs.buses_t.marginal_price.values)


def test_scenarios_are_refused(shared):
    with pytest.raises(InputError, match="has scenarios"):
        load_system(shared / "data/pypsa/stochastic-network.nc")


def test_all_that_cannot_be_represented_is_refused_by_name():
    n = small()
    n.add("Link", "steam", bus0="a", bus1="b", p_nom=5, committable=True)
    n.add("Generator", "budget", bus="a", p_nom=5, e_sum_max=9)
    n.add("Link", "chp", bus0="a", bus1="b", bus2="b", p_nom=5)
    n.add("Link", "pump", bus0="a", bus1="b", p_nom=5, efficiency=[2, 3, 2])
    n.add("Store", "tank", bus="a", e_nom=5, marginal_cost_storage=[0, 1, 0])
    n.add("Line", "short", bus0="a", bus1="b", s_nom=5)
    n.add("Process", "mill", bus0="a", bus1="b")
    n.add("GlobalConstraint", "volume", type="operational_limit")
    with pytest.raises(InputError) as caught:
        load_system(n)
    expected = [
        *("'steam': has committable", "'budget': has e_sum_max", "'chp': has a bus2"),
        *("'pump': has a time-varying efficiency", "'tank': has a time-varying marginal_cost"),
        *("'short': is in a loop", "Process 'mill'", "GlobalConstraint 'volume'"),
    ]
    assert [words for words in expected if words not in str(caught.value)] == []
    assert len(str(caught.value).splitlines()) == len(expected)


def test_owners_are_all_that_market_power_takes():
    system = {"file": small(), "owners": {"big": ["co*"]}}
    outcome = played(system, firms={"big": {"conduct": "conjectured", "price_impact": 0.5}})
    assert outcome.summary["mean_price"] == pytest.approx(20 + 0.5 * 30)


def test_reading_leaves_logging_as_it_was(monkeypatch):
    network, root = small(), logging.getLogger()
    monkeypatch.setattr(root, "handlers", [])
    monkeypatch.setattr(root, "level", logging.WARNING)
    load_system(network)
    assert (root.handlers, root.level) == ([], logging.WARNING)


def test_a_file_that_is_no_network_is_refused(tmp_path):
    (tmp_path / "broken.nc").write_text("not netCDF")
    with pytest.raises(InputError, match="PyPSA cannot read it"):
        load_system(tmp_path / "broken.nc")
    with pytest.raises(InputError, match=r"has no buses\.csv"):
        load_system(tmp_path)

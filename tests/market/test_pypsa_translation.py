"""The PyPSA import against PyPSA's own model, and each convention that it must follow."""

import numpy as np
import pytest

from esmarkets.errors import InputError, notes_and_warnings
from esmarkets.inputs.schema import remarks_on
from esmarkets.market.against_pypsa import check_against_pypsa
from esmarkets.studies.market.schema import Market
from esmarkets.system import load_system
from esmarkets.system.from_pypsa import units
from tests.marks import slow_after

pytestmark = pytest.mark.filterwarnings("ignore:::pypsa")
pypsa = pytest.importorskip("pypsa")

from tests.market.random_pypsa import random_network  # noqa: E402
from tests.studies.market.test_pypsa_networks import played, small  # noqa: E402


def remarks(network):
    """The notes and the warnings, each as one text."""
    said = notes_and_warnings(remarks_on(Market.model_validate({"power_system": network})))
    return ["\n".join(texts) for texts in said]


def as_solved(network):
    """With each optimal capacity at 40, without the time that a solve takes."""
    network.lines["s_nom_opt"] = network.generators["p_nom_opt"] = 40.0
    network._objective = 0.0
    return network


@pytest.mark.parametrize("seed", slow_after(0, [3, 0, 9, 10, 17]))
def test_a_random_network_has_pypsas_cost_and_a_dispatch_that_it_admits(seed):
    certificate = check_against_pypsa(random_network(seed))
    assert certificate.certified, certificate.shortfall


@pytest.mark.slow
def test_the_check_finds_a_mistranslation(monkeypatch):
    network = small()
    network.loads_t.p_set["town"] = [10, 50, 50]
    network.generators.loc["coal", "ramp_limit_up"] = 0.1
    network.add("Generator", "gas", bus="b", p_nom=100, marginal_cost=70)
    ramps = units._ramps
    monkeypatch.setattr(units, "_ramps", lambda *given: [{} for _ in ramps(*given)])
    failed = [check for check in check_against_pypsa(network).checks if not check.passed]
    assert [check.name.split()[0] for check in failed] == ["cost", "dispatch"]
    assert failed[0].where == "2,200.00 EUR against PyPSA's 4,700.00"


def short_of_power(**shedding):
    network = small()
    network.loads_t.p_set["town"] = [30, 80, 40]
    network.add("Load", "mill", bus="a", p_set=20)
    network.optimize.add_load_shedding(**shedding)
    return network


def test_load_shedding_is_unserved_demand_and_no_rival():
    summary = played({"file": short_of_power(), "owners": {"big": ["*"]}}).summary
    assert summary["unserved_mwh"] == pytest.approx(30)
    assert summary["lowest_rsi"] == 0
    assert summary["system_cost"] == pytest.approx(20 * (30 + 50 + 40 + 60))


def test_load_shedding_at_some_buses_is_shed_at_its_own_cost():
    network = short_of_power(buses=["b"], sign=1, marginal_cost=900)
    summary = played(network).summary
    assert summary["shed_mwh"] == pytest.approx(30)
    assert summary["system_cost"] == pytest.approx(20 * 180 + 900 * 30)


def test_load_shedding_that_cannot_cover_the_load_stays_supply_with_a_warning():
    assert "counts as supply" in remarks(short_of_power(sign=1, p_nom=50))[1]


def test_extendable_lines_are_taken_as_they_are_and_limits_on_them_are_spent():
    network = small()
    network.lines["s_nom_extendable"] = True
    network.add("GlobalConstraint", "volume", type="transmission_volume_expansion_limit")
    assert load_system(network).network.lines[0].capacity == 50
    assert "Line 'ab': extendable, but taken at the present s_nom" in remarks(network)[1]
    assert load_system(as_solved(network)).network.lines[0].capacity == pytest.approx(40)
    assert "prices can then lie below" in remarks(network)[1]


def test_a_limit_on_building_is_refused_only_where_it_can_bind():
    network = small()
    network.add("Generator", "farm", bus="b", carrier="wind", p_nom_extendable=True, capital_cost=5)
    network.buses["nom_max_wind"] = [20, np.nan]
    assert len(load_system(network).generators) == 2
    network.buses["nom_max_wind"] = [np.nan, 20]
    with pytest.raises(InputError, match="Generator 'farm': is under its bus's nom_max_wind"):
        load_system(network)
    assert load_system(as_solved(network)).generators[1].capacity == pytest.approx(40)


def test_a_line_without_circuits_is_left_out():
    network = small()
    typed = {"type": "Al/St 240/40 4-bundle 380.0", "length": 70, "num_parallel": 0}
    network.add("Line", "planned", bus0="a", bus1="b", **typed)
    assert load_system(network).network.line_names() == ["ab"]


def test_emissions_are_refused_only_under_a_cap():
    network = small()
    network.add("Carrier", ["beccs", "gas"], co2_emissions=[-0.3, 0.2])
    network.generators["carrier"] = "beccs"
    network.add("Bus", "field", carrier="gas")
    network.add("Store", "well", bus="field", e_nom=100, e_initial=100)
    assert "negative co2_emissions count as 0" in remarks(network)[1]
    network.add("GlobalConstraint", "co2", sense="<=", constant=30)
    with pytest.raises(InputError, match=r"Store 'well'.*co2_emissions.*\n.*Generator 'coal'"):
        load_system(network)


@pytest.mark.parametrize(
    ("component", "attributes", "words"),
    [
        ("StorageUnit", {"p_nom": 5, "efficiency_dispatch": 0.001}, "'x', efficiency_dispatch"),
        ("StorageUnit", {"p_nom": 5, "inflow": -2}, "StorageUnit 'x', inflow"),
        ("Store", {"e_nom": 5, "e_initial": -1}, "Store 'x', e_initial"),
        ("Generator", {"marginal_cost_quadratic": -1}, "'x', marginal_cost_quadratic"),
        ("Load", {"bus": "nowhere"}, "Load 'x', bus"),
    ],
)
def test_a_refusal_uses_pypsas_names(component, attributes, words):
    network = small()
    network.add(component, "x", **{"bus": "a"} | attributes)
    with pytest.raises(InputError, match=words):
        load_system(network)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_committable_generators_have_pypsas_cost_and_a_dispatch_that_it_admits(seed):
    certificate = check_against_pypsa(random_network(seed, committable=True))
    assert certificate.certified, certificate.shortfall


def test_committable_generators_are_committed_from_their_initial_state():
    network = small()
    unit = {"committable": True, "p_min_pu": 0.5, "min_up_time": 3, "up_time_before": 1}
    network.add("Generator", "oil", bus="b", p_nom=40, marginal_cost=90, **unit)
    assert played(network).summary["system_cost"] == pytest.approx(2 * 20 * 90 + 50 * 20)

"""Registers of plant load without editing: their fuels, names, owners and other forms of keys."""

import pytest
from pytest import approx

from esmarkets.studies.market.schema import Market
from esmarkets.system.fleet import Fleet
from tests.inputs.tables import GAS, PLAIN, notes, refusal, saved, system_with, warnings


def costs(system):
    return system.view().generators["cost"].isel(hour=0).values.tolist()


def test_every_key_is_read_from_its_column(tmp_path):
    file = saved(tmp_path, "name,capacity,fuel,efficiency,count,ramp | a,100,gas,0.25,2,30")
    market = Market.model_validate(PLAIN | GAS | {"generators": {"file": file}})
    assert market.generators == system_with(file, system=GAS).generators
    assert (costs(market), market.generators[0].count, market.generators[0].ramp) == ([80], 2, 30)


def test_without_fuels_a_fuel_is_a_label(tmp_path):
    file = saved(tmp_path, "name,capacity,cost,fuel,CO2 intensity | a,100,30,gas,0.4")
    system = system_with(file)
    assert (costs(system), system.generators[0].emissions, warnings(system)) == ([30], 0.4, "")
    emitting = {"fuels": {"gas": {"price": 20, "emissions": 0.2}}}
    assert system_with(file, system=emitting).generators[0].emissions == 0
    assert "no `efficiency`" in warnings(system_with(file, system=emitting))
    assert "no `fuels`" in warnings(system_with(file, defaults={"efficiency": 0.5}))


def test_an_unknown_fuel_is_told_once(tmp_path):
    file = saved(tmp_path, "name,capacity,fuel | a,1,Gas | b,2,Gas")
    assert refusal(file, system=GAS).count("did you mean 'gas'") == 1


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Heat rate (GJ/MWh)", 7.2),
        ("Heat rate (Btu/kWh)", 6824.28),
        ("heat_rate [MMBtu/MWh]", 6.82428),
        ("Net heat rate (kJ/kWh)", 7200),
        ("Wirkungsgrad (%)", 50),
        ("Efficiency", 50),
    ],
)
def test_an_efficiency_in_other_forms(tmp_path, heading, cell):
    file = saved(tmp_path, f"name,capacity,fuel,{heading} | a,100,gas,{cell} | wind,5,,0")
    assert costs(system_with(file, system=GAS)) == approx([40, 0], rel=1e-5)


def test_a_heat_rate_needs_a_unit_only_where_fuel_has_a_price(tmp_path):
    file = saved(tmp_path, "name,capacity,cost,fuel,Heat rate | a,100,2,gas,7.2")
    assert "`units: {heat_rate: GJ/MWh}`" in refusal(file, system=GAS)
    assert costs(system_with(file, system=GAS, units={"heat_rate": "GJ/MWh"})) == [42]
    assert costs(system_with(file)) == [2]


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("Start-up cost (EUR/MW)", {}),
        ("start_cost_per_mw", {}),
        ("Startup cost per MW", {}),
        ("start_cost", {"units": {"start_cost": "EUR/MW"}}),
        ("cold", {"columns": {"start_cost_per_mw": "cold"}}),
        ("cold", {"defaults": {"start_cost_per_mw": 50}}),
    ],
)
def test_start_costs_per_mw(tmp_path, heading, options):
    given = {"file": saved(tmp_path, f"name,capacity,{heading} | a,400,50"), **options}
    assert system_with(**given).generators[0].start_cost == 20_000
    fleet = Fleet(units=given)
    assert fleet.units[0].start_cost == 20_000
    assert "no unit of the fleet has a cost" in warnings(fleet)


@pytest.mark.parametrize(
    "headings",
    [
        "capacity,energy,charge_efficiency,discharge_efficiency",
        "Power (MW),Capacity (MWh),Charging efficiency,Discharging efficiency",
        "Leistung (MW),Speicherkapazität (MWh),eta_in,eta_out",
        "p_nom,duration (MWh),efficiency_store,efficiency_dispatch",
    ],
)
def test_storage_in_mwh_with_an_efficiency_for_each_way(tmp_path, headings):
    system = system_with(saved(tmp_path, f"name,{headings} | s,50,200,0.8,0.9"), "storage")
    keys = ("capacity", "energy", "charge_efficiency", "discharge_efficiency")
    assert [system.view().storage[key].item() for key in keys] == approx([50, 200, 0.8, 0.9])


def test_a_form_that_cannot_be_converted_names_its_row(tmp_path):
    file = saved(tmp_path, "name,capacity,energy,charge_efficiency | s,5,20,0.9")
    assert "row 2, column 'charge_efficiency'" in refusal(file, "storage")
    file = saved(tmp_path, "name,capacity,energy | s,0,20")
    assert "`capacity` is 0" in refusal(file, "storage")


def test_repeated_and_blank_names(tmp_path):
    file = saved(tmp_path, "name,capacity,cost | Mill,3,1 | Mill,2,4 | Mill (2),7,5 | ,8,6")
    system = system_with(file)
    assert system.generators.names == ["Mill (1)", "Mill (3)", "Mill (2)", "row 5"]
    assert not warnings(system)
    assert "names several rows" in refusal(file, Mill={"capacity": 0})
    twins = system_with(saved(tmp_path, "name,capacity,cost | Mill,3,1 | Mill,3,1"))
    assert len(twins.generators) == 2 and "same unit twice" in warnings(twins)


def test_names_of_two_columns(tmp_path):
    file = saved(tmp_path, "Station,Unit,No,capacity,cost | Mill,A,1,3,1 | Mill,B,2,2,4")
    assert system_with(file).generators.names == ["Mill A", "Mill B"]
    chosen = system_with(file, columns={"name": ["Station", "No"]})
    assert chosen.generators.names == ["Mill 1", "Mill 2"]


def owned_by(tmp_path, listed, owner):
    file = saved(tmp_path, f"name,firm,capacity,cost | a,{listed},1,1 | b,{owner},1,2")
    return {"file": file, "system": {"firms": {listed: {"conduct": "cournot"}}}}


@pytest.mark.parametrize(
    ("listed", "owner"),
    [("North", "South"), ("EDF", "EDP"), ("Firm 1", "Firm 2"), ("Firm A", "Firm B"),
     ("Total", "TotalEnergies")],
)  # fmt: skip
def test_owners_that_are_not_listed_take_prices(tmp_path, listed, owner):
    system = system_with(**owned_by(tmp_path, listed, owner))
    assert system.view().conduct == {listed: "cournot", owner: "price_taker"}
    assert notes(system) == [f"owners that `firms` does not list take prices: {owner}"]


@pytest.mark.parametrize(
    ("listed", "owner"),
    [("Uniper", "UNIPER"), ("big", "bgi"), ("E.ON", "EON SE"), ("Vattenfall", "Vatenfal")],
)
def test_a_near_spelling_of_a_listed_firm_is_refused(tmp_path, listed, owner):
    assert f"did you mean {listed!r}" in refusal(**owned_by(tmp_path, listed, owner))


def test_a_strategic_firm_that_owns_nothing(tmp_path):
    file = saved(tmp_path, "name,firm,capacity,cost | a,RWE Power AG,1,1")
    assert "did you mean 'RWE'" in refusal(file, system={"firms": {"RWE": {"conduct": "cournot"}}})
    other = system_with(file, system={"firms": {"Innogy": {"conduct": "cournot"}}})
    assert "nothing belongs to the firm Innogy" in warnings(other)


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("gb/power_stations_locations_2017", 88),
        ("belgium/units_2015", 36),
        ("ireland/units_all_island_2015", 76),
        ("germany/units_2018", 264),
        ("germany/raw_2019/FPP_DE", 257),
    ],
)
def test_public_registers_of_generators(shared, name, units):
    system = system_with(f"{shared}/data/{name}.csv")
    assert len(system.generators) == units
    assert "sums" not in warnings(system)


@pytest.mark.parametrize("name", ["storage", "raw_2019/STO_DE"])
def test_a_public_register_of_storage(shared, name):
    system = system_with(f"{shared}/data/germany/{name}.csv", "storage", ignore=["node"])
    largest = system.view().storage.sel(unit="Goldisthal")
    keys = ("capacity", "charge_capacity", "energy", "charge_efficiency", "discharge_efficiency")
    assert [largest[key].item() for key in keys] == approx([1060, 1140, 8480, 0.88, 0.92])

"""A table means what its author meant, or the reader says what it assumed, or refuses it."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pydantic import ValidationError

from esmarkets.inputs.schema import mistakes_in
from esmarkets.inputs.table import Table
from esmarkets.inputs.yaml.config import changed
from esmarkets.inputs.yaml.tree import Place
from esmarkets.system.network import Line
from esmarkets.system.parts import Generator, Storage

FLEET = ["name,capacity,cost", "hydro,600,10", "coal,500,30"]


@pytest.fixture
def table(write):
    return lambda lines, row=Generator, **keys: Table.parse(row, {"file": write(lines), **keys})


def refused(call, *arguments, **keys):
    with pytest.raises(ValueError) as caught:
        call(*arguments, **keys)
    if isinstance(caught.value, ValidationError):
        return " ".join(mistake.message for mistake in mistakes_in(caught.value))
    return str(caught.value)


def notes(table):
    return "; ".join(table.provenance.notes)


@pytest.mark.parametrize("seed", range(20))
def test_a_fleet_in_random_headings_and_units(table, seed):
    random = np.random.default_rng(seed)
    known = {"capacity": [600, 1250.5], "cost": [-5, 30.25], "emissions": [0, 0.9]}
    forms = {
        "capacity": (["Capacity", "p_nom", "Installed capacity"], {"MW": 1, "GW": 1e3, "kW": 1e-3}),
        "cost": (["COST", "marginal_cost", "SRMC"], {"€/MWh": 1, "ct/kWh": 10, "EUR/kWh": 1e3}),
        "emissions": (["emissions", "CO2 intensity"], {"t/MWh": 1, "gCO2/kWh": 1e-3}),
    }
    form = random.choice(["{} ({})", "{} [{}]", "{}_{}", "below"])
    columns = [["Plant", "", "a", "b"], ["Owner", "", "x", "y"], ["remark", "", "new", ""]]
    for key, (words, units) in forms.items():
        word, unit = random.choice(words), random.choice(list(units))
        cells = [f"{value / units[unit]:.10g}".replace(".", ",") for value in known[key]]
        columns.append([word if form == "below" else form.format(word, unit), unit, *cells])
    lines = [";".join(row) for row in zip(*random.permutation(columns), strict=True)]
    fleet = table(lines if form == "below" else [lines[0], *lines[2:]], decimal=",")
    assert (fleet.names, fleet.column("firm").tolist()) == (["a", "b"], ["x", "y"])
    assert {key: fleet.column(key).tolist() for key in known} == known
    assert "not used: column 'remark'" in notes(fleet)


def test_lines_shares_and_yearly_costs(table):
    assert table(["From,To,x,Capacity (MW)", "a,b,0.1,50"], Line)[0].capacity == 50
    stores = ["name,capacity,duration (min),efficiency", "s,5,30,85%"]
    assert (table(stores, Storage)[0].duration, table(stores, Storage)[0].efficiency) == (0.5, 0.85)
    built = table(["name,capacity,investment_cost (EUR/kW/yr)", "a,0,80"])
    assert built[0].investment_cost == 80_000
    assert "converted" in notes(built)


@pytest.mark.parametrize("heading", ["cost (EUR/GJ)", "cost (EUR/MW)", "Cost (2015)"])
def test_a_unit_that_cannot_be_converted_is_refused(table, heading):
    lines = [f"name,capacity,{heading}", "a,1,7"]
    assert "units: {cost: EUR/MWh}" in refused(table, lines)
    assert table(lines, units={"cost": "EUR/MWh"})[0].cost == 7


@pytest.mark.parametrize("heading", ["cots", "Price", "emisions"])
def test_a_column_that_may_be_a_key_is_refused_until_it_is_ignored(table, heading):
    lines = [f"name,capacity,{heading}", "a,1,7"]
    assert f"ignore: [{heading}]" in refused(table, lines)
    assert notes(table(lines, ignore=[heading])) == ""


def test_other_words_that_are_spelt_like_keys_are_only_noted(table):
    fleet = table(["name,capacity,Note,Farm,Code,County", "a,1,w,x,y,z"])
    assert notes(fleet) == "not used: columns 'Note', 'Farm', 'Code', 'County'"


def test_a_default_that_fills_a_cell_is_noted(table):
    lines = [*FLEET, "gas,500,"]
    assert "`cost` is empty in row 4, so it is the default, 0" in notes(table(lines))
    assert "so it is 60, from `defaults`" in notes(table(lines, defaults={"cost": 60}))


@pytest.mark.parametrize("cell", ["#N/A", "#NV", "#DIV/0!", "#NAME?", "Err:502", "####", "=B2*2"])
def test_a_spreadsheets_error_is_no_default(table, cell):
    assert f"row 4, column 'cost': {cell}" in refused(table, [*FLEET, f"gas,500,{cell}"])


@pytest.mark.parametrize("row", [["a", 5, "=B2*2"], ["a", 5, 1, '=CONCAT("x")']])
def test_a_formula_that_was_never_calculated(tmp_path, row):
    book = openpyxl.Workbook()
    book.active.append(["name", "capacity", "cost", "firm"])
    book.active.append(row)
    book.save(tmp_path / "fleet.xlsx")
    given = {"file": str(tmp_path / "fleet.xlsx")}
    assert "formula without a value" in refused(Table.parse, Generator, given)


def test_rows_of_a_file_are_changed_added_and_removed(table, write):
    fleet = table(FLEET, coal={"capacity": 0}, wind={"capacity": 9}, hydro=None)
    assert [(g.name, g.capacity, g.cost) for g in fleet] == [("coal", 0, 30), ("wind", 9, 0)]
    assert table(FLEET).written != fleet.written
    slip = changed({"file": write(FLEET)}, "caol.capacity", 0, Place("--set"))
    assert "did you mean 'coal'" in refused(Table.parse, Generator, slip)
    assert "did you mean 'columns'" in refused(table, FLEET, colums={"cost": "x"})


def test_files_are_joined_chosen_from_and_looked_up(write):
    first = write(["name,capacity,kind", "a,1,PV", "b,2,WIND_ON", "c,3,COAL"])
    owners = write(["Plant,Owner", "a,sunny", "d,windy"])
    defaults = {
        "profile": {"by": "kind", "values": {"pv": "sun", "WIND*": "wind"}},
        "firm": {"by": "name", "file": owners, "key": "Plant", "column": "Owner"},
    }
    given = {"file": [first, write(["kind,name,capacity", "WIND_OFF,d,4"])], "defaults": defaults}
    fleet = Table.parse(Generator, given | {"where": {"kind": ["PV", "WIND_ON", "WIND_OFF"]}})
    assert [(g.name, g.profile, g.firm) for g in fleet] == [
        ("a", "sun", "sunny"),
        ("b", "wind", "fringe"),
        ("d", "wind", "windy"),
    ]
    assert "`firm` is the default, fringe, where name is 'b'" in notes(fleet)


def test_a_data_frame_is_a_table():
    frame = pd.DataFrame({"Capacity (GW)": [0.6, 1.234], "cost": [10, np.nan]}, ["a", "b"])
    fleet = Table.parse(Generator, frame)
    assert [(g.name, g.capacity, g.cost) for g in fleet] == [("a", 600, 10), ("b", 1234, 0)]
    assert "`cost` is empty" in notes(fleet)

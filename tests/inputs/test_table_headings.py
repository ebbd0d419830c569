"""Headings and units in the forms that analysts keep, in text files and workbooks."""

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from esmarkets.inputs.table import Table
from esmarkets.system.network import Line
from tests.inputs.tables import GAS, notes, refusal, saved, system_with, warnings


@pytest.mark.parametrize(
    "text",
    [
        "name,capacity,Cost 2030 (EUR/MWh) | a,400,65",
        "Kraftwerk;Nettoleistung (MW);Grenzkosten (EUR/MWh) | a;400;65",
        "Centrale;Puissance installée (GW);Coût marginal (€/MWh) | a;0,4;65",
        "Nombre,Potencia neta (MW),Coste variable (EUR/MWh) | a,400,65",
        "name,capacity,Cost per MWh | a,400,65",
        "name,Summer rating (MW),cost | a,400,65",
        "name,Installed capacity,Summer capacity,cost | a,400,380,65",
        "name,capacity,cost | a,0.4 GW,6.5 ct/kWh",
        ",GW,ct/kWh | name,capacity,cost | a,0.4,6.5",
        ",,[ct/kWh] | name,capacity,cost | a,400,6.5",
        "Fleet | Unit,kW,EUR/kWh | name,capacity,cost | a,400000,0.065",
        "name,capacity,cost | Einheit,GW,ct/kWh | a,0.4,6.5",
        "name,Size,Economics | ,capacity,cost | a,400,65",
        "Plants (capacity in GW; costs in ct/kWh) |  | name,capacity,cost | a,0.4,6.5",
        "Our fleet, capacities in GW | name,cost,capacity | a,65,0.4",
        "Fleet 2030 [GW] | name,capacity,cost | a,0.4,65",
        "# costs in EUR per kWh | name,capacity,cost | a,400,0.065",
        "name,capacity,cost | a,0.4,65 | Note: capacity in GW",
        "Plants above 100 kW (12 GW in all) | name,capacity,cost | a,400,65",
        "Investment in EUR/kWh | name,capacity,cost | a,400,65",
        "All in GW | name,capacity (MW),cost | a,400,65",
    ],
)
def test_one_plant_in_many_forms(tmp_path, text):
    (plant,) = system_with(saved(tmp_path, text)).generators
    assert (plant.name, plant.capacity, plant.cost) == ("a", 400, 65)


def test_a_unit_from_a_title_is_a_warning_and_two_are_refused(tmp_path):
    rows = " | name,capacity,cost | a,0.4,65"
    assert "'capacity' from GW to MW" in warnings(system_with(saved(tmp_path, "In GW" + rows)))
    converted = system_with(saved(tmp_path, "Converted from GW to MW" + rows))
    assert converted.generators[0].capacity == 0.4 and "is in MW, not GW" in warnings(converted)
    file = saved(tmp_path, "Thermal in GW; solar in kW" + rows)
    assert "gives GW and kW" in refusal(file)
    assert system_with(file, units={"capacity": "GW"}).generators[0].capacity == 400


@pytest.mark.parametrize(
    "heading", ["Rajakustannus (EUR/MWh)", "Total cost", "cost_base", "Fuel and VOM (ct/kWh)"]
)
def test_a_column_that_may_be_the_cost_is_refused(tmp_path, heading):
    file = saved(tmp_path, f"name,capacity,Start cost (EUR),{heading} | a,400,9,65")
    assert f"`columns: {{cost: {heading}}}`" in refusal(file)
    assert system_with(file, columns={"cost": heading}).generators[0].cost in (65, 650)
    assert f"{heading!r} (`cost`)" in warnings(system_with(file, defaults={"cost": 5}))


def test_advice_names_all_candidates_and_no_other_column(tmp_path):
    text = "name,capacity,Cost 2030 (EUR/MWh),Cost 2040 (EUR/MWh) | a,1,2,3"
    assert "'Cost 2030 (EUR/MWh)', 'Cost 2040 (EUR/MWh)' look" in refusal(saved(tmp_path, text))
    message = refusal(saved(tmp_path, "name,City,Capacity factor,Min power (MW),P | a,x,0.5,2,9"))
    assert "(not yet used: 'P')" in message


@pytest.mark.parametrize("heading", ["Subsidy (EUR/MWh)", "Decommissioning cost", "Year"])
def test_a_fleet_without_costs_is_read_with_a_warning(tmp_path, heading):
    file = saved(tmp_path, f"name,capacity,{heading} | a,400,65")
    assert "no generator has a cost" in warnings(system_with(file))
    assert not warnings(system_with(file, defaults={"cost": 0}))


def test_a_lines_rating(tmp_path):
    file = saved(tmp_path, "from,to,x,Summer rating (MW) | a,b,0.1,50")
    assert Table.parse(Line, {"file": file})[0].capacity == 50
    file = saved(tmp_path, "from,to,x,Summer rating (MW),Winter rating (MW) | a,b,0.1,50,60")
    with pytest.raises(ValueError, match="capacity: HEADING"):
        Table.parse(Line, {"file": file})


def test_each_kind_of_remark_has_one_line(tmp_path):
    text = (
        "Plant,Power (GW),SRMC (ct/kWh),must_run,count,rampUp,hotStartCost,x,y | "
        "a,1,2,,,5,6,7,8 | b,2,,0.5,2,5,6,7,8"
    )
    system = system_with(saved(tmp_path, text))
    assert (len(notes(system)), len(warnings(system).splitlines())) == (4, 2)
    assert "'rampUp' (`ramp`); 'hotStartCost' (`start_cost`)" in warnings(system)
    assert "`cost` is empty in row 3" in warnings(system)


def test_warnings_about_further_files_stay_warnings(tmp_path):
    first = saved(tmp_path, "name,capacity,cost | a,1,2")
    second = saved(tmp_path, "name,capacity,cost | b,1,", "more.csv")
    third = saved(tmp_path, "name,capacity | c,1", "wind.csv")
    said = warnings(system_with([first, second, third]))
    assert "more.csv: `cost` is empty" in said and "`cost` in wind.csv" in said
    costs = saved(tmp_path, "In ct/kWh | name,cost | c,3", "costs.csv")
    system = system_with(third, defaults={"cost": {"by": "name", "file": costs}})
    assert system.generators[0].cost == 30
    assert "costs.csv: units are taken from the text" in warnings(system)


def test_a_choice_that_matches_no_row_is_a_warning(tmp_path):
    file = saved(tmp_path, "name,zone,capacity,cost | a,IE,1,2 | b,NI,1,2")
    assert "no row has zone 'N1'" in warnings(system_with(file, where={"zone": ["IE", "N1"]}))


def test_rows_of_a_data_frame_change_as_a_files_do():
    frame = pd.DataFrame({"capacity": [100, 50], "cost": [10, 60]}, ["coal", "gas"])
    fleet = system_with(frame, coal={"capacity": 0}, gas=None).generators
    assert [(unit.name, unit.capacity, unit.cost) for unit in fleet] == [("coal", 0, 10)]


def workbook(folder, rows, merged=(), formats=(), hidden=()):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in rows:
        sheet.append(row)
    for area in merged:
        sheet.merge_cells(area)
    for cell, code in dict(formats).items():
        sheet[cell].number_format = code
    for line in hidden:
        (sheet.row_dimensions if isinstance(line, int) else sheet.column_dimensions)[
            line
        ].hidden = True
    book.save(folder / "book.xlsx")
    return str(folder / "book.xlsx")


@pytest.mark.parametrize(
    ("heading", "stored", "code", "key", "value"),
    [
        ("Must run (%)", 0.4, "0%", "must_run", 0.4),
        ("must_run", 0.4, "0.0 %", "must_run", 0.4),
        ("Must run (%)", 40, "0.0", "must_run", 0.4),
        ("must_run", 40, '0"%"', "must_run", 0.4),
        ("Must run (%)", 40, r"0\%", "must_run", 0.4),
        ("min_load", 0.4, "0%", "min_load", 200),
        ("Ramp (%/min)", 0.01, "0%", "ramp", 300),
        ("intake", 0.25, '0.00 "GW"', "intake", 250),
        ("intake (MW)", 250_000, "#,##0,", "intake", 250),
        ("intake", 250_000, '#,##0, "MW"', "intake", 250),
        ("strike", 45.5, '#,##0.00 "€"', "strike", 45.5),
        ("strike", 45.5, "_-* #,##0 [$€-407]_-;-* #,##0", "strike", 45.5),
    ],
)
def test_a_number_is_read_as_its_format_shows_it(tmp_path, heading, stored, code, key, value):
    rows = [["name", "capacity", "cost", heading], ["a", 500, 30, stored]]
    (plant,) = system_with(workbook(tmp_path, rows, formats={"D2": code})).generators
    assert getattr(plant, key) == approx(value)


def test_a_column_may_mix_per_cent_cells_with_others(tmp_path):
    rows = [
        ["name", "capacity", "fuel", "Efficiency (%)"],
        ["a", 1, "gas", 0.4],
        ["b", 1, "gas", 55],
    ]
    fleet = system_with(workbook(tmp_path, rows, formats={"D2": "0%"}), system=GAS).generators
    assert fleet.column("efficiency").tolist() == [0.4, 0.55]


def test_merged_cells_hold_for_all_their_rows(tmp_path):
    rows = [
        ["Fleet"],
        ["name", "firm", "capacity", "cost"],
        ["Mill", "x", 300, 40],
        [None, None, 200],
    ]
    file = workbook(tmp_path, rows, ["A1:D1", "A3:A4", "B3:B4", "D3:D4"])
    fleet = [(g.name, g.firm, g.capacity, g.cost) for g in system_with(file).generators]
    assert fleet == [("Mill (1)", "x", 300, 40), ("Mill (2)", "x", 200, 40)]
    assert "row 3, column 'capacity': is merged" in refusal(workbook(tmp_path, rows, ["C3:C4"]))


@pytest.mark.parametrize(
    ("upper", "lower", "merged"),
    [
        (["name", "capacity", "cost"], [None, "GW", "ct/kWh"], ["A1:A2"]),
        (["name", "Data"], [None, "capacity (GW)", "cost (ct/kWh)"], ["A1:A2", "B1:C1"]),
        (["name", "Capacity (GW)", "Cost"], [None, "net", "ct/kWh"], ["A1:A2"]),
    ],
)
def test_merged_headings(tmp_path, upper, lower, merged):
    (plant,) = system_with(workbook(tmp_path, [upper, lower, ["a", 0.4, 6.5]], merged)).generators
    assert (plant.name, plant.capacity, plant.cost) == ("a", 400, 65)


def test_hidden_cells_are_read_with_a_warning(tmp_path):
    rows = [["name", "capacity", "cost"], ["a", 1, 2], ["b", 3, 4]]
    system = system_with(workbook(tmp_path, rows, hidden=[3, "C"]))
    assert system.generators.column("cost").tolist() == [2, 4]
    assert "hidden cells are read too: row 3; column 'cost'" in warnings(system)

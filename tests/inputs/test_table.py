import pickle
from typing import Literal

import openpyxl
import pytest
from pydantic import ValidationError

from esmarkets.inputs.schema import Positive, Schema, mistakes_in, provenances
from esmarkets.inputs.table import Table


class Unit(Schema):
    name: str
    capacity: Positive
    count: int = 1
    fuel: Literal["gas", "oil"] | None = None


class System(Schema):
    units: Table[Unit] = Table()

    def check(self):
        for index, unit in enumerate(self.units):
            if unit.capacity > self.units[0].capacity:
                yield self.units.mistake("units", index, "capacity", "is the largest; put it first")


UNITS = (Unit(name="Mühle 1", capacity=1200.5, count=2), Unit(name="007", capacity=40, fuel="oil"))
LINES = ["name,capacity,count,fuel", "Mühle 1,1200.5,2,", "007,40,,oil"]


def mistakes(given):
    with pytest.raises(ValidationError) as caught:
        System(units=given)
    return [(mistake.key[1:], mistake.message) for mistake in mistakes_in(caught.value)]


def test_rows_as_a_list_or_by_name():
    rows = [unit.model_dump() for unit in UNITS]
    assert System(units=rows).units == UNITS
    table = System(units={row.pop("name"): row for row in rows}).units
    assert table == UNITS
    assert table.column("capacity").tolist() == [1200.5, 40]
    assert table.by_name["007"].fuel == "oil"


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        "\r\n".join(LINES).encode("cp1252"),
        "\n".join(LINES).replace(",", "\t").encode("utf-16"),
        ["Our fleet", "", "Owner; FUEL;Capa city ;Name;count", "x;;1.200,5;Mühle 1;2,0", ";;;;",
         "y;oil;40;007;N/A"],
        [LINES[0], ",MW,-,", *LINES[1:], "Total,1240.5,3,", "Source: our own"],
    ],
)  # fmt: skip
def test_rows_from_a_file(write, content):
    assert System(units={"file": write(content)}).units == UNITS


def test_rows_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (LINES[0].split(","), ["Mühle 1", 1200.5, 2], ["007", 40, None, "oil"]):
        book.active.append(row)
    book.save(tmp_path / "units.xlsx")
    assert System(units={"file": str(tmp_path / "units.xlsx"), "sheet": "sheet"}).units == UNITS


def test_renaming_choosing_and_defaults(write):
    given = {
        "file": write(["Station,Size (MW),Zone", "a,5,IE", "b,9,NI"]),
        "columns": {"name": "station", "capacity": "Size (MW)"},
        "where": {"zone": "IE"},
        "defaults": {"fuel": "gas"},
    }
    assert System(units=given).units == (Unit(name="a", capacity=5, fuel="gas"),)


def test_every_wrong_cell_is_named_at_once(write):
    file = write(["Fleet", "Name,MW,count", "a,-5,1", "", "b,,1.5"])
    found = [text for _, text in mistakes({"file": file, "columns": {"capacity": "mw"}})]
    assert [text.removeprefix(file).partition(":")[0] for text in found] == [
        ", row 3, column 'MW'",
        ", row 5, column 'MW'",
        ", row 5, column 'count'",
    ]


def test_missing_and_misspelt_columns(write):
    file = write(["name,capacitance", "a,5"])
    assert (
        "`columns: {capacity: HEADING}` (did you mean 'capacitance'"
        in mistakes({"file": file})[0][1]
    )
    assert mistakes({"file": file, "columns": {"capacty": "x"}})[0][0] == ("columns", "capacty")
    assert mistakes({"file": file, "columns": {"capacity": "x"}})[0][0] == ("columns", "capacity")
    assert "each headed" in mistakes({"file": write(["name,capacity,capacity", "a,1,2"])})[0][1]


def test_checks_across_rows_name_the_row(write):
    rows = [{"name": "a", "capacity": 1}, {"name": "b", "capacity": 2}]
    assert mistakes(rows)[0][0] == (1, "capacity")
    assert mistakes({"a": {"capacity": 1}, "b": {"capacity": 2}})[0][0] == ("b", "capacity")
    in_file = mistakes({"file": write(["name,capacity", "a,1", "b,2"])})
    assert "row 3, column 'capacity': is the largest" in in_file[0][1]
    assert (
        "row 3, column 'name'" in mistakes({"file": write(["name,capacity", "a,2", "a,1"])})[0][1]
    )


def test_a_table_from_a_file_is_loaded_data(write, tmp_path):
    system = pickle.loads(pickle.dumps(System(units={"file": write(LINES)})))
    assert dict(provenances(system))["units"].file.endswith(".csv")
    assert str(tmp_path) not in system.model_dump_json()
    other = System(units={"file": write([*LINES[:2], "007,41,,oil"])})
    assert other.units.written["sha256"] != system.units.written["sha256"]


@pytest.mark.filterwarnings("error")
def test_the_json_schema_describes_rows_and_files():
    schema = System.model_json_schema()
    assert {"Unit", "TableFile"} <= set(schema["$defs"])
    assert schema["properties"]["units"]["x-kind"] == "table"

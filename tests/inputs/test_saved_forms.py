"""One small series, saved as different people and programs would."""

import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest

from esmarkets.inputs.series import Series

VALUES = [980.5, 1234.25, -12.0, 20000.0]
HEADING = "time,Débit"
ROWS = [f"2019-10-14 0{hour}:00,{value}" for hour, value in enumerate(VALUES)]
PLAIN = "\n".join([HEADING, *ROWS]) + "\n"
START = pd.Timestamp("2019-10-14", tz="UTC")


def with_values(separator, *texts):
    rows = [f"2019-10-14 0{hour}:00{separator}{text}" for hour, text in enumerate(texts)]
    return [HEADING.replace(",", separator), *rows]


FORMS = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "windows-1252": PLAIN.encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "semicolons": PLAIN.replace(",", ";"),
    "stated separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": with_values(",", '"980,5"', '"1234,25"', "-12", "20000"),
    "thousands commas": with_values(",", "980.5", '"1,234.25"', "-12", '"20,000"'),
    "thousands points": with_values(";", "980,5", "1.234,25", "-12", "20.000"),
    "thousands spaces": with_values(";", "980,5", "1\u00a0234,25", "−12", "20 000"),
    "apostrophes": with_values(";", "980.5", "1'234.25", "-12", "2e4"),
    "money": with_values(";", "€980.50", "1234.25 €", "(12.00)", "20000"),
    "titles": ["Load report", "Exported,2024-05-01", "", HEADING, *ROWS],
    "padded title": ["Load report,", HEADING, *ROWS],
    "units": [HEADING, ",MW", *ROWS],
    "footer": [HEADING, *ROWS, "Total,22202.75", "Source: the grid operator"],
    "empty rows": ["", HEADING, "", ROWS[0], ",", " ", *ROWS[1:], ",", ""],
    "padding": [" TIME ,  dé bit ,", *(row.replace(",", " , ") + "," for row in ROWS)],
    "any order": [HEADING, ROWS[2], ROWS[0], ROWS[3], ROWS[1]],
    "repeats": [HEADING, *ROWS, ROWS[1], "2019-10-14 02:00,"],
    "joined downloads": [HEADING, *ROWS[:2], HEADING, *ROWS[2:]],
    "bars in names": ["time,Area,Débit", *(row.replace(",", ",BZN|BE,") for row in ROWS)],
    "row numbers": [f",{HEADING}", *(f"{i},{row}" for i, row in enumerate(ROWS))],
}


@pytest.mark.parametrize("column", [None, "débit"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_series(read, form, column):
    series = read(FORMS[form], column=column)
    assert series.values.tolist() == VALUES
    assert series.times[0] == START


@pytest.mark.parametrize(
    ("lines", "values"),
    [
        (["1.5", "2", "3"], [1.5, 2, 3]),
        (["price", "1,5", "2,25", "3"], [1.5, 2.25, 3]),
        (["My prices", "", "price", "1.5", "2"], [1.5, 2]),
        (["hour,load", "2,20", "3,30", "1,10"], [10, 20, 30]),
        (["hour,load", "1,10", "2,20", "1,30", "2,40"], [10, 20, 30, 40]),
        ([",0", "0,0.5", "1,0.25"], [0.5, 0.25]),
    ],
)
def test_files_without_dates(read, lines, values):
    series = read(lines)
    assert series.values.tolist() == values
    assert series.times is None


def test_a_column_by_number_by_year_or_without_its_unit(read):
    lines = ["time,Load [MW] - BZN|NL,2015", "2019-10-14 00:00,1,2", "2019-10-14 01:00,3,4"]
    assert read(lines, column="load").values.tolist() == [1, 3]
    assert read(lines, column=2015).values.tolist() == [2, 4]
    assert read(lines[1:], column=3).values.tolist() == [2, 4]


def test_a_mark_that_could_be_either_is_settled_openly(read, refusal):
    points = with_values(";", "1.234", "2.500")
    assert "row 2" in refusal(points) and "`decimal:" in refusal(points)
    assert read(points, decimal=",").values.tolist() == [1234, 2500]
    assert read(points, decimal=".").values.tolist() == [1.234, 2.5]
    shown_beside = [
        f"{line};{other}" for line, other in zip(points, ["x", "0,5", "1"], strict=True)
    ]
    assert read(shown_beside, column="débit").values.tolist() == [1234, 2500]
    commas = read(with_values(",", '"1,234"', '"2,500"'))
    assert commas.values.tolist() == [1234, 2500]
    assert any("1,234 is read as 1234" in note for note in commas.provenance.notes)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "is empty"),
        ([HEADING], "no rows of numbers"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0\0x", "not CSV, TSV or xlsx"),
        ("<html><td>1</td></html>", "not CSV, TSV or xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (with_values(",", "1", "12x", "3"), "row 3, column 'Débit': '12x' is not a number"),
        (with_values(",", "1", "inf", "3"), "row 3"),
        (with_values(",", "1", "1e99", "3"), "row 3"),
        (with_values(";", "1,5", "2.5"), "row 3, column 'Débit': '2.5' does not have the decimal"),
        (with_values(",", "1", "2,5", "3"), "row 3: has 3 cells"),
        (with_values(",", "1", '"2', "3", "4"), "row 3: a quote is not closed"),
        (with_values(",", "", ""), "no row below has a number"),
        ([HEADING, "yesterday,17.5", *ROWS], "row 2, column 'time': 'yesterday' is not a date"),
        ([HEADING, ROWS[0], ",5", ROWS[1]], "row 3, column 'time': has no time"),
        (["hour,load", "1,#DIV/0!", "2,5", "3,6"], "row 2"),
        (["load", "1", "", "3"], "row 3, column 'load': is empty at hour 1"),
        (["month,load", "2020-01,1", "2020-02,2"], "'2020-01' is not a time"),
        (["0,5", "1,25"], "several columns"),
        (["a,b", "x,y"], "no rows of numbers"),
        (["time,a,b", "2019-10-14 00:00,1,2"], "`column: a` (--column a)"),
        (["time,load", "Monday 3rd 10:00,1", "Monday 3rd 10:15,2"], "is not a time"),
    ],
)
def test_a_refusal_names_the_place_and_the_cause(refusal, content, expected):
    assert expected in refusal(content)


def test_a_misspelt_column_gets_a_suggestion(refusal):
    assert "did you mean 'Débit'" in refusal(PLAIN, column="Debit")


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return str(path)


def test_workbooks(tmp_path):
    drift = timedelta(milliseconds=4)
    rows = [[datetime(2019, 10, 14, hour) - drift, value] for hour, value in enumerate(VALUES)]
    file = save_workbook(
        tmp_path / "one.xlsx", About=[["Our load"]], Load=[["Report"], [], ["time", "MW"], *rows]
    )
    series = Series.parse({"file": file})
    assert (series.values.tolist(), series.times[0]) == (VALUES, START)

    split = [[datetime(2019, 10, 14), time(hour), 1.234] for hour in range(2)]
    file = save_workbook(tmp_path / "two.xlsx", Load=rows, Wind=split)
    with pytest.raises(ValueError, match="`sheet: Load`"):
        Series.parse({"file": file})
    assert Series.parse({"file": file, "sheet": "wind"}).values.tolist() == [1.234, 1.234]


def test_a_zip_archive_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("load.csv", PLAIN)
    with pytest.raises(ValueError, match="unpack it"):
        Series.parse({"file": str(tmp_path / "download.zip")})

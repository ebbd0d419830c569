"""The series field, the `esm series` command, and a study on a user's file."""

import json
import pickle
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from pydantic import ValidationError

import esmarkets
from esmarkets.cli import main
from esmarkets.inputs.schema import Schema, mistakes_in
from esmarkets.inputs.series import Series
from esmarkets.pipeline.bundled import find_config

LINES = ["time,load", "2019-10-14 00:00,1", "2019-10-14 01:00,2"]


class Study(Schema):
    demand: Series


def test_numbers_and_lists():
    assert Series.parse(3).is_constant
    assert Series.parse([1, 2]).repeated(5).tolist() == [1, 2, 1, 2, 1]


@pytest.mark.parametrize(
    ("given", "key", "expected"),
    [
        ("load.csv", (), "{file: PATH}"),
        ([], (), "a list of numbers"),
        ([1, True], (1,), "must be a number"),
        ([1, float("nan")], (1,), "finite"),
        ({"fiel": "a.csv"}, ("fiel",), "did you mean 'file'"),
        ({"file": "nowhere.csv"}, (), "check the path"),
        ({"file": "a", "synthetic": "solar"}, (), "keep one"),
        ({"file": "a", "timezone": "Dublin"}, ("timezone",), "did you mean 'Europe/Dublin'"),
        ({"file": "a", "start": "01/02/2015"}, ("start",), "2015-03-29"),
        ({"file": "a", "start": 2016, "end": 2015}, ("end",), "before the start"),
        ({"synthetic": "irland_wind"}, ("synthetic",), "did you mean 'ireland_wind'"),
        ({"synthetic": "solar", "years": 2, "end": 2016}, ("years",), "keep one"),
        ({"synthetic": "gb_demand", "scale": 1e11}, ("scale",), "smaller"),
    ],
)
def test_mistakes_name_their_key(given, key, expected):
    with pytest.raises(ValidationError) as caught:
        Study(demand=given)
    (mistake,) = mistakes_in(caught.value)
    assert mistake.key == ("demand", *key)
    assert expected in mistake.message


def test_a_file_is_read_once_until_it_changes(write):
    given = {"file": write(LINES)}
    first = Series.parse(given)
    assert Series.parse(given) is first
    Path(given["file"]).write_text("\n".join([*LINES[:2], "2019-10-14 01:00,2.5"]))
    assert Series.parse(given).values.tolist() == [1, 2.5]
    assert Series.parse(given).written != first.written


def test_what_is_stored_follows_the_data_and_not_the_folder(write, tmp_path):
    file = write(LINES)
    (tmp_path / "moved").mkdir()
    moved = shutil.copy(file, tmp_path / "moved")
    stored = Study(demand={"file": file}).model_dump()
    assert stored == Study(demand={"file": moved}).model_dump()
    Path(moved).write_text("\n".join(LINES).replace("10-14", "10-15") + "\n\n")
    assert stored != Study(demand={"file": moved}).model_dump()


def test_a_series_stays_read_only_through_pickling(read):
    series = pickle.loads(pickle.dumps(read(LINES)))
    assert (series.values.tolist(), len(series.times)) == ([1, 2], 2)
    with pytest.raises(ValueError, match="read-only"):
        series.values[0] = 0


def test_the_json_schema_offers_every_form():
    schema = Study.model_json_schema()
    assert schema["properties"]["demand"]["x-kind"] == "series"
    assert len(schema["properties"]["demand"]["anyOf"]) == 4
    assert "dk2_spot" in schema["$defs"]["Synthetic"]["properties"]["synthetic"]["enum"]


def test_the_command_prints_csv_in_utc_and_notes_apart(write):
    file = write(
        ["time,a,b", "05/02/2026 00:00,1,1", "05/02/2026 00:15,-,2", "05/02/2026 00:30,4,3"]
    )
    options = ["--column", "A", "--timezone", "CET", "--step", "30min", "--dayfirst"]
    refused = CliRunner().invoke(main, ["series", file, *options])
    assert (refused.exit_code, refused.stdout) == (2, "")
    result = CliRunner().invoke(main, ["series", file, *options, "--fill", "interpolate"])
    assert result.stdout == "time,value\n2026-02-04T23:00:00Z,1.75\n2026-02-04T23:30:00Z,4\n"
    assert "gaps filled (interpolate): 1" in result.stderr


def test_days_as_steps_follow_the_local_clock(write):
    rows = [f"2019-10-{26 + (22 + i) // 24}T{(22 + i) % 24:02}:00Z,{i}" for i in range(49)]
    arguments = ["series", write(rows), "--step", "1d", "--timezone", "Europe/Brussels"]
    lines = CliRunner().invoke(main, arguments).stdout.split()
    assert lines[1:] == ["2019-10-26T22:00:00Z,12", "2019-10-27T23:00:00Z,36.5"]


@pytest.mark.parametrize("flag", [("--step", "7min"), ("--timezone", "Mars"), ("--fill", "x")])
def test_a_wrong_flag_is_named(write, flag):
    result = CliRunner().invoke(main, ["series", write(LINES), *flag])
    assert result.exit_code == 2
    assert flag[0] in result.stderr


def test_a_config_saved_on_windows_runs_and_its_report_counts_filled_values(tmp_path):
    (tmp_path / "data").mkdir()
    rows = [f"14.10.2019 {h:02}:00;{'N/A' if h in (3, 4) else '1.000,5'}" for h in range(24)]
    (tmp_path / "data" / "load.csv").write_bytes("\r\n".join(rows).encode("utf-16"))
    config = [
        f"include: ['{find_config('load_shedding')}']",
        "horizon: 2",
        "rolls: 2",
        "consumers:",
        "  passive:",
        r"    demand: {file: data\load.csv, fill: interpolate}",
        "  active:",
        "    demand: {synthetic: ireland_demand, end: 2015-01-01, scale: 0.5}",
    ]
    (tmp_path / "mine.yaml").write_bytes("\r\n".join(config).encode("utf-8-sig"))
    results = esmarkets.run(tmp_path / "mine.yaml", cases=["base"], out=tmp_path / "out", jobs=1)
    report = results.report.read_text(encoding="utf-8")
    assert "2 missing values filled" in report
    assert "synthetic: generated Irish demand" in report
    assert "UTC is used" in json.dumps(results.manifest)

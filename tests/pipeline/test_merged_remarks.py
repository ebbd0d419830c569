"""Remarks that many cases repeat are said once."""

from esmarkets.inputs.schema import remarks_on
from esmarkets.pipeline.remarks import merged_over_cases
from esmarkets.studies.market.schema import Market


def test_a_remark_names_its_cases_unless_all_have_it():
    said = {"base": ["all", "one"], "high": ["all"]}
    assert merged_over_cases(said) == ["all", "one (case base)"]


def test_remarks_that_differ_only_in_figures_become_one():
    said = {f"c{number}": [f"{1000 * number:,} prices were chosen"] for number in range(1, 7)}
    assert merged_over_cases(said) == [
        "1,000 prices were chosen (case c1; with other figures in cases c2, c3, c4 and 2 more)"
    ]


def test_remarks_on_other_things_stay_apart():
    firms = {f"c{number}": [f"'firm {number}' loses 5 EUR at G{number}"] for number in range(3)}
    assert len(merged_over_cases(firms)) == 3
    rows = {"base": [f"row {number} is left out" for number in range(3)]}
    assert merged_over_cases(rows) == rows["base"]


def test_a_remark_that_files_share_is_given_once(tmp_path):
    profiles = {}
    for name in "abcde":
        (tmp_path / f"{name}.csv").write_text("time,mw\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
        profiles[name] = {"file": str(tmp_path / f"{name}.csv")}
    keys = {"generators": {"gas": {"capacity": 9, "cost": 5}}, "consumers": {"town": {"demand": 1}}}
    remarks = remarks_on(Market.model_validate({"hours": 2, "profiles": profiles} | keys))
    (on_zones,) = (remark for remark in remarks if "state no zone" in remark)
    assert on_zones.startswith("profiles.a: a.csv, profiles.b: b.csv, profiles.c: c.csv and 2 more")

"""Remarks that many cases repeat are said once."""

from esmarkets.pipeline.remarks import merged_over_cases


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

"""The cases of a sweep are named by their values."""

import pandas as pd
import pytest

from esmarkets import run
from esmarkets.pipeline.labels import labels_of
from esmarkets.reporting.words import change_in_words

MARKET = {
    "study": "market",
    "generators": {"a": {"capacity": 10, "cost": 1}, "b": {"capacity": 10, "cost": 2}},
    "consumers": {"town": {"demand": 5}},
    "cases": {"sale": {"sweep": {"owners": [{"x": ["a"]}, {"x": ["a", "b"]}]}}},
}


def test_what_all_values_share_is_left_out():
    values = [{"old": ["coal"], "buyer": ["gas"]}, {"old": ["coal"], "buyer": ["wind", "sun"]}]
    assert labels_of("owners", values) == ["{buyer: [gas]}", "{buyer: [wind, sun]}"]


def test_long_values_that_begin_alike_stay_distinct():
    labels = labels_of("profile", [[1] * 100 + [end] for end in (2, 3)])
    assert len(set(labels)) == 2 and max(map(len, labels)) < 80


def test_a_case_still_answers_to_its_number():
    results = run(MARKET, ["sale[owners=#2]"], jobs=1, report=False)
    assert results.summary["owners"].to_dict() == {"sale[owners={x: [a, b]}]": "{x: [a, b]}"}
    assert list(results["sale[owners=#2]"]["owner"].values) == ["x", "x"]
    assert results.certificates["sale[owners=#2]"].certified


@pytest.mark.parametrize(
    ("base", "value", "words"),
    [
        (30, 40, "rises by 10 EUR (33 %) to 40"),
        (2e6, -1e6, "falls by 3 million EUR to -1 million"),
        (0, 5, "rises by 5 EUR to 5"),
        (30, 30 + 1e-9, "stays at 30 EUR"),
    ],
)
def test_a_change_in_words(base, value, words):
    assert change_in_words("Profit (EUR)", base, value) == f"the profit {words}"


@pytest.mark.parametrize("axis", ["case", "status", "mean_price"])
def test_an_axis_may_have_the_name_of_a_column(axis):
    sweep = {axis: {"low": {}, "high": {"consumers.town.demand": 15}}}
    results = run(MARKET | {"cases": {"load": {"sweep": sweep}}}, jobs=1, report=False)
    summary = pd.read_csv(results.folder / "summary.csv")
    assert summary.set_index(f"{axis} (set)")["mean_price"].to_dict() == {"low": 1, "high": 2}

"""What a market's report tells, against figures worked out by hand."""

import html
import re

import pandas as pd
import pytest
from openpyxl import load_workbook

from esmarkets import run

FORMULA = "=SUM(A1)"
# The line carries 100 MW, and 50 in the second hour. It is full in both, so the prices are 10
# in the north and 50 in the south. Without its limit, the northern plant supplies everything.
TWO_REGIONS = {
    "study": "market",
    "start": "2024-06-03",
    "timezone": "Europe/Berlin",
    "hours": 2,
    "profiles": {"derating": [1, 0.5]},
    "network": {
        "nodes": {"north": {"region": "upland"}, "south": {"region": "coast"}},
        "links": {
            "cable": {"from": "north", "to": "south", "capacity": 100, "profile": "derating"}
        },
    },
    "generators": {
        "hydro": {"firm": FORMULA, "node": "north", "capacity": 1000, "cost": 10},
        "coal": {"firm": "old", "node": "south", "capacity": 60, "cost": 30},
        "gas": {"firm": "old", "node": "south", "capacity": 500, "cost": 50},
    },
    "consumers": {"town": {"node": "south", "demand": 300}},
    "cases": {"base": {}, "expansion": {"network.links.cable.capacity": 1000}},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run(TWO_REGIONS, out=tmp_path_factory.mktemp("regions"), jobs=1)


def table(results, name, *index):
    return pd.read_csv(results.folder / "tables" / f"{name}.csv").set_index(list(index))


def test_changes_against_the_base_case(results):
    changes = table(results, "changes", "case", "measure").loc["expansion"]
    assert list(changes.loc["mean_price", ["base", "value", "change"]]) == [50, 10, -40]
    assert changes.loc["consumer_payment", "change"] == -40 * 600


def test_gains_add_up_to_the_saving_in_cost(results):
    gain = table(results, "gains", "Party")["Gain (EUR)"]
    saving = 120 * (30 - 10) + (600 - 150 - 120) * (50 - 10)
    assert list(gain[["town", "old", "Network"]]) == [40 * 600, -20 * 120, -40 * 150]
    assert gain["Welfare"] == saving == gain.drop("Welfare").sum()


def test_the_page_opens_with_the_answer(results):
    page = html.unescape(results.report.read_text("utf-8")).partition("<table")[0]
    assert "the mean price falls by 40 EUR/MWh (80 %) to 10" in page
    assert "Consumers gain 24,000 EUR" in page and "old loses 2,400 EUR" in page


def test_a_competitive_market_gets_a_map_and_no_chart_of_market_power(results):
    assert "network" in results.figure_names and "market_power" not in results.figure_names


def test_a_derated_link_is_congested_when_it_is_full(results):
    congested = table(results, "links", "Case")["Congested (% of hours)"]
    assert congested.to_dict() == {"base": 100, "expansion": 0}


def test_results_by_region(results):
    regions = table(results, "regions", "Case", "Region").loc["base"]
    assert regions["Mean price (EUR/MWh)"].to_dict() == {"upland": 10, "coast": 50}
    assert regions["Net imports (MWh)"].to_dict() == {"upland": -150, "coast": 150}


def test_the_workbook_has_every_table_and_no_formula(results):
    book = load_workbook(results.folder / "results.xlsx")
    tables = {file.stem for file in results.folder.glob("tables/*.csv")}
    assert set(book.sheetnames) == {"Contents", "Summary", *tables}
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    summary = pd.read_excel(results.folder / "results.xlsx", "Summary", index_col="case")
    assert summary["mean_price"].to_dict() == {"base": 50, "expansion": 10}


def test_a_notebook_gets_dated_tables_units_and_pictures(results):
    price = results.table("price", "base")
    hours = pd.date_range("2024-06-03", periods=2, freq="h", tz="Europe/Berlin")
    assert list(price.index) == list(hours) and str(price.index.tz) == "Europe/Berlin"
    assert price.round(6).to_dict("list") == {"north": [10, 10], "south": [50, 50]}
    assert price.attrs["units"] == results.variables().loc["price", "unit"] == "EUR/MWh"
    assert results.figure("network")._repr_png_()[0].startswith(b"\x89PNG")
    assert re.search("<th>expansion</th>", results._repr_html_())
    with pytest.raises(KeyError, match="price"):
        results.table("prices")

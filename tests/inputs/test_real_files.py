"""Publishers' own files, against figures computed from them by other means."""

import pandas as pd
import pytest
from pytest import approx

from esmarkets.inputs.schema import NonNegative, Schema
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table

FILL = {"fill": "interpolate"}
IRISH = {"timezone": "Europe/Dublin", **FILL}
UP = "BalancingPowerPriceUpEUR"

# File, column, options, hours, first hour in UTC, values filled, and mean or None.
FILES = [
    ("ireland/ROI_demandactual_14_Eirgrid", None, IRISH | {"end": 2014}, 8760, "2014", 4, 2942),
    ("ireland/ROI_demandactual_15_Eirgrid", None, IRISH | {"end": 2015}, 8760, "2015", 4, 3034),
    ("ireland/ROI_windactual_14_Eirgrid", None, IRISH | {"end": 2014}, 8760, "2014", 4, 577),
    ("ireland/ROI_windactual_15_Eirgrid", None, IRISH | {"end": 2015}, 8760, "2015", 4, 746),
    ("ireland/availability_2015_1h", "WTON", IRISH, 8760, "2015", 1, 0.324),
    ("ireland/heat_demand_2015_GBR_IRL", "IRL", {}, 8760, "2015", 0, 4144),
    ("belgium/load_2015_15min", None, {}, 8760, "2014-12-31 23:00", 0, 9928),
    ("belgium/load_forecast_2015_1h", None, {}, 8760, "2014-12-31 23:00", 0, 9938),
    ("belgium/availability_2015_1h", "WTOF", {}, 8760, "2014-12-31 23:00", 0, 0.411),
    ("belgium/fuel_price_gas_2015", None, {}, 8760, "2014-12-31 23:00", 0, 20.0),
    ("belgium/fuel_price_coal_2015", None, {}, 8760, "2014-12-31 23:00", 0, 9.3),
    ("belgium/fuel_price_biomass_2015", None, {}, 8760, "2014-12-31 23:00", 0, 37.0),
    ("belgium/entsoe_day_ahead_prices_2015", None, FILL, 8760, "2014-12-31 23:00", 96, 44.7),
    ("denmark/Elspotprices_DK2_2019_2020", "SpotPriceEUR", {}, 17544, "2018-12-31 23:00", 0, 34.1),
    (
        "denmark/RegulatingBalancePowerdata_DK2_2019_2020",
        UP,
        FILL,
        17520,
        "2018-12-31 23:00",
        2,
        40.3,
    ),
    ("gb/DemandData_2017", "ND", {}, 8760, "2017", 0, 30356),
    ("raw-exports/entsoe_day_ahead_prices_BE_2019", None, {}, 8760, "2018-12-31 23:00", 0, None),
    (
        "raw-exports/entsoe_total_load_NL_2019_dst_days",
        "Actual Total Load",
        FILL,
        5112,
        "2019-03-29 23:00",
        19872,
        None,
    ),
    (
        "raw-exports/entsoe_total_load_DE_LU_2026",
        "Actual Total Load",
        {},
        48,
        "2026-02-04 23:00",
        0,
        None,
    ),
    (
        "raw-exports/eirgrid_system_demand_2023",
        "actual demand",
        IRISH,
        721,
        "2023-10-28 23:00",
        52,
        None,
    ),
    ("raw-exports/eirgrid_wind_2023", "actual wind", IRISH, 721, "2023-10-28 23:00", 48, None),
    (
        "raw-exports/elia_ods047_imbalance_2023_03",
        "System imbalance",
        {},
        239,
        "2023-03-19 23:00",
        0,
        None,
    ),
    (
        "raw-exports/energinet_Elspotprices_2024",
        "SpotPriceEUR",
        {},
        1681,
        "2024-08-28 22:00",
        0,
        None,
    ),
    (
        "raw-exports/energinet_RegulatingBalancePowerdata_2024",
        UP,
        {},
        841,
        "2024-10-02 22:00",
        0,
        None,
    ),
]


@pytest.fixture
def real(shared):
    def read(name, column=None, **options):
        return Series.parse({"file": f"{shared}/data/{name}.csv", "column": column, **options})

    return read


@pytest.mark.parametrize("row", FILES, ids=lambda row: row[0])
def test_every_dated_file(real, row):
    name, column, options, hours, first, filled, mean = row
    series = real(name, column, **options)
    assert (len(series), series.provenance.filled) == (hours, filled)
    assert series.times.equals(pd.date_range(first, periods=hours, freq="h", tz="UTC"))
    assert mean is None or series.values.mean() == approx(mean, rel=0.005)


def test_peaks_fall_in_the_known_local_hours(real):
    for series, peak, when in (
        (real("ireland/ROI_demandactual_15_Eirgrid", **IRISH, end=2015), 4662, "01-14 17"),
        (real("belgium/load_2015_15min", timezone="Europe/Brussels"), 13632, "01-22 18"),
        (real("gb/DemandData_2017", "ND"), 49748, "01-26 17"),
    ):
        assert series.values.max() == approx(peak, abs=1)
        assert f"{series.local_times[series.values.argmax()]:%m-%d %H}" == when


def test_a_dated_and_an_undated_file_of_one_price_agree(real):
    undated = real("denmark/wind_farm_2019_2020", "forward_RE").values
    dated = real("denmark/Elspotprices_DK2_2019_2020", "SpotPriceEUR").values
    assert dated[: len(undated)] == approx(undated, abs=0.01)


def test_local_times_give_what_the_utc_column_gives(real, shared, write):
    name = "raw-exports/energinet_Elspotprices_2024"
    lines = (shared / "data" / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    local = write([line.partition(";")[2] for line in lines])
    series = Series.parse(
        {"file": local, "column": "SpotPriceEUR", "timezone": "Europe/Copenhagen"}
    )
    assert series.values.tolist() == real(name, "SpotPriceEUR").values.tolist()


def test_day_profiles(real):
    night_storage = real("gb/ProfileClass2", "Wtr Wd").values
    assert night_storage[[0, 1, 18, 23]] == approx([1.60, 2.48, 1.02, 0.71], abs=0.006)
    heat = real("gb/air_source_heat_profiles", "temp1.5C to 4.5C", scale=200).values
    assert heat[[0, 7, 23]] == approx([2.4, 5.9, 2.5], abs=0.05)


def test_a_list_of_stations(shared):
    class Station(Schema):
        capacity: NonNegative

    given = {
        "file": f"{shared}/data/belgium/units_2015.csv",
        "columns": {"capacity": "power capacity"},
        "where": {"Fuel": "NUC"},
    }
    assert Table.parse(Station, given).column("capacity").sum() == approx(5926, abs=1)

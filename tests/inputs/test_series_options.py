"""Dates written as numbers, files without times, other years, and times that wander."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from esmarkets.cli import main
from esmarkets.errors import notes_and_warnings


def warnings_of(series):
    return "\n".join(notes_and_warnings(series.provenance.notes)[1])


def numbered(heading, counts, form="202410{}"):
    rows = [
        f"{form.format(day)};{n + 1};{100 + n}"
        for day, count in counts.items()
        for n in range(count)
    ]
    return [heading, *rows] if heading else rows


@pytest.mark.parametrize(
    ("heading", "per_hour"),
    [("Data;Ora;PUN", 1), ("Liefertag;half hour;MW", 2), ("yyyymmdd;ISP;MW", 4), ("", 2)],
)
@pytest.mark.parametrize("column", [None, "3"])
def test_compact_dates_under_any_heading(read, heading, per_hour, column):
    lines = numbered(heading, {26: 24 * per_hour, 27: 25 * per_hour})
    series = read(lines, timezone="Europe/Rome", column=column)
    assert (len(series), series.times[0]) == (49, pd.Timestamp("2024-10-25 22:00Z"))
    assert series.values[0] == 100 + (per_hour - 1) / 2
    assert not warnings_of(series)


def test_compact_dates_beside_a_day_of_hours_across(read):
    rows = [f"{day};" + ";".join(["7"] * 24) for day in (20240301, 20240302)]
    series = read(["Giorno;" + ";".join(f"H{hour}" for hour in range(1, 25)), *rows])
    assert series.times[-1] == pd.Timestamp("2024-03-02 23:00Z")


def test_the_periods_of_an_incomplete_day(read):
    assert len(read(numbered("Data;quarter hour;MW", {26: 8}))) == 2
    lines = numbered("Data;period;MW", {26: 8})
    assert "`resolution: 30min`" in warnings_of(read(lines))
    settled = read(lines, resolution="30min")
    assert (len(settled), warnings_of(settled)) == (4, "")


def test_hours_whose_dates_fail_are_still_read_in_order_but_half_hours_are_not(read, refusal):
    series = read(numbered("Data;Ora;PUN", {26: 24, 27: 25}), column="PUN")
    assert (len(series), series.times) == (49, None)
    assert "--timezone" in warnings_of(series)
    assert "--timezone" in refusal(numbered("Data;n;PUN", {26: 48, 27: 50}), column="PUN")


@pytest.mark.parametrize("form", ["{}102024", "2410{}", "455{}", "{} Oct", "{}/10"])
def test_dates_that_are_not_used_get_a_warning(read, form):
    lines = numbered("when;n;MW", {25: 48, 26: 48, 27: 48}, form)
    assert "'when' looks like dates" in warnings_of(read(lines, column="MW"))
    settled = read(lines, column="MW", resolution="30min")
    assert (len(settled), warnings_of(settled)) == (72, "")


def test_undated_quarter_hours(read):
    lines = [",MW", *(f"{n},{n}" for n in range(96))]
    assert "`resolution: 15min` (--resolution 15min)" in warnings_of(read(lines))
    assert not warnings_of(read(lines, resolution="1h"))
    assert read(lines, resolution="15min").values[:2].tolist() == [1.5, 5.5]
    assert read(["MW", "1", "2"], resolution="3h").values.tolist() == [1, 1, 1, 2, 2, 2]


def days(first, count):
    times = pd.date_range(first, periods=24 * count, freq="h")
    return [f"{time},{100 * time.day + time.hour}" for time in times]


@pytest.mark.parametrize(
    ("first", "count", "year", "used"),
    [
        ("2015-02-27", 3, 2024, [27, 28, 28, 1]),
        ("2016-02-27", 4, 2023, [27, 28, 1]),
        ("2016-02-27", 4, 2024, [27, 28, 29, 1]),
        ("2015-02-27", 2, 2012, [27, 28, 28]),
    ],
)
def test_another_year_and_its_leap_day(read, first, count, year, used):
    series = read(days(first, count), as_year=year, timezone="Asia/Tokyo")
    assert series.values.tolist() == [100 * day + hour for day in used for hour in range(24)]
    assert series.local_times[0] == pd.Timestamp(f"{year}-02-27", tz="Asia/Tokyo")


def test_a_year_that_begins_on_new_years_eve_in_utc(read):
    assert read(days("2014-12-31 23:00", 3), as_year=2030).times[1] == pd.Timestamp(
        "2030-01-01", tz="UTC"
    )


def test_a_year_without_dates_gets_them(read):
    series = read(["MW", *map(str, range(365))], resolution="1d", as_year=2024, timezone="UTC")
    assert (len(series), series.times[0].year) == (8784, 2024)
    assert series.values[24 * 58 :: 24][:3].tolist() == [58, 58, 59]


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("seed", range(3))
def test_times_that_wander_through_both_changes_of_clocks(read, refusal, day, step, seed):
    times = pd.date_range(day, periods=192, freq=step, tz="Europe/Berlin")
    wander = pd.to_timedelta(np.random.default_rng(seed).integers(-20, 20, 192), unit="s")

    def lines(moments):
        return [f"{time:%Y-%m-%d %H:%M:%S},{n}" for n, time in enumerate(moments)]

    zone = {"timezone": "Europe/Berlin"}
    assert f"`round_to: {step}` (--round-to {step})" in refusal(lines(times + wander), **zone)
    series, exact = read(lines(times + wander), round_to=step, **zone), read(lines(times), **zone)
    assert series.values.tolist() == exact.values.tolist()
    assert series.times.equals(exact.times)
    assert not warnings_of(series)


def test_an_option_that_cannot_act_is_refused(refusal):
    assert "remove `resolution`" in refusal(days("2024-01-01", 1), resolution="15min")
    assert "remove `round_to`" in refusal(["1", "2"], round_to="1h")
    assert "remove `as_year`" in refusal(["00:00,1", "01:00,2"], as_year=2024)


def test_the_flags(write):
    def printed(lines, *flags):
        return CliRunner().invoke(main, ["series", write(lines), *flags]).stdout.split()[1:]

    flags = ("--resolution", "30min", "--as-year", "2030")
    assert printed(["MW", "1", "3"], *flags) == ["2030-01-01T00:00:00Z,2"]
    lines = ["2023-12-31 23:59:55,1", "2024-01-01 00:30:09,3"]
    assert printed(lines, "--round-to", "30min") == ["2024-01-01T00:00:00Z,2"]


def test_much_filling_and_energies_get_warnings(read):
    lines = days("2024-01-01", 20)
    assert not warnings_of(read(lines[:30] + lines[40:], fill="previous"))
    assert "lasts 30 h" in warnings_of(read(lines[:30] + lines[60:], fill="previous"))
    quarters = [f"2024-01-01 00:{minute:02},5" for minute in (0, 15, 30, 45)]
    assert "`scale: 4`" in warnings_of(read(["time,Wind [MWh]", *quarters]))
    assert not warnings_of(read(["time,Wind [MWh]", *quarters], scale=1))
    assert not warnings_of(read(["time,Spot [EUR/MWh]", *quarters]))

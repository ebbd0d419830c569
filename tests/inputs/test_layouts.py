"""A known series, written as operators write theirs and in seeded random layouts, read back."""

import numpy as np
import pandas as pd
import pytest

from esmarkets.inputs.series import Series

# Zones with a day on which clocks go forward, and one on which they go back.
CHANGES = {
    "America/New_York": ("2024-03-10", "2024-11-03"),
    "Europe/Berlin": ("2024-03-31", "2024-10-27"),
    "Europe/London": ("2024-03-31", "2024-10-27"),
    "Australia/Sydney": ("2024-10-06", "2024-04-07"),
}
HOUR = pd.Timedelta("1h")


def three_days(zone, middle, minutes=60):
    first, after = (pd.Timestamp(middle) + pd.Timedelta(days=days) for days in (-1, 2))
    starts = pd.date_range(first, after, freq=f"{minutes}min", tz=zone, inclusive="left")
    return starts, np.random.default_rng(0).uniform(10, 99, len(starts)).round(2)


def counted(t, step):
    return (t - t.normalize()) // step + 1


def clock(t):
    return t.tz_localize(None)


# Each gives its headings, the cells for a start and a step, and the options that it needs.
LAYOUTS = {
    "local starts": (["time"], lambda t, s: [f"{t:%Y-%m-%d %H:%M}"], "zone"),
    "ends on the start's clock": (["time"], lambda t, s: [f"{clock(t) + s}"], "zone ends"),
    "ends on their own clock": (["time"], lambda t, s: [f"{clock(t + s)}"], "zone ends"),
    "headed as ends": (["INTERVALENDTIME"], lambda t, s: [f"{clock(t) + s}"], "zone"),
    "ends with offsets": (["time"], lambda t, s: [(t + s).isoformat()], "ends"),
    "local and UTC ends": (
        ["Interval", "GMTIntervalEnd"],
        lambda t, s: [f"{clock(t + s)}", f"{clock((t + s).tz_convert('UTC'))}"],
        "",
    ),
    "a column of zones": (["stamp", "Time Zone"], lambda t, s: [f"{clock(t)}", f"{t:%Z}"], ""),
    "a named zone": (["stamp"], lambda t, s: [f"{clock(t)} {t.tz}"], ""),
    "periods from midnight": (
        ["day", "時刻コード"],
        lambda t, s: [f"{t:%Y/%m/%d}", counted(t, s)],
        "zone",
    ),
    "periods by the clock": (
        ["Year", "Month", "Day", "Period"],
        lambda t, s: [t.year, t.month, t.day, counted(clock(t), s)],
        "zone",
    ),
    "hours and their parts": (
        ["DeliveryDate", "DeliveryHour", "DeliveryInterval"],
        lambda t, s: [f"{t:%Y-%m-%d}", t.hour + 1, t.minute * 60 // s.seconds + 1],
        "zone",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(6))
def test_random_layouts(read, layout, seed):
    random = np.random.default_rng([seed, len(layout)])
    zone, minutes = str(random.choice(list(CHANGES))), int(random.choice([60, 60, 30, 15, 10]))
    starts, values = three_days(zone, (*CHANGES[zone], "2024-07-15")[seed % 3], minutes)
    headings, cells, needs = LAYOUTS[layout]
    separator, step = random.choice([",", ";", "\t"]), pd.Timedelta(minutes=minutes)
    mark = "," if separator == ";" else "."
    rows = [
        separator.join(map(str, [*cells(start, step), f"{value:.2f}".replace(".", mark)]))
        for start, value in zip(starts, values, strict=True)
    ]
    titles = ["Load report", "Made 2025-01-01 12:00 UTC", ""] * int(random.integers(2))
    lines = [*titles, separator.join([*headings, "load"]), *rows]
    marks = "end" if "ends" in needs else None
    series = read(lines, timezone=zone if "zone" in needs else None, marks=marks)
    assert series.times.equals(starts[:: 60 // minutes].tz_convert("UTC"))
    assert series.values == pytest.approx(values.reshape(-1, 60 // minutes).mean(axis=1))


@pytest.mark.parametrize("middle", [*CHANGES["Europe/Berlin"], "2024-01-15"])
@pytest.mark.parametrize("by_clock", [True, False])
def test_a_day_in_each_row(read, middle, by_clock):
    starts, values = three_days("Europe/Berlin", middle)
    labels = ["1", "2", "3A", "3B", *map(str, range(4, 25))] if by_clock else range(1, 26)
    days = {}
    for start, value in zip(starts, values, strict=True):
        hour = str(start.hour + 1) + ("AB"[start.fold] if start.hour == 2 else "")
        days.setdefault(f"{start:%d/%m/%Y}", {})[hour if by_clock else counted(start, HOUR)] = value
    rows = [",".join([d, *(str(v.get(h, "")) for h in labels), "50"]) for d, v in days.items()]
    heading = ",".join(["Delivery day", *(f"Hour {label}" for label in labels), "Baseload"])
    series = read(["# Prices", heading, *rows], timezone="Europe/Berlin")
    assert series.values.tolist() == values.tolist()
    assert series.times[0] == starts[0]


def test_a_wrong_cell_across_a_day_is_named(refusal):
    heading = ",".join(["date", *(f"{hour:02}:00" for hour in range(24))])
    rows = [f"2024-01-{day}," + ",".join(["1.5"] * 24) for day in (15, 16, 17)]
    rows[1] = rows[1][:-3] + "oops"
    assert "row 3, column '23:00'" in refusal([heading, *rows])


@pytest.mark.parametrize(
    "hours",
    [
        ["01", "02", "02X", *(f"{hour:02}" for hour in range(3, 25))],
        [1, 2, 25, *range(3, 25)],
        range(1, 26),
    ],
)
def test_the_hour_that_clocks_repeat_by_number(read, hours):
    top = ['"C","Report"', '"H","Date","Hour Ending","Total Load"', '"H","Date","HE","MWh"']
    rows = [f'"D","11/03/2024","{hour}",{100 + index}' for index, hour in enumerate(hours)]
    options = {"column": "Total Load", "timezone": "America/New_York", "dayfirst": False}
    assert read([*top, *rows, '"T","25 lines"'], **options).values.tolist() == [*range(100, 125)]


@pytest.mark.parametrize("skipped", [2, 3, 24])
def test_the_hour_that_clocks_skip_by_number(read, skipped):
    rows = [f"2024-03-10,{hour},{100 + hour}" for hour in range(1, 25) if hour != skipped]
    series = read(["date,HE,load", *rows, "2024-03-11,1,7"], timezone="America/New_York")
    assert series.values.tolist() == [*(100 + h for h in range(1, 25) if h != skipped), 7]


def test_times_that_may_be_ends_are_asked_about(read, refusal):
    times = pd.date_range("2024-01-15 01:00", periods=48, freq="h")
    lines = ["Datetime,MW", *(f"{time},{index}" for index, time in enumerate(times))]
    assert "--marks end" in refusal(lines)
    assert read(lines, marks="end").times[0].hour == 0
    assert read(lines, marks="start").times[0].hour == 1
    assert "--marks end" in refusal(["SETTLEMENTDATE,RRP", *lines[3:9]])
    spring = ["time,MW", *(f"2024-03-10 0{hour}:00,{hour}" for hour in (0, 1, 2, 4, 5))]
    assert "--marks end" in refusal(spring, timezone="America/New_York", fill="zero")


@pytest.mark.parametrize(
    ("top", "row", "first"),
    [
        ("MTU,v", "15.07.2024 0{0}:00 - 15.07.2024 0{1}:00 (CET/CEST),5", "14 22"),
        (
            "# Units: time in UTC, local_time in Asia/Tokyo\nlocal_time,time,v",
            "2024-07-15 1{0}:00,2024-07-15 0{0}:00,5",
            "15 00",
        ),
        ("Prices (GMT/BST)\ntime,v", "2024-07-15 0{0}:00,5", "14 23"),
        ("datetime_beginning_ept,v", "2024-07-15 0{0}:00,5", "15 04"),
        ("Time (EST),v", "2024-07-15 0{0}:00,5", "15 05"),
        ("Latitude:\t52.000\n\nSlope: 30 deg.\ntime,v", "20240715:0{0}11,5", "15 00"),
    ],
)
def test_a_zone_is_found_wherever_it_is_stated(read, top, row, first):
    series = read([top, *(row.format(hour, hour + 1) for hour in range(6))])
    assert series.times[0] == pd.Timestamp(f"2024-07-{first}:00", tz="UTC")


def test_a_legend_below_compact_times(read):
    rows = [f"20240715:0{hour}11,{hour}.5,1.0" for hour in range(4)]
    series = read(["Slope: 30 deg.", "time,P,G(i)", *rows, "", "P: power (W)"], column="P")
    assert series.values.tolist() == [0.5, 1.5, 2.5, 3.5]


def test_dates_and_periods_without_headings(read):
    rows = [f"2025;10;15;{period};1.5;{period};" for period in range(1, 97)]
    series = read(["MARGINALPDBC;", *rows, "*"], column="6", timezone="Europe/Madrid")
    assert series.values.tolist() == [2.5 + 4 * hour for hour in range(24)]


def test_blocks_of_several_hours(read):
    rows = [f"2024-01-{day},{block},{block}0" for day in (15, 16) for block in range(1, 7)]
    assert read(["date,period,price", *rows]).values.tolist()[:9] == [10] * 4 + [20] * 4 + [30]


def test_thousands_beside_english_dates_are_asked_about(read, refusal):
    lines = ["Date;Time;MWh", "Jan 15, 2024;12:00 AM;53,378", "Jan 15, 2024;1:00 AM;50,243"]
    assert "--decimal" in refusal(lines)
    assert read(lines, decimal=".").values.tolist() == [53378, 50243]


def test_no_advice_merges_the_hour_that_clocks_repeat(refusal):
    flags = zip((0, 1, 1, *range(2, 24)), ["N", "N", "Y", *"N" * 22], strict=True)
    rows = [f"2024-11-03 {hour:02}:00,{flag},{i}" for i, (hour, flag) in enumerate(flags)]
    message = refusal(["time,DSTFlag,load", *rows])
    assert "--timezone" in message
    assert "repeats:" not in message and "where" not in message


def test_one_huge_line_is_refused(refusal):
    assert "own line" in refusal("1," * 1_000_000)
    assert "own line" in refusal("1," * 30_000)


def test_a_missing_download_says_where_to_get_it(tmp_path):
    with pytest.raises(ValueError, match="download it: from the operator"):
        Series.parse({"file": str(tmp_path / "load.csv"), "download": "from the operator"})

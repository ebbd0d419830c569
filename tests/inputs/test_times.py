"""Dates, zones, clock changes, steps and gaps, against series made in UTC."""

import numpy as np
import pandas as pd
import pytest


def utc(text):
    return pd.Timestamp(text, tz="UTC")


def hourly(*values, day="2019-10-14"):
    return ["time,load", *(f"{day} {h:02}:00,{v}" for h, v in enumerate(values) if v is not None)]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d-%m-%y %H.%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%d %B %Y %H:%M",
        '"%a, %b %d, %Y %I %p"',
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%SZ",
        "%Y-%m-%d %H:%M UTC",
        "%Y-%m-%d %H:00-%H:59",
    ],
)
def test_ways_to_write_a_time(read, form):
    times = pd.date_range("2019-10-14", periods=30, freq="h", tz="UTC")
    series = read(["time,load", *(f"{t:{form}},{i}" for i, t in enumerate(times))])
    assert series.times.equals(times)
    assert series.values.tolist() == list(range(30))


@pytest.mark.parametrize(
    "lines",
    [
        ["timestamp,load", "1571011200,1", "1571014800,2"],
        ["date,load", "43752,1", "43752.041667,2"],
        ["year,month,day,hour,load", "2019,10,14,0,1", "2019,10,14,1,2"],
        ["date,hour,load", "2019-10-14,1,1", "2019-10-14,2,2"],
        ["date,time,load", "2019-10-14,00:00,1", "2019-10-14,01:00,2"],
        ["time,load", "10/14/2019,1", "10/14/2019 1:00,2"],
        ["Hour ending,load", "2019-10-14 01:00,1", "2019-10-14 02:00,2"],
        [
            "end,start,load",
            "2019-10-14 01:00,2019-10-14 00:00,1",
            "2019-10-14 02:00,2019-10-14 01:00,2",
        ],
        ["time,load", "2019-10-14T02:00+02:00,1", "2019-10-13T20:00-0500,2"],
        ["Time (UTC+1),load", "2019-10-14 01:00,1", "2019-10-14 02:00,2"],
        ["Dutch time,load", "2019-10-14 02:00 CEST,1", "2019-10-14 03:00 CEST,2"],
        ["All times are in CET", "time,load", "2019-10-14 02:00,1", "2019-10-14 03:00,2"],
        [
            "HourDK;HourUTC;Price",
            "2019-10-14 02:00;2019-10-14 00:00;1,0",
            "2019-10-14 03:00;2019-10-14 01:00;2,0",
        ],
    ],
)
def test_ways_to_lay_out_a_time(read, lines):
    series = read(lines)
    assert series.values.tolist() == [1, 2]
    assert series.times[0] == utc("2019-10-14")


def entsoe_old(times):
    clock = times.tz_localize(None)
    ends = clock + (times[1] - times[0])
    cells = zip(clock, ends, strict=True)
    return '"MTU (CET)"', [f'"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M}"' for a, b in cells]


def entsoe_new(times):
    """Only times near the change of clocks name their zone."""

    def label(time):
        return f"{time:%d/%m/%Y %H:%M:%S}" + (f" ({time:%Z})" if 1 <= time.hour <= 3 else "")

    step = times[1] - times[0]
    return "MTU (CET/CEST),Area", [f"{label(t)} - {label(t + step)},BZN|BE" for t in times]


def settlement_periods(times):
    periods = (times - times.normalize()) // pd.Timedelta("30min") + 1
    cells = zip(times, periods, strict=True)
    return "SETTLEMENT_DATE,SETTLEMENT_PERIOD", [f"{t:%d-%b-%y},{p}" for t, p in cells]


def nord_pool(times):
    heading = "Elspot Prices in EUR/MWh\nData was last updated 31-12-2019\n,Hours"
    return heading, [f"{t:%d-%m-%Y},{t.hour:02}\u00a0-\u00a0{(t.hour + 1) % 24:02}" for t in times]


def eirgrid(times):
    return "DATE & TIME", [f"{time:%d %B %Y %H:%M}" for time in times]


def elia(times):
    return "DateTime", [time.isoformat() for time in times]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(("day", "hours"), [("2019-03-31", 23), ("2019-10-27", 25)])
@pytest.mark.parametrize(
    ("layout", "zone", "minutes", "must_name_zone"),
    [
        (entsoe_old, "Europe/Brussels", 60, False),
        (entsoe_old, "Europe/Brussels", 15, False),
        (entsoe_new, "Europe/Brussels", 15, False),
        (settlement_periods, "Europe/London", 30, False),
        (elia, "Europe/Brussels", 15, False),
        (eirgrid, "Europe/Dublin", 15, True),
        (nord_pool, "Europe/Oslo", 60, True),
    ],
)
def test_publishers_layouts_when_clocks_change(
    read, layout, zone, minutes, must_name_zone, day, hours, newest_first
):
    times = pd.date_range(day, periods=hours * 60 // minutes, freq=f"{minutes}min", tz=zone)
    values = np.random.default_rng(1).uniform(0, 99, len(times)).round(2)
    heading, cells = layout(times)
    rows = [f"{cell},{value}" for cell, value in zip(cells, values, strict=True)]
    lines = [f"{heading},Load", *rows[:: -1 if newest_first else 1]]
    series = read(lines, timezone=zone if must_name_zone else None)
    assert series.values == pytest.approx(values.reshape(hours, -1).mean(axis=1))
    assert series.times.equals(times[:: 60 // minutes].tz_convert("UTC"))


@pytest.mark.parametrize("seed", range(8))
def test_shuffled_and_repeated_rows_change_nothing(read, seed):
    rng = np.random.default_rng(seed)
    zone = rng.choice(["Europe/Dublin", "America/New_York", "Asia/Kolkata", "Australia/Sydney"])
    times = pd.date_range("2019-03-09", periods=96 * 31, freq="15min", tz=str(zone))
    values = rng.normal(0, 1000, len(times)).round(2)
    rows = [f"{time},{value}" for time, value in zip(times, values, strict=True)]
    series = read(rng.permutation(rows + rows[:300]).tolist(), timezone=str(zone))
    assert series.values == pytest.approx(values.reshape(-1, 4).mean(axis=1))
    assert series.local_times.equals(times[::4])


def test_a_repeated_hour_may_be_interleaved(read):
    clocks = ["00:00", "00:30", "01:00", "01:00", "01:30", "01:30", "02:00", "02:30"]
    rows = [f"2019-10-27 {c},{v}" for c, v in zip(clocks, [0, 0, 1, 5, 3, 7, 9, 9], strict=True)]
    assert read(rows, timezone="Europe/Dublin").values.tolist() == [0, 2, 6, 9]


def test_24_rows_on_days_that_have_23_and_25_hours(read, refusal):
    blank = read(hourly(0, "", 2, day="2019-03-31"), timezone="Europe/Dublin")
    assert (blank.values.tolist(), blank.provenance.notes) == ([0, 2], ())
    written = read(hourly(0, 1, 2, day="2019-03-31"), timezone="Europe/Dublin")
    assert written.values.tolist() == [0, 2]
    assert "row 3" in written.provenance.notes[0]
    autumn = hourly(0, 1, 3, day="2019-10-27")
    assert "only once" in refusal(autumn, timezone="Europe/Dublin")
    assert read(autumn, timezone="Europe/Dublin", fill="interpolate").values.tolist() == [
        0,
        1,
        2,
        3,
    ]


def test_a_stated_zone_wins_and_the_given_one_sets_the_days(read):
    lines = ["HourUTC,load", *hourly(*range(24))[1:]]
    series = read(lines, timezone="Europe/Copenhagen", start="2019-10-14 05:00")
    assert (series.values[0], series.times[0]) == (3, utc("2019-10-14 03:00"))
    all_year = read(["Time (CET),load", *lines[1:]], timezone="UTC+1")
    assert all_year.times[0] == utc("2019-10-13 23:00")


def test_utc_is_not_assumed_silently(read):
    assert "UTC is used" in read(hourly(1, 2)).provenance.notes[0]
    assert read(hourly(1, 2), timezone="utc").provenance.notes == ()


def test_day_or_month_first(read, refusal):
    lines = hourly(1, 2, day="05/02/2026")
    for expected in ("row 2", "dayfirst: true", "--dayfirst", "--monthfirst"):
        assert expected in refusal(lines)
    assert read(lines, dayfirst=True).times[0] == utc("2026-02-05")
    assert read(lines, dayfirst=False).times[0] == utc("2026-05-02")
    assert "--dayfirst" in refusal(hourly(1, 2, day="25/02/2026"), dayfirst=False)
    entsoe = ["MTU (CET/CEST),Load", "05/02/2026 01:00 - 05/02/2026 02:00,1"]
    assert read(entsoe).times[0] == utc("2026-02-05")


def test_conflicting_repeats(read, refusal):
    lines = [*hourly(1, 2, 3), "2019-10-14 01:00,6"]
    for expected in ("row 5", "row 3 has 2", "repeats: first", "--timezone"):
        assert expected in refusal(lines)
    chosen = [read(lines, repeats=rule).values[1] for rule in ("first", "last", "mean")]
    assert chosen == [2, 6, 4]
    thrice = [*hourly(0, 1, 3, day="2019-10-27"), "2019-10-27 01:00,2", "2019-10-27 01:00,9"]
    assert "row 6" in refusal(thrice, timezone="Europe/Dublin")


def test_areas_in_one_file(read, refusal):
    rows = [
        f"2019-10-14 0{hour}:00;DK{area};{10 * area + hour}" for hour in (0, 1) for area in (1, 2)
    ]
    lines = ["HourUTC;PriceArea;Price", *rows]
    assert "`where: {PriceArea: DK1}`" in refusal(lines)
    assert read(lines, where={"price area": "dk2"}).values.tolist() == [20, 21]


@pytest.mark.parametrize(("gap", "row"), [("N/A", 3), ("n/e", 3), ("-", 3), ("", 3), (None, 2)])
def test_gaps_are_refused_or_filled_and_counted(read, refusal, gap, row):
    lines = hourly(1, gap, gap, 7, 8)
    for expected in (f"row {row}", "2 values", "`fill: interpolate` (--fill interpolate)"):
        assert expected in refusal(lines)
    for fill, values in {"interpolate": [3, 5], "previous": [1, 1], "zero": [0, 0]}.items():
        series = read(lines, fill=fill)
        assert (series.values.tolist(), series.provenance.filled) == ([1, *values, 7, 8], 2)


def test_a_missing_quarter_hour_is_a_gap(read, refusal):
    lines = [f"2019-10-14 00:{minute:02},{minute}" for minute in (0, 15, 45)]
    assert "00:30" in refusal(lines)
    assert read(lines, fill="interpolate").values.tolist() == [22.5]


def test_gaps_at_the_ends(read, refusal):
    lines = hourly("N/A", 2, 3, "-")
    assert "`start`" in refusal(lines)
    assert "`end`" in refusal(lines, start="2019-10-14 01:00")
    assert read(lines, fill="interpolate").values.tolist() == [2, 2, 3, 3]
    inner = read(lines, start="2019-10-14 01:00", end="2019-10-14 02:00", scale=10)
    assert (inner.values.tolist(), inner.provenance.filled) == ([20, 30], 0)


@pytest.mark.parametrize("window", [{"start": 2018}, {"end": "2019-10-14"}, {"start": "2019-11"}])
def test_a_window_must_lie_in_the_file(refusal, window):
    assert "runs from 2019-10-14 00:00" in refusal(hourly(1, 2), **window)


def test_a_file_may_change_from_hours_to_quarter_hours(read):
    hours = pd.date_range("2025-09-30", periods=24, freq="h")
    quarters = pd.date_range("2025-10-01", periods=8, freq="15min")
    series = read([f"{time},{index}" for index, time in enumerate(hours.append(quarters))])
    assert series.values.tolist() == [*range(24), 25.5, 29.5]


def test_daily_values_hold_all_day(read):
    series = read(["2019-10-26,1", "2019-10-27,2", "2019-10-28,3"], timezone="CET")
    assert series.values.tolist() == [1] * 24 + [2] * 25 + [3] * 24


def test_stray_times(refusal):
    assert "row 6" in refusal([*hourly(1, 2, 3, 4), "2019-10-14 01:07,5"])
    assert "row 4" in refusal([*hourly(1, 2), "2019-02-30 01:00,5"])
    minutes = ["2019-10-14 00:00,1", "2019-10-14 00:01,1", "2190-10-14 00:02,1"]
    assert "row 3" in refusal(minutes, fill="zero")


@pytest.mark.parametrize("form", ["%H:%M", "%I:%M:%S %p"])
@pytest.mark.parametrize("first", ["00:00", "00:30"])
def test_a_day_profile_labelled_by_starts_or_by_ends(read, first, form):
    times = pd.date_range(f"2000-01-01 {first}", periods=48, freq="30min")
    series = read(["Time,kW", *(f"{time:{form}},{index}" for index, time in enumerate(times))])
    assert series.values.tolist() == [2 * hour + 0.5 for hour in range(24)]
    assert series.times is None

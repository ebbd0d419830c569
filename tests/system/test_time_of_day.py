"""Series without dates, or without a zone, on a system's horizon."""

import pandas as pd
import pytest

from esmarkets import InputError
from esmarkets.errors import notes_and_warnings
from esmarkets.inputs.schema import remarks_on
from esmarkets.system.source import load_system

BERLIN = {"timezone": "Europe/Berlin"}
HOURS = [f"{hour:02}:00,{hour}" for hour in range(24)]
HALF_HOURS = [f"{n // 2:02}:{n % 2 * 30:02},{n / 2}" for n in range(48)]
DATED = [f"{time},1" for time in pd.date_range("2024-06-02", periods=72, freq="h")]


@pytest.fixture
def system(tmp_path):
    def load(lines, options=(), others=(), **keys):
        (file := tmp_path / f"load{len(lines)}.csv").write_text("\n".join(lines))
        profiles = {"load": {"file": str(file), **dict(options)}, **dict(others)}
        parts = {"generators": {"g": {"capacity": 1, "cost": 5}}, "consumers": {"c": {"demand": 1}}}
        return load_system({"profiles": profiles, "hours": 4} | parts | keys)

    return load


def values_of(system):
    return system.calendar.values("load").ravel().tolist()


def warnings_of(system):
    return "\n".join(notes_and_warnings(remarks_on(system))[1])


@pytest.mark.parametrize(
    ("lines", "keys", "expected"),
    [
        (HOURS, {}, [0, 1, 2, 3]),
        (HOURS, {"start": "2024-01-15 22:00"}, [22, 23, 0, 1]),
        (HOURS, {"start": "2024-03-31"}, [0, 1, 3, 4]),
        (HOURS, {"start": "2024-10-27"}, [0, 1, 2, 2]),
        (HOURS, {"start": "2024-03-30", "periods": {"a": {"start": 48}}}, [1, 2, 3, 4]),
        (HOURS, {"start": "2024-01-15 06:00", "step": "2h"}, [6.5, 8.5]),
        (HOURS, {"start": "2024-01-15 06:30", "hours": 1}, [6.5]),
        (HOURS, {"step": "30min", "hours": 2}, [0, 0, 1, 1]),
        (HALF_HOURS, {"start": "2024-10-27 02:00", "step": "30min", "hours": 2}, [2, 2.5, 2, 2.5]),
        (HALF_HOURS, {"start": "2024-01-15 06:00", "hours": 1}, [6.25]),
        (HOURS[6:12], {"start": "2024-01-15 08:00"}, [8, 9, 10, 11]),
    ],
)
def test_a_profile_by_time_of_day_follows_the_clock(system, lines, keys, expected):
    loaded = system(lines, **BERLIN, **keys)
    assert (values_of(loaded), warnings_of(loaded)) == (expected, "")


def test_a_profile_may_have_its_own_zone_and_must_cover_the_horizon(system):
    in_utc = system(HOURS, {"timezone": "UTC"}, start="2024-07-01 06:00", **BERLIN)
    assert values_of(in_utc) == [4, 5, 6, 7]
    assert (
        system(HOURS, start="2024-07-01 06:00", timezone="UTC+05:30").calendar.values("load")[0]
        == 6
    )
    with pytest.raises(InputError, match="only the times of day from 06:00 to 12:00"):
        system(HOURS[6:12], start="2024-01-15")


def test_without_a_start_a_profile_beside_other_times_of_day_gets_a_warning(system):
    wind = {"synthetic": "ireland_wind", "start": "2015-01-05 06:00"}
    assert "other times of day in profiles.wind" in warnings_of(
        system(HOURS, others={"wind": wind})
    )
    assert not warnings_of(system(HOURS, others={"wind": wind | {"start": "2015-01-05"}}))


def test_rows_without_times(system):
    day = ["MW", *map(str, range(24))]
    assert "do not follow the clock" in warnings_of(system(day, start="2024-01-15 06:00"))
    assert not warnings_of(system(day, start="2024-01-15", hours=48, **BERLIN))
    assert "`resolution: 1h`" in warnings_of(system(day, step="15min"))
    assert values_of(system(day, {"resolution": "1h"}, step="2h")) == [0.5, 2.5]
    quarters = system(["MW", *map(str, range(96))], step="15min", hours=1)
    assert (values_of(quarters), warnings_of(quarters)) == ([0, 1, 2, 3], "")
    year = (["MW", *["1"] * 365], {"resolution": "1d"})
    assert "`as_year: 2024`" in warnings_of(system(*year, start="2024-06-03"))


def test_a_file_without_a_zone_gets_a_warning_where_the_config_names_one(system):
    keys = {"start": "2024-06-03", **BERLIN}
    assert "`{file: NAME, timezone: Europe/Berlin}`" in warnings_of(system(DATED, **keys))
    assert not warnings_of(system(DATED, {"timezone": "UTC"}, **keys))
    assert not warnings_of(system(DATED, start="2024-06-03"))
    assert "beside `start`" in warnings_of(system(DATED, BERLIN, start="2024-06-03"))


def test_a_file_of_another_year_names_the_option(system):
    with pytest.raises(InputError, match="`as_year: 2030`"):
        system(DATED, start="2030-06-03")
    assert values_of(system(DATED, {"as_year": 2030}, start="2030-06-03")) == [1] * 4

"""Stand-ins against figures of the public data that they imitate, as a mean over a few seeds."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esmarkets.inputs.series import Series
from esmarkets.inputs.synthetic import GENERATORS

SEEDS = range(10, 15)  # not those on which the generators were fitted
LAGS = (1, 2, 3, 6, 12, 24, 48)


def year(name, seed=0, **options):
    series = Series.parse({"synthetic": name, "seed": seed, **options})
    return pd.Series(series.values, series.local_times)


def typical(name, figure):
    return np.mean([figure(year(name, seed)) for seed in SEEDS], axis=0)


def autocorrelation(values, lags=LAGS):
    return [values.reset_index(drop=True).autocorr(lag) for lag in lags]


def residual(values):
    at = values.index
    return values - values.groupby([at.month, at.day_of_week > 4, at.hour]).transform("mean")


def by_month(values):
    return values.groupby(values.index.month).mean()


def by_hour(values):
    return values.groupby(values.index.hour).mean()


def weekdays(values, months):
    return values[values.index.month.isin(months) & (values.index.day_of_week < 5)]


@pytest.mark.parametrize(
    ("name", "peak", "mean", "least", "january_july", "winter_4_18", "spread", "persistence"),
    [
        ("ireland_demand", 4662, 3034, 1804, [1.095, 0.917], [0.80, 1.41], 0.043, [0.941, 0.45]),
        ("belgium_demand", 13632, 9928, 6205, [1.120, 0.913], [0.92, 1.25], 0.049, [0.966, 0.54]),
        ("gb_demand", 49748, 30356, 16582, [1.220, 0.864], [0.85, 1.50], 0.066, [0.973, 0.51]),
    ],
)
def test_demand(name, peak, mean, least, january_july, winter_4_18, spread, persistence):
    assert typical(name, np.mean) == approx(mean, rel=0.005)
    assert typical(name, lambda x: [x.max(), x.min()]) == approx([peak, least], rel=0.05)
    assert typical(name, by_month)[[0, 6]] / mean == approx(january_july, abs=0.03)
    shape = typical(name, lambda x: by_hour(weekdays(x, [12, 1, 2]))) / mean
    assert shape[[4, 18]] == approx(winter_4_18, abs=0.02)
    assert typical(name, lambda x: residual(x).std()) / mean == approx(spread, rel=0.1)
    hour, day = typical(name, lambda x: autocorrelation(residual(x), (1, 24)))
    assert (hour, day) == (approx(persistence[0], abs=0.01), approx(persistence[1], abs=0.06))


def test_heating():
    name = "ireland_heating"
    assert typical(name, np.mean) == approx(4144, rel=0.01)
    assert typical(name, by_month)[[1, 6]] / 4144 == approx([1.528, 0.575], abs=0.1)
    assert typical(name, lambda x: residual(x).std()) / 4144 == approx(0.253, rel=0.1)
    assert typical(name, lambda x: autocorrelation(residual(x), (1, 24))) == approx(
        [0.983, 0.35], abs=0.06
    )
    shape = typical(name, lambda x: by_hour(x[x.index.month == 2]))
    assert 100 * shape[[0, 7, 13, 18]] / shape.sum() == approx([2.4, 5.9, 3.9, 5.0], abs=0.15)


@pytest.mark.parametrize(
    ("name", "mean", "spread", "most", "quantiles", "persistence"),
    [
        ("ireland_wind", 0.324, 0.237, 0.88, [0.04, 0.28, 0.68],
         [0.990, 0.968, 0.939, 0.836, 0.643, 0.442, 0.361]),
        ("belgium_wind", 0.236, 0.219, 0.91, [0.02, 0.16, 0.59],
         [0.986, 0.958, 0.926, 0.825, 0.667, 0.499, 0.345]),
        ("offshore_wind", 0.411, 0.329, 0.97, [0.02, 0.34, 0.90],
         [0.971, 0.925, 0.877, 0.734, 0.523, 0.358, 0.245]),
    ],
)  # fmt: skip
def test_wind(name, mean, spread, most, quantiles, persistence):
    assert typical(name, lambda x: [x.mean(), x.std()]) == approx([mean, spread], abs=0.01)
    assert typical(name, lambda x: x.quantile([0.1, 0.5, 0.9])) == approx(quantiles, abs=0.025)
    assert year(name).between(0, most).all()
    found = typical(name, autocorrelation)
    assert found[:3] == approx(persistence[:3], abs=0.015)
    assert found[3:] == approx(persistence[3:], abs=0.1)
    months = typical(name, by_month)
    assert months[[11, 0, 1]].mean() > 1.3 * months[5:8].mean()


def test_wind_on_land_and_at_sea_blows_together():
    pairs = [year("belgium_wind", seed).corr(year("offshore_wind", seed)) for seed in SEEDS]
    assert np.mean(pairs) == approx(0.75, abs=0.03)


def test_solar():
    def daily(values):
        days = values.resample("D").sum()
        return days / days.groupby(days.index.month).transform("mean")

    assert typical("solar", lambda x: [x.mean(), x.max()]) == approx([0.118, 0.79], rel=0.04)
    assert typical("solar", by_month)[[0, 3, 5, 9]] == approx([0.03, 0.185, 0.216, 0.074], rel=0.15)
    summer = typical("solar", lambda x: by_hour(x[x.index.month.isin([6, 7, 8])]))
    assert summer[[2, 8, 13, 18, 23]] == approx([0, 0.18, 0.53, 0.21, 0], abs=0.03)
    assert typical("solar", lambda x: daily(x).std()) == approx(0.45, abs=0.04)
    assert typical("solar", lambda x: daily(x).autocorr()) == approx(0.27, abs=0.1)


def test_belgian_price():
    assert typical("belgium_price", np.mean) == approx(44.7, rel=0.01)
    assert typical("belgium_price", np.std) == approx(21.5, rel=0.12)
    assert typical("belgium_price", by_hour)[[4, 9, 19]] == approx([30, 54, 54], abs=1.5)
    assert year("belgium_price").min() > 0


def test_dk2_spot():
    assert typical("dk2_spot", lambda x: [x.mean(), x.std()]) == approx([39.8, 12.7], abs=0.5)
    assert typical("dk2_spot", lambda x: (x < 0).mean()) == approx(0.011, abs=0.006)
    persistence = [0.932, 0.819, 0.694, 0.430, 0.442, 0.563, 0.386]
    assert typical("dk2_spot", autocorrelation) == approx(persistence, abs=0.07)
    shape = typical("dk2_spot", lambda x: by_hour(weekdays(x, range(13))))
    assert shape[[3, 8, 19]] == approx([31.5, 51.6, 50.1], abs=1)


@pytest.mark.parametrize(
    ("name", "share", "stays", "sizes"),
    [("dk2_up", 0.269, 0.75, [16.7, 37.7, 5.0]), ("dk2_down", 0.419, 0.81, [8.9, 8.2, 6.0])],
)
def test_regulating_prices(name, share, stays, sizes):
    distance = pd.concat(year(name, seed) - year("dk2_spot", seed) for seed in SEEDS).abs()
    active = distance.to_numpy() > 0.5
    assert [active.mean(), active[1:][active[:-1]].mean()] == approx([share, stays], abs=0.015)
    assert distance[active].agg(["mean", "std", "median"]).tolist() == approx(sizes, rel=0.15)


def test_one_seed_regulates_in_one_direction_at_a_time():
    down, spot, up = (year(f"dk2_{name}", 3) for name in ("down", "spot", "up"))
    assert ((down <= spot) & (spot <= up) & ((down == spot) | (up == spot))).all()


def test_households():
    for name, winter, summer in (
        ("household_standard", [0.24, 0.92], [0.21, 0.51]),
        ("household_night_storage", [2.48, 1.02], [0.39, 0.59]),
    ):
        assert year(name)["2017-01-16"].iloc[[1, 18]].tolist() == approx(winter, abs=0.01)
        assert year(name)["2017-07-17"].iloc[[1, 18]].tolist() == approx(summer, abs=0.02)


def test_evening_heating_moves_the_peak_and_keeps_the_energy():
    night, evening = (year(f"household_{when}_storage") for when in ("night", "evening"))
    assert [home["2017-01-16"].argmax() for home in (night, evening)] == [1, 22]
    assert evening.sum() == approx(night.sum(), rel=1e-5)
    assert evening.min() > 0


def test_an_hour_does_not_depend_on_the_span():
    long = year("ireland_wind", 2, years=2)
    part = year("ireland_wind", 2, start="2015-12-31", end="2016-03-27", scale=2)
    assert len(long) == 8760 + 8784
    assert part.tolist() == (2 * long["2015-12-31":"2016-03-27"]).tolist()
    assert abs(long["2015"].corr(year("ireland_wind", 3))) < 0.4


def test_weather_carries_over_new_year():
    wind = year("ireland_wind", years=12)
    jumps = wind.diff().abs()
    assert jumps[(wind.index.day_of_year == 1) & (wind.index.hour == 0)].mean() < 0.1


FROZEN = {
    "ireland_demand": "b4a6eabb95d5",
    "belgium_demand": "bb3458982a1e",
    "gb_demand": "3a6a49c0a36d",
    "ireland_heating": "e9bd8750f904",
    "household_standard": "b970a8c82dc7",
    "household_night_storage": "bbf50bca7455",
    "household_evening_storage": "79d6dd541a18",
    "ireland_wind": "1fc0e6a7b56a",
    "belgium_wind": "b36d9b72dc9a",
    "offshore_wind": "1e1df9208745",
    "solar": "333aafe15d61",
    "belgium_price": "76245adc3e34",
    "dk2_spot": "be3d68d17d08",
    "dk2_up": "d483eb2c0850",
    "dk2_down": "ec191e0d8164",
}


@pytest.mark.parametrize("name", GENERATORS)
def test_values_are_the_same_on_every_machine(name):
    """Published results rest on these values: change a generator only under a new name."""
    assert Series.parse({"synthetic": name, "seed": 1}).written["sha256"][:12] == FROZEN[name]

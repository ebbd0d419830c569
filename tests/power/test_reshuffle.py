import numpy as np
import pandas as pd
import pytest

from esmarkets.power.reshuffle import reshuffle

CLOCK = pd.date_range("2013-01-01", "2017-12-31 23:00", freq="h")


def sources(by, seed=0, clock=CLOCK):
    """The time in the history from which each hour of a drawn year comes."""
    return clock[reshuffle(np.arange(len(clock)), clock[0], 8760, by, np.random.default_rng(seed))]


def test_days_come_from_the_same_week_of_any_year():
    drawn, own = sources("days"), CLOCK[:8760]
    week = [np.minimum((times.day_of_year - 1) // 7, 51) for times in (drawn, own)]
    np.testing.assert_array_equal(*week)
    assert set(drawn.year) == set(CLOCK.year)
    assert (drawn.day_of_year != own.day_of_year).mean() == pytest.approx(6 / 7, abs=0.07)


def test_months_come_whole_from_the_same_season():
    drawn, own = sources("months"), CLOCK[:8760]
    np.testing.assert_array_equal(drawn.month % 12 // 3, own.month % 12 // 3)
    assert (pd.Series(drawn.to_period("M")).groupby(own.month).nunique() == 1).all()
    assert (drawn.month != own.month).any()


@pytest.mark.parametrize("by", ["days", "months"])
def test_draws_are_seeded_and_keep_the_time_of_day(by):
    late = CLOCK[23:]  # a local year, as files in UTC give it
    np.testing.assert_array_equal(sources(by, clock=late).hour, late[:8760].hour)
    assert sources(by, 1).equals(sources(by, 1))
    assert not sources(by, 1).equals(sources(by, 2))

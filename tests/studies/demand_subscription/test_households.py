"""Valuation and subscription, against closed forms and the plain tree LP."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import xarray as xr
from scipy.optimize import linprog, lsq_linear

from esmarkets.drivers.sddp import Policy
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.demand_subscription.day_types import DayType, low_and_high, sample_days
from esmarkets.studies.demand_subscription.days import representative_days
from esmarkets.studies.demand_subscription.design import colours_of
from esmarkets.studies.demand_subscription.schema import Profile
from esmarkets.studies.demand_subscription.stages import build_homes
from esmarkets.studies.demand_subscription.subscription import Request, subscribe
from esmarkets.studies.demand_subscription.valuation import (
    demand_function,
    slope_checks,
    value_fuses,
)
from tests.studies.demand_subscription.small import THESIS_MENUS, small

HOURS, MONTH_OF_LOST_KW = 8, 8 * 30 * 0.5


def tree_lp(home, reliability, prices, durations):
    """(3.81) to (3.92) node by node, in EUR a month, sharing no code with the study."""
    cost, bounds, rows = [], [], []

    def variable(upper=None, price=0.0):
        cost.append(price)
        bounds.append((0, upper))
        return len(cost) - 1

    bought = [[variable(price=price) for price in row] for row in prices]
    power, energy, efficiency = (
        float(home[name]) for name in ("battery_power", "battery_energy", "efficiency")
    )

    def grow(day, stage, reach, level, history):
        if stage == day.sizes["stage"]:
            for colour, options in enumerate(bought):
                spent = {drawn[colour]: HOURS for drawn in history}
                rows.append((spent | dict(zip(options, -np.array(durations), strict=True)), 0))
            return
        load, cut_chances = float(day["load"][stage]), np.diff([0, *reliability, 1])
        sunshine = zip(day["rooftop"].values[stage], day["solar_chance"].values[stage], strict=True)
        for sun, sun_chance in sunshine:
            for first_served, cut_chance in enumerate(cut_chances):
                if not (chance := reach * sun_chance * cut_chance):
                    continue
                drawn = [variable(None if c >= first_served else 0) for c in range(len(bought))]
                shed, stored = variable(load, chance * MONTH_OF_LOST_KW), variable(energy)
                charge, discharge = variable(power), variable(power)
                supply = dict.fromkeys([*drawn, shed, discharge], -1)
                rows.append((supply | {charge: 1}, sun - load))
                flows = {charge: -HOURS * efficiency, discharge: HOURS / efficiency}
                rows.append(({stored: 1, level: -1} | flows, 0))
                for one, options in zip(drawn, bought, strict=True):
                    rows.append(({one: 1} | dict.fromkeys(options, -1), 0))
                grow(day, stage + 1, chance, stored, [*history, drawn])

    for _, day in home.groupby("day"):
        grow(day.squeeze("day"), 0, day["weight"].item(), variable(0), [])
    matrix = sp.dok_array((len(rows), len(cost)))
    for row, (terms, _) in enumerate(rows):
        for column, value in terms.items():
            matrix[row, column] = value
    return linprog(cost, matrix, [side for _, side in rows], bounds=bounds).fun


@pytest.fixture(scope="module")
def homes():
    weekend = {"load": [0.5, 1.0, 2.0], "on_day_types": {"year weekend": [0.7, 1.9, 1.1]}}
    study = small(weekends=True, profiles={"evening": weekend, "night": {"load": [1.8, 0.6, 1.2]}})
    return build_homes(representative_days(study), colours_of(study))


def choose(home, reliability, prices, durations):
    colours = pd.Index(["green", "yellow", "red"], name="colour", dtype=object)
    price = xr.DataArray(np.array(prices, float), [colours, pd.Index(durations, name="duration")])
    menu = xr.Dataset({"reliability": ("colour", reliability), "price": price})
    return subscribe(Request(home, menu, 500, small().solver))


@pytest.mark.parametrize(
    ("household", "reliability", "prices", "durations"),
    [
        (0, *THESIS_MENUS["mdsp"].values(), [8, 16, 24]),
        (0, [0.585, 0.853, 1], [[26.4], [39.3], [48.5]], [24]),
        (0, [0.3, 0.7, 0.9], [[4, 8], [30, 50], [70, 130]], [8, 24]),
        (1, [0.5, 0.5, 0.95], [[9, 20], [10, 18], [60, 90]], [16, 24]),
        (2, *THESIS_MENUS["mdsp"].values(), [8, 16, 24]),
    ],
)
def test_the_bounds_hold_the_tree_lp(homes, household, reliability, prices, durations):
    found = choose(homes[household], reliability, prices, durations)
    optimum = tree_lp(homes[household].days, reliability, prices, durations)
    tie_break = 0.03  # EUR a month, which both bounds include
    assert found.lower - tie_break <= optimum <= found.upper + 1e-6
    assert found.upper - found.lower <= 1e-3 * found.upper
    assert found.certificate.certified


def test_a_plain_home_buys_each_kw_that_saves_more_than_its_price(homes):
    # A kW used in one stage saves 120 EUR a month, and in two 240.
    found = choose(homes[2], [1.0, 1.0, 1.0], [[999], [999], [130]], [24])
    assert found.subscribed.values.ravel() == pytest.approx([0, 0, 1.2], abs=0.01)
    assert found.upper == pytest.approx(1.2 * 130 + 0.6 * MONTH_OF_LOST_KW, rel=1e-3)


@pytest.mark.slow
def test_the_policy_costs_its_bound_however_a_solver_settles_ties():
    study = make_plan("demand_subscription", ["base"]).selected[0].parameters
    (home,) = build_homes(representative_days(study).isel(household=[7]), colours_of(study))
    found = choose(home, [0.505, 0.96, 1.0], [[18.9], [40.8], [43.1]], [24])
    random = np.random.default_rng(0)

    def nudged(stage):
        noise = random.uniform(-3e-7, 3e-7, stage.program.cost.shape)
        return replace(stage, program=replace(stage.program, cost=stage.program.cost + noise))

    for routine in found.routines:
        costs = [
            Policy(stages, routine.cuts).expand(routine.start)[0]
            for stages in (routine.stages, list(map(nudged, routine.stages)))
        ]
        assert costs[1] == pytest.approx(costs[0], abs=1e-3)


def test_a_free_menu_is_certified(homes):
    found = choose(homes[0], [0.5, 0.8, 1.0], [[0], [0], [0]], [24])
    assert found.certificate.certified
    assert found.upper < 0.03


def test_fuse_values_have_their_closed_forms():
    households = {
        "plain": {"share": 0.5, "profile": "p"},
        "battery": {"share": 0.5, "profile": "p", "battery": "b"},
    }
    battery = {"b": {"energy": 50, "power": 5, "efficiency": 0.8}}
    study = small(households=households, profiles={"p": {"load": [0, 0, 2]}}, batteries=battery)
    found = value_fuses(representative_days(study), 4, 60, Context())
    plain, stored = found.data["marginal"].values
    np.testing.assert_allclose(plain, [[0, 0, 1]] * 4, atol=1e-7)
    # Early power is worth the round trip, until 2.28 times the limit covers the evening's 2 kW.
    np.testing.assert_allclose(stored[[0, 2, 3]], [[0.64, 0.64, 1], [0] * 3, [0] * 3], atol=1e-7)
    assert 0.5 * stored[:, 2].sum() == pytest.approx(2 / 2.28, abs=0.01)
    assert found.certificate.certified


def test_wrong_duals_fail_their_check():
    limits, lost = np.array([0.0, 1.0]), np.array([5.0, 3.0])
    for slope, passed in (([3, 1], [True, True]), ([1, 1], [False, True]), ([3, 3], [True, False])):
        assert [check.passed for check in slope_checks(limits, lost, np.array(slope))] == passed


@pytest.mark.parametrize("seed", range(3))
def test_the_concave_fit_is_the_least_squares_one(seed):
    values = np.random.default_rng(seed).random((2, 4, 6))
    marginal = xr.DataArray(values, dims=("household", "fuse", "stage"))
    demand = demand_function(marginal, xr.DataArray([1.0, 3.0], dims="household"))
    mean = 0.25 * values[0] + 0.75 * values[1]
    order, falling = np.argsort(-mean.sum(axis=0)), np.triu(np.ones((6, 6)))
    for row, fitted in zip(mean[:, order], demand["concave_value"].values[:, order], strict=True):
        best = lsq_linear(falling, row, bounds=(0, np.inf), method="bvls")
        assert fitted == pytest.approx(falling @ best.x)


def test_low_and_high_outcomes_keep_the_mean():
    output, chance = low_and_high(np.array([[0.1], [0.2], [0.3], [0.8]]), np.full((4, 1), 0.25))
    assert (output[0], chance[0]) == (pytest.approx([0.15, 0.55]), pytest.approx([0.5, 0.5]))


def test_a_dated_file_is_split_by_local_day_type(tmp_path):
    # The clocks go forward on the Sunday, and the Monday is incomplete.
    times = pd.date_range("2015-03-27", "2015-03-30 05:00", freq="h", tz="Europe/Brussels")
    values = times.day + (times.hour >= 12)
    pd.DataFrame({"time": times, "kW": values}).to_csv(tmp_path / "load.csv", index=False)
    load = {"file": str(tmp_path / "load.csv"), "timezone": "Europe/Brussels"}
    series = Profile(load=load).load
    assert sample_days(series, DayType("", "", [3], range(5)), 2).tolist() == [[27, 28]]
    assert sample_days(series, DayType("", "", [3], range(5, 7)), 2).tolist() == [
        [28, 29],
        [29, 30],
    ]


def test_days_that_are_alike_are_solved_once_at_the_same_cost():
    study = small(weekends=True, households={"plain": {"share": 1, "profile": "night"}})
    (home,) = build_homes(representative_days(study), colours_of(study))
    terms = (*THESIS_MENUS["mdsp"].values(), [8, 16, 24])
    found = choose(home, *terms)
    assert found.routines[0] is found.routines[1]
    assert found.upper == pytest.approx(tree_lp(home.days, *terms), rel=2e-3)


def test_of_two_options_at_one_price_a_home_takes_the_longer(homes):
    found = choose(homes[2], [1.0, 1.0, 1.0], [[999, 999], [999, 999], [130, 130]], [16, 24])
    assert found.subscribed.values[2] == pytest.approx([0, 1.2], abs=0.01)


def test_whole_week_pools_weekdays_and_weekends_but_not_named_days():
    days = [DayType(name, "s", [1], part) for name, part in (("a", range(5)), ("b", range(5, 7)))]
    load = {"synthetic": "belgium_demand"}
    for profile, counts in (
        (Profile(load=load), [22, 9]),
        (Profile(load=load, whole_week=True), [31, 31]),
        (Profile(load=load, whole_week=True, on_day_types={"b": load}), [31, 9]),
    ):
        assert [len(profile.on(day, 6)) for day in days] == counts

"""The rolling evaluation: what it may know, what it must balance, and what it should cost."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from esmarkets.studies.base import Context
from esmarkets.studies.demand_subscription.days import representative_days
from esmarkets.studies.demand_subscription.evaluation import (
    Trial,
    draw_weather,
    evaluate,
    play,
    supply_checks,
)
from esmarkets.studies.demand_subscription.producer import MeritOrder, mean_days
from esmarkets.studies.demand_subscription.solve import solve
from tests.studies.demand_subscription.small import THESIS_MENUS, small


class Recording(Context):
    def map(self, function, items):
        self.last = list(items)
        return super().map(function, self.last)


@pytest.fixture(scope="module")
def trial() -> Trial:
    context = Recording()
    solve(small(menus=THESIS_MENUS), context)
    return context.last[-1]


@pytest.mark.parametrize("known", [1, 2])
def test_no_decision_sees_the_future(trial, known):
    weather = trial.weather.copy()
    weather[known:] = 1 - weather[known:]
    first, second = play(trial), play(replace(trial, weather=weather))
    same = [np.array_equal(a.decisions, b.decisions) for a, b in zip(first, second, strict=True)]
    assert same == [stage < known for stage in range(3)]


def test_weather_is_seeded_and_has_its_chances(trial):
    many = draw_weather(trial.day, 4000, 7, 0)
    assert np.array_equal(many[..., :5], draw_weather(trial.day, 5, 7, 0))
    assert not np.array_equal(many, draw_weather(trial.day, 4000, 8, 0))
    np.testing.assert_allclose(many.mean(axis=-1), [[0.5, 0], [0.5, 0.5], [0.5, 0.5]], atol=0.03)


def test_with_plenty_a_plain_home_loses_what_it_did_not_subscribe(trial):
    rules = replace(trial.rules[2], capacity=np.array([0, 0, 1.5]), credit=np.array([0, 0, 24.0]))
    routine = replace(trial.routines[2], start=np.array([0, *rules.credit, *rules.capacity]))
    totals, certificate = evaluate(
        replace(
            trial,
            day=trial.day.isel(household=[2]).assign(fixed_load=trial.day["fixed_load"] + 200),
            routines=[routine],
            rules=[rules],
            merit_order=MeritOrder(np.array([10.0]), np.array([1e4])),
        )
    )
    # The load is 28.8 kWh, of which the fuse would pass 26.4, and the credits pass 24.
    np.testing.assert_allclose(totals["shed"], 4.8)
    np.testing.assert_allclose(totals["production_cost"], 50_000 * 24 / 1000 * 10)
    assert certificate.certified


def test_with_no_supply_every_colour_is_cut(trial):
    day = trial.day.assign(fixed_load=trial.day["fixed_load"] + 1e4)
    totals, certificate = evaluate(replace(trial, day=day))
    assert totals["drawn"].max() < 1e-6
    np.testing.assert_allclose(totals["shed"][2], 28.8)
    assert totals["delivered_reliability"].max() == 0  # also of colours that nobody asks for
    assert certificate.certified


@pytest.mark.parametrize(
    ("spoilt", "check"),
    [
        ({"efficiency": 0.5}, "battery balance"),
        ({"energy": 0.1}, "limits on battery level"),
        ({"credit": np.zeros(3)}, "credits"),
        ({"load": np.full(3, 5.0)}, "energy balance of a home"),
    ],
)
def test_a_home_that_breaks_its_rules_fails(trial, spoilt, check):
    rules = [replace(trial.rules[0], **spoilt), *trial.rules[1:]]
    _, certificate = evaluate(replace(trial, rules=rules))
    assert certificate.status == "failed"
    assert check in certificate.shortfall


def test_supply_checks_reject_a_spoilt_dispatch(trial):
    load, output = np.full((3, 1), 10.0), np.full((3, 1, 3), 500.0)
    checks = supply_checks(trial, load, output, np.ones((3, 1, 3)), np.tile([1, 0, 1], (3, 1, 1)))
    assert not any(check.passed for check in checks)


@pytest.mark.parametrize("seed", range(5))
def test_the_merit_order_solves_the_producers_lp(seed):
    random = np.random.default_rng(seed)
    cost, value = np.sort(random.uniform(10, 300, (2, 3)))
    capacity, demand = random.uniform(10, 60, (2, 3))
    net_load = np.array(random.uniform(-30, 30))
    bounds = [(0, most) for most in (*capacity, *demand)]
    best = linprog([*cost, *-value], [[-1, -1, -1, 1, 1, 1]], [-net_load], bounds=bounds)
    merit = MeritOrder(cost, capacity)
    served = merit.serve(net_load, demand, value)
    assert [*merit.output(np.array(net_load + served.sum())), *served] == pytest.approx(best.x)


@pytest.mark.slow
def test_a_scarce_fleet_solves_and_its_broken_promise_is_flagged():
    # 200 MW of homes in the last of three stages get 190: red delivers (1 + 1 + 0.95) / 3.
    red = {"reliability": [1], "prices": [10]}
    study = small(
        colours=["red"],
        durations=[24],
        households={"plain": {"share": 1, "profile": "evening"}},
        fleet={"units": [{"name": "only", "capacity": 190, "marginal_cost": 40}]},
        system={},
        menus={"psp": red, "mdsp": red},
    )
    found = solve(study, Context())
    assert found.certificate.certified
    assert found.summary["reliability_shortfall"] == pytest.approx(0.05 / 3)
    assert found.summary["psp_shedding_cost"] == pytest.approx(10 * 8 * 30 * 500)
    assert "psp sells red at 100.0 % and delivers 98.3 %" in found.remarks[0]


@pytest.mark.parametrize("nudge", [1, 1 + 1e-9])
def test_among_equal_costs_water_is_pumped_at_the_lowest_load(nudge):
    units = [
        {"name": "base", "capacity": 100, "marginal_cost": 10},
        {"name": "peak", "capacity": 100, "marginal_cost": 100},
    ]
    hydro = {"power": 10, "energy": 80, "efficiency": 1}
    system = {"fixed_load": [nudge * x for x in (60, 50, 50, 120, 130, 125)]}
    study = small(
        stages=6,
        households={"plain": {"share": 1, "profile": "flat"}},
        profiles={"flat": {"load": 1}},
        fleet={"units": units, "pumped_hydro": hydro},
        system=system,
    )
    days = representative_days(study)
    cost, pumping = mean_days(study, days, 0 * days["fixed_load"])
    assert pumping[0] == pytest.approx([0, 10, 10, 0, -10, -10], abs=1e-6)
    assert cost == pytest.approx(4 * (480 * 10 + 55 * 100) / 1000)

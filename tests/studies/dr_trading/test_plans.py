"""The MILPs and the dynamic programs against enumeration of the paper's rules."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from esmarkets.studies.dr_trading import dynamic, milp
from esmarkets.studies.dr_trading.resource import TIE_BREAK, Handover, Quote, Status
from tests.marks import slow_after
from tests.studies.dr_trading import paper_rules as rules

HOURS = 5


def assert_best(plans, resource, past, hour_value, wanted=lambda schedule: True):
    allowed = list(filter(wanted, rules.schedules(resource, past, HOURS)))
    hour_value = cache(hour_value)

    def value(schedule):
        return sum(hour_value(h, s) - TIE_BREAK * (s is not None) for h, s in enumerate(schedule))

    best = max(map(value, allowed))
    for plan in plans:
        schedule = rules.named(resource, plan.stages)
        assert schedule in allowed
        assert (plan.value, value(schedule)) == pytest.approx((best, best), abs=1e-5)
    return best


@pytest.mark.parametrize(
    ("levels", "allowed"),
    [
        ((1, 1, 1, 0, 0, 3), True),
        ((2, 2, 2, 0, 0, 0), False),  # too long
        ((2, 3, 0, 0, 0, 0), False),  # 18 then 30 MW
        ((2, 2, 1, 0, 0, 0), False),  # stepping down
        ((3, 0, 3, 0, 0, 0), False),  # too short a rest
    ],
)
def test_the_enumerated_rules_are_those_of_figure_2(levels, allowed):
    assert rules.permitted(levels, (3, 2, 1), rest=2) is allowed


@pytest.mark.parametrize("seed", range(18))
def test_day_ahead_plans_are_the_best_of_all_permitted_schedules(seed):
    resource, past, window = rules.random_problem(seed, HOURS)
    problem = resource, rules.status_after(resource, past), window.outlook
    assert_best(
        [milp.plan_day_ahead(*problem, time_limit=60), dynamic.plan_day_ahead(*problem)],
        *(resource, past),
        lambda hour, stage: rules.best_day_ahead_hour(resource, window.outlook, hour, stage),
    )


@pytest.mark.parametrize("seed", slow_after(12, range(36)))
def test_intraday_plans_are_the_best_of_all_permitted_schedules_and_trades(seed):
    resource, past, window = rules.random_problem(seed, HOURS)
    problem = resource, rules.status_after(resource, past), window
    plans = [milp.plan_intraday(*problem, 7, time_limit=60), dynamic.plan_intraday(*problem)]
    best = assert_best(
        *(plans, resource, past),
        lambda hour, stage: rules.best_intraday_hour(resource, window, hour, stage),
    )
    for plan in plans:  # the powers and trades, too, earn what the plan says
        earned, sold = sum(q.volume * q.price for q in plan.taken), window.position.copy()
        np.add.at(sold, [q.hour for q in plan.taken], [q.volume for q in plan.taken])
        for hour, stage in enumerate(rules.named(resource, plan.stages)):
            realised = plan.power[hour] * rules.size_and_shares(resource, stage)[1]
            earned += rules.settlement(window.outlook, hour, realised - sold[hour])
        assert earned == pytest.approx(best, abs=HOURS * TIE_BREAK + 1e-5)


@pytest.mark.parametrize("seed", range(15))
def test_a_handover_leaves_possible_all_that_the_bids_leave_possible(seed):
    resource, past, window = rules.random_problem(seed, HOURS)

    def levels(schedule):
        return (*past, *(stage[0] + 1 if stage else 0 for stage in schedule))

    options = list(rules.schedules(resource, past, HOURS))
    bids = levels(options[np.random.default_rng(seed).integers(len(options))])
    handover = Handover.of(rules.status_after(resource, bids), resource)
    problem = resource, rules.status_after(resource, past), replace(window, handover=handover)
    plans = [milp.plan_intraday(*problem, 7, time_limit=60), dynamic.plan_intraday(*problem)]
    next_bids = list(rules.schedules(resource, bids, 3))

    def hands_over(schedule):
        futures = ((*levels(schedule), *levels(future)[len(past) :]) for future in next_bids)
        return all(
            rules.permitted(whole, resource.durations, resource.rest)
            and rules.stages_of(whole)[-3:] == future
            for whole, future in zip(futures, next_bids, strict=True)
        )

    assert_best(
        *(plans, resource, past),
        lambda hour, stage: rules.best_intraday_hour(resource, window, hour, stage),
        hands_over,
    )


@pytest.mark.parametrize("hours", [23, 24, 25])
@pytest.mark.parametrize("seed", range(3))
def test_whole_days_agree_with_dynamic_programming(seed, hours):
    resource, past, window = rules.random_problem(seed, hours)
    problem = resource, rules.status_after(resource, past), window.outlook
    ours, other = milp.plan_day_ahead(*problem, time_limit=60), dynamic.plan_day_ahead(*problem)
    assert ours.value == pytest.approx(other.value)
    assert ours.power == pytest.approx(other.power)


def test_a_crowded_hour_is_too_much_to_enumerate():
    resource, _, window = rules.random_problem(0)
    crowded = replace(window, quotes=[Quote(n, 1, 1.0, 50.0 + n) for n in range(40)])
    assert dynamic.plan_intraday(resource, Status(), crowded) is None

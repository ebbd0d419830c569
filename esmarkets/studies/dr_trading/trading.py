"""The two rolling loops: a day-ahead auction for each day, an intraday step for each hour."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from esmarkets.certificate import Certificate, Check
from esmarkets.drivers.rolling import roll
from esmarkets.studies.dr_trading import dynamic, milp
from esmarkets.studies.dr_trading.market import Market
from esmarkets.studies.dr_trading.resource import (
    ANY_HANDOVER,
    IDLE,
    Handover,
    Outlook,
    Plan,
    Status,
    Window,
)
from esmarkets.studies.dr_trading.schema import DrTrading

AGREEMENT = 1e-5  # as a share of a plan's value


class Trade(NamedTuple):
    offer: int  # in the order book
    decided: int
    backing: float  # MW that the plan then held for the hour of delivery


@dataclass
class Schedule:
    """What runs in each hour of a timeline, and the intraday trades made on the way."""

    stages: np.ndarray
    power: np.ndarray
    trades: list[Trade] = field(default_factory=list)
    certificate: Certificate = field(default_factory=lambda: Certificate(()))
    solved_twice: int = 0  # windows on which the MILP and the dynamic program were compared
    handovers: dict[int, Handover] = field(default_factory=dict)  # by the hour that a day ends

    @classmethod
    def idle(cls, market: Market) -> "Schedule":
        hours = len(market.timeline.times)
        return cls(np.full(hours, IDLE), np.zeros(hours))

    def vouch(self, market: str, when: object, used: Plan, other: Plan | None) -> None:
        """Hold the plan that is used against its own bound, and against the other method's."""
        size, bound, checks = max(abs(used.value), 1.0), used.bound, []
        if other is not None:
            excess = max(used.value - other.bound, other.value - used.bound, 0.0) / size
            name = f"{market} MILP against dynamic programming"
            checks.append(Check(name, excess, AGREEMENT, where=str(when)))
            bound, self.solved_twice = min(bound, other.bound), self.solved_twice + 1
        gap = max(bound - used.value, 0.0) / size
        checks.append(Check(f"{market} optimality gap", gap, AGREEMENT, "gap", str(when)))
        self.certificate = Certificate.worst([self.certificate, Certificate(tuple(checks))])


class _Desk(NamedTuple):
    status: Status
    held: tuple[int, ...]  # accepted offers that await delivery


class _Step(NamedTuple):
    plan: Plan
    other: Plan | None  # by the other method


def trade_day_ahead(parameters: DrTrading, market: Market) -> Schedule:
    """Each day's bids start from where the bids of the day before leave the resource."""
    timeline, resource = market.timeline, parameters.resource.arrays()
    probability = parameters.probabilities(parameters.day_ahead_forecast)
    days = {timeline.dates[day]: day for day in timeline.traded_days}
    schedule, solver = Schedule.idle(market), parameters.solver
    days_between_checks = 1 if solver.method == "milp" else max(solver.check_every // 24, 1)

    def bid(delivery: date, status: Status) -> tuple[_Step, Status]:
        day = days[delivery]
        prices = market.forecaster.before_auction(day)
        outlook = Outlook(*prices, probability[timeline.clock[timeline.days[day]]])
        plan = dynamic.plan_day_ahead(resource, status, outlook)  # its ties follow a rule
        other = None
        if (day - timeline.history) % days_between_checks == 0:
            other = milp.plan_day_ahead(resource, status, outlook, solver.time_limit)
        for stage in plan.stages:
            status = status.after(stage, resource)
        if day + 1 in timeline.traded_days:
            schedule.handovers[timeline.days[day].stop] = Handover.of(status, resource)
        return _Step(plan, other), status

    for delivery, (plan, other) in zip(days, roll(days, Status(), bid, "day"), strict=True):
        hours = timeline.days[days[delivery]]
        schedule.stages[hours], schedule.power[hours] = plan.stages, plan.power
        schedule.vouch("day-ahead", delivery, plan, other)
    return schedule


def trade_intraday(
    parameters: DrTrading,
    market: Market,
    day_ahead: np.ndarray,
    handovers: Mapping[int, Handover] | None = None,
) -> Schedule:
    """Each hour: plan the window, make its trades for good, and run its first hour.

    To price rest, the plan runs on without offers to the last published hour, and hands over to
    the next bids. The last plan then stays possible, so expected revenue never falls.
    """
    timeline, book, solver = market.timeline, market.book, parameters.solver
    resource = parameters.resource.arrays()
    probability = parameters.probabilities(parameters.intraday_forecast)
    priced = parameters.rest_beyond_window == "priced"
    endings = handovers if priced and handovers else {}

    def window_at(now: int, held: tuple[int, ...]) -> Window:
        published = timeline.published_until(now)
        offers_end = min(now + parameters.horizon, published)
        end = published if priced else offers_end
        prices = market.forecaster.intraday(now, range(now, end))
        position = day_ahead[now:end].copy()
        for offer in held:
            position[book.delivery[offer] - now] += book.volume[offer]
        return Window(
            Outlook(*prices, probability[timeline.clock[now:end]]),
            position.clip(0),  # rounding can leave a closed position just below
            book.open_at(now, now + parameters.gate_closure, offers_end, held),
            parameters.untraded_curtailment,
            endings.get(end, ANY_HANDOVER),
        )

    def step(time: pd.Timestamp, desk: _Desk) -> tuple[_Step, _Desk]:
        now = timeline.times.get_loc(time)
        problem = resource, desk.status, window_at(now, desk.held)
        plan, other = dynamic.plan_intraday(*problem), None
        if plan is None or solver.method == "milp":
            plan, other = milp.plan_intraday(*problem, parameters.horizon, solver.time_limit), plan
        elif (now - timeline.traded.start) % solver.check_every == 0:
            other = milp.plan_intraday(*problem, parameters.horizon, solver.time_limit)
        held = (*desk.held, *(quote.number for quote in plan.taken))
        pending = tuple(offer for offer in held if book.delivery[offer] > now)
        return _Step(plan, other), _Desk(desk.status.after(plan.stages[0], resource), pending)

    schedule, times = Schedule.idle(market), timeline.times[timeline.traded]
    steps = roll(times, _Desk(Status(), ()), step, "hour (UTC)")
    for now, (plan, other) in zip(timeline.traded, steps, strict=True):
        schedule.stages[now], schedule.power[now] = plan.stages[0], plan.power[0]
        schedule.trades += [Trade(q.number, now, plan.power[q.hour]) for q in plan.taken]
        if other is not None or plan.bound > plan.value:
            schedule.vouch("intraday", timeline.times[now], plan, other)
    return schedule

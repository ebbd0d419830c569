"""One window's data written into a compiled MILP, and the plan read back."""

from collections import Counter
from dataclasses import replace
from functools import lru_cache

import numpy as np

from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import Labelled, compile_model
from esmarkets.solvers.program import Solution
from esmarkets.studies.dr_trading.model import day_ahead_model, intraday_model
from esmarkets.studies.dr_trading.resource import (
    IDLE,
    TIE_BREAK,
    Handover,
    Outlook,
    Plan,
    Quote,
    Resource,
    Status,
    Window,
)

LONGEST_DAY = 25
SHORT_WINDOW, LONG_WINDOW = 7, 36
FEWEST_SLOTS = 8
WHOLE = 1e-8
# On problems this small, HiGHS's heuristics and restarts cost more than the search they save.
OPTIONS = {
    "mip_feasibility_tolerance": WHOLE,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}


def plan_day_ahead(resource: Resource, status: Status, outlook: Outlook, time_limit: float) -> Plan:
    problem = _Problem(_day_ahead(resource), resource, status, outlook)
    problem.cost[problem.columns("power")] = -outlook.day_ahead[:, None, None]
    return problem.solve(time_limit, {})


def plan_intraday(
    resource: Resource, status: Status, window: Window, horizon: int, time_limit: float
) -> Plan:
    """A model takes long to build, so two lengths serve every window and `horizon`."""
    needed = max(horizon, len(window.outlook))
    hours = SHORT_WINDOW if needed <= SHORT_WINDOW else max(needed, LONG_WINDOW)
    crowd = max(Counter((q.hour, q.volume > 0) for q in window.quotes).values(), default=0)
    slots = max(FEWEST_SLOTS, 1 << (crowd - 1).bit_length())
    compiled = _intraday(resource, hours, slots, window.untraded_curtailment)
    problem = _Problem(compiled, resource, status, window.outlook)
    problem.end_with(window.handover)
    sold_before = problem.columns("sold_before")
    problem.lower[sold_before] = problem.upper[sold_before] = window.position

    sides = {True: problem.columns("sell"), False: problem.columns("buy")}
    used: Counter[tuple[int, bool]] = Counter()
    quotes = {}
    for quote in window.quotes:
        sells = quote.volume > 0
        column = sides[sells][quote.hour, used[quote.hour, sells]]
        used[quote.hour, sells] += 1
        quotes[column] = quote
        problem.upper[column], problem.scale[column] = 1, abs(quote.volume)
        problem.cost[column] = -quote.volume * quote.price
    return problem.solve(time_limit, quotes)


@lru_cache(maxsize=8)
def _day_ahead(resource: Resource) -> Labelled:
    return compile_model(day_ahead_model(resource, LONGEST_DAY))


@lru_cache(maxsize=16)
def _intraday(resource: Resource, hours: int, slots: int, untraded_curtailment: bool) -> Labelled:
    return compile_model(intraday_model(resource, hours, slots, untraded_curtailment))


class _Problem:
    """A compiled model, to minimise, in which every column is zero until it is opened."""

    def __init__(
        self, compiled: Labelled, resource: Resource, status: Status, outlook: Outlook
    ) -> None:
        self.compiled, self.resource, self.hours = compiled, resource, len(outlook)
        self.cost, self.lower, self.upper = np.zeros((3, len(compiled.program.cost)))
        self.scale = np.ones_like(self.cost)  # of each column's coefficients

        surplus, shortfall = self.columns("surplus"), self.columns("shortfall")
        self.cost[surplus] = -outlook.probability * outlook.down[:, None]
        self.cost[shortfall] = outlook.probability * outlook.up[:, None]
        self.upper[surplus] = self.upper[shortfall] = np.inf
        self.upper[self.columns("power")[:, resource.product[:-1], resource.age[:-1]]] = np.inf

        self.events = compiled.columns["event"].values
        self.first_start = 1 - max(resource.durations)
        start, product, age = np.indices(self.events.shape)
        start += self.first_start
        self.ends = end = start + age + 1
        may_begin = start >= status.rest
        running = product == resource.product[status.stage]
        may_go_on = running & (start == -1 - resource.age[status.stage]) & (end > 0)
        fits = (age < np.array(resource.durations)[product]) & (end <= self.hours)
        self.upper[self.events] = fits & (may_begin | may_go_on)
        self.cost[self.events] = TIE_BREAK * (end - np.maximum(start, 0))

    def end_with(self, handover: Handover) -> None:
        self.upper[self.events[self.ends > self.hours - handover.idle_hours]] = 0
        if handover.stage is not None:
            product, age = self.resource.product[handover.stage], self.resource.age[handover.stage]
            self.lower[self.events[self.hours - 1 - age - self.first_start, product, age]] = 1

    def columns(self, name: str) -> np.ndarray:
        return self.compiled.columns[name].values[: self.hours]

    def solve(self, time_limit: float, quotes: dict[int, Quote]) -> Plan:
        solution = self._solution(time_limit)
        chosen, stages = solution.x > 0.5, [IDLE] * self.hours
        for offset, product, last_age in np.argwhere(chosen[self.events]).tolist():
            start = offset + self.first_start
            for hour in range(max(start, 0), start + last_age + 1):
                stages[hour] = self.resource.first_stage(product) + hour - start
        power = solution.x[self.columns("power")].sum(axis=(1, 2))
        taken = [quote for column, quote in quotes.items() if chosen[column]]
        power = np.clip(power.round(9), 0, self.resource.size[stages])
        return Plan(stages, power, taken, -solution.objective, -solution.bound)

    def _solution(self, time_limit: float) -> Solution:
        template, opened = self.compiled.program, np.flatnonzero(self.upper)
        assert template.integer is not None
        matrix, integer = template.matrix[:, opened], template.integer[opened]
        matrix.data *= self.scale[opened][matrix.indices]
        relaxed = replace(
            template,
            cost=self.cost[opened],
            matrix=matrix,
            lower=self.lower[opened],
            upper=self.upper[opened],
            integer=None,
        )
        # The relaxation is often whole already, and takes a fraction of the time.
        solution = Highs(relaxed, presolve="off").solve(time_limit=time_limit)
        if np.abs(solution.x - solution.x.round())[integer].max(initial=0) > WHOLE:
            whole = Highs(replace(relaxed, integer=integer), **OPTIONS)
            solution = whole.solve(time_limit=time_limit)
        x = np.zeros_like(self.cost)
        x[opened] = solution.x
        return replace(solution, x=x)

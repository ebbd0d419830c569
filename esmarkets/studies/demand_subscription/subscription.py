"""Each household's choice from a menu, with a lower and an upper bound (section 3.D)."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check, at_most, balance
from esmarkets.drivers.sddp import Layer, Stage, solve_multistage
from esmarkets.solvers.labelled import Labelled, compile_model
from esmarkets.solvers.program import Program
from esmarkets.studies.demand_subscription.days import DAYS_A_MONTH, KILO, stage_hours, sunshine
from esmarkets.studies.demand_subscription.home_days import ACTIONS, HomeDays
from esmarkets.studies.demand_subscription.model import stage_model, subscription_model
from esmarkets.studies.demand_subscription.schema import Solver

# The columns of a state, as a stage receives it and as it passes it on.
_BEFORE, _AFTER = ("stored_before", "credit_before", "capacity"), ("stored", "credit", "capacity")


@dataclass(frozen=True)
class Request:
    home: xr.Dataset  # one household of `representative_days`
    menu: xr.Dataset
    value_of_lost_load: float
    solver: Solver


@dataclass(frozen=True)
class Routine:
    """How a home runs one type of day: a policy's stages and cuts, and its first state."""

    stages: list[Stage]
    cuts: list[np.ndarray]
    start: np.ndarray
    columns: dict[str, np.ndarray]  # of each variable in a stage

    def actions(self, decisions: np.ndarray) -> dict[str, np.ndarray]:
        return {name: decisions[..., self.columns[name]] for name in ACTIONS}


@dataclass(frozen=True)
class Subscription:
    """Costs are in EUR a month. The bounds are on the service's cost plus expected lost load."""

    subscribed: xr.DataArray  # kW of each option
    lower: float
    upper: float
    routines: list[Routine]  # by day type
    certificate: Certificate


def subscribe(request: Request) -> Subscription:
    home, menu, solver = request.home, request.menu, request.solver
    money = request.value_of_lost_load / KILO * DAYS_A_MONTH  # of a kWh lost every day
    most = most_drawn(home)
    first = compile_model(subscription_model(menu["price"] / money, most))
    start = np.concatenate([first.columns[name].values.ravel() for name in _AFTER])
    chains, columns = _chains(home, menu["reliability"], most)
    plan = solve_multistage(
        *(first.program, start, chains, home["weight"].values.tolist()),
        gap=solver.subscription_gap,
        time_limit=solver.time_limit,
    )
    subscribed = first.values(plan.first, "subscribed").clip(min=0)
    routines = [
        Routine(stages, cuts, plan.first[start], columns)
        for stages, cuts in zip(chains, plan.cuts, strict=True)
    ]
    name = str(home["household"].item())
    checks = (
        Check("subscription gap", plan.gap, solver.subscription_gap, "gap", where=name),
        at_most("lower bound of a subscription", plan.lower, plan.upper),
    )
    on_trees = [
        _tree_certificate(home.isel(day=day), subscribed, routine, layers)
        for day, (routine, layers) in enumerate(zip(routines, plan.layers, strict=True))
    ]
    certificate = Certificate.worst(on_trees).including(*checks)
    return Subscription(subscribed, money * plan.lower, money * plan.upper, routines, certificate)


def most_drawn(home: xr.Dataset) -> float:
    return float(home["load"].max() + home["battery_power"])


def interruptions(reliability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Figure 3.6: which colours are served in each branch, and its chance. The last serves none."""
    count = len(reliability)
    served = np.arange(count) >= np.arange(count + 1)[:, None]
    return served, np.diff(reliability, prepend=0, append=1)


def _chains(
    home: xr.Dataset, reliability: xr.DataArray, most: float
) -> tuple[list[list[Stage]], dict[str, np.ndarray]]:
    compiled = compile_model(stage_model(home, reliability.indexes["colour"]))
    (panel, weather_chances), (served, chances) = sunshine(home), interruptions(reliability.values)
    blocks, columns = _blocks(compiled)
    incoming, outgoing, random = (
        np.hstack([columns[name] for name in names])
        for names in (_BEFORE, _AFTER, ("used", "drawn"))
    )

    def stage(day: int, number: int) -> Stage:
        chance = np.outer(weather_chances[day, number], chances)
        weather, branch = np.nonzero(chance > 0)
        limits = np.column_stack([panel[day, number, weather], most * served[branch]])
        return Stage(blocks[day][number], incoming, outgoing, random, limits, chance[chance > 0])

    days, stages = panel.shape[:2]
    return [[stage(day, number) for number in range(stages)] for day in range(days)], columns


def _blocks(compiled: Labelled) -> tuple[list[list[Program]], dict[str, np.ndarray]]:
    """The program of each day and stage, and where each variable lies in any of them."""

    def gathered(labels: dict[str, xr.DataArray]) -> np.ndarray:
        parts = [part.transpose("day", "stage", ...).values for part in labels.values()]
        return np.concatenate([np.atleast_3d(part) for part in parts], axis=-1)

    def block(columns: np.ndarray, rows: np.ndarray) -> Program:
        return replace(
            whole,
            matrix=whole.matrix[rows][:, columns],
            **{name: getattr(whole, name)[columns] for name in ("cost", "lower", "upper")},
            **{name: getattr(whole, name)[rows] for name in ("row_lower", "row_upper")},
        )

    whole, columns, rows = compiled.program, gathered(compiled.columns), gathered(compiled.rows)
    place = np.zeros(len(whole.cost), dtype=int)
    place[columns] = np.arange(columns.shape[-1])
    places = {name: place[own.isel(day=0, stage=0)] for name, own in compiled.columns.items()}
    return [list(map(block, *day)) for day in zip(columns, rows, strict=True)], places


def _tree_certificate(
    day: xr.Dataset, subscribed: xr.DataArray, routine: Routine, layers: list[Layer]
) -> Certificate:
    """The upper bound's policy, held against the home's rules at every node of the tree."""
    rules, found = HomeDays.of(day, subscribed), []
    count, hours = len(rules.capacity), stage_hours(day)
    for number, (stage, layer) in enumerate(zip(routine.stages, layers, strict=True)):
        before = layer.states[:, None]
        actions, credit = routine.actions(layer.decisions), before[..., 1 : 1 + count]
        left = layer.decisions[..., routine.columns["credit"]]
        checks = (
            *rules.stage_checks(number, actions, before[..., 0], stage.outcomes),
            at_most("credits", left + hours * actions["drawn"], credit),
            at_most("credits", -left, 0),
            balance("probabilities of the tree", layer.probability.sum(), 1),
        )
        found.append(Certificate(checks))
    opening = np.concatenate([[0], rules.credit])
    found.append(Certificate((at_most("credits", layers[0].states[0, : 1 + count], opening),)))
    return Certificate.worst(found)

"""Each household's choice from a menu, with a lower and an upper bound (section 3.D)."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check, at_most, balance
from esmarkets.drivers.sddp import Layer, Stage, solve_multistage
from esmarkets.solvers.labelled import compile_model
from esmarkets.studies.demand_subscription.days import DAYS_A_MONTH, KILO, stage_hours
from esmarkets.studies.demand_subscription.home_days import ACTIONS, HomeDays
from esmarkets.studies.demand_subscription.model import subscription_model
from esmarkets.studies.demand_subscription.schema import Solver
from esmarkets.studies.demand_subscription.stages import STATE, Home


@dataclass(frozen=True)
class Request:
    home: Home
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
    home, menu, solver = request.home.days, request.menu, request.solver
    money = request.value_of_lost_load / KILO * DAYS_A_MONTH  # of a kWh lost every day
    first = compile_model(subscription_model(menu["price"] / money, request.home.most_drawn))
    start = np.concatenate([first.columns[name].values.ravel() for name in STATE])
    chains = request.home.chains(menu["reliability"].values)
    plan = solve_multistage(
        *(first.program, start, chains, home["weight"].values.tolist()),
        gap=solver.subscription_gap,
        time_limit=solver.time_limit,
    )
    subscribed = first.values(plan.first, "subscribed").clip(min=0)
    routines = [
        Routine(stages, cuts, plan.first[start], request.home.columns)
        for stages, cuts in zip(chains, plan.cuts, strict=True)
    ]
    name = str(home["household"].item())
    lost = [
        sum(np.sum(one.probability * routine.actions(one.decisions)["shed"]) for one in layers)
        for routine, layers in zip(routines, plan.layers, strict=True)
    ]
    bill = float((subscribed * menu["price"]).sum())
    cost = bill + money * stage_hours(home) * (home["weight"].values @ lost)
    checks = (
        Check("subscription gap", plan.gap, solver.subscription_gap, "gap", where=name),
        at_most("lower bound of a subscription", plan.lower, plan.upper),
        at_most("upper bound of a subscription", cost, money * plan.upper),
    )
    on_trees = [
        _tree_certificate(home.isel(day=day), subscribed, routine, layers)
        for day, (routine, layers) in enumerate(zip(routines, plan.layers, strict=True))
    ]
    certificate = Certificate.worst(on_trees).including(*checks)
    return Subscription(subscribed, money * plan.lower, money * plan.upper, routines, certificate)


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

"""Each household's choice from a menu, with a lower and an upper bound (section 3.D)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check, at_most, balance
from esmarkets.drivers.sddp import Layer, Stage, solve_multistage
from esmarkets.solvers.labelled import compile_model
from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.demand_subscription.days import (
    DAYS_A_MONTH,
    KILO,
    distinct_days,
    homes_key,
    stage_hours,
)
from esmarkets.studies.demand_subscription.design import colours_of
from esmarkets.studies.demand_subscription.home_days import ACTIONS, HomeDays
from esmarkets.studies.demand_subscription.model import subscription_model
from esmarkets.studies.demand_subscription.schema import DemandSubscription, Solver
from esmarkets.studies.demand_subscription.stages import STATE, Home, build_homes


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


def subscribe_all(
    study: DemandSubscription, days: xr.Dataset, menus: list[xr.Dataset], context: Context
) -> list[list[Subscription]]:
    """By menu and household. Cases with the same homes and menu share the work."""
    homes = build_homes(days, colours_of(study))

    def under(menu: xr.Dataset) -> list[Subscription]:
        requests = [Request(home, menu, study.value_of_lost_load, study.solver) for home in homes]
        terms = [
            menu[name].values.tolist() for name in ("colour", "duration", "reliability", "price")
        ]
        key = ("subscriptions", homes_key(days), terms, study.value_of_lost_load, study.solver)
        found = context.shared(key, partial(_packed, requests, context))
        return [_unpacked(found, number, request) for number, request in enumerate(requests)]

    return [under(menu) for menu in menus]


def _packed(requests: list[Request], context: Context) -> Outcome:
    """The subscriptions as arrays. `owner` is each cut's household, day and stage."""
    found = context.map(subscribe, requests)
    cuts = {
        (home, day, stage): rows
        for home, one in enumerate(found)
        for day, routine in enumerate(one.routines)
        for stage, rows in enumerate(routine.cuts)
    }
    arrays = {
        "subscribed": xr.concat([one.subscribed for one in found], "home"),
        "bounds": (("home", "side"), [(one.lower, one.upper) for one in found]),
        "start": (("home", "state"), [one.routines[0].start for one in found]),
        "cuts": (("cut", "term"), np.vstack(list(cuts.values()))),
        "owner": (("cut", "block"), np.repeat(list(cuts), list(map(len, cuts.values())), axis=0)),
    }
    return Outcome(xr.Dataset(arrays), {}, Certificate.worst(one.certificate for one in found))


def _unpacked(packed: Outcome, home: int, request: Request) -> Subscription:
    own, cuts, owner = (
        packed.data.isel(home=home),
        *(packed.data[n].values for n in ("cuts", "owner")),
    )
    routines = [
        Routine(
            stages,
            [cuts[(owner == (home, day, stage)).all(axis=1)] for stage in range(len(stages))],
            own["start"].values,
            request.home.columns,
        )
        for day, stages in enumerate(request.home.chains(request.menu["reliability"].values))
    ]
    lower, upper = own["bounds"].values.tolist()
    return Subscription(own["subscribed"], lower, upper, routines, packed.certificate)


def subscribe(request: Request) -> Subscription:
    home, menu, solver = request.home.days, request.menu, request.solver
    money = request.value_of_lost_load / KILO * DAYS_A_MONTH  # of a kWh lost every day
    first = compile_model(subscription_model(menu["price"] / money, request.home.most_drawn))
    start = np.concatenate([first.columns[name].values.ravel() for name in STATE])
    kept, weights, place = distinct_days(home)
    every_day = request.home.chains(menu["reliability"].values)
    chains = [every_day[day] for day in kept]
    plan = solve_multistage(
        *(first.program, start, chains, weights.tolist()),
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
    cost = bill + money * stage_hours(home) * (weights @ lost)
    checks = (
        Check("subscription gap", plan.gap, solver.subscription_gap, "gap", where=name),
        at_most("lower bound of a subscription", plan.lower, plan.upper),
        at_most("upper bound of a subscription", cost, money * plan.upper),
    )
    on_trees = [
        _tree_certificate(home.isel(day=day), subscribed, routine, layers)
        for day, routine, layers in zip(kept, routines, plan.layers, strict=True)
    ]
    certificate = Certificate.worst(on_trees).including(*checks)
    by_day = [routines[number] for number in place]
    return Subscription(subscribed, money * plan.lower, money * plan.upper, by_day, certificate)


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

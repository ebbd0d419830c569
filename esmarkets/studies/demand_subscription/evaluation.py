"""Households and producer rolled together through drawn days of one type (section 3.4)."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check, at_most, balance
from esmarkets.drivers.rolling import roll
from esmarkets.drivers.sddp import Policy
from esmarkets.studies.demand_subscription.days import KILO, stage_hours
from esmarkets.studies.demand_subscription.home_days import HomeDays
from esmarkets.studies.demand_subscription.producer import MeritOrder
from esmarkets.studies.demand_subscription.subscription import Routine

_NOTHING = 1e-7  # of what a colour asks for
_NO_POWER = 1e-9  # kW


@dataclass(frozen=True)
class Trial:
    """One scheme on one type of day. Arrays are by stage first, and lists by household."""

    day: xr.Dataset  # one day of `representative_days`
    routines: list[Routine]
    rules: list[HomeDays]
    merit_order: MeritOrder
    class_values: np.ndarray  # EUR/MWh by colour
    pumping: np.ndarray  # MW, net
    export_share: float
    weather: np.ndarray  # over (stage, wind or solar, path): 0 is low and 1 is high


@dataclass(frozen=True)
class Played:
    """One stage on every path. Households are in kW, over (household, path); the system in MW."""

    decisions: np.ndarray
    limits: np.ndarray  # the panel's output, then what each colour may draw
    exported: np.ndarray
    served: np.ndarray  # the share of each colour
    net_load: np.ndarray  # without the households


def draw_weather(day: xr.Dataset, paths: int, seed: int, number: int) -> np.ndarray:
    """The same for every scheme, and each path the same however many there are."""
    high = np.stack([day[name].values[:, 1] for name in ("wind_chance", "solar_chance")], axis=1)
    drawn = np.random.default_rng([seed, number]).random((paths, *high.shape))
    return np.moveaxis(drawn < high, 0, -1).astype(int)


def play(trial: Trial) -> list[Played]:
    """Each stage is handed its own weather and the state, so no decision sees what is to come."""
    day, routines, paths = trial.day, trial.routines, trial.weather.shape[-1]
    policies = [Policy(routine.stages, routine.cuts) for routine in routines]
    columns, homes = routines[0].columns, day["homes"].values / KILO
    capacity = np.array([rules.capacity for rules in trial.rules])
    export_limit = trial.export_share * capacity.sum(axis=1, keepdims=True)
    firm = day["fixed_load"].values - day["imports"].values + trial.pumping

    def step(stage: int, states: np.ndarray) -> tuple[Played, np.ndarray]:
        wind, sun = trial.weather[stage]
        net_load = firm[stage] - day["wind"].values[stage, wind] - day["solar"].values[stage, sun]
        panel = day["rooftop"].values[:, stage, sun]
        limits = np.dstack([panel, np.repeat(capacity[:, None], paths, axis=1)])
        served = np.ones((paths, capacity.shape[1]))

        def ask(home: int, where: np.ndarray) -> np.ndarray:
            return policies[home].decide(stage, states[home, where], limits[home, where])

        def exported() -> np.ndarray:
            return np.clip(panel - decisions[..., columns["used"]], 0, export_limit)

        # Homes announce as if fully served. From the least reliable up, a colour that the producer
        # would not serve in full is cut, and homes decide again. The last is rationed instead.
        decisions = np.array([ask(home, np.arange(paths)) for home in range(len(policies))])
        for colour in range(capacity.shape[1]):
            drawn = decisions[..., columns["drawn"]].clip(min=0)
            demand = np.tensordot(homes, drawn, 1)
            offer = (net_load - homes @ exported(), demand, trial.class_values[stage])
            asked, room = demand[:, colour], trial.merit_order.room(*offer)[:, colour]
            short = asked - room > _NOTHING * (1 + asked)  # also where nobody happens to ask
            if not short.any():
                continue
            served[short, : colour + 1] = 0
            if colour == capacity.shape[1] - 1:
                given = trial.merit_order.serve(*offer)[short, colour]
                served[short, colour] = given / np.maximum(asked[short], _NOTHING)
            limits[:, short, 1 : colour + 2] = (served * drawn)[:, short, : colour + 1]
            # A home that loses nothing keeps its plan, on whose exports the producer has counted.
            losing = short & (drawn > limits[..., 1:] + _NO_POWER).any(axis=-1)
            for home in np.flatnonzero(losing.any(axis=1)).tolist():
                decisions[home, losing[home]] = ask(home, losing[home])
        played = Played(decisions, limits, exported(), served, net_load)
        return played, decisions[..., routines[0].stages[stage].outgoing]

    start = np.array([np.tile(routine.start, (paths, 1)) for routine in routines])
    return list(roll(range(day.sizes["stage"]), start, step, label="stage"))


def evaluate(trial: Trial) -> tuple[xr.Dataset, Certificate]:
    """Each path's totals for the day, in kWh for a household and in EUR for the producer."""
    played, hours, merit = play(trial), stage_hours(trial.day), trial.merit_order
    decisions, limits, exported, served, net_load = (
        np.array([getattr(stage, name) for stage in played]) for name in Played.__annotations__
    )
    actions, homes = trial.routines[0].actions(decisions), trial.day["homes"].values / KILO
    drawn = actions["drawn"].sum(axis=-1)
    load = net_load + homes @ (drawn - exported)
    output, without_homes = merit.output(load), merit.output(net_load)
    flows = {
        "drawn": drawn,
        "shed": actions["shed"],
        "injection": exported,
        "curtailed": limits[..., 0] - actions["used"] - exported,
    }
    totals = xr.Dataset(
        {name: (("household", "path"), hours * flow.sum(axis=0)) for name, flow in flows.items()}
        | {
            "battery_left": (("household", "path"), actions["stored"][-1]),
            "delivered_reliability": (("path", "colour"), served.mean(axis=0)),
            "production_cost": (
                "path",
                hours * ((output - without_homes) @ merit.cost).sum(axis=0),
            ),
        }
    )
    in_homes = [
        rules.path_certificate({name: x[:, home] for name, x in actions.items()}, limits[:, home])
        for home, rules in enumerate(trial.rules)
    ]
    by_colour = np.einsum("h,shpc->spc", homes, actions["drawn"])
    checks = supply_checks(trial, load, output, by_colour, served)
    return totals, Certificate.worst(in_homes).including(*checks)


def supply_checks(
    trial: Trial, load: np.ndarray, output: np.ndarray, drawn: np.ndarray, served: np.ndarray
) -> list[Check]:
    """That what homes drew in the end was generated, and was worth its cost to the producer."""
    made, supplying = output.sum(axis=-1), drawn > 1e-6 * max(drawn.max(), 1)
    any_home = supplying.any(axis=-1)  # otherwise fixed load may be shed
    offered = trial.merit_order.offered(trial.class_values)[:, None]
    return [
        balance("energy balance of the system", made[any_home], load[any_home].clip(min=0)),
        at_most("supply within a colour's value", made[..., None] * supplying, offered),
        at_most("interruptions in order of reliability", served[..., :-1], served[..., 1:]),
    ]

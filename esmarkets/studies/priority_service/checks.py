"""What a dispatch costs and delivers, recomputed from its hours with no model and no solver."""

from dataclasses import dataclass

import numpy as np

from esmarkets.certificate import Check, balance
from esmarkets.power.commitment_checks import Schedule
from esmarkets.studies.priority_service.blocks import Dispatch
from esmarkets.studies.priority_service.system import Groups, Population, System

_INTERRUPTED = 1e-3  # of an option's demand


@dataclass(frozen=True)
class Audit:
    schedule: Schedule
    cost: float  # expected, EUR an hour, with lost load
    checks: list[Check]


def audit(system: System, demand: np.ndarray, dispatch: Dispatch) -> Audit:
    """`demand` is over group and hour."""
    on, supply, shed, curtailed = (dispatch[k] for k in ("on", "supply", "shed", "curtailed"))
    output = system.units["min_load"].values[:, None] * on + dispatch["above_minimum"]
    hydro = dispatch["pump"], dispatch["release"], dispatch["stored"]
    schedule = Schedule(system.units, on, output, *hydro)
    availability = np.array([system.availability_in(block) for block in range(len(system))])
    flows = np.array([system.renewables, system.imports, -system.fixed_load])
    inflow, outflow = flows.clip(min=0).sum(axis=0), (-flows).clip(min=0).sum(axis=0)
    given, taken = schedule.supply + inflow - curtailed, supply.sum(axis=1) + outflow - shed
    least = float(system.units["capacity"].min())
    flow, mean = inflow + outflow + least, demand.mean(axis=1, keepdims=True)
    wanted, group = system.by_block(demand), np.where(mean > 0, mean, least)
    checks = [
        *schedule.checks(system.fleet.pumped_hydro, availability),
        balance("energy balance", given, taken, size=flow),
        balance("supply within demand", supply, supply.clip(0, wanted), size=group),
        balance("curtailment within inflows", curtailed, curtailed.clip(0, inflow), size=flow),
        balance("shedding within fixed load", shed, shed.clip(0, outflow), size=flow),
    ]
    cost = system.mean(schedule.costs.sum(axis=1) + system.lost_load_cost * shed)
    return Audit(schedule, float(cost), checks)


def benefit(system: System, groups: Groups, supply: np.ndarray) -> float:
    """The expected worth of each group's supply, EUR an hour."""
    return float(system.mean(system.by_block(groups.worth) * supply).sum())


def received(
    system: System, population: Population, classes: Groups, planned: np.ndarray
) -> np.ndarray:
    """Section 2.E.2: what was planned for the common profile goes to true demand by priority."""
    if len(population.profiles) == 1:
        return planned
    return by_priority(planned.sum(axis=1), system.by_block(classes.demand))


def by_priority(total: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """Share out `total` over (block, step) among demands over (block, option, step), last first."""
    ahead = demand[:, ::-1].cumsum(axis=1)[:, ::-1] - demand
    return np.clip(total[:, None] - ahead, 0, demand)


def longest_interruption(served_share: np.ndarray, hours: np.ndarray, whole: bool) -> np.ndarray:
    """Each option's longest run of consecutive hours with some of its demand cut, or the whole.

    `served_share` is over (scenario, option, hour).
    """
    cut = served_share < (_INTERRUPTED if whole else 1 - _INTERRUPTED)
    run, longest = np.zeros((2, *cut.shape[:2]))
    for now, follows in zip(np.moveaxis(cut, 2, 0), np.diff(hours, prepend=0) == 1, strict=True):
        run = (run * follows + 1) * now
        longest = np.maximum(longest, run)
    return longest.max(axis=0)

"""The producer outside the menu design: whole days in mean weather, and single stages (3.4.1)."""

from dataclasses import dataclass, replace

import linopy
import numpy as np
import xarray as xr

from esmarkets.power.fleet import Fleet
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model
from esmarkets.studies.demand_subscription.model import add_producer, by_step
from esmarkets.studies.demand_subscription.schema import DemandSubscription


def mean_days(
    study: DemandSubscription, days: xr.Dataset, demand: xr.DataArray
) -> tuple[float, np.ndarray]:
    """The least cost of a mean day with commitments relaxed, and net pumping by day and stage."""
    model = linopy.Model()
    model.add_objective(add_producer(model, study.fleet, study.system, days, by_step(demand)))
    compiled = compile_model(model)
    relaxed = Highs(replace(compiled.program, integer=None))
    solution = relaxed.solve(time_limit=study.solver.time_limit)
    pump, release = (compiled.values(solution.x, name).values for name in ("pump", "release"))
    return solution.objective, pump - release


@dataclass(frozen=True)
class MeritOrder:
    """(3.12) to (3.16) without a solver: units in rising order of their cost at full load."""

    cost: np.ndarray  # EUR/MWh
    capacity: np.ndarray  # MW

    @classmethod
    def of(cls, fleet: Fleet, availability: float) -> "MeritOrder":
        units = fleet.table()
        each = availability * units["capacity"]
        cost = (units["marginal_cost"] + units["no_load_cost"] / each).values
        usable = (each * units["count"] * (each >= units["min_load"])).values
        order = np.argsort(cost, kind="stable")
        return cls(cost[order], usable[order])

    def offered(self, value: np.ndarray) -> np.ndarray:
        """The MW that cost no more than each value."""
        return (self.cost <= np.asarray(value)[..., None]) @ self.capacity

    def output(self, net_load: np.ndarray) -> np.ndarray:
        """MW by unit, along a last axis. A surplus is curtailed, and a shortfall left unmet."""
        cheaper = np.cumsum(self.capacity) - self.capacity
        return np.clip(net_load[..., None] - cheaper, 0, self.capacity)

    def serve(self, net_load: np.ndarray, demand: np.ndarray, value: np.ndarray) -> np.ndarray:
        """The MW given to each colour (the last axis), after `net_load` and all later colours."""
        ahead = demand.sum(axis=-1, keepdims=True) - np.cumsum(demand, axis=-1)
        return np.clip(self.offered(value) - net_load[..., None] - ahead, 0, demand)

"""The producer outside the menu design: whole days in mean weather, and single stages (3.4.1)."""

from dataclasses import dataclass, replace

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model
from esmarkets.studies.demand_subscription.day_types import HOURS
from esmarkets.studies.demand_subscription.days import KILO, net_load, stage_hours
from esmarkets.studies.demand_subscription.model import add_producer
from esmarkets.studies.demand_subscription.schema import DemandSubscription
from esmarkets.system.fleet import Fleet

_TIE_BREAK = 0.01  # EUR/MWh
_AT_COST = 1 + 1e-7  # a value that equals a unit's cost is served, whichever way it was rounded


class MeanDays:
    """The day types in mean weather with commitments relaxed, for classes of homes' demand."""

    def __init__(self, study: DemandSubscription, days: xr.Dataset, classes: int) -> None:
        model, steps = linopy.Model(), pd.RangeIndex(days.sizes["stage"], name="step")
        coords = [pd.RangeIndex(classes, name="class"), days.indexes["day"], steps]
        served = model.add_variables(0, 0, coords=coords, name="served").sum("class")
        model.add_objective(KILO * add_producer(model, study.fleet, study.system, days, served))
        compiled = compile_model(model)
        self._columns = {name: labels.values for name, labels in compiled.columns.items()}
        self._highs = Highs(replace(compiled.program, integer=None))
        self._hours = stage_hours(days) * days["weight"].values[:, None]
        self._time_limit = study.solver.time_limit

    def serve(self, demand: np.ndarray, value: np.ndarray) -> tuple[float, np.ndarray]:
        """Welfare in EUR a day, and each class's mean MW. `demand` is by class, day and stage."""
        served = self._columns["served"]
        self._highs.set_bounds(served, 0, demand)
        self._highs.set_costs(served, -value[:, None, None] * self._hours)
        solution = self._highs.solve(time_limit=self._time_limit)
        return -solution.objective, (self._hours * solution.x[served]).sum(axis=(1, 2)) / HOURS

    def pumping(self, load: np.ndarray) -> np.ndarray:
        """Net MW for the demand last served. At equal cost, it goes from low `load` to high."""
        level = np.round(load / (np.abs(load).max() or 1), 6)
        rank = level.argsort(axis=1, kind="stable").argsort(axis=1) / level.shape[1]
        pump, release = self._columns["pump"], self._columns["release"]
        self._highs.set_costs(pump, _TIE_BREAK * self._hours * (1 + rank))
        self._highs.set_costs(release, _TIE_BREAK * self._hours * (1 - rank))
        x = self._highs.solve(time_limit=self._time_limit).x
        self._highs.set_costs([pump, release], 0)
        return x[pump] - x[release]


def mean_days(
    study: DemandSubscription, days: xr.Dataset, demand: xr.DataArray
) -> tuple[float, np.ndarray]:
    """The least cost of a mean day in thousand EUR, and net pumping by day and stage.

    Homes' `demand` (MW) is shed at the value of lost load where the fleet falls short.
    """
    producer, value = MeanDays(study, days, 1), study.value_of_lost_load
    homes = demand.transpose("day", "stage").values
    welfare, _ = producer.serve(homes[None], np.array([value]))
    all_shed = value * stage_hours(days) * float((days["weight"] * demand).sum())
    return (all_shed - welfare) / KILO, producer.pumping(net_load(days).values + homes)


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
        return (self.cost <= _AT_COST * np.asarray(value)[..., None]) @ self.capacity

    def output(self, net_load: np.ndarray) -> np.ndarray:
        """MW by unit, along a last axis. A surplus is curtailed, and a shortfall left unmet."""
        cheaper = np.cumsum(self.capacity) - self.capacity
        return np.clip(net_load[..., None] - cheaper, 0, self.capacity)

    def room(self, net_load: np.ndarray, demand: np.ndarray, value: np.ndarray) -> np.ndarray:
        """The MW left for each colour (the last axis), after `net_load` and all later colours."""
        ahead = demand.sum(axis=-1, keepdims=True) - np.cumsum(demand, axis=-1)
        return self.offered(value) - net_load[..., None] - ahead

    def serve(self, net_load: np.ndarray, demand: np.ndarray, value: np.ndarray) -> np.ndarray:
        """The MW given to each colour."""
        return np.clip(self.room(net_load, demand, value), 0, demand)

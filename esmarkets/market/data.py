"""The data that several parts of a market share.

Arrays that vary in time cover the whole horizon. Their dimensions are those of `Time.weight`,
followed by that of their table.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.market.settings import CommitmentKind, Rolling
from esmarkets.system import System, View
from esmarkets.system.grid import Grid
from esmarkets.system.labels import as_array, labelled_like
from esmarkets.system.parts import Generator
from esmarkets.system.view import Rows, gathered

HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Time:
    """Steps run along `hour`, within `scenario` and `period` if the system has them."""

    weight: xr.DataArray  # the expected number of real hours that each step stands for
    length: xr.DataArray  # the hours that pass in each step; one number if all are equal
    step_hours: float  # the nominal length of a step
    rolling: Rolling | None

    @classmethod
    def of(cls, system: System, view: View, rolling: Rolling | None) -> Self:
        factor = system.calendar.series(system.step_lengths) if system.step_lengths else 1.0
        return cls(view.weight, xr.DataArray(view.step_hours * factor), view.step_hours, rolling)

    @property
    def dims(self) -> tuple[Any, ...]:
        return self.weight.dims

    @property
    def years(self) -> float:
        """The share of a year for which yearly costs and prices count."""
        return float(self.weight.values.sum()) / HOURS_A_YEAR

    @property
    def windows(self) -> list[slice]:
        """The steps that each solve covers. Only a rolling horizon has more than one window."""
        steps = self.weight.sizes["hour"]
        ahead = round(self.rolling.horizon / self.step_hours) if self.rolling else steps
        return [slice(first, min(first + ahead, steps)) for first in range(0, steps, self.played)]

    @property
    def played(self) -> int:
        """How many of a window's steps are kept, before the next window begins."""
        steps = self.weight.sizes["hour"]
        return round(self.rolling.step / self.step_hours) if self.rolling else steps

    def each_step(self, values: Any) -> xr.DataArray:
        """The values, repeated over any dimension of time that they lack."""
        array = as_array(values)
        if array.dims[: len(self.dims)] == self.dims:
            return array
        if set(array.dims) & set(self.dims):  # its labels must be matched
            return array.broadcast_like(self.weight).transpose(*self.dims, ...)
        repeated = array.variable.set_dims({**self.weight.sizes, **array.sizes})
        return labelled_like(repeated, self.weight, array)

    def total(self, hourly: xr.DataArray) -> xr.DataArray:
        """The expected sum over all the hours that the study stands for: MW become MWh."""
        return labelled_like(self.plain_total(hourly.variable), hourly)

    def plain_total(self, hourly: xr.Variable) -> xr.Variable:
        """The same, without labels."""
        items = {dim: size for dim, size in hourly.sizes.items() if dim not in self.dims}
        values = hourly.set_dims({**self.weight.sizes, **items}).values
        return xr.Variable(items, np.tensordot(self.weight.values, values, self.weight.ndim))


def during(data: xr.DataArray, steps: slice) -> np.ndarray:
    """The plain values of some steps. Data that does not vary in time is given whole."""
    if "hour" not in data.dims:
        return data.values
    return data.values[(*[slice(None)] * data.dims.index("hour"), steps)]


@dataclass(frozen=True)
class Units:
    """Generators and then storage, over `unit`."""

    owner: xr.DataArray
    node: xr.DataArray
    technology: xr.DataArray
    is_storage: xr.DataArray
    capacity: xr.DataArray  # MW that exist
    max_new: xr.DataArray  # MW; may be infinite
    max_retired: xr.DataArray  # MW
    availability: xr.DataArray  # share of capacity, in each step
    emissions: xr.DataArray  # tonnes per MWh
    going_out: xr.DataArray  # MW that an outage takes in each step, and did not in the one before

    @classmethod
    def of(cls, view: View) -> Self:
        units, going_out = view.units, xr.zeros_like(view.units["capacity"])
        if "share_out" in units:
            out = units["share_out"] * units["capacity"]
            going_out = (out - out.shift(hour=1)).fillna(0.0).clip(min=0)
        return cls(
            going_out=going_out,
            owner=units["owner"],
            node=units["node"],
            technology=units["technology"],
            is_storage=units["is_storage"],
            capacity=units["capacity"],
            max_new=units["max_new"],
            max_retired=units["capacity"] * (units.variables["fixed_cost"] > 0),
            availability=units["availability"],
            emissions=units["emissions"],
        )

    @cached_property
    def is_resized(self) -> xr.DataArray:
        """Whether the unit's capacity is a decision, as some can be built or retired."""
        return (self.max_new > 0) | (self.max_retired.variable > 0)

    def names(self, chosen: xr.DataArray) -> pd.Index:
        """The names of the units for which `chosen` is true."""
        return self.owner.indexes["unit"][chosen.values]

    def most(self, share: xr.DataArray) -> xr.DataArray:
        """A share of the largest capacity that each unit can have, which may be infinite."""
        largest = self.capacity + self.max_new.variable
        if np.isfinite(largest.values).all():
            return share * largest.variable
        return share * largest.where(np.isfinite(largest) | (share > 0), 0.0)


@dataclass(frozen=True)
class Demand:
    """What consumers want, over `consumer`."""

    node: xr.DataArray
    demand: xr.DataArray  # MW as stated, in each step; negative for an export
    load: xr.DataArray  # the same without exports
    value: xr.DataArray  # EUR/MWh that fixed demand is worth
    elastic: xr.DataArray
    curved: xr.DataArray  # whether its elasticity is constant, and not its slope
    elasticity: xr.DataArray
    reference_price: xr.DataArray  # EUR/MWh at which demand is as stated
    response_slope: xr.DataArray  # EUR/MWh per MW, in each step; 0 where demand is fixed
    # These two are of the whole horizon, also in a block of it.
    peak: float  # the highest total load in MW, or 1 if there is none; tolerances scale with it
    share: np.ndarray  # each consumer's share of the expected load

    @classmethod
    def of(cls, view: View) -> Self:
        consumers = view.consumers
        demand = consumers["demand"]
        load = demand.clip(min=0) if (demand.values < 0).any() else demand
        energy = np.tensordot(view.weight.values, load.values, view.weight.ndim)
        return cls(
            peak=float(load.values.sum(axis=-1).max()) or 1.0,
            share=energy / energy.sum() if energy.any() else np.full(len(energy), 1 / len(energy)),
            node=consumers["node"],
            demand=demand,
            load=load,
            value=consumers["value"],
            elastic=consumers["elastic"],
            curved=consumers["curved"],
            elasticity=consumers["elasticity"],
            reference_price=consumers["reference_price"],
            response_slope=consumers["response_slope"],
        )


@dataclass(frozen=True)
class Branches:
    """Lines or links: their ends, and the limits on their flow from `start` to `end`, in MW."""

    start: xr.DataArray
    end: xr.DataArray
    least: xr.DataArray
    most: xr.DataArray

    @classmethod
    def of_lines(cls, system: System, view: View) -> Self:
        grid, lines = view.grid, system.all_network.lines
        names = np.array(grid.nodes, dtype=str)
        start, end, least, most = (
            xr.DataArray(values, [grid.lines])
            for values in (names[grid.start], names[grid.end], grid.least, grid.capacity)
        )
        if any(line.profile for line in lines):
            share = Rows(lines, "line", system.calendar, list(grid.lines)).profiles("profile")
            share = share.where(np.isfinite(most), 1.0)  # its limit may be lifted
            return cls(start, end, share * least, share * most)
        return cls(start, end, least, most)

    @classmethod
    def of_links(cls, view: View) -> Self:
        links = view.links
        return cls(links["start"], links["end"], -links["back"], links["capacity"])


@dataclass(frozen=True)
class Firms:
    """The owners of units, and their conduct, over `firm`."""

    cournot: xr.DataArray
    leads: xr.DataArray
    conjecture: xr.DataArray  # the price impact that a `conjectured` firm states
    reaches: xr.DataArray  # by firm and consumer: whether both are on one island

    @classmethod
    def of(cls, system: System, view: View) -> Self:
        firms = Rows(system.all_firms, "firm", system.calendar)
        island = system.islands
        home = {unit.firm: unit.node or island.index[0] for unit in system.all_units}
        own_island = firms.each(lambda firm: island[home[firm.name]])
        node = view.consumers["node"]
        return cls(
            cournot=firms.each(lambda firm: firm.conduct == "cournot"),
            leads=firms.each(lambda firm: firm.conduct == "leader"),
            conjecture=firms("price_impact"),
            reaches=own_island == node.copy(data=island[node.values]),
        )

    @property
    def names(self) -> pd.Index:
        return self.leads.indexes["firm"]

    @cached_property
    def has_impact(self) -> xr.DataArray:
        """Whether the firm expects its sales to lower the price by some slope."""
        return self.cournot | (self.conjecture.variable > 0)

    @cached_property
    def is_strategic(self) -> xr.DataArray:
        return self.has_impact | self.leads.variable

    def taking_prices(self) -> Self:
        nobody = xr.zeros_like(self.leads)
        return type(self)(nobody, nobody, xr.zeros_like(self.conjecture), self.reaches)

    def with_leaders_as_cournot(self) -> Self:
        nobody = xr.zeros_like(self.leads)
        return type(self)(self.cournot | self.leads, nobody, self.conjecture, self.reaches)


@dataclass(frozen=True)
class MarketData:
    """All that is shared. `Books` adds what the parts declare."""

    time: Time
    nodes: xr.DataArray  # their names
    grid: Grid
    lines: Branches
    links: Branches
    firms: Firms
    units: Units
    consumers: Demand
    commitment: CommitmentKind
    is_committed: xr.DataArray  # by unit: whether its owner decides when it is on

    @classmethod
    def of(
        cls,
        system: System,
        view: View,
        rolling: Rolling | None = None,
        commitment: CommitmentKind = "none",
    ) -> Self:
        names = system.all_network.nodes.names
        units = Rows(system.all_units, "unit", system.calendar)
        is_switched = units.each(lambda u: isinstance(u, Generator) and u.is_switched, bool)
        return cls(
            time=Time.of(system, view, rolling),
            nodes=xr.Dataset(coords={"node": names})["node"],
            grid=view.grid,
            lines=Branches.of_lines(system, view),
            links=Branches.of_links(view),
            firms=Firms.of(system, view),
            units=Units.of(view),
            consumers=Demand.of(view),
            commitment=commitment,
            is_committed=is_switched & (view.units["capacity"].values > 0) & (commitment != "none"),
        )

    def position(self, node: xr.DataArray) -> xr.DataArray:
        """The position among the nodes of each name in `node`."""
        return node.copy(data=self.nodes.indexes["node"].get_indexer(node.values))

    def by_node(self, values: xr.DataArray, node: xr.DataArray) -> xr.DataArray:
        """The sum of some items' `values` at each node, given the `node` of each item."""
        return gathered(values, node, self.nodes)

    def by_firm(self, values: xr.DataArray) -> xr.DataArray:
        """The sum of the units' `values` for each owner."""
        return gathered(values, self.units.owner, self.firms.leads["firm"])

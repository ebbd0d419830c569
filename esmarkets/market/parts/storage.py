"""Charging, levels and spill of storage and reservoirs. What they discharge is their `output`.

    level[u, t] = (1 - standing_loss[u]) ^ length[t] × level[u, t - 1]
        + length[t] × (charge_efficiency[u] × charge[u, t] - output[u, t] / discharge_efficiency[u]
                       + inflow[u, t] - spill[u, t])
    level[u, t] <= duration[u] × installed[u]
    charge[u, t] <= its available capacity to charge,  spill[u, t] <= inflow[u, t]

Before the first step, the level is `initial_level`, or else that of the last step. An hour costs
`charge_cost × charge + holding_cost × level`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import ENERGY, Side, Tie
from esmarkets.market.part import Handover, Injection, Part, Schedule
from esmarkets.market.parts.capacity import limit_by_capacity
from esmarkets.power.storage import storage_balance
from esmarkets.system import System, View
from esmarkets.system.labels import labeller, plain
from esmarkets.system.view import Rows


@dataclass(frozen=True)
class Storage(Part):
    """Its arrays cover the stores alone."""

    KEYS = ("storage.holding_cost",)

    duration: xr.DataArray  # hours
    charge_efficiency: xr.DataArray
    discharge_efficiency: xr.DataArray
    standing_loss: xr.DataArray
    inflow: xr.DataArray  # MW
    charge_cost: xr.DataArray  # EUR/MWh
    holding_cost: xr.DataArray  # EUR/MWh an hour
    cyclic: xr.DataArray  # whether it ends each period as it began
    initial_level: xr.DataArray  # MWh, where it is not cyclic
    charge_grows: xr.DataArray  # whether it charges at its installed capacity
    charge_share: xr.DataArray  # the available share of that capacity
    max_charge: xr.DataArray  # MW
    min_level: xr.DataArray  # MWh
    max_level: xr.DataArray

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        is_store = data.units.is_storage.values
        table, units = view.storage, plain(data.units)
        stores = table.variables
        rows = Rows(list(compress(system.all_units, is_store)), "unit", system.calendar)
        grows = rows("charge_capacity", np.nan).variable.isnull()
        largest = (units.capacity + units.max_new)[is_store]
        charging = largest.where(grows, stores["charge_capacity"])
        available = stores["charge_availability"]
        initial = stores["initial_level"]
        if rolling := data.time.rolling:
            initial = initial.fillna(rolling.initial_level * stores["energy"])
        most = stores["max_level"].clip(max=stores["duration"] * largest)
        labelled = labeller(table["duration"], table["inflow"])
        return cls(
            duration=table["duration"],
            charge_efficiency=table["charge_efficiency"],
            discharge_efficiency=table["discharge_efficiency"],
            standing_loss=table["standing_loss"],
            inflow=table["inflow"],
            charge_cost=table["charge_cost"],
            holding_cost=rows("holding_cost"),
            cyclic=labelled(initial.isnull()),
            initial_level=labelled(initial.fillna(0.0)),
            charge_grows=labelled(grows),
            charge_share=labelled(available * grows),
            max_charge=labelled(available * charging.where(available > 0, 0.0)),
            min_level=labelled(stores["min_level"].clip(max=most)),  # they may differ by rounding
            max_level=labelled(most),
        )

    def declare(self, books: Books) -> None:
        books.decide("charge", Side.FIRMS, self.max_charge, tie=Tie.FLEXIBILITY, always=True)
        books.decide("level", Side.FIRMS, self.max_level, self.min_level, unit="MWh", always=True)
        books.decide("spill", Side.FIRMS, self.inflow, tie=Tie.FLEXIBILITY)
        books.sell(ENERGY, {"charge": -1}, books.units.node)
        books.cost("charge", self.charge_cost)
        books.cost("level", self.holding_cost)

    def constrain(self, model: Algebra) -> None:
        if "level" not in model:
            return
        books = model.books
        grows = self.charge_grows.reindex_like(books.units.node, fill_value=False)
        limit_by_capacity(model, "charge", self.charge_share, among=grows)
        limit_by_capacity(model, "level", self.duration)
        inflow = -model["spill"] + model.hourly("inflow", self.inflow) if "spill" in model else None
        initial = None if self.cyclic.all() else model.carried("initial_level", self.initial_level)
        energy_is_kept = storage_balance(
            level=model["level"],
            charge=model["charge"],
            discharge=model["output"].sel(unit=self.duration.indexes["unit"]),
            along="hour",
            hours=books.time.length,
            charge_efficiency=self.charge_efficiency,
            discharge_efficiency=self.discharge_efficiency,
            standing_loss=self.standing_loss,
            inflow=inflow,
            initial=initial,
            cyclic=self.cyclic,
        )
        model.require(Side.FIRMS, "storage", energy_is_kept)

    def carry(self, handover: Handover) -> dict[str, np.ndarray]:
        return {"initial_level": handover.last("level")} if "level" in handover.books else {}

    def injections(self, books: Books, values: xr.Dataset) -> Iterator[Injection]:
        if "charge" in books:
            yield -values["charge"], books.units.node

    def check(self, schedule: Schedule) -> Iterator[Check]:
        if "level" not in schedule.books:
            return
        store, hours, small = plain(self), schedule.books.time.length.variable, schedule.small
        names = ["level", "charge", "output", "spill", "installed"]
        level, charge, output, spill, installed = (schedule.plain(n, self.duration) for n in names)

        power = store.charge_efficiency * charge - output / store.discharge_efficiency
        power = power + store.inflow - spill
        begins = xr.Variable("hour", np.arange(level.sizes["hour"]) == 0) & ~store.cyclic
        before = level.roll(hour=1).where(~begins, store.initial_level)
        expected = (1 - store.standing_loss) ** hours * before + hours * power
        size = abs(before).clip(min=hours * (charge + output + spill))
        yield balance("storage balance", level, expected, size=size.clip(min=small))

        yield at_most("storage within its size", level, store.duration * installed, size=small)
        allowed = level.clip(store.min_level, store.max_level)
        yield balance("storage within its set levels", level, allowed, size=small)
        most = (store.charge_share * installed).where(store.charge_grows, store.max_charge)
        yield at_most("charging within capacity", charge, most, size=small)
        if store.inflow.values.any():
            yield balance("spill within inflow", spill, spill.clip(0, store.inflow), size=small)

"""The game under construction: what each side decides, trades, pays and must keep to."""

from dataclasses import dataclass, field
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import Game
from esmarkets.studies.market.schema import Market
from esmarkets.system import View

Arrays = dict[str, Any]


@dataclass(frozen=True)
class Trade:
    """A quantity sold in a market, or bought if it is negative."""

    market: str
    quantity: Any
    node: xr.DataArray | None = None  # of each item, in a market that clears by node


@dataclass(frozen=True)
class Clearing:
    """What must be sold in a market, and how often each sale counts in an objective."""

    requirement: Any
    weight: Any
    exactly: bool = False


@dataclass
class Books:
    variables: list[linopy.Variable] = field(default_factory=list)
    trades: list[Trade] = field(default_factory=list)
    costs: list[Any] = field(default_factory=list)
    limits: dict[str, Any] = field(default_factory=dict)


class Parts:
    """The firms' books run over `unit`, and are split by owner at the end."""

    def __init__(self, study: Market, system: xr.Dataset) -> None:
        self.study, self.system, self.game = study, system, Game()
        self.weight, self.step_hours = system["weight"], study.calendar.step_hours
        self.time = [self.weight.indexes[dim] for dim in self.weight.dims]
        self.firms, self.consumers, self.network = Books(), Books(), Books()
        self.markets: dict[str, Clearing] = {}
        self.capacity: Any = system["capacity"]  # of each unit, after building and retiring

    def __getitem__(self, name: str) -> linopy.Variable:
        return self.game.model.variables[name]

    def __contains__(self, name: str) -> bool:
        return name in self.game.model.variables

    def decide(self, books: Books, name: str, **among: pd.Index) -> Any:
        """The decision's variable, or None if nobody can take it."""
        if name not in self.system.attrs["decisions"]:
            return None
        bound = self.system[f"max_{name}"]
        coords = [among.get(str(dim), bound.indexes[dim]) for dim in bound.dims]
        books.variables.append(self.game.model.add_variables(coords=coords, name=name))
        return self[name]

    def given(self, name: str) -> linopy.Variable:
        return self[name] if name in self else self.game.add_parameter(name, self.system[name])

    def hourly(self, name: str) -> Any:
        """Data that a roll changes from window to window."""
        return self.given(name) if self.study.rolling else self.system[name]

    def units(self, chosen: xr.DataArray) -> pd.Index:
        return self.system.indexes["unit"][chosen.values]

    def limit_by_capacity(self, name: str, used: Any, share: Any, chosen: Any = True) -> None:
        """For the units whose capacity is a decision. Bounds hold the others."""
        units = self.units(self.system["resized"] & chosen).intersection(used.indexes["unit"])
        if len(units):
            most = self.capacity.sel(unit=units) * share.sel(unit=units)
            self.firms.limits[f"{name}_limit"] = used.sel(unit=units) - most <= 0


def of_most_capacity(view: View, share: xr.DataArray) -> xr.DataArray:
    """A share of the largest capacity that each unit can have, which may be infinite."""
    most = view.units["capacity"] + view.units["max_new"]
    return share * most.where(np.isfinite(most) | (share > 0), 0.0)

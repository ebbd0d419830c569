"""What a part of a market can state. The built-in parts are in `parts/`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, balance
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import during

Injection = tuple[xr.DataArray, xr.DataArray]  # MW that items feed in, and the node of each


@dataclass(frozen=True)
class Schedule:
    """A solution, as the physical checks see it. `schedule["output"]` is a result by name.

    Attributes:
        books: The market's data.
        values: All results.
        supplied: MW fed in at each node, in each step.
        withdrawn: MW taken out.
    """

    books: Books
    values: xr.Dataset
    supplied: xr.DataArray
    withdrawn: xr.DataArray

    def __getitem__(self, name: str) -> xr.DataArray:
        return self.values[name]

    def plain(self, name: str, items: xr.DataArray | None = None) -> xr.Variable:
        """The result `name` without labels, which is quicker. `items` may pick some units."""
        values = self.values.variables[name]
        if items is None:
            return values
        return values.isel(unit=self.values.indexes["unit"].get_indexer(items.indexes["unit"]))

    @cached_property
    def small(self) -> float:
        """The least MW against which an error is judged: 1 % of a typical unit or load."""
        demand = np.abs(self.books.consumers.demand.values)
        mean = demand.reshape(-1, demand.shape[-1]).mean(axis=0)
        sizes = np.append(self.books.units.capacity.values, mean)
        return float(np.median(sizes[sizes > 0])) / 100 if sizes.any() else 1.0

    def within(self, words: str, name: str, least: Any, most: Any) -> Check:
        """A check, called `words`, that the result `name` lies from `least` to `most`."""
        return balance(words, self[name], self[name].clip(least, most), size=self.small)


@dataclass(frozen=True)
class Handover:
    """The end of a rolling horizon's window. Arrays are plain, with time before the items.

    Attributes:
        books: The market's data.
        state: What this window inherited.
        played: Each decision, in the steps that are kept.
        following: The steps of the next window.
    """

    books: Books
    state: Mapping[str, np.ndarray]
    played: Mapping[str, np.ndarray]
    following: slice

    def last(self, name: str) -> np.ndarray:
        """The decision `name` in the last step that is kept."""
        return self.played[name][..., -1, :]

    def ahead(self, data: xr.DataArray) -> np.ndarray:
        """The `data` of the whole horizon, in the steps of the next window."""
        return during(data, self.following)


class Part:
    """A piece of the market, such as storage or a quota. Override only the methods that it needs.

    Costs and trades are declared once, in `declare`. They enter both the players' objectives and
    the accounts. Checks are written apart from the constraints, so that they can catch an error.
    """

    # Keys of the system that this part is the first to read, such as `storage.holding_cost`.
    KEYS: ClassVar[tuple[str, ...]] = ()

    def declare(self, books: Books) -> None:
        """Enter its decisions, markets, trades and costs in the `books`."""

    def constrain(self, model: Algebra) -> None:
        """Add its constraints to the `model`, with `require` or `require_jointly`."""

    def carry(self, handover: Handover) -> Mapping[str, np.ndarray]:
        """From a window's `handover`, the next value of each name given to `model.carried`."""
        return {}

    def derive(self, books: Books, values: xr.Dataset) -> Mapping[str, xr.DataArray]:
        """Further results by name, from the `books` and the decisions and prices in `values`."""
        return {}

    def benefit(self, books: Books, values: xr.Dataset) -> xr.DataArray | None:
        """What energy is worth to each consumer, in EUR an hour, before any declared cost.

        `books` and `values` are as in `derive`.
        """
        return None

    def injections(self, books: Books, values: xr.Dataset) -> Iterable[Injection] | None:
        """The MW that it feeds into the grid, and their nodes, for the check of the balance.

        By default that is what it trades in the energy market. `books` and `values` are as in
        `derive`.
        """
        return None

    def check(self, schedule: Schedule) -> Iterable[Check]:
        """Recompute its physical rules from the `schedule`, for the certificate."""
        return ()

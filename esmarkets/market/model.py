"""`MarketModel`: a system's parts, solved as a game or by a planner, with accounts and checks."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.market.accounts import Accounts, accounts_of, money_is_kept, traded
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import ENERGY, Trade
from esmarkets.market.part import Injection, Part, Schedule
from esmarkets.market.parts import built_in_parts
from esmarkets.market.planner import planners_problem
from esmarkets.market.play import Play
from esmarkets.market.settings import DEFAULT_GAP, Settings
from esmarkets.solvers.solve import solve
from esmarkets.system import System


@dataclass(frozen=True)
class Solved:
    """An equilibrium."""

    values: xr.Dataset  # decisions, prices and what parts derive from them, by name
    accounts: Accounts
    certificate: Certificate


@dataclass(frozen=True)
class Planned:
    """A planner's choice. It has no prices: for those, fix it and find the equilibrium."""

    decisions: xr.Dataset
    cost: float  # EUR of all costs that steer decisions
    certificate: Certificate


class MarketModel:
    """A power system's market.

    Args:
        system: Such as `load_system("system.yaml")`.
        parts: Parts of your own, in addition to the built-in ones.
        settings: A rolling horizon, unit commitment, and limits on the solvers' effort.
    """

    def __init__(
        self, system: System, parts: Iterable[Part] = (), settings: Settings | None = None
    ) -> None:
        self.settings = settings or Settings()
        view = system.view()
        data = MarketData.of(system, view, self.settings.rolling, self.settings.commitment)
        self._declare(data, [*built_in_parts(system, view, data), *parts])

    def _declare(self, data: MarketData, parts: list[Part]) -> None:
        self.parts = parts
        self.books = Books(
            **{field.name: getattr(data, field.name) for field in fields(MarketData)}
        )
        self._trades_of: list[list[Trade]] = []
        for part in parts:
            earlier = len(self.books.trades)
            part.declare(self.books)
            self._trades_of.append(self.books.trades[earlier:])

    def with_data(self, data: MarketData, parts: Iterable[Part]) -> Self:
        """A model with these settings, but with other shared data and exactly these parts."""
        other = copy(self)
        vars(other).pop("_play", None)
        other._declare(data, list(parts))
        return other

    def fixing(self, decisions: Mapping[Any, xr.DataArray]) -> Self:
        """The next stage of a solve: this market, with some decisions held at given values.

        For instance, `model.fixing(model.plan().decisions[["new"]]).equilibrium()` lets a planner
        build, and then lets the firms run the plant. NaN leaves an entry free.
        """
        fixed = copy(self)
        fixed.books = self.books.fixing(decisions)
        vars(fixed).pop("_play", None)
        return fixed

    def equilibrium(self, *, competitive: bool = False, price_range: bool = False) -> Solved:
        """Solve the game, or raise `NoSolution`.

        With whole-number decisions, this is the schedule with the most welfare, priced by the
        settings' rule. Its `values` then hold each player's lost opportunity cost.

        Args:
            competitive: Let every firm take prices, whatever its conduct.
            price_range: Add the `lowest_` and `highest_` value of each price over all equilibria.
        """
        firms = self.books.firms.taking_prices() if competitive else self.books.firms
        played = self._play.run(firms, price_range)
        values = self.derived(self._labelled(played.results | played.totals))
        accounts = self.accounts(values)
        checks = [*self.physical_checks(values), money_is_kept(self.books, values, accounts)]
        return Solved(values, accounts, played.certificate.including(*checks))

    def plan(self, gap: float = DEFAULT_GAP) -> Planned:
        """Solve the planner's problem, which may have integer decisions, or raise `NoSolution`.

        Args:
            gap: The share of the cost by which an integer schedule may miss the optimum.
        """
        problem = planners_problem(self.books, self.parts)
        solution = solve(problem.program, time_limit=self.settings.time_limit, gap=gap)
        found = {
            name: xr.Variable(self.books.decisions[name].upper.dims, values)
            for name, values in problem.decisions(solution.x).items()
        }
        decisions = self._labelled(found)
        checks = [Check("planner's optimality gap", solution.gap, gap, "gap")]
        checks += self.physical_checks(self.derived(decisions))
        return Planned(decisions, solution.objective, Certificate(tuple(checks)))

    def first_game(self) -> CompiledGame:
        """The game of the first window, with the price impacts that act and with leaders held."""
        return self._play.first_game()

    def derived(self, values: xr.Dataset) -> xr.Dataset:
        """Decisions and prices, with the further results that the parts derive from them."""
        for part in self.parts:
            values = values.assign(part.derive(self.books, values))
        return values

    def accounts(self, values: xr.Dataset) -> Accounts:
        """The money that some results imply. They must include what `derived` adds."""
        benefits = (part.benefit(self.books, values) for part in self.parts)
        total = sum(self.books.time.total(hourly) for hourly in benefits if hourly is not None)
        return accounts_of(self.books, values, xr.DataArray(total))

    def physical_checks(self, values: xr.Dataset) -> list[Check]:
        """Every part's checks of some results. They must include what `derived` adds."""
        books = self.books
        supplied = withdrawn = books.time.each_step(xr.zeros_like(books.nodes, dtype=float))
        for mw, node in self._injections(values):
            node = node.sel({dim: mw[dim] for dim in node.dims})
            supplied = supplied + books.by_node(mw.clip(min=0), node)
            withdrawn = withdrawn - books.by_node(mw.clip(max=0), node)
        schedule = Schedule(books, values, supplied, withdrawn)
        return [check for part in self.parts for check in part.check(schedule)]

    @cached_property
    def _play(self) -> Play:
        return Play(self.books, self.parts, self.settings)

    def _injections(self, values: xr.Dataset) -> Iterator[Injection]:
        for part, trades in zip(self.parts, self._trades_of, strict=True):
            if (stated := part.injections(self.books, values)) is not None:
                yield from stated
                continue
            for trade in trades:
                if trade.market == ENERGY and trade.node is not None:
                    yield traded(trade, values), trade.node

    def _labelled(self, results: Mapping[str, xr.Variable]) -> xr.Dataset:
        """The results with their labels. A decision is zero where nobody can take it."""
        books = self.books
        tables = (books.nodes, books.firms.leads, books.units.node, books.consumers.node)
        coords = {
            name: c for table in (books.time.weight, *tables) for name, c in table.coords.items()
        }
        arrays: dict[str, Any] = dict(results)
        for name, decision in books.decisions.items():
            layout = decision.upper
            values = results[name].values if name in results else np.zeros(layout.shape)
            array = layout.copy(deep=False, data=values)
            if "unit" in layout.dims and layout.sizes["unit"] < books.units.node.size:
                array = array.reindex_like(books.units.node, fill_value=0.0)
            arrays[name] = array
        return xr.Dataset(arrays, coords)

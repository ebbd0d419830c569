"""`MarketModel`: a system's parts, solved as a game or by a planner, with accounts and checks."""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.errors import NoSolution
from esmarkets.market.accounts import Accounts, accounts_of, money_is_kept, traded
from esmarkets.market.books import Books, at_items
from esmarkets.market.data import MarketData
from esmarkets.market.entries import ENERGY
from esmarkets.market.game import MarketGame
from esmarkets.market.linkage import Linkage
from esmarkets.market.part import Injection, Part, Schedule
from esmarkets.market.parts import built_in_parts
from esmarkets.market.planner import planners_problem
from esmarkets.market.play import Play
from esmarkets.market.quick.blocks import Block, Division, Packed, Piece, Spread, joined, one_by_one
from esmarkets.market.quick.records import with_arrays
from esmarkets.market.quick.stretching import is_worth_stretching, stretched_game
from esmarkets.market.settings import DEFAULT_GAP, Settings
from esmarkets.market.values import labelled_values
from esmarkets.solvers.solve import solve
from esmarkets.system import System
from esmarkets.system.labels import assigned
from esmarkets.system.view import plain_gathered, view_of


@dataclass(frozen=True)
class Solved:
    """An equilibrium of a market.

    Attributes:
        values: Decisions and prices by name, and what the parts derive from them.
        accounts: Profits, payments and welfare, in EUR.
        certificate: The checks that it passed.
    """

    values: xr.Dataset
    accounts: Accounts
    certificate: Certificate

    def to_dataset(self) -> xr.Dataset:
        """The values and the accounts together."""
        return assigned(self.values, vars(self.accounts))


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
        view = view_of(system, writable=False)
        data = MarketData.of(system, view, self.settings.rolling, self.settings.commitment)
        own_parts = list(parts)
        self._declare(data, [*built_in_parts(system, view, data), *own_parts])
        self.division = Division.of(system, self.settings, bool(own_parts))

    def _declare(self, data: MarketData, parts: list[Part]) -> None:
        self.parts = parts
        self.books = Books(
            **{field.name: getattr(data, field.name) for field in fields(MarketData)}
        )
        self._trades_of: list[slice] = []  # for each part, where its trades are in the books
        for part in parts:
            earlier = len(self.books.trades)
            part.declare(self.books)
            self._trades_of.append(slice(earlier, len(self.books.trades)))

    def with_data(self, data: MarketData, parts: Iterable[Part]) -> Self:
        """A model with these settings, but with other shared `data` and exactly these `parts`."""
        other = self._unplayed()
        other._declare(data, list(parts))
        other.division = Division(Linkage(), [{}])
        return other

    def fixing(self, decisions: Mapping[Any, xr.DataArray]) -> Self:
        """The next stage of a solve: this market, with some decisions held at given values.

        For instance, `model.fixing(model.plan().decisions[["new"]]).equilibrium()` lets a planner
        build, and then lets the firms run the plant.

        Args:
            decisions: Labelled arrays by name. NaN leaves an entry free.
        """
        fixed = self._unplayed()
        fixed.books = self.books.fixing(decisions)
        return fixed

    def equilibrium(
        self, *, competitive: bool = False, price_range: bool = False, spread: Spread = one_by_one
    ) -> Solved:
        """Solve the game, or raise `NoSolution`.

        With whole-number decisions, this is the schedule with the most welfare, priced by the
        settings' rule. Its `values` then hold each player's lost opportunity cost.

        Args:
            competitive: Let every firm take prices, whatever its conduct.
            price_range: Add the `lowest_` and `highest_` value of each price over all equilibria.
            spread: Solves the blocks of a large market, where nothing links them. The `values` of
                such a market have no `angle`.
        """
        if len(blocks := self.division.blocks) == 1:
            return self._as_a_whole(competitive, price_range)[0]
        models = [Packed(self._during(block)) for block in blocks]
        pieces = spread(partial(_piece, competitive, price_range), models)
        results, certificate = joined(self.books.time.weight.sizes, blocks, pieces)
        values = labelled_values(self.books, results)
        money = [field.name for field in fields(Accounts)]
        accounts = Accounts(**{name: values[name] for name in money})
        values = self.derived(values.drop_vars([*money, "angle"], errors="ignore"))
        return Solved(values, accounts, certificate.including(blocks=f"{len(blocks):,}"))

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
        decisions = labelled_values(self.books, found)
        checks = [Check("planner's optimality gap", solution.gap, gap, "gap")]
        checks += self.physical_checks(self.derived(decisions))
        return Planned(decisions, solution.objective, Certificate(tuple(checks)))

    def first_game(self) -> CompiledGame:
        """The game of the first window, with the price impacts that act and with leaders held.

        It is stated whole by linopy, whatever blocks or quick routes a solve would take.
        """
        return Play(self.books, self.parts, self.settings).first_game()

    def derived(self, values: xr.Dataset) -> xr.Dataset:
        """The decisions and prices in `values`, with the results that the parts derive."""
        for part in self.parts:
            if further := part.derive(self.books, values):
                values = assigned(values, further)
        return values

    def accounts(self, values: xr.Dataset) -> Accounts:
        """The EUR that some `values` imply. They must include what `derived` adds."""
        benefits = (part.benefit(self.books, values) for part in self.parts)
        total = sum(self.books.time.total(hourly) for hourly in benefits if hourly is not None)
        return accounts_of(self.books, values, xr.DataArray(total))

    def physical_checks(self, values: xr.Dataset) -> list[Check]:
        """Every part's checks of some `values`. They must include what `derived` adds."""
        books = self.books
        shape = (*books.time.weight.shape, books.nodes.size)
        supplied, withdrawn = np.zeros(shape), np.zeros(shape)
        for mw, node in self._injections(values):
            node, fed_in = at_items(mw, node), books.time.each_step(mw).variable
            supplied += plain_gathered(fed_in.clip(min=0), node, books.nodes).values
            withdrawn -= plain_gathered(fed_in.clip(max=0), node, books.nodes).values
        by_node = books.time.each_step(books.nodes).rename(None)
        totals = (by_node.copy(deep=False, data=mw) for mw in (supplied, withdrawn))
        schedule = Schedule(books, values, *totals)
        return [check for part in self.parts for check in part.check(schedule)]

    def play_on(self, game: MarketGame) -> None:
        """Use this game of all its steps, which was built with others of the same shape."""
        self._play = Play(self.books, self.parts, self.settings, game)

    @cached_property
    def _play(self) -> Play:
        books, whole = self.books, None
        if self.division.linkage.repeats and is_worth_stretching(books, self.settings):
            whole = stretched_game(books, self.parts)
        return Play(books, self.parts, self.settings, whole)

    def _unplayed(self) -> Self:
        other = copy(self)
        vars(other).pop("_play", None)
        return other

    def _during(self, block: Block) -> Self:
        """The market of one block."""
        other = self._unplayed()
        other.books, other.parts = with_arrays(
            lambda array: array.isel(block, missing_dims="ignore"), (self.books, self.parts)
        )
        other.division = replace(self.division, blocks=[{}])
        return other

    def _as_a_whole(self, competitive: bool, price_range: bool) -> tuple[Solved, xr.Dataset]:
        """The equilibrium, and those of its values that the solve itself gives."""
        firms = self.books.firms.taking_prices() if competitive else self.books.firms
        played = self._play.run(firms, price_range)
        found = played.results | played.totals
        raw = labelled_values(self.books, found)
        values = self.derived(raw)
        accounts = self.accounts(values)
        checks = [*self.physical_checks(values), money_is_kept(self.books, values, accounts)]
        return Solved(values, accounts, played.certificate.including(*checks)), raw[list(found)]

    def _injections(self, values: xr.Dataset) -> Iterator[Injection]:
        for part, trades in zip(self.parts, self._trades_of, strict=True):
            if (stated := part.injections(self.books, values)) is not None:
                yield from stated
                continue
            for trade in self.books.trades[trades]:
                if trade.market == ENERGY and trade.node is not None:
                    yield traded(trade, values), trade.node


def _piece(competitive: bool, price_range: bool, block: Packed) -> Piece:
    """What a block's solve gives, on a worker."""
    model: MarketModel = block.content
    try:
        solved, found = model._as_a_whole(competitive, price_range)
    except NoSolution as error:
        first = (f"{dim} {index[0]}" for dim, index in model.books.time.weight.indexes.items())
        raise type(error)(f"the block from {', '.join(first)}: {error}") from None
    data = replace(solved, values=found).to_dataset().drop_vars("angle", errors="ignore")
    return data.drop_vars(list(data.coords)), solved.certificate

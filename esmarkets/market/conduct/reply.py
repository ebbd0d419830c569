"""One firm's best response as a leader, while other strategic firms keep their quantities.

Price takers who trade in one market alone make up its supply curve. What is left falls into parts
that nothing links. In a part that is one such curve, the best response is in closed form. The
other parts take a search.
"""

from dataclasses import dataclass

import numpy as np

from esmarkets.market.conduct.curves import Curve, best_sale
from esmarkets.market.conduct.form import Form
from esmarkets.market.conduct.linked import LinkedPart
from esmarkets.market.conduct.search import searched
from esmarkets.market.conduct.simple_offers import ROUNDING, SimpleOffers, finite_sizes, within
from esmarkets.market.settings import Search
from esmarkets.solvers.program import Deadline
from esmarkets.solvers.separable import linked_sets


@dataclass
class Reply:
    """A leader's best response, in the terms of its `Form`."""

    x: np.ndarray  # by column
    value: np.ndarray  # by row
    profit: np.ndarray  # EUR, by part
    bound: np.ndarray  # no strategy earns more in that part


class Leader:
    """A firm that foresees how the price takers clear the markets.

    Args:
        form: The competitive market.
        player: The firm's number in `form.owner`.
        takers: Marks the columns of price takers.
        forward: The MW that the firm has sold forward, by row.
        search: The effort to spend on linked markets.

    Attributes:
        own: Marks the firm's columns.
        moves: Marks those of its columns that a best response sets.
        parts: The number of parts in which the firm trades.
        row_part, column_part: The part of each row and each column, or -1 outside those parts.
        first_row: By part, the first market in which the firm trades.
    """

    def __init__(
        self, form: Form, player: int, takers: np.ndarray, forward: np.ndarray, search: Search
    ) -> None:
        self.form = form
        self.search = search
        self.own = form.owner == player
        self._is_free = (self.own | takers) & (form.lower < form.upper)
        self._is_market = form.row_owner < 0
        self._matrix = within(form.matrix, columns=self._is_free)
        self._sales = within(form.matrix, rows=self._is_market, columns=self.own & form.at_spot)
        fixed = np.where(form.lower < form.upper, 0.0, form.lower)
        self._forward = forward
        self._hedged = forward - self._sales @ fixed
        self._offers = SimpleOffers(form, self._matrix, self.own, form.need - form.matrix @ fixed)
        self._find_parts()
        self._last_need = np.full(len(form.need), np.nan)
        self._reply = Reply(
            x=fixed,
            value=np.zeros(len(form.need)),
            profit=np.zeros(self.parts),
            bound=np.zeros(self.parts),
        )

    @property
    def is_exact(self) -> bool:
        """Whether its best response is in closed form in every part."""
        return bool(self._is_curve.all())

    def position(self, x: np.ndarray) -> np.ndarray:
        """By row: its sales at spot prices less its forward sales. These gain from a high price."""
        return self._sales @ x - self._forward

    def revenue(self, x: np.ndarray, value: np.ndarray) -> np.ndarray:
        """EUR by part: `value × position`."""
        return np.bincount(self.row_part + 1, value * self.position(x), self.parts + 1)[1:]

    def profit(self, x: np.ndarray, value: np.ndarray) -> np.ndarray:
        """EUR by part: revenue less cost, without the terms that no choice changes."""
        own = np.flatnonzero(self.moves)
        cost = (self.form.cost[own] + self.form.curvature[own] * x[own] / 2) * x[own]
        return self.revenue(x, value) - np.bincount(self.column_part[own], cost, self.parts)

    def margin(self, x: np.ndarray, value: np.ndarray) -> float:
        """Its profit at spot prices in EUR, against which a gain is measured."""
        cost = (self.form.cost + self.form.curvature * x / 2) * x
        return float(value @ (self._sales @ x) - cost[self.own & self.form.at_spot].sum())

    def reply(self, x: np.ndarray, value: np.ndarray, seconds: float) -> Reply:
        """Its best response. Only the parts in which a rival has moved are solved again.

        Args:
            x: Everyone's present quantities, by column.
            value: The markets' present values, by row. They only give the size of prices.
            seconds: The time for all searches together.
        """
        need = self.form.need - self.form.matrix @ np.where(self._is_free, 0.0, x)
        has_moved = ~np.isclose(need, self._last_need, rtol=ROUNDING, atol=0)
        self._last_need = need
        stale = np.unique(self.row_part[has_moved & self._is_market & (self.row_part >= 0)])
        if len(curves := stale[self._is_curve[stale]]):
            self._solve_curves(curves, need)
        linked = stale[~self._is_curve[stale]]
        deadline = Deadline(seconds)
        for done, number in enumerate(linked):
            # A part may take about twice its even share of the time that is left.
            share = 2 * deadline.left / (len(linked) - done + 1)
            self._search_part(number, need, x, value, Deadline(share))
        return self._reply

    def _solve_curves(self, parts: np.ndarray, need: np.ndarray) -> None:
        """Update the reply in parts that are one market each."""
        rows = self.first_row[parts]
        markets = self._offers.market_number[rows]
        own = self._offers.own[markets]
        sale = best_sale(self._residual_demand(rows, need), own, self._hedged[rows])
        columns, quantities = self._offers.own_quantities(markets, own.dispatch(sale.quantity))
        self._reply.x[columns] = quantities
        self._reply.value[rows] = sale.price
        self._reply.profit[parts] = sale.profit
        self._reply.bound[parts] = np.where(np.isfinite(sale.profit), sale.profit, np.inf)

    def _search_part(
        self, number: int, need: np.ndarray, x: np.ndarray, value: np.ndarray, deadline: Deadline
    ) -> None:
        """Update the reply in a part of linked markets."""
        rows = self._rows_of[number]
        columns = self._columns_of[number]
        markets = rows[self._is_market[rows]]
        limits = rows[~self._is_market[rows]]
        part = self._linked_part(markets, limits, columns, need, value)
        found = searched(part, x[columns] / part.mw, self.search, deadline)
        self._reply.x[columns] = found.x * part.mw
        self._reply.value[markets] = found.value * part.eur / part.mw
        self._reply.profit[number] = found.profit * part.eur
        self._reply.bound[number] = found.bound * part.eur

    def _residual_demand(self, rows: np.ndarray, need: np.ndarray) -> Curve:
        return self._offers.takers.curve[self._offers.market_number[rows]].left_of(need[rows])

    def _find_parts(self) -> None:
        """Number the sets of rows and columns that are linked, and in which the firm trades."""
        linking = within(self._matrix, rows=self._is_market | self._offers.is_limit)
        row_label, column_label = linked_sets(linking)
        own_markets = np.flatnonzero(self._is_market & (abs(linking) @ self.own > 0))
        labels, first = np.unique(row_label[own_markets], return_index=True)
        self.parts = len(labels)
        part_of_label = np.full(sum(linking.shape), -1)
        part_of_label[labels] = np.arange(self.parts)
        self.row_part = part_of_label[row_label]
        self.column_part = part_of_label[column_label]
        self.first_row = own_markets[first]
        self.moves = self.own & (self.column_part >= 0)

        is_simple = self._offers.is_simple
        with_links = self.column_part[~is_simple & (self.column_part >= 0)]
        self._is_curve = np.bincount(with_links, minlength=self.parts) == 0
        in_residual_demand = is_simple & ~self.own
        self._rows_of = _members(self.row_part, self.parts)
        self._columns_of = _members(np.where(in_residual_demand, -1, self.column_part), self.parts)

    def _linked_part(
        self,
        markets: np.ndarray,
        limits: np.ndarray,
        columns: np.ndarray,
        need: np.ndarray,
        value: np.ndarray,
    ) -> LinkedPart:
        """These rows and columns, in units that make a typical quantity and a typical price 1."""
        form = self.form
        sizes = np.abs(np.append(form.need[markets], finite_sizes(form.upper[columns])))
        mw = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        price = float(np.median(np.maximum(np.abs(value[markets]), 1e-4 * form.far[markets])))
        residual = self._residual_demand(markets, need)
        offers = self._offers.own[self._offers.market_number[markets]]
        return LinkedPart(
            trades=self._matrix[markets][:, columns],
            limits=self._matrix[limits][:, columns],
            need=need[limits] / mw,
            equal=form.equal[limits],
            cost=form.cost[columns] / price,
            curvature=form.curvature[columns] * mw / price,
            lower=form.lower[columns] / mw,
            upper=form.upper[columns] / mw,
            own=self.own[columns],
            offered=self.own[columns] & self._offers.is_simple[columns],
            residual=Curve(residual.price / price, residual.quantity / mw),
            offers=offers.in_units(mw, price),
            hedged=self._hedged[markets] / mw,
            mw=mw,
            eur=mw * price,
        )


def _members(group: np.ndarray, count: int) -> list[np.ndarray]:
    """The items of each group from 0 to `count - 1`. Items of the group -1 are left out."""
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count)))[1:]

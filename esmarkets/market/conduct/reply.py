"""One firm's best reply as a leader, while other strategic firms keep their quantities.

Price takers who trade in one market alone make up its supply curve. What is left falls into parts
that nothing links. A part that is one such curve has a reply in closed form; others take a search.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from esmarkets.equilibrium.deriving.mcp import activity, entry_rows
from esmarkets.market.conduct.curves import Curve, Offers, best_sale, places
from esmarkets.market.conduct.form import Form
from esmarkets.market.conduct.relaxation import Part
from esmarkets.market.conduct.search import searched
from esmarkets.market.settings import Search
from esmarkets.solvers.program import Deadline

_ROUNDING = 1e-12


@dataclass
class Reply:
    x: np.ndarray  # by column
    value: np.ndarray  # by row
    profit: np.ndarray  # by part
    bound: np.ndarray  # no reply earns more


class Leader:
    def __init__(
        self, form: Form, player: int, takers: np.ndarray, forward: np.ndarray, search: Search
    ) -> None:
        """`takers` marks the columns of price takers, and `forward` is MW sold, by row."""
        self.form, self.search, self.own = form, search, form.owner == player
        self._free = (self.own | takers) & (form.lower < form.upper)
        self._market = form.row_owner < 0
        self._matrix = _within(form.matrix, np.ones(len(form.need), bool), self._free)
        self._sales = _within(form.matrix, self._market, self.own & form.at_spot)
        fixed = np.where(form.lower < form.upper, 0.0, form.lower)
        self._forward, self._hedged = forward, forward - self._sales @ fixed
        self._need = form.need - form.matrix @ fixed  # of the rows that are no markets
        self._find_offers()
        self._find_parts()
        self._known = np.full(len(form.need), np.nan)
        self._reply = Reply(fixed, np.zeros(len(form.need)), *np.zeros((2, self.parts)))

    def position(self, x: np.ndarray) -> np.ndarray:
        """What it has to gain from a higher price, by row."""
        return self._sales @ x - self._forward

    def profit(self, x: np.ndarray, value: np.ndarray) -> np.ndarray:
        """By part, without the terms that no choice changes."""
        own = np.flatnonzero(self.moves)
        cost = (self.form.cost[own] + self.form.curvature[own] * x[own] / 2) * x[own]
        earned = np.bincount(self.row_part + 1, value * self.position(x), self.parts + 1)[1:]
        return earned - np.bincount(self.column_part[own], cost, self.parts)

    def margin(self, x: np.ndarray, value: np.ndarray) -> float:
        """Its profit at spot prices, against which a gain is measured."""
        cost = (self.form.cost + self.form.curvature * x / 2) * x
        return float(value @ (self._sales @ x) - cost[self.own & self.form.at_spot].sum())

    def reply(self, x: np.ndarray, value: np.ndarray, seconds: float) -> Reply:
        """Only the parts in which a rival has moved are solved again."""
        need = self.form.need - self.form.matrix @ np.where(self._free, 0.0, x)
        moved = ~np.isclose(need, self._known, rtol=_ROUNDING, atol=0) & (self.row_part >= 0)
        stale = np.unique(self.row_part[moved & self._market])
        self._known, reply = need, self._reply
        if len(rows := self.first_row[stale[self._is_curve[stale]]]):
            markets, parts = self._number[rows], self.row_part[rows]
            own, residual = self._mine[markets], self._theirs.curve[markets].left_of(need[rows])
            sale = best_sale(residual, own, self._hedged[rows])
            reply.value[rows], reply.profit[parts] = sale.price, sale.profit
            reply.bound[parts] = np.where(np.isfinite(sale.profit), sale.profit, np.inf)
            amounts = np.zeros_like(self._mine.low)
            amounts[markets] = own.dispatch(sale.quantity)
            mine = self._own_offers
            where = self._number[self._row[mine]]
            solved = np.isin(where, markets)
            reply.x[mine[solved]] = (amounts[where, places(where)] / self._factor[mine])[solved]
        deadline, linked = Deadline(seconds), stale[~self._is_curve[stale]]
        for done, number in enumerate(linked):
            part, columns, rows = self._part(number, need, value)
            share = Deadline(2 * deadline.left / (len(linked) - done + 1))
            found = searched(part, x[columns] / part.mw, self.search, share)
            reply.x[columns], reply.value[rows] = (
                found.x * part.mw,
                found.value * part.eur / part.mw,
            )
            reply.profit[number], reply.bound[number] = (
                found.profit * part.eur,
                found.bound * part.eur,
            )
        return reply

    @property
    def is_exact(self) -> bool:
        """Whether all its replies are in closed form."""
        return bool(self._is_curve.all())

    def _find_offers(self) -> None:
        form, matrix = self.form, self._matrix
        least = activity(matrix, form.lower, form.upper)[0]
        slack = ~form.equal & (least >= self._need - _ROUNDING * np.abs(self._need))
        self._limits = ~self._market & ~slack & (np.diff(matrix.indptr) > 0)
        trades = _within(matrix, self._market, self._free).T.tocsr()
        single = np.diff(trades.indptr) == 1
        first = np.minimum(trades.indptr[:-1], trades.nnz - 1)
        self._row = np.where(single, trades.indices[first], -1)
        self._factor = factor = np.where(single, trades.data[first], 1.0)
        cost, slope = form.cost / factor, form.curvature / factor**2
        low, high = np.sort([form.lower * factor, form.upper * factor], axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = [(side * form.far[self._row] - cost) / slope for side in (-1, 1)]
        low, high = np.where(slope > 0, np.clip(ends, low, high), [low, high])
        self._fold_budgets(single, cost, slope, low, high)
        limited = abs(matrix).T @ self._limits > 0
        self._simple = single & ~limited & np.isfinite(low) & np.isfinite(high)
        self._number = np.cumsum(self._market) - 1
        self._own_offers = np.flatnonzero(self._simple & self.own)
        theirs = np.flatnonzero(self._simple & ~self.own)
        # What exceeds a requirement is thrown away at no cost.
        loose = np.flatnonzero(self._market & ~form.equal)
        most = activity(matrix, form.lower, form.upper)[1][loose]
        size = np.abs(form.need[loose]) + (abs(form.matrix) @ _finite(form.upper))[loose]
        surplus = np.where(np.isfinite(most), 2, 100) * size
        none, data, far = 0.0 * loose, (cost, slope, low, high), form.far[self._market]
        columns = (
            np.append(d[theirs], more)
            for d, more in zip(data, (none, none, -surplus, none), strict=True)
        )
        self._theirs = Offers.of(self._number[np.append(self._row[theirs], loose)], far, *columns)
        mine = self._own_offers
        self._mine = Offers.of(self._number[self._row[mine]], far, *(d[mine] for d in data))

    def _fold_budgets(self, single: np.ndarray, *offers: np.ndarray) -> None:
        """A limit on a price taker's total in one market cuts off its dearest offers."""
        low, high = offers[2:]
        matrix = _within(self._matrix, self._limits, self._free)
        row, column, count = entry_rows(matrix), matrix.indices, len(self._need)
        alone = single & ~self.own & (np.bincount(column, minlength=len(single)) == 1)
        fits = (alone & np.isfinite(low))[column] & (matrix.data == -self._factor[column])
        fits &= self._row[column] == self._row[column[matrix.indptr[row]]]
        budget = self._limits & ~self.form.equal & (np.bincount(row, ~fits, count) == 0)
        column, group = column[budget[row]], (np.cumsum(budget) - 1)[row[budget[row]]]
        if len(column):
            total = -self._need[budget]
            room = total - np.bincount(group, low[column])
            high[column] = np.minimum(high[column], low[column] + room[group])
            members = Offers.of(group, np.zeros(len(total)), *(o[column] for o in offers))
            high[column] = members.dispatch(total)[group, places(group)]
            self._limits &= ~budget

    def _find_parts(self) -> None:
        """Those in which the firm trades are numbered from 0. All else has -1."""
        kept = _within(self._matrix, self._market | self._limits, self._free)
        row_label, column_label = linked_sets(kept)
        trades = abs(kept) @ self.own > 0
        labels, first = np.unique(row_label[trades & self._market], return_index=True)
        number = np.full(sum(kept.shape), -1)
        number[labels], self.parts = np.arange(len(labels)), len(labels)
        self.row_part, self.column_part = number[row_label], number[column_label]
        self.first_row = np.flatnonzero(trades & self._market)[first]
        self.moves = self.own & (self.column_part >= 0)
        hard = self.column_part[~self._simple & (self.column_part >= 0)]
        self._is_curve = np.bincount(hard, minlength=self.parts) == 0
        self._rows_of = _members(self.row_part, self.parts)
        self._columns_of = _members(
            np.where(self._simple & ~self.own, -1, self.column_part), self.parts
        )

    def _part(
        self, number: int, need: np.ndarray, value: np.ndarray
    ) -> tuple[Part, np.ndarray, np.ndarray]:
        """In units of its own, with its columns and its markets."""
        form, rows, columns = self.form, self._rows_of[number], self._columns_of[number]
        markets, limits = rows[self._market[rows]], rows[~self._market[rows]]
        residual = self._theirs.curve[self._number[markets]].left_of(need[markets])
        sizes = np.abs(np.append(form.need[markets], _finite(form.upper[columns])))
        mw = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        price = float(np.median(np.maximum(np.abs(value[markets]), 1e-4 * form.far[markets])))
        own, mine = self.own[columns], self._mine[self._number[markets]]
        part = Part(
            trades=self._matrix[markets][:, columns],
            limits=self._matrix[limits][:, columns],
            need=need[limits] / mw,
            equal=form.equal[limits],
            cost=form.cost[columns] / price,
            curvature=form.curvature[columns] * mw / price,
            lower=form.lower[columns] / mw,
            upper=form.upper[columns] / mw,
            own=own,
            offered=own & self._simple[columns],
            residual=Curve(residual.price / price, residual.quantity / mw),
            offers=mine.in_units(mw, price),
            hedged=self._hedged[markets] / mw,
            mw=mw,
            eur=mw * price,
        )
        return part, columns, markets


def linked_sets(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """A label for each row and each column, shared by those that entries connect."""
    count, size = matrix.shape[0], sum(matrix.shape)
    edges = (np.ones(matrix.nnz), (entry_rows(matrix), count + matrix.indices))
    labels = connected_components(sp.csr_array(edges, (size, size)), directed=False)[1]
    return labels[:count], labels[count:]


def _within(matrix: sp.csr_array, rows: np.ndarray, columns: np.ndarray) -> sp.csr_array:
    """In the same shape, with only the entries in the marked rows and columns."""
    kept = matrix.copy()
    kept.data *= rows[entry_rows(matrix)] & columns[matrix.indices]
    kept.eliminate_zeros()
    return kept


def _members(group: np.ndarray, count: int) -> list[np.ndarray]:
    order = np.argsort(group, kind="stable")
    return np.split(order, np.searchsorted(group[order], np.arange(count)))[1:]


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), np.abs(values), 0.0)

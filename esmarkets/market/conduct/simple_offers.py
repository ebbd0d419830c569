"""The columns of a market's program that can be read as offers along a supply curve."""

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import activity, entry_rows
from esmarkets.market.conduct.curves import OfferList, Offers, places
from esmarkets.market.conduct.form import Form

ROUNDING = 1e-12  # relative


class SimpleOffers:
    """A column is *simple* if it trades in one market, and only its finite bounds limit it.

    Attributes:
        is_simple: By column.
        is_limit: By row, whether it is a player's constraint that can bind and is in no offer.
        market_number: By row, a market's place in `own` and `takers`.
        own: The offers of the leader's simple columns.
        takers: The offers of the price takers' simple columns.
    """

    def __init__(
        self, form: Form, matrix: sp.csr_array, is_own: np.ndarray, need: np.ndarray
    ) -> None:
        """`matrix` has only the columns that can move, and `need` is what is left for them."""
        self._form = form
        self._matrix = matrix
        self._is_own = is_own
        is_market = form.row_owner < 0
        self.market_number = np.cumsum(is_market) - 1
        least, most = activity(matrix, form.lower, form.upper)
        never_binds = ~form.equal & (least >= need - ROUNDING * np.abs(need))
        self.is_limit = ~is_market & ~never_binds & (np.diff(matrix.indptr) > 0)

        # For a column that trades in one market: that market's row, and its entry there.
        trades = within(matrix, rows=is_market).T.tocsr()
        in_one_market = np.diff(trades.indptr) == 1
        first_entry = np.minimum(trades.indptr[:-1], trades.nnz - 1)
        self._row = np.where(in_one_market, trades.indices[first_entry], -1)
        self._factor = np.where(in_one_market, trades.data[first_entry], 1.0)

        offers = self._as_offers()
        self._fold_budgets(offers, need)
        is_limited = abs(matrix).T @ self.is_limit > 0
        is_bounded = np.isfinite(offers.low) & np.isfinite(offers.high)
        self.is_simple = in_one_market & ~is_limited & is_bounded

        far = form.far[is_market]
        self._own_columns = np.flatnonzero(self.is_simple & is_own)
        self._own_markets = self.market_number[self._row[self._own_columns]]
        self.own = Offers.of(self._own_markets, far, offers.take(self._own_columns))
        columns = np.flatnonzero(self.is_simple & ~is_own)
        requirements = np.flatnonzero(is_market & ~form.equal)
        disposal = self._disposal(requirements, most[requirements])
        listed = OfferList._make(map(np.append, offers.take(columns), disposal))
        rows = np.append(self._row[columns], requirements)
        self.takers = Offers.of(self.market_number[rows], far, listed)

    def own_quantities(
        self, markets: np.ndarray, amounts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The leader's simple columns in some markets, and their quantities.

        `amounts` are by market and offer, as in `own[markets]`.
        """
        everywhere = np.zeros_like(self.own.low)
        everywhere[markets] = amounts
        by_column = everywhere[self._own_markets, places(self._own_markets)]
        quantities = by_column / self._factor[self._own_columns]
        is_chosen = np.isin(self._own_markets, markets)
        return self._own_columns[is_chosen], quantities[is_chosen]

    def _as_offers(self) -> OfferList:
        """Every column, with `amount = factor × quantity`. A sloped offer ends at `far`."""
        form = self._form
        cost = form.cost / self._factor
        slope = form.curvature / self._factor**2
        low, high = np.sort([form.lower * self._factor, form.upper * self._factor], axis=0)
        far = form.far[self._row]
        with np.errstate(divide="ignore", invalid="ignore"):
            at_lowest_price = (-far - cost) / slope
            at_highest_price = (far - cost) / slope
        return OfferList(
            cost=cost,
            slope=slope,
            low=np.where(slope > 0, at_lowest_price.clip(low, high), low),
            high=np.where(slope > 0, at_highest_price.clip(low, high), high),
        )

    def _fold_budgets(self, offers: OfferList, need: np.ndarray) -> None:
        """Take each *budget* out of `is_limit`, and lower `offers.high` in its place.

        A budget is a limit `sum(amounts) <= total` on a price taker's offers in one market. It
        just cuts off the most expensive of those offers.
        """
        limits = within(self._matrix, rows=self.is_limit)
        row = entry_rows(limits)  # these two and `fits` are by entry
        column = limits.indices
        in_one_limit = np.bincount(column, minlength=len(self._row)) == 1
        may_join = (self._row >= 0) & ~self._is_own & in_one_limit & np.isfinite(offers.low)
        first_column = column[limits.indptr[row]]
        fits = may_join[column] & (limits.data == -self._factor[column])
        fits &= self._row[column] == self._row[first_column]
        all_fit = np.bincount(row, ~fits, len(need)) == 0
        is_budget = self.is_limit & ~self._form.equal & all_fit
        members = column[is_budget[row]]
        if not len(members):
            return
        budget = (np.cumsum(is_budget) - 1)[row[is_budget[row]]]  # of each member
        total = -need[is_budget]
        low = offers.low[members]
        room = total - np.bincount(budget, low)
        offers.high[members] = np.minimum(offers.high[members], low + room[budget])
        by_budget = Offers.of(budget, np.zeros(len(total)), offers.take(members))
        offers.high[members] = by_budget.dispatch(total)[budget, places(budget)]
        self.is_limit &= ~is_budget

    def _disposal(self, requirements: np.ndarray, most_supply: np.ndarray) -> OfferList:
        """For each of these rows, an offer to throw away at no cost what exceeds its need."""
        form = self._form
        capacity = abs(form.matrix) @ finite_sizes(form.upper)
        size = np.abs(form.need[requirements]) + capacity[requirements]
        surplus = np.where(np.isfinite(most_supply), 2, 100) * size
        zeros = np.zeros(len(requirements))
        return OfferList(cost=zeros, slope=zeros, low=-surplus, high=zeros)


def within(
    matrix: sp.csr_array, rows: np.ndarray | None = None, columns: np.ndarray | None = None
) -> sp.csr_array:
    """In the same shape, with only the entries in the marked rows and columns. None marks all."""
    kept = matrix.copy()
    if rows is not None:
        kept.data *= rows[entry_rows(matrix)]
    if columns is not None:
        kept.data *= columns[matrix.indices]
    kept.eliminate_zeros()
    return kept


def finite_sizes(values: np.ndarray) -> np.ndarray:
    """The absolute values, with zero in place of infinity."""
    return np.where(np.isfinite(values), np.abs(values), 0.0)

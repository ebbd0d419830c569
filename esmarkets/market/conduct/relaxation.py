"""A leader's problem over linked markets, as a linear program (LP) that bounds its profit.

    profit = value × (residual demand - hedged) - the linking price takers' revenue - own cost

Each market's value and residual demand are a mix of the ends of its curve's pieces. Price takers
who link markets, such as lines and storage, enter by their optimality (KKT) conditions, and strong
duality makes their revenue convex. Squares are bounded by tangents. The LP minimises `-profit`.

The LP is exact once each market keeps to one piece, and in each complementary pair the slack or
the multiplier is zero. A *switch* that is *shut* holds one slack, multiplier or piece at zero.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import entry_rows
from esmarkets.market.conduct.linked import CHEAP, EXPENSIVE, SAME, LinkedPart, Pieces
from esmarkets.market.conduct.lp_builder import Entries, LpBuilder
from esmarkets.solvers.node_lp import NodeLp
from esmarkets.solvers.program import Program

_FIRST_TANGENTS = 7  # to each square
_TYPICAL_REACH = 10.0  # the first tangents lie within this many of the part's units
_TANGENT_ROUNDS = 30


@dataclass(frozen=True)
class Point:
    """A solution of the LP with some switches shut."""

    values: np.ndarray  # by column of the LP
    bound: float  # on the profit


@dataclass(frozen=True)
class Pairs:
    """The price takers' finite bounds. Each has the slack `sign × (column - limit)`."""

    column: np.ndarray  # of the LP
    taker: np.ndarray  # the place of that column in `Relaxation.takers`
    sign: np.ndarray  # 1 for a lower bound, and -1 for an upper bound
    limit: np.ndarray
    multiplier: np.ndarray  # its column of the LP


@dataclass(frozen=True)
class _Squares:
    """Convex costs, as `column >= size × root² / (other + is_piece × root)`.

    For a sloped piece, `root` and `other` are the weights of its ends. For a quadratic cost,
    `root` is the quantity and `other` is fixed at 1.
    """

    column: np.ndarray  # this and the next two are columns of the LP
    root: np.ndarray
    other: np.ndarray
    is_piece: np.ndarray
    size: np.ndarray


class Relaxation:
    """Switches come in this order: each pair's slack, each pair's multiplier, each piece.

    Attributes:
        x, value: The LP's columns for the part's quantities, and for its markets' values.
        weights: The LP's columns for the weight of each end of each piece.
        is_takers_limit: Marks the part's limits that bind price takers.
        inequalities: The numbers of those limits that are not equations. Each has a slack.
        takers: The LP's columns for the price takers' quantities, and then for those slacks.
        market_of: By column of the LP, the market to whose own profit it adds, or -1.
    """

    def __init__(self, part: LinkedPart) -> None:
        self.part = part
        self.pieces = Pieces(part)
        self.is_takers_limit = abs(part.limits) @ ~part.own > 0
        self.inequalities = np.flatnonzero(self.is_takers_limit & ~part.equal)

        builder = LpBuilder()
        self.x = builder.add_columns(part.cost, part.lower, part.upper)
        self.value = builder.add_columns(part.hedged, lower=-np.inf)
        self.weights = self._add_curves(builder)
        slacks = self._add_limits(builder)
        self.takers = np.append(np.flatnonzero(~part.own), slacks)
        self.pairs = self._add_conditions(builder, slacks)
        self._squares = self._add_squares(builder)
        self.program = builder.program()
        self.solver = NodeLp(self.program)
        self._add_first_tangents()

        self.market_of = self._markets_of_columns()
        self.pair_count = len(self.pairs.column)
        self.switch_count = 2 * self.pair_count + len(self.pieces.market)

    def solve(self, shut: np.ndarray, error: float, floor: float = -np.inf) -> Point | None:
        """The optimum with the marked switches shut, or None if the LP is infeasible.

        Args:
            shut: By switch.
            error: Tangents are added while they miss the squares by more than this profit.
            floor: A bound at or below this, like an infinite bound, may come without values.
        """
        bounds = self._bounds(shut)
        squares = self._squares
        for _ in range(_TANGENT_ROUNDS):
            loss, values = self.solver.solve(bounds, -floor)
            if values is None:
                return None if loss == np.inf else Point(np.zeros(len(self.program.cost)), -loss)
            point = Point(values, bound=-loss)
            root = values[squares.root]
            at = root / np.maximum(values[squares.other] + root * squares.is_piece, SAME)
            missed = squares.size * at * root - values[squares.column]
            if point.bound <= floor or missed.sum() <= max(error, 1e-7 * len(root)):
                break
            worst = np.flatnonzero(missed > missed.max() / 20)
            self._add_tangents(worst, at[worst])
        return point

    def slacks_and_multipliers(self, point: Point) -> tuple[np.ndarray, np.ndarray]:
        """Both by pair."""
        slack = self.pairs.sign * (point.values[self.pairs.column] - self.pairs.limit)
        return slack, point.values[self.pairs.multiplier]

    def exact(self, shut: np.ndarray) -> Program | None:
        """The quadratic program for a full choice of switches. None if there are no squares."""
        squares = self._squares
        if not len(squares.root):
            return None
        lower, upper = self._bounds(shut)
        upper[squares.column] = 0
        diagonal = np.bincount(squares.root, 2 * squares.size, len(lower))
        quadratic = sp.diags_array(diagonal).tocsr()
        return replace(self.program, lower=lower, upper=upper, quadratic=quadratic)

    def _bounds(self, shut: np.ndarray) -> np.ndarray:
        """The columns' lower and upper bounds, with the marked switches shut."""
        pairs = self.pairs
        no_slack = shut[: self.pair_count]
        no_multiplier = shut[self.pair_count : 2 * self.pair_count]
        unused_piece = shut[2 * self.pair_count :]
        lower = self.program.lower.copy()
        upper = self.program.upper.copy()
        at_lower = no_slack & (pairs.sign > 0)
        at_upper = no_slack & (pairs.sign < 0)
        upper[pairs.column[at_lower]] = pairs.limit[at_lower]
        lower[pairs.column[at_upper]] = pairs.limit[at_upper]
        at_the_other_bound = ~no_slack & (lower == upper)[pairs.column]
        upper[pairs.multiplier[no_multiplier | at_the_other_bound]] = 0
        upper[self.weights[:, unused_piece]] = 0
        return np.array([lower, upper])

    def _add_curves(self, builder: LpBuilder) -> np.ndarray:
        """Add a weight for each end of a piece, which earns `price × quantity`. In each market:

        sum(weight) = 1,  sum(weight × price) = value,  sum(weight × quantity) = trades @ x
        """
        trades = self.part.trades
        price, quantity = self.pieces.listed()
        weights = builder.add_columns((-price * quantity).ravel())
        market = np.tile(self.pieces.market, 2)
        zeros = np.zeros(len(self.value))
        builder.add_rows(Entries(market, weights, 1.0), least=zeros + 1, most=zeros + 1)
        builder.add_rows(
            Entries(market, weights, price.ravel()),
            Entries(np.arange(len(self.value)), self.value, -1.0),
            least=zeros,
            most=zeros,
        )
        builder.add_rows(
            Entries(market, weights, quantity.ravel()),
            Entries(entry_rows(trades), trades.indices, -trades.data),
            least=zeros,
            most=zeros,
        )
        return weights.reshape(price.shape)

    def _add_limits(self, builder: LpBuilder) -> np.ndarray:
        """Add the part's limits, and give the columns of their slacks.

        A price taker's inequality becomes `limits @ x - slack = need`, so that only bounds make
        complementary pairs.
        """
        part = self.part
        slacks = builder.add_columns(np.zeros(len(self.inequalities)))
        builder.add_rows(
            Entries(entry_rows(part.limits), part.limits.indices, part.limits.data),
            Entries(self.inequalities, slacks, -1.0),
            least=part.need,
            most=np.where(self.is_takers_limit | part.equal, part.need, np.inf),
        )
        return slacks

    def _add_conditions(self, builder: LpBuilder, slacks: np.ndarray) -> Pairs:
        """Add the condition for the optimum of each of the `takers`:

            cost + curvature × x = trades' @ value + limits' @ dual + sum(sign × multiplier)

        Multiplied by `x`, these give the price takers' revenue, which the objective deducts:

            cost × x + curvature × x² - need × dual - sign × limit × multiplier
        """
        part = self.part
        columns = np.flatnonzero(~part.own)
        zeros = np.zeros(len(slacks))
        dual = np.zeros(len(part.need), dtype=int)  # the LP's column, by limit
        needs = part.need[self.is_takers_limit]
        dual[self.is_takers_limit] = builder.add_columns(-needs, lower=-np.inf)

        lower = np.append(part.lower[columns], zeros)
        upper = np.append(part.upper[columns], zeros + np.inf)
        bounds = np.array([lower, upper])
        is_upper, taker = np.nonzero(np.isfinite(bounds))
        sign = 1.0 - 2 * is_upper
        limit = bounds[is_upper, taker]
        multiplier = builder.add_columns(-sign * limit)

        trades = part.trades[:, columns].tocoo()
        limits = part.limits[:, columns].tocoo()
        cost = np.append(part.cost[columns], zeros)
        builder.add_rows(
            Entries(np.arange(len(columns)), columns, part.curvature[columns]),
            Entries(trades.col, self.value[trades.row], -trades.data),
            Entries(limits.col, dual[limits.row], -limits.data),
            Entries(len(columns) + np.arange(len(slacks)), dual[self.inequalities], 1.0),
            Entries(taker, multiplier, -sign),
            least=-cost,
            most=-cost,
        )
        return Pairs(
            column=self.takers[taker], taker=taker, sign=sign, limit=limit, multiplier=multiplier
        )

    def _add_squares(self, builder: LpBuilder) -> _Squares:
        """Add a column for each sloped piece, and for each quadratic cost.

        A point of a sloped piece earns `area × w × (1 - w)` more than the mix of the piece's ends
        with the weights `w` and `1 - w`.
        """
        part = self.part
        price, quantity = self.pieces.listed()
        area = (price[EXPENSIVE] - price[CHEAP]) * (quantity[CHEAP] - quantity[EXPENSIVE])
        sloped = np.flatnonzero(area > SAME**2)
        is_further = np.abs(price[EXPENSIVE]) > np.abs(price[CHEAP])  # from a price of zero
        far_end = self.weights[np.where(is_further, EXPENSIVE, CHEAP)[sloped], sloped]
        near_end = self.weights[np.where(is_further, CHEAP, EXPENSIVE)[sloped], sloped]
        builder.cost[far_end] -= area[sloped]

        curved = np.flatnonzero(part.curvature)
        factor = part.curvature * np.where(part.own, 0.5, 1)  # own cost, or a taker's revenue
        one = builder.add_columns(np.zeros(1), lower=1.0, upper=1.0)
        count = len(sloped) + len(curved)
        return _Squares(
            column=builder.add_columns(np.ones(count)),
            root=np.append(far_end, curved),
            other=np.append(near_end, one.repeat(len(curved))),
            is_piece=np.arange(count) < len(sloped),
            size=np.append(area[sloped], factor[curved]),
        )

    def _add_first_tangents(self) -> None:
        """Evenly spread over each square's range."""
        squares = self._squares
        lower = self.program.lower[squares.root].clip(-_TYPICAL_REACH, _TYPICAL_REACH)
        upper = self.program.upper[squares.root].clip(-_TYPICAL_REACH, _TYPICAL_REACH)
        first = np.where(squares.is_piece, 0, lower)
        last = np.where(squares.is_piece, 1, upper)
        self._add_tangents(
            chosen=np.tile(np.arange(len(squares.root)), _FIRST_TANGENTS),
            at=np.linspace(first, last, _FIRST_TANGENTS).ravel(),
        )

    def _add_tangents(self, chosen: np.ndarray, at: np.ndarray) -> None:
        """Add `column >= size × (2 × at × root - at² × (other + is_piece × root))` for each."""
        squares = self._squares
        count = len(chosen)
        size = squares.size[chosen]
        on_root = size * at * (at * squares.is_piece[chosen] - 2)
        entries = np.column_stack([np.ones(count), on_root, size * at**2])
        columns = np.column_stack(
            [squares.column[chosen], squares.root[chosen], squares.other[chosen]]
        )
        row_starts = 3 * np.arange(count + 1)
        shape = (count, len(self.program.cost))
        rows = sp.csr_array((entries.ravel(), columns.ravel(), row_starts), shape)
        self.solver.add_rows(rows, least=np.zeros(count))

    def _markets_of_columns(self) -> np.ndarray:
        trades = self.part.trades
        offered = self.part.offered[trades.indices]
        market = np.full(len(self.program.cost), -1)
        market[trades.indices[offered]] = entry_rows(trades)[offered]
        market[self.weights] = self.pieces.market
        market[self.value] = np.arange(len(self.value))
        market[self._squares.column] = market[self._squares.root]
        return market

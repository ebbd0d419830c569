"""The players' KKT conditions, derived from their matrices."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.deriving.sharing import repeated_rows
from esmarkets.equilibrium.deriving.structure import is_positive_semidefinite
from esmarkets.equilibrium.stating.curves import Curves
from esmarkets.equilibrium.stating.functions import Function
from esmarkets.equilibrium.stating.statement import Condition, Names, Player, Statement
from esmarkets.errors import ModelError
from esmarkets.solvers.labelled import column_bounds


@dataclass(frozen=True)
class Entries:
    """Matrix entries that depend on parameters: value × z[factor] × z[cofactor], with -1 for 1.

    Column -1 holds the constant.
    """

    row: np.ndarray
    column: np.ndarray
    value: np.ndarray
    factor: np.ndarray
    cofactor: np.ndarray

    @classmethod
    def of(cls, row: np.ndarray, column: np.ndarray, value: np.ndarray, factor: np.ndarray) -> Self:
        return cls(row, column, value, factor, np.full(len(row), -1))[row >= 0]

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*([np.concatenate(field) for field in fields] or [np.zeros(0, dtype=int)] * 5))

    def __getitem__(self, picked: np.ndarray) -> Self:
        if picked.dtype == bool and picked.all():
            return self
        return type(self)(*(field[picked] for field in vars(self).values()))

    @property
    def varies(self) -> np.ndarray:
        """By entry: whether a parameter scales it."""
        return (self.factor >= 0) | (self.cofactor >= 0)

    def at(
        self, values: np.ndarray, shape: tuple[int, int] | None = None
    ) -> tuple[sp.csr_array, np.ndarray]:
        """The matrix and the constant, with each parameter's value taken from its column."""
        shape, padded = shape or (len(values), len(values)), np.append(values, 1.0)
        value, linear = self.value * padded[self.factor] * padded[self.cofactor], self.column >= 0
        matrix = sp.csr_array((value[linear], (self.row[linear], self.column[linear])), shape)
        matrix.eliminate_zeros()
        return matrix, np.bincount(self.row[~linear], value[~linear], shape[0]).astype(float)


@dataclass(frozen=True)
class Curved:
    """Entries that a curve multiplies, one for each."""

    entries: Entries
    curves: Curves

    def at(self, values: np.ndarray) -> Curves:
        entries, padded = self.entries, np.append(values, 1.0)
        value = (
            self.curves.value * entries.value * padded[entries.factor] * padded[entries.cofactor]
        )
        factor = np.maximum(entries.column, self.curves.factor)  # at most one of them is a column
        return replace(self.curves, row=entries.row, value=value, factor=factor)[value != 0]


class Kkt:
    """All conditions of a statement. A variable without one, such as a leader's, has F = 0."""

    def __init__(self, statement: Statement) -> None:
        statement.require_complete()
        self.players, self.names = dict(statement.players), Names(statement.model)
        self.markets, self.functions = tuple(statement.markets), list(statement.functions)
        self.helpers = tuple(statement.helpers)
        self.lower, self.upper, self.integer = column_bounds(statement.model)
        self.is_dual = np.zeros(len(self.lower), dtype=bool)
        self.owner = np.full(len(self.lower), -1, np.int32)  # position among the players
        # For each price under a cap, the share of price impacts that acts there; or -1.
        self.share = np.full(len(self.lower) + 1, -1)
        self._parts, self._curved = list[Entries](), list[Curved]()
        self._curvature, self._curvature_shares = list[Entries](), list[np.ndarray]()
        for name, shares in statement.shares.items():
            self._add_kink(statement.markets[name], shares)
        for number, player in enumerate(self.players.values()):
            self.owner[player.columns] = number
            self._add_player(player, np.append(self.owner == number, False))  # -1 is nobody's
        for function in self.functions:
            self._add_function(function)
        self.shared = tuple(statement.shared)
        priced = [*statement.markets.values(), *statement.shared.values()]
        priced += [c for p in self.players.values() for c in p.constraints if not c.is_shared]
        for condition in priced:
            self.is_dual[condition.columns[condition.columns >= 0]] = True
        self._assemble([*self._parts, *map(_rows, [*priced, *statement.conditions])])
        self._bends = Entries.joined(self._curvature)
        self._parts, self._curvature = [], []

    def _assemble(self, parts: list[Entries]) -> None:
        """What no parameter scales becomes a matrix at once, which takes far less memory."""
        size = len(self.lower)
        self._varying = Entries.joined(part[part.varies] for part in parts)
        parts = [part[~part.varies] for part in parts]
        given = Entries.joined(part[part.column < 0] for part in parts)
        self._constant = np.bincount(given.row, given.value, size).astype(float)
        parts = [part[part.column >= 0] for part in parts]
        row, column, value = (
            np.concatenate([np.zeros(0, kind), *(vars(part)[name] for part in parts)], dtype=kind)
            for name, kind in (("row", np.int32), ("column", np.int32), ("value", float))
        )
        self._matrix = sp.csr_array((value, (row, column)), (size, size))
        self._matrix.eliminate_zeros()

    @cached_property
    def repeated(self) -> np.ndarray:
        """The multipliers of constraints that several players were given separately."""
        is_fixed = self.lower == self.upper
        return repeated_rows(self.players.values(), self.functions, self.owner, is_fixed)

    @cached_property
    def _entries(self) -> Entries:
        matrix, rows = self._matrix.tocoo(), np.flatnonzero(self._constant)
        linear = Entries.of(matrix.row, matrix.col, matrix.data, np.full(matrix.nnz, -1))
        none = np.full(len(rows), -1)
        return Entries.joined(
            [linear, Entries.of(rows, none, self._constant[rows], none), self._varying]
        )

    def copied(
        self, names: Names, source: np.ndarray, moved: Callable[[Entries], Iterable[Entries]]
    ) -> Self:
        """Linear conditions that repeat these, or a part of them, without deriving anything again.

        The players keep only their columns. So a copy can be solved and certified, but it has no
        payoffs or best replies.

        Args:
            names: The new columns.
            source: For each of them, the column that it copies, or -1 if it is masked.
            moved: Gives the new entries for some of these conditions' entries.
        """
        assert not self._curved
        other = copy(self)
        for cached in ("_entries", "repeated"):
            vars(other).pop(cached, None)
        other.names, other.share = names, np.broadcast_to(-1, len(source) + 1)
        for name, masked in {
            "lower": 0,
            "upper": 0,
            "integer": 0,
            "is_dual": 0,
            "owner": -1,
        }.items():
            values = getattr(self, name)
            setattr(other, name, np.append(values, masked).astype(values.dtype)[source])
        other.players = {
            name: Player(name, np.flatnonzero(other.owner == number), player.sense, [], [])
            for number, (name, player) in enumerate(self.players.items())
        }
        other._assemble(list(moved(self._entries)))
        other._bends = Entries.joined(moved(self._bends))
        other._curvature_shares = [np.full(len(other._bends.row), -1)]
        return other

    def _add_player(self, player: Player, own: np.ndarray) -> None:
        """The chain rule runs backwards, through a variable for each argument's derivative."""
        moved, inner = own.copy(), [_gradient(player)]
        slopes = [
            (f, i, player.slopes[f.name, i])
            for f in self.functions
            for i in range(2)
            if (f.name, i) in player.slopes
        ]
        for function, position, columns in slopes:
            moved[function.columns[columns >= 0]] = True
            terms = function.arguments[position].terms
            chained = Entries.of(terms.first, columns[terms.element], terms.value, terms.second)
            inner.append(chained[chained.column >= 0])
            self._parts.append(_diagonal(columns))
        gradient = Entries.joined(inner)
        direct, (conjectured, price) = (
            gradient[moved[gradient.row]],
            _conjecture(player, gradient, moved),
        )
        share = self.share[price]
        if ((share >= 0) & ~own[conjectured.row]).any():
            raise ModelError(
                f"player {player.name!r}: under a price_cap, its supply must be linear"
            )
        if (share >= 0).any():
            self._curved.append(Curved(conjectured[share >= 0], Curves.times(share[share >= 0])))
        entries = Entries.joined(
            [direct, conjectured[share < 0], *_multiplier_terms(player, moved)]
        )
        self._parts.append(entries[own[entries.row]])
        for function, position, columns in slopes:
            element = np.full(len(own), -1)
            element[function.columns[columns >= 0]] = np.flatnonzero(columns >= 0)
            outer = entries[element[entries.row] >= 0]
            at = element[outer.row]
            outer = replace(outer, row=columns[at], value=-outer.value)
            self._curved.append(Curved(outer, function.slope(position)[at]))
        if not slopes:  # a conjectured price moves with the quantity, so that term curves it twice
            for part, shares in (
                (direct, np.full(len(direct.row), -1)),
                *[(conjectured, share)] * 2,
            ):
                self._curvature.append(part[own[part.column]])
                self._curvature_shares.append(shares[own[part.column]])

    def _add_function(self, function: Function) -> None:
        for argument in function.arguments:
            rows = _rows(Condition(argument.columns, argument.terms))
            self._parts += [_diagonal(argument.columns), replace(rows, value=-rows.value)]
        present = function.columns >= 0
        ones = _diagonal(function.columns)
        self._parts.append(ones)
        negated = replace(ones, column=np.full(len(ones.row), -1), value=-ones.value)
        self._curved.append(Curved(negated, function.value()[present]))

    def _add_kink(self, market: Condition, shares: np.ndarray) -> None:
        """A share is 1 below the cap and 0 while supply falls short, so at the cap it is between.

        At most one of the two differences in its condition is not zero, so their units may differ.
        """
        capped = shares >= 0
        prices, rows = market.columns[capped], _rows(Condition(shares, market.terms))
        self.share[prices], none = shares[capped], np.full(capped.sum(), -1)
        self._parts += [
            replace(rows, value=-rows.value),
            Entries.of(shares[capped], prices, np.ones(len(prices)), none),
        ]

    def mcp(self, lower: np.ndarray | None = None, upper: np.ndarray | None = None) -> Mcp:
        """The conditions at some bounds. Parameters are columns whose bounds are equal."""
        lower = self.lower if lower is None else lower
        upper = self.upper if upper is None else upper
        if (wrong := ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)).any():
            column = int(np.argmax(wrong))
            raise ModelError(
                f"{self.names(column)} has bounds {lower[column]:g} and {upper[column]:g}; "
                "give numbers, the lower not above the upper"
            )
        self._require_convex(lower, upper)
        matrix, constant = self._matrix, self._constant.copy()
        if len(self._varying.row):
            scaled, more = self._varying.at(lower)
            matrix, constant = matrix + scaled, constant + more
        if not self._curved:
            return Mcp(matrix, constant, lower, upper, self.is_dual)
        capped = np.flatnonzero((self.share[:-1] >= 0) & np.isfinite(upper))
        constant[self.share[capped]] -= upper[capped]
        uncapped = self.share[:-1][(self.share[:-1] >= 0) & ~np.isfinite(upper)]
        lower = np.where(np.isin(np.arange(len(lower)), uncapped), 1.0, lower)
        curves = Curves.joined(curved.at(lower) for curved in self._curved)
        return Mcp(matrix, constant, lower, upper, self.is_dual, curves)

    def hessian(self, values: np.ndarray, shares: np.ndarray | None = None) -> sp.csr_array:
        """The curvature of each quadratic player's objective in its own variables, as minimised.

        Price impacts act with their shares in `shares`, or else in `values`.
        """
        acting = np.append(values if shares is None else shares, 1.0)
        share = np.concatenate([np.zeros(0, dtype=int), *self._curvature_shares])
        matrix, _ = replace(self._bends, value=self._bends.value * acting[share]).at(values)
        return (matrix + matrix.T) / 2

    def require_continuous(self, but: np.ndarray | None = None) -> None:
        """Refuse integers that no player owns, other than a leader's columns."""
        whole = np.flatnonzero(self.integer & (self.owner < 0))
        if len(whole := np.setdiff1d(whole, [] if but is None else but)):
            raise ModelError(f"{self.names(whole[0])} is an integer variable; make it continuous")

    def _require_convex(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """KKT conditions prove a best reply only for a convex player."""
        names = list(self.players)
        if (whole := self.integer & (self.owner >= 0)).any():
            column = int(np.argmax(whole))
            raise ModelError(
                f"player {names[self.owner[column]]!r} is not convex: {self.names(column)} is "
                "an integer variable; make it continuous"
            )
        entries, padded = self._bends, np.append(lower, 1.0)
        signs = entries.value * padded[entries.factor] * padded[entries.cofactor]
        if (entries.row == entries.column).all() and (signs >= 0).all():
            return
        hessian = self.hessian(lower, np.ones(len(lower)))
        for number, (name, player) in enumerate(self.players.items()):
            columns = np.flatnonzero((self.owner == number) & (lower < upper))
            if not is_positive_semidefinite(hessian[columns][:, columns]):
                shape = "convex" if player.sense > 0 else "concave"
                raise ModelError(
                    f"player {name!r} is not convex: its objective must be {shape} in its own "
                    "variables; check the signs of its quadratic terms"
                )


def _rows(condition: Condition) -> Entries:
    terms = condition.terms
    return Entries.of(condition.columns[terms.element], terms.first, terms.value, terms.second)


def _diagonal(columns: np.ndarray) -> Entries:
    return Entries.of(columns, columns, np.ones(len(columns)), np.full(len(columns), -1))


def _gradient(player: Player) -> Entries:
    """Row i is the derivative by variable i of the objective, as it is minimised."""
    return Entries.joined(
        Entries.of(row, column, player.sense * terms.value, factor)
        for terms, factor in player.objective
        for row, column in ((terms.first, terms.second), (terms.second, terms.first))
    )


def _multiplier_terms(player: Player, own: np.ndarray) -> Iterator[Entries]:
    for constraint in player.constraints:
        rows = _rows(constraint)
        rows = rows[own[rows.column]]
        yield Entries.of(rows.column, rows.row, -rows.value, rows.factor)


def _conjecture(player: Player, gradient: Entries, own: np.ndarray) -> tuple[Entries, np.ndarray]:
    """d objective / d price × d price / d own variable, with the price of each entry."""
    parts, prices, moved = [], [np.zeros(0, dtype=int)], np.zeros(len(own), dtype=bool)
    for market, slope, slope_parameter in player.impacts:
        moved[market.columns[market.columns >= 0]] = True
        terms = market.terms
        mine = own[terms.first] & (market.columns[terms.element] >= 0)
        element, variable = terms.element[mine], terms.first[mine]
        if (terms.second[mine] >= 0).any():
            raise ModelError(
                f"player {player.name!r}: a parameter scales the supply that moves a price"
            )
        # Join each term of its supply with each term of its exposure to the same price.
        supply = _incidence(market.columns[element], len(own))
        left, right = (supply @ _incidence(gradient.row, len(own)).T).nonzero()
        exposure, change = gradient[right], -(slope[element] * terms.value[mine])[left]
        prices.append(exposure.row)
        parts.append(
            Entries(
                *(variable[left], exposure.column, change * exposure.value),
                *(exposure.factor, slope_parameter[element][left]),
            )
        )
    conjectured = Entries.joined(parts)
    if moved[conjectured.column].any():
        raise ModelError(f"player {player.name!r}: its objective must be linear in prices it moves")
    return conjectured, np.concatenate(prices)


def _incidence(columns: np.ndarray, size: int) -> sp.csr_array:
    count = len(columns)
    return sp.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, size))

"""The players' KKT conditions, derived from their matrices."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.mcp import Mcp
from esmarkets.equilibrium.statement import Condition, Names, Player, Statement
from esmarkets.equilibrium.structure import is_positive_semidefinite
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
        return type(self)(*(field[picked] for field in vars(self).values()))

    def at(
        self, values: np.ndarray, shape: tuple[int, int] | None = None
    ) -> tuple[sp.csr_array, np.ndarray]:
        """The matrix and the constant, with each parameter's value taken from its column."""
        shape, padded = shape or (len(values), len(values)), np.append(values, 1.0)
        value, linear = self.value * padded[self.factor] * padded[self.cofactor], self.column >= 0
        matrix = sp.csr_array((value[linear], (self.row[linear], self.column[linear])), shape)
        matrix.eliminate_zeros()
        return matrix, np.bincount(self.row[~linear], value[~linear], shape[0]).astype(float)


class Kkt:
    """All conditions of a statement. A variable without one, such as a leader's, has F = 0."""

    def __init__(self, statement: Statement) -> None:
        statement.require_complete()
        self.players, self.names = dict(statement.players), Names(statement.model)
        self.markets = tuple(statement.markets)
        self.lower, self.upper, self.integer = column_bounds(statement.model)
        self.is_dual = np.zeros(len(self.lower), dtype=bool)
        self.owner = np.full(len(self.lower), -1)  # position among the players
        priced, parts, curvature = list(statement.markets.values()), [], []
        for number, player in enumerate(self.players.values()):
            self.owner[player.columns] = number
            own = np.append(self.owner == number, False)  # column -1 is nobody's
            gradient = _gradient(player)
            direct, conjectured = gradient[own[gradient.row]], _conjecture(player, gradient, own)
            parts += [direct, conjectured, *_multiplier_terms(player, own)]
            # A conjectured price moves with the quantity, so that term curves the objective twice.
            curvature += [p[own[p.column]] for p in (direct, conjectured, conjectured)]
            priced += player.constraints
        for condition in priced:
            self.is_dual[condition.columns[condition.columns >= 0]] = True
        self._entries = Entries.joined([*parts, *map(_rows, [*priced, *statement.conditions])])
        self._curvature = Entries.joined(curvature)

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
        return Mcp(*self._entries.at(lower), lower, upper, self.is_dual)

    def hessian(self, values: np.ndarray) -> sp.csr_array:
        """The curvature of each player's objective in its own variables, as it is minimised."""
        matrix, _ = self._curvature.at(values)
        return (matrix + matrix.T) / 2

    def _require_convex(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """KKT conditions prove a best reply only for a convex player."""
        names = list(self.players)
        if (whole := self.integer & (self.owner >= 0)).any():
            column = int(np.argmax(whole))
            raise ModelError(
                f"player {names[self.owner[column]]!r} is not convex: {self.names(column)} is "
                "an integer variable; make it continuous"
            )
        entries, padded = self._curvature, np.append(lower, 1.0)
        signs = entries.value * padded[entries.factor] * padded[entries.cofactor]
        if (entries.row == entries.column).all() and (signs >= 0).all():
            return
        hessian = self.hessian(lower)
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


def _conjecture(player: Player, gradient: Entries, own: np.ndarray) -> Entries:
    """The chain rule through the price: d objective / d price × d price / d own variable."""
    parts, moved = [], np.zeros(len(own), dtype=bool)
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
        parts.append(
            Entries(
                *(variable[left], exposure.column, change * exposure.value),
                *(exposure.factor, slope_parameter[element][left]),
            )
        )
    conjectured = Entries.joined(parts)
    if moved[conjectured.column].any():
        raise ModelError(f"player {player.name!r}: its objective must be linear in prices it moves")
    return conjectured


def _incidence(columns: np.ndarray, size: int) -> sp.csr_array:
    count = len(columns)
    return sp.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, size))

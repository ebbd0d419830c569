"""The functions that a game's statement may use. Each result stands wherever a variable can."""

from dataclasses import replace
from typing import Any

import linopy
import numpy as np
import xarray as xr

from esmarkets.equilibrium.stating.curves import EXP, LOG, POWER
from esmarkets.equilibrium.stating.functions import PRODUCT, Argument, Function, reached
from esmarkets.equilibrium.stating.labels import by_label, numbers_at, spread
from esmarkets.equilibrium.stating.statement import Player, Statement
from esmarkets.errors import ModelError
from esmarkets.solvers.labelled import Terms, column_count, has_variable

_WORDS = {POWER: "power", LOG: "log", EXP: "exp", PRODUCT: "product"}


class NonlinearStatement(Statement):
    def power(self, x: Any, exponent: Any, name: str | None = None) -> linopy.Variable:
        """Raise each entry of a linear expression to a power.

        Args:
            x: A linear expression. It must not be negative, unless the exponent is 0, 1, 2, ...
            exponent: A number, or a labelled array.
            name: The name under which the result holds the values.

        Returns:
            A variable, to use in objectives, constraints and other functions.
        """
        return self._function(POWER, [x], name, exponent)

    def log(self, x: Any, name: str | None = None) -> linopy.Variable:
        """The natural logarithm of each entry of `x`. `name` and the result are as in `power`."""
        return self._function(LOG, [x], name)

    def exp(self, x: Any, name: str | None = None) -> linopy.Variable:
        """The exponential of each entry of `x`. `name` and the result are as in `power`."""
        return self._function(EXP, [x], name)

    def product(self, a: Any, b: Any, name: str | None = None) -> linopy.Variable:
        """The linear expressions `a` and `b` multiplied entry by entry, over all their dimensions.

        `name` and the result are as in `power`.
        """
        return self._function(PRODUCT, [a, b], name)

    def _function(
        self, kind: int, given: list[Any], name: str | None, exponent: Any = 0.0
    ) -> linopy.Variable:
        name = name or self._free_name(kind)
        owner = f"the function {name!r}"
        for x in given:
            if hasattr(x, "sign") or getattr(x, "model", None) is not self.model:
                raise ModelError(f"{owner}: give an expression in this model's variables")
        flags = [has_variable(x).reset_coords(drop=True) for x in given]
        if isinstance(exponent, xr.DataArray):
            flags.append(xr.ones_like(by_label(exponent, flags[0], owner), dtype=bool))
        layout = xr.zeros_like(xr.broadcast(*flags)[0], dtype=float)
        arguments = [_over(self.terms(x, owner, linear=True), layout, owner) for x in given]
        # Where a mask leaves an argument nothing at all, the result is masked too.
        held = [np.bincount(terms.element, minlength=layout.size) > 0 for terms in arguments]
        present = np.all(
            [h | spread(f, layout, owner) for h, f in zip(held, flags, strict=False)], axis=0
        )
        exponents = numbers_at(
            exponent, layout, f"the exponent of {owner}", present.reshape(layout.shape)
        )
        if np.isinf(exponents).any():
            raise ModelError(f"{owner}: the exponent is infinite; give a number")
        self._add_function(name, kind, np.nan_to_num(exponents).ravel(), arguments, present)
        return self.model.variables[name]

    def _free_name(self, kind: int) -> str:
        names = (f"{_WORDS[kind]}{number}" for number in range(1, len(self.model.variables) + 2))
        return next(name for name in names if name not in self.model.variables)

    def _add_function(
        self, name: str, kind: int, exponent: np.ndarray, given: list[Terms], present: np.ndarray
    ) -> np.ndarray:
        layout = given[0].layout
        needs_sign = (kind == LOG) | (exponent < 0) | (exponent % 1 != 0)
        lower, labels = np.where(needs_sign, 0.0, -np.inf), ("a", "b") if kind == PRODUCT else "x"
        arguments = tuple(
            Argument(self.add_helper(f"{name}.{label}", layout, present, lower, np.inf), terms)
            for label, terms in zip(labels, given, strict=True)
        )
        columns = self.add_helper(name, layout, present, -np.inf, np.inf)
        self.helpers.remove(name)
        self.functions.append(Function(name, kind, exponent, columns, arguments))
        return columns

    def without_products(self, terms: Terms, products: np.ndarray, owner: str) -> Terms:
        """Each product of two variables becomes an entry of one new function."""
        name, count = self._free_name(PRODUCT), int(products.sum())
        each, none = np.arange(count), np.full(count, -1)
        layout = xr.DataArray(np.zeros(count), {f"{name}_term": each})
        factors = [
            Terms(each, side[products], none, np.ones(count), layout)
            for side in (terms.first, terms.second)
        ]
        first, second = terms.first.copy(), np.where(products, -1, terms.second)
        first[products] = self._add_function(name, PRODUCT, np.zeros(count), factors, each >= 0)
        self.helpers.append(name)
        return replace(terms, first=first, second=second)

    def moved_by(self, columns: np.ndarray) -> np.ndarray:
        """A padded mask of these columns, and of the functions' results that depend on them."""
        moves = np.zeros(column_count(self.model) + 1, dtype=bool)
        moves[columns] = True
        for function in self.functions:
            moves[function.columns[np.any(function.depends_on(moves), axis=0)]] = True
        return moves

    def with_slopes(self, player: Player) -> Player:
        """With a variable for its derivative by each argument that it uses and can move.

        A player that gains a shared constraint keeps those that it has.
        """
        if not self.functions:
            return player
        moves = self.moved_by(player.columns)
        used, prices = np.zeros((2, len(moves)), dtype=bool)
        markets = [market for market, _, _ in player.impacts]
        parts = [terms for terms, _ in player.objective]
        for terms in (*parts, *(condition.terms for condition in (*player.constraints, *markets))):
            used[terms.first] = used[terms.second] = True
        for market in markets:
            prices[market.columns] = True
        used[-1] = prices[-1] = False
        used, slopes = reached(self.functions, used), dict(player.slopes)
        for function in self.functions:
            if (np.array(function.depends_on(prices)) & used[function.columns]).any():
                raise ModelError(
                    f"player {player.name!r}: {function.name!r} holds a price that it moves; "
                    "write the inverse demand in its objective in place of price_impact"
                )
            for position, moved in enumerate(function.depends_on(moves)):
                known = slopes.get((function.name, position), np.full(len(moved), -1))
                if (missing := moved & used[function.columns] & (known < 0)).any():
                    label = "ab"[position] if function.kind == PRODUCT else "x"
                    name = f"{player.name}.d/d({function.name}.{label})"
                    while name in self.helpers:
                        name += "'"
                    layout = function.arguments[0].terms.layout
                    added = self.add_helper(name, layout, missing, -np.inf, np.inf)
                    slopes[function.name, position] = np.maximum(known, added)
        return replace(player, slopes=slopes)


def _over(terms: Terms, layout: xr.DataArray, owner: str) -> Terms:
    """The terms repeated over more dimensions."""
    numbers = terms.layout.copy(data=np.arange(terms.layout.size).reshape(terms.layout.shape))
    source = spread(numbers.reset_coords(drop=True), layout, owner)
    order, counts = (
        np.argsort(terms.element, kind="stable"),
        np.bincount(terms.element, minlength=numbers.size),
    )
    element = np.repeat(np.arange(layout.size), counts[source])
    within = np.arange(len(element)) - (np.cumsum(counts[source]) - counts[source])[element]
    picked = order[(np.cumsum(counts) - counts)[source][element] + within]
    return Terms(element, terms.first[picked], terms.second[picked], terms.value[picked], layout)

"""Who optimises what, as stated in linopy. `Game` and `Bilevel` both build on this."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np
import xarray as xr

from esmarkets.equilibrium.stating.algebra import GuardedModel
from esmarkets.equilibrium.stating.functions import Function
from esmarkets.equilibrium.stating.labels import Names as Names
from esmarkets.equilibrium.stating.labels import first_place, numbers_at
from esmarkets.equilibrium.stating.labels import spread as spread
from esmarkets.equilibrium.stating.overview import describe_statement
from esmarkets.equilibrium.stating.records import Condition as Condition
from esmarkets.equilibrium.stating.records import Player as Player
from esmarkets.equilibrium.stating.records import Rows as Rows
from esmarkets.errors import ModelError
from esmarkets.solvers.labelled import Terms, fingerprint, is_plain, sides_of, terms_of


@dataclass(frozen=True)
class Scaled:
    parameter: linopy.Variable
    expression: Any


def scaled(parameter: linopy.Variable, expression: Any) -> Scaled:
    """A parameter times a quadratic expression, which linopy cannot multiply out.

    Args:
        parameter: Made by `add_parameter`.
        expression: Such as `x * x`.

    Returns:
        One item for an objective's list: `minimize=[scaled(slope, x * x), -price * x]`.
    """
    return Scaled(parameter, expression)


class Statement:
    """A linopy model in which every variable has one role."""

    def __init__(self) -> None:
        self.model: linopy.Model = GuardedModel()
        self.players: dict[str, Player] = {}
        self.markets: dict[str, Condition] = {}
        self.shared: dict[str, Condition] = {}
        self.conditions: list[Condition] = []
        self.parameters: dict[str, linopy.Variable] = {}
        self.functions: list[Function] = []
        # For a market with a cap, the share of each price impact that acts.
        self.shares: dict[str, np.ndarray] = {}
        self.helpers: list[str] = []  # variables that are no part of an answer
        self._owner = np.zeros(0, dtype=np.int32)  # of each column, as a position from 1
        self._owner_names = ["nobody"]
        self._used: list[tuple[Any, list[int], str]] = []  # constraints or names, as they were
        self._used_rows = [np.zeros(0, dtype=int)]

    def add_parameter(self, name: str, values: Any) -> linopy.Variable:
        """Add data that can change between solves, without stating the game again.

        Args:
            name: The name by which `CompiledGame.given` changes it.
            values: A number, or a labelled array.

        Returns:
            A variable that is fixed at these values. It may multiply other variables.
        """
        self.parameters[name] = self.add_variable(name, values, values, f"the parameter {name!r}")
        self.model.require_distinct_labels(self.parameters[name])
        return self.parameters[name]

    def add_market(self, name: str, clearing: Any, price_cap: Any = np.inf) -> linopy.Variable:
        """Add a market, whose price moves until supply meets demand.

        Args:
            name: The name of the price in the result.
            clearing: `supply == demand` gives a price of either sign. `supply >= demand` gives a
                price of at least zero, which is zero where supply is left over.
            price_cap: The highest price, as a number or by label. At the cap, supply may fall
                short of demand.

        Returns:
            The price, to use in the players' objectives. It is in money per unit of quantity,
            whatever weights those objectives have.
        """
        cap = np.inf if price_cap is None else price_cap
        self.markets[name] = self.priced(name, clearing, f"the market {name!r}", cap)
        return self.model.variables[name]

    def add_condition(self, variable: linopy.Variable, expression: Any) -> None:
        """Add a complementarity condition, for a variable that no player chooses.

        Args:
            variable: The variable that the condition determines, such as a tariff.
            expression: It is zero where the variable is between its bounds, at least zero at the
                lower bound, and at most zero at the upper bound. It has the variable's dimensions.
        """
        self.conditions.append(self.pair(variable, expression))

    def add_variable(self, name: str, lower: Any, upper: Any, owner: str, mask: Any = None) -> Any:
        if name in self.model.variables:
            raise ModelError(f"{owner}: a variable is already named {name!r}; rename one")
        variable = self.model.add_unchecked(lower, upper, name=name, mask=mask)
        self.claim([variable], owner)
        return variable

    def add_helper(
        self, name: str, layout: xr.DataArray, present: np.ndarray, lower: Any, upper: Any
    ) -> np.ndarray:
        """The columns of a new variable that the conditions need, and an answer does not."""
        least, most = (
            layout.copy(data=np.full(layout.size, b).reshape(layout.shape)) for b in (lower, upper)
        )
        mask = None if present.all() else layout.copy(data=present.reshape(layout.shape))
        self.helpers.append(name)
        return spread(self.add_variable(name, least, most, name, mask).labels, layout, name)

    def __repr__(self) -> str:
        return describe_statement(self)

    def claim(self, variables: Iterable[linopy.Variable], owner: str) -> np.ndarray:
        """Record who decides these variables, or slices of them, and give their columns."""
        claimed = [np.zeros(0, dtype=int)]
        for variable in [variables] if isinstance(variables, linopy.Variable) else variables:
            if not isinstance(variable, linopy.Variable) or variable.model is not self.model:
                raise ModelError(f"{owner}: give variables made by this model's add_variables")
            claimed.append(variable.labels.values.ravel())
        labels = np.concatenate(claimed)
        columns = np.flatnonzero(np.bincount(labels[labels >= 0]))  # far quicker than np.unique
        if len(taken := columns[self._owners(columns) > 0]):
            raise ModelError(
                f"{Names(self.model)(taken[0])} belongs to both "
                f"{self._owner_names[self._owner[taken[0]]]} and {owner}; give it one owner"
            )
        self._owner[columns] = len(self._owner_names)
        self._owner_names.append(owner)
        return columns

    def _owners(self, columns: np.ndarray) -> np.ndarray:
        if (missing := columns.max(initial=-1) + 1 - len(self._owner)) > 0:
            self._owner = np.pad(self._owner, (0, missing))
        return self._owner[columns]

    def rows(self, constraint: Any, owner: str, is_market: bool = False) -> Rows:
        """A row that a mask leaves without variables is absent, unless it is a market's demand."""
        if not hasattr(constraint, "sign"):
            raise ModelError(f"{owner}: is no constraint; write one such as `x <= 5`")
        terms = self.terms(constraint, owner, linear=True)
        try:
            sides = sides_of(constraint, terms.layout)
        except ModelError as error:
            raise ModelError(f"{owner}: {error}") from None
        direction, equal = np.where(sides.sign == "<", -1.0, 1.0), sides.sign == "="
        present = sides.has_variable | (is_market & ~np.isnan(sides.rhs))
        if sides.label is not None:
            present &= sides.label >= 0
            self._used_rows.append(sides.label.ravel())
        if (gaps := present & np.isnan(sides.rhs)).any():
            place = first_place(terms.layout.copy(data=gaps))
            raise ModelError(f"{owner}: is NaN{place}; give a value there, np.inf for no limit")
        present &= ~((direction * sides.rhs == -np.inf) & ~equal)
        if np.isinf(sides.rhs[present]).any():
            raise ModelError(f"{owner}: no value can meet an infinite right-hand side")
        added = sides.label is not None and constraint.name in self.model.constraints
        whole = self.model.constraints[constraint.name] if added else constraint
        self._used.append((whole.name if added else whole, fingerprint(whole), owner))
        return Rows(terms, direction, equal, np.asarray(present))

    def priced(
        self, name: str, constraint: Any, owner: str, cap: Any = None, sense: float | None = None
    ) -> Condition:
        """A constraint with a new variable as its price: free for `==`, else at least zero.

        A market has a `cap`. Given an objective's `sense`, the price is its change per unit of
        right-hand side instead.
        """
        rows = self.rows(constraint, owner, is_market=cap is not None)
        terms, layout = rows.terms, rows.terms.layout
        factor = rows.direction if sense is None else np.full(layout.shape, sense)
        positive = factor == rows.direction
        lower = layout.copy(data=np.where(rows.equal | ~positive, -np.inf, 0.0))
        upper = layout.copy(data=np.where(rows.equal | positive, np.inf, 0.0))
        mask = None if rows.present.all() else layout.copy(data=rows.present)
        if cap is not None:
            caps = numbers_at(cap, layout, f"the price_cap of {owner}", rows.present)
            upper = upper.copy(data=np.fmin(upper.values, caps))
        price = self.add_variable(name, lower, upper, owner, mask)
        signed = replace(terms, value=terms.value * factor.ravel()[terms.element])
        return Condition(spread(price.labels, layout, owner), signed)

    def terms(self, expression: Any, owner: str, linear: bool = False) -> Terms:
        if getattr(expression, "model", None) is not self.model:
            raise ModelError(f"{owner}: needs an expression in this model's variables")
        try:
            terms = terms_of(expression)
        except ModelError as error:
            raise ModelError(f"{owner}: {error}") from None
        if linear:
            # Put the variable first, so that `second` is the parameter that scales it.
            swap = self.is_parameter(terms.first) & (terms.second >= 0)
            first, second = np.where(swap, [terms.second, terms.first], [terms.first, terms.second])
            terms = replace(terms, first=first, second=second)
            if (second >= 0).any() and (
                products := (second >= 0) & ~self.is_parameter(second)
            ).any():
                return self.without_products(terms, products, owner)
        return terms

    def without_products(self, terms: Terms, products: np.ndarray, owner: str) -> Terms:
        raise ModelError(f"{owner}: must be linear; it holds a product of two variables")

    def is_parameter(self, columns: np.ndarray) -> np.ndarray:
        given = [parameter.labels.values.ravel() for parameter in self.parameters.values()]
        return np.isin(columns, np.concatenate([np.zeros(0, dtype=int), *given])) & (columns >= 0)

    def objective(
        self, owner: str, minimize: Any, maximize: Any
    ) -> tuple[float, list[tuple[Terms, np.ndarray]]]:
        """The sense and the parts of a `Player`'s objective."""
        if (minimize is None) == (maximize is None):
            raise ModelError(f"{owner}: give exactly one of minimize and maximize")
        stated = maximize if minimize is None else minimize
        parts = stated if isinstance(stated, list | tuple) else [stated]
        return -1.0 if minimize is None else 1.0, [self._part(part, owner) for part in parts]

    def _part(self, part: Any, owner: str) -> tuple[Terms, np.ndarray]:
        if isinstance(part, int | float):
            none = np.array([-1])
            return Terms(none + 1, none, none, np.array([float(part)]), xr.DataArray(0.0)), none
        if hasattr(part, "sign"):
            raise ModelError(f"{owner}: the objective is a constraint; move it to subject_to")
        terms = self.terms(part.expression if isinstance(part, Scaled) else part, owner)
        if not np.isfinite(terms.value).all():
            raise ModelError(f"{owner}: the objective has an infinite constant")
        if isinstance(part, Scaled):
            return terms, self._parameter_columns(part.parameter, terms.layout, owner)[
                terms.element
            ]
        return terms, np.full(len(terms.value), -1)

    def _parameter_columns(self, parameter: Any, layout: xr.DataArray, owner: str) -> np.ndarray:
        columns = spread(parameter.labels, layout, owner)
        if not self.is_parameter(columns).all():
            raise ModelError(
                f"{owner}: {parameter.name!r} scales terms, so make it by add_parameter"
            )
        return columns

    def pair(self, variable: linopy.Variable, expression: Any) -> Condition:
        owner = f"the condition on {getattr(variable, 'name', variable)!r}"
        if hasattr(expression, "sign"):
            raise ModelError(f"{owner}: give an expression, not a constraint")
        if not hasattr(expression, "model"):
            expression = 0 * variable + expression
        terms = self.terms(expression, owner, linear=True)
        if set(terms.layout.dims) != set(variable.dims):
            raise ModelError(
                f"{owner}: the variable has dimensions {variable.dims}, the expression "
                f"{terms.layout.dims}; give one expression for each entry"
            )
        condition = Condition(spread(variable.labels, terms.layout, owner), terms)
        self.claim([variable], owner)
        return condition

    def require_complete(self) -> None:
        """Refuse what would otherwise be ignored in silence."""
        for _, variable in self.model.variables.items():
            labels = variable.labels.values.ravel()
            labels = labels[labels >= 0]
            if len(stray := labels[self._owners(labels) == 0]):
                raise ModelError(
                    f"nobody owns the variable {Names(self.model)(stray[0])}; list it among a "
                    "player's variables, or make it a parameter"
                )
            if not is_plain(variable):
                raise ModelError(
                    f"{variable.name}: semi-continuous and SOS variables are not convex"
                )
        self._require_constraints_as_used()
        self._require_shares_held()
        if len(terms_of(self.model.objective.expression).value):
            raise ModelError("the model's own objective would be ignored; give it to a player")

    def _require_shares_held(self) -> None:
        held = [c.columns for p in self.players.values() for c in p.constraints if c.is_shared]
        for name, constraint in self.shared.items():
            columns = constraint.columns[constraint.columns >= 0]
            if len(columns) and not any(np.isin(columns, each).any() for each in held):
                raise ModelError(
                    f"the shared constraint {name} holds no player's variable; state it by "
                    "add_market or add_condition"
                )

    def _require_constraints_as_used(self) -> None:
        held = dict(self.model.constraints.items())
        for constraint, as_used, owner in self._used:
            now = held.get(constraint) if isinstance(constraint, str) else constraint
            if now is None or fingerprint(now) != as_used:
                raise ModelError(
                    f"{owner} was {'removed' if now is None else 'edited'} after it was given; "
                    "state the game afresh, or make what changes a parameter"
                )
        for name, constraint in held.items():
            labels = constraint.labels
            if (idle := (labels >= 0) & ~labels.isin(np.concatenate(self._used_rows))).any():
                place = "" if (idle == (labels >= 0)).all() else first_place(idle)
                raise ModelError(
                    f"the constraint {name!r} binds nobody{place}; put it in a player's subject_to"
                )


def named(subject_to: Mapping[str, Any] | None, owner: str) -> Iterator[tuple[str, Any, str]]:
    """Each constraint's label, itself, and how an error speaks of it."""
    if subject_to is not None and not isinstance(subject_to, Mapping):
        raise ModelError(f"{owner}: subject_to maps names to constraints: {{'cap': x <= 5}}")
    for label, constraint in (subject_to or {}).items():
        yield label, constraint, f"constraint {label!r} of {owner}"

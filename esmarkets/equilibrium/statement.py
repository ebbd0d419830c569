"""Who optimises what, as stated in linopy. `Game` and `Bilevel` both build on this."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import linopy
import numpy as np
import xarray as xr

from esmarkets.errors import ModelError, suggest
from esmarkets.solvers.labelled import Terms, terms_of


@dataclass(frozen=True)
class Scaled:
    parameter: linopy.Variable
    expression: Any


def scaled(parameter: linopy.Variable, expression: Any) -> Scaled:
    """A parameter times a quadratic expression, which linopy cannot multiply out.

    Give it as one item of a list: `minimize=[scaled(slope, x * x), -price * x]`.
    """
    return Scaled(parameter, expression)


@dataclass(frozen=True)
class Rows:
    """A constraint, as `direction × terms >= 0` or `== 0` for each element that is present."""

    terms: Terms
    direction: np.ndarray
    equal: np.ndarray
    present: np.ndarray


@dataclass(frozen=True)
class Condition:
    """An expression complementary to some variables, over their bounds."""

    columns: np.ndarray  # for each element of the expression; -1 where it is masked
    terms: Terms


@dataclass(frozen=True)
class Player:
    name: str
    columns: np.ndarray
    sense: float  # 1 to minimise, -1 to maximise
    objective: list[tuple[Terms, np.ndarray]]  # with each term's parameter, or -1
    constraints: list[Condition]  # each as `expression >= 0` or `== 0`, with its multipliers
    # Each market that it believes it moves, with the slope's value and parameter by element.
    impacts: list[tuple[Condition, np.ndarray, np.ndarray]] = field(default_factory=list)


class Names:
    """Columns in the user's words, such as `shed[hour=3]`."""

    def __init__(self, model: linopy.Model) -> None:
        self.labels = {name: variable.labels for name, variable in model.variables.items()}
        self._starts = {name: variable.range[0] for name, variable in model.variables.items()}
        # One order of dimensions for all names, so that subscripts can be compared.
        self._dims = list(dict.fromkeys(d for labels in self.labels.values() for d in labels.dims))

    def of(self, name: str) -> xr.DataArray:
        if name not in self.labels:
            raise KeyError(f"nothing is named {name!r}; {suggest(name, self.labels)}")
        return self.labels[name]

    def parts(self, column: int) -> tuple[str, dict[Any, Any]]:
        name = next(
            n for n, start in self._starts.items() if start <= column < start + self.labels[n].size
        )
        labels = self.labels[name]
        indexes = np.unravel_index(column - self._starts[name], labels.shape)
        place = dict(zip(labels.dims, indexes, strict=True))
        return name, {dim: labels.get_index(dim)[place[dim]] for dim in self._dims if dim in place}

    def __call__(self, column: int) -> str:
        name, coordinates = self.parts(column)
        place = ", ".join(f"{dim}={value}" for dim, value in coordinates.items())
        return f"{name}[{place}]" if place else name


class Statement:
    """A linopy model in which every variable has one role."""

    def __init__(self) -> None:
        self.model = linopy.Model()
        self.players: dict[str, Player] = {}
        self.markets: dict[str, Condition] = {}
        self.conditions: list[Condition] = []
        self.parameters: dict[str, linopy.Variable] = {}
        self._owners: dict[int, str] = {}
        self._claimed_constraints: set[str] = set()

    def add_parameter(self, name: str, values: Any) -> linopy.Variable:
        """A number or labelled array, used like a variable, that each solve may change."""
        self.parameters[name] = self.add_variable(name, values, values, f"the parameter {name!r}")
        return self.parameters[name]

    def add_variable(self, name: str, lower: Any, upper: Any, owner: str, mask: Any = None) -> Any:
        if name in self.model.variables:
            raise ModelError(f"{owner}: a variable is already named {name!r}; rename one")
        variable = self.model.add_variables(lower, upper, name=name, mask=mask)
        self.claim([variable], owner)
        return variable

    def claim(self, variables: Iterable[linopy.Variable], owner: str) -> np.ndarray:
        """Record who decides these variables, or slices of them, and give their columns."""
        claimed = [np.zeros(0, dtype=int)]
        for variable in [variables] if isinstance(variables, linopy.Variable) else variables:
            if not isinstance(variable, linopy.Variable) or variable.model is not self.model:
                raise ModelError(f"{owner}: give variables made by this model's add_variables")
            claimed.append(variable.labels.values.ravel())
        columns = np.unique(np.concatenate(claimed))
        columns = columns[columns >= 0]
        if taken := self._owners.keys() & columns.tolist():
            raise ModelError(
                f"{Names(self.model)(min(taken))} belongs to both {self._owners[min(taken)]} and "
                f"{owner}; give it one owner"
            )
        self._owners.update(dict.fromkeys(columns.tolist(), owner))
        return columns

    def rows(self, constraint: Any, owner: str) -> Rows:
        if not hasattr(constraint, "sign"):
            raise ModelError(f"{owner}: is no constraint; write one such as `x <= 5`")
        terms = self.terms(constraint, owner, linear=True)
        data, layout = constraint.data, terms.layout
        sign, rhs = (data[k].variable.set_dims(layout.sizes).values for k in ("sign", "rhs"))
        sign = sign.astype("U1")  # linopy keeps "==" and "=" alike until a constraint is added
        direction = np.where(sign == "<", -1.0, 1.0)
        present = ~np.isnan(rhs) & ~((direction * rhs == -np.inf) & (sign != "="))
        if "labels" in data:
            present &= data["labels"].variable.set_dims(layout.sizes).values >= 0
        if np.isinf(rhs[present]).any():
            raise ModelError(f"{owner}: no value can meet an infinite right-hand side")
        self._claimed_constraints.add(constraint.name)
        return Rows(terms, direction, sign == "=", present)

    def priced(
        self, name: str, constraint: Any, owner: str, cap: Any = np.inf, sense: float | None = None
    ) -> Condition:
        """A constraint with a new variable as its price: free for `==`, else at least zero.

        Given an objective's `sense`, the price is its change per unit of right-hand side instead.
        """
        rows = self.rows(constraint, owner)
        terms, layout = rows.terms, rows.terms.layout
        factor = rows.direction if sense is None else np.full(layout.shape, sense)
        positive = factor == rows.direction
        lower = layout.copy(data=np.where(rows.equal | ~positive, -np.inf, 0.0))
        upper = layout.copy(data=np.where(rows.equal | positive, np.inf, 0.0))
        mask = None if rows.present.all() else layout.copy(data=rows.present)
        price = self.add_variable(name, lower, np.minimum(upper, layout + cap), owner, mask)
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
            if not self.is_parameter(second[second >= 0]).all():
                raise ModelError(f"{owner}: must be linear; it holds a product of two variables")
            terms = replace(terms, first=first, second=second)
        return terms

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
            if stray := set(labels[labels >= 0].tolist()) - self._owners.keys():
                raise ModelError(
                    f"nobody owns the variable {Names(self.model)(min(stray))}; list it among a "
                    "player's variables, or make it a parameter"
                )
            if variable.attrs.get("semi_continuous") or "sos_type" in variable.attrs:
                raise ModelError(
                    f"{variable.name}: semi-continuous and SOS variables are not convex"
                )
        if stray_names := sorted(set(self.model.constraints) - self._claimed_constraints):
            raise ModelError(
                f"the constraint {stray_names[0]!r} binds nobody; put it in a player's subject_to"
            )
        if len(terms_of(self.model.objective.expression).value):
            raise ModelError("the model's own objective would be ignored; give it to a player")


def named(subject_to: Mapping[str, Any] | None, owner: str) -> Iterator[tuple[str, Any, str]]:
    """Each constraint's label, itself, and how an error speaks of it."""
    if subject_to is not None and not isinstance(subject_to, Mapping):
        raise ModelError(f"{owner}: subject_to maps names to constraints: {{'cap': x <= 5}}")
    for label, constraint in (subject_to or {}).items():
        yield label, constraint, f"constraint {label!r} of {owner}"


def spread(values: xr.DataArray, layout: xr.DataArray, owner: str) -> np.ndarray:
    """The values for each element of the layout, matched by coordinate."""
    try:
        shared = {dim: layout.get_index(dim) for dim in values.dims if dim in values.indexes}
        return values.sel(shared).variable.set_dims(layout.sizes).values.ravel()
    except (KeyError, ValueError):
        raise ModelError(
            f"{owner}: coordinates over {dict(values.sizes)} do not match those over "
            f"{dict(layout.sizes)}; use the same index for both"
        ) from None

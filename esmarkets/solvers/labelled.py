"""From linopy's labelled algebra to arrays and back. A variable's label is its column.

Only this file reads how linopy stores its objects, which is why its version is bounded.
"""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import linopy
import numpy as np
import scipy.sparse as sp
import xarray as xr
from linopy.config import OptionSettings

from esmarkets.errors import ModelError
from esmarkets.solvers.program import Program

_IS_STRICT = ContextVar("strict algebra", default=False)
_stated_option = OptionSettings.get_value


def _option(options: OptionSettings, name: str) -> Any:
    return "v1" if name == "semantics" and _IS_STRICT.get() else _stated_option(options, name)


# linopy's options belong to the whole process. Setting one would change the models of a user's
# other threads, so the option only reads differently within `strict_algebra`.
OptionSettings.get_value = _option


@contextmanager
def strict_algebra() -> Iterator[None]:
    """Make misaligned coordinates and NaN raise. Also a decorator: `@strict_algebra()`."""
    token = _IS_STRICT.set(True)
    try:
        yield
    finally:
        _IS_STRICT.reset(token)


@dataclass(frozen=True)
class Terms:
    """An expression as a flat list: value × x[first] × x[second], where -1 stands for 1.

    `element` is each term's place in the expression's flattened coordinates, `layout`.
    """

    element: np.ndarray
    first: np.ndarray
    second: np.ndarray
    value: np.ndarray
    layout: xr.DataArray


def terms_of(expression: Any) -> Terms:
    """The terms of a variable, an expression, or a constraint's left side less its right."""
    if isinstance(expression, linopy.Variable):
        expression = expression.to_linexpr()
    data = expression.data
    constant = -data["rhs"] if "rhs" in data else data["const"]
    dims = [dim for dim in data["coeffs"].dims if dim not in ("_term", "_factor")]
    layout = xr.DataArray(
        np.zeros([data.sizes[dim] for dim in dims]), {d: data[d] for d in dims}, dims
    )

    def spread(array: xr.DataArray, *extra: str) -> np.ndarray:
        return array.variable.set_dims({d: data.sizes[d] for d in (*extra, *dims, "_term")}).values

    value = spread(data["coeffs"]).ravel()
    if "_factor" in data.dims:
        factors = spread(data["vars"], "_factor").reshape(2, -1)
        first, second = factors.max(axis=0), factors.min(axis=0)
    else:
        first = spread(data["vars"]).ravel()
        second = np.full_like(first, -1)
    element = np.repeat(np.arange(layout.size), data.sizes["_term"])
    used = (first >= 0) & (value != 0)
    constants = constant.variable.set_dims(layout.sizes).values.ravel()
    given = np.flatnonzero((constants != 0) & ~np.isnan(constants))
    none = np.full(len(given), -1)
    if not np.isfinite(value[used]).all():
        raise ModelError("an expression has a coefficient that is NaN or infinite")
    return Terms(
        np.concatenate([element[used], given]),
        np.concatenate([first[used], none]),
        np.concatenate([second[used], none]),
        np.concatenate([value[used], constants[given]]).astype(float),
        layout,
    )


@dataclass(frozen=True)
class ProductConstraint:
    """A constraint with products of variables, which linopy itself cannot hold."""

    data: xr.Dataset
    model: linopy.Model
    name: str = ""

    @classmethod
    def of(cls, difference: linopy.QuadraticExpression, sign: str) -> "ProductConstraint":
        data = difference.data[["coeffs", "vars"]].assign(sign=sign, rhs=-difference.const)
        return cls(data, difference.model)

    @property
    def sign(self) -> xr.DataArray:
        return self.data["sign"]

    @property
    def indexes(self) -> Any:
        return self.data.indexes

    def sel(self, **labels: Any) -> "ProductConstraint":
        return ProductConstraint(self.data.sel(labels), self.model, self.name)


@dataclass(frozen=True)
class Sides:
    """What each element of a constraint has besides its terms."""

    sign: np.ndarray  # "<", ">" or "="
    rhs: np.ndarray
    label: np.ndarray | None  # its row in the model, or -1 if masked; none if it was not added
    has_variable: np.ndarray


def sides_of(constraint: Any, layout: xr.DataArray) -> Sides:
    data = constraint.data
    if "binary_var" in data:
        raise ModelError("an indicator constraint cannot be used; write `x <= bound * on`")

    def spread(array: xr.DataArray) -> np.ndarray:
        return array.variable.set_dims(layout.sizes).values

    label = spread(data["labels"]) if "labels" in data else None
    sign = spread(data["sign"]).astype("U1")  # "==" stays so until a constraint is added
    return Sides(sign, spread(data["rhs"]), label, spread(has_variable(constraint)))


def has_variable(item: Any) -> xr.DataArray:
    """Where a variable is not masked, or an expression or constraint holds one that is not."""
    if isinstance(item, linopy.Variable):
        return item.labels >= 0
    present = item.data["vars"] >= 0
    return present.any([dim for dim in ("_term", "_factor") if dim in present.dims])


def variables_in(expression: Any) -> set[int]:
    """The position of each of the model's variables that has a term in it."""
    starts = [variable.range[0] for _, variable in expression.model.variables.items()]
    columns = np.unique(expression.data["vars"])
    return set(np.searchsorted(starts, columns[columns >= 0], side="right").tolist())


def without_absent_terms(expression: linopy.LinearExpression) -> linopy.LinearExpression:
    """With a coefficient of zero on each masked variable, so that it vanishes from a product."""
    return expression.assign(coeffs=expression.coeffs.where(expression.vars >= 0, 0.0))


def transposed(constraint: linopy.Constraint, dims: Sequence[Any]) -> linopy.Constraint:
    """The constraint with its rows along these dimensions, in this order."""
    data = constraint.data.transpose(*dims, ...)
    return linopy.Constraint(data, constraint.model, skip_broadcast=True)


def fingerprint(constraint: Any) -> list[int]:
    """It changes whenever the constraint is edited."""
    arrays = (constraint.data[key].values for key in ("coeffs", "vars", "sign", "rhs"))
    return [zlib.crc32((a.astype("U2") if a.dtype == object else a).tobytes()) for a in arrays]


def column_count(model: linopy.Model) -> int:
    return max((variable.range[1] for _, variable in model.variables.items()), default=0)


def first_columns(model: linopy.Model) -> dict[str, int]:
    return {name: variable.range[0] for name, variable in model.variables.items()}


def is_plain(variable: linopy.Variable) -> bool:
    """Neither semi-continuous nor part of an SOS set."""
    return not (variable.attrs.get("semi_continuous") or "sos_type" in variable.attrs)


def column_bounds(model: linopy.Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lower and upper bounds and integrality by label. Masked entries are fixed at zero."""
    size = column_count(model)
    lower, upper, integer = np.zeros(size), np.zeros(size), np.zeros(size, dtype=bool)
    for _, variable in model.variables.items():
        labels = variable.labels.variable
        present = labels.values >= 0
        columns = labels.values[present]
        lower[columns] = variable.lower.variable.set_dims(labels.sizes).values[present]
        upper[columns] = variable.upper.variable.set_dims(labels.sizes).values[present]
        integer[columns] = variable.attrs["binary"] or variable.attrs["integer"]
    return lower, upper, integer


def objective_arrays(terms: Terms, size: int) -> tuple[np.ndarray, sp.csr_array, float]:
    """The summed terms as c, Q and the constant of ½ x'Qx + c'x + constant."""
    linear, product = (terms.first >= 0) & (terms.second < 0), terms.second >= 0
    cost = np.bincount(terms.first[linear], terms.value[linear], minlength=size).astype(float)
    half = sp.csr_array(
        (terms.value[product], (terms.first[product], terms.second[product])), shape=(size, size)
    )
    return cost, half + half.T, float(terms.value[terms.first < 0].sum())


def take(values: np.ndarray, labels: xr.DataArray, name: str | None = None) -> xr.DataArray:
    """The values at some labels, with their coordinates. Masked entries are NaN."""
    picked = np.where(labels.values >= 0, values[labels.values], np.nan)
    return xr.DataArray(picked, labels.coords, labels.dims, name)


@dataclass(frozen=True)
class Labelled:
    """A linopy model as a program to minimise, with the columns and rows of each name."""

    program: Program
    columns: dict[str, xr.DataArray]
    rows: dict[str, xr.DataArray]

    def values(self, x: np.ndarray, name: str) -> xr.DataArray:
        return take(x, self.columns[name], name)

    def duals(self, duals: np.ndarray, name: str) -> xr.DataArray:
        return take(duals, self.rows[name], name)


def compile_model(model: linopy.Model) -> Labelled:
    """Read a model once, so that repeated solves edit arrays. A maximum is negated."""
    lower, upper, integer = column_bounds(model)
    blocks, row_lower, row_upper = [sp.csr_array((0, len(lower)))], [np.zeros(0)], [np.zeros(0)]
    rows, count = {}, 0
    for name, constraint in model.constraints.items():
        terms = terms_of(constraint)
        present, sign, rhs = (
            constraint.data[key].variable.set_dims(terms.layout.sizes).values.ravel()
            for key in ("labels", "sign", "rhs")
        )
        present, linear = present >= 0, terms.first >= 0
        entries = (terms.value[linear], (terms.element[linear], terms.first[linear]))
        blocks.append(sp.csr_array(entries, shape=(len(rhs), len(lower)))[np.flatnonzero(present)])
        row_lower.append(np.where(sign == "<=", -np.inf, rhs)[present])
        row_upper.append(np.where(sign == ">=", np.inf, rhs)[present])
        numbers = np.where(present, count + np.cumsum(present) - 1, -1)
        rows[name] = terms.layout.copy(data=numbers.reshape(terms.layout.shape))
        count += int(present.sum())
    cost, quadratic, offset = objective_arrays(terms_of(model.objective.expression), len(lower))
    sense = -1.0 if model.objective.sense == "max" else 1.0
    program = Program(
        *(sense * cost, sp.vstack(blocks, format="csr")),
        *(np.concatenate(row_lower), np.concatenate(row_upper), lower, upper),
        quadratic=sense * quadratic if quadratic.nnz else None,
        integer=integer if integer.any() else None,
        offset=sense * offset,
    )
    return Labelled(program, {name: v.labels for name, v in model.variables.items()}, rows)

"""A game's linopy model, in which data is matched by label and nothing missing counts as zero.

linopy's default mode fills gaps before a game can see them, and its strict mode is one switch for
the whole process. So its operators are wrapped. They act as ever on all other models.
"""

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression, QuadraticExpression, Variable
from linopy.alignment import as_dataarray
from linopy.semantics import legacy_warnings_muted

from esmarkets.equilibrium.stating.labels import by_label, first_place
from esmarkets.errors import ModelError
from esmarkets.solvers import labelled

_WITHIN_LINOPY = ContextVar("within linopy", default=False)
_EXPRESSIONS = (Variable, LinearExpression, QuadraticExpression)
_CONSTANTS = (int, float, np.number, np.ndarray, list, pd.Series, pd.DataFrame, xr.DataArray)
_PRODUCT = "write `game.product(a, b)`, or give each sum a variable of its own"


class GuardedModel(linopy.Model):
    __slots__ = ()  # so that a plain model can become one

    def copy(self, *arguments: Any, **options: Any) -> "GuardedModel":
        return _guarded(super().copy(*arguments, **options))

    def __copy__(self) -> "GuardedModel":
        return _guarded(super().__copy__())

    def __deepcopy__(self, memo: dict[int, Any]) -> "GuardedModel":
        return _guarded(super().__deepcopy__(memo))

    def add_variables(self, *arguments: Any, **options: Any) -> Variable:
        variable = super().add_variables(*arguments, **options)
        self.require_distinct_labels(variable)
        return variable

    def require_distinct_labels(self, variable: Variable) -> None:
        for dim, index in variable.indexes.items():
            if not index.is_unique:
                self.remove_variables(variable.name)
                raise ModelError(
                    f"{variable.name}: the label {index[index.duplicated()][0]!r} of {dim} is "
                    "repeated; give each entry its own"
                )

    def add_unchecked(self, *arguments: Any, **options: Any) -> Variable:
        """For the multipliers of rows that were picked more than once."""
        return super().add_variables(*arguments, **options)


def _guarded(copied: Any) -> GuardedModel:
    """linopy copies every model to a plain one."""
    copied.__class__ = GuardedModel
    return copied


def _wrap(owner: type, name: str, guard: Callable[..., Any], always: bool = False) -> None:
    operator = getattr(owner, name)

    @wraps(operator)
    def guarded(self: Any, *arguments: Any, **options: Any) -> Any:
        is_strict = linopy.options["semantics"] == "v1" and not always
        if is_strict or _WITHIN_LINOPY.get() or not isinstance(self.model, GuardedModel):
            return operator(self, *arguments, **options)
        token = _WITHIN_LINOPY.set(True)
        try:
            with legacy_warnings_muted():
                return guard(operator, self, *arguments, **options)
        finally:
            _WITHIN_LINOPY.reset(token)

    setattr(owner, name, guarded)


def _constant(own: Any, given: Any) -> Any:
    """Data at an expression's labels. It may have gaps only where that has no variable."""
    if np.ndim(given) == 0 and not isinstance(given, xr.DataArray) and not pd.isna(given):
        return given
    present = labelled.has_variable(own)
    if isinstance(given, pd.Series | pd.DataFrame | xr.DataArray):
        data = by_label(given, present, "data in an expression")
    else:
        data = as_dataarray(given, coords=present.coords, dims=present.dims)
    if (gaps := data.isnull() & present).any():
        raise ModelError(
            f"data in an expression is NaN or missing{first_place(gaps)}; give a value there "
            "(np.inf for no limit), or mask the variable"
        )
    return data


def _filled(data: Any, value: float) -> Any:
    return data.fillna(value) if isinstance(data, xr.DataArray) else data


def _lined_up(left: Any, right: Any) -> Any:
    """The right expression, in the left one's order where both have the same labels.

    As in linopy, equally many other labels pair by position: `x[1:] - x[:-1]`. That is kept for
    parts of one variable and for shifted labels, and else refused.
    """
    for dim, ours in left.indexes.items():
        theirs = right.indexes.get(dim)
        if theirs is None or len(ours) != len(theirs) or len(ours) == 1 or ours.equals(theirs):
            continue
        if labelled.variables_in(left) & labelled.variables_in(right) or not theirs.is_unique:
            continue
        if ours.isin(theirs).all():
            right = right.sel({dim: ours})
        elif not _is_shifted(ours, theirs):
            lacking = ours[~ours.isin(theirs)][0]
            raise ModelError(
                f"of two expressions, only one has the label {lacking!r} of {dim}; use the same "
                "index for both, or pair them by position with `assign_coords`"
            )
    return right


def _is_shifted(one: pd.Index, other: pd.Index) -> bool:
    if one.dtype.kind in "iufM" and one.dtype == other.dtype:
        return bool((one - other).nunique() == 1)
    ahead = max(other.get_indexer(one[:1])[0], one.get_indexer_for(other[:1])[0])
    return ahead > 0 and (one[ahead:].equals(other[:-ahead]) or other[ahead:].equals(one[:-ahead]))


def _as_expression(item: Any) -> Any:
    return item.to_linexpr() if isinstance(item, Variable) else item


def _to_linexpr(operator: Any, self: Variable, coefficient: Any = 1, **options: Any) -> Any:
    if isinstance(coefficient, _CONSTANTS):
        coefficient = _filled(_constant(self, coefficient), 0.0)
    return operator(self, coefficient, **options)


def _add(operator: Any, self: Any, other: Any) -> Any:
    if isinstance(other, _EXPRESSIONS):
        other = _lined_up(self, _as_expression(other))
    elif isinstance(other, _CONSTANTS):
        other = _filled(_constant(self, other), 0.0)
    return operator(self, other)


def _multiply(operator: Any, self: Any, other: Any) -> Any:
    if isinstance(other, _CONSTANTS):
        return operator(self, _filled(_constant(self, other), 0.0))
    if not isinstance(other, _EXPRESSIONS):
        return operator(self, other)
    left, right = self, _lined_up(self, _as_expression(other))
    if QuadraticExpression in (type(left), type(right)):
        raise ModelError(f"linopy cannot multiply three variables; {_PRODUCT}")
    if left.nterm > 1 and right.nterm > 1:
        raise ModelError(f"linopy cannot multiply a sum by a sum; {_PRODUCT}")
    if any(left.sizes[dim] != right.sizes[dim] for dim in left.indexes if dim in right.indexes):
        left, right = linopy.align(left, right, join="outer")
    left, right = map(labelled.without_absent_terms, (left, right))
    return operator(left, right) if right.nterm == 1 else operator(right, left)


def _divide(_: Any, self: Any, other: Any) -> Any:
    if isinstance(other, _EXPRESSIONS):
        raise ModelError("linopy cannot divide by a variable; multiply by `game.power(y, -1)`")
    if not isinstance(other, _CONSTANTS):
        return NotImplemented
    return _as_expression(self).div(_filled(_constant(self, other), 1.0))


def _power(operator: Any, self: Any, exponent: Any) -> Any:
    if np.ndim(exponent) or exponent != 2 or _as_expression(self).nterm > 1:
        raise ModelError("linopy can only square a single term; write `game.power(x, exponent)`")
    return operator(self, 2)


def _constrain(operator: Any, self: Any, sign: Any, rhs: Any, join: Any = None) -> Any:
    is_lax = linopy.options["semantics"] != "v1"
    if is_lax and isinstance(rhs, _EXPRESSIONS) and join is None:
        rhs = _lined_up(self, _as_expression(rhs))
    elif is_lax and isinstance(rhs, _CONSTANTS):
        rhs = _constant(self, rhs)
    if QuadraticExpression in (type(self), type(rhs)):
        return labelled.ProductConstraint.of(self - rhs, sign)
    if is_lax and isinstance(rhs, _CONSTANTS) and (left_out := self.isnull()).any():
        rhs = xr.where(left_out, np.nan, rhs)  # as `where` meant it
    return operator(self, sign, rhs, join)


_wrap(Variable, "to_linexpr", _to_linexpr)
for _kind in _EXPRESSIONS:
    _wrap(_kind, "__truediv__", _divide)
    _wrap(_kind, "__pow__", _power)
for _kind in (LinearExpression, QuadraticExpression):
    _wrap(_kind, "__add__", _add)
    _wrap(_kind, "__mul__", _multiply)
    _wrap(_kind, "to_constraint", _constrain, always=True)

"""A natural unit for each variable and condition, from the data alone.

They are fitted by least squares on logarithms, so that every term, constant and range is near 1.
A change of the user's units or weights changes them in step, and so drops out.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.stating.curves import EXP, POWER, Curves

_CLOSE = 0.01  # in logarithms
_MOST_STEPS = 200
# A term this many logarithms from its row's others, such as a bound of 1e9, pulls no harder.
_OUTLIER, _ROUNDS = 4.0, 4


@dataclass(frozen=True)
class Units:
    variable: np.ndarray
    condition: np.ndarray


def natural_units(
    matrix: sp.csr_array,
    constant: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    curves: Curves | None = None,
) -> Units:
    """A fixed variable counts as part of the constants."""
    size, free = len(constant), lower < upper
    rows = np.repeat(np.arange(size), np.diff(matrix.indptr))
    constant = np.abs(constant) + abs(matrix) @ np.abs(np.where(free, 0.0, lower))
    entries = free[rows] & free[matrix.indices] & (matrix.data != 0)
    given = np.flatnonzero(free & (constant > 0))
    reach = np.maximum(np.abs(lower), np.abs(upper))
    boxed = np.flatnonzero(free & np.isfinite(reach))
    # Each term's logarithm is `level + exponents @ unknowns`, and should be its row's.
    # A range is a term of a last row, whose unit is 1.
    row = np.concatenate([rows[entries], np.full(len(boxed), size), given])
    level = np.log(
        np.concatenate([np.abs(matrix.data[entries]), 1 / reach[boxed], constant[given]])
    )
    columns = np.concatenate([matrix.indices[entries], boxed])
    starts = np.minimum(np.arange(len(row) + 1), len(columns))
    exponents = sp.csr_array((np.ones(len(columns)), columns, starts), shape=(len(row), size))
    if curves is not None:
        more_rows, more_levels, more_exponents = _curved(curves, free, lower)
        row, level = np.append(row, more_rows), np.append(level, more_levels)
        exponents = sp.vstack([exponents, more_exponents], format="csr")
    variable, condition = _fitted(row, level, exponents)
    return Units(np.exp(variable), np.exp(condition))


def _curved(
    curves: Curves, free: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, sp.csr_array]:
    """A logarithm or an exponential is near 1 itself, as is the argument of the latter."""
    kept, size = np.flatnonzero(free), len(free)
    curves = curves.restricted(kept, np.where(free, 1.0, values))
    power = np.where(curves.kind == POWER, curves.exponent, 0.0)
    steep, count = np.flatnonzero(curves.kind == EXP), len(power)
    terms = np.concatenate([np.tile(np.arange(count), 2), count + np.arange(len(steep))])
    columns = np.concatenate([curves.factor, curves.argument, curves.argument[steep]])
    weights, used = np.concatenate([np.ones(count), power, np.ones(len(steep))]), columns >= 0
    level = np.log(np.abs(curves.value)) + power * np.log(curves.stretch)
    return (
        np.append(kept[curves.row], np.full(len(steep), size)),
        np.nan_to_num(np.append(level, np.log(curves.stretch[steep])), posinf=0.0),
        sp.csr_array(
            (weights[used], (terms[used], kept[columns[used]])), shape=(count + len(steep), size)
        ),
    )


def _fitted(
    row: np.ndarray, level: np.ndarray, exponents: sp.csr_array
) -> tuple[np.ndarray, np.ndarray]:
    """Conjugate gradients on the variables' logarithms. A row's is the mean of its terms'."""
    size = exponents.shape[1]
    share = 1 / np.maximum(np.bincount(row, minlength=size + 1), 1)
    share[size] = 0
    transposed = exponents.T
    count = np.maximum(np.bincount(exponents.indices, exponents.data**2, size), 1e-3)

    def means(terms: np.ndarray) -> np.ndarray:
        return share * np.bincount(row, terms, size + 1)

    def deviations(terms: np.ndarray) -> np.ndarray:
        return terms - means(terms)[row]

    unknowns = np.zeros(size)
    for _ in range(_ROUNDS):
        error = -(transposed @ deviations(level + exponents @ unknowns))
        direction, norm = error / count, error @ (error / count)
        for _ in range(_MOST_STEPS):
            if np.abs(error / count).max(initial=0.0) <= _CLOSE:
                break
            change = transposed @ deviations(exponents @ direction)
            step = norm / (direction @ change)
            unknowns += step * direction
            error -= step * change
            norm, last = error @ (error / count), norm
            direction = error / count + norm / last * direction
        misfit = deviations(level + exponents @ unknowns)
        if np.abs(misfit).max(initial=0.0) <= 1.5 * _OUTLIER:
            break
        level = level - misfit + np.clip(misfit, -_OUTLIER, _OUTLIER)
    return unknowns, means(level + exponents @ unknowns)[:size]

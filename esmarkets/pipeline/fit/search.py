"""Robust least squares over the ranges of some keys.

Prices move in steps as a key changes. So slopes are taken over a wide share of each range.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from esmarkets.errors import NoSolution
from esmarkets.pipeline.fit.trials import Trials
from esmarkets.studies.fitting import Errors

# Shares of a key's range.
_STEP = 0.04
_AT_A_BOUND = 0.005
_FIRST_REACH = 0.25
_PROGRESS = 2e-3  # the share by which a step must lower the errors for the search to go on
# A key is not determined if half of its range, with the other keys making up for it, adds less
# than this share to the errors.
_TELLS = 0.01
_DIGITS = 5


@dataclass(frozen=True)
class Fitted:
    values: dict[str, float]
    at_a_bound: list[str]
    undetermined: list[str]
    has_converged: bool


def searched(
    trials: Trials,
    start: Mapping[str, float],
    ranges: Mapping[str, Sequence[float]],
    max_steps: int,
    tell: Callable[[str], None],
) -> Fitted:
    """The values with the least errors near the start. `tell` gets a line on each step."""
    least, most = np.array(list(ranges.values()), dtype=float).T
    first = (np.array([start[key] for key in ranges]) - least) / (most - least)

    # SciPy takes the size of its first step from the size of the start, so the start is at 1.
    def place(x: np.ndarray) -> np.ndarray:
        return first + (x - 1) * _FIRST_REACH

    def named(shares: np.ndarray) -> dict[str, float]:
        values = [float(f"{value:.{_DIGITS}g}") for value in least + shares * (most - least)]
        return dict(zip(ranges, np.clip(values, least, most).tolist(), strict=True))

    @cache
    def errors_at(shares: tuple[float, ...]) -> Errors | NoSolution:
        (errors,) = trials.errors([named(np.array(shares))])
        words = errors.in_words if isinstance(errors, Errors) else f"no solution: {errors}"
        tell(f"step {errors_at.cache_info().currsize}: {words}")
        return errors

    if not isinstance(at_first := errors_at(tuple(first)), Errors):
        raise NoSolution(f"the config's own values give no result: {at_first}")

    def residuals(x: np.ndarray) -> np.ndarray:
        errors = errors_at(tuple(place(x)))
        return (
            errors.values if isinstance(errors, Errors) else np.full_like(at_first.values, np.inf)
        )

    slopes = np.zeros((len(at_first.values), len(ranges)))

    def jacobian(x: np.ndarray) -> np.ndarray:
        shares, here = place(x), residuals(x)
        steps = np.where(shares + _STEP <= 1, _STEP, -_STEP)
        moved = trials.errors([named(shares + step) for step in np.diag(steps)])
        for column, (key, errors) in enumerate(zip(ranges, moved, strict=True)):
            if not isinstance(errors, Errors):
                raise NoSolution(f"a change of {key} gives no result: {errors}. Narrow its range")
            slopes[:, column] = (errors.values - here) / steps[column]
        return slopes * _FIRST_REACH

    bounds = 1 - first / _FIRST_REACH, 1 + (1 - first) / _FIRST_REACH
    found = least_squares(
        *(residuals, np.ones(len(ranges)), jacobian, bounds),
        loss="soft_l1",
        f_scale=at_first.typical,
        ftol=_PROGRESS,
        xtol=1e-3,
        max_nfev=max_steps + 1,
    )
    shares, names = place(found.x), np.array(list(ranges))
    is_at_a_bound = np.minimum(shares, 1 - shares) < _AT_A_BOUND
    size = max(float(found.fun @ found.fun), 1e-2 * at_first.typical**2 * len(found.fun))
    is_loose = _own_effects(slopes) / 4 < _TELLS * size
    return Fitted(
        named(shares), names[is_at_a_bound].tolist(), names[is_loose].tolist(), found.status > 0
    )


def _own_effects(slopes: np.ndarray) -> np.ndarray:
    """For each column, the sum of squares of the part that the other columns cannot mimic."""
    small = np.asarray(np.linalg.qr(slopes, mode="r"))
    effects = []
    for column in range(small.shape[1]):
        others, own = np.delete(small, column, axis=1), small[:, column]
        mimicked = others @ np.linalg.lstsq(others, own, rcond=1e-8)[0]
        effects.append(((own - mimicked) ** 2).sum())
    return np.array(effects)

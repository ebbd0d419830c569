"""The best mix of each hour's corners whose shifts add up to zero.

This linear program has only a row for each flexible group once whole days are its columns, so a
simplex method on those takes a tenth of the time that handing it to a solver would.
"""

from dataclasses import dataclass

import numpy as np

# The price of an imbalance, relative to the scales of profit and shift.
_PENALTY = 1e7
_MAX_PIVOTS = 200
_ZERO = 1e-10


@dataclass(frozen=True)
class Mix:
    bound: float  # on any mix; it is Lagrangian, so it holds however the pivots went
    multiplier: np.ndarray
    value: float  # of this mix
    days: np.ndarray  # for each day in the mix, its corner in each hour
    weights: np.ndarray


def best_mix(profit: np.ndarray, shift: np.ndarray, guess: np.ndarray, cutoff: float) -> Mix:
    """Starts from a guess at the multiplier, and stops once the bound is down to `cutoff`."""
    groups, hours, width = shift.shape
    firsts, multiplier = np.arange(hours) * width, guess
    table = np.vstack([profit.ravel(), shift.reshape(groups, profit.size)])
    money = max(np.abs(profit.max(axis=1)).sum(), 1.0)
    energy = max(np.abs(shift).max(initial=0.0) * hours, 1.0)
    # The first basis surrounds zero with days that do not exist.
    basis = np.ones((groups + 1, groups + 1))
    basis[:groups] = energy * np.c_[np.eye(groups), -np.ones(groups)]
    values, days = np.full(groups + 1, -_PENALTY * money), np.full((groups + 1, hours), -1)
    inverse, bound, best = np.linalg.inv(basis), np.inf, guess
    for pivots in range(_MAX_PIVOTS):
        day = (table[0] - multiplier @ table[1:]).reshape(hours, width).argmax(axis=1)
        totals = table[:, firsts + day].sum(axis=1)
        if (relaxed := totals[0] - multiplier @ totals[1:]) < bound:
            bound, best = relaxed, multiplier
        if bound <= cutoff or (pivots and bound - values @ inverse[:, -1] <= _ZERO * money):
            break
        column = np.append(totals[1:], 1.0)
        ratios = [
            max(weight, 0.0) / step if step > _ZERO else np.inf
            for weight, step in zip(
                inverse[:, -1].tolist(), (inverse @ column).tolist(), strict=True
            )
        ]
        leaving = ratios.index(min(ratios))
        basis[:, leaving], values[leaving], days[leaving] = column, totals[0], day
        inverse = np.linalg.inv(basis)
        multiplier = (values @ inverse)[:groups]
    weights = inverse[:, -1]
    used = (weights > _ZERO) & (days[:, 0] >= 0)
    value = float(values @ np.where(weights > _ZERO / 100, weights, 0.0))
    return Mix(float(bound), best, value, days[used], weights[used])

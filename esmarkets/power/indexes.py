"""Indexes of market power: a strategic outcome against the competitive one, as fractions.

Equation numbers are those of Ye, Papadaskalopoulos and Strbac. An index whose base is zero is NaN.
"""

from typing import Any

import numpy as np

_ZERO = 1e-9


def aveli(strategic_price: Any, competitive_price: Any, weights: Any = 1.0) -> float:
    """The average Lerner index (32), over the nodes and periods whose price is not zero."""
    strategic, competitive, weight = np.broadcast_arrays(
        np.asarray(strategic_price), np.asarray(competitive_price), np.asarray(weights)
    )
    priced = (np.abs(strategic) > _ZERO) & (weight > 0)
    if not priced.any():
        return float("nan")
    markup = (strategic - competitive)[priced] / np.abs(strategic[priced])
    return float(np.average(markup, weights=weight[priced]))


def gpdi(strategic_profit: Any, competitive_profit: Any) -> float:
    """The generation profit deviation index (33)."""
    return _deviation(strategic_profit, competitive_profit)


def dudi(strategic_utility: Any, competitive_utility: Any) -> float:
    """The demand utility deviation index (34)."""
    return _deviation(strategic_utility, competitive_utility)


def mii(strategic_welfare: Any, competitive_welfare: Any) -> float:
    """The market inefficiency index (35). Welfare is at true costs, with congestion rent."""
    return _deviation(strategic_welfare, competitive_welfare)


def _deviation(strategic: Any, competitive: Any) -> float:
    total, base = float(np.asarray(strategic).sum()), float(np.asarray(competitive).sum())
    return (total - base) / abs(base) if abs(base) > _ZERO else float("nan")

"""The finite set of multipliers w that holds an optimum.

Every price that matters is linear in w. While no two of an hour's prices cross, the same dispatches
clear the market and each one's profit is linear in w, so some optimum lies where crossings meet.
"""

import numpy as np

from esmarkets.studies.market_power.fast.outlook import Outlook

_MOST_LINES = 150
_PARALLEL = 1e-12


def narrowed(outlook: Outlook, box: np.ndarray, price_range: np.ndarray) -> np.ndarray:
    """The box without the w at which shifts cannot add up to zero.

    An hour whose price must be under w shifts in all it can, and one over w shifts out.
    """
    box, (lowest, highest) = box.copy(), price_range.T
    for number in outlook.flexible:
        side = outlook.sides[number]
        first, last = side.threshold_range(*box[:, number])
        least = (side.quantity * (first > highest[:, None] + outlook.tie)).sum(axis=1)
        most = (side.quantity * (last >= lowest[:, None] - outlook.tie)).sum(axis=1)
        for end, sign, prices in ((0, -1, lowest), (1, 1, highest)):
            order = np.argsort(sign * prices)
            too_many = (least + most)[order].cumsum() > most.sum() + outlook.slack / side.alpha
            if too_many.any():
                box[end, number] = np.clip(prices[order[too_many.argmax()]], *box[:, number])
    return box


def candidates_in(outlook: Outlook, box: np.ndarray, price_range: np.ndarray) -> np.ndarray | None:
    """Those w in a box, as rows, or None while the box is worth halving first."""
    lines = _crossings(outlook, box, price_range)
    if len(lines) > _MOST_LINES and np.ptp(box, axis=0).max() > 1e3 * outlook.tie:
        return None
    (a, b, c), (d, e, f) = (lines[index].T for index in np.triu_indices(len(lines), 1))
    meet = np.abs(determinant := a * e - b * d) > _PARALLEL
    points = np.c_[c * e - b * f, a * f - c * d][meet] / determinant[meet, None]
    inside = ((points >= box[0] - outlook.tie) & (points <= box[1] + outlook.tie)).all(axis=1)
    return _unique(np.clip(points[inside], 0, outlook.highest_w), outlook.tie / 100)


def _crossings(outlook: Outlook, box: np.ndarray, price_range: np.ndarray) -> np.ndarray:
    """Rows (a, b, c) of the lines a·w₁ + b·w₂ = c on which two possible prices are equal."""
    fixed, none = outlook.fixed_prices, np.zeros_like(outlook.fixed_prices)
    moving = np.concatenate([_moving(outlook, n, *box[:, n]) for n in outlook.flexible], axis=2)
    every = np.concatenate([moving, [none, none, fixed, fixed, fixed]], axis=2)
    least = np.maximum(every[3], price_range[:, :1]) - outlook.tie
    most = np.minimum(every[4], price_range[:, 1:]) + outlook.tie
    hour, first = np.nonzero((least <= most)[:, : moving.shape[2]])
    overlap = np.maximum(least[hour], least[hour, first, None]) <= np.minimum(
        most[hour], most[hour, first, None]
    )
    row, second = np.nonzero(overlap & (np.arange(every.shape[2]) > first[:, None]))
    lines = (every[:3, hour[row], first[row]] - every[:3, hour[row], second]).T * [1, 1, -1]
    size = np.where(np.abs(lines[:, 0]) > _PARALLEL, lines[:, 0], lines[:, 1])
    lines = lines[np.abs(size) > _PARALLEL] / size[np.abs(size) > _PARALLEL, None]
    top = outlook.highest_w
    borders = [[1, 0, 0], [0, 1, 0], [1, 0, top[0]], [0, 1, top[1]]]
    return _unique(np.vstack([lines, borders]), _PARALLEL)


def _moving(outlook: Outlook, number: int, low: float, high: float) -> np.ndarray:
    """By hour, the prices that move with one side's w: itself, and both arms of each threshold.

    Each has its slopes in w₁ and w₂, its intercept, and its least and most value in the box.
    """
    side, hourly = outlook.sides[number], np.ones((outlook.hours, 1))
    bid, alpha, ones = side.bid, side.alpha, np.ones_like(side.bid)
    slope = np.hstack([hourly, -alpha / (1 - alpha) * ones, alpha / (1 + alpha) * ones])
    intercept = np.hstack([0 * hourly, bid / (1 - alpha), bid / (1 + alpha)])
    start = np.hstack([low * hourly, low * ones, np.maximum(bid, low)])
    end = np.hstack([high * hourly, np.minimum(bid, high), high * ones])
    least, most = np.sort([intercept + slope * start, intercept + slope * end], axis=0)
    least[start > end + outlook.tie] = np.inf
    return np.array([slope * (number == 0), slope * (number == 1), intercept, least, most])


def _unique(rows: np.ndarray, resolution: float) -> np.ndarray:
    rounded = np.round(rows / resolution)
    order = np.lexsort(rounded.T)
    new = np.ones(len(rows), dtype=bool)
    new[1:] = np.diff(rounded[order], axis=0).any(axis=1)
    return rows[order[new]]

"""The markups that bring about given sales without relying on a tie."""

import numpy as np

from esmarkets.studies.market_power.market import Market

_SAME = 1e-7  # of a producer's capacity


def supporting(
    market: Market,
    hours: np.ndarray,
    price: np.ndarray,
    output: np.ndarray,
    undercut: float | np.ndarray,
    overbid: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest such markups, and those that set the price. All are by row and producer.

    A part-loaded block is offered `undercut` under the price, and an idle one `overbid` over it.
    Where nobody else's step sets the price, it holds only if the last block is offered at it.
    """
    cost, size = (blocks[:, hours].swapaxes(0, 1) for blocks in (market.costs, market.sizes))
    ends, sold = size.cumsum(axis=2), output[:, :, None]
    slack = _SAME * ends[:, :, -1:]
    started, unfilled = (
        (size > 0) & (ends - size < sold - slack),
        (size > 0) & (ends > sold + slack),
    )
    highest = np.where((cost * size).any(axis=2), market.max_markup, 1.0)
    cost = cost.clip(min=1e-12)
    under = (price - undercut) / np.where(started, cost, 1e-12).max(axis=-1)
    over = (price + overbid) / np.where(unfilled, cost, np.inf).min(axis=-1)
    lowest = np.where((started & unfilled).any(axis=-1), under, np.minimum(over, under))
    setting = np.where(started.any(axis=-1), under, over)
    return lowest.clip(1, highest), setting.clip(1, highest)


def lowered(
    market: Market,
    hours: np.ndarray,
    markup: np.ndarray,
    price: np.ndarray,
    output: np.ndarray,
    overbid: float,
) -> np.ndarray:
    """Markups as low as keeps these sales. Low offers leave rivals the least to gain."""
    return np.minimum(markup, supporting(market, hours, price, output, 0.0, overbid)[0])

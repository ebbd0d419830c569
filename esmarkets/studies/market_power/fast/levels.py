"""What the producer can bring about in each hour, while the multipliers w lie in a box.

A *level* is a price at home with one abroad. At a level, the outputs and shifts that clear the
market form a polytope, given here by its corners. For a box of one point that is exact. For a wider
box each hour may take its own w, which can only raise the profit.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from esmarkets.studies.market_power.fast.outlook import Outlook


@dataclass(frozen=True)
class Corners:
    """Arrays by hour and corner, padded with a profit of minus infinity."""

    level: np.ndarray  # corners of one level may be mixed; the numbers rise with the price
    price: np.ndarray
    output: np.ndarray
    profit: np.ndarray
    shift: np.ndarray  # by flexible group first
    price_range: np.ndarray  # the lowest and the highest price in either zone, by hour


class _Zone(NamedTuple):
    """A zone's net demand is firm + baseline + shift. Each field is (least, most) by price."""

    firm: np.ndarray
    baseline: np.ndarray
    ratio: np.ndarray  # of shift to baseline
    net: np.ndarray

    def at(self, rows: np.ndarray) -> "_Zone":
        return _Zone(*(field.take(rows, axis=1) for field in self))

    def kinks(self, flexible: bool) -> np.ndarray:
        """Net demands at which the range of the shift changes its slope."""
        if not flexible:
            return self.net
        consumed = self.baseline[:, None] * (1 + self.ratio)
        return (self.firm[:, None, None] + consumed).reshape(8, -1)

    def shift_range(self, level: np.ndarray, net: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most shift at these levels and net demands."""
        (low, high), (least_firm, most_firm) = self.ratio, self.firm
        least_base, most_base = self.baseline
        least, most = net - most_firm[level], net - least_firm[level]  # consumed
        low_share, high_share = (low / (1 + low))[level], (high / (1 + high))[level]
        lows = (
            np.minimum(low * least_base, low * most_base)[level],
            np.minimum(low_share * least, low_share * most),
            least - most_base[level],
        )
        highs = (
            np.maximum(high * least_base, high * most_base)[level],
            np.maximum(high_share * least, high_share * most),
            most - least_base[level],
        )
        return reduce(np.maximum, lows), reduce(np.minimum, highs)


def corners_in(
    outlook: Outlook, box: np.ndarray, price_range: np.ndarray, tilt: float = 0.0
) -> Corners | None:
    """`box` is the least and the most w by side. None if some hour cannot clear.

    Up to `tilt` is added to a day's profit, to break ties.
    """
    thresholds = [side.threshold_range(*box[:, n]) for n, side in enumerate(outlook.sides)]
    hour, price = _prices(outlook, box, thresholds, price_range)
    home, abroad = (_zone(outlook, n, box[:, n], thresholds[n], hour, price) for n in (0, 1))
    # Some markup sells q at a price exactly when S⁻(price / kmax) <= q <= S⁺(price).
    must, may = (price - outlook.tie) / outlook.max_markup, price + outlook.tie
    supply = outlook.supply.below(hour, np.array([must, may]))
    here, there, export = _levels(outlook, hour, supply - home.net[::-1], abroad.net)
    counts = np.bincount(hour[here], minlength=outlook.hours)
    if not counts.all():
        return None
    home, abroad = home.at(here), abroad.at(there)
    level, *nets = _splits(outlook, home, abroad, hour[here], supply[:, here], export)
    rows = np.array([level, nets[0] + nets[1], *nets])
    for side in outlook.flexible:
        ends = (home, abroad)[side].shift_range(rows[0].astype(int), rows[2 + side])
        rows = _with_both_ends(rows, *ends, outlook.slack)
    level, firsts = rows[0].astype(int), counts.cumsum() - counts
    local = price[here][level]
    hours = hour[here][level]
    profit = outlook.supply.profit(hours, local, rows[1])
    if tilt:
        profit += tilt * _preference(outlook, hours, local, price[there][level], rows[1], rows[4:])
    padded = _by_hour(np.vstack([level, local, rows[1], profit, rows[4:]]), hours, outlook.hours)
    lowest = np.minimum.reduceat(price[np.minimum(here, there)], firsts)
    highest = np.maximum.reduceat(price[np.maximum(here, there)], firsts)
    return Corners(padded[0], padded[1], padded[2], padded[3], padded[4:], np.c_[lowest, highest])


def _preference(
    outlook: Outlook,
    hour: np.ndarray,
    price: np.ndarray,
    price_abroad: np.ndarray,
    output: np.ndarray,
    shift: np.ndarray,
) -> np.ndarray:
    """Of equal profits: selling early, at a low price, with demand shifted to early hours.

    It is never negative, so bounds stay valid, and it adds up to at most 1 over a day.
    """
    early = 1 - np.sqrt(hour / outlook.hours)
    liked = 0.4 * early * output / max(outlook.supply.most, outlook.slack)
    liked += 0.4 - (0.3 * price + 0.1 * price_abroad) / outlook.ceiling
    for number, (moved, most) in enumerate(zip(shift, outlook.most_shift, strict=True), 1):
        liked += 0.05 * early**number * (1 + moved / most)
    return liked / outlook.hours


def _prices(
    outlook: Outlook,
    box: np.ndarray,
    thresholds: list[tuple[np.ndarray, np.ndarray]],
    price_range: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each hour's prices at which something changes. One between two earns less than the next."""
    ends = np.broadcast_to(
        box[:, outlook.flexible].ravel(), (outlook.hours, 2 * len(outlook.flexible))
    )
    prices = np.hstack([outlook.fixed_prices, ends, *thresholds[0], *thresholds[1]])
    prices = np.sort(np.clip(prices, price_range[:, :1], price_range[:, 1:]), axis=1)
    new = np.ones(prices.shape, dtype=bool)
    new[:, 1:] = prices[:, 1:] - prices[:, :-1] > outlook.tie / 100
    return np.nonzero(new)[0], prices[new]


def _zone(
    outlook: Outlook,
    number: int,
    w: np.ndarray,
    thresholds: tuple[np.ndarray, np.ndarray],
    hour: np.ndarray,
    price: np.ndarray,
) -> _Zone:
    side, (steps, net_demand) = outlook.sides[number], outlook.staircases[number]
    near = np.array([price + outlook.tie, price - outlook.tie])
    firm = net_demand[np.searchsorted(steps, outlook.on_one_axis(hour, near)) + hour]
    if side.alpha == 0:
        return _Zone(firm, firm[:0], firm[:0], firm)
    served = np.array(thresholds)[:, hour] > near[:, :, None]
    baseline = np.einsum("ijk,jk->ij", served, side.quantity[hour])
    ratio = np.where(near < w[:, None], side.alpha, -side.alpha)
    return _Zone(firm, baseline, ratio, firm + baseline * (1 + ratio))


def _levels(
    outlook: Outlook, hour: np.ndarray, spare: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of prices that clear, and their ranges of export.

    `spare` is what home can export at each price, and `wanted` what is imported abroad.
    """
    limits, slack = outlook.exports, outlook.slack
    least = np.maximum(np.maximum(spare[0], wanted[0]), limits[0])
    most = np.minimum(np.minimum(spare[1], wanted[1]), limits[1])
    equal = np.flatnonzero(least <= most + slack)
    found = [(equal, equal, np.array([least[equal], np.maximum(least, most)[equal]]))]
    abroad = outlook.sides[1]
    for sign in (1, -1) if abroad.step_size.size or abroad.quantity.size else ():
        full = limits[sign > 0]
        here, there = (
            np.flatnonzero((ends[0] <= full + slack) & (ends[1] >= full - slack))
            for ends in (spare, wanted)
        )
        dearer = (hour[here, None] == hour[there]) & (sign * (there - here[:, None]) > 0)
        first, second = np.nonzero(dearer)
        found.append((here[first], there[second], np.full((2, len(first)), full)))
    here, there, export = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
    order = np.argsort(here, kind="stable")
    return here[order], there[order], export[:, order]


def _splits(
    outlook: Outlook,
    home: _Zone,
    abroad: _Zone,
    hour: np.ndarray,
    supply: np.ndarray,
    export: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corners of output = net demand at home + export: two of the three are at a kink."""
    slack, flexible = outlook.slack, outlook.flexible
    local = np.clip(supply - export[::-1], *home.net)
    output = np.clip(local + export, *supply)
    locals_ = _distinct(home.kinks(0 in flexible), local, slack)
    exports = _distinct(abroad.kinks(1 in flexible), export, slack)
    outputs = _distinct(outlook.supply.edges[hour].T, output, slack)

    def where(values: np.ndarray, ends: np.ndarray, margin: float) -> tuple[np.ndarray, ...]:
        return np.nonzero((values >= ends[0] + margin) & (values <= ends[1] - margin))

    i, j, level = where(locals_[:, None] + exports, output, -4 * slack)
    found = [(level, locals_[i, level], exports[j, level])]
    i, j, level = where(outputs[:, None] - exports, local, slack)
    found.append((level, outputs[i, level] - exports[j, level], exports[j, level]))
    i, j, level = where(outputs[:, None] - locals_, export, slack)
    found.append((level, locals_[j, level], outputs[i, level] - locals_[j, level]))
    level, at_home, exported = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(level, kind="stable")
    return level[order], at_home[order], exported[order]


def _distinct(values: np.ndarray, ends: np.ndarray, slack: float) -> np.ndarray:
    """Each column's values within its ends, with NaN for those that repeat."""
    kept = np.sort(np.minimum(np.maximum(values, ends[0]), ends[1]), axis=0)
    kept[1:][kept[1:] - kept[:-1] <= slack] = np.nan
    kept.sort(axis=0)
    return kept[~np.isnan(kept).all(axis=1)]


def _with_both_ends(
    rows: np.ndarray, least: np.ndarray, most: np.ndarray, slack: float
) -> np.ndarray:
    """One more row, with a column twice where its value has two ends."""
    column, end = np.nonzero(np.c_[np.ones(len(least), dtype=bool), most - least > slack])
    return np.vstack([rows.take(column, axis=1), np.where(end, most[column], least[column])])


def _by_hour(table: np.ndarray, hour: np.ndarray, hours: int) -> np.ndarray:
    place = np.arange(len(hour)) - np.searchsorted(hour, hour)
    padded = np.zeros((len(table), hours, place.max() + 1))
    padded[3] = -np.inf
    padded[:, hour, place] = table
    return padded

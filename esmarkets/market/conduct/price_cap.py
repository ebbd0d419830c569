"""Market power under a price cap: withholding cannot raise a price that is at the cap.

A firm's demand curve has a kink there. So in each price zone, only a share of its price impact
acts: all of it below the cap, none while load is cut anywhere in the zone, and in between just
enough to reach the cap. That share is the square of the zone's `exposure`, which weighs both the
sales that the firm protects and the sales that it holds back.
"""

from dataclasses import replace

import numpy as np

from esmarkets.certificate import TOLERANCE, Check
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.market.books import Books
from esmarkets.market.conduct.withholding import EXPOSURE
from esmarkets.market.data import Firms
from esmarkets.market.entries import ENERGY
from esmarkets.market.ties import without_ties
from esmarkets.market.window import Window
from esmarkets.market.zones import spare_room, zone_numbers

MAX_SOLVES = 60
_CLOSE = TOLERANCE / 100
_STALE = 1e-3  # the width of a bracket over its excess, below which it holds no root


def price_cap(books: Books) -> float:
    """The price at which demand is cut, or 0 if there is none."""
    return float(books.offered_cost("unserved")[0])


def under_the_cap(window: Window, firms: Firms, game: CompiledGame) -> Equilibrium:
    """Search for the share at every node and in every step at once, by solving `game` again."""
    search = Brackets((*window.weight.shape, window.books.nodes.size))
    matters, result = _has_strategic_sales(window.books, firms), None
    for _ in range(MAX_SOLVES):
        result = window.solve(game.given({EXPOSURE: np.sqrt(search.share)}), result)
        if result.array("unserved").max() > _CLOSE * window.books.consumers.peak:
            result = without_ties(window, result)  # they decide where the cut falls
        excess = np.where(matters, _excess(window, result), 0.0)
        error = np.where(excess > 0, search.share, 1 - search.share).clip(max=np.abs(excess))
        if error.max() <= _CLOSE:
            break
        search.narrow(excess, error > _CLOSE)
    assert result
    check = Check("search for the price impacts that act at the cap", error.max(), kind="gap")
    return replace(result, certificate=result.certificate.including(check))


def _has_strategic_sales(books: Books, firms: Firms) -> np.ndarray:
    """By node: whether a firm with a price impact has a unit or a contract there."""
    names = firms.names[firms.has_impact.values]
    sellers = [(books.units.owner, books.units.node)]
    sellers += [(hedge.seller, hedge.node) for hedge in books.hedges]
    nodes = np.concatenate([node.values[np.isin(seller.values, names)] for seller, node in sellers])
    return np.isin(books.nodes.values, nodes)


def _excess(window: Window, result: Equilibrium) -> np.ndarray:
    """For each node's zone: the share of load that is cut, less the price's share below the cap.

    It rises as firms withhold more, and is zero where the price just reaches the cap.
    """
    books, decided = window.books, window.decided(result)
    has_room = spare_room(books, decided, window.steps) > TOLERANCE * books.consumers.peak
    zone = zone_numbers(books, has_room)
    consumers_zone = zone[..., books.position(books.consumers.node).values]
    cut = np.bincount(consumers_zone.ravel(), decided["unserved"].ravel(), zone.max() + 1)
    highest = np.full(zone.max() + 1, -np.inf)
    np.maximum.at(highest, zone, result.array(ENERGY))
    load = window.of(books.consumers.load).sum(axis=-1, keepdims=True)
    below_the_cap = (1 - highest[zone] / price_cap(books)).clip(0, 1)
    return cut[zone] / load.clip(min=1e-3 * books.consumers.peak) - below_the_cap


class Brackets:
    """Roots in [0, 1] of many rising functions, by secants that fall back on bisection."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.share = np.ones(shape)  # the next guess
        # The guesses that were too low and too high, or NaN before there is one.
        self._low = np.full(shape, np.nan)
        self._high = np.full(shape, np.nan)
        self._last_share = np.full(shape, np.nan)
        self._last_excess = np.full(shape, np.nan)

    def narrow(self, excess: np.ndarray, open_: np.ndarray) -> None:
        """Take the functions' values at `share`, and guess again where `open_` is true."""
        share = self.share
        low = np.where(open_ & (excess < 0), share, self._low)
        high = np.where(open_ & (excess > 0), share, self._high)
        with np.errstate(divide="ignore", invalid="ignore"):
            secant = share - excess * (share - self._last_share) / (excess - self._last_excess)
        # Storage links the hours, so a root can move out of its bracket: reopen the far end.
        stale = high - low < _STALE * np.abs(excess)
        self._low = np.where(stale & (excess > 0), np.nan, low)
        self._high = np.where(stale & (excess < 0), np.nan, high)
        low = np.nan_to_num(self._low, nan=0.0)
        high = np.nan_to_num(self._high, nan=1.0)
        middle = np.select([np.isnan(self._low), np.isnan(self._high)], [0, 1], (low + high) / 2)
        guess = np.where((secant > low) & (secant < high), secant, middle)
        self._last_share = share
        self._last_excess = excess
        self.share = np.where(open_, guess, share)

"""The rule for market power at the price cap, checked apart from the search that applies it.

It reads no `exposure`. It finds the zones by itself, and asks what margin each unit is left with.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from esmarkets.certificate import TOLERANCE, Check
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.market.conduct.price_cap import price_cap
from esmarkets.market.conduct.withholding import IMPACT
from esmarkets.market.data import Firms
from esmarkets.market.entries import ENERGY
from esmarkets.market.game import player_of
from esmarkets.market.window import Window
from esmarkets.market.zones import branch_ends, spare_room

_MARGIN = 10  # by which a line must clearly have room, or clearly have none


def withholding_check(window: Window, firms: Firms, result: Equilibrium) -> Iterator[Check]:
    """Check each strategic unit's margin over its marginal cost, as a share of the cap.

    In a zone where load is cut, a unit with a positive margin must run in full. In a zone below
    the cap, a unit between its limits must earn `price impact × the firm's sales below the cap`.
    Sales in a zone that just reaches the cap may count in full, in part or not at all.
    """
    books = window.books
    cap = price_cap(books)
    if not (cap and firms.has_impact.any()):
        return
    is_cut, is_capped = _zones_at_the_cap(window, result)
    at_the_kink = is_capped & ~is_cut
    margin, can_rise, can_fall = _margins(window, result)
    unit_node = books.position(books.units.node).values
    worst = 0.0
    for number in np.flatnonzero(firms.has_impact.values):
        firm = firms.names[number]
        if firms.cournot.values[number] and books.consumers.curved.any():
            least, most = np.array(-np.inf), np.array(np.inf)  # its impact moves with the price
        else:
            sales = _open_sales(window, result, firm)
            impact = result.array(IMPACT)[..., [number]]
            counted = (sales * ~is_capped).sum(axis=-1, keepdims=True)
            least = impact * (counted + (sales * at_the_kink).clip(max=0).sum(-1, keepdims=True))
            most = impact * (counted + (sales * at_the_kink).clip(min=0).sum(-1, keepdims=True))
        least = np.select([is_cut, at_the_kink], [0.0, least.clip(max=0)], least)
        most = np.select([is_cut, at_the_kink], [0.0, most.clip(min=0)], most)
        holds_back = np.minimum((margin - most[..., unit_node]) / cap, can_rise)
        sells_too_much = np.minimum((least[..., unit_node] - margin) / cap, can_fall)
        own = (books.units.owner.values == firm) & ~books.has_strike.values
        worst = max(worst, np.maximum(holds_back, sells_too_much)[..., own].max(initial=0.0))
    yield Check("withholding at the price cap", worst, kind="gap")


def _zones_at_the_cap(window: Window, result: Equilibrium) -> tuple[np.ndarray, np.ndarray]:
    """By step and node: whether its zone surely has a cut, and whether it may be at the cap."""
    books, decided = window.books, window.decided(result)
    small = TOLERANCE * books.consumers.peak
    room = spare_room(books, decided, window.steps)
    has_a_cut = np.zeros(result.array(ENERGY).shape, dtype=bool)
    *step, consumer = np.nonzero(decided["unserved"] > small)
    has_a_cut[(*step, books.position(books.consumers.node).values[consumer])] = True
    reaches_the_cap = result.array(ENERGY) >= price_cap(books) * (1 - TOLERANCE)
    is_cut = _spread(window, has_a_cut, room > small * _MARGIN)
    return is_cut, _spread(window, has_a_cut | reaches_the_cap, room > small / _MARGIN)


def _spread(window: Window, flags: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """Flags by step and node, passed on over open lines and links until nothing changes."""
    start, end = branch_ends(window.books)
    places = (np.tile(np.arange(len(start)), 2), np.append(start, end))
    touches = sp.csr_array((np.ones(2 * len(start)), places), (len(start), flags.shape[-1]))
    reached = flags.reshape(window.weight.size, -1).copy()
    is_open = is_open.reshape(window.weight.size, -1)
    steps = np.flatnonzero(reached.any(axis=1))
    while len(steps):
        before = reached[steps]
        passing = (before[:, start] | before[:, end]) & is_open[steps]
        reached[steps] = before | (passing @ touches > 0)
        steps = steps[(reached[steps] != before).any(axis=1)]
    return reached.reshape(flags.shape)


def _margins(window: Window, result: Equilibrium) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What a price taker would earn on one more MWh of each unit's output, in EUR/MWh.

    Also the room to raise that output, and to lower it, as a share of the peak load.
    """
    is_belief = window.placed(dict.fromkeys(window.game.belief_multipliers, 1.0)) > 0
    columns = result.kkt.names.of("output").values
    slope = result.mcp.function(np.where(is_belief, 0.0, result.z))[columns]
    output, peak = result.z[columns], window.books.consumers.peak
    can_rise = (result.mcp.upper[columns] - output) / peak
    can_fall = (output - result.mcp.lower[columns]) / peak
    return -slope / window.weight[..., None], can_rise, can_fall


def _open_sales(window: Window, result: Equilibrium, firm: str) -> np.ndarray:
    """The MW that a firm sells at the spot price, by step and node."""
    books, kkt = window.books, result.kkt
    own = np.zeros(len(result.z))
    own[kkt.players[player_of(firm)].columns] = 1.0
    own *= 1 - window.placed({"output": 1.0 * books.has_strike.values})
    sold = (result.mcp.matrix @ (own * result.z))[kkt.names.of(ENERGY).values]
    return sold - window.of(books.sold_forward(firm))

"""Price zones: sets of nodes that lines or links with room to spare join."""

from collections.abc import Mapping

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from esmarkets.market.data import MarketData, during


def spare_room(data: MarketData, decided: Mapping[str, np.ndarray], steps: slice) -> np.ndarray:
    """The MW to the nearer limit of each line and then of each link, in some steps.

    `decided` holds `flow`, `sent` and `sent_back`, as far as the market has them.
    """
    shape = during(data.time.weight, steps).shape
    link_flow = decided.get("sent", 0.0) - decided.get("sent_back", 0.0)
    rooms = []
    for branches, flow in ((data.lines, decided.get("flow", 0.0)), (data.links, link_flow)):
        room = np.minimum(flow - during(branches.least, steps), during(branches.most, steps) - flow)
        rooms.append(np.broadcast_to(room, (*shape, branches.start.size)))
    return np.concatenate(rooms, axis=-1)


def branch_ends(data: MarketData) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the nodes at which each line and then each link starts and ends."""
    start = np.append(data.position(data.lines.start), data.position(data.links.start))
    end = np.append(data.position(data.lines.end), data.position(data.links.end))
    return start, end


def zone_numbers(data: MarketData, has_room: np.ndarray) -> np.ndarray:
    """For each step and node, a number that its zone shares. No two steps share a number."""
    shape, nodes = has_room.shape[:-1], data.nodes.size
    steps = int(np.prod(shape))
    step, branch = np.nonzero(has_room.reshape(steps, -1))
    start, end = (side[branch] + step * nodes for side in branch_ends(data))
    joined = sp.csr_array((np.ones(len(branch)), (start, end)), (steps * nodes,) * 2)
    return connected_components(joined, directed=False)[1].reshape(*shape, nodes)

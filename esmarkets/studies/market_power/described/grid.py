"""A network with links and islands as one grid of lines."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.errors import WarningText, some
from esmarkets.system.network import Grid, Network, names_of


def connected(network: Network) -> tuple[Grid, list[str]]:
    """The grid, and remarks. A link that is the only way between two parts acts as a line."""
    grid, links = network.grid(), network.all_links
    added: dict[tuple[int, int], list[Any]] = {}  # by their ends: a name, and MW forth and back
    part, looped, plain = grid.parts(), [], []
    for name, link in zip(names_of(links), links, strict=True):
        start, end = grid.nodes.get_indexer(pd.Index([link.start, link.end])).tolist()
        limits = np.array([link.capacity, link.back])
        if (end, start) in added:
            start, end, limits = end, start, limits[::-1]
        if (start, end) not in added and part[start] == part[end]:
            looped.append(name)
            continue
        added.setdefault((start, end), [name, np.zeros(2)])[1] += limits
        part[part == part[end]] = part[start]
        if link.efficiency != 1 or link.cost or link.min_flow or link.profile:
            plain.append(name)
    for node in np.unique(part, return_index=True)[1].tolist():
        if part[node] != part[0]:  # a line of no capacity leaves an island apart
            added[0, node] = [f"none to {grid.nodes[node]}", np.zeros(2)]
    remarks: list[str] = [
        WarningText(f"this study leaves out {what} ({some(names, most=3)}); `market` has them")
        for what, names in (
            ("links that close a loop", looped),
            ("links' losses, `cost`, `min_flow` and `profile`", plain),
        )
        if names
    ]
    return (_with_lines(grid, added) if added else grid), remarks


def _with_lines(grid: Grid, added: dict[tuple[int, int], list[Any]]) -> Grid:
    names, limits = zip(*added.values(), strict=True)
    (start, end), (forth, back) = np.transpose(list(added)), np.transpose(limits)
    forth, back = np.append(grid.capacity, forth), np.append(-grid.least, back)
    typical = np.median(np.abs(grid.susceptance)) if len(grid.lines) else 1000.0
    return replace(
        grid,
        lines=pd.Index([*grid.lines, *names], name="line"),
        start=np.append(grid.start, start),
        end=np.append(grid.end, end),
        susceptance=np.append(grid.susceptance, np.full(len(added), typical)),
        capacity=forth,
        shift=np.append(grid.shift, np.zeros(len(added))),
        back=None if (forth == back).all() else back,
    )

"""A network's lines as arrays, for a DC power flow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

MAX_NODES = 100_000


@dataclass(frozen=True, eq=False)
class Grid:
    """A network as arrays. The flow is susceptance × (angle at start − angle at end − shift)."""

    nodes: pd.Index
    lines: pd.Index
    region: np.ndarray  # by node
    start: np.ndarray  # by line, as a position in `nodes`
    end: np.ndarray
    susceptance: np.ndarray  # MW per radian
    capacity: np.ndarray  # the most flow, MW, within rating and angle limits; infinite without
    shift: np.ndarray  # radians
    back: np.ndarray | None = None  # the most flow back, where angle limits make it differ

    @property
    def least(self) -> np.ndarray:
        return -(self.capacity if self.back is None else self.back)

    @property
    def is_reference(self) -> np.ndarray:
        """By node: whether it is the first of its island, whose angle is zero."""
        return ~pd.Index(self.parts()).duplicated()

    @cached_property
    def members(self) -> sp.csr_array:
        """Island by node: 1 where lines join the node to that island."""
        count = len(self.nodes)
        return sp.csr_array((np.ones(count), (self.parts(), np.arange(count))))

    @property
    def incidence(self) -> sp.csr_array:
        """Node by line: 1 where the line arrives, and -1 where it leaves."""
        count = len(self.lines)
        places = (np.concatenate([self.end, self.start]), np.tile(np.arange(count), 2))
        return sp.csr_array((np.repeat([1.0, -1.0], count), places), (len(self.nodes), count))

    def parts(self, kept: Any = slice(None)) -> np.ndarray:
        """The number of each node's connected part, if only some lines are kept."""
        start, end = self.start[kept], self.end[kept]
        links = sp.csr_array((np.ones(len(start)), (start, end)), (len(self.nodes),) * 2)
        return connected_components(links, directed=False)[1]

"""A transmission network in a config: nodes and lines from tables, or from a MATPOWER file."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from pydantic import Field, field_serializer, field_validator, model_validator
from scipy.sparse.csgraph import connected_components

from esmarkets.errors import InputError, suggest
from esmarkets.inputs.schema import Mistake, NonNegative, Number, Positive, Schema, refuse
from esmarkets.inputs.table import Table
from esmarkets.system.matpower.case import Matpower, read_matpower

MAX_NODES = 10_000
MIN_REACTANCE = 1e-7


class Node(Schema):
    name: str
    """Unique."""
    region: str = "all"
    """Results are also given by region."""
    x: Number | None = None
    """Position on a drawing, eastwards."""
    y: Number | None = None
    """Position on a drawing, northwards."""


class Line(Schema):
    name: str = ""
    """By default `FROM-TO`, with a number added for parallel lines."""
    start: str = Field(alias="from")
    """The node that a positive flow leaves."""
    end: str = Field(alias="to")
    """The node that it reaches."""
    reactance: Number
    """Per unit, on `base_mva`."""
    capacity: NonNegative | None = None
    """MW in either direction. Without it there is no limit."""
    phase_shift: float = Field(0, ge=-180, le=180)
    """Degrees, of a phase-shifting transformer."""

    @field_validator("reactance")
    @classmethod
    def _not_zero(cls, value: float) -> float:
        if abs(value) < MIN_REACTANCE:
            raise ValueError(f"is {value:g}; give a reactance that is not zero, or merge the nodes")
        return value


@dataclass(frozen=True, eq=False)
class Grid:
    """A network as arrays. The flow is susceptance × (angle at start − angle at end − shift)."""

    nodes: pd.Index
    lines: pd.Index
    region: np.ndarray  # by node
    start: np.ndarray  # by line, as a position in `nodes`
    end: np.ndarray
    susceptance: np.ndarray  # MW per radian
    capacity: np.ndarray  # MW; infinite without a limit
    shift: np.ndarray  # radians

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


class Network(Schema):
    """A DC network. The first node is the reference for angles."""

    file: str | None = None
    """A MATPOWER case, in place of `nodes`, `lines` and `base_mva`."""
    nodes: Table[Node]
    """A table."""
    lines: Table[Line] = Table()
    """A table."""
    base_mva: Positive = 100
    """The base of per-unit reactances."""
    limits: bool = True
    """Whether the lines' capacities apply."""
    capacities: dict[str, NonNegative | None] = {}
    """MW by line name, in place of the line's own. Null lifts its limit."""
    _matpower: Matpower | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_matpower(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("file"), str):
            return given
        refuse(
            Mistake((key,), "comes from the MATPOWER file; remove it, or remove `file`")
            for key in ("nodes", "lines", "base_mva")
            if key in given
        )
        try:
            case = read_matpower(given["file"])
        except InputError as error:
            refuse([Mistake(("file",), str(error))])
        nodes, lines = case.buses[["name", "region", "row"]], case.branches
        tables = {"nodes": case.table(Node, nodes), "lines": case.table(Line, lines)}
        return given | tables | {"base_mva": case.base_mva}

    @field_serializer("file")
    def _file_written(self, file: str | None) -> str | None:
        """A result depends on what the file holds, and not on where it is kept."""
        if file is None or self._matpower is None:
            return None
        return f"{Path(file).name} (sha256 {self._matpower.provenance.sha256})"

    def model_post_init(self, _: Any) -> None:
        self._matpower = read_matpower(self.file) if self.file else None

    @property
    def matpower(self) -> Matpower | None:
        """The whole of `file`, with its demands and generators."""
        return self._matpower

    def unknown_node(self, name: str) -> str | None:
        """The message for a name that is no node, or None if it is one."""
        names = self.nodes.names
        return None if name in names else f"{name!r} is no node; {suggest(name, names)}"

    def line_names(self) -> list[str]:
        seen, names = Counter[str](), []
        for line in self.lines:
            name = line.name or f"{line.start}-{line.end}"
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        return names

    def grid(self) -> Grid:
        nodes, names = pd.Index(self.nodes.names, name="node"), self.line_names()
        given = dict(zip(names, self.lines.column("capacity"), strict=True)) | self.capacities
        limits = [np.inf if mw is None or not self.limits else mw for mw in given.values()]
        return Grid(
            nodes,
            pd.Index(names, name="line", dtype=nodes.dtype),
            self.nodes.column("region"),
            nodes.get_indexer(pd.Index([line.start for line in self.lines])),
            nodes.get_indexer(pd.Index([line.end for line in self.lines])),
            self.base_mva / self.lines.column("reactance"),
            np.array(limits, dtype=float),
            np.radians(self.lines.column("phase_shift")),
        )

    def check(self) -> Iterator[Mistake]:
        if not 1 <= len(self.nodes) <= MAX_NODES:
            yield Mistake(("nodes",), f"has {len(self.nodes):,} rows; give 1 to {MAX_NODES:,}")
            return
        mistakes = list(self._line_mistakes())
        yield from mistakes or self._islands()

    def _line_mistakes(self) -> Iterator[Mistake]:
        nodes, names = set(self.nodes.names), self.line_names()
        for index, line in enumerate(self.lines):
            for key, node in (("from", line.start), ("to", line.end)):
                if node not in nodes:
                    yield self.lines.mistake("lines", index, key, str(self.unknown_node(node)))
            if line.start == line.end:
                message = f"joins {line.end!r} to itself; name another node"
                yield self.lines.mistake("lines", index, "to", message)
        for name in self.capacities:
            if name not in names:
                yield Mistake(("capacities", name), f"is no line; {suggest(name, names)}")

    def _islands(self) -> Iterator[Mistake]:
        part = self.grid().parts()
        main = np.bincount(part).argmax()
        mainland = self.nodes[int(np.argmax(part == main))].name
        for number in np.unique(part[part != main])[:20]:
            first, *others = np.flatnonzero(part == number).tolist()
            company = f" with {len(others)} more" if others else ""
            message = (
                f"node {self.nodes[first].name!r} is islanded{company}: no line leads to node "
                f"{mainland!r}; add a line, or remove the node"
            )
            yield self.nodes.mistake("nodes", first, None, message)

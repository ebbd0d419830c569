"""A transmission network in a config: nodes and lines from tables, or from a MATPOWER file."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, field_serializer, field_validator, model_validator

from esmarkets.errors import InputError, some, suggest
from esmarkets.inputs.quantities import Degrees, EurPerMWh, InUnit, Megawatts, PerUnit, Unitless
from esmarkets.inputs.schema import Mistake, NonNegative, Number, Positive, Schema, refuse
from esmarkets.inputs.table import Table
from esmarkets.system.grid import MAX_NODES as MAX_NODES
from esmarkets.system.grid import Grid
from esmarkets.system.matpower.case import MIN_REACTANCE, Matpower, read_matpower


class Node(Schema):
    name: str
    """Unique."""
    region: str = "all"
    """Results are also given by region."""
    x: Unitless[Number] | None = None
    """Position on a drawing, eastwards."""
    y: Unitless[Number] | None = None
    """Position on a drawing, northwards."""


class Line(Schema):
    name: str = ""
    """By default `FROM-TO`, with a number added for parallel lines."""
    start: str = Field(alias="from")
    """The node that a positive flow leaves."""
    end: str = Field(alias="to")
    """The node that it reaches."""
    reactance: PerUnit[Number]
    """Per unit, on `base_mva`."""
    capacity: Megawatts[NonNegative] | None = None
    """MW in either direction. Without it there is no limit."""
    phase_shift: Degrees[float] = Field(0, ge=-180, le=180)
    """Degrees, of a phase-shifting transformer."""
    min_angle: Degrees[float] | None = Field(None, ge=-360, le=360)
    """Degrees by which the angle at `from` must at least lead that at `to`."""
    max_angle: Degrees[float] | None = Field(None, ge=-360, le=360)
    """Degrees by which it may at most lead it."""
    profile: str | None = None
    """Profile that multiplies its capacity."""

    @field_validator("reactance")
    @classmethod
    def _not_zero(cls, value: float) -> float:
        if abs(value) < MIN_REACTANCE:
            raise ValueError(f"is {value:g}; give a reactance that is not zero, or merge the nodes")
        return value

    def check(self) -> Iterator[Mistake]:
        if None not in (self.min_angle, self.max_angle) and self.min_angle > self.max_angle:  # type: ignore[operator]
            yield Mistake(("min_angle",), "is above max_angle; swap them")
        if self.profile and (self.capacity is None or {self.min_angle, self.max_angle} != {None}):
            yield Mistake(("profile",), "needs a `capacity`, and no angle limits beside it")


class Link(Schema):
    """A DC line or a border between zones, whose flow is chosen freely."""

    name: str = ""
    """By default `FROM-TO`, with a number added for parallel links."""
    start: str = Field(alias="from")
    """The node that sends a positive flow."""
    end: str = Field(alias="to")
    """The node that receives it."""
    capacity: Megawatts[NonNegative]
    """MW that `from` may send."""
    capacity_back: Megawatts[NonNegative] | None = None
    """MW that `to` may send. By default the same."""
    efficiency: PerUnit[float] = Field(1, ge=1e-3, le=1e3)
    """MW that arrive for each MW sent."""
    cost: EurPerMWh[Number] = 0
    """EUR per MWh sent."""
    min_flow: Megawatts[NonNegative] = 0
    """MW that `from` must send."""
    profile: str | None = None
    """Profile that multiplies its capacities."""
    cost_profile: str | None = None
    """Profile that multiplies `cost`."""

    @property
    def back(self) -> float:
        return self.capacity if self.capacity_back is None else self.capacity_back

    def check(self) -> Iterator[Mistake]:
        if self.min_flow > self.capacity:
            yield Mistake(("min_flow",), f"is above the capacity, {self.capacity:g} MW; lower it")
        if self.back and (self.efficiency > 1 or self.cost < 0 or self.min_flow):
            why = "an efficiency above 1, a negative cost or a min_flow"
            yield Mistake(("capacity_back",), f"must be 0 with {why}, or power goes round")


def one_way_links(
    name: str,
    start: str,
    end: str,
    least: float,
    most: float,
    efficiency: float,
    cost: float,
    apart: bool = False,
) -> list[dict[str, Any]]:
    """Rows for a link as MATPOWER and PyPSA have it: one flow at `start`, of either sign.

    `end` receives efficiency × flow whatever the sign, so a flow back gains what one forth loses.
    One row serves both ways where it can, unless they are wanted `apart`.
    """
    forth = {"name": name, "from": start, "to": end, "capacity": max(most, 0), "capacity_back": 0}
    forth |= {"efficiency": efficiency, "cost": cost, "min_flow": max(least, 0)}
    if least >= 0:
        return [forth]
    if efficiency == 1 and not cost and most >= 0 and not apart:
        return [forth | {"capacity_back": -least}]
    back = {"name": f"{name} (back)", "from": end, "to": start, "capacity": -least * efficiency}
    back |= {"efficiency": 1 / efficiency, "cost": -cost / efficiency}
    return [forth, forth | back | {"min_flow": max(-most, 0) * efficiency}]


class Network(Schema):
    """A DC network. The first node of each island is its reference for angles."""

    file: str | None = None
    """A MATPOWER case, in place of `nodes`, `lines` and `base_mva`."""
    nodes: Table[Node]
    """A table."""
    lines: Table[Line] = Table()
    """A table."""
    links: Table[Link] = Table()
    """A table of DC lines and zonal borders."""
    base_mva: Annotated[Positive, InUnit("MVA")] = 100
    """The base of per-unit reactances."""
    limits: bool = True
    """Whether the lines' capacities and angle limits apply."""
    capacities: dict[str, Megawatts[NonNegative] | None] = {}
    """MW by line name, in place of the line's own. Null lifts all its limits."""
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
        vars(tables["nodes"]).update(provenance=replace(case.provenance, notes=case.notes))
        _dc_links(case)  # refuses what is wrong with them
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
        return names_of(self.lines)

    @property
    def all_links(self) -> list[Link]:
        return [*(_dc_links(self._matpower) if self._matpower else ()), *self.links]

    def grid(self) -> Grid:
        nodes, names = pd.Index(self.nodes.names, name="node"), self.line_names()
        rated = dict(zip(names, (line.capacity for line in self.lines), strict=True))
        rating = np.array(list((rated | self.capacities).values()), dtype=float)
        susceptance = self.base_mva / self.lines.column("reactance")
        shift = np.radians(self.lines.column("phase_shift"))
        angles = [self.lines.column(key).astype(float) for key in ("min_angle", "max_angle")]
        flows = susceptance * (np.radians(angles) - shift)
        least, most = np.where(susceptance > 0, flows, flows[::-1])
        lifted = np.array([not self.limits or self.capacities.get(n, 0) is None for n in names])
        forth, back = (
            np.where(lifted, np.inf, np.fmin(np.fmin(rating, by_angle), np.inf))
            for by_angle in (most, -least)
        )
        return Grid(
            nodes,
            pd.Index(names, name="line", dtype=nodes.dtype),
            self.nodes.column("region"),
            nodes.get_indexer(pd.Index([line.start for line in self.lines])),
            nodes.get_indexer(pd.Index([line.end for line in self.lines])),
            *(susceptance, forth, shift, None if (forth == back).all() else back),
        )

    def islands(self) -> np.ndarray:
        """The number of each node's island. Links join nodes as lines do."""
        grid, links = self.grid(), self.all_links
        start, end = (
            np.append(getattr(grid, side), grid.nodes.get_indexer([vars(k)[side] for k in links]))
            for side in ("start", "end")
        )
        return replace(grid, start=start, end=end).parts()

    def remarks(self) -> Iterator[str]:
        part = self.islands()
        if part.any():
            apart = np.array(self.nodes.names)[part != np.bincount(part).argmax()]
            yield (
                f"the network has {part.max() + 1:,} islands, which clear apart: no line or link "
                f"joins the largest to {some(apart, 'node')}"
            )

    def check(self) -> Iterator[Mistake]:
        if not 1 <= len(self.nodes) <= MAX_NODES:
            yield Mistake(("nodes",), f"has {len(self.nodes):,} rows; give 1 to {MAX_NODES:,}")
            return
        yield from list(self._wrong_names()) or self._empty_ranges()

    def _wrong_names(self) -> Iterator[Mistake]:
        nodes, names = set(self.nodes.names), self.line_names()
        tables: dict[str, Table[Any]] = {"lines": self.lines, "links": self.links}
        if self._matpower:
            tables["file"] = _dc_links(self._matpower)
        for key, table in tables.items():
            for index, line in enumerate(table):
                for side, node in (("from", line.start), ("to", line.end)):
                    if node not in nodes:
                        yield table.mistake(key, index, side, str(self.unknown_node(node)))
                if line.start == line.end:
                    message = f"joins {line.end!r} to itself; name another node"
                    yield table.mistake(key, index, "to", message)
        for name in self.capacities:
            if name not in names:
                yield Mistake(("capacities", name), f"is no line; {suggest(name, names)}")

    def _empty_ranges(self) -> Iterator[Mistake]:
        grid = self.grid()
        for index in np.flatnonzero(grid.least > grid.capacity)[:20].tolist():
            message = "its capacity and its angle limits cannot all hold; widen one of them"
            yield self.lines.mistake("lines", index, None, message)


def _dc_links(case: Matpower) -> Table[Link]:
    rows = [
        link | {"row": row}
        for *line, _, row in case.dc_lines.itertuples(index=False)
        for link in one_way_links(*line)
    ]
    return case.table(Link, pd.DataFrame(rows)) if rows else Table()


def names_of(branches: Iterable[Line | Link]) -> list[str]:
    seen, names = Counter[str](), []
    for branch in branches:
        name = branch.name or f"{branch.start}-{branch.end}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names

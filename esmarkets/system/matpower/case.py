"""A MATPOWER case file (version 2), read as text and never run."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError

from esmarkets.errors import InputError, some
from esmarkets.inputs.schema import Mistake, Provenance, mistakes_in, refuse
from esmarkets.inputs.table import Row, Table
from esmarkets.inputs.table.cells import Source
from esmarkets.inputs.table.file import FileRows
from esmarkets.system.grid import MAX_NODES
from esmarkets.system.matpower.script import Script
from esmarkets.system.matpower.statements import Unreadable

MIN_REACTANCE = 1e-7
_ISOLATED_BUS, _PIECEWISE, _POLYNOMIAL = 4, 1, 2
_READ = ("baseMVA", "bus", "branch", "gen", "gencost", "dcline", "dclinecost")
_ONLY_LABELS = ("version", "areas")
_OWN_ALGEBRA = ("A", "N")  # constraints and costs that MATPOWER adds to its problem

Rows = list[tuple[int, list[float]]]  # each with its line in the file


@dataclass(frozen=True)
class CostCurve:
    """Cost per hour of an output in MW: a polynomial (highest power first) or (MW, cost) points."""

    polynomial: tuple[float, ...] = (0.0,)
    points: tuple[tuple[float, float], ...] = ()

    def steps(
        self, capacity: float, count: int = 5, lowest: float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sizes and marginal costs of blocks. A curved polynomial is cut into `count` chords."""
        if self.points:
            output, cost = np.array(self.points).T
            edges = np.clip([lowest, *output[1:-1], capacity], lowest, capacity)
            sizes, slopes = np.diff(edges), np.diff(cost) / np.diff(output)
            return sizes[sizes > 0], slopes[sizes > 0]
        edges = np.linspace(lowest, capacity, count + 1 if any(self.polynomial[:-2]) else 2)
        return np.diff(edges), np.diff(np.polyval(self.polynomial, edges)) / np.diff(edges)


@dataclass(frozen=True, eq=False)
class Matpower:
    """What is in service. `row` is each entry's line in the file."""

    base_mva: float
    buses: pd.DataFrame  # name, region, demand, row
    # from, to, reactance, capacity, phase_shift, min_angle, max_angle (NaN: no limit), row
    branches: pd.DataFrame
    generators: pd.DataFrame  # name, node, capacity, minimum, cost (a CostCurve or None), row
    provenance: Provenance
    # Rows of mpc.gen that can only take power, with the columns of `generators`.
    loads: pd.DataFrame = field(default_factory=pd.DataFrame)
    dc_lines: pd.DataFrame = field(default_factory=pd.DataFrame)  # see `_dc_lines`
    notes: tuple[str, ...] = ()  # what was applied, assumed or left out

    def table(self, row_type: type[Row], frame: pd.DataFrame, key: str = "file") -> Table[Row]:
        """Inside a validator: a frame with a `row` column as a table that knows its file."""
        places = FileRows(str(self.provenance.file), tuple(frame["row"]), {})
        cells = frame.drop(columns="row").astype(object).where(frame.notna(), None)
        try:
            table = Table.parse(row_type, cells.to_dict("records"))
        except ValidationError as error:
            refuse(
                Mistake((key,), f"{places.place(int(m.key[0]), m.key[1:])}: {m.message}")
                for m in mistakes_in(error)
                if m.key
            )
            raise
        vars(table).update(provenance=self.provenance, _file=places)
        return table


def read_matpower(path: str | Path) -> Matpower:
    return _read(Source.at(path))


@lru_cache(maxsize=8)
def _read(source: Source) -> Matpower:
    path = source.path
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    try:
        script = Script(raw.removeprefix(b"\xef\xbb\xbf").decode("latin-1"))
        return _Reader(script).case(Provenance(str(path), hashlib.sha256(raw).hexdigest()))
    except Unreadable as error:
        raise InputError(f"{path}{f', row {error.row}' if error.row else ''}: {error}") from None


class _Reader:
    def __init__(self, script: Script) -> None:
        self.script, self.notes = script, list[str]()
        self.out_of_service: set[float] = set()

    def case(self, origin: Provenance) -> Matpower:
        base = self._matrix("baseMVA", [0])[0][1][0]
        self._other_fields()
        buses, branches, dc_lines = self._buses(), self._branches(), self._dc_lines()
        # A DC line's fixed loss is drawn at its far end, whatever it carries.
        losses = dc_lines.groupby("to")["fixed_loss"].sum().astype(float)
        buses["demand"] += buses["name"].map(losses).fillna(0.0)
        units = self._generators()
        generators = units[~(units["capacity"] <= 0)].reset_index(drop=True)
        loads = units[(units["capacity"] <= 0) & (units["minimum"] != 0)]
        rest = (loads, dc_lines, tuple(self.notes))
        return Matpower(base, buses, branches, generators, origin, *rest)

    def _other_fields(self) -> None:
        script, prefix = self.script, f"{self.script.case}."
        given = {name.removeprefix(prefix): name for name in script.rows if name.startswith(prefix)}
        for name in (given[key] for key in _OWN_ALGEBRA if key in given):
            if script.rows[name]:
                remedy = "remove it, and state its limits as those of lines or generators"
                raise Unreadable(f"{name} cannot be represented; {remedy}", script.rows[name][0])
        if unused := [name for key, name in given.items() if key not in (*_READ, *_ONLY_LABELS)]:
            self.notes.append(f"not used: {some(unused)}")
        self._note(script.changes, "statements that change its matrices are applied")

    def _note(self, rows: list[int], words: str) -> None:
        if rows:
            self.notes.append(f"{words} ({some(dict.fromkeys(rows), 'row')})")

    def _matrix(self, key: str, used: list[int], required: bool = True) -> Rows:
        name, width = f"{self.script.case}.{key}", max(used) + 1
        matrix = self.script.matrices.get(name)
        if matrix is None or not matrix.size:
            if required and (matrix is None or key != "branch"):
                raise Unreadable(f"has no {name}; name a MATPOWER case of version 2")
            return []
        rows, widths = self.script.rows[name], self.script.widths[name]
        for row, own in zip(rows, widths, strict=True):
            if own < width:
                raise Unreadable(f"has {own} columns; {name} needs {width}", row)
        if (gaps := np.isnan(matrix[:, used]).any(axis=1)).any():
            problem = f"has NaN in a column of {name} that is used; mend it"
            raise Unreadable(problem, rows[gaps.argmax()])
        if not key.endswith("cost"):
            short = [row for row, own in zip(rows, widths, strict=True) if own < matrix.shape[1]]
            self._note(short, f"some rows of {name} are short, and read from the left")
        return list(zip(rows, matrix.tolist(), strict=True))

    def _in_service(self, rows: Rows, status: int, ends: int, what: str) -> Rows:
        live = [(row, v) for row, v in rows if v[status] > 0]
        cut_off = [row for row, v in live if self.out_of_service.intersection(v[:ends])]
        self._note(cut_off, f"{what} at buses out of service are left out")
        return [(row, v) for row, v in live if self.out_of_service.isdisjoint(v[:ends])]

    def _buses(self) -> pd.DataFrame:
        rows = self._matrix("bus", [0, 1, 2, 4, 6])
        self.out_of_service = {v[0] for _, v in rows if v[1] == _ISOLATED_BUS}
        if (count := len(rows) - len(self.out_of_service)) > MAX_NODES:
            raise Unreadable(f"has {count:,} buses; reduce the network to at most {MAX_NODES:,}")
        left_out = [row for row, v in rows if v[1] == _ISOLATED_BUS]
        self._note(left_out, "buses of type 4 are out of service, and left out with their demand")
        buses = [
            (_name(v[0]), _name(v[6]), v[2] + v[4], row) for row, v in rows if v[1] != _ISOLATED_BUS
        ]
        return pd.DataFrame(buses, columns=["name", "region", "demand", "row"])

    def _branches(self) -> pd.DataFrame:
        branches, raised = [], []
        rows = self._matrix("branch", [0, 1, 3, 5, 8, 9, 10])
        for row, v in self._in_service(rows, 10, 2, "branches"):
            if 0 < abs(reactance := v[3] * (v[8] or 1)) < MIN_REACTANCE:
                reactance = MIN_REACTANCE
                raised.append(row)
            rating = np.nan if v[5] in (0, np.inf) else v[5]
            limits = (rating, v[9], *_angle_limits(*v[11:13]))
            branches.append((_name(v[0]), _name(v[1]), reactance, *limits, row))
        self._note(raised, f"reactances below {MIN_REACTANCE:g} are raised to that")
        limited = ["capacity", "phase_shift", "min_angle", "max_angle"]
        return pd.DataFrame(branches, columns=["from", "to", "reactance", *limited, "row"])

    def _dc_lines(self) -> pd.DataFrame:
        rows = self._matrix("dcline", [0, 1, 2, 9, 10, 15, 16], required=False)
        curves, lines = self._curves("dclinecost", "dcline", len(rows)), []
        for number, (row, v) in enumerate(rows):
            curve = curves[number] or CostCurve()
            if self._in_service([(row, v)], 2, 2, "DC lines"):
                if len(curve.points) > 2 or any(curve.polynomial[:-2]):
                    raise Unreadable("this dcline's cost is curved; make it linear", row)
                if not v[9] <= v[10] or not v[16] < 1:
                    raise Unreadable("a dcline needs PMIN <= PMAX and LOSS1 < 1; mend it", row)
                flow = (v[9], v[10], 1 - v[16], curve.steps(1)[1][0], v[15])
                lines.append((f"DC{number + 1}", _name(v[0]), _name(v[1]), *flow, row))
        columns = ["name", "from", "to", "least", "most", "efficiency", "cost", "fixed_loss", "row"]
        frame = pd.DataFrame(lines, columns=columns)
        fixed = frame.loc[frame["fixed_loss"] != 0, "row"].tolist()
        self._note(fixed, "fixed losses of DC lines count as demand at their far ends")
        return frame

    def _generators(self) -> pd.DataFrame:
        rows = self._matrix("gen", [0, 7, 8, 9], required=False)
        curves = self._curves("gencost", "gen", len(rows))
        live = {id(v) for _, v in self._in_service(rows, 7, 1, "generators")}
        units = [
            (f"G{n + 1}", _name(v[0]), v[8], v[9], curves[n], row)
            for n, (row, v) in enumerate(rows)
            if id(v) in live
        ]
        return pd.DataFrame(units, columns=["name", "node", "capacity", "minimum", "cost", "row"])

    def _curves(self, key: str, of: str, count: int) -> list[CostCurve | None]:
        costs = self._matrix(key, [0, 3], required=False)[:count]  # the rest are of reactive power
        if 0 < len(costs) < count:
            raise Unreadable(f"mpc.{key} has fewer rows than mpc.{of}; give each a cost")
        curves = [_curve(*cost) for cost in costs]
        if any(v[1] or v[2] for _, v in costs) or any(c.polynomial[-1] for c in curves):
            self.notes.append(f"constant, start-up and shut-down costs in mpc.{key} are left out")
        return [*curves] or [None] * count


def _name(number: float) -> str:
    return f"{number:.15g}"


def _angle_limits(least: float = 0, most: float = 0) -> tuple[float, float]:
    """MATPOWER takes two zeros, and 360 degrees or more, as no limit."""
    if not np.nan_to_num([least, most]).any():
        return np.nan, np.nan
    return least if least > -360 else np.nan, most if most < 360 else np.nan


def _curve(row: int, values: list[float]) -> CostCurve:
    kind, count = values[0], values[3]
    needed = count * (2 if kind == _PIECEWISE else 1)
    if 1 <= needed <= len(values) - 4 and count % 1 == 0:
        given = values[4 : 4 + int(needed)]
        output, cost, finite = given[::2], given[1::2], np.isfinite(given).all()
        if kind == _POLYNOMIAL and finite:
            return CostCurve(polynomial=tuple(given))
        if kind == _PIECEWISE and finite and count >= 2 and (np.diff(output) > 0).all():
            return CostCurve(points=tuple(zip(output, cost, strict=True)))
    remedy = "give model 1 with n points of rising output, or model 2 with n coefficients"
    raise Unreadable(f"is no cost curve; {remedy}", row)

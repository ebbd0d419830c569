"""A MATPOWER case file (version 2), read as text and never run."""

import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError

from esmarkets.errors import InputError
from esmarkets.inputs.cells import Source
from esmarkets.inputs.schema import Mistake, Provenance, mistakes_in, refuse
from esmarkets.inputs.table import Row, Table
from esmarkets.inputs.table_file import FileRows

_COMMENT = re.compile(r"(%|#|//).*")
_BASE = re.compile(r"mpc\.baseMVA\s*=\s*([^;\s]+)")
_ISOLATED_BUS, _PIECEWISE, _POLYNOMIAL = 4, 1, 2


@dataclass(frozen=True)
class CostCurve:
    """Cost per hour of an output in MW: a polynomial (highest power first) or (MW, cost) points."""

    polynomial: tuple[float, ...] = (0.0,)
    points: tuple[tuple[float, float], ...] = ()

    def steps(self, capacity: float, count: int = 5) -> tuple[np.ndarray, np.ndarray]:
        """Sizes and marginal costs of blocks. A curved polynomial is cut into `count` chords."""
        if self.points:
            output, cost = np.array(self.points).T
            edges = np.clip([0, *output[1:-1], capacity], 0, capacity)
            sizes, slopes = np.diff(edges), np.diff(cost) / np.diff(output)
            return sizes[sizes > 0], slopes[sizes > 0]
        edges = np.linspace(0, capacity, count + 1 if any(self.polynomial[:-2]) else 2)
        return np.diff(edges), np.diff(np.polyval(self.polynomial, edges)) / np.diff(edges)


@dataclass(frozen=True, eq=False)
class Matpower:
    """What is in service. `row` is each entry's line in the file."""

    base_mva: float
    buses: pd.DataFrame  # name, region, demand, row
    branches: pd.DataFrame  # from, to, reactance, capacity (NaN: none), phase_shift, row
    generators: pd.DataFrame  # name, node, capacity, minimum, cost (a CostCurve or None), row
    provenance: Provenance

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
    text = "\n".join(_COMMENT.sub("", line) for line in raw.decode("latin-1").splitlines())
    if not (base := _BASE.search(text)):
        raise InputError(f"{path}: has no mpc.baseMVA; name a MATPOWER case of version 2")
    buses = [
        (f"{v[0]:.0f}", f"{v[6]:.0f}", v[2] + v[4], row)
        for row, v in _matrix(path, text, "bus", 7)
        if v[1] != _ISOLATED_BUS
    ]
    branches = [
        (f"{v[0]:.0f}", f"{v[1]:.0f}", v[3] * (v[8] or 1), _limit(v[5]), v[9], row)
        for row, v in _matrix(path, text, "branch", 11)
        if v[10] > 0
    ]
    units = _matrix(path, text, "gen", 10, required=False)
    costs = _matrix(path, text, "gencost", 4, required=False)
    if 0 < len(costs) < len(units):
        raise InputError(f"{path}: mpc.gencost has fewer rows than mpc.gen; give each a cost")
    generators = [
        (f"G{n + 1}", f"{v[0]:.0f}", v[8], v[9], _curve(path, *costs[n]) if costs else None, row)
        for n, (row, v) in enumerate(units)
        if v[7] > 0 and v[8] > 0
    ]
    return Matpower(
        _number(path, text.count("\n", 0, base.start()) + 1, base[1]),
        pd.DataFrame(buses, columns=["name", "region", "demand", "row"]),
        pd.DataFrame(
            branches, columns=["from", "to", "reactance", "capacity", "phase_shift", "row"]
        ),
        pd.DataFrame(generators, columns=["name", "node", "capacity", "minimum", "cost", "row"]),
        Provenance(str(path), hashlib.sha256(raw).hexdigest()),
    )


def _limit(rating: float) -> float:
    return np.nan if rating in (0, np.inf) else rating


def _matrix(
    path: Path, text: str, name: str, width: int, required: bool = True
) -> list[tuple[int, list[float]]]:
    """Each row of `mpc.NAME` with its line number."""
    opening = re.search(rf"mpc\.{name}\s*=\s*\[", text)
    if opening is None:
        if required:
            raise InputError(f"{path}: has no mpc.{name}; name a MATPOWER case of version 2")
        return []
    first = text.count("\n", 0, opening.end()) + 1
    body, closed, _ = text[opening.end() :].partition("]")
    if not closed or "[" in body:
        raise InputError(f"{path}, row {first}: mpc.{name} is not closed; end it with ];")
    rows = []
    for number, line in enumerate(body.split("\n"), first):
        for words in filter(None, (part.replace(",", " ").split() for part in line.split(";"))):
            if len(words) < width:
                raise InputError(
                    f"{path}, row {number}: has {len(words)} columns; mpc.{name} needs {width}"
                )
            rows.append((number, [_number(path, number, word) for word in words]))
    return rows


def _number(path: Path, row: int, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{path}, row {row}: {word!r} is no number; write its value") from None


def _curve(path: Path, row: int, values: list[float]) -> CostCurve:
    kind, count, rest = values[0], values[3], values[4:]
    if kind == _POLYNOMIAL and 1 <= count <= len(rest):
        return CostCurve(polynomial=tuple(rest[: int(count)]))
    if kind == _PIECEWISE and 2 <= count <= len(rest) / 2:
        output, cost = rest[: 2 * int(count) : 2], rest[1 : 2 * int(count) : 2]
        if (np.diff(output) > 0).all():
            return CostCurve(points=tuple(zip(output, cost, strict=True)))
    raise InputError(
        f"{path}, row {row}: is no cost curve; give model 1 with n points of rising output, "
        "or model 2 with n coefficients"
    )

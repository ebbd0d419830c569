"""What moved between two results folders. Their committed files are enough."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from esmarkets.errors import InputError
from esmarkets.reporting.verdicts import Noise

Rows = dict[str, dict[str, str]]
# Run times are no results.
_TIMINGS = ("*(s)", "*seconds*")
# Differences of figures that are compared themselves. They would magnify the noise.
_DIFFERENCES = ("tables/changes.csv", "Gain (EUR)")
_WORDING = ("ours", "why", "noise")


@dataclass(frozen=True)
class Comparison:
    rtol: float = 1e-6
    atol: float = 1e-6
    ignore: Sequence[str] = ()  # patterns of file or column names

    def differences(self, before: Path, after: Path) -> Iterator[str]:
        """Each figure of `before` that has another value in `after`, or is missing there."""
        noise = _stated_noise(before) or _stated_noise(after)
        for name, old, new in self._files(before, after):
            if old is not None and new is None:
                yield f"{name}: only in {before}"
            elif old is not None and new is not None:
                own = [entry for entry in noise if fnmatchcase(name, entry.file)]
                yield from self._in_file(name, old, new, own)

    def additions(self, before: Path, after: Path) -> Iterator[str]:
        """The tables, columns and rows that only `after` has, as after an upgrade."""
        for name, old, new in self._files(before, after):
            if old is None:
                yield f"{name}: added"
            elif new is not None:
                known = _columns(old)
                for column in _columns(new):
                    if column not in known and not self._ignored(column):
                        yield f"{name}: column {column}: added"
                yield from (f"{name}: {row}: added" for row in new if row not in old)

    def _files(self, before: Path, after: Path) -> Iterator[tuple[str, Rows | None, Rows | None]]:
        """Each file's name, and its rows in each folder that has it."""
        for folder in (before, after):
            if not (folder / "summary.csv").is_file():
                raise InputError(f"{folder}: has no summary.csv; give the --out of an `esm run`")
        tables = {f"tables/{p.name}" for f in (before, after) for p in f.glob("tables/*.csv")}
        for name in ("summary.csv", "claims.csv", *sorted(tables)):
            paths = before / name, after / name
            if not self._ignored(name) and any(path.is_file() for path in paths):
                old, new = (_read(path) if path.is_file() else None for path in paths)
                yield name, old, new

    def _ignored(self, name: str) -> bool:
        return any(
            fnmatchcase(name, pattern) for pattern in (*self.ignore, *_TIMINGS, *_DIFFERENCES)
        )

    def _in_file(self, name: str, before: Rows, after: Rows, noise: list[Noise]) -> Iterator[str]:
        for row, cells in before.items():
            if row not in after:
                yield f"{name}: {row}: removed"
                continue
            for column, old in cells.items():
                new = after[row].get(column, "")
                # A claim's wording rounds figures that are compared where they stand.
                skipped = self._ignored(column) or (name == "claims.csv" and column in _WORDING)
                stated = [n for n in noise if column == n.column or fnmatchcase(column, n.column)]
                if not skipped and (change := self._change(old, new, stated)):
                    yield f"{name}: {row}: {column}: {change}"

    def _change(self, old: str, new: str, noise: list[Noise]) -> str | None:
        if old == new:
            return None
        words = f"{old or 'nothing'} -> {new or 'nothing'}"
        try:
            was, now = float(old), float(new)
        except ValueError:
            return words
        rtol = max([self.rtol, *(entry.relative for entry in noise)])
        atol = max([self.atol, *(entry.absolute for entry in noise)])
        if math.isclose(was, now, rel_tol=rtol, abs_tol=atol):
            return None
        return f"{words} ({100 * (now - was) / abs(was):+.3g} %)" if was else words


def _columns(rows: Rows) -> list[str]:
    return list(next(iter(rows.values()), {}))


def _stated_noise(folder: Path) -> list[Noise]:
    path = folder / "noise.csv"
    try:
        lines = _lines(path)[1:] if path.is_file() else []
        return [Noise(file, column, float(a), float(r)) for file, column, a, r in lines]
    except ValueError:
        raise InputError(f"{path}: is damaged; write it again with `esm report`") from None


def _lines(path: Path) -> list[list[str]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *lines = filter(None, csv.reader(file))
    except (OSError, ValueError, csv.Error):
        raise InputError(
            f"{path}: is no readable table; write it again with `esm report`"
        ) from None
    return [header, *lines]


def _read(path: Path) -> Rows:
    """Rows by their first cell, numbered where that repeats."""
    header, *lines = _lines(path)
    rows: Rows = {}
    repeats: dict[str, int] = {}
    for line in lines:
        count = repeats[line[0]] = repeats.get(line[0], 0) + 1
        rows[line[0] + f" #{count}" * (count > 1)] = dict(zip(header[1:], line[1:], strict=False))
    return rows

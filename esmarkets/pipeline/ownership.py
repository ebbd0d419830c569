"""Which files of a results folder the runner wrote, and so may replace."""

import csv
import hashlib
import re
import subprocess
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from esmarkets.errors import InputError, some
from esmarkets.pipeline import keys
from esmarkets.pipeline.store import Store
from esmarkets.reporting.workbook import CREATOR
from esmarkets.studies import load_study, study_names

_AT_THE_TOP = ("summary.csv", "claims.csv", "noise.csv", "report.html", "results.xlsx")
_PAIRS = {"tables": (".csv", ".tex"), "figures": (".png", ".pdf")}
_BEGINNINGS = {"claims.csv": b"claim,source,paper,ours,verdict", "noise.csv": b"file,column,"}
_IN_A_CASE = (rb"(?s)^\x89HDF.*status", rb'^\{\s*"key"')  # its dataset, and its record
_IN_EVERY_REPORT = b'<h2 id="certificates">'


@dataclass(frozen=True)
class Folder:
    """A results folder as a run finds it. `earlier` is its `run.json`, if it has one."""

    store: Store
    study: str
    earlier: dict[str, Any] | None

    def require_usable(self, cases: Iterable[str], inputs: Iterable[str]) -> None:
        """Before any solve, refuse another study's results, and files that would be replaced."""
        held = self.earlier["study"] if self.earlier else self._study_of_summary()
        if held not in (None, self.study):
            raise InputError(
                f"{self.store.folder}: holds results of the study {held}; choose another --out"
            )
        likely = [*_AT_THE_TOP, *self.listed, *self._named_exhibits()]
        for path in {Path(file).resolve() for file in inputs}:
            if path in {(self.store.folder / name).resolve() for name in likely}:
                raise InputError(
                    f"{path}: is an input of this run, and would be replaced; choose another --out"
                )
        self.require_replaceable([*likely, *self._foreign_case_files(cases)])

    def require_replaceable(self, names: Iterable[str], aside: str = "") -> None:
        if foreign := [name for name in dict.fromkeys(names) if not self.is_free(name)]:
            paths = some(self.store.folder / name for name in foreign)
            raise InputError(
                f"{paths}: would be replaced, but esm did not write it, or it was edited since; "
                f"move it, or choose another --out{aside}"
            )

    @cached_property
    def listed(self) -> list[str]:
        return list(self.earlier["files"]) if self.earlier else []

    def is_free(self, name: str) -> bool:
        path = self.store.folder / name
        if not path.exists():
            return True
        if not path.is_file():
            return False
        if name in self.listed:
            known = (self.earlier or {}).get("checksums", {}).get(name)
            is_same = not known or hashlib.sha256(path.read_bytes()).hexdigest() in known.split()
            return is_same or _is_committed(path)
        return name in self.unlisted

    @cached_property
    def unlisted(self) -> set[str]:
        """Files of a run without its `run.json`, as in a committed folder, by their look."""
        folder = self.store.folder
        if self._summary_columns is None:
            return set()
        found = {"summary.csv"}
        for name in (name for name in _AT_THE_TOP if (folder / name).is_file()):
            if _looks_like_ours(folder / name):
                found.add(name)
        for part, suffixes in _PAIRS.items():
            for first in (folder / part).glob(f"*{suffixes[0]}"):
                if f"{part}/{first.name}" in self.listed:
                    continue
                if first.with_suffix(suffixes[1]).is_file() and (
                    not self.listed or _is_committed(first)
                ):
                    found |= {f"{part}/{first.stem}{suffix}" for suffix in suffixes}
                elif part == "tables" and not self.listed and not any(first.parent.glob("*.tex")):
                    found |= {f"{part}/{first.name}"} & set(self._named_exhibits())
        return found - set(self.listed)

    @cached_property
    def _summary_columns(self) -> list[str] | None:
        with (
            suppress(OSError, ValueError, csv.Error),
            (self.store.folder / "summary.csv").open(encoding="utf-8-sig") as file,
        ):
            header = next(csv.reader(file), [])
            if header[:3] == ["case", "status", "certified"]:
                return header[3:]
        return None

    def _study_of_summary(self) -> str | None:
        """The study whose code names most of the summary's columns."""
        measures = takewhile(lambda name: name != "synthetic_inputs", self._summary_columns or ())
        if not (columns := set(measures)):
            return None
        if columns <= _words_of(self.study):
            return self.study
        counts = {name: len(columns & _words_of(name)) for name in (self.study, *study_names())}
        best = max(counts, key=counts.__getitem__)
        return best if counts[best] else None

    def _named_exhibits(self) -> list[str]:
        """Exhibits get their names after the solve, but these stand in the study's code."""
        folder = self.store.folder
        present = [
            p
            for part, ends in _PAIRS.items()
            for p in (folder / part).glob("*")
            if p.suffix in ends
        ]
        words = _words_of(self.study) if present else set()
        return [f"{p.parent.name}/{p.name}" for p in present if p.stem.casefold() in words]

    def _foreign_case_files(self, cases: Iterable[str]) -> list[str]:
        known = self.earlier["cases"] if self.earlier else {}
        pairs = [self.store.case_files(case) for case in cases if case not in known]
        return [
            name
            for pair in pairs
            if not self.store.read_record(pair[1])
            for name, sign in zip(pair, _IN_A_CASE, strict=True)
            if (path := self.store.folder / name).is_file()
            and not re.search(sign, path.read_bytes())
        ]


def _looks_like_ours(path: Path) -> bool:
    if path.suffix == ".xlsx":
        with suppress(OSError, KeyError, BadZipFile), ZipFile(path) as book:
            # A spreadsheet program adds who saved it last.
            about = book.read("docProps/core.xml").decode(errors="replace")
            return f">{CREATOR}<" in about and "lastModifiedBy" not in about
        return False
    content = path.read_bytes()
    if path.name in _BEGINNINGS:
        return content.startswith(_BEGINNINGS[path.name])
    return _IN_EVERY_REPORT in content


def _words_of(name: str) -> set[str]:
    study = load_study(name)
    text = "".join(path.read_text(encoding="utf-8") for path in keys.study_files(study.schema))
    return {*study.measures, *re.findall(r"""(?<=["'])[\w-]+(?=["'])""", text)}


def _is_committed(path: Path) -> bool:
    """Whether git holds this very content, as after a checkout, so that none can be lost."""
    commands = (["ls-files", "--error-unmatch"], ["diff", "--quiet", "HEAD"])
    try:
        runs = (
            subprocess.run(["git", *words, "--", path.name], cwd=path.parent, capture_output=True)
            for words in commands
        )
        return not any(run.returncode for run in runs)
    except OSError:
        return False

"""The results folder. Every file appears whole or not at all.

The cases of the folder's run are in `cases/` and `records/`, by name. Those of other settings or
code are in `kept/`, by key. A case is looked for in both, so moving it never hides it.
"""

import hashlib
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout

from esmarkets.certificate import Certificate, Status
from esmarkets.errors import InputError, StorageError
from esmarkets.pipeline.netcdf import from_bytes as from_bytes
from esmarkets.pipeline.netcdf import to_bytes as to_bytes

FORMAT = 1
_ABANDONED_AFTER = 600  # seconds without a write, after which a partial file has no owner
_OUR_FILES = re.compile(
    r"(tables|figures|cases|records|kept)/[\w.=,-]+|noise\.csv|report\.html|results\.xlsx"
)


@dataclass(frozen=True)
class Record:
    """What is known of a solve without opening its dataset."""

    key: str
    status: Status
    seconds: float
    summary: dict[str, float] = field(default_factory=dict)
    certificate: dict[str, Any] = field(default_factory=lambda: Certificate(()).to_dict())
    error: str = ""
    sha256: str = ""  # of the dataset's file
    remarks: list[str] = field(default_factory=list)  # the notes
    warnings: list[str] = field(default_factory=list)


def as_json(content: Any) -> bytes:
    return json.dumps(content, indent=1).encode()


def file_stem(name: str) -> str:
    """A name that is safe and distinct on every file system."""
    if re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,79}", name) and not re.fullmatch(
        r"con|prn|aux|nul|com\d|lpt\d", name
    ):
        return name
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:80] or "case"
    return f"{readable}.{hashlib.sha256(name.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class Stored:
    """A record, with where its files are."""

    record: Record
    files: tuple[str, str]
    is_whole: bool  # it has a dataset, with the checksum that the record states


@dataclass(frozen=True)
class Store:
    folder: Path

    @property
    def work(self) -> Path:
        """Locks, partial files, checkpoints and solves that cases share."""
        return self.folder / ".work"

    @contextmanager
    def locked(self, name: str = "run", wait: bool = False) -> Iterator[None]:
        """Keep other runs out. The system frees the lock of a killed process."""
        lock = FileLock(self.work / f"{name}.lock", timeout=-1 if wait else 0)
        with self._explained(self.folder):
            self.work.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise InputError(
                    f"{self.folder}: another run is using this folder; wait for it, "
                    "choose another with --out, or give each run a --share"
                ) from None
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _explained(self, path: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StorageError(
                f"{path}: cannot be written ({error.strerror}). Finished cases are kept: free "
                "some space, fix the permissions or choose another --out, and run again"
            ) from None

    def write(self, name: str, content: bytes) -> None:
        self.write_together([(name, content)])

    def write_together(self, files: Iterable[tuple[str, bytes]]) -> None:
        """All are on the disk before the first is put in its place."""
        staged: list[tuple[Path, Path]] = []
        try:
            for name, content in files:
                staged.append((self._partial(), self.folder / name))
                with self._explained(self.folder / name), staged[-1][0].open("wb") as file:
                    (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
            for partial, path in staged:
                with self._explained(path):
                    partial.replace(path)
        finally:
            for partial, _ in staged:
                partial.unlink(missing_ok=True)

    def _partial(self) -> Path:
        return self.work / f"{uuid.uuid4().hex}.partial"

    def _copy(self, source: str, target: str) -> None:
        partial, path = self._partial(), self.folder / target
        with self._explained(path):
            path.parent.mkdir(exist_ok=True)
            try:
                os.link(self.folder / source, partial)
            except OSError:  # a file system without links
                shutil.copyfile(self.folder / source, partial)
            partial.replace(path)
            partial.unlink(missing_ok=True)  # it stays if both were one file already

    def set_aside(self, names: Iterable[str]) -> Path:
        """Move another run's exhibits out of the way, and say where to."""
        aside = self.folder / "kept" / f"exhibits-{time.strftime('%Y%m%d-%H%M%S')}"
        for name in names:
            with self._explained(aside / name):
                (aside / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).replace(aside / name)
        return aside

    def write_json(self, name: str, content: Any) -> None:
        self.write(name, as_json(content))

    def remove(self, names: set[str]) -> None:
        """Delete files that `run.json` lists as ours, and never one outside our folders."""
        for name in names:
            if _OUR_FILES.fullmatch(name) and (self.folder / name).is_file():
                with self._explained(self.folder / name):
                    (self.folder / name).unlink(missing_ok=True)

    def remove_abandoned(self) -> None:
        for path in self.work.glob("*.partial"):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                    path.unlink()

    @staticmethod
    def case_files(case: str) -> tuple[str, str]:
        return f"cases/{file_stem(case)}.nc", f"records/{file_stem(case)}.json"

    @staticmethod
    def kept_files(key: str) -> tuple[str, str]:
        return f"kept/{key}.nc", f"kept/{key}.json"

    @staticmethod
    def new_files(key: str) -> tuple[str, str]:
        return f"kept/{key}.new.nc", f"kept/{key}.new.json"

    def save(self, case: str, record: Record, dataset: bytes | None) -> None:
        """Under the case's name, unless another answer is there: that stays until `publish`."""
        files = self.case_files(case)
        if held := self.read_record(files[1]):
            # A dataset and its record are two writes, so not even an equal one is replaced here.
            files = (
                files
                if held.status == "failed" and held.key == record.key
                else self.new_files(record.key)
            )
        if dataset is not None:
            self.write(files[0], dataset)
        self.write_json(files[1], asdict(record))

    def publish(self, keys: Mapping[str, str]) -> None:
        """Put each case with this key under its name, and keep what was there."""
        spent = set[str]()
        for case, key in keys.items():
            files, others = self.case_files(case), (self.new_files(key), self.kept_files(key))
            if not any((self.folder / record).is_file() for _, record in others):
                continue
            if (found := self.find(case, key)) and found.files != files:
                self._keep(case)
                if found.is_whole:
                    self._copy(found.files[0], files[0])
                self._copy(found.files[1], files[1])
                self.remove(set() if found.is_whole else {files[0]})  # no earlier answer may pass
            spent |= set(others[0])
        self.remove(spent)

    def _keep(self, case: str) -> None:
        files = self.case_files(case)
        if (held := self.read_record(files[1])) and self._at(files, held.key, whole=True):
            for source, target in zip(files, self.kept_files(held.key), strict=True):
                self._copy(source, target)

    def read_record(self, name: str) -> Record | None:
        try:
            return Record(**json.loads((self.folder / name).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None

    def _at(self, files: tuple[str, str], key: str, whole: bool = False) -> Stored | None:
        record = self.read_record(files[1])
        if record is None or record.key != key:
            return None
        try:
            checksum = hashlib.sha256((self.folder / files[0]).read_bytes()).hexdigest()
        except OSError:
            checksum = None
        is_whole = checksum == record.sha256
        return Stored(record, files, is_whole) if is_whole or not whole else None

    def find(self, case: str, key: str, whole: bool = False) -> Stored | None:
        """The case's latest result for these parameters and code; with `whole`, a usable one."""
        damaged = None
        for files in (self.new_files(key), self.case_files(case), self.kept_files(key)):
            found = self._at(files, key, whole)
            if found and (found.is_whole or found.record.status == "failed"):
                return found
            damaged = damaged or found
        return damaged

    def record(self, case: str, key: str) -> Record | None:
        """The stored record, unless it is missing, damaged or of other parameters or code."""
        return found.record if (found := self.find(case, key)) else None

    def is_whole(self, case: str, record: Record) -> bool:
        return self.find(case, record.key, whole=True) is not None

    def dataset_bytes(self, case: str, key: str | None = None) -> bytes:
        found = self.find(case, key, whole=True) if key else None
        if key and not found:
            raise InputError(f"{self.folder}: no longer holds this result of {case}; run again")
        return (self.folder / (found.files if found else self.case_files(case))[0]).read_bytes()

    def dataset(self, case: str, key: str | None = None) -> xr.Dataset:
        return from_bytes(self.dataset_bytes(case, key))

    def kept_keys(self) -> set[str]:
        return {path.name.partition(".")[0] for path in (self.folder / "kept").glob("*.json")}

    def await_cases(self, keys: Iterable[str]) -> None:
        """Note the keys of a run that is not finished, so that `prune` spares its cases."""
        content = as_json(sorted(keys))
        self.write(f".work/{hashlib.sha256(content).hexdigest()}.awaited", content)

    def awaited_keys(self) -> set[str]:
        return set[str]().union(*self._awaited().values())

    def stop_awaiting(self, keys: Iterable[str]) -> None:
        """Forget each unfinished run whose cases are all among these."""
        settled = set(keys)
        for path, awaited in self._awaited().items():
            if awaited <= settled:
                path.unlink(missing_ok=True)

    def _awaited(self) -> dict[Path, set[str]]:
        return {path: set(json.loads(path.read_bytes())) for path in self.work.glob("*.awaited")}

    def prune(self, keys: Mapping[str, str]) -> int:
        """Delete every stored case but these and the awaited, and count those that are gone."""
        self.publish(keys)
        awaited = self.awaited_keys()
        gone = {key for key in self.kept_keys() - awaited if re.fullmatch(r"[0-9a-f]{64}", key)}
        files = {name for key in gone for name in (*self.kept_files(key), *self.new_files(key))}
        used = {self.case_files(case)[1] for case in keys}
        for path in (self.folder / "records").glob("*.json"):
            record = None if (name := f"records/{path.name}") in used else self.read_record(name)
            if record and record.key not in awaited:
                gone.add(record.key)
                files |= {name, f"cases/{path.stem}.nc"}
        self.remove(files)
        return len(gone - set(keys.values()))

    def manifest(self) -> dict[str, Any] | None:
        """`run.json`, unless it is missing or damaged."""
        path = self.folder / "run.json"
        try:
            manifest = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return None
        if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
            raise InputError(f"{path}: was not written by esmarkets; choose another folder")
        if manifest["format"] > FORMAT:
            raise InputError(f"{path}: has format {manifest['format']}; upgrade esmarkets")
        return manifest if {"study", "cases", "files"} <= set(manifest) else None

"""The results folder. Every file appears whole or not at all."""

import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout

from esmarkets.certificate import Certificate, Status
from esmarkets.errors import InputError, StorageError

FORMAT = 1
_ABANDONED_AFTER = 600  # seconds without a write, after which a partial file has no owner
_OUR_FILES = re.compile(r"(tables|figures|cases|records)/[\w.=,-]+")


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
    remarks: list[str] = field(default_factory=list)


def file_stem(name: str) -> str:
    """A name that is safe and distinct on every file system."""
    if re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,79}", name) and not re.fullmatch(
        r"con|prn|aux|nul|com\d|lpt\d", name
    ):
        return name
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:80] or "case"
    return f"{readable}.{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def to_bytes(data: xr.Dataset) -> bytes:
    packed = {
        name: {"zlib": True, "complevel": 1}
        for name, array in data.data_vars.items()
        if array.size > 1000 and array.dtype.kind in "fiub"
    }
    return bytes(data.to_netcdf(engine="netcdf4", encoding=packed))


def from_bytes(content: bytes) -> xr.Dataset:
    return xr.load_dataset(content, engine="netcdf4", decode_timedelta=False)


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
                "some space, mend the permissions or choose another --out, and run again"
            ) from None

    def write(self, name: str, content: bytes) -> None:
        path, partial = self.folder / name, self.work / f"{uuid.uuid4().hex}.partial"
        with self._explained(path):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with partial.open("wb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def write_json(self, name: str, content: Any) -> None:
        self.write(name, json.dumps(content, indent=1).encode())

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

    def save(self, case: str, record: Record, dataset: bytes | None) -> None:
        dataset_file, record_file = self.case_files(case)
        if dataset is None:
            self.remove({dataset_file})  # an earlier answer must not pass for this one
        else:
            self.write(dataset_file, dataset)
        self.write_json(record_file, asdict(record))

    def record(self, case: str, key: str) -> Record | None:
        """The stored record, unless it is missing, damaged or of other parameters or code."""
        try:
            record = Record(**json.loads((self.folder / self.case_files(case)[1]).read_bytes()))
        except (OSError, ValueError, TypeError):
            return None
        return record if record.key == key else None

    def is_whole(self, case: str, record: Record) -> bool:
        try:
            return hashlib.sha256(self.dataset_bytes(case)).hexdigest() == record.sha256
        except OSError:
            return False

    def dataset_bytes(self, case: str) -> bytes:
        return (self.folder / self.case_files(case)[0]).read_bytes()

    def dataset(self, case: str) -> xr.Dataset:
        return from_bytes(self.dataset_bytes(case))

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

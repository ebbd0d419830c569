"""A results folder opened for reading."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.errors import InputError, NoSolution, some, suggest
from esmarkets.pipeline.remarks import merged_over_cases
from esmarkets.pipeline.store import Record, Store
from esmarkets.studies.base import Case


def overrides_in_words(overrides: Mapping[str, str]) -> str:
    listed = ", ".join(f"{key}={value}" for key, value in overrides.items())
    return f"The config is overridden: {listed}" if listed else ""


class Results(Mapping[str, xr.Dataset]):
    """`results["base"]` is a case's dataset; `summary` and `claims` are data frames."""

    def __init__(self, folder: str | Path, manifest: dict[str, Any] | None = None) -> None:
        self.folder, self._store = Path(folder), Store(Path(folder))
        manifest = manifest or self._store.manifest()
        if manifest is None:
            raise InputError(f"{folder}: has no readable run.json; give the --out of an `esm run`")
        self.manifest = manifest
        self.solved: list[str] = []  # by the run that returned these results
        self.records: dict[str, Record] = {}
        self.notices: list[str] = []  # what that run did to the folder
        self.damaged: list[str] = []
        for name, entry in manifest["cases"].items():
            if found := self._store.find(name, entry["key"]):
                self.records[name] = found.record
                if found.record.status != "failed" and not found.is_whole:
                    error = f"{found.files[0]} is damaged or missing; run again"
                    self.records[name] = Record(entry["key"], "failed", 0.0, error=error)
                    self.damaged.append(name)

    def __iter__(self) -> Iterator[str]:
        return (name for name, record in self.records.items() if record.status != "failed")

    def __len__(self) -> int:
        return len(self.records) - len(self.failed)

    def __contains__(self, name: object) -> bool:
        return name in self.records and name not in self.failed

    def __getitem__(self, name: str) -> xr.Dataset:
        if name in self.failed:
            raise NoSolution(f"case {name} failed: {self.failed[name]}")
        if name not in self.records:
            raise KeyError(f"no result for {name!r}; {suggest(name, self.records)}")
        return self._store.dataset(name, self.records[name].key)

    def __repr__(self) -> str:
        return f"Results in {self.folder}\n{self.summary}"

    @cached_property
    def failed(self) -> dict[str, str]:
        """The reason for each failed case."""
        return {name: r.error for name, r in self.records.items() if r.status == "failed"}

    @property
    def approximate(self) -> list[str]:
        return [name for name, record in self.records.items() if record.status == "approximate"]

    @property
    def missing(self) -> list[str]:
        """Cases that were asked for and are not finished."""
        return [name for name in self.manifest["cases"] if name not in self.records]

    @cached_property
    def certificates(self) -> dict[str, Certificate]:
        return {name: Certificate.from_dict(r.certificate) for name, r in self.records.items()}

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each case: its status, its figures, and then its `settings`."""
        measures, settings = self.measures, self.settings
        return measures.join(settings.rename(columns={k: f"{k} (set)" for k in measures}))

    @property
    def settings(self) -> pd.DataFrame:
        """A column for each key that is swept or sampled, which is empty in other cases."""
        labels = [self.manifest["cases"][name]["labels"] for name in self.records]
        return pd.DataFrame(labels, pd.Index(list(self.records), name="case"))

    @property
    def measures(self) -> pd.DataFrame:
        """The summary without the settings."""
        rows = [
            {"case": name, "status": r.status, "certified": r.status == "ok", **r.summary}
            for name, r in self.records.items()
        ]
        frame = pd.DataFrame(rows, columns=None if rows else ["case", "status", "certified"])
        frame["synthetic_inputs"] = [
            bool(self.manifest["cases"][n]["synthetic"]) for n in self.records
        ]
        if any(fitted := ["fitted" in self.manifest["cases"][name] for name in self.records]):
            frame["fitted_inputs"] = fitted
        return frame.set_index("case")

    @property
    def claims(self) -> pd.DataFrame:
        columns = ["claim", "source", "paper", "ours", "verdict", "why", "noise"]
        return pd.DataFrame(self.manifest.get("claims", []), columns=columns).fillna("")

    @property
    def overrides(self) -> str:
        """The changes to the config with which this run was made, in words."""
        return overrides_in_words(self.manifest.get("overrides", {}))

    @property
    def outdated(self) -> list[str]:
        """Which of the config's stored cases this run leaves out, and why."""
        cases: dict[str, list[str]] = {}
        for name, reason in self.manifest.get("outdated", {}).items():
            cases.setdefault(reason, []).append(name)
        return [
            f"out of date and left out, as {reason}: {some(names, 'case', 12)}"
            for reason, names in cases.items()
        ]

    @property
    def remarks(self) -> list[str]:
        """The notes: what was assumed or left out, and cannot change a figure much."""
        return self._said("remarks")

    @property
    def warnings(self) -> list[str]:
        """Why a figure may be wrong for the user's purpose, each with its remedy."""
        return self._said("warnings")

    def _said(self, kind: str) -> list[str]:
        said = {
            name: [*self.manifest["cases"][name].get(kind, ()), *getattr(record, kind)]
            for name, record in self.records.items()
        }
        return merged_over_cases(said)

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def case(self, name: str) -> Case:
        entry, record = self.manifest["cases"][name], self.records[name]
        return Case(
            *(name, entry["group"], entry["labels"], entry["parameters"], record.summary),
            *(self.certificates[name], entry["synthetic"], record.seconds),
            load=partial(self._store.dataset, name, record.key),
            fitted=entry.get("fitted", {}),
        )

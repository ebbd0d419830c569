"""A results folder opened for reading."""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.errors import InputError, NoSolution, some, suggest
from esmarkets.pipeline import notebook
from esmarkets.pipeline.remarks import merged_over_cases
from esmarkets.pipeline.store import Record, Store
from esmarkets.studies import load_study
from esmarkets.studies.base import Case


def overrides_in_words(overrides: Mapping[str, str]) -> str:
    listed = ", ".join(f"{key}={value}" for key, value in overrides.items())
    return f"The config is overridden: {listed}" if listed else ""


class _ByCase(dict[str, Any]):
    """It also answers to the names that earlier releases gave to the cases of a sweep."""

    def __init__(self, aliases: Mapping[Any, str], items: Any = ()) -> None:
        super().__init__(items)
        self._aliases = aliases

    def __missing__(self, name: str) -> Any:
        if name not in self._aliases:
            raise KeyError(name)
        return self[self._aliases[name]]


class Results(Mapping[str, xr.Dataset]):
    """A run's results. `results["base"]` is a case's xarray dataset, and iterating gives the names.

    Args:
        folder: The results folder of an `esm run`.
        manifest: What its `run.json` is to say. Leave it out.

    Attributes:
        solved: The cases that the run which returned these results had to solve.
        records: For each case, its status, seconds and headline figures.
    """

    def __init__(self, folder: str | Path, manifest: dict[str, Any] | None = None) -> None:
        self.folder, self._store = Path(folder), Store(Path(folder))
        manifest = manifest or self._store.manifest()
        if manifest is None:
            raise InputError(f"{folder}: has no readable run.json; give the --out of an `esm run`")
        self.manifest = manifest
        self.solved: list[str] = []  # by the run that returned these results
        self._aliases = {e["alias"]: name for name, e in manifest["cases"].items() if "alias" in e}
        self.records: dict[str, Record] = _ByCase(self._aliases)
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
        name = self._aliases.get(name, name)
        return name in self.records and name not in self.failed

    def __getitem__(self, name: str) -> xr.Dataset:
        name = self._aliases.get(name, name)
        if name in self.failed:
            raise NoSolution(f"case {name} failed: {self.failed[name]}")
        if name not in self.records:
            raise KeyError(f"no result for {name!r}; {suggest(name, self.records)}")
        return self._store.dataset(name, self.records[name].key)

    def __repr__(self) -> str:
        return f"Results in {self.folder}\n{self.summary}"

    def _repr_html_(self) -> str:
        """How a notebook shows them."""
        return notebook.overview(self.folder, self.summary, self._alerts(), self.figure_names)

    def _alerts(self) -> list[str]:
        alerts = [f"Warning: {text}" for text in self.warnings]
        alerts += [f"Failed: {some(self.failed, 'case')}. See `failed`."] if self.failed else []
        alerts += [f"Approximate: {some(self.approximate, 'case')}."] if self.approximate else []
        is_synthetic = self.measures["synthetic_inputs"].any()
        return alerts + ["Cases with `synthetic_inputs` only illustrate the method."] * int(
            is_synthetic
        )

    def table(self, variable: str, case: str | None = None) -> pd.DataFrame:
        """A variable of a case as a data frame, with time down the rows and items across.

        Args:
            variable: Such as `price`. `variables()` lists them.
            case: By default `base`, or else the first case with a result.

        Returns:
            A frame that is indexed by the start of each step, in the config's time zone, if the
            case has dates. Its `attrs["units"]` is the unit.
        """
        return notebook.as_frame(self[case or self._main], variable)

    def variables(self, case: str | None = None) -> pd.DataFrame:
        """Each variable of a case, with its unit, its dimensions and its meaning.

        Args:
            case: By default `base`, or else the first case with a result.
        """
        meanings = load_study(self.manifest["study"]).variables
        return notebook.variables_of(self[case or self._main], meanings)

    @property
    def figure_names(self) -> list[str]:
        """The names of the figures in the folder."""
        return [Path(file).stem for file in self.manifest["files"] if file.endswith(".png")]

    def figure(self, name: str) -> notebook.Picture:
        """One of the report's figures. A notebook shows it, and its `path` is the PNG file.

        Args:
            name: One of `figure_names`.
        """
        if not (names := self.figure_names):
            raise KeyError(f"this run has no figures; `esm report {self.folder}` draws them")
        if name not in names:
            raise KeyError(f"no figure {name!r}; {suggest(name, names)}")
        return notebook.Picture(self.folder / "figures" / f"{name}.png")

    @property
    def _main(self) -> str:
        return "base" if "base" in self.records else next(iter(self), "base")

    @cached_property
    def failed(self) -> dict[str, str]:
        """The reason for each failed case."""
        return {name: r.error for name, r in self.records.items() if r.status == "failed"}

    @property
    def approximate(self) -> list[str]:
        """The cases whose answer is valid, but is not proved to be within its tolerance."""
        return [name for name, record in self.records.items() if record.status == "approximate"]

    @property
    def missing(self) -> list[str]:
        """Cases that were asked for and are not finished."""
        return [name for name in self.manifest["cases"] if name not in self.records]

    @cached_property
    def certificates(self) -> dict[str, Certificate]:
        """Each case's checks."""
        found = {name: Certificate.from_dict(r.certificate) for name, r in self.records.items()}
        return _ByCase(self._aliases, found)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each case: its status, its figures, and then its `settings`."""
        measures, settings = self.measures, self.settings
        taken = ["case", *measures]
        return measures.join(settings.rename(columns={name: f"{name} (set)" for name in taken}))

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
        """A row for each claim of the paper, with our figure and the verdict."""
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
        """The path of the HTML report."""
        return self.folder / "report.html"

    def case(self, name: str) -> Case:
        """The case `name` with its parameters, figures and certificate, as exhibits get it."""
        name = self._aliases.get(name, name)
        entry, record = self.manifest["cases"][name], self.records[name]
        return Case(
            *(name, entry["group"], entry["labels"], entry["parameters"], record.summary),
            *(self.certificates[name], entry["synthetic"], record.seconds),
            load=partial(self._store.dataset, name, record.key),
            fitted=entry.get("fitted", {}),
        )

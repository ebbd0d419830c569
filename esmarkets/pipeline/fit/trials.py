"""The errors at many sets of values. Each is solved once, and kept so that a fit can resume."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from esmarkets.errors import NoSolution
from esmarkets.pipeline import keys
from esmarkets.pipeline.executor import Executor
from esmarkets.pipeline.fit.config import Adjustable
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.fitting import Errors


@dataclass
class Trials:
    config: Adjustable
    executor: Executor
    folder: Path

    def __post_init__(self) -> None:
        self.solved = 0  # in this run
        self._shortening = self.config.fitting.shortened(self.config.case.parameters)

    def errors(self, points: list[dict[str, float]]) -> list[Errors | NoSolution]:
        """For each set of values: its errors, or why its solve failed."""
        found: list[Any] = [_stored(self._file(point)) for point in points]
        missing = [number for number, errors in enumerate(found) if errors is None]
        solve = partial(_errors, self.config.case.name, self._shortening)
        configs = [self.config.with_values(points[number]) for number in missing]
        for position, errors in self.executor.completed(solve, configs):
            found[missing[position]] = errors
            self.solved += 1
            if isinstance(errors, Errors):
                _store(self._file(points[missing[position]]), errors)
        return found

    def forget(self) -> None:
        for file in self.folder.glob("*.trial*"):
            file.unlink()

    def _file(self, point: dict[str, float]) -> Path:
        name = keys.digest(self.config.case.key, point)
        return self.folder / f"{name[:32]}.trial"


def _errors(case: str, shortening: dict[str, Any], config: dict[str, Any]) -> Errors | NoSolution:
    plan = make_plan(config, [case], shortening)
    assert plan.study.fitting
    try:
        with threadpool_limits(limits=1):  # so that the fit does not depend on `--jobs`
            return plan.study.fitting.errors(plan.selected[0].parameters)
    except NoSolution as error:
        return NoSolution(str(error))


def _store(file: Path, errors: Errors) -> None:
    unfinished = file.with_suffix(".trial-part")
    with unfinished.open("wb") as stream:
        np.savez(stream, values=errors.values, typical=errors.typical, in_words=errors.in_words)
    unfinished.replace(file)


def _stored(file: Path) -> Errors | None:
    if not file.is_file():
        return None
    with np.load(file) as kept:
        return Errors(kept["values"], float(kept["typical"]), str(kept["in_words"]))

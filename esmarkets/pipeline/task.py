"""One case solved, in this process or on a worker."""

import hashlib
import json
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import ThreadpoolController

from esmarkets.certificate import Certificate
from esmarkets.errors import (
    EsmError,
    NoSolution,
    StorageError,
    WarningText,
    in_words,
    notes_and_warnings,
)
from esmarkets.inputs.schema import Schema
from esmarkets.locks import PROCESS_SETTINGS
from esmarkets.pipeline import keys
from esmarkets.pipeline.executor import KILLED as KILLED
from esmarkets.pipeline.executor import Executor, WorkerKilled, WorkerLost
from esmarkets.pipeline.store import Record, Store, from_bytes, to_bytes
from esmarkets.solvers.clock import cut_short_so_far, note_cut_short, watching_the_clock
from esmarkets.solvers.log import chatter_wanted
from esmarkets.studies import load_study
from esmarkets.studies.base import Context, Outcome, Piece

_CUT_SHORT = "esmarkets_cut_short"  # an attribute of a checkpoint
_PROOF = "esmarkets_certificate"  # and one of a block
_REPORTS = 10  # of progress over a case's blocks


@dataclass(frozen=True)
class Task(Context):
    """A case to solve, which is also the context that its study gets."""

    study: str
    parameters: Schema
    key: str
    store: Store | None  # none on a worker that does not see the results folder
    executor: Executor = field(default_factory=Executor)
    tell: Callable[[str], None] | None = None
    code: str = ""  # the hash of the code that must solve it

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        if self.executor.is_serial:
            return self.executor.map(function, items)
        modules = {name: keys.module_code(name) for name in _modules_of(function)}
        block = partial(_on_a_worker, self.study, self.code, modules, function)
        answers = self.executor.map(block, items)
        note_cut_short(*(search for _, searches in answers for search in searches))
        return [answer for answer, _ in answers]

    def blocks(
        self, name: str, function: Callable[[Any], Piece], items: Sequence[Any]
    ) -> Iterator[tuple[int, Piece]]:
        names = [f"{self.key}-{keys.digest(name)[:8]}-{number}" for number in range(len(items))]
        waiting = []
        for position, kept in enumerate(names):
            if (data := self._recall(kept)) is None:
                waiting.append(position)
            else:
                yield position, (data, Certificate.from_dict(json.loads(data.attrs.pop(_PROOF))))
        done = len(items) - len(waiting)
        if done:
            self.progress(f"{name}: {done:,} of {len(items):,} blocks are from an earlier run")
        solved = self._in_any_order(function, [items[position] for position in waiting])
        for number, (data, certificate), searches in solved:
            note_cut_short(*searches)
            if not searches:  # or else a higher limit may be given
                proof = {_PROOF: json.dumps(certificate.to_dict())}
                self._keep(names[waiting[number]], data.assign_attrs(proof), compressed=False)
            done += 1
            if done * _REPORTS // len(items) > (done - 1) * _REPORTS // len(items):
                self.progress(f"{name}: {done:,} of {len(items):,} blocks")
            yield waiting[number], (data, certificate)

    def _in_any_order(
        self, function: Callable[[Any], Any], items: list[Any]
    ) -> Iterator[tuple[int, Any, set[str]]]:
        """Positions, answers and cut searches. On any workers, the first failure is raised."""
        modules = {name: keys.module_code(name) for name in _modules_of(function)}
        block = partial(_on_a_worker, self.study, self.code, modules, partial(_tried, function))
        unfinished, failures = set(range(len(items))), dict[int, NoSolution]()
        for position, (answer, searches) in self.executor.completed(block, items):
            unfinished.remove(position)
            if isinstance(answer, NoSolution):
                failures[position] = answer
            else:
                yield position, answer, searches
            if failures and min(failures) < min(unfinished, default=len(items)):
                raise failures[min(failures)]

    def progress(self, message: str) -> None:
        if self.tell:
            self.tell(message)

    def shared(self, key: Any, compute: Callable[[], Outcome]) -> Outcome:
        if self.store is None:
            return compute()
        name = keys.digest(keys.solving_code(type(self.parameters)), key)
        with self.store.locked(name, wait=True):
            data = self._recall(name)
            if data is None:
                with watching_the_clock() as searches:
                    outcome = compute()
                if searches:  # not kept, since another case may have more time
                    note_cut_short(*searches)
                    return outcome
                rest: list[Any] = [_numbers(outcome.summary), outcome.certificate.to_dict()]
                rest += notes_and_warnings(outcome.remarks)
                data = self._keep(name, outcome.data.assign_attrs(outcome=json.dumps(rest)))
        summary, certificate, notes, warnings = json.loads(data.attrs.pop("outcome"))
        remarks = [*map(WarningText, warnings), *notes]
        return Outcome(data, summary, Certificate.from_dict(certificate), remarks)

    def save_checkpoint(self, state: xr.Dataset) -> None:
        self._keep(self.key, state.assign_attrs({_CUT_SHORT: json.dumps(cut_short_so_far())}))

    def load_checkpoint(self) -> xr.Dataset | None:
        if (state := self._recall(self.key)) is not None:
            note_cut_short(*json.loads(state.attrs.pop(_CUT_SHORT, "[]")))
        return state

    def _keep(self, name: str, data: xr.Dataset, compressed: bool = True) -> xr.Dataset:
        if self.store is not None:
            content = to_bytes(data, compressed)
            self.store.write(f".work/{name}.kept", hashlib.sha256(content).digest() + content)
        return data

    def _recall(self, name: str) -> xr.Dataset | None:
        if self.store is None or not (path := self.store.work / f"{name}.kept").is_file():
            return None
        kept = path.read_bytes()
        checksum, content = kept[:32], kept[32:]
        return from_bytes(content) if hashlib.sha256(content).digest() == checksum else None


def _modules_of(function: Any) -> list[str]:
    if isinstance(function, partial):
        return _modules_of(function.func)
    return [name] if (name := getattr(function, "__module__", None)) else []


def _require_code(study: str, code: str, modules: dict[str, str]) -> None:
    is_same = not code or keys.solving_code(load_study(study).schema) == code
    if not is_same or any(keys.module_code(name) != ours for name, ours in modules.items()):
        raise EsmError("a worker has other code or solvers; install the same versions on all")


def _on_a_worker(
    study: str, code: str, modules: dict[str, str], function: Any, item: Any
) -> tuple[Any, set[str]]:
    """A block's answer, and its searches that a time limit cut short."""
    _require_code(study, code, modules)
    with _thread_pools().limit(limits=1), watching_the_clock() as searches:
        return function(item), searches


def _tried(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except NoSolution as error:
        return error


def killed(task: Task) -> tuple[Record, None]:
    return Record(task.key, "failed", 0.0, error=KILLED), None


def solve_batch(tasks: list[Task]) -> list[tuple[Record, bytes | None]]:
    """As `solve_task`, for one case or for several of one shape."""
    batching = load_study(tasks[0].study).batching
    if len(tasks) == 1 or batching is None:
        return list(map(solve_task, tasks))
    started = time.perf_counter()
    try:
        with PROCESS_SETTINGS, _thread_pools().limit(limits=1):
            solves = batching.prepare([task.parameters for task in tasks])
    except Exception:  # alone, the case that is to blame will say why
        return list(map(solve_task, tasks))
    share, answers = (time.perf_counter() - started) / len(tasks), []
    for task, solve in zip(tasks, solves, strict=True):
        record, content = solve_task(task, solve)
        answer = replace(record, seconds=record.seconds + share), content
        answers.append(answer if record.status == "ok" else solve_task(task))
    return answers


def solve_task(
    task: Task, solve: Callable[[Any, Context], Outcome] | None = None
) -> tuple[Record, bytes | None]:
    """The record, and the dataset as a file's content. A failed case has no figures at all."""
    started, certificate = time.perf_counter(), Certificate(())
    try:
        study = load_study(task.study)
        _require_code(task.study, task.code, {})
        # With one thread, sums do not depend on the number of cores.
        with PROCESS_SETTINGS, _thread_pools().limit(limits=1), watching_the_clock() as searches:
            outcome = (solve or study.solve)(task.parameters, task)
        certificate = outcome.certificate.cut_short(searches)
        certificate.require_valid()
        summary = _numbers(outcome.summary)
        if broken := [name for name, value in summary.items() if not np.isfinite(value)]:
            raise NoSolution(f"{', '.join(broken)} came out as no number")
        content = to_bytes(outcome.data.assign_attrs(study=task.study, status=certificate.status))
    except WorkerKilled:
        return killed(task)
    except (StorageError, WorkerLost):
        raise
    except Exception as error:  # one case's failure must not cost the others
        seconds = time.perf_counter() - started
        return Record(task.key, "failed", seconds, {}, certificate.to_dict(), explain(error)), None
    notes, warnings = notes_and_warnings(outcome.remarks)
    record = Record(
        *(task.key, certificate.status, time.perf_counter() - started, summary),
        certificate=certificate.to_dict(),
        sha256=hashlib.sha256(content).hexdigest(),
        remarks=notes,
        warnings=warnings,
    )
    return record, content


def explain(error: Exception) -> str:
    if chatter_wanted():
        traceback.print_exception(error)
    return in_words(error)


def _numbers(summary: Any) -> dict[str, float]:
    return {name: float(value) for name, value in summary.items()}


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()

"""Run a config: solve what is missing or changed, then report."""

import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from esmarkets import forks
from esmarkets.errors import InputError
from esmarkets.inputs.schema import provenances
from esmarkets.locks import PROCESS_SETTINGS
from esmarkets.pipeline import keys
from esmarkets.pipeline.batches import Group, in_batches
from esmarkets.pipeline.cluster import DEFAULT_WAIT, Cluster
from esmarkets.pipeline.executor import Executor, LocalPool
from esmarkets.pipeline.manifest import manifest_of
from esmarkets.pipeline.ownership import Folder
from esmarkets.pipeline.plan import Plan, PlannedCase, make_plan
from esmarkets.pipeline.progress import Progress
from esmarkets.pipeline.report import write_reports
from esmarkets.pipeline.results import Results, overrides_in_words
from esmarkets.pipeline.store import Record, Store
from esmarkets.pipeline.task import KILLED, Task, killed, solve_batch, solve_task
from esmarkets.reporting import plots


def run(
    config: str | Path | Mapping[str, Any],
    cases: Iterable[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    share: tuple[int, int] | None = None,
    progress: bool = False,
    wait: float = DEFAULT_WAIT,
    report: bool = True,
) -> Results:
    """Solve a study's cases and write its report, as `esm run` does.

    Cases that the folder already holds, from the same inputs and code, are not solved again.

    Args:
        config: A YAML file, the name of a bundled config, or a dict. A dict may hold DataFrames for
            tables, pandas Series for series, and a `pypsa.Network` for `power_system`.
        cases: The cases or sweeps to solve. By default, all.
        overrides: New values by dotted key, such as `{"fuels.gas.price": 40}`.
        out: The results folder. By default `results/<config name>`, or
            `results/<study>_from_python` for a dict.
        jobs: How many processes solve at once. By default, one for each core.
        scheduler: The address of a Dask scheduler, to solve on its workers.
        force: Solve the cases again, even if they are stored.
        share: `(i, n)` solves every n-th case, from the i-th. It is for job arrays.
        progress: Show progress on standard error.
        wait: Seconds to wait for a new worker, once a cluster's last worker has left.
        report: If false, draw no tables, figures or report. `esm report` can add them later.

    Returns:
        The results. A case that fails raises nothing: it is listed in `results.failed`.

    Raises:
        InputError: The config or its data is wrong. The message names the place and the remedy.
    """
    with PROCESS_SETTINGS:
        plan = make_plan(config, cases or (), overrides)
    with closing(open_executor(jobs, scheduler, wait)) as executor:
        return run_plan(
            plan, out, executor, force=force, share=share, progress=progress, report=report
        )


def open_executor(jobs: int | None, scheduler: str | None, wait: float = DEFAULT_WAIT) -> Executor:
    if scheduler:
        return Cluster(scheduler, wait)
    if jobs is None:
        from loky import cpu_count

        jobs = cpu_count()
    if jobs < 1:
        raise InputError(f"jobs is {jobs}; must be at least 1")
    return LocalPool(jobs) if jobs > 1 else Executor()


def default_folder(plan: Plan) -> Path:
    return Path("results") / plan.path.stem


def run_plan(
    plan: Plan,
    out: str | Path | None,
    executor: Executor,
    *,
    force: bool = False,
    share: tuple[int, int] | None = None,
    progress: bool = False,
    report: bool = True,
) -> Results:
    """The folder's earlier run stays whole until every case of this one is finished."""
    started, store = time.perf_counter(), Store(Path(out or default_folder(plan)))
    groups = _equal_cases(plan, share)

    def alone() -> Any:
        """Shares solve side by side, and take turns at the files that they have in common."""
        return store.locked(wait=True) if share else nullcontext()

    with alone() if store.work.is_dir() else nullcontext():  # a foreign folder gets no lock file
        read = {p.file for case in plan.selected for _, p in provenances(case.parameters) if p.file}
        Folder(store, plan.study_name, store.manifest()).require_usable(plan.names, read)
    with store.locked("share-{}-of-{}".format(*share) if share else "run"):
        with alone():
            if (
                not ((earlier := store.manifest()) and earlier["files"])
                and not (store.folder / "summary.csv").exists()
            ):
                store.write_json("run.json", manifest_of(plan, store, earlier))
            store.await_cases(case.key for case in plan.selected)
            if force:
                _forget_progress(store)
        pending = [group for group in groups if force or not _reuse(group, store)]
        if progress and plan.overrides:
            print(overrides_in_words(plan.overrides), file=sys.stderr, flush=True)
        with closing(Progress(plan.path.stem, len(pending), progress)) as bar:
            reused = len(groups) - len(pending)
            bar.note(f"{plan.path.stem}: {len(pending)} to solve, {reused} up to date")
            _solve(plan, pending, store, executor, bar)
        with alone():
            results = Results(store.folder, manifest_of(plan, store, store.manifest()))
            results.solved = [case.name for group in pending for case in group]
            results.manifest["seconds"] = time.perf_counter() - started
            if share and results.missing:  # the last share to finish reports for all
                return results
            write_reports(results, store, always=force, exhibits=report)
            store.stop_awaiting(case["key"] for case in results.manifest["cases"].values())
            store.remove_abandoned()
            if not results.failed and len(plan.selected) == len(plan.names):
                _forget_progress(store)
    return results


def prune(folder: str | Path, unfinished: bool = False) -> int:
    """Delete the stored cases that are no part of the folder's run, and count them.

    Cases of a run that was interrupted, or that waits for other shares, go only with `unfinished`.
    """
    Results(folder)  # refuse a folder that holds no run before writing a lock into it
    store = Store(Path(folder))
    with store.locked():
        if unfinished:
            store.stop_awaiting(store.awaited_keys())
        cases = Results(folder).manifest["cases"]
        return store.prune({name: entry["key"] for name, entry in cases.items()})


def _equal_cases(plan: Plan, share: tuple[int, int] | None) -> list[Group]:
    groups: dict[str, Group] = {}
    for case in plan.selected:
        groups.setdefault(case.key, []).append(case)
    number, count = share or (1, 1)
    if not 1 <= number <= count:
        raise InputError(f"share {number}/{count}: the first number must be 1 to {count}")
    return list(groups.values())[number - 1 :: count]


def _reuse(group: Group, store: Store) -> bool:
    """Whether one of these equal cases has a result, which the others then get too."""
    key, latest = group[0].key, {case.name: store.find(case.name, case.key) for case in group}
    lacking = [name for name, found in latest.items() if not (found and found.is_whole)]
    for name in latest if lacking else ():
        if source := store.find(name, key, whole=True):
            dataset = store.dataset_bytes(name, key)
            for other in lacking:
                store.save(other, source.record, dataset)
            return True
    return not lacking


def _solve(
    plan: Plan, pending: list[Group], store: Store, executor: Executor, bar: Progress
) -> None:
    code = keys.solving_code(plan.study.schema)

    def finish(group: Group, record: Record, dataset: bytes | None) -> None:
        for case in group:
            store.save(case.name, record, dataset)
        _mark(store, record.key).unlink(missing_ok=True)
        if record.status != "failed" and plan.study.spreads(group[0].parameters):
            _forget_progress(store, f"{record.key}-*")  # its blocks
        bar.advance(f"{group[0].name}: {record.status} in {record.seconds:.1f} s")

    def on_workers(batches: list[list[Group]], workers: Executor) -> None:
        seen = store if workers.shares_files else None
        tasks = [
            [Task(plan.study_name, g[0].parameters, g[0].key, seen, code=code) for g in batch]
            for batch in batches
        ]
        suspects = []
        for position, answers in workers.completed(solve_batch, tasks, _killed_if_alone):
            if answers is None:
                suspects += batches[position]
                continue
            for group, answer in zip(batches[position], answers, strict=True):
                finish(group, *answer)
        if suspects:
            on_workers([[group] for group in suspects], workers)

    def runs_here(case: PlannedCase) -> bool:
        """Starting a worker takes seconds, so a lone case has none unless it once killed one."""
        is_lone = executor.is_serial or (len(pending) == 1 and executor.shares_files)
        return plan.study.spreads(case.parameters) or (is_lone and not _has_killed(case, store))

    here = {group[0].key for group in pending if runs_here(group[0])}
    away = [group for group in pending if group[0].key not in here]
    if executor.is_serial and away:
        with closing(LocalPool(1)) as worker:
            on_workers([[group] for group in away], worker)
    elif away:
        on_workers(in_batches(plan.study, away, executor.workers), executor)
    for batch in in_batches(plan.study, [g for g in pending if g[0].key in here], 1):
        group = batch[0]
        if batch[1:]:
            with ExitStack() as marks:
                for each in batch:
                    marks.enter_context(_marked(store, each[0].key))
                on_workers([batch], Executor())
            continue

        def tell(message: str, name: str = group[0].name) -> None:
            bar.note(f"{name}: {message}")

        task = Task(plan.study_name, group[0].parameters, group[0].key, store, executor, tell, code)
        with _marked(store, task.key):
            is_forked = forks.cores > 1 and not plan.study.spreads(task.parameters)
            finish(group, *(_solved_in_a_copy(task) if is_forked else solve_task(task)))


def _killed_if_alone(batch: list[Task]) -> list[tuple[Record, None]] | None:
    """Any case of a batch may have killed its worker, so each then gets a turn alone."""
    return None if batch[1:] else [killed(batch[0])]


def _solved_in_a_copy(task: Task) -> tuple[Record, bytes | None]:
    """Meanwhile this process gets ready to draw."""
    answer = forks.started(partial(solve_task, replace(task, executor=Executor())))
    plots.warm_up()
    try:
        return answer()
    except forks.Died:
        return killed(task)


def _mark(store: Store, key: str) -> Path:
    return store.work / f"{key}.running"


@contextmanager
def _marked(store: Store, key: str) -> Iterator[None]:
    """The mark stays only if this process is killed."""
    with suppress(OSError):
        _mark(store, key).touch()
    try:
        yield
    finally:
        _mark(store, key).unlink(missing_ok=True)


def _has_killed(case: PlannedCase, store: Store) -> bool:
    record = store.record(case.name, case.key)
    return _mark(store, case.key).exists() or bool(record and record.error == KILLED)


def _forget_progress(store: Store, names: str = "*") -> None:
    for path in store.work.glob(f"{names}.kept"):
        path.unlink(missing_ok=True)

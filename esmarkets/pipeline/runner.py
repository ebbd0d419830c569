"""Run a config: solve what is missing or changed, then report."""

import time
from collections.abc import Iterable, Mapping
from contextlib import closing, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from esmarkets.errors import InputError
from esmarkets.inputs.schema import provenances, remarks_on
from esmarkets.pipeline import keys
from esmarkets.pipeline.cluster import Cluster
from esmarkets.pipeline.executor import Executor, LocalPool
from esmarkets.pipeline.plan import Plan, PlannedCase, make_plan
from esmarkets.pipeline.progress import Progress
from esmarkets.pipeline.report import write_reports
from esmarkets.pipeline.results import Results
from esmarkets.pipeline.store import FORMAT, Record, Store
from esmarkets.pipeline.task import Task, solve_task


def run(
    config: str | Path,
    cases: Iterable[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    share: tuple[int, int] | None = None,
    progress: bool = False,
) -> Results:
    """As `esm run`. Bad input raises `InputError`; failed cases are listed in `results.failed`."""
    plan = make_plan(config, cases or (), overrides)
    with closing(open_executor(jobs, scheduler)) as executor:
        return run_plan(plan, out, executor, force=force, share=share, progress=progress)


def open_executor(jobs: int | None, scheduler: str | None) -> Executor:
    if scheduler:
        return Cluster(scheduler)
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
) -> Results:
    started, store = time.perf_counter(), Store(Path(out or default_folder(plan)))
    groups = _equal_cases(plan, share)
    _earlier_manifest(plan, store)  # refuse a foreign folder before writing to it

    def alone() -> Any:
        """Shares solve side by side, and take turns at the files that they have in common."""
        return store.locked(wait=True) if share else nullcontext()

    with store.locked("share-{}-of-{}".format(*share) if share else "run"):
        with alone():
            store.write_json("run.json", _manifest(plan, store))
            if force:
                _forget_progress(store)
        pending = [group for group in groups if force or not _reuse(group, store)]
        with closing(Progress(plan.path.stem, len(pending), progress)) as bar:
            reused = len(groups) - len(pending)
            bar.note(f"{plan.path.stem}: {len(pending)} to solve, {reused} up to date")
            _solve(plan, pending, store, executor, bar)
        with alone():
            results = Results(store.folder, _manifest(plan, store))
            results.solved = [case.name for group in pending for case in group]
            results.manifest["seconds"] = time.perf_counter() - started
            if share and results.missing:  # the last share to finish reports for all
                return results
            write_reports(results, store, always=force)
            store.remove_abandoned()
            if not results.failed and len(plan.selected) == len(plan.names):
                _forget_progress(store)
    return results


def _equal_cases(plan: Plan, share: tuple[int, int] | None) -> list[list[PlannedCase]]:
    """This run's cases, grouped so that equal parameters are solved once."""
    groups: dict[str, list[PlannedCase]] = {}
    for case in plan.selected:
        groups.setdefault(case.key, []).append(case)
    number, count = share or (1, 1)
    if not 1 <= number <= count:
        raise InputError(f"share {number}/{count}: the first number must be 1 to {count}")
    return list(groups.values())[number - 1 :: count]


def _stored(case: PlannedCase, store: Store) -> Record | None:
    record = store.record(case.name, case.key)
    return record if record and store.is_whole(case.name, record) else None


def _reuse(group: list[PlannedCase], store: Store) -> bool:
    """Whether one of these equal cases has a result, which the others then get too."""
    records = {case.name: _stored(case, store) for case in group}
    for source, record in records.items():
        if record:
            for name in [name for name, held in records.items() if held is None]:
                store.save(name, record, store.dataset_bytes(source))
            return True
    return False


def _solve(
    plan: Plan, pending: list[list[PlannedCase]], store: Store, executor: Executor, bar: Progress
) -> None:
    def finish(group: list[PlannedCase], record: Record, dataset: bytes | None) -> None:
        for case in group:
            store.save(case.name, record, dataset)
        bar.advance(f"{group[0].name}: {record.status} in {record.seconds:.1f} s")

    lone = len(pending) == 1 and executor.shares_files
    here = [group for group in pending if lone or plan.study.spreads(group[0].parameters)]
    kept = {group[0].key for group in here}
    away = [group for group in pending if group[0].key not in kept]
    seen = store if executor.shares_files else None
    tasks = [Task(plan.study_name, group[0].parameters, group[0].key, seen) for group in away]
    for position, answer in executor.completed(solve_task, tasks):
        finish(away[position], *answer)
    for group in here:

        def tell(message: str, name: str = group[0].name) -> None:
            bar.note(f"{name}: {message}")

        task = Task(plan.study_name, group[0].parameters, group[0].key, store, executor, tell)
        finish(group, *solve_task(task))


def _forget_progress(store: Store) -> None:
    for path in store.work.glob("*.kept"):
        path.unlink(missing_ok=True)


def _earlier_manifest(plan: Plan, store: Store) -> dict[str, Any]:
    earlier = store.manifest() or {"study": plan.study_name, "cases": {}, "files": []}
    if earlier["study"] != plan.study_name:
        raise InputError(
            f"{store.folder}: holds results of the study {earlier['study']}; choose another --out"
        )
    return earlier


def _manifest(plan: Plan, store: Store) -> dict[str, Any]:
    """The cases asked for, and the config's other cases whose results are up to date."""
    cases = {case.name: case for case in plan.selected}
    for name in plan.names:
        has_record = name not in cases and (store.folder / store.case_files(name)[1]).is_file()
        if has_record and (case := plan.check_other(name)) and _stored(case, store):
            cases[name] = case
    return _earlier_manifest(plan, store) | {
        "format": FORMAT,
        "config": str(plan.path),
        "versions": keys.versions(),
        "cases": {name: _entry(cases[name]) for name in plan.names if name in cases},
    }


def _entry(case: PlannedCase) -> dict[str, Any]:
    return {
        "key": case.key,
        "group": case.group,
        "labels": case.labels,
        "parameters": case.parameters.model_dump(mode="json", by_alias=True),
        "synthetic": case.synthetic,
        "remarks": remarks_on(case.parameters),
        "inputs": {
            key: asdict(source) | {"notes": list(source.notes)}
            for key, source in provenances(case.parameters)
            if source.file
        },
    }

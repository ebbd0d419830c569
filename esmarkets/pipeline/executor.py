"""The parallel map that runs cases and blocks: in this process, or on this machine's cores."""

import gc
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from esmarkets import forks
from esmarkets.errors import EsmError

KILLED = (
    "it killed the process that ran it, perhaps for lack of memory; make it smaller, or run it "
    "with more memory"
)
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)
# loky restarts a worker that grows by 300 MB and warns of a leak. One large case takes that much.
_WORKER_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}
Function = Callable[[Any], Any]


class WorkerLost(EsmError):
    """The workers or the cluster are gone."""


class WorkerKilled(WorkerLost):
    """One task kills its worker, also when it runs alone."""


def refuse_killed(_: Any) -> Any:
    raise WorkerKilled(KILLED)


class Executor:
    """Runs tasks one by one in this process."""

    shares_files = True

    @property
    def workers(self) -> int:
        """How many tasks run at once."""
        return 1

    @property
    def is_serial(self) -> bool:
        return type(self) is Executor

    def completed(
        self, function: Function, items: Iterable[Any], killed: Function = refuse_killed
    ) -> Iterator[tuple[int, Any]]:
        """Each item's position and answer, as they finish.

        `killed` gives the answer for an item that kills its worker.
        """
        return ((position, function(item)) for position, item in enumerate(items))

    def map(self, function: Function, items: Iterable[Any]) -> list[Any]:
        answers = dict(self.completed(function, items))
        return [answers[position] for position in range(len(answers))]

    def close(self) -> None:
        pass


class LocalPool(Executor):
    """Fresh worker processes, started on first need. Unlike `spawn`, loky needs no main guard."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._pool: Any = None

    @property
    def workers(self) -> int:
        return self.jobs

    def completed(
        self, function: Function, items: Iterable[Any], killed: Function = refuse_killed
    ) -> Iterator[tuple[int, Any]]:
        waiting = deque(enumerate(items))
        running: dict[Future[Any], tuple[int, Any]] = {}
        while waiting or running:
            try:
                # A short queue keeps memory flat, and the loss small if a worker dies.
                while waiting and len(running) < 2 * self.jobs:
                    future = self._started().submit(function, waiting[0][1])
                    running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    answer = future.result()
                    yield running.pop(future)[0], answer
            except BrokenExecutor:
                self.close()
                # Any of these may be the cause, so each gets a turn alone.
                for position, item in running.values():
                    yield position, self._alone(function, item, killed)
                running.clear()

    def _alone(self, function: Function, item: Any, killed: Function) -> Any:
        try:
            return self._started().submit(function, item).result()
        except BrokenExecutor:
            self.close()
            return killed(item)

    def _started(self) -> Any:
        if self._pool is None:
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(
                self.jobs,
                initializer=_serve,
                initargs=(os.getpid(), sys.modules.get("dask", True) is None),
                env=_WORKER_ENVIRONMENT,
            )
        return self._pool

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def hide_dask() -> None:
    """Spare our own process the half second in which xarray loads dask, to no purpose."""
    for name in ("dask", "distributed"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def _serve(parent: int, hides_dask: bool) -> None:
    if hides_dask:
        hide_dask()
    gc.set_threshold(50_000)  # sweeping the libraries' objects as they load takes long
    forks.follow(parent)

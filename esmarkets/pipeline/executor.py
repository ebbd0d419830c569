"""The parallel map that runs cases and blocks: in this process, or on this machine's cores."""

import os
import signal
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from esmarkets.errors import EsmError

MAX_DEATHS = 3
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)


class WorkerLost(EsmError):
    """Workers keep dying, or the cluster is gone."""


class Executor:
    """Runs tasks one by one in this process."""

    shares_files = True

    def completed(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each item's position and answer, as they finish."""
        return ((position, function(item)) for position, item in enumerate(items))

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        answers = dict(self.completed(function, items))
        return [answers[position] for position in range(len(answers))]

    def close(self) -> None:
        pass


class LocalPool(Executor):
    """Fresh worker processes, started on first need. Unlike `spawn`, loky needs no main guard."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self._pool: Any = None

    def completed(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[int, Any]]:
        waiting, deaths = deque(enumerate(items)), Counter[int]()
        if len(waiting) == 1 and self._pool is None:
            yield 0, function(waiting[0][1])
            return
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
                deaths.update(position for position, _ in running.values())
                if max(deaths.values(), default=0) >= MAX_DEATHS:
                    raise WorkerLost(
                        "a worker keeps dying, perhaps for lack of memory. Finished cases are "
                        "kept: run again with fewer --jobs"
                    ) from None
                waiting.extendleft(running.values())
                running.clear()

    def _started(self) -> Any:
        if self._pool is None:
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(
                self.jobs, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        return self._pool

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()

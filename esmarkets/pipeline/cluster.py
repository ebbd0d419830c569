"""The executor for a dask.distributed cluster (the `cluster` extra)."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from esmarkets.errors import InputError
from esmarkets.pipeline.executor import Executor, Function, WorkerLost, refuse_killed

CONNECT_SECONDS = 3
DEFAULT_WAIT = 60.0  # seconds without any worker
_POLL_SECONDS = 0.5
# Model building and the solvers' limits are per process, so a worker's threads take turns.
_TURN = threading.Lock()


class Cluster(Executor):
    """Tasks carry their data and return their results, so workers need no shared folder.

    The scheduler gives a lost worker's tasks to another.
    """

    shares_files = False

    def __init__(self, address: str, wait: float = DEFAULT_WAIT) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs the cluster extra; install it (pip install distributed)"
            ) from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            raise InputError(
                f"--scheduler {address}: no scheduler answered within {CONNECT_SECONDS} s; "
                "start one with `dask scheduler`, and give the tcp://HOST:PORT that it prints"
            ) from None
        threads = self._client.nthreads().values()
        self._wait, self._had_workers = wait, bool(threads)
        if not threads:
            print(f"{address} has no workers yet; waiting for them", file=sys.stderr)
        elif max(threads) > 1:
            print("a worker runs one task at a time: start them with --nthreads 1", file=sys.stderr)

    @property
    def workers(self) -> int:
        return max(self._count_workers(), 1)

    def completed(
        self, function: Function, items: Iterable[Any], killed: Function = refuse_killed
    ) -> Iterator[tuple[int, Any]]:
        suspects: list[tuple[int, Any]] = []
        yield from self._answers(function, enumerate(items), suspects)
        for position, item in suspects:
            # Tasks that waited on a dying worker are blamed too, so each gets a turn alone.
            alone = self._answers(function, iter([(position, item)]), []) if suspects[1:] else ()
            yield next(iter(alone), None) or (position, killed(item))

    def _answers(
        self,
        function: Function,
        waiting: Iterator[tuple[int, Any]],
        suspects: list[tuple[int, Any]],
    ) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        running, done = dict[Any, tuple[int, Any]](), SimpleQueue[Any]()

        def submit(count: int) -> None:
            for position, item in islice(waiting, count):
                future = self._client.submit(partial(_in_turn, function, item), pure=False)
                running[future] = position, item
                future.add_done_callback(done.put)

        try:
            # Enough to feed workers that join later, and few enough to keep memory flat.
            submit(max(256, 4 * self._count_workers()))
            while running:
                future = self._next(done)
                position, item = running.pop(future)
                submit(1)
                try:
                    yield position, future.result()
                except KilledWorker:
                    suspects.append((position, item))
                future.release()
        except (CancelledError, CommClosedError) as error:
            raise WorkerLost(
                f"the cluster lost a task ({type(error).__name__}): its scheduler is gone. "
                "Finished cases are kept: run again"
            ) from None

    def _next(self, done: SimpleQueue[Any]) -> Any:
        """The next finished task. The wait is open-ended only until the first worker has come."""
        deserted = None
        while True:
            with suppress(Empty):
                finished = done.get(timeout=_POLL_SECONDS)
                self._had_workers = True
                return finished
            if self._count_workers() or not self._had_workers:
                deserted = None
            elif deserted is None:
                deserted = time.monotonic()
                print(
                    f"the cluster has no workers left; waiting {self._wait:g} s for one (--wait)",
                    file=sys.stderr,
                    flush=True,
                )
            elif time.monotonic() - deserted >= self._wait:
                raise WorkerLost(
                    f"the cluster has had no workers for {self._wait:g} s. Finished cases are "
                    "kept: start workers and run again"
                )

    def _count_workers(self) -> int:
        try:
            count = len(self._client.nthreads())
        except Exception:  # a closed client raises all sorts
            raise WorkerLost("the scheduler is gone. Finished cases are kept: run again") from None
        self._had_workers |= count > 0
        return count

    def close(self) -> None:
        self._client.close()


def _in_turn(function: Callable[[Any], Any], item: Any) -> Any:
    with _TURN:
        return function(item)

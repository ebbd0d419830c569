"""The executor for a dask.distributed cluster (the `cluster` extra)."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from itertools import islice
from typing import Any

from esmarkets.errors import InputError
from esmarkets.pipeline.executor import Executor, WorkerLost

CONNECT_SECONDS = 3
# Model building and the solvers' limits are per process, so a worker's threads take turns.
_TURN = threading.Lock()


class Cluster(Executor):
    """Tasks carry their data and return their results, so workers need no shared folder.

    The scheduler gives a lost worker's tasks to another.
    """

    shares_files = False

    def __init__(self, address: str) -> None:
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
        if not threads:
            print(f"{address} has no workers yet; waiting for them", file=sys.stderr)
        elif max(threads) > 1:
            print("a worker runs one task at a time: start them with --nthreads 1", file=sys.stderr)

    def completed(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker, as_completed
        from distributed.comm import CommClosedError

        running = as_completed(loop=self._client.loop)
        tasks = (partial(_in_turn, function, *numbered) for numbered in enumerate(items))

        def submit(count: int) -> None:
            for task in islice(tasks, count):
                running.add(self._client.submit(task, pure=False))

        try:
            # Enough to feed workers that join later, and few enough to keep memory flat.
            submit(max(256, 4 * len(self._client.nthreads())))
            for future in running:
                answer = future.result()
                future.release()
                submit(1)
                yield answer
        except (KilledWorker, CancelledError, CommClosedError) as error:
            raise WorkerLost(
                f"the cluster lost a task ({type(error).__name__}): its scheduler is gone or its "
                "workers keep dying. Finished cases are kept: run again"
            ) from None

    def close(self) -> None:
        self._client.close()


def _in_turn(function: Callable[[Any], Any], position: int, item: Any) -> tuple[int, Any]:
    with _TURN:
        return position, function(item)

"""Work on a second core with no start-up: in a copy of this process.

Only the `esm` command on Linux allows it, since a caller's own threads make a fork unsafe.
"""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import TypeVar

Answer = TypeVar("Answer")
cores = 1  # that copies may use; with one, there are none


class Died(Exception):
    """The copy ended without an answer."""


def allow(jobs: int | None) -> None:
    global cores
    if sys.platform == "linux":
        cores = min(jobs or 8, len(os.sched_getaffinity(0)))


def started(work: Callable[[], Answer]) -> Callable[[], Answer]:
    """Begin some work, and give a function that waits for its answer."""
    if cores == 1:
        answer = work()
        return lambda: answer
    (reader, writer), parent = os.pipe(), os.getpid()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of idle threads
        child = os.fork()
    if not child:
        try:
            follow(parent)
            os.close(reader)
            with os.fdopen(writer, "wb") as pipe:
                pipe.write(_outcome(work))
            sys.stdout.flush()
        finally:
            os._exit(0)
    os.close(writer)

    def finished() -> Answer:
        with os.fdopen(reader, "rb") as pipe:
            written = pipe.read()
        if os.waitpid(child, 0)[1] or not written:
            raise Died("its process died, perhaps for lack of memory")
        answer, error = pickle.loads(written)
        if error:
            raise error
        return answer

    return finished


def _outcome(work: Callable[[], object]) -> bytes:
    try:
        return pickle.dumps((work(), None))
    except Exception as error:
        return pickle.dumps((None, error))


def follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()

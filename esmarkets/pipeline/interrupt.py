"""Ctrl-C while a solver runs. Python sees the signal only when the solver returns."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE = 2.0  # seconds in which Python may stop by itself


@contextmanager
def prompt_interrupt(message: str, code: int) -> Iterator[None]:
    """End the process soon after Ctrl-C. That is safe: files are whole, and workers follow."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    done, (reader, writer) = threading.Event(), socket.socketpair()

    def watch() -> None:
        with reader:
            while received := reader.recv(1):
                if received[0] == signal.SIGINT and not done.wait(_GRACE):
                    print(message, file=sys.stderr, flush=True)
                    os._exit(code)

    writer.setblocking(False)
    earlier = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        signal.set_wakeup_fd(earlier)
        writer.close()

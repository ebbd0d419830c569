"""Which searches a time limit cut short.

Their answers depend on the speed of the machine, so a result that rests on one must say so.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from esmarkets.errors import TimedOut

_CUT_SHORT = ContextVar[set[str] | None]("searches cut short", default=None)


@contextmanager
def watching_the_clock() -> Iterator[set[str]]:
    """Give a set that collects the searches cut short in this block, and hide them from others."""
    searches = set[str]()
    token = _CUT_SHORT.set(searches)
    try:
        yield searches
    finally:
        _CUT_SHORT.reset(token)


def note_cut_short(*searches: str) -> None:
    """Record searches that a time limit ended, in words such as "the leaders' turns"."""
    if (noted := _CUT_SHORT.get()) is not None:
        noted.update(searches)


def cut_short_so_far() -> list[str]:
    return sorted(_CUT_SHORT.get() or ())


def timed_out(time_limit: float) -> TimedOut:
    """The error for a solve without an answer. It is recorded too, as a caller may carry on."""
    note_cut_short("a solve")
    return TimedOut(f"no solution within {time_limit:.3g} s; raise solver.time_limit")

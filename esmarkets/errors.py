"""The errors that users see. Each message names the place and the remedy."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class EsmError(Exception):
    """An error whose message is enough: it is shown without a traceback."""


class InputError(EsmError, ValueError):
    """A config, a data file or an argument is wrong. Exit code 2."""


class StorageError(EsmError):
    """The results folder cannot be written."""


class ModelError(EsmError, ValueError):
    """A game or bilevel problem is stated in a way that cannot be solved soundly."""


class NoSolution(EsmError):
    """A solve ended without an answer that passes its checks."""


class Infeasible(NoSolution):
    """The problem is proved to have no solution.

    Args:
        message: The error's text.
        conflict: The constraints and bounds that cannot all hold. It is kept as an attribute.
    """

    def __init__(self, message: str, conflict: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.conflict = list(conflict)


class Unbounded(NoSolution):
    """The objective improves without limit."""


class TimedOut(NoSolution):
    """The time limit passed before any solution was found."""


class WarningText(str):
    """A remark that a figure may be wrong for the user's purpose, with the remedy.

    Give it wherever remarks are given. Any other text is a note, which cannot change a figure much.
    """


def notes_and_warnings(remarks: Iterable[str]) -> tuple[list[str], list[str]]:
    """Both as plain text, each in the order given."""
    listed = list(remarks)
    notes = [remark for remark in listed if not isinstance(remark, WarningText)]
    return notes, [str(remark) for remark in listed if isinstance(remark, WarningText)]


def prefixed(prefix: str, remark: str) -> str:
    """The remark after a prefix, such as its file's name. A warning stays a warning."""
    return type(remark)(prefix + remark)


def in_words(error: Exception) -> str:
    """Any error as a message for the user."""
    if isinstance(error, EsmError):
        return str(error)
    # SuperLU reports its failed allocations as other errors.
    if isinstance(error, MemoryError) or re.search("malloc fails", str(error), re.IGNORECASE):
        return (
            "the machine ran out of memory; lower --jobs, use fewer hours, nodes or scenarios, "
            "or run it with more memory"
        )
    return f"unexpected {type(error).__name__}: {error} (--verbose shows where)"


def option(key: str, value: str) -> str:
    """How a setting is written in a config, and as a flag of `esm series`."""
    quoted = f'"{value}"' if re.search(r"[^\w/+-]", value) else value
    return f"`{key}: {quoted}` (--{key.replace('_', '-')} {quoted})"


def some(names: Iterable[object], noun: str = "", most: int = 5) -> str:
    """The first few names and a count of the rest, after their noun: `cases a, b and 3 more`."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    lead = f"{noun}{'s' * (len(listed) != 1)} " if noun else ""
    return f"{lead}{', '.join(listed[:most])}{more}"


def suggest(word: object, choices: Iterable[object]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    known = [str(choice) for choice in choices]
    if close := get_close_matches(str(word), known, n=1):
        return f"did you mean {close[0]!r}?"
    shown = ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")
    return f"choose from {shown}" if known else "there is nothing to choose from"

"""A rolling horizon: solve a window, keep its first decisions, carry the state on."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from typing import TypeVar

from esmarkets.errors import NoSolution

Window = TypeVar("Window")
State = TypeVar("State")
Decision = TypeVar("Decision")


def roll(
    windows: Iterable[Window],
    state: State,
    step: Callable[[Window, State], tuple[Decision, State]],
    label: str = "window",
) -> Iterator[Decision]:
    """Yield each window's decision. `step` also returns the state for the next window.

    Steps get copies, so neither the caller's state nor an earlier decision can change.
    A window without a solution ends the roll with an error that names it.
    """
    for window in windows:
        try:
            decision, state = step(deepcopy(window), deepcopy(state))
        except NoSolution as error:
            raise type(error)(f"{label} {window}: {error}") from error
        yield decision

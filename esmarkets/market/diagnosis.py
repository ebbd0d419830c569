"""Why a market has no equilibrium, in the market's own words: what is short, or in surplus."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import xarray as xr

from esmarkets.errors import Infeasible, NoSolution, TimedOut, Unbounded
from esmarkets.market.books import Books
from esmarkets.market.conduct.form import REACH, highest_cost
from esmarkets.market.entries import ENERGY, Clearing
from esmarkets.market.game import State, build_game
from esmarkets.market.part import Part
from esmarkets.market.parts.curtailment import Curtailment
from esmarkets.market.window import Window

_NEGLIGIBLE = 1e-9  # share of the peak load


def explained(
    error: NoSolution, window: Window, parts: Sequence[Part], state: State | None
) -> NoSolution:
    """A better error for a window that could not be solved, or else the same one."""
    if isinstance(error, TimedOut | Unbounded):
        return error
    if isinstance(error, Infeasible) and (short := _shortage(error, window, parts, state)):
        return short
    return _surplus(window, parts, state) or error


def _shortage(
    error: Infeasible, window: Window, parts: Sequence[Part], state: State | None
) -> Infeasible | None:
    """Which market is short, where and by how much, before the conditions in conflict."""
    books, limit, game = window.books, window.settings.time_limit, window.competitive
    if window.steps.start:  # the shared game counts its hours from the first
        game = build_game(books, parts, window.steps).during(window.steps, state)
        try:
            game.solve(time_limit=limit)
        except Infeasible as renamed:
            error = renamed
    # Energy comes last, since more of it would also free plant for the other markets.
    for name, market in reversed(books.markets.items()):
        with suppress(NoSolution):
            if words := _in_words(books, game.shortfall(name, limit), market, "short"):
                message = f"the {market.label} market cannot clear: it is {words}; {market.remedy}"
                return Infeasible(f"{message}. There is {error}", error.conflict)
    return None


def _surplus(window: Window, parts: Sequence[Part], state: State | None) -> Infeasible | None:
    """What would be curtailed if there were a floor far below any price."""
    books, steps = window.books, window.steps
    (curtailment,) = (part for part in parts if isinstance(part, Curtailment))
    if curtailment.floor is not None:
        return None
    floored = replace(curtailment, floor=-REACH * highest_cost(window))
    books = replace(
        books, decisions=dict(books.decisions), trades=list(books.trades), costs=list(books.costs)
    )
    floored.declare(books)
    if "curtailed" not in books:
        return None
    game = build_game(books, [floored if part is curtailment else part for part in parts], steps)
    with suppress(NoSolution):
        curtailed = game.during(steps, state).solve(time_limit=window.settings.time_limit)[
            "curtailed"
        ]
        surplus = books.by_node(curtailed, books.units.node.sel(unit=curtailed["unit"]))
        if words := _in_words(books, surplus, books.markets[ENERGY], "in surplus"):
            return Infeasible(
                f"the energy market cannot clear: output that must run or has a `strike` is "
                f"{words}; set a `price_floor`, at which that output is curtailed"
            )
    return None


def _in_words(books: Books, amount: xr.DataArray, market: Clearing, state: str) -> str:
    """Such as `30 MW short at node a, hour 2`. Empty if the amount is zero everywhere."""
    count = int((amount > _NEGLIGIBLE * books.consumers.peak).sum())
    if not count:
        return ""
    amount = amount.transpose("node", ..., missing_dims="ignore")
    worst = amount.isel(amount.argmax(...)) if amount.dims else amount
    place = ", ".join(f"{dim} {worst[dim].item()}" for dim in amount.dims)
    words = f"{float(worst):,.6g} {market.quantity_unit} {state}" + (
        f" at {place}" if place else ""
    )
    return words + (f", and {state} at {count - 1} more" if count > 1 else "")

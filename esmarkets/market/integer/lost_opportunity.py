"""What each player could gain by choosing its own schedule at the market's prices.

Without the rows in which markets clear, the program falls apart into the players' own problems.
In a rolling horizon, a player may change only the steps that are played, so no step counts twice.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from esmarkets.equilibrium.solving.convex import optimality_conditions
from esmarkets.equilibrium.solving.methods import find_solution
from esmarkets.market.conduct.form import Form
from esmarkets.market.data import during
from esmarkets.market.entries import Side
from esmarkets.market.far_limits import FAR
from esmarkets.market.window import Window
from esmarkets.solvers.mixed import costs_of, solve_mixed
from esmarkets.solvers.program import Deadline, Program
from esmarkets.solvers.separable import linked_sets, restricted

RESULTS = {
    Side.FIRMS: "lost_opportunity_cost",
    Side.CONSUMERS: "consumer_lost_opportunity_cost",
    Side.NETWORK: "network_lost_opportunity_cost",
}
_GAP = 1e-6
_ROUNDING = 1e-9  # of all costs


def lost_opportunities(
    window: Window, form: Form, program: Program, x: np.ndarray, value: np.ndarray
) -> dict[str, xr.Variable]:
    """The expected EUR for each unit, for each consumer and for the network, named as in `RESULTS`.

    Args:
        window: The market.
        form: Its columns and rows.
        program: The form, with its whole numbers marked.
        x: The schedule.
        value: Each market's price times its weight, by row.
    """
    own = _own_problems(window, form, program, x, value)
    assert own.integer is not None
    is_free = own.lower < own.upper
    part = np.full(len(x), -1)
    part[is_free] = linked_sets(restricted(own, is_free, x).matrix)[1]
    is_mixed = np.isin(part, part[own.integer & is_free])

    best, deadline = x.copy(), Deadline(window.settings.time_limit)
    if is_mixed.any():
        best[is_mixed] = solve_mixed(restricted(own, is_mixed, x), _GAP, deadline).x
    # Marginal prices are those at which the others have chosen already.
    if window.settings.pricing != "marginal" and (rest := is_free & ~is_mixed).any():
        best[rest] = _convex_optimum(restricted(own, rest, x), deadline)
    gain = np.zeros(len(window.competitive.lower))
    gain[form.columns] = costs_of(own, x) - costs_of(own, best)
    noise = _ROUNDING * np.abs(costs_of(program, x)).sum()
    totals = {side: _by_player(window, side, gain) for side in Side}
    return {
        RESULTS[side]: xr.Variable(side.value or (), np.where(total > noise, total, 0.0))
        for side, total in totals.items()
    }


def _own_problems(
    window: Window, form: Form, program: Program, x: np.ndarray, value: np.ndarray
) -> Program:
    """Least cost less revenue, without the markets' rows."""
    kept = np.flatnonzero((form.row_owner >= 0) | (form.weight == 0))
    names, later = window.competitive.kkt.names, slice(window.books.time.played, None)
    is_held = np.zeros(len(x), dtype=bool)
    for decision in window.game.decisions if window.books.time.rolling else ():
        is_held |= np.isin(form.columns, during(names.of(decision.name), later))
    # Where a margin is zero but for rounding, a decision without a limit would run away.
    far = np.maximum(FAR * window.books.consumers.peak, 2 * np.abs(x))
    return replace(
        program,
        cost=program.cost - value @ program.matrix,
        matrix=program.matrix[kept],
        row_lower=program.row_lower[kept],
        row_upper=program.row_upper[kept],
        lower=np.where(is_held, x, program.lower.clip(min=-far)),
        upper=np.where(is_held, x, program.upper.clip(max=far)),
    )


def _convex_optimum(program: Program, deadline: Deadline) -> np.ndarray:
    smaller, kept, z = optimality_conditions(program).reduced()
    z[kept] = find_solution(smaller, "auto", deadline, True).z
    return z[: len(program.cost)]


def _by_player(window: Window, side: Side, gain: np.ndarray) -> np.ndarray:
    """The sum of the game's columns for each unit or consumer, or for the whole network."""
    books = window.books
    items = {Side.FIRMS: books.units.node, Side.CONSUMERS: books.consumers.node}.get(side)
    total = np.zeros(() if items is None else items.size)
    for decision in (d for d in window.game.decisions if d.side == side):
        columns = window.competitive.kkt.names.of(decision.name)
        if items is None:
            total += gain[columns.values].sum()
        else:
            at = items.indexes[side.value].get_indexer(columns.indexes[side.value])
            by_item = gain[columns.transpose(..., side.value).values]
            total[at] += by_item.reshape(-1, len(at)).sum(axis=0)
    return total

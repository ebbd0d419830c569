"""A large game, solved as a stepwise program and then put back into its own conditions."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import NoSolution, TimedOut
from esmarkets.market.books import Books
from esmarkets.market.entries import ENERGY
from esmarkets.market.quick.form import KIRCHHOFF, StepwiseForm
from esmarkets.market.quick.lazy_lines import Dispatch, LazyLines
from esmarkets.power.network_flow import angle_scale
from esmarkets.solvers.program import Deadline

_OPEN = 1e-8


def stepwise_equilibrium(
    game: CompiledGame,
    books: Books,
    weight: xr.DataArray,
    prices: Mapping[str, np.ndarray | float],
    time_limit: float,
) -> Equilibrium | None:
    """The certified equilibrium, or None if this route does not apply or does not find it.

    Args:
        game: Of the books, over some steps.
        books: The market.
        weight: Of those steps.
        prices: The rule for prices that are not unique, as for `CompiledGame.solve`.
        time_limit: Seconds.
    """
    if books.has_strike.any() or books.consumers.curved.any():  # then it is not one program
        return None
    try:
        mcp = game.kkt.mcp(game.lower, game.upper)
        form = StepwiseForm(mcp, game.kkt.names, weight, books.markets)
        mcp = replace(mcp, inherited=form.units())
        lines = LazyLines(form, books.grid, mcp.lower[form.flows], mcp.upper[form.flows])
        found = lines.dispatch(Deadline(time_limit))
        z, open_duals = _as_columns(form, found, mcp, books), _open_duals(form, found)
        del form, lines, found  # they hold as much memory as the steps that follow
        return game.concluded(mcp, z, open_duals, prices, time_limit, method="stepwise")
    except TimedOut:
        raise TimedOut(f"no equilibrium within {time_limit:g} s; raise the time_limit") from None
    except NoSolution:
        return None


def _as_columns(form: StepwiseForm, found: Dispatch, mcp: Mcp, books: Books) -> np.ndarray:
    """The value of every column of the game."""
    z, columns = np.append(form.fixed, 0.0), form.columns  # absent rows write to the last place
    z[form.decisions] = found.x
    z[form.duals] = np.where(form.is_market[:, None], found.duals / form.weight, found.duals)
    z[columns[ENERGY]] = found.price / form.weight
    z = z[:-1]
    if "flow" in columns:
        z[columns["flow"]] = found.flow
        z[columns["angle"]] = angle_scale(books.grid) * found.angle
        # What a flow earns between its ends, beyond the value of the line's limit, is Kirchhoff's.
        z[columns[KIRCHHOFF]] = -(books.grid.incidence.T @ found.price) - found.line_value
    return z.clip(mcp.lower, mcp.upper)


def _open_duals(form: StepwiseForm, found: Dispatch) -> np.ndarray:
    """The columns that may have to move if a price does. None may if all prices are unique."""
    is_open = (np.abs(found.open_duals) > _OPEN) & (form.duals >= 0)
    steps = np.abs(found.open_price).max(axis=0) > _OPEN
    if not (steps.any() or is_open[form.is_market].any()):
        return np.zeros(0, dtype=int)
    network = [form.columns[name][:, steps] for name in (ENERGY, KIRCHHOFF) if name in form.columns]
    return np.concatenate([form.duals[is_open], *map(np.ravel, network)])

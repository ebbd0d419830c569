"""A market with whole-number decisions: the schedule with the most welfare, and its prices.

Such a market may have no equilibrium. So it is solved in stages:

1. A mixed-integer program chooses the whole numbers.
2. With those held, the game gives the dispatch and the `marginal` prices.
3. For `convex_hull` prices, the game is solved again with fractions allowed.

`lost_opportunity.py` then measures how far the outcome is from an equilibrium.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import Infeasible, ModelError
from esmarkets.market.conduct.cournot import Held
from esmarkets.market.conduct.form import Form, form_of
from esmarkets.market.data import Firms
from esmarkets.market.integer.first_schedule import first_schedule
from esmarkets.market.integer.lost_opportunity import lost_opportunities
from esmarkets.market.ties import without_ties
from esmarkets.market.window import Window
from esmarkets.solvers.mixed import costs_of, solve_mixed
from esmarkets.solvers.program import Deadline, Program, Solution

_FEW = 100  # whole numbers, up to which the search runs to the optimum
_EXACT = 1e-7
_PROVES = (
    "the schedule is within the gap of the most welfare, and the dispatch is the best for it. "
    "It is an equilibrium only if `lost_opportunity_cost` is zero"
)
_NO_SCHEDULE = (
    "no schedule of whole units that clears the market within their minimum loads and times; add "
    "flexible plant, storage or a `price_cap`, or use `commitment: relaxed`"
)


@dataclass(frozen=True)
class Scheduled:
    dispatch: Equilibrium  # its certificate covers every stage
    priced: Equilibrium  # only its prices count
    lost: dict[str, xr.Variable]  # EUR of lost opportunities, by result


def scheduled(window: Window, firms: Firms) -> Scheduled:
    """Solve the stages, or raise `NoSolution`."""
    if (
        firms.is_strategic.any()
        or window.books.has_strike.any()
        or window.books.consumers.curved.any()
    ):
        raise ModelError(
            "whole-number decisions need firms that take prices, straight demand curves and no "
            "`strike`; choose them with `plan` and hold them with `fixing`, or allow fractions"
        )
    form = form_of(window, np.zeros(len(window.competitive.lower)))
    whole = {d.name: 1.0 for d in window.game.decisions if d.is_integer}
    program = form.program(integer=window.placed(whole)[form.columns] > 0)
    assert program.integer is not None
    found = _best_schedule(window, form, program)
    held = Held(form.columns[program.integer], found.x[program.integer].round())
    dispatch = without_ties(window, window.solve(held.within(window.competitive)))
    is_marginal = window.settings.pricing == "marginal"
    priced = dispatch if is_marginal else window.solve(window.competitive)

    x = dispatch.z[form.columns]
    costs = costs_of(program, x)
    missed = max(costs.sum() - found.bound, 0.0) / (np.abs(costs).sum() or 1.0)
    # The search measures its gap against the relaxation's cost, which may differ a little.
    check = Check(
        "gap of the schedule, over its cost", missed, 1.01 * window.settings.commitment_gap, "gap"
    )
    certificate = Certificate.worst([dispatch.certificate, priced.certificate])
    certificate = certificate.including(check, proves=_PROVES, pricing=window.settings.pricing)
    lost = lost_opportunities(window, form, program, x, form.state(priced.z)[1])
    return Scheduled(replace(dispatch, certificate=certificate), priced, lost)


def _best_schedule(window: Window, form: Form, program: Program) -> Solution:
    assert program.integer is not None
    settings, deadline = window.settings, Deadline(window.settings.time_limit)
    gap = _EXACT if program.integer.sum() <= _FEW else settings.commitment_gap
    rounding = None
    if [d.name for d in window.game.decisions if d.is_integer] == ["on"]:
        columns = window.competitive.kkt.names.of("on").transpose(..., "unit", "hour").values
        rounding = partial(first_schedule, np.searchsorted(form.columns, columns), gap, deadline)
    try:
        return solve_mixed(program, gap, deadline, rounding)
    except Infeasible:
        raise Infeasible(_NO_SCHEDULE) from None

"""The three routes to a menu. Each finds a bound and whole commitments, and all end alike:
with the commitments fixed the rest is an LP, so profit and reliability then hold exactly."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from esmarkets.drivers import admm
from esmarkets.errors import Infeasible, NoSolution
from esmarkets.solvers.highs import Highs
from esmarkets.studies.priority_service import model
from esmarkets.studies.priority_service.design import Design, Designer
from esmarkets.studies.priority_service.model import COST_UNIT
from esmarkets.studies.priority_service.schema import Method

_HOLD = 3.0  # the penalty, as ρ, that keeps a second dive near the relaxed totals
_ADMM_RESIDUAL = 1e-3  # of mean demand
_ADMM_RETRY = 5  # iterations between recoveries


def find_menu(designer: Designer) -> Design:
    routes: dict[Method, Callable[[Designer], Design]] = {
        "column_generation": _by_column_generation,
        "admm": _by_admm,
        "monolithic": _as_one_milp,
    }
    try:
        return routes[designer.parameters.chosen_method](designer)
    except Infeasible:
        if designer.target is None:
            raise
        return _from_the_extremes(designer, designer.target)


def _by_column_generation(designer: Designer) -> Design:
    search, blocks = designer.relaxation
    if not (kept := designer.checkpoint.recall("whole")):
        designer.context.progress("committing whole units")
        on = blocks.solve(search.block_prices(designer.problem), whole=True).dispatch["on"]
        kept = {"on": on.round().astype(np.int16), "bound": _best_bound(designer)}
        designer.checkpoint.keep("whole", **kept)
    found = designer.fit(kept["on"], search.prices, kept["bound"])
    if not (found and _is_close(designer, found[0])):
        # Prices alone steer a block badly where few blocks share a total: hold it to the mix.
        designer.context.progress("committing whole units again, near the relaxed totals")
        held = replace(designer.blocks(), solver=blocks.solver.model_copy(update={"rho": _HOLD}))
        prices = search.prices[designer.problem.links]
        on = held.solve(prices, anchors=search.mixed, whole=True).dispatch["on"]
        found += designer.fit(on, search.prices, kept["bound"])
    return _best(found)


def _by_admm(designer: Designer) -> Design:
    search, problem, solver = designer.relaxation[0], designer.problem, designer.parameters.solver
    blocks, kept = designer.blocks(), designer.checkpoint.recall("admm")
    blocks.bases = kept.pop("bases", None)
    first = admm.project(problem, designer.welfare_prices, search.columns[0], solver.rho)

    def update(state: admm.Iterate) -> np.ndarray:
        return blocks.solve(state.prices[problem.links], anchors=state.anchors).totals

    found, next_try, bound = list[Design](), 0, _best_bound(designer)
    start = admm.Iterate(**kept) if kept else first
    for state in admm.iterate(problem, update, start, solver.rho):
        count = len(state.residuals)
        designer.context.progress(f"ADMM, iteration {count}")
        close = state.residuals[-1] <= _ADMM_RESIDUAL * designer.market.classes.size.sum()
        if (close and count >= next_try) or count >= solver.iterations:
            next_try, prices = count + _ADMM_RETRY, state.prices[problem.links]
            on = replace(blocks).solve(prices, anchors=state.anchors, whole=True).dispatch["on"]
            found += designer.fit(on, state.prices, bound)
            found = [_best(found)] if found else []
        if count >= solver.iterations or (found and _is_close(designer, found[0])):
            break
        if not found:
            designer.checkpoint.keep("admm", bases=blocks.bases, **vars(state))
    return replace(_best(found), residuals=state.residuals)


def _as_one_milp(designer: Designer) -> Design:
    solver, limit = designer.parameters.solver, designer.parameters.solver.time_limit
    market = replace(
        designer.market,
        free_assignment=solver.assignment == "free",
        ordering_cuts=solver.ordering_cuts,
    )
    compiled = model.monolithic(market, designer.system, designer.demand)
    program = designer.with_target(compiled)
    relaxed = Highs(replace(program, integer=None)).solve(time_limit=limit)
    cost = COST_UNIT * float(compiled.values(relaxed.x, "cost")) - market.cost_without_homes
    mip = Highs(program, mip_abs_gap=0.8 * solver.gap * designer.gap_scale(cost))
    solution = mip.solve(time_limit=limit, gap=0)
    on = compiled.values(solution.x, "on").transpose("block", "unit", "step").values.round()
    found = designer.recover(designer.problem, designer.blocks(), on, designer.welfare_prices)
    return designer.bounded(found, solution.bound, None)


def _from_the_extremes(designer: Designer, target: float) -> Design:
    """Name the profits that can be reached, or else fit the target to one end's commitments."""
    ends = [_extreme(designer, sign) for sign in (1, -1)]
    low, high = (end.profit for end in ends)
    if target > high or (target < low and designer.parameters.profit_rule == "exactly"):
        wanted, low, high = (designer.parameters.horizon * x for x in (target, low, high))
        raise Infeasible(
            f"profit_target: {wanted:,.2f} EUR cannot be reached; with these breakpoints, "
            f"profits from {np.ceil(low):,.0f} to {np.floor(high):,.0f} EUR can"
        )
    for end in sorted(ends, key=lambda end: abs(end.profit - target)):
        search = designer.relaxation[0]
        if found := designer.fit(end.dispatch["on"], search.prices, search.bound):
            return found[0]
    raise NoSolution(
        "no whole commitments were found that meet profit_target; try `solver.rounding: mip`, "
        "`method: monolithic` or `profit_rule: at_least`"
    )


def _extreme(designer: Designer, sign: int) -> Design:
    """The least profit (sign 1) or the most (-1), whatever it does to welfare."""
    designer.context.progress("finding the profits that can be reached")
    cost = np.zeros_like(designer.master.program.cost)
    cost[designer.master.columns["profit"].item()] = sign
    problem = replace(designer.problem, master=replace(designer.master.program, cost=cost))
    prices = np.append(np.zeros(len(problem.totals) - 1), -sign * COST_UNIT)
    blocks = designer.blocks()
    search, _ = designer.generate(problem, blocks, designer.start(prices))
    on = blocks.solve(search.block_prices(problem), whole=True).dispatch["on"].round()
    return designer.recover(problem, blocks, on, search.prices)


def _best_bound(designer: Designer) -> float:
    """The relaxation's bound, tightened by the blocks' own if they are solved as MIPs."""
    search, blocks = designer.relaxation
    if blocks.rounding != "mip":
        return search.bound
    least = replace(blocks).solve(search.prices[designer.problem.links], whole=True).least
    return max(search.bound, designer.problem.dual_bound(search.prices, least))


def _is_close(designer: Designer, design: Design) -> bool:
    allowed = designer.parameters.solver.gap * designer.gap_scale(design.cost)
    return design.welfare_bound - design.welfare <= allowed


def _best(found: list[Design]) -> Design:
    if not found:
        raise Infeasible("no whole commitments were found that meet the profit target")
    return max(found, key=lambda design: design.welfare)

"""A menu of greatest welfare (sections 3.3 and 3.B), or the one that the user gave."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.certificate import Certificate, Check, at_most, balance
from esmarkets.errors import Infeasible
from esmarkets.power.commitment_checks import Schedule
from esmarkets.power.commitment_dive import dive
from esmarkets.power.menu import CONSUMER, best_choice, choose_afresh
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import Labelled, compile_model
from esmarkets.solvers.program import Solution
from esmarkets.studies.base import Outcome
from esmarkets.studies.demand_subscription import model as algebra
from esmarkets.studies.demand_subscription.day_types import HOURS
from esmarkets.studies.demand_subscription.days import DAYS_A_MONTH, KILO, expected, stage_hours
from esmarkets.studies.demand_subscription.schema import DemandSubscription, Menu, Solver

# Menus that look very different lie within 0.5 % of welfare, so the choices are searched further.
# A count of nodes ends the search at the same menu on any machine, as a time limit would not.
_SEARCH_GAP, _SEARCH_NODES = 1e-5, 500
_FOR_CHOICES = 0.7  # of the gap, which leaves the rest for whole units
_PROOF_ONLY = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")
}
_PER_KW_MONTH = DAYS_A_MONTH / KILO  # from EUR per MW and day


def colours_of(study: DemandSubscription) -> pd.Index:
    return pd.Index(study.colours, name="colour", dtype=object)


def given_menu(menu: Menu, colours: pd.Index, slices: xr.Dataset) -> xr.Dataset:
    reliability = xr.DataArray(menu.reliability, [colours])
    rows = [np.atleast_1d(row) for row in menu.prices]
    price = xr.DataArray(np.array(rows), [colours, slices.indexes["duration"]])
    chosen = best_choice(slices["worth"] * slices["scale"] * _PER_KW_MONTH * reliability - price)
    return xr.Dataset({"reliability": reliability, "price": price, "chosen": chosen})


def design_menu(
    study: DemandSubscription, days: xr.Dataset, slices: xr.Dataset, tie: xr.Dataset | None
) -> Outcome:
    """Prices are in EUR/kW-month. `tie` is the priority-service menu, to keep its terms.

    The search starts from the colour `planned` for each slice, if `slices` has that.
    """
    tied = None
    if tie is not None:
        whole_day = tie["price"].sel(duration=HOURS, drop=True) / _PER_KW_MONTH
        scale = max(float(slices["scale"]), float(whole_day.max()))  # it caps the prices
        slices = slices.assign(worth=slices["worth"] * slices["scale"] / scale, scale=scale)
        tied = whole_day / scale
    model = algebra.design_model(study.fleet, study.system, days, slices, colours_of(study))
    if tie is None or tied is None:
        algebra.add_distinct_colours(model, study.design.reliability_step)
    else:
        algebra.add_tie(model, tie["reliability"], tied)
    compiled = compile_model(model)
    try:
        without_homes = _cost_without_homes(compiled, study.solver)
        compiled = replace(compiled, program=replace(compiled.program, offset=-without_homes))
        solution = _search(compiled, study.solver, slices.get("planned"))
    except Infeasible as error:
        raise Infeasible(
            "no menu can be delivered; add capacity, or lower design.reliability_step, or set "
            "design.tied to false"
        ) from error

    chosen = compiled.values(solution.x, "choice").round().transpose(CONSUMER, "colour", ...)
    reliability = compiled.values(solution.x, "reliability").round(9).clip(0, 1)
    price = _prices(slices["worth"], reliability, chosen, tied)
    checks = (
        Check("menu gap", solution.gap, study.solver.menu_gap, "gap"),
        choose_afresh(slices["worth"], reliability, price, chosen),
        *delivery_checks(study, days, slices, compiled, solution.x),
    )
    price = price * float(slices["scale"]) * _PER_KW_MONTH
    menu = xr.Dataset({"reliability": reliability, "price": price, "chosen": chosen})
    welfare = -solution.objective * KILO * DAYS_A_MONTH
    return Outcome(menu, {"welfare": welfare, "gap": solution.gap}, Certificate(checks))


def _cost_without_homes(compiled: Labelled, solver: Solver) -> float:
    """With commitments relaxed. Welfare is counted from here."""
    highs = Highs(replace(compiled.program, integer=None))
    highs.set_bounds(compiled.columns["supply"], 0, 0)
    highs.set_costs(compiled.columns["served"], 0)
    highs.set_row_bounds(compiled.rows["promise"], -np.inf, np.inf)
    return highs.solve(time_limit=solver.time_limit).objective


def _search(compiled: Labelled, solver: Solver, planned: xr.DataArray | None) -> Solution:
    """Choose with commitments relaxed, which also gives the bound; then commit whole units."""
    program, limit = compiled.program, solver.time_limit
    on, choice, reliability = (compiled.columns[n].values for n in ("on", "choice", "reliability"))
    only_choices = replace(program, integer=np.isin(np.arange(len(program.cost)), choice))
    search, gap = (
        Highs(only_choices, mip_max_nodes=_SEARCH_NODES),
        min(_SEARCH_GAP, solver.menu_gap),
    )
    start = None if planned is None else _as_planned(compiled, planned, limit)
    if start is not None:  # it comes from a search of its own, so only the proof is left
        search.set_options(**_PROOF_ONLY)
        gap = _FOR_CHOICES * solver.menu_gap
    chosen = search.solve(time_limit=limit, gap=gap, start=start)
    committing = Highs(replace(program, integer=None))
    committing.set_bounds(choice, chosen.x[choice].round(), chosen.x[choice].round())
    promised = committing.solve(time_limit=limit).x[reliability]
    committing.set_bounds(reliability, promised, promised)
    try:
        found = replace(dive(committing, on, time_limit=limit), bound=chosen.bound)
        if found.gap <= solver.menu_gap:
            return found
        start = found.x
    except Infeasible:
        start = None
    whole = Highs(program).solve(time_limit=limit, gap=solver.menu_gap, start=start)
    return replace(whole, bound=max(whole.bound, chosen.bound))


def _as_planned(compiled: Labelled, planned: xr.DataArray, limit: float) -> np.ndarray | None:
    """The best answer with these colours, unless they cannot be kept apart."""
    choice = compiled.columns["choice"].transpose(CONSUMER, "colour", "duration").values
    chosen = (planned.values[:, None] == np.arange(choice.shape[1]))[..., None]
    highs = Highs(replace(compiled.program, integer=None))
    highs.set_bounds(choice, chosen, chosen)
    try:
        return highs.solve(time_limit=limit).x
    except Infeasible:
        return None


def _prices(
    worth: xr.DataArray, reliability: xr.DataArray, chosen: xr.DataArray, tied: xr.DataArray | None
) -> xr.DataArray:
    """The highest that keep every choice; for an option left unused, the lowest that do."""
    compiled = compile_model(algebra.price_model(worth, reliability, chosen, tied))
    highest = compiled.values(Highs(compiled.program).solve().x, "price")
    surplus = (chosen * (worth * reliability - highest)).sum(["colour", "duration"])
    lowest = (reliability * worth - surplus).max(CONSUMER).clip(min=0)
    price = lowest if tied is None else lowest.where(lowest["duration"] < HOURS, tied)
    return price.transpose("colour", "duration")


def delivery_checks(
    study: DemandSubscription,
    days: xr.Dataset,
    slices: xr.Dataset,
    compiled: Labelled,
    x: np.ndarray,
) -> list[Check]:
    """That the fleet can run as scheduled, and that the schedule keeps the menu's promises."""

    def solved(name: str) -> xr.DataArray:
        values = compiled.values(x, name)
        return values.rename(step="stage") if "step" in values.dims else values

    units = study.fleet.table(stage_hours(days))
    output = solved("on") * units["min_load"] + solved("above_minimum")
    parts = (solved("on"), output, solved("pump"), solved("release"), solved("stored"))
    on, made, pump, release, stored = (part.values for part in parts)
    schedule = Schedule(units, on, made, pump, release, stored)
    supply, subscribed = solved("supply"), (slices["size"] * solved("choice").round()).sum(CONSUMER)
    free = expected(days, "wind") + expected(days, "solar") + days["imports"]
    available = schedule.supply + free - solved("curtailed") + solved("shed")
    delivered = stage_hours(days) * (supply * days["weight"]).sum(["day", "stage"])
    promised = solved("reliability") * subscribed * slices["duration"]
    homes, most = supply.sum(["colour", "duration"]), subscribed * slices["covers"]
    return [
        *schedule.checks(study.fleet.pumped_hydro, study.system.availability),
        balance("energy balance of the design", available, days["fixed_load"] + homes),
        at_most("supply within the subscriptions", supply, most),
        balance("promised reliability", delivered, promised, 1e-5),
    ]


def class_values(menu: xr.Dataset, slices: xr.Dataset) -> xr.DataArray:
    """(3.17): what the producer takes a MWh of each colour to be worth in each stage.

    It is the mean over the slices of that colour served then, of the value that the shortest
    duration holding the stage adds. Without such slices it is the least that the price shows.
    No colour counts for less than a less reliable one, so interruptions stay nested.
    """
    value, hours = slices["worth"] * slices["scale"], slices["duration"]
    added = (value - value.shift(duration=1, fill_value=0)) / (
        hours - hours.shift(duration=1, fill_value=0)
    )
    shortest = slices["covers"] - slices["covers"].shift(duration=1, fill_value=0)
    served = slices["size"] * (menu["chosen"] * slices["covers"]).sum("duration")
    mean = (added * shortest).sum("duration").weighted(served).mean(CONSUMER)
    paid = menu["price"].sel(duration=HOURS, drop=True) / (_PER_KW_MONTH * HOURS)
    values = mean.fillna(paid / menu["reliability"]).transpose("stage", "colour")
    return values.copy(data=np.maximum.accumulate(values.values, axis=1))

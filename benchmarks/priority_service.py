"""The priority service study against its targets, and one week's commitment beside PyPSA."""

import argparse
import logging
import warnings
from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from measure import esm_run, show, timed

from esmarkets.pipeline.plan import make_plan
from esmarkets.power.commitment import add_balance, add_commitment
from esmarkets.power.commitment_dive import dive
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model, strict_algebra
from esmarkets.studies.priority_service.system import Population, System

MIP_GAP, TIME_LIMIT = 1e-3, 600


def study(name: str, *arguments: str, seconds: float | None, gap: float | None) -> None:
    run = esm_run(*arguments)
    show(name, run.seconds, "s", at_most=seconds)
    show("  gap of case base", 100 * float(run.summary["base"]["gap"]), "%", at_most=gap)
    uncertified = sum(row["certified"] != "true" for row in run.summary.values())
    show("  cases not certified", uncertified, at_most=0)
    show("  largest process", run.megabytes, "MB", at_most=seconds and 2048)


def one_week(clustered: bool) -> System:
    """A spring week in which all load is fixed."""
    changes = {"weeks": 2, "homes_in_load": 0, "fleet.clustered": clustered}
    parameters = make_plan("priority_service", ["base"], changes).selected[0].parameters
    return System.of(parameters, Population.of(parameters), range(1))


@strict_algebra()
def ours(system: System, by_dive: bool) -> float:
    """Not wrapped, for PyPSA cannot wrap commitments: units start off, the reservoir empty."""
    steps, model = pd.RangeIndex(system.steps, name="step"), linopy.Model()
    availability = xr.DataArray(system.availability_in(0), [system.units.indexes["unit"], steps])
    block = add_commitment(model, system.fleet, len(steps), availability=availability, wrap=False)
    names = ("fixed_load", "renewables", "imports")
    profiles = {name: xr.DataArray(getattr(system, name)[0], [steps]) for name in names}
    shed = add_balance(model, block, 0, **profiles)
    model.add_objective((block.cost + system.lost_load_cost * shed).sum())
    program = compile_model(model).program
    if by_dive:
        return dive(Highs(replace(program, integer=None)), block.on.labels.values).objective
    solver = Highs(program)
    return program.objective(solver.solve(gap=MIP_GAP, time_limit=TIME_LIMIT).proved_x())


def in_pypsa(system: System) -> float:
    import pypsa

    units, hydro = system.units.to_dataframe(), system.fleet.pumped_hydro
    network = pypsa.Network(snapshots=range(system.steps))
    network.add("Bus", "grid")
    network.add("Load", "load", bus="grid", p_set=system.fixed_load[0])
    free = system.renewables[0] + system.imports[0]
    network.add("Generator", "free", bus="grid", p_nom=free.max(), p_max_pu=free / free.max())
    network.add("Generator", "shed", bus="grid", p_nom=1e5, marginal_cost=system.lost_load_cost)
    network.add(
        *("StorageUnit", "hydro"),
        bus="grid",
        p_nom=hydro.power,
        max_hours=hydro.energy / hydro.power,
        efficiency_store=hydro.efficiency,
    )
    ramp = units["ramp"].replace(np.inf, np.nan) / units["capacity"]
    least = units["min_load"] / units["capacity"]
    network.add(
        *("Generator", units.index),
        bus="grid",
        committable=units["switched"],
        p_nom=units["capacity"],
        p_min_pu=least,
        p_max_pu=pd.DataFrame(system.availability_in(0).T, network.snapshots, units.index),
        marginal_cost=units["marginal_cost"],
        stand_by_cost=units["no_load_cost"],
        start_up_cost=units["start_cost"],
        min_up_time=units["min_up"],
        min_down_time=units["min_down"],
        up_time_before=0,
        down_time_before=system.steps,
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
        ramp_limit_start_up=least + ramp,
        ramp_limit_shut_down=least + ramp,
    )
    options = {"threads": 1, "mip_rel_gap": MIP_GAP, "time_limit": TIME_LIMIT, "output_flag": False}
    _, condition = network.optimize(solver_name="highs", solver_options=options, io_api="direct")
    if condition != "optimal":
        raise SystemExit(f"PyPSA stopped: {condition}")
    return float(network.objective)


def beside_pypsa() -> None:
    import pypsa  # noqa: F401 (its import is not timed)

    apart, clustered = one_week(False), one_week(True)
    seconds, reference = timed(lambda: in_pypsa(apart))
    show("one week, built and solved: PyPSA, 55 units, MIP to 0.1 %", seconds, "s")
    for name, system in (("55 units", apart), ("clustered", clustered)):
        for method, by_dive in (("MIP to 0.1 %", False), ("dive", True)):
            seconds, cost = timed(lambda s=system, d=by_dive: ours(s, d))
            show(f"  esmarkets, {name}, {method}", seconds, "s")
            show("    cost over PyPSA's", 100 * (cost / reference - 1), "%")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)  # PyPSA announces its next version
    parser = argparse.ArgumentParser(description=__doc__)
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--unit-by-unit", action="store_true", help="only the full size, unclustered")
    only.add_argument("--pypsa", action="store_true", help="only the week beside PyPSA")
    parser.add_argument("--weeks", type=int, default=52, help="of the full size")
    parser.add_argument("--scenarios", type=int, default=10, help="of the full size")
    given = parser.parse_args()
    size = f"{given.weeks} weeks × {given.scenarios} scenarios"
    full = ["priority_service_full", "--case", "base", "--set", f"weeks={given.weeks}"]
    full += ["--set", f"scenarios={given.scenarios}"]
    if given.unit_by_unit:
        # The menu alone, for the profit that the flat tariff earns with the fleet clustered.
        changes = ("fleet.clustered=false", "compare_with=[]", "profit_target=360.8e6")
        apart = [word for change in changes for word in ("--set", change)]
        study(f"{size}, unit by unit", *full, *apart, seconds=None, gap=None)
    elif given.pypsa:
        beside_pypsa()
    else:
        study("case base", "priority_service", "--case", "base", seconds=40, gap=0.3)
        study("whole config", "priority_service", seconds=180, gap=0.3)
        study(f"{size}, clustered", *full, seconds=180, gap=0.2)
        beside_pypsa()

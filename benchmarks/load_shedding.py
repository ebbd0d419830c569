"""The load-shedding study against its targets, and against rebuilding every roll in linopy."""

import logging

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from measure import ESM, esm_run, process, show, timed

from esmarkets.pipeline.plan import make_plan
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.load_shedding.rolls import Rolls
from esmarkets.studies.load_shedding.system import hourly_system

SAMPLED_HOURS = (1, 9, 17, 25, 33, 41)
UNCERTAIN_ROLLS, CERTAIN_ROLLS = 1176, 1128


@strict_algebra()
def rebuilt_roll(system: xr.Dataset, hour: int, outages: pd.Series) -> float:
    """The first hour's price, from the equivalent QP written by hand and solved by HiGHS."""
    data = system.sel(hour=slice(hour, hour + 23))
    chance = outages.rename_axis("outage").to_xarray()
    is_out = (data["hour"] - hour < chance["outage"]) & data["unreliable"]
    model = linopy.Model()
    output = model.add_variables(0, data["capacity"] * ~is_out, name="output")
    shed = model.add_variables(0, data["max_shed"] + 0 * chance, name="shed")
    apu = model.add_variables(0, data["apu_capacity"] + 0 * shed.upper, name="apu")
    supply = output.sum("generator") + (shed + apu).sum("consumer")
    balance = model.add_constraints(supply == data["demand"].sum("consumer"))
    model.add_constraints(apu.sum("hour") <= data["fuel"])
    first = apu.sel(hour=hour, drop=True)
    if len(outages) > 1:
        model.add_constraints(first - first.isel(outage=0, drop=True) == 0)
    oil = output.sel(generator="oil", drop=True)
    model.add_objective(
        (chance * data["price_slope"] / 2 * oil * oil).sum()
        + (chance * data["cost_slope"] * shed * shed).sum()
        + (chance * data["cost_intercept"] * shed + chance * data["apu_cost"] * apu).sum()
        + (chance * data["cost"] * output).sum()
    )
    _, condition = model.solve("highs", io_api="direct", output_flag=False, time_limit=60)
    return float(balance.dual.sel(hour=hour).sum()) if condition == "optimal" else np.nan


def rebuilding_seconds() -> float:
    """All 2,304 rolls, from a sample. Outages past the horizon are merged here too."""
    study = make_plan("load_shedding", ["base"]).selected[0].parameters
    system, chances = hourly_system(study), pd.Series(study.distribution())[1:]
    merged = chances.groupby(np.minimum(chances.index, study.horizon)).sum()
    rolls, total = Rolls(study, system), 0.0
    kinds = [(None, merged, UNCERTAIN_ROLLS), (0, pd.Series({0: 1.0}), CERTAIN_ROLLS)]
    for outage, outages, count in kinds:
        times = []
        for hour in SAMPLED_HOURS:
            seconds, price = timed(lambda h=hour, o=outages: rebuilt_roll(system, h, o))
            ours = rolls.solve(hour, system["fuel"].values, outage).price
            if abs(price - ours) < 1e-3 * ours:  # a solve that hangs or errs would flatter us
                times.append(seconds)
        name = "uncertain" if outage is None else "certain"
        show(f"rebuilt {name} roll, median of {len(times)}", np.median(times), "s")
        total += count * np.median(times)
    return total


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    show("esm --help", min(process(ESM, "--help").seconds for _ in range(3)), "s", at_most=0.3)
    runs = [esm_run("load_shedding", "--case", "base") for _ in range(3)]
    base = sorted(runs, key=lambda run: run.seconds)[1]
    show("case base, median of 3", base.seconds, "s", at_most=3.5)
    show("speed-up over rebuilding every roll", rebuilding_seconds() / base.seconds, at_least=300)
    longer = esm_run("load_shedding", "--case", "base", "--set", "rolls=480")
    show(
        "memory with ten times the rolls, as a ratio",
        longer.megabytes / base.megabytes,
        at_most=1.1,
    )
    whole = esm_run("load_shedding")
    show(f"whole config, {len(whole.summary)} cases", whole.seconds, "s", at_most=35)
    show("its largest process", whole.megabytes, "MB", at_most=1024)

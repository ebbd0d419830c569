"""What a higher fuse limit is worth, stage by stage (section 3.C)."""

from math import ceil

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import isotonic_regression

from esmarkets.certificate import Certificate, Check, at_most
from esmarkets.power.menu import CONSUMER
from esmarkets.power.scenario_tree import scenario_trees
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model
from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.demand_subscription.days import KILO, distinct_days, stage_hours, sunshine
from esmarkets.studies.demand_subscription.model import fuse_model

# A dual is a step function of the limit, so a slice takes its mean over several limits.
_LIMITS = 120


def value_fuses(days: xr.Dataset, slices: int, time_limit: float, context: Context) -> Outcome:
    """`marginal` is the value of a kWh in a slice and stage, as a share of lost load's."""
    width, within = float(days["load"].max()) / slices, ceil(_LIMITS / slices)
    limits = (np.arange(slices * within) + 0.5) * width / within
    homes = [(days.sel(household=name), limits, time_limit) for name in days["household"].values]
    duals, certificates = zip(*context.map(fuse_duals, homes), strict=True)
    fuse = pd.Index((np.arange(slices) + 0.5) * width, name="fuse")
    marginal = xr.DataArray(
        np.reshape(duals, (len(homes), slices, within, -1)).mean(axis=2),
        [days.indexes["household"], fuse, days.indexes["stage"]],
    )
    return Outcome(marginal.to_dataset(name="marginal"), {}, Certificate.worst(certificates))


def fuse_duals(item: tuple[xr.Dataset, np.ndarray, float]) -> tuple[np.ndarray, Certificate]:
    """The duals of (3.78), summed in each stage and per hour, at each of the rising limits."""
    home, limits, time_limit = item
    kept, weights, _ = distinct_days(home)
    home = home.isel(day=kept)
    hours, (panel, chances) = stage_hours(home), sunshine(home)
    nodes = scenario_trees(list(chances))
    day, stage, outcome = (nodes[name].values for name in ("tree", "stage", "outcome"))
    nodes = nodes.assign(
        load=("node", home["load"].values[day, stage]),
        panel=("node", panel[day, stage, outcome]),
        probability=nodes["probability"] * weights[day],
    )
    compiled = compile_model(fuse_model(home, nodes, hours))
    highs, fuse = Highs(compiled.program), compiled.rows["fuse"].values
    lost, duals = np.zeros(len(limits)), np.zeros((len(limits), home.sizes["stage"]))
    for place, limit in enumerate(limits):
        highs.set_row_bounds(fuse, -np.inf, limit)
        solution = highs.solve(time_limit=time_limit)
        lost[place], duals[place] = solution.objective, np.bincount(stage, -solution.duals[fuse])
    return np.maximum(duals, 0) / hours, Certificate(slope_checks(limits, lost, duals.sum(axis=1)))


def slope_checks(limits: np.ndarray, lost: np.ndarray, slope: np.ndarray) -> tuple[Check, ...]:
    """Lost load is convex in the limit, so each saving lies between the duals at its two ends."""
    saving, step = -np.diff(lost), np.diff(limits)
    return (
        at_most("fuse duals bound the saving from above", saving, slope[:-1] * step, 1e-5),
        at_most("fuse duals bound the saving from below", slope[1:] * step, saving, 1e-5),
    )


def demand_function(marginal: xr.DataArray, homes: xr.DataArray) -> xr.Dataset:
    """Figure 3.17: the mean over all homes, and its least-squares fit that is concave in time.

    `rank` is τ(t), from 0: the stages in falling order of their total benefit, then of time.
    """
    mean = marginal.weighted(homes).mean("household").transpose("fuse", "stage")
    total = mean.sum("fuse").values
    order = np.argsort(-np.round(total / (total.max() or 1), 6), kind="stable")
    rank = np.argsort(order)
    fitted = np.array([isotonic_regression(row[order], increasing=False).x for row in mean.values])
    arrays = {"household_value": marginal, "system_value": mean, "rank": ("stage", rank)}
    return xr.Dataset(arrays | {"concave_value": mean.copy(data=fitted[:, rank])})


def as_consumers(demand: xr.Dataset, days: xr.Dataset, durations: list[int]) -> xr.Dataset:
    """The slices as `design_model` takes them, in rising order of value."""
    hours, duration = stage_hours(days), pd.Index(durations, name="duration")
    covers = 1.0 * (hours * (demand["rank"] + 1) <= xr.DataArray(duration, [duration]))
    value = hours * (demand["concave_value"] * covers).sum("stage")
    value = value.isel(fuse=slice(None, None, -1)).rename(fuse=CONSUMER)
    scale = max(float(value.max()), 1e-9)
    size = 2 * float(demand["fuse"][0]) * float(days["homes"].sum()) / KILO
    sizes = (CONSUMER, np.full(value.sizes[CONSUMER], size))
    return xr.Dataset({"worth": value / scale, "covers": covers, "scale": scale, "size": sizes})

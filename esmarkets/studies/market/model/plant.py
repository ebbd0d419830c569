"""The output of generators and storage."""

import numpy as np
import xarray as xr

from esmarkets.studies.market.model.books import Arrays, Parts, Trade, of_most_capacity
from esmarkets.studies.market.schema import Market
from esmarkets.system import View


def arrays(study: Market, view: View) -> Arrays:
    units = view.units
    available, capacity, intake = units["availability"], units["capacity"], units["intake"]
    kept = capacity.where(units["fixed_cost"] == 0, 0.0)  # what cannot be retired
    must_run = np.maximum(available * units["must_run"], units["min_share"]) * kept
    must_take = (units["must_run"] * intake).where(capacity == 0, 0.0)
    same = ("cost", "cost_slope", "availability", "must_run", "min_share", "technology")
    return {
        **{key: units[key] for key in same},
        "unit_node": units["node"],
        "min_output": xr.where(must_run > 0, must_run, 0.0 - intake).transpose(*available.dims),
        "max_output": of_most_capacity(view, available) - must_take,
    }


def add(m: Parts) -> None:
    system, output = m.system, m.decide(m.firms, "output")
    m.firms.trades.append(Trade("energy", 1 * output, system["unit_node"]))
    m.firms.costs.append(m.weight * output * m.hourly("cost"))
    if len(rising := m.units(system["cost_slope"] > 0)):
        own = m["output"].sel(unit=rising)
        m.firms.costs.append(0.5 * m.weight * system["cost_slope"].sel(unit=rising) * own * own)
    # Units that hold reserve have one limit on both, in `reserve.py`.
    m.limit_by_capacity("output", output, system["availability"], ~system["holds_reserve"])
    _least_output(m)


def _least_output(m: Parts) -> None:
    """Of the units whose capacity is a decision."""
    system, time = m.system, m.weight.dims
    if len(units := m.units(system["resized"] & system["min_share"].any(time))):
        least = m.capacity.sel(unit=units) * system["min_share"].sel(unit=units)
        m.firms.limits["min_share"] = m["output"].sel(unit=units) - least >= 0
    if len(units := m.units((system["max_retired"] > 0) & (system["must_run"] > 0))):
        kept = (-m["retired"] + system["capacity"]).sel(unit=units)
        share = (system["availability"] * system["must_run"]).sel(unit=units)
        m.firms.limits["must_run"] = m["output"].sel(unit=units) - kept * share >= 0

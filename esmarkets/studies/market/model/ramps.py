"""Limits on the change of output from one step to the next."""

import numpy as np
import xarray as xr

from esmarkets.studies.market.model.books import Arrays, Parts
from esmarkets.studies.market.schema import Market
from esmarkets.system import View

_SIDES = {"up": 1, "down": -1}


def arrays(study: Market, view: View) -> Arrays:
    """Ramps are in MW a step. `reach` bounds the first step of a window, times its side's sign."""
    units = view.units
    span = units["capacity"] + units["max_new"] + units["intake"]
    ramps = {"up": view.step_hours * units["ramp"], "down": view.step_hours * units["ramp_down"]}
    return {
        **{f"ramp_{side}": ramp.where(ramp < span, np.inf) for side, ramp in ramps.items()},
        **{f"reach_{side}": 2 * span.where(np.isfinite(span), 0.0) for side in _SIDES},
    }


def add(m: Parts) -> None:
    for side, sign in _SIDES.items():
        ramp = m.system[f"ramp_{side}"]
        if not len(units := m.units(ramp < np.inf)):
            continue
        output = sign * m["output"].sel(unit=units)
        if output.sizes["hour"] > 1:
            change = (output - output.roll(hour=1)).isel(hour=slice(1, None))
            m.firms.limits[f"ramp_{side}"] = change <= ramp.sel(unit=units)
        if m.study.rolling:
            reach = m.given(f"reach_{side}").sel(unit=units)
            m.firms.limits[f"first_ramp_{side}"] = output.isel(hour=0, drop=True) - reach <= 0


def carried(system: xr.Dataset, kept: xr.Dataset) -> Arrays:
    last = kept["output"].isel(hour=-1, drop=True)
    reach = {side: sign * last + system[f"ramp_{side}"] for side, sign in _SIDES.items()}
    return {f"reach_{side}": mw.where(np.isfinite(mw), 0.0) for side, mw in reach.items()}

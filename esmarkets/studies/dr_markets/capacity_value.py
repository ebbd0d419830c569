"""The resource's effective load carrying capability, to set beside its bid (Table 6)."""

import numpy as np
import xarray as xr

from esmarkets.power.adequacy import OutageTable, split_into_units
from esmarkets.studies.dr_markets.hours import DAY
from esmarkets.studies.dr_markets.schema import DrMarkets, Outages

_HALVINGS = 60


def levelled(load: np.ndarray, reference: np.ndarray, appliances: float) -> np.ndarray:
    """The flattest load that limits (3e) to (3g) allow: each day is drawn towards one level."""
    days, reference = load.reshape(-1, DAY), reference.reshape(-1, DAY)
    low, high = days.min(axis=1, keepdims=True), days.max(axis=1, keepdims=True)
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        shift = np.clip(level - days, -reference, appliances - reference)
        too_high = shift.sum(axis=1, keepdims=True) > 0
        low, high = np.where(too_high, low, level), np.where(too_high, level, high)
    return (days + shift).ravel()


def elcc(study: DrMarkets, system: xr.Dataset, installed: xr.DataArray) -> float:
    """On the fleet built without demand response.

    The load is levelled, not shifted as solved: between hours of equal price any shift is an
    equilibrium, and the figure must not depend on which one a solver returns.
    """
    fleet = []
    for technology in study.technologies:
        outages = study.outages.get(technology, Outages())
        capacity = float(installed.where(system["technology"] == technology).sum())
        fleet += split_into_units(capacity, outages.unit_size, outages.forced_outage_rate)
    load = (system["demand"] - system["available_wind"]).values
    relieved = levelled(load, system["reference"].values, study.aggregator.capacity)
    return OutageTable(fleet).elcc(load, relieved)

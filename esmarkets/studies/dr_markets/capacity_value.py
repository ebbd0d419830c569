"""The resource's effective load carrying capability, to set beside its bid (Table 6)."""

from collections import defaultdict

import numpy as np
import xarray as xr

from esmarkets.power.adequacy import OutageTable, split_into_units
from esmarkets.studies.dr_markets.hours import levelling_shift
from esmarkets.studies.dr_markets.schema import DrMarkets, Outages


def levelled(load: np.ndarray, reference: np.ndarray, appliances: float) -> np.ndarray:
    return load + levelling_shift(load, reference, appliances)


def elcc(study: DrMarkets, system: xr.Dataset, installed: xr.DataArray) -> float:
    """On the fleet built without demand response.

    The load is levelled, not shifted as solved: between hours of equal price any shift is an
    equilibrium, and the figure must not depend on which one a solver returns.
    """
    capacities: dict[str, float] = defaultdict(float)
    for (_, technology), capacity in zip(study.plants, installed.values, strict=True):
        capacities[technology] += capacity
    fleet = []
    for technology, capacity in capacities.items():
        outages = study.outages.get(technology, Outages())
        fleet += split_into_units(capacity, outages.unit_size, outages.forced_outage_rate)
    load = (system["demand"] - system["available_wind"]).values
    relieved = levelled(load, system["reference"].values, study.aggregator.capacity)
    return OutageTable(fleet).elcc(load, relieved)

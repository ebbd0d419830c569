"""What exhibits and claims read from the stored cases."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.base import Case, Cases, NotRun

LABELS = {"aveli": "AveLI", "gpdi": "GPDI", "dudi": "DUDI", "mii": "MII"}
UNCONGESTED = ["U", "U-DS-SC", "U-DS-EN", "U-DS-SC&EN"]
CONGESTED = ["C", "C-DS-SC", "C-DS-EN", "C-DS-SC&EN"]
# Seconds and iterations, from Tables III and IV.
PAPER_BY_ALPHA = {
    0: (3050, 14),
    0.02: (3253, 17),
    0.04: (3478, 15),
    0.06: (3894, 22),
    0.08: (2991, 14),
    0.1: (3518, 23),
}
PAPER_BY_CASE = {
    "U": (3050, 14),
    "U-DS-SC": (3902, 22),
    "U-DS-EN": (3846, 22),
    "U-DS-SC&EN": (3917, 22),
    "C": (8758, 30),
    "C-DS-SC": (10732, 36),
    "C-DS-EN": (9142, 33),
    "C-DS-SC&EN": (9719, 34),
}


def by_alpha(cases: list[Case]) -> dict[float, Case]:
    return dict(sorted({case.parameters["alpha"]: case for case in cases}.items()))


def flexibility(cases: Cases) -> dict[float, Case]:
    """The sweep over α, or else the base case."""
    try:
        return by_alpha(cases.sweep("flexibility"))
    except NotRun:
        return by_alpha([cases.main()])


def before_and_after(cases: Cases, group: str) -> tuple[Case, Case]:
    """A sweep's cases with the least and the most flexibility."""
    found = list(by_alpha(cases.sweep(group)).values())
    if len(found) < 2:
        raise NotRun
    return found[0], found[-1]


def over_starts(case: Case, index: str, region: str | None = None) -> xr.DataArray:
    """An index in percent, at the end of each start."""
    data = case.data
    values = data["overall"] if region is None else data["regional"].sel(region=region)
    return 100 * values.sel(index=index)


def reported(case: Case, index: str, region: str | None = None) -> float:
    return float(over_starts(case, index, region)[int(case.data["reported"].values.argmax())])


def increment(case: Case, name: str) -> xr.DataArray:
    """The strategic outcome less the competitive one."""
    both = case.data[name]
    return both.sel(market="strategic", drop=True) - both.sel(market="competitive", drop=True)


def hourly_demand(case: Case) -> pd.Series:
    return case.data["consumption"].sel(market="strategic").sum("demand").to_series()


def price_increment(case: Case) -> pd.Series:
    return increment(case, "price").mean("node").to_series()


def profit_increment(case: Case, region: str | None = None) -> pd.Series:
    home = case.data["node_region"].sel(node=case.data["producer_node"]).values
    chosen = np.full(len(home), True) if region is None else home == region
    return increment(case, "profit").isel(producer=chosen).sum("producer").to_series()


def regions(case: Case) -> list[str]:
    return list(case.data["region"].values.tolist())


def price_differential(case: Case) -> pd.Series:
    """The mean strategic price of the last region, less that of the first."""
    price, names = case.data["price"].sel(market="strategic"), regions(case)
    first, last = (price.where(case.data["node_region"] == names[n]).mean("node") for n in (0, -1))
    return (last - first).to_series()

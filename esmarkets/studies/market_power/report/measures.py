"""What exhibits and claims read from the stored cases."""

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.base import Case, Cases, NotRun

LABELS = {"aveli": "AveLI", "gpdi": "GPDI", "dudi": "DUDI", "mii": "MII"}
UNCONGESTED = ["U", "U-DS-SC", "U-DS-EN", "U-DS-SC&EN"]
CONGESTED = ["C", "C-DS-SC", "C-DS-EN", "C-DS-SC&EN"]
# Tables I and II: each producer's node and merit order, and each demand's node and size.
PAPER_PRODUCERS = {"3": 1, "5": 3, "6": 5, "9": 2, "11": 4, "15": 6, "16": 7}
PAPER_DEMANDS = {"1": 1.8, "2": 2.0, "4": 3.6, "5": 5.6, "6": 0.8, "7": 19, "8": 14.1, "9": 5.6}
PAPER_DEMANDS |= {"11": 5.9, "12": 6.3, "14": 10.4, "15": 2.6, "16": 22.3}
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


def on_the_papers_system(case: Case) -> bool:
    """Its 16 nodes and two regions, whatever the settings and the invented inputs."""
    shape = (case.data.sizes["node"], regions(case))
    return not case.parameters.get("power_system") and shape == (16, ["Scotland", "England"])


def regions(case: Case) -> list[str]:
    return list(case.data["region"].values.tolist())


def currency(case: Case) -> str:
    return str(case.data["profit"].attrs["units"])


def certified(case: Case) -> np.ndarray:
    """By start, whether it ended within the tolerance."""
    return np.asarray(case.data["max_gain"].values <= case.parameters["equilibrium"]["tolerance"])


def counted(case: Case) -> np.ndarray:
    """The certified starts, or else the one that came nearest."""
    found = "max_gain" in case.data and certified(case).any()
    return certified(case) if found else case.data["reported"].values.astype(bool)


def over_starts(case: Case, index: str, region: str | None = None) -> xr.DataArray:
    """An index in percent, at the end of each start."""
    data = case.data
    values = data["overall"] if region is None else data["regional"].sel(region=region)
    return 100 * values.sel(index=index)


def equilibria(case: Case, index: str, region: str | None = None) -> np.ndarray:
    """An index in percent, at each counted start."""
    return np.asarray(over_starts(case, index, region).values[counted(case)])


def middle(case: Case, index: str, region: str | None = None) -> float:
    return float(np.median(equilibria(case, index, region)))


def _strategic(case: Case, name: str) -> xr.DataArray:
    """By counted start. Some stored results have only the start that they show."""
    if f"start_{name}" in case.data:
        return case.data[f"start_{name}"].isel(start=counted(case))
    shown = case.data["consumption"].sum("demand") if name == "demand" else case.data[name]
    return shown.sel(market="strategic", drop=True).expand_dims("start")


def _increment(case: Case, name: str) -> xr.DataArray:
    return _strategic(case, name) - case.data[name].sel(market="competitive", drop=True)


def _frame(values: xr.DataArray) -> pd.DataFrame:
    """A row for each counted start, and a column for each hour."""
    return pd.DataFrame(values.transpose("start", "hour").values, columns=values["hour"].values)


def hourly_demand(case: Case) -> pd.DataFrame:
    return _frame(_strategic(case, "demand"))


def price_increment(case: Case) -> pd.DataFrame:
    return _frame(_increment(case, "price").mean("node"))


def profit_increment(case: Case, region: str | None = None) -> pd.DataFrame:
    home = case.data["node_region"].sel(node=case.data["producer_node"]).values
    chosen = np.full(len(home), True) if region is None else home == region
    return _frame(_increment(case, "profit").isel(producer=chosen).sum("producer"))


def price_differential(case: Case) -> pd.DataFrame:
    """The mean strategic price of the last region, less that of the first."""
    price, names = _strategic(case, "price"), regions(case)
    first, last = (price.where(case.data["node_region"] == names[n]).mean("node") for n in (0, -1))
    return _frame(last - first)

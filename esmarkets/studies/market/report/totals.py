"""Each case's totals by node, unit and technology, and what the exhibits share."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.reporting.measures import money_unit
from esmarkets.studies.base import Case, Cases


def expected(data: xr.Dataset, name: str | xr.Variable) -> pd.Series:
    """By item, the expected sum over all hours of a variable or an array: MW become MWh."""
    weight = data.variables["weight"]
    hourly = data.variables[name] if isinstance(name, str) else name
    hourly = hourly.transpose(*weight.dims, ...)
    sums = np.tensordot(weight.values, hourly.values, weight.ndim)
    return pd.Series(sums, data.get_index(hourly.dims[-1]))


def mean_over_hours(data: xr.Dataset, name: str | xr.Variable) -> pd.Series:
    """As `expected`, but a mean: MW stay MW."""
    return expected(data, name) / float(data["weight"].sum())


def unit_profit(data: xr.Dataset) -> pd.Series:
    """EUR by unit, before its owner's contracts."""
    plain = data.variables
    profit = plain["revenue"] - plain["unit_cost"] - plain["carbon_payment"]
    return pd.Series(profit.values, data.indexes["unit"])


def money(frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """In the unit that keeps the figures short."""
    factor, unit = money_unit(frame.abs().max(axis=None))
    return frame / factor, unit


def largest(frame: pd.DataFrame, count: int) -> pd.DataFrame:
    """The largest columns, in their order, and the sum of the rest."""
    if frame.shape[1] <= count + 1:
        return frame
    kept = frame.columns.isin(frame.abs().sum().nlargest(count).index)
    rest = frame.loc[:, ~kept].sum(axis=1).rename(f"{(~kept).sum()} others")
    return pd.concat([frame.loc[:, kept], rest], axis=1)


def by_case(cases: Iterable[Case], item: str, columns: Any) -> pd.DataFrame:
    """The columns that each case's dataset gives, one case below the other."""
    frames = {case.name: pd.DataFrame(columns(case.data)) for case in cases}
    return pd.concat(frames, names=["Case", item])


def totals(cases: Cases) -> Iterator[Exhibit]:
    def nodes(data: xr.Dataset) -> dict[str, pd.Series]:
        time = data["weight"].dims
        return {
            "Mean": mean_over_hours(data, "price"),
            "Lowest": data["price"].min(time).to_pandas(),
            "Highest": data["price"].max(time).to_pandas(),
            "Competitive mean": mean_over_hours(data, "competitive_price"),
        }

    def units(data: xr.Dataset) -> dict[str, pd.Series]:
        return {
            "Firm": data["owner"].to_pandas(),
            "Capacity (MW)": data["capacity"].to_pandas(),
            "Built (MW)": data["new"].to_pandas(),
            **({"Retired (MW)": data["retired"].to_pandas()} if "retired" in data else {}),
            "Output (MWh)": expected(data, "output"),
            "Competitive output (MWh)": expected(data, "competitive_output"),
            "Profit (EUR)": unit_profit(data),
        }

    def technologies(data: xr.Dataset) -> pd.DataFrame:
        columns = pd.DataFrame(units(data)).drop(columns="Firm")
        return columns.groupby(technology_of(data), sort=False).sum()

    yield Table("prices", "Prices at each node (EUR/MWh).", by_case(cases, "Node", nodes))
    yield Table("dispatch", "Each unit's output and profit.", by_case(cases, "Unit", units))
    if any((technology_of(case.data) != case.data["unit"].values).any() for case in cases):
        frame = by_case(cases, "Technology", technologies)
        yield Table("technologies", "Output and profit by technology.", frame)


def technology_of(data: xr.Dataset) -> np.ndarray:
    return data.get("technology", data["unit"]).values

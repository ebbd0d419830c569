"""What consumers can do about a price: shed load, shift it, or run backup generation."""

from typing import Any

import xarray as xr


def shedding_cost(shed: Any, intercept: Any, slope: Any) -> Any:
    """The cost of shedding, whose first MWh costs `intercept`, and the last 2·slope·shed more."""
    return shed * (intercept + slope * shed)


def shift_window(hour: xr.DataArray, hours: int, name: str = "window") -> xr.DataArray:
    """The number of each hour's window. Both count from 1; a step is labelled by its end."""
    return (-(-hour // hours)).astype(int).rename(name)


def shift_balance(down: Any, up: Any, hours: int, name: str = "window") -> Any:
    """The constraint that load shifted away returns within each window of so many hours."""
    saved = down - up
    return saved.groupby(shift_window(saved.coords["hour"], hours, name)).sum() == 0


def fuel_limit(backup: Any, fuel: Any, along: str) -> Any:
    """The constraint that hourly backup generation stays within its store of fuel, in MWh."""
    return backup.sum(along) - fuel <= 0

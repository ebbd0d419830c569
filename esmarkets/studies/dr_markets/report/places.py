"""The paper's systems on a grid: unless told otherwise, with (4b) as printed and all markets."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from esmarkets.studies.dr_markets.report.grid import Grid, Point
from esmarkets.studies.dr_markets.report.published import PEAKS, RESERVE, WIND

_PAPER = {"energy_balance": "printed", "reserve_requirement": RESERVE, "peak_load": 7500}
_PAPER |= {"wind_capacity": 0, "participation": "all"}


def point_at(grid: Grid, **place: Any) -> Point:
    return grid.at(**_PAPER | place).points[0]


def by_peak(grid: Grid, **place: Any) -> list[Point]:
    return [point_at(grid, peak_load=peak, **place) for peak in PEAKS]


def systems(grid: Grid, **place: Any) -> list[Point]:
    """Each peak load without wind, then with it. The last has many equilibria with a bid."""
    return [*by_peak(grid, **place), *by_peak(grid, wind_capacity=WIND, **place)]


def totals(points: Iterable[Point], name: str) -> np.ndarray:
    return np.array([point.total(name) for point in points])


def savings_in(points: Iterable[Point], cost: str) -> np.ndarray:
    return np.array([point.saving(cost) for point in points])

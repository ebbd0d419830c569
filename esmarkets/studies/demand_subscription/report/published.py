"""The thesis's own figures, and which cases they can stand beside."""

import pandas as pd

from esmarkets.studies.base import Case, near

_COLOURS, _TYPES = ["green", "yellow", "red"], [f"type {number}" for number in range(1, 9)]
_THERMAL_MW = 15_784

# Tables 3.3 and 3.10, by the value of lost load: reliabilities in %, and EUR/kW-month.
PRIORITY_MENUS = {
    200: ([56.6, 78.4, 100], [19.4, 27.8, 38.0]),
    500: ([58.5, 85.3, 100], [26.4, 39.3, 48.5]),
    3000: ([71.2, 90.4, 100], [39.9, 69.7, 105.9]),
}
# Table 3.4.
PRICES = pd.DataFrame(
    [[14.9, 22.9, 26.4], [22.1, 34.1, 39.3], [27.3, 42.1, 48.5]], _COLOURS, [8, 16, 24]
)
# Table 3.5.
TOTALS = pd.DataFrame(
    {"psp": [42.1, 22.7, 139.3, 1514.4], "mdsp": [41.1, 4.4, 140.5, 1534.3]},
    ["production_cost", "shedding_cost", "revenue", "supply"],
)
# Tables 3.6 to 3.9, by scheme. Injection is left out: one home exports more than its panel makes.
_HOMES = {
    "psp": {
        "capacity": [1.313, 1.663, 1.268, 1.663, 1.557, 1.977, 1.6, 1.977],
        "battery_left": [1.98, 2.63, 0.44, 0.38, 0, 0, 0, 0],
        "subscribed_energy": [30.54, 38.4, 29.78, 39.39, 36.94, 46.77, 38.32, 46.78],
        "utilisation": [90.09, 83.59, 77.03, 64.78, 62.29, 53.09, 75.79, 62.19],
        "service_cost": [61.31, 76.89, 59.88, 79.39, 74.41, 94.14, 77.4, 94.16],
        "shedding_cost": [1.27, 10.73, 5.8, 10.73, 13.9, 13.62, 14.37, 13.61],
        "total_cost": [62.58, 87.62, 65.68, 90.12, 88.31, 107.76, 91.77, 107.77],
    },
    "mdsp": {
        "capacity": [1.533, 2.064, 1.538, 2.076, 2.066, 2.492, 2.161, 2.492],
        "battery_left": [1.7, 1.93, 0.52, 0.48, 0, 0, 0, 0],
        "subscribed_energy": [28.88, 35.96, 29.35, 37.21, 28.82, 38.18, 32.84, 43.26],
        "utilisation": [98.58, 88.88, 88.64, 80.4, 87.42, 84.17, 90.88, 69.3],
        "service_cost": [60.24, 79.12, 61.66, 82.58, 69.88, 93.26, 77.96, 97.61],
        "shedding_cost": [3.18, 7.87, 3.16, 7.4, 4.16, 2.08, 2.3, 0.31],
        "total_cost": [63.41, 87, 64.82, 89.99, 74.04, 95.34, 80.27, 97.93],
    },
}
HOMES = {scheme: pd.DataFrame(rows, _TYPES, dtype=float) for scheme, rows in _HOMES.items()}


def by_home(figure: str) -> pd.DataFrame:
    """By household and scheme."""
    return pd.DataFrame({scheme: frame[figure] for scheme, frame in HOMES.items()})


def is_thesis_system(case: Case) -> bool:
    """Whether the case has the thesis's eight types of home and about its thermal capacity."""
    given = case.parameters
    homes, units = given["households"], given["fleet"]["units"]
    if given.get("power_system") or not (isinstance(homes, list) and isinstance(units, list)):
        return False  # a table from a file is stored as a mapping
    thermal = sum(unit["count"] * unit["capacity"] for unit in units)
    return [home["name"] for home in homes] == _TYPES and near(thermal, _THERMAL_MW)

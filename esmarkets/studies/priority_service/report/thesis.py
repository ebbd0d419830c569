"""The chapter's published values, and the cases to which they apply."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from esmarkets.studies.base import Case
from esmarkets.studies.priority_service.schema import WEEK

CCGT_INVESTMENT = (6.03, 8.66)  # EUR/MW/h, section 2.5.2.3
CCGT_PROFIT = {"closed_form": (15.54, 22.29), "real_time": (15.81, 23.78)}
STRESSED_HOURS = 1000
LONGEST_INTERRUPTION = 20  # hours, of the second option
BREAKPOINTS = [0, 63.4, 170.4, 292.2, 414]  # implied by Table 2.1
WELFARE, BOUND = 5763.4, 5767.5  # million EUR
# By ρ and weeks in a block: iterations, welfare in million EUR, and the gap in %.
ADMM = {(0.2, 4): (16, 5763.4, 0.34), (3, 1): (13, 5757.8, 0.81), (0.2, 1): (17, 5763.9, 0.27)}
OPTIONS = {5: (5763.4, 77.1), 4: (5760.8, 73.7), 3: (5750.7, 61.4)}  # welfare, share of the gain

_RELIABILITY, _DELIVERED, _PRICE = "Reliability (%)", "Delivered (%)", "Price (EUR/MWh)"
_MENU = [5.3, 92.9, 97.8, 99.7, 100]
_BELGIUM = {
    "closed_form_menu": {
        _PRICE: [0, 46.0, 52.8, 57.3, 58.3],
        _RELIABILITY: [21.6, 94.2, 98.2, 99.7, 100],
        _DELIVERED: [0.6, 93.2, 97.8, 99.7, 100],
    },
    "menu": {_RELIABILITY: _MENU, _DELIVERED: _MENU, _PRICE: [0, 55.6, 64.0, 69.6, 70.6]},
    "out_of_sample": {"Promised (%)": _MENU, "Delivered, mean (%)": [5.9, 93.4, 97.8, 99.7, 100]},
}
_TOY = {
    "closed_form_menu": {_PRICE: [0, 55.3], _RELIABILITY: [83.3, 100]},
    "menu": {_RELIABILITY: [81.5, 100], _PRICE: [0.1, 61.3]},
}
_SECOND_TOY = {"own_profiles_menu": {_RELIABILITY: [25, 100], _PRICE: [12.5, 68.75]}}
PRODUCTION = {"Hour 1": [0, 3.5], "Hour 2": [2, 0], "Hour 3": [2, 0]}  # Table 2.6
# For the flat tariff, priority service and real-time pricing.
POLICIES = {
    "Social welfare (million EUR)": [5700.5, 5763.4, 5782.3],
    "Consumer benefits (million EUR)": [6876.8, 6952.0, 6992.4],
    "Consumer net benefits (million EUR)": [5234.5, 5297.4, 5515.1],
    "Producer profits (million EUR)": [466.1, 466.1, 267.2],
    "Producer costs (million EUR)": [1176.2, 1188.6, 1210.2],
}
FIRST_BREAKPOINT = {
    "Welfare (million EUR)": [5764.2, 5770.2],
    "Dual bound (million EUR)": [5767.1, 5772.4],
}


def is_belgium(case: Case) -> bool:
    """Whether the fleet is the stand-in for the thesis's, whatever the settings and series."""
    stand_in = {"new CCGT", "mid-life CCGT", "old CCGT"} <= _units(case)
    return stand_in and case.parameters["horizon"] >= WEEK


def is_toy(case: Case, target: float) -> bool:
    given = case.parameters["profit_target"], case.parameters["breakpoints"]
    return _units(case) == {"reliable", "unreliable"} and given == (target, [0, 331.25])


def is_second_toy(case: Case) -> bool:
    return _units(case) == {"G1", "G2"} and case.parameters["horizon"] == 3


def _units(case: Case) -> set[str]:
    if case.parameters.get("power_system"):
        return set()
    return {str(name).partition(" #")[0] for name in case.data["unit"].values}


def by_option(case: Case, table: str) -> Mapping[str, Any]:
    """The published columns of a table of options, if the case has the thesis's options."""
    if is_belgium(case):
        return _BELGIUM.get(table, {}) if case.parameters["breakpoints"] == BREAKPOINTS else {}
    if is_second_toy(case) and case.data.sizes["option"] == 2:
        return _SECOND_TOY.get(table, {})
    return _TOY.get(table, {}) if is_toy(case, 15000) else {}


def beside(frame: pd.DataFrame, published: Mapping[str, Any]) -> pd.DataFrame:
    """The table with each published column after ours of that name, where it has one."""
    frame = frame.copy()
    for name, values in published.items():
        if name in frame:
            words, bracket, unit = name.partition(" (")
            after = list(frame).index(name) + 1
            frame.insert(after, f"{words}, thesis{bracket}{unit}", values)
    return frame

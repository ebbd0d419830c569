"""What tables, figures and claims read from the cases."""

from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.measures import money_unit
from esmarkets.studies.base import Case, Cases, NotRun

POLICIES = {
    "flat_tariff": "Flat tariff",
    "priority_service": "Priority service",
    "real_time": "Real-time pricing",
}
# The bilevel model's duals also price its profit target, so they are no spot prices.
PRICED = {
    "flat_tariff": "Flat tariff",
    "closed_form": "Closed-form menu",
    "real_time": "Real-time pricing",
}
BREAKPOINT_RULES = {  # for fewer options, by group of cases
    "options": "the top merged",
    "equal_options": "equal widths",
    "narrow_options": "a narrow middle",
}
CENTRAL = "central inputs"
STRESSED = 100  # EUR/MWh: above every unit's cost, but for the turbojets


def money(case: Case) -> tuple[float, str]:
    """A unit that suits the case's size, and its name."""
    return money_unit(float(case.data["benefit"].max()))


def having(case: Case, *names: str) -> xr.Dataset:
    """The case's data, if it holds these variables."""
    if not set(names) <= set(case.data):
        raise NotRun
    return case.data


def figure(case: Case, name: str) -> float:
    if name not in case.summary:
        raise NotRun
    return case.summary[name]


def real_time_gain(case: Case) -> float:
    return figure(case, "real_time_welfare") - figure(case, "flat_tariff_welfare")


def share_of_gain(case: Case) -> float:
    """How much of the way from a flat tariff to real-time pricing the menu goes."""
    gain = case.summary["welfare"] - figure(case, "flat_tariff_welfare")
    return gain / whole if (whole := real_time_gain(case)) > 0 else np.nan


def rise_in_welfare(case: Case) -> float:
    """Over the flat tariff's, as a share of it."""
    return case.summary["welfare"] / figure(case, "flat_tariff_welfare") - 1


def stressed_hours(case: Case) -> float:
    dear = having(case, "closed_form_spot_price")["closed_form_spot_price"] > STRESSED
    return float(case.parameters["horizon"] * dear.mean("hour") @ case.data["probability"])


def unit_profits(case: Case) -> pd.DataFrame:
    names = {label: f"{policy}_unit_profit" for policy, label in PRICED.items()}
    known = {key: case.data[name].to_pandas() for key, name in names.items() if name in case.data}
    if not known:
        raise NotRun
    return pd.DataFrame(known).rename_axis("Unit")


def is_ccgt(case: Case) -> np.ndarray:
    return np.isin(np.char.upper(case.data["technology"].values.astype(str)), ["CCGT", "COMC"])


def lowest_ccgt_profit(case: Case) -> float:
    profit = having(case, "closed_form_unit_profit")["closed_form_unit_profit"][is_ccgt(case)]
    if not profit.size:
        raise NotRun
    return float(profit.min())


def method(case: Case) -> str:
    solver = case.parameters["solver"]
    name = (case.parameters["method"] or solver["method"]).replace("_", " ").replace("admm", "ADMM")
    return f"{name}, free assignment" if solver["assignment"] == "free" else str(name)


def if_any(cases: Cases, group: str) -> list[Case]:
    with suppress(NotRun):
        return cases.sweep(group)
    return []


def by_inputs(cases: Cases, same_menu: bool = True) -> dict[str, Case]:
    """`base` and the sweep `range`, by their inputs; or those of it with other breakpoints."""
    base = cases["base"]
    return ({CENTRAL: base} if same_menu else {}) | {
        str(case.labels.get("inputs", case.name)).replace("_", " "): case
        for case in if_any(cases, "range")
        if (case.parameters["breakpoints"] == base.parameters["breakpoints"]) == same_menu
    }


def by_options(cases: Cases) -> list[Case]:
    cases.sweep("options")
    fewer = [case for group in BREAKPOINT_RULES for case in if_any(cases, group)]
    return sorted([cases["base"], *fewer], key=lambda case: -case.data.sizes["option"])


def by_first_breakpoint(cases: Cases) -> list[Case]:
    return [cases["base"], *cases.sweep("first_breakpoint")]


def by_own_profiles(cases: Cases) -> dict[str, Case]:
    """The cases with differing profiles, by the largest share of demand that differs."""

    def share(case: Case) -> float:
        bands = case.parameters["consumers"]["own_profiles"]
        return float(max((band.get("share", 1) for band in bands), default=0))

    found = [cases["own_profiles"], *if_any(cases, "own_profiles_range")]
    return {f"a share of {share(case):g}": case for case in sorted(found, key=share)}

"""Tables 2.1 to 2.8 of the thesis, and those that go beyond it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.reporting.measures import money_unit
from esmarkets.studies.base import Case, Cases, NotRun

POLICIES = {
    "flat_tariff": "Flat tariff",
    "priority_service": "Priority service",
    "real_time": "Real-time pricing",
}
GAIN = "Share of the real-time gain (%)"
_TOY_HOURS = 24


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


def share_of_gain(case: Case) -> float:
    """How much of the way from a flat tariff to real-time pricing the menu goes."""
    flat, real_time = (figure(case, f"{name}_welfare") for name in ("flat_tariff", "real_time"))
    return (case.summary["welfare"] - flat) / (real_time - flat) if real_time > flat else np.nan


def method(case: Case) -> str:
    solver = case.parameters["solver"]
    name = (case.parameters["method"] or solver["method"]).replace("_", " ").replace("admm", "ADMM")
    return f"{name}, free assignment" if solver["assignment"] == "free" else str(name)


def _by_option(data: xr.Dataset, columns: dict[str, Any]) -> pd.DataFrame:
    index = pd.Index(data["option"].values, name="Option")
    return pd.DataFrame({name: np.round(np.asarray(v), 9) for name, v in columns.items()}, index)


def _menu(data: xr.Dataset) -> pd.DataFrame:
    columns = {
        "Reliability (%)": 100 * data["reliability"],
        "Delivered (%)": 100 * data["delivered"],
        "Price (EUR/MWh)": data["price"],
    }
    return _by_option(data, columns)


def closed_form_menu(cases: Cases) -> Iterator[Exhibit]:
    data = having(cases.main(), "closed_form_price")
    columns = {
        "Price (EUR/MWh)": data["closed_form_price"],
        "Reliability (%)": 100 * data["closed_form_promised"],
        "Delivered (%)": 100 * data["closed_form_delivered"],
        "Valuation (EUR/MWh)": data["valuation"],
        "Demand (MW)": data["subscribed"],
    }
    caption = "Table 2.1. Chao and Wilson's menu, and what unit commitment delivers of it."
    yield Table("closed_form_menu", caption, _by_option(data, columns))


def bilevel_menu(cases: Cases) -> Iterator[Exhibit]:
    data = cases.main().data
    yield Table("menu", "Table 2.2. The menu of the bilevel model.", _menu(data))
    columns = {
        "Reliability (%)": 100 * data["reliability"],
        "Worst week (%)": 100 * data["weekly_reliability"].min("week"),
        "Longest interruption, in part or whole (h)": data["longest_interruption"],
        "Longest whole interruption (h)": data["longest_blackout"],
    }
    caption = "Section 2.5.2.4. Each option's worst expected week and longest interruption."
    yield Table("interruptions", caption, _by_option(data, columns))


def out_of_sample(cases: Cases) -> Iterator[Exhibit]:
    data = having(cases.main(), "tested_reliability")
    tested = 100 * data["tested_reliability"].to_pandas()
    columns = {
        "Promised (%)": 100 * data["reliability"],
        "Delivered, mean (%)": tested.mean(),
        "Standard error (%)": tested.sem(),
        "Worst draw (%)": tested.min(),
    }
    caption = f"Section 2.5.2.3. Reliability in {len(tested)} new draws of the weather."
    yield Table("out_of_sample", caption, _by_option(data, columns))


def _performance(case: Case) -> pd.DataFrame:
    data = case.data.sel(policy=[name for name in POLICIES if name in case.data["policy"]])
    (unit, name), benefit, cost = money(case), data["benefit"].values, data["cost"].values
    columns = {
        "Social welfare": benefit - cost,
        "Consumer benefits": benefit,
        "Consumer net benefits": benefit - data["revenue"].values,
        "Producer profits": data["revenue"].values - cost,
        "Producer costs": cost,
    }
    index = pd.Index([POLICIES[policy] for policy in data["policy"].values], name="Policy")
    return (pd.DataFrame(columns, index) / unit).add_suffix(f" ({name})")


def policies(cases: Cases) -> Iterator[Exhibit]:
    caption = "Table 2.3. Economic performance of each policy, for homes only."
    yield Table("policies", caption, _performance(cases.main()))


def _compared(cases: list[Case], **own: list[Any]) -> pd.DataFrame:
    """A row for each case: some columns of its own, then its welfare and gap."""
    unit, name = money(cases[0])
    figures = pd.DataFrame([case.summary for case in cases])
    columns = {
        f"Welfare ({name})": figures["welfare"] / unit,
        f"Dual bound ({name})": figures["welfare_bound"] / unit,
        "Gap (% of cost)": (100 * figures["gap"]).round(6),
    }
    return pd.DataFrame({key.replace("_", " "): v for key, v in own.items()} | columns)


def admm_parameters(cases: Cases) -> Iterator[Exhibit]:
    shown = cases.sweep("admm")
    frame = _compared(
        shown,
        ρ=[float(case.parameters["solver"]["rho"]) for case in shown],
        Hours_in_a_block=[
            min(case.parameters["block_hours"], case.data.sizes["hour"]) for case in shown
        ],
        Iterations=[having(case, "admm_residual").sizes["iteration"] for case in shown],
    )
    caption = "Table 2.4. ADMM's first menu within the allowed gap. Run times are in run.json."
    yield Table("admm_parameters", caption, frame)


def by_options(cases: Cases) -> list[Case]:
    return sorted([cases["base"], *cases.sweep("options")], key=lambda c: -c.data.sizes["option"])


def number_of_options(cases: Cases) -> Iterator[Exhibit]:
    shown = by_options(cases)
    frame = _compared(shown, Options=[case.data.sizes["option"] for case in shown])
    frame[GAIN] = [100 * share_of_gain(case) for case in shown]
    yield Table("number_of_options", "Table 2.5. Welfare by the number of options.", frame)


def own_profiles(cases: Cases) -> Iterator[Exhibit]:
    case = cases["own_profiles"]
    caption = "Section 2.E.2. Economic performance when consumers' profiles differ."
    yield Table("own_profiles_policies", caption, _performance(case))
    if case.data.sizes["hour"] > _TOY_HOURS:
        caption = "Section 2.E.2.2. The menu when consumers' profiles differ."
    else:
        output = (case.data["output"] * case.data["probability"]).sum("scenario").to_pandas()
        output = output.rename(columns=lambda hour: f"Hour {hour + 1}").rename_axis("Generator")
        yield Table("own_profiles_production", "Table 2.6. Production (MWh).", output.round(9))
        caption = "Table 2.7. The menu when consumers' profiles differ."
    yield Table("own_profiles_menu", caption, _menu(case.data))


def by_first_breakpoint(cases: Cases) -> list[Case]:
    return [cases["base"], *cases.sweep("first_breakpoint")]


def first_breakpoint(cases: Cases) -> Iterator[Exhibit]:
    shown = by_first_breakpoint(cases)
    frame = _compared(shown)
    frame.index = pd.Index(
        [float(case.data["breakpoint"][0]) for case in shown], name="First breakpoint (EUR/MWh)"
    )
    yield Table("first_breakpoint_grid", "Section 2.E.3. Welfare by first breakpoint.", frame)
    rows = {"As in base": frame.iloc[0, :2], "Best over the grid": frame.iloc[:, :2].max()}
    caption = "Table 2.8. Welfare and its dual bound, with the first breakpoint given or chosen."
    yield Table("first_breakpoint", caption, pd.DataFrame(rows).T.rename_axis("First breakpoint"))


def methods(cases: Cases) -> Iterator[Exhibit]:
    shown = cases.sweep("methods")
    frame = _compared(shown, Method=[method(case) for case in shown])
    yield Table("methods", "One small case by every method.", frame)


def weekly_guarantee(cases: Cases) -> Iterator[Exhibit]:
    shown = {"over the year": cases["base"], "every week": cases["weekly_guarantee"]}
    parts = [
        _menu(case.data)
        .drop(columns="Delivered (%)")
        .assign(**{"Worst week (%)": 100 * case.data["weekly_reliability"].min("week").values})
        .round(9)
        .add_suffix(f", {name}")
        for name, case in shown.items()
    ]
    caption = "The menu when reliability is guaranteed over the year, or in every week."
    yield Table("weekly_guarantee", caption, pd.concat(parts, axis=1))


def all_menus(cases: Cases) -> Iterator[Exhibit]:
    menus = {case.name: _menu(case.data) for case in cases.where(lambda _: True, at_least=2)}
    yield Table("all_menus", "The menu of every case.", pd.concat(menus, names=["Case"]))


TABLES = (
    *(closed_form_menu, bilevel_menu, out_of_sample, policies, admm_parameters, number_of_options),
    *(own_profiles, first_breakpoint, methods, weekly_guarantee, all_menus),
)

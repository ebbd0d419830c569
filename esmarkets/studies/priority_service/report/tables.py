"""Tables 2.1 to 2.8 of the thesis, and those that go beyond it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.priority_service.report import thesis
from esmarkets.studies.priority_service.report.measures import (
    POLICIES,
    STRESSED,
    by_first_breakpoint,
    by_inputs,
    by_options,
    by_own_profiles,
    figure,
    having,
    lowest_ccgt_profit,
    method,
    money,
    rise_in_welfare,
    share_of_gain,
    stressed_hours,
)
from esmarkets.studies.priority_service.schema import WEEK

GAIN = "Share of the real-time gain (%)"
_WELFARE = "Welfare (million EUR)"
_TOY_HOURS = 24


def _by_option(case: Case, columns: dict[str, Any], table: str = "") -> pd.DataFrame:
    index = pd.Index(case.data["option"].values, name="Option")
    rounded = {name: np.round(np.asarray(values), 6) + 0 for name, values in columns.items()}
    return thesis.beside(pd.DataFrame(rounded, index), thesis.by_option(case, table))


def _menu(case: Case, table: str = "") -> pd.DataFrame:
    data = case.data
    # Cases stored without a shortfall hold the plan for differing profiles, not the delivery.
    known = "reliability_shortfall" in case.summary or data.sizes["band"] == 1
    columns = {
        "Reliability (%)": 100 * data["reliability"],
        "Delivered (%)": 100 * data["delivered"].where(known),
        "Price (EUR/MWh)": data["price"],
    }
    return _by_option(case, columns, table)


def closed_form_menu(cases: Cases) -> Iterator[Exhibit]:
    data = having(case := cases.main(), "closed_form_price")
    columns = {
        "Price (EUR/MWh)": data["closed_form_price"],
        "Reliability (%)": 100 * data["closed_form_promised"],
        "Delivered (%)": 100 * data["closed_form_delivered"],
        "Valuation (EUR/MWh)": data["valuation"],
        "Demand (MW)": data["subscribed"],
    }
    caption = "Table 2.1. Chao and Wilson's menu, and what unit commitment delivers of it."
    yield Table("closed_form_menu", caption, _by_option(case, columns, "closed_form_menu"))


def bilevel_menu(cases: Cases) -> Iterator[Exhibit]:
    data = (case := cases.main()).data
    yield Table("menu", "Table 2.2. The menu of the bilevel model.", _menu(case, "menu"))
    columns = {
        "Reliability (%)": 100 * data["reliability"],
        "Worst week (%)": 100 * data["weekly_reliability"].min("week"),
        "Longest interruption, in part or whole (h)": data["longest_interruption"],
        "Longest whole interruption (h)": data["longest_blackout"],
    }
    caption = "Section 2.5.2.4. Each option's worst expected week and longest interruption."
    yield Table("interruptions", caption, _by_option(case, columns))


def out_of_sample(cases: Cases) -> Iterator[Exhibit]:
    data = having(case := cases.main(), "tested_reliability")
    tested = 100 * data["tested_reliability"].to_pandas()
    columns = {
        "Promised (%)": 100 * data["reliability"],
        "Delivered, mean (%)": tested.mean(),
        "Standard error (%)": tested.sem(),
        "Worst draw (%)": tested.min(),
    }
    caption = f"Section 2.5.2.3. Reliability in {len(tested)} new draws of the weather."
    yield Table("out_of_sample", caption, _by_option(case, columns, "out_of_sample"))


def _performance(case: Case, published: dict[str, list[float]]) -> pd.DataFrame:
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
    frame = (pd.DataFrame(columns, index) / unit).add_suffix(f" ({name})")
    return thesis.beside(frame, pd.DataFrame(published, list(POLICIES.values())).to_dict("series"))


def policies(cases: Cases) -> Iterator[Exhibit]:
    caption = "Table 2.3. Economic performance of each policy, for homes only."
    published = thesis.POLICIES if thesis.is_belgium(case := cases.main()) else {}
    yield Table("policies", caption, _performance(case, published))


def plausible_range(cases: Cases) -> Iterator[Exhibit]:
    shown = by_inputs(cases)
    if len(shown) == 1 or not thesis.is_belgium(cases["base"]):
        raise NotRun
    rows = {
        name.capitalize(): {
            "Flat tariff (EUR/MWh)": figure(case, "flat_tariff"),
            f"Hours above {STRESSED} EUR/MWh": stressed_hours(case),
            "Rise in welfare (%)": 100 * rise_in_welfare(case),
            GAIN: 100 * share_of_gain(case),
            "Lowest CCGT profit (EUR/MW/h)": lowest_ccgt_profit(case),
            "Longest cut of option 2 (h)": figure(case, "longest_interruption_2"),
        }
        for name, case in shown.items()
    }
    frame = pd.DataFrame(rows).T.rename_axis("Inputs")
    frame.loc["Thesis"] = [
        *(np.nan, thesis.STRESSED_HOURS, 1.1, thesis.OPTIONS[5][1]),
        *(thesis.CCGT_PROFIT["closed_form"][0], thesis.LONGEST_INTERRUPTION),
    ]
    caption = "The findings over the plausible range of the invented inputs. The thesis counts "
    yield Table("plausible_range", f"{caption}hours in which the system is stressed.", frame)


def _published(case: Case, names: list[str], rows: list[Any]) -> dict[str, Any]:
    """Columns for `thesis.beside`, from rows that are None where the thesis has none."""
    values = np.array([row or [np.nan] * len(names) for row in rows], float)
    return dict(zip(names, values.T, strict=True)) if thesis.is_belgium(case) else {}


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
    keys = zip(frame["ρ"], frame["Hours in a block"] / WEEK, strict=True)
    names, rows = ["Iterations", _WELFARE, "Gap (% of cost)"], [thesis.ADMM.get(k) for k in keys]
    frame = thesis.beside(frame, _published(shown[0], names, rows))
    caption = "Table 2.4. ADMM's first menu within the allowed gap. Our ρ is on each block's "
    caption += "totals, the thesis's on its hours, and its ρ = 3 has monthly blocks."
    yield Table("admm_parameters", caption, frame)


def number_of_options(cases: Cases) -> Iterator[Exhibit]:
    shown = by_options(cases)
    edges = [case.parameters["breakpoints"] or case.data["breakpoint"].values for case in shown]
    texts = [", ".join(f"{edge:g}" for edge in own) for own in edges]
    frame = _compared(shown, Options=list(map(len, edges)), Breakpoints=texts)
    frame[GAIN] = [100 * share_of_gain(case) for case in shown]
    rows = [thesis.OPTIONS.get(len(own)) for own in edges]
    frame = thesis.beside(frame, _published(shown[0], [_WELFARE, GAIN], rows))
    yield Table("number_of_options", "Table 2.5. Welfare by the number of options.", frame)


def own_profiles(cases: Cases) -> Iterator[Exhibit]:
    case = cases["own_profiles"]
    caption = "Section 2.E.2. Economic performance when consumers' profiles differ."
    published = {}
    if thesis.is_belgium(case):
        published = {"Social welfare (million EUR)": [11353.3, 11452.6, 11477.6]}
        caption += " The thesis has other demand functions here, so only differences compare."
    if is_toy := thesis.is_second_toy(case):
        published = {"Social welfare (EUR)": [np.nan, 250, 280]}
    yield Table("own_profiles_policies", caption, _performance(case, published))
    if case.data.sizes["hour"] > _TOY_HOURS:
        caption = "Section 2.E.2.2. The menu when consumers' profiles differ."
    else:
        output = (case.data["output"] * case.data["probability"]).sum("scenario").to_pandas()
        output = output.rename(columns=lambda hour: f"Hour {hour + 1}").rename_axis("Generator")
        output = thesis.beside(output.round(6) + 0, thesis.PRODUCTION if is_toy else {})
        yield Table("own_profiles_production", "Table 2.6. Production (MWh).", output)
        caption = "Table 2.7. The menu when consumers' profiles differ."
    yield Table("own_profiles_menu", caption, _menu(case, "own_profiles_menu"))


def own_profiles_range(cases: Cases) -> Iterator[Exhibit]:
    cases.sweep("own_profiles_range")
    shown = {"One profile": cases["base"], **by_own_profiles(cases)}
    rows = {
        name.capitalize(): {
            GAIN: 100 * share_of_gain(case),
            "Largest shortfall (points)": 100 * figure(case, "reliability_shortfall"),
        }
        for name, case in shown.items()
    }
    frame = pd.DataFrame(rows).T.rename_axis("Profiles")
    published = _published(cases["base"], [GAIN], [[77.1], *[[79.9]] * (len(frame) - 1)])
    caption = "Section 2.E.2.2. The menu's gain, by the share of demand whose profile differs."
    yield Table("own_profiles_range", caption, thesis.beside(frame, published))


def first_breakpoint(cases: Cases) -> Iterator[Exhibit]:
    shown = by_first_breakpoint(cases)
    frame = _compared(shown)
    frame.index = pd.Index(
        [float(case.data["breakpoint"][0]) for case in shown], name="First breakpoint (EUR/MWh)"
    )
    yield Table("first_breakpoint_grid", "Section 2.E.3. Welfare by first breakpoint.", frame)
    rows = {"As in base": frame.iloc[0, :2], "Best over the grid": frame.iloc[:, :2].max()}
    caption = "Table 2.8. Welfare and its dual bound, with the first breakpoint given or chosen."
    best = pd.DataFrame(rows).T.rename_axis("First breakpoint")
    published = thesis.FIRST_BREAKPOINT if thesis.is_belgium(shown[0]) else {}
    yield Table("first_breakpoint", caption, thesis.beside(best, published))


def methods(cases: Cases) -> Iterator[Exhibit]:
    shown = cases.sweep("methods")
    frame = _compared(shown, Method=[method(case) for case in shown])
    yield Table("methods", "One small case by every method.", frame)


def weekly_guarantee(cases: Cases) -> Iterator[Exhibit]:
    yearly = cases["yearly_guarantee" if "yearly_guarantee" in cases else "base"]
    shown = {"over the year": yearly, "every week": cases["weekly_guarantee"]}
    parts = [
        _menu(case)
        .drop(columns="Delivered (%)")
        .assign(**{"Worst week (%)": 100 * case.data["weekly_reliability"].min("week").values})
        .round(6)
        .add_suffix(f", {name}")
        for name, case in shown.items()
    ]
    caption = "The menu when reliability is guaranteed over the year, or in every week."
    yield Table("weekly_guarantee", caption, pd.concat(parts, axis=1))


def all_menus(cases: Cases) -> Iterator[Exhibit]:
    menus = {case.name: _menu(case) for case in cases.where(lambda _: True, at_least=2)}
    yield Table("all_menus", "The menu of every case.", pd.concat(menus, names=["Case"]))


TABLES = (
    *(closed_form_menu, bilevel_menu, out_of_sample, policies, plausible_range, admm_parameters),
    *(number_of_options, own_profiles, own_profiles_range, first_breakpoint, methods),
    *(weekly_guarantee, all_menus),
)

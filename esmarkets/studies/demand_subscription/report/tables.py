"""Tables 3.3 to 3.10 and the battery's costs and benefits. Most have rows for every case."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.demand_subscription.report.measures import (
    SCHEME_NAMES,
    battery_annuities,
    battery_savings,
    by_household,
    by_lost_load,
    by_scheme,
    half_width,
    is_evaluated,
    totals,
)

_INDICATORS = {
    "production_cost": "Production cost (million EUR)",
    "shedding_cost": "Load shedding cost (million EUR)",
    "revenue": "Producer revenue (million EUR)",
    "supply": "Supply (GWh)",
}
_DETAILS = {
    "load": "Load (kWh/day)",
    "solar": "Panel output (kWh/day)",
    "injection": "Injection (kWh/day)",
    "curtailed": "Curtailed (kWh/day)",
    "battery_left": "Left in the battery (kWh)",
    "subscribed_energy": "Subscription (kWh/day)",
    "utilisation": "Utilisation (%)",
    "service_cost": "Service cost (EUR/month)",
    "shedding_cost": "Load shedding cost (EUR/month)",
    "shedding_error": "Its 95 % interval, ± (EUR/month)",
    "total_cost": "Total cost (EUR/month)",
}


def _stacked(cases: list[Case], rows: Callable[[Case], pd.DataFrame]) -> pd.DataFrame:
    return pd.concat({case.name: rows(case) for case in cases}, names=["Case"])


def _menu(case: Case, scheme: str) -> pd.DataFrame:
    data = case.data.sel(scheme=scheme)
    columns = {
        "Reliability (%)": 100 * data["reliability"].broadcast_like(data["price"]),
        "Price (EUR/kW-month)": data["price"],
        "Slices that choose it (MW)": data["designed_for"],
    }
    frame = pd.DataFrame(
        {name: x.transpose("colour", "duration").to_series() for name, x in columns.items()}
    )
    frame = frame.dropna().rename_axis(["Colour", "Duration (h)"])
    return frame.droplevel(1) if scheme == "psp" else frame


def menus(cases: Cases) -> Iterator[Exhibit]:
    for number, (scheme, name) in enumerate(SCHEME_NAMES.items(), start=3):
        frame = _stacked(list(cases), partial(_menu, scheme=scheme))
        yield Table(f"menu_{scheme}", f"Table 3.{number}. The menu of {name.lower()}.", frame)


def designs(cases: Cases) -> Iterator[Exhibit]:
    def rows(case: Case) -> pd.DataFrame:
        columns = {
            "Welfare (million EUR/month)": case.data["design_welfare"].to_pandas() / 1e6,
            "Gap (%)": 100 * case.data["design_gap"].to_pandas(),
        }
        return pd.DataFrame(columns).rename(index=SCHEME_NAMES).rename_axis("Scheme").dropna()

    designed = cases.where(lambda case: not all(case.parameters["menus"].values()))
    caption = "Section 3.B. The welfare that each designed menu adds, and its proved gap."
    yield Table("designs", caption, _stacked(designed, rows))


def lost_load(cases: Cases) -> Iterator[Exhibit]:
    found = {value: _menu(case, "psp").iloc[:, :2] for value, case in by_lost_load(cases).items()}
    frame = pd.concat(found, names=["Value of lost load (EUR/MWh)"])
    yield Table("lost_load", "Table 3.10. Priority service by the value of lost load.", frame)


def comparison(cases: Cases) -> Iterator[Exhibit]:
    def rows(case: Case) -> pd.DataFrame:
        figures = totals(case.data).to_dataarray("indicator")
        psp, mdsp = (figures.sel(scheme=scheme, drop=True) for scheme in SCHEME_NAMES)
        columns = {}
        for name, paths in {"PSP": psp, "MDSP": mdsp, "MDSP less PSP": mdsp - psp}.items():
            columns[name] = paths.mean("path").to_pandas()
            columns[f"{name}, ±"] = half_width(paths).to_pandas()
        return pd.DataFrame(columns).round(6).rename(index=_INDICATORS).rename_axis("A month")

    caption = (
        "Table 3.5. Priority service (PSP) and multilevel demand subscription (MDSP) on the same "
        "drawn days, with 95 % confidence intervals."
    )
    yield Table("comparison", caption, _stacked(cases.where(is_evaluated), rows))


def delivered(cases: Cases) -> Iterator[Exhibit]:
    def rows(case: Case) -> pd.DataFrame:
        paths = case.data["delivered_reliability"]
        columns = {
            "Promised (%)": case.data["reliability"],
            "Delivered (%)": paths.mean("path"),
            "95 % interval, ±": half_width(paths),
        }
        frame = pd.DataFrame({name: 100 * x.to_series() for name, x in columns.items()})
        return frame.rename(index=SCHEME_NAMES, level=0).rename_axis(["Scheme", "Colour"])

    caption = "Section 3.4. The share of stages in which each colour was served."
    yield Table("delivered_reliability", caption, _stacked(cases.where(is_evaluated), rows))


def _subscription(case: Case, scheme: str) -> pd.DataFrame:
    data = case.data.sel(scheme=scheme)
    options = data["subscribed"].dropna("duration").transpose("colour", "duration", "household")
    hours, rows = options["duration"].values, []
    for colour, sizes in zip(options["colour"].values, options.values, strict=True):
        if len(hours) > 1:
            rows += [(f"{colour}, {h} h (kW)", size) for h, size in zip(hours, sizes, strict=True)]
        rows.append((f"{colour}{', subtotal' * (len(hours) > 1)} (kW)", sizes.sum(axis=0)))
    rows.append(("Capacity (kW)", options.values.sum(axis=(0, 1))))
    rows.append(("Energy (kWh/day)", data["subscribed_energy"].values))
    names, values = zip(*rows, strict=True)
    return pd.DataFrame(
        np.round(values, 6), pd.Index(names, name="Option"), data["household"].values
    )


def _details(case: Case, scheme: str) -> pd.DataFrame:
    homes = by_household(case.data).sel(scheme=scheme)
    rows = {label: homes[name].to_pandas() for name, label in _DETAILS.items()}
    return pd.DataFrame(rows).T.round(6).rename_axis("Quantity")


def households(cases: Cases) -> Iterator[Exhibit]:
    shown = cases.where(is_evaluated)
    for number, (scheme, name) in enumerate(SCHEME_NAMES.items()):
        caption = f"Table 3.{6 + number}. Each household's choice under {name.lower()}."
        frame = _stacked(shown, partial(_subscription, scheme=scheme))
        yield Table(f"subscriptions_{scheme}", caption, frame)
        caption = f"Table 3.{8 + number}. Each household's results under {name.lower()}."
        frame = _stacked(shown, partial(_details, scheme=scheme))
        yield Table(f"households_{scheme}", caption, frame)


def bounds(cases: Cases) -> Iterator[Exhibit]:
    def rows(case: Case) -> pd.DataFrame:
        homes = by_household(case.data)
        names = {"lower_bound": "Lower bound", "upper_bound": "Upper bound", "total_cost": "Rolled"}
        frame = pd.DataFrame({label: by_scheme(homes[n]).T.stack() for n, label in names.items()})
        return frame.rename(index=SCHEME_NAMES, level=0).rename_axis(["Scheme", "Household"])

    caption = (
        "Section 3.D. Bounds on the cost that each household expects, and its cost when rolled "
        "with the producer (EUR/month)."
    )
    yield Table("subscription_bounds", caption, _stacked(cases.where(is_evaluated), rows))


def batteries(cases: Cases) -> Iterator[Exhibit]:
    def rows(case: Case) -> pd.DataFrame:
        savings = battery_savings(case).round(3).rename(columns=str.upper).add_prefix("Saving, ")
        annuities = battery_annuities(case).add_prefix("Cost, ")
        battery = case.data["battery"].to_pandas().rename("Battery")
        return pd.concat([battery, savings, annuities], axis=1)[battery != ""].rename_axis(
            "Household"
        )

    frame = _stacked(cases.where(is_evaluated), rows)
    if frame.empty:
        raise NotRun
    caption = (
        "Section 3.5.3.7. What a battery saves against the same home without one, and its annuity "
        "(EUR/month)."
    )
    yield Table("batteries", caption, frame)


TABLES = (menus, designs, comparison, delivered, households, bounds, batteries, lost_load)

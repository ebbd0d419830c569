"""Tables 3.3 to 3.10 and the battery's costs and benefits. Most have rows for every case."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.demand_subscription.promises import half_width, promises
from esmarkets.studies.demand_subscription.report import published
from esmarkets.studies.demand_subscription.report.measures import (
    SCHEME_NAMES,
    battery_annuities,
    battery_savings,
    by_household,
    by_lost_load,
    by_scheme,
    is_evaluated,
    totals,
)
from esmarkets.studies.demand_subscription.report.published import is_thesis_system
from esmarkets.studies.demand_subscription.report.ranges import is_range_end

_TAKEN = "Slices that choose it (MW)"
_INDICATORS = {
    "production_cost": "Production cost (million EUR)",
    "shedding_cost": "Load shedding cost (million EUR)",
    "revenue": "Producer revenue (million EUR)",
    "supply": "Supply (GWh)",
}
_SUMS = {"capacity": "Capacity (kW)", "subscribed_energy": "Energy (kWh/day)"}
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


def _in_detail(cases: Cases) -> list[Case]:
    """The ends of the plausible ranges are left out of the tables of single homes."""
    return cases.where(lambda case: is_evaluated(case) and not is_range_end(case))


def _thesis_menu(case: Case, scheme: str) -> pd.DataFrame:
    """By colour and duration. It has no rows where the thesis has no such menu."""
    value = round(case.parameters["value_of_lost_load"], 3)
    if not is_thesis_system(case) or value not in published.PRIORITY_MENUS:
        return pd.DataFrame()
    reliability, whole_day = published.PRIORITY_MENUS[value]
    prices = published.PRICES
    if (scheme, value) != ("mdsp", 500):
        prices = pd.DataFrame({24: whole_day}, prices.index)
    columns = {
        "Thesis's reliability (%)": np.repeat(reliability, prices.shape[1]),
        "Thesis's price": prices.stack(),
    }
    return pd.DataFrame(columns)


def _menu(case: Case, scheme: str) -> pd.DataFrame:
    data = case.data.sel(scheme=scheme)
    columns = {
        "Reliability (%)": 100 * data["reliability"].broadcast_like(data["price"]),
        "Price (EUR/kW-month)": data["price"],
        _TAKEN: data["designed_for"],
    }
    frame = pd.DataFrame(
        {name: x.transpose("colour", "duration").to_series() for name, x in columns.items()}
    )
    frame = frame.dropna().assign(**_thesis_menu(case, scheme))
    frame = frame.rename_axis(["Colour", "Duration (h)"])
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
    found = {value: _menu(case, "psp") for value, case in by_lost_load(cases).items()}
    frame = pd.concat(found, names=["Value of lost load (EUR/MWh)"]).drop(columns=_TAKEN)
    yield Table("lost_load", "Table 3.10. Priority service by the value of lost load.", frame)


def _totals(case: Case) -> pd.DataFrame:
    figures = totals(case.data).to_dataarray("indicator")
    psp, mdsp = (figures.sel(scheme=scheme, drop=True) for scheme in SCHEME_NAMES)
    columns = {}
    for name, paths in {"PSP": psp, "MDSP": mdsp, "MDSP less PSP": mdsp - psp}.items():
        columns[name] = paths.mean("path").to_pandas()
        columns[f"{name}, ±"] = half_width(paths).to_pandas()
    if is_thesis_system(case):
        columns |= {f"Thesis's {s.upper()}": published.TOTALS[s] for s in SCHEME_NAMES}
    return pd.DataFrame(columns).round(6).rename(index=_INDICATORS).rename_axis("A month")


def comparison(cases: Cases) -> Iterator[Exhibit]:
    caption = (
        "Table 3.5. Priority service (PSP) and multilevel demand subscription (MDSP) on the same "
        "drawn days, with 95 % confidence intervals."
    )
    yield Table("comparison", caption, _stacked(cases.where(is_evaluated), _totals))


def unused_price(cases: Cases) -> Iterator[Exhibit]:
    def swept(case: Case) -> bool:
        return case.name == "base" or set(case.labels) == {"design.unused_price"}

    rows = {}
    for case in cases.where(lambda case: swept(case) and is_evaluated(case), at_least=2):
        menu = _menu(case, "mdsp")
        prices = menu["Price (EUR/kW-month)"][menu[_TAKEN] == 0].drop(24, level=1, errors="ignore")
        rows[case.parameters["design"]["unused_price"]] = pd.concat(
            [
                pd.Series(
                    {f"{c}, {hours} h (EUR/kW-month)": x for (c, hours), x in prices.items()}
                ),
                _totals(case)["MDSP less PSP"].add_suffix(", MDSP less PSP"),
            ]
        )
    caption = (
        "Tables 3.4 and 3.5 under each rule for the price of short options that no slice takes. "
        "The design's welfare is the same under all."
    )
    yield Table("unused_price", caption, pd.DataFrame(rows).rename_axis("Quantity"))


def delivered(cases: Cases) -> Iterator[Exhibit]:
    def rows(case: Case) -> pd.DataFrame:
        kept = promises(case.data["reliability"], case.data["delivered_reliability"])
        columns = {
            "Promised (%)": 100 * kept["promised"],
            "Delivered (%)": 100 * kept["delivered"],
            "95 % interval, ±": 100 * kept["error"],
            "Promise": kept["broken"].map({True: "not kept", False: "kept"}),
        }
        frame = pd.DataFrame(columns).rename(index=SCHEME_NAMES, level=0)
        return frame.rename_axis(["Scheme", "Colour"])

    caption = "Section 3.4. The share of stages in which each colour could be drawn."
    yield Table("delivered_reliability", caption, _stacked(cases.where(is_evaluated), rows))


def _subscription(case: Case, scheme: str) -> pd.DataFrame:
    data = case.data.sel(scheme=scheme)
    options = data["subscribed"].dropna("duration").transpose("colour", "duration", "household")
    hours, rows = options["duration"].values, []
    for colour, sizes in zip(options["colour"].values, options.values, strict=True):
        if len(hours) > 1:
            rows += [(f"{colour}, {h} h (kW)", size) for h, size in zip(hours, sizes, strict=True)]
        rows.append((f"{colour}{', subtotal' * (len(hours) > 1)} (kW)", sizes.sum(axis=0)))
    rows.append((_SUMS["capacity"], options.values.sum(axis=(0, 1))))
    rows.append((_SUMS["subscribed_energy"], data["subscribed_energy"].values))
    names, values = zip(*rows, strict=True)
    return pd.DataFrame(
        np.round(values, 6), pd.Index(names, name="Option"), data["household"].values
    )


def _details(case: Case, scheme: str) -> pd.DataFrame:
    homes = by_household(case.data).sel(scheme=scheme)
    rows = {label: homes[name].to_pandas() for name, label in _DETAILS.items()}
    return pd.DataFrame(rows).T.round(6).rename_axis("Quantity")


def _with_thesis(
    shown: list[Case], rows: Callable[..., pd.DataFrame], scheme: str, labels: dict[str, str]
) -> pd.DataFrame:
    """The thesis's rows come first, as a case of their own."""
    frame = _stacked(shown, partial(rows, scheme=scheme))
    if not is_thesis_system(shown[0]):
        return frame
    thesis = published.HOMES[scheme].T.filter(list(labels), axis=0).rename(index=labels)
    return pd.concat([pd.concat({"the thesis": thesis}, names=frame.index.names), frame])


def households(cases: Cases) -> Iterator[Exhibit]:
    shown = _in_detail(cases)
    for number, (scheme, name) in enumerate(SCHEME_NAMES.items()):
        caption = f"Table 3.{6 + number}. Each household's choice under {name.lower()}."
        frame = _with_thesis(shown, _subscription, scheme, _SUMS)
        yield Table(f"subscriptions_{scheme}", caption, frame)
        caption = f"Table 3.{8 + number}. Each household's results under {name.lower()}."
        yield Table(
            f"households_{scheme}", caption, _with_thesis(shown, _details, scheme, _DETAILS)
        )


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
    yield Table("subscription_bounds", caption, _stacked(_in_detail(cases), rows))


def batteries(cases: Cases) -> Iterator[Exhibit]:
    def rows(case: Case) -> pd.DataFrame:
        savings = battery_savings(case).round(3).rename(columns=str.upper).add_prefix("Saving, ")
        annuities = battery_annuities(case).add_prefix("Cost, ")
        battery = case.data["battery"].to_pandas().rename("Battery")
        parts = [battery, savings, annuities]
        if is_thesis_system(case):
            cost = published.by_home("total_cost")
            saving = (cost.iloc[[4, 5, 4, 5]].to_numpy() - cost.iloc[:4]).round(2)
            parts.append(saving.rename(columns=str.upper).add_prefix("Thesis's saving, "))
        return pd.concat(parts, axis=1)[battery != ""].rename_axis("Household")

    frame = _stacked(cases.where(is_evaluated), rows)
    if frame.empty:
        raise NotRun
    caption = (
        "Section 3.5.3.7. What a battery saves against the same home without one, and its annuity "
        "(EUR/month)."
    )
    yield Table("batteries", caption, frame)


TABLES = (
    menus,
    designs,
    comparison,
    unused_price,
    delivered,
    households,
    bounds,
    batteries,
    lost_load,
)

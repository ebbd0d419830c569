"""The thesis's findings, tested on our results. A figure holds within a tenth of the thesis's."""

from functools import partial

import numpy as np
import pandas as pd

from esmarkets.reporting.measures import listed
from esmarkets.studies.base import Case, Cases, Claims, NotRun, Tested, near
from esmarkets.studies.demand_subscription.report.measures import (
    battery_annuities,
    battery_savings,
    by_household,
    by_lost_load,
    by_scheme,
    half_width,
    is_evaluated,
    saved,
    totals,
    twins,
)

claim = Claims()
THESIS_MENUS = "thesis_menus"
_MENUS = {"base": "", THESIS_MENUS: ", with the thesis's menus"}
_SAME = 0.01  # of a household's cost: ten times the usual gap
_VISIBLE = 0.005  # kW or kWh


def _evaluated(cases: Cases, name: str = "base") -> Case:
    if not is_evaluated(cases[name]):
        raise NotRun
    return cases[name]


def _homes(cases: Cases, figure: str, name: str = "base") -> pd.DataFrame:
    return by_scheme(by_household(_evaluated(cases, name).data)[figure])


def _some(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.empty:
        raise NotRun
    return frame


def _span(values: pd.Series | pd.DataFrame, digits: int = 1) -> str:
    least, most = (round(float(f(values.to_numpy())), digits) + 0.0 for f in (np.min, np.max))
    return f"{least:.{digits}f} to {most:.{digits}f}"


def _psp_menu(case: Case) -> tuple[np.ndarray, np.ndarray]:
    menu = case.data.sel(scheme="psp").isel(duration=-1)
    return 100 * menu["reliability"].values, menu["price"].values


@claim("The priority-service menu", "Table 3.3", "58.5, 85.3, 100 % at 26.4, 39.3, 48.5 EUR")
def priority_menu(cases: Cases) -> Tested:
    reliability, price = _psp_menu(cases["base"])
    ours, paper = [*reliability, *price], [58.5, 85.3, 100, 26.4, 39.3, 48.5]
    holds = len(ours) == len(paper) and all(map(near, ours, paper))
    return f"{listed(reliability)} % at {listed(price)} EUR", holds


@claim("The most reliable colour's prices by duration", "Table 3.4", "27.3, 42.1, 48.5 EUR")
def duration_prices(cases: Cases) -> Tested:
    price = cases["base"].data["price"].sel(scheme="mdsp").isel(colour=-1).values
    return f"{listed(price)} EUR", len(price) == 3 and all(map(near, price, (27.3, 42.1, 48.5)))


def indicator(cases: Cases, name: str, figure: str, sign: int) -> Tested:
    """A difference counts only where its confidence interval leaves out zero."""
    paths = totals(_evaluated(cases, name).data).broadcast_like(cases[name].data["path"])[figure]
    change = paths.sel(scheme="mdsp") - paths.sel(scheme="psp")
    psp, mdsp = paths.mean("path").values
    mean, error = float(change.mean()), float(half_width(change))
    return f"{psp:,.1f} to {mdsp:,.1f} ({mean:+.2f} ± {error:.2f})", sign * mean > error


for _name, _which in _MENUS.items():
    for _text, _figure, _sign, _paper in (
        ("lowers production cost", "production_cost", -1, "42.1 to 41.1 million EUR"),
        ("lowers the cost of load shedding", "shedding_cost", -1, "22.7 to 4.4 million EUR"),
        ("raises the producer's revenue", "revenue", 1, "139.3 to 140.5 million EUR"),
        ("supplies more energy", "supply", 1, "1,514.4 to 1,534.3 GWh"),
    ):
        claim(f"Multilevel subscription {_text}{_which}", "Table 3.5", _paper)(
            partial(indicator, name=_name, figure=_figure, sign=_sign)
        )


@claim("Revenue with the thesis's menus", "Table 3.5", "139.3 and 140.5 million EUR")
def revenue(cases: Cases) -> Tested:
    psp, mdsp = totals(_evaluated(cases, THESIS_MENUS).data)["revenue"].values
    return f"{psp:.1f} and {mdsp:.1f} million EUR", near(psp, 139.3) and near(mdsp, 140.5)


def every_household(cases: Cases, figure: str, sign: int, unit: str) -> Tested:
    homes = _homes(cases, figure)
    change = sign * (homes["mdsp"] - homes["psp"])
    return f"by {_span(change, 2)} {unit}", bool((change > _VISIBLE).all())


claim("Every home takes more capacity under multilevel", "Tables 3.6, 3.7", "by 0.22 to 0.56 kW")(
    partial(every_household, figure="capacity", sign=1, unit="kW")
)
claim("Every home takes less energy under multilevel", "Tables 3.6, 3.7", "by 0.43 to 8.59 kWh")(
    partial(every_household, figure="subscribed_energy", sign=-1, unit="kWh")
)


@claim("Multilevel subscription raises the lowest utilisation", "Figure 3.11", "53.1 to 69.3 %")
def utilisation(cases: Cases) -> Tested:
    psp, mdsp = _some(_homes(cases, "utilisation").dropna()).min()
    return f"{psp:.1f} to {mdsp:.1f} %", mdsp > psp


@claim("A battery lowers the capacity that a home takes", "Section 3.5.3.3", "by 0.24 to 0.53 kW")
def battery_capacity(cases: Cases) -> Tested:
    data = _evaluated(cases).data
    less = _some(saved(by_household(data)["capacity"], twins(data, "battery")))
    return f"by {_span(less, 2)} kW", bool((less > _VISIBLE).all(axis=None))


@claim("A panel without a battery can save under 1 %", "Section 3.5.3.4", "0.0 % for type 6")
def panel_alone(cases: Cases) -> Tested:
    data = _evaluated(cases).data
    cost, pairs = by_household(data)["total_cost"], twins(data, "panel")
    pairs = {h: twin for h, twin in pairs.items() if not data["battery"].sel(household=h).item()}
    saving = _some(saved(cost, pairs))["psp"]
    share = saving / by_scheme(cost)["psp"][list(pairs.values())].to_numpy().clip(min=1e-9)
    return f"{100 * share.min():.1f} % for {share.index[share.argmin()]}", share.min() < _SAME


@claim("Every battery lowers its home's cost", "Section 3.5.3.5", "by 5.4 to 25.7 EUR")
def battery_saves(cases: Cases) -> Tested:
    savings = _some(battery_savings(_evaluated(cases)))
    return f"by {_span(savings)} EUR", bool((savings > 0).all(axis=None))


@claim("Batteries save more under priority service", "Section 3.5.3.5", "21.5 against 8.4 EUR")
def battery_by_scheme(cases: Cases) -> Tested:
    psp, mdsp = _some(battery_savings(_evaluated(cases))).mean()
    return f"{psp:.1f} against {mdsp:.1f} EUR", psp > mdsp


def gain_without_battery(cases: Cases, name: str) -> Tested:
    cost = _homes(cases, "total_cost", name)
    owner = cases[name].data["battery"].values != ""
    gain = cost["psp"] - cost["mdsp"]
    without, owners = (_some(gain[group].to_frame()).to_numpy().mean() for group in (~owner, owner))
    return f"{without:.1f} against {owners:.1f} EUR", without > max(owners, 0)


for _name, _which in _MENUS.items():
    _text = f"Homes without a battery gain more from multilevel subscription{_which}"
    claim(_text, "Section 3.5.3.6", "12.0 against 0.2 EUR")(
        partial(gain_without_battery, name=_name)
    )


def _battery_accounts(cases: Cases, scheme: str) -> tuple[pd.Series, pd.DataFrame]:
    case = _evaluated(cases)
    savings = battery_savings(case)[scheme]
    return savings, _some(battery_annuities(case).loc[savings.index])


@claim(
    "Under priority service the cheapest battery pays on any outlook",
    "Section 3.5.3.7",
    "saves 17.6 to 22.6 EUR, costs 2.9 to 16.8",
)
def cheapest_battery(cases: Cases) -> Tested:
    savings, costs = _battery_accounts(cases, "psp")
    dearest = costs.max(axis=1)
    cheapest = dearest == dearest.min()
    ours = f"saves {_span(savings[cheapest])} EUR, costs {_span(costs[cheapest])}"
    return ours, bool((savings > dearest)[cheapest].all())


@claim(
    "Under multilevel subscription batteries pay on the best outlook, not on the worst",
    "Section 3.5.3.7",
    "save 5.4 to 10.6 EUR, cost 2.9 to 36.5",
)
def batteries_need_optimism(cases: Cases) -> Tested:
    savings, costs = _battery_accounts(cases, "mdsp")
    holds = ((costs.min(axis=1) < savings) & (savings < costs.max(axis=1))).all()
    return f"save {_span(savings)} EUR, cost {_span(costs)}", bool(holds)


def rises_with_lost_load(cases: Cases, part: int, unit: str) -> Tested:
    """No colour's figure falls from one value to the next, and some rise."""
    rows = [_psp_menu(case)[part] for case in by_lost_load(cases).values()]
    if len(rows) < 2 or len({len(row) for row in rows}) > 1:
        raise NotRun
    steps = np.diff(rows, axis=0)
    return f"{', then '.join(map(listed, rows))} {unit}", steps.min() > -1e-6 and steps.max() > 1e-6


claim(
    "Reliabilities rise with the value of lost load",
    "Table 3.10",
    "56.6, 78.4, 100; 58.5, 85.3, 100; 71.2, 90.4, 100 %",
)(partial(rises_with_lost_load, part=0, unit="%"))
claim(
    "Prices rise with the value of lost load",
    "Table 3.10",
    "19.4, 27.8, 38.0; 26.4, 39.3, 48.5; 39.9, 69.7, 105.9 EUR",
)(partial(rises_with_lost_load, part=1, unit="EUR"))

"""The thesis's findings, each judged on the base case and at the ends of the plausible ranges."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from esmarkets.reporting.measures import listed
from esmarkets.reporting.verdicts import Judged, by_effect, by_figure
from esmarkets.studies.base import Case, Cases, Claims, NotRun
from esmarkets.studies.demand_subscription.promises import half_width
from esmarkets.studies.demand_subscription.report import published
from esmarkets.studies.demand_subscription.report.measures import (
    battery_annuities,
    battery_savings,
    by_household,
    by_lost_load,
    by_scheme,
    saved,
    totals,
    twins,
)
from esmarkets.studies.demand_subscription.report.ranges import (
    LOST_LOAD_RANGE,
    THESIS_MENUS,
    Effect,
    Measure,
    by_effect_over_range,
    by_figures,
    over_its_range,
)

claim = Claims()
_MENUS = {"base": "", THESIS_MENUS: ", with the thesis's menus"}
_LEAST = {"EUR": 3.5, "kW": 0.1, "kWh": 0.5, "points": 2.0, "%": 0.3}


def _effect(
    text: str, source: str, paper: str, unit: str, why: str = "", name: str = "base"
) -> Callable[[Measure], Measure]:
    """Decorates a claim's effect in one case, which is then judged over the range."""

    def register(effect: Measure) -> Measure:
        test = partial(by_effect_over_range, effect=effect, noise=_LEAST[unit], name=name)
        claim(text, source, paper, noise=f"{_LEAST[unit]:g} {unit}", why=why)(test)
        return effect

    return register


def _homes(case: Case, figure: str) -> pd.DataFrame:
    return by_scheme(by_household(case.data)[figure])


def _some(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.empty:
        raise NotRun
    return frame


def _span(values: pd.Series | pd.DataFrame, digits: int = 1) -> str:
    least, most = (round(float(f(values.to_numpy())), digits) + 0.0 for f in (np.min, np.max))
    return f"{least:.{digits}f} to {most:.{digits}f}"


def _menu(case: Case, scheme: str, figure: str) -> np.ndarray:
    """Of a menu that was designed, by colour and then duration."""
    if case.parameters["menus"][scheme]:
        raise NotRun
    values = case.data[figure].sel(scheme=scheme)
    return (values.isel(duration=-1) if (scheme, figure) == ("psp", "price") else values).values


@claim(
    "The most reliable colour's price",
    "Table 3.3",
    "48.5 EUR",
    noise="a tenth",
    why="the fleet's availability, or another setting, is not the one that was fitted",
    fitted="system.availability, as the nearest of 0.55 to 0.8 in steps of 0.05",
)
def red_price(cases: Cases) -> Judged:
    price = _menu(over_its_range(cases, evaluated=False)["base"], "psp", "price")[-1]
    return by_figure(f"{price:.1f} EUR", price, 48.5)


@claim(
    "The priority-service menu",
    "Table 3.3",
    "58.5, 85.3, 100 % at 26.4, 39.3, 48.5 EUR",
    noise="a tenth of each figure",
    why="the menu follows the merit order, which is invented",
)
def priority_menu(cases: Cases) -> Judged:
    ends = {
        end: (100 * _menu(case, "psp", "reliability"), _menu(case, "psp", "price"))
        for end, case in over_its_range(cases, evaluated=False).items()
    }
    names = [f"{c}'s {what}" for what in ("reliability", "price") for c in published.PRICES.index]
    paper = dict(zip(names, np.ravel(published.PRIORITY_MENUS[500]), strict=True))
    ours = "{} % at {} EUR".format(*map(listed, ends["base"]))
    return by_figures(ours, {end: np.ravel(menu).tolist() for end, menu in ends.items()}, paper)


@claim(
    "The most reliable colour's prices by duration",
    "Table 3.4",
    "56 and 87 % of the whole day's",
    noise="a tenth of each figure",
    why="the discounts follow the shape of the homes' load, which is a stand-in",
)
def duration_prices(cases: Cases) -> Judged:
    ends = over_its_range(cases, evaluated=False)
    prices = {end: _menu(case, "mdsp", "price")[-1] for end, case in ends.items()}
    shares = {end: (100 * row[:-1] / row[-1]).tolist() for end, row in prices.items()}
    ours = f"{listed(shares['base'], '.0f')} % ({listed(prices['base'])} EUR)"
    red = published.PRICES.loc["red"]
    return by_figures(ours, shares, {f"{h} hours": 100 * red[h] / red[24] for h in (8, 16)})


def indicator(case: Case, figure: str, sign: int, least: float) -> Effect:
    """The change, in multiples of its confidence interval plus the `least` that counts."""
    paths = totals(case.data).broadcast_like(case.data["path"])[figure]
    change = paths.sel(scheme="mdsp") - paths.sel(scheme="psp")
    psp, mdsp = paths.mean("path").values.tolist()
    mean, error = float(change.mean()), float(half_width(change))
    ours = f"{psp:,.1f} to {mdsp:,.1f} ({mean:+.2f} ± {error:.2f})"
    return ours, sign * mean / (error + least)


_MORE_ENERGY = "multilevel subscription supplies more energy, which costs more"
_SHORTER = "homes replace whole-day options by shorter and cheaper ones"
_UNFORESEEN = "homes buy short options of colours that are cut when they need them"
for _name, _which in _MENUS.items():
    for _text, _figure, _sign, _least, _unit, _why in (
        ("lowers production cost", "production_cost", -1, 0.5, "million EUR", _MORE_ENERGY),
        ("lowers the cost of load shedding", "shedding_cost", -1, 3.5, "million EUR", _UNFORESEEN),
        ("raises the producer's revenue", "revenue", 1, 1.5, "million EUR", _SHORTER),
        ("supplies more energy", "supply", 1, 7, "GWh", _UNFORESEEN),
    ):
        _paper = "{:,.1f} to {:,.1f} ".format(*published.TOTALS.loc[_figure]) + _unit
        _noise = f"the 95 % interval plus {_least:g} {_unit}"
        _change = partial(indicator, figure=_figure, sign=_sign, least=_least)
        claim(f"Multilevel subscription {_text}{_which}", "Table 3.5", _paper, _noise, _why)(
            partial(by_effect_over_range, effect=_change, noise=1, name=_name)
        )


@claim(
    "Revenue with the thesis's menus",
    "Table 3.5",
    "139.3 and 140.5 million EUR",
    noise="a tenth of each figure",
    why="revenue follows the homes' peaks, which are stand-ins",
    fitted="the number of homes, inferred from this revenue; only the mean bill is a prediction",
)
def revenue(cases: Cases) -> Judged:
    ends = over_its_range(cases, THESIS_MENUS)
    found = {end: totals(case.data)["revenue"].values.tolist() for end, case in ends.items()}
    ours = "{:.1f} and {:.1f} million EUR".format(*found[THESIS_MENUS])
    return by_figures(ours, found, published.TOTALS.loc["revenue"].to_dict())


def every_household(case: Case, figure: str, sign: int, unit: str) -> Effect:
    homes = _homes(case, figure)
    change = sign * (homes["mdsp"] - homes["psp"])
    return f"by {_span(change, 2)} {unit}", change.min()


for _text, _figure, _sign, _paper, _unit in (
    ("more capacity", "capacity", 1, "by 0.22 to 0.56 kW", "kW"),
    ("less energy", "subscribed_energy", -1, "by 0.43 to 8.59 kWh", "kWh"),
):
    _effect(f"Every home takes {_text} under multilevel", "Tables 3.6, 3.7", _paper, _unit)(
        partial(every_household, figure=_figure, sign=_sign, unit=_unit)
    )


@_effect(
    "Multilevel subscription raises the lowest utilisation",
    "Figure 3.11",
    "53.1 to 69.3 %",
    "points",
)
def utilisation(case: Case) -> Effect:
    psp, mdsp = _some(_homes(case, "utilisation").dropna()).min()
    return f"{psp:.1f} to {mdsp:.1f} %", mdsp - psp


@_effect(
    "A battery lowers the capacity that a home takes", "Section 3.5.3.3", "by 0.24 to 0.53 kW", "kW"
)
def battery_capacity(case: Case) -> Effect:
    less = _some(saved(by_household(case.data)["capacity"], twins(case.data, "battery")))
    return f"by {_span(less, 2)} kW", less.to_numpy().min()


@_effect("A panel without a battery can save under 1 %", "Section 3.5.3.4", "0.0 % for type 6", "%")
def panel_alone(case: Case) -> Effect:
    data = case.data
    cost, pairs = by_household(data)["total_cost"], twins(data, "panel")
    pairs = {h: twin for h, twin in pairs.items() if not data["battery"].sel(household=h).item()}
    saving = _some(saved(cost, pairs))["psp"]
    share = 100 * saving / by_scheme(cost)["psp"][list(pairs.values())].to_numpy().clip(min=1e-9)
    return f"{share.min():.1f} % for {share.index[share.argmin()]}", 1 - share.min()


@_effect("Every battery lowers its home's cost", "Section 3.5.3.5", "by 5.4 to 25.7 EUR", "EUR")
def battery_saves(case: Case) -> Effect:
    savings = _some(battery_savings(case))
    return f"by {_span(savings)} EUR", savings.to_numpy().min()


@_effect(
    "Batteries save more under priority service", "Section 3.5.3.5", "21.5 against 8.4 EUR", "EUR"
)
def battery_by_scheme(case: Case) -> Effect:
    psp, mdsp = _some(battery_savings(case)).mean()
    return f"{psp:.1f} against {mdsp:.1f} EUR", psp - mdsp


def gain_without_battery(case: Case) -> Effect:
    cost, owner = _homes(case, "total_cost"), case.data["battery"].values != ""
    gain = cost["psp"] - cost["mdsp"]
    without, owners = (_some(gain[group].to_frame()).to_numpy().mean() for group in (~owner, owner))
    return f"{without:.1f} against {owners:.1f} EUR", without - max(owners, 0)


for _name, _which in _MENUS.items():
    _text = f"Homes without a battery gain more from multilevel subscription{_which}"
    _effect(_text, "Section 3.5.3.6", "12.0 against 0.2 EUR", "EUR", name=_name)(
        gain_without_battery
    )


def _battery_accounts(case: Case, scheme: str) -> tuple[pd.Series, pd.DataFrame]:
    savings = battery_savings(case)[scheme]
    return savings, _some(battery_annuities(case).loc[savings.index])


@_effect(
    "Under priority service the cheapest battery pays on any outlook",
    "Section 3.5.3.7",
    "saves 17.6 to 22.6 EUR, costs 2.9 to 16.8",
    "EUR",
)
def cheapest_battery(case: Case) -> Effect:
    savings, costs = _battery_accounts(case, "psp")
    dearest = costs.max(axis=1)
    cheapest = dearest == dearest.min()
    ours = f"saves {_span(savings[cheapest])} EUR, costs {_span(costs[cheapest])}"
    return ours, (savings - dearest)[cheapest].min()


@_effect(
    "Under multilevel subscription batteries pay on the best outlook, not on the worst",
    "Section 3.5.3.7",
    "save 5.4 to 10.6 EUR, cost 2.9 to 36.5",
    "EUR",
)
def batteries_need_optimism(case: Case) -> Effect:
    savings, costs = _battery_accounts(case, "mdsp")
    room = np.minimum(savings - costs.min(axis=1), costs.max(axis=1) - savings)
    return f"save {_span(savings)} EUR, cost {_span(costs)}", room.min()


def _is_forced(case: Case) -> bool:
    """Whether only `reliability_step` keeps colours apart, so that the menu shows nothing."""
    rises = np.diff(_menu(case, "psp", "reliability"), prepend=0)
    return bool(rises.min() < case.parameters["design"]["reliability_step"] + 1e-6)


def rises_with_lost_load(cases: Cases, figure: str, scale: int, unit: str, least: float) -> Judged:
    """No colour's figure falls from one value to the next, and some rise."""
    ends = over_its_range(cases, evaluated=False)
    sweeps = {"base": list(by_lost_load(cases).values())}
    for end, middle in list(ends.items())[1:]:
        same = middle.parameters["system"]
        around = cases.where(lambda c: c.group == LOST_LOAD_RANGE, 0)
        if around := [case for case in around if case.parameters["system"] == same]:
            sweeps[end] = sorted(
                [middle, *around], key=lambda c: c.parameters["value_of_lost_load"]
            )
    rows = {end: [scale * _menu(c, "psp", figure) for c in sweep] for end, sweep in sweeps.items()}
    steps = {end: np.diff(menus, axis=0) for end, menus in rows.items()}
    effects = {end: x.min() if x.min() < -least else x.max() for end, x in steps.items()}
    effects |= {end: 0.0 for end, sweep in sweeps.items() if any(map(_is_forced, sweep))}
    return by_effect(f"{', then '.join(map(listed, rows['base']))} {unit}", effects, least)


_OTHER_SLICES = "a higher value moves the lower colours to slices that were worth too little before"
for _part, (_text, _figure, _scale, _unit, _least) in enumerate(
    [("Reliabilities", "reliability", 100, "%", 3.0), ("Prices", "price", 1, "EUR", 2.0)]
):
    _menus = (listed(menu[_part]) for menu in published.PRIORITY_MENUS.values())
    claim(
        f"{_text} rise with the value of lost load",
        "Table 3.10",
        f"{', then '.join(_menus)} {_unit}",
        noise=f"{_least:g} {_unit.replace('%', 'points')}",
        why=_OTHER_SLICES,
    )(partial(rises_with_lost_load, figure=_figure, scale=_scale, unit=_unit, least=_least))

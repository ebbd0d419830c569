"""The four steps of Figure 3.2, each feeding the next."""

from functools import partial

import pandas as pd
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.errors import WarningText
from esmarkets.studies.base import Context, Outcome, labelled
from esmarkets.studies.demand_subscription.days import (
    DAYS_A_MONTH,
    KILO,
    expected,
    homes_key,
    representative_days,
)
from esmarkets.studies.demand_subscription.design import colours_of
from esmarkets.studies.demand_subscription.evaluation import Trial, draw_weather, evaluate
from esmarkets.studies.demand_subscription.home_days import HomeDays
from esmarkets.studies.demand_subscription.menus import find_menus
from esmarkets.studies.demand_subscription.producer import MeritOrder, mean_days
from esmarkets.studies.demand_subscription.promises import broken_promises, promises
from esmarkets.studies.demand_subscription.schema import SCHEMES, DemandSubscription, Evaluation
from esmarkets.studies.demand_subscription.subscription import Subscription, subscribe_all
from esmarkets.studies.demand_subscription.valuation import (
    demand_function,
    value_fuses,
)

_INPUTS = ("weight", "homes", "load", "rooftop", "wind", "solar", "wind_chance", "solar_chance")
UNITS = {
    **dict.fromkeys(("weight", "homes", "wind_chance", "solar_chance", "rank"), "1"),
    **dict.fromkeys(("reliability", "delivered_reliability", "design_gap"), "1"),
    **dict.fromkeys(("load", "rooftop", "panel", "subscribed"), "kW"),
    **dict.fromkeys(("wind", "solar", "designed_for"), "MW"),
    **dict.fromkeys(("household_value", "system_value", "concave_value", "class_value"), "EUR/MWh"),
    **dict.fromkeys(("drawn", "shed", "injection", "curtailed", "subscribed_energy"), "kWh/day"),
    **dict.fromkeys(("service_cost", "shedding_cost", "lower_bound", "upper_bound"), "EUR/month"),
    **dict.fromkeys(("production_cost", "design_welfare"), "EUR/month"),
    "battery_left": "kWh",
    "battery_cost": "EUR",
    "price": "EUR/kW-month",
}
_SCHEME = pd.Index(SCHEMES, name="scheme", dtype=object)
_HOMES_FIRST = WarningText(
    "the menus may promise homes power that is taken from fixed load, which is served first in "
    "the end; set `system.fixed_load_value` above `value_of_lost_load`"
)


def solve(study: DemandSubscription, context: Context) -> Outcome:
    days = representative_days(study)
    context.progress("valuing fuse limits")
    valuation = _valuation(study, days, context)
    marginal = study.value_of_lost_load * valuation.data["marginal"]
    context.progress("designing menus")
    designs = find_menus(study, days, demand_function(marginal, days["homes"]), context)
    demand = demand_function(marginal.coarsen(fuse=study.design.subslices).mean(), days["homes"])
    menus = [design.data for design in designs]
    certificates = [valuation.certificate, *(design.certificate for design in designs)]
    arrays = {**days[list(_INPUTS)], **_equipment(study, days), **demand, **_by_scheme(menus)}
    summary: dict[str, float] = {}
    remarks: list[str] = []
    gaps = {"menu_gap": max(design.certificate.gap for design in designs)}

    if study.evaluation:
        context.progress("choosing subscriptions")
        chosen = subscribe_all(study, days, menus, context)
        context.progress("rolling through drawn days")
        rolled, on_paths = _evaluate_all(study, study.evaluation, days, menus, chosen, context)
        contracts = _by_scheme([_contracts(days, *one) for one in zip(menus, chosen, strict=True)])
        arrays |= {**contracts, **rolled}
        subscriptions = Certificate.worst(one.certificate for homes in chosen for one in homes)
        certificates += [subscriptions, on_paths]
        summary, gaps["subscription_gap"] = _headlines(arrays), subscriptions.gap
        kept = promises(arrays["reliability"], arrays["delivered_reliability"])
        summary["reliability_shortfall"] = max(0.0, round(kept["shortfall"].max(), 9))
        remarks = broken_promises(kept)
        if remarks and study.value_of_lost_load >= study.system.fixed_load_value:
            remarks.append(_HOMES_FIRST)

    certificate = Certificate.worst(certificates)
    data = labelled(UNITS, **{str(name): array for name, array in arrays.items()})
    return Outcome(data, summary | {"gap": certificate.gap} | gaps, certificate, remarks)


def _equipment(study: DemandSubscription, days: xr.Dataset) -> xr.Dataset:
    """What the reports need in order to pair homes that differ in one thing."""
    homes = study.households
    columns = {
        "profile": [home.profile for home in homes],
        "battery": [home.battery or "" for home in homes],
        "panel": [float(home.panel) for home in homes],
        "battery_cost": [study.batteries[h.battery].cost if h.battery else 0.0 for h in homes],
    }
    frame = pd.DataFrame(columns, days.indexes["household"])
    return (
        frame.astype({"profile": object, "battery": object})
        .to_xarray()
        .set_coords(["profile", "battery"])
    )


def _valuation(study: DemandSubscription, days: xr.Dataset, context: Context) -> Outcome:
    """It is in shares of the value of lost load, so cases that differ in that have it in common."""
    parts = study.design.slices * study.design.subslices
    compute = partial(value_fuses, days, parts, study.solver.time_limit, context)
    return context.shared(("valuation", homes_key(days), parts), compute)


def _contracts(days: xr.Dataset, menu: xr.Dataset, chosen: list[Subscription]) -> xr.Dataset:
    household = days.indexes["household"]
    subscribed = xr.concat([one.subscribed for one in chosen], household)
    bounds = {
        "lower_bound": xr.DataArray([one.lower for one in chosen], [household]),
        "upper_bound": xr.DataArray([one.upper for one in chosen], [household]),
    }
    return xr.Dataset(bounds | contract_terms(subscribed, menu))


def contract_terms(subscribed: xr.DataArray, menu: xr.Dataset) -> dict[str, xr.DataArray]:
    """The rows that Tables 3.6 to 3.9 derive from a subscription."""
    options, energy = ["colour", "duration"], menu["reliability"] * menu["duration"]
    return {
        "subscribed": subscribed,
        "subscribed_energy": (subscribed * energy).sum(options),
        "service_cost": (subscribed * menu["price"]).sum(options),
    }


def _evaluate_all(
    study: DemandSubscription,
    settings: Evaluation,
    days: xr.Dataset,
    menus: list[xr.Dataset],
    chosen: list[list[Subscription]],
    context: Context,
) -> tuple[xr.Dataset, Certificate]:
    """A path is one drawn day of each type, weighted. Paths are independent of each other."""
    net = (days["homes"] * (days["load"] - expected(days, "rooftop"))).sum("household") / KILO
    _, pumping = mean_days(study, days, net.clip(min=0))
    merit_order = MeritOrder.of(study.fleet, study.system.availability)

    def trial(menu: xr.Dataset, homes: list[Subscription], number: int) -> Trial:
        day = days.isel(day=number)
        return Trial(
            day,
            [home.routines[number] for home in homes],
            [HomeDays.of(day.isel(household=h), home.subscribed) for h, home in enumerate(homes)],
            *(merit_order, menu["class_value"].values, pumping[number], study.export_share),
            draw_weather(day, settings.paths, settings.seed, number),
        )

    count = days.sizes["day"]
    trials = [trial(*one, day) for one in zip(menus, chosen, strict=True) for day in range(count)]
    totals, certificates = zip(*context.map(evaluate, trials), strict=True)
    by_day = [xr.concat(totals[at : at + count], "day") for at in range(0, len(totals), count)]
    mean = (_by_scheme(by_day) * days["weight"]).sum("day")
    rolled = mean.assign(
        production_cost=DAYS_A_MONTH * mean["production_cost"],
        shedding_cost=DAYS_A_MONTH * study.value_of_lost_load / KILO * mean["shed"],
    )
    coords = {"household": days["household"], "colour": colours_of(study)}
    return rolled.assign_coords(coords), Certificate.worst(certificates)


def _by_scheme(parts: list[xr.Dataset]) -> xr.Dataset:
    """Priority service has no short durations: they are NaN."""
    return xr.concat(parts, _SCHEME, data_vars="all", join="outer")


def _headlines(arrays: dict) -> dict[str, float]:
    homes = arrays["homes"]
    figures = {
        "production_cost": arrays["production_cost"].mean("path"),
        "shedding_cost": (homes * arrays["shedding_cost"]).sum("household").mean("path"),
        "revenue": (homes * arrays["service_cost"]).sum("household"),
    }
    return {
        f"{scheme}_{name}": float(figure.sel(scheme=scheme))
        for scheme in SCHEMES
        for name, figure in figures.items()
    }

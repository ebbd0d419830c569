"""A solved case as a dataset and headline figures. Money is in EUR over the horizon."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.base import Outcome
from esmarkets.studies.priority_service.checks import (
    Audit,
    benefit,
    longest_interruption,
    received,
)
from esmarkets.studies.priority_service.design import Design, Designer
from esmarkets.studies.priority_service.schema import MAX_OPTIONS

Arrays = dict[str, tuple[str, Any]]  # units and values, by name
POLICY = "priority_service"
_NOTICED = 1e-3  # the least shortfall of reliability that is flagged
_POLICY_NAMES = {
    "flat_tariff": "Flat tariff",
    "real_time": "Real-time pricing",
    "closed_form": "Closed-form menu",
}
MEASURES = {
    "welfare": "Welfare (EUR)",
    "profit": "Producer's profit (EUR)",
    "gap": "Gap (share of cost)",
    "reliability_shortfall": "Largest promise less delivery (share)",
    "planned_welfare": "Welfare as planned (EUR)",
    "welfare_bound": "Bound on planned welfare (EUR)",
    "cost": "Cost of serving homes (EUR)",
    "flat_tariff": "Flat tariff (EUR/MWh)",
    **{
        f"{policy}_{figure}": f"{name}, {figure} (EUR)"
        for policy, name in _POLICY_NAMES.items()
        for figure in ("welfare", "profit")
    },
    **{
        f"{key}_{option}": f"Option {option}, {words}"
        for option in range(1, MAX_OPTIONS + 1)
        for key, words in {
            "reliability": "promised reliability (share)",
            "delivered": "delivered reliability (share)",
            "price": "price (EUR/MWh)",
            "longest_interruption": "longest interruption (h)",
        }.items()
    },
}


def collect(
    designer: Designer,
    design: Design,
    audited: Audit,
    others: Mapping[str, Outcome],
    tested: np.ndarray,
) -> tuple[xr.Dataset, dict[str, float]]:
    market = designer.market
    supply = received(designer.system, market.population, market.classes, design.dispatch["supply"])
    arrays = {
        **_inputs(designer),
        **_menu(designer, design, supply, tested),
        **_operation(designer, design, supply, audited),
        **_policies(designer, design, supply, others),
        **_convergence(designer, design),
    }
    data = xr.Dataset({name: values for name, (_, values) in arrays.items()})
    for name, (units, _) in arrays.items():
        data[name].attrs = {"units": units}
    data = data.assign_coords(option=designer.market.options, unit=designer.system.units["unit"])
    return data, _summary(designer, design, data, others)


def _inputs(designer: Designer) -> Arrays:
    system, population = designer.system, designer.market.population
    units, used = system.units, np.unique(population.band)
    lowest = [population.valuation[population.band == band][0] for band in used]
    sources = pd.Index(list(system.sources), name="source", dtype=str)
    weather = np.reshape(list(system.sources.values()), (len(sources), *system.imports.shape))
    arrays: Arrays = {
        "probability": ("1", ("scenario", system.scenarios.to_numpy())),
        "technology": ("1", units["technology"]),
        "capacity": ("MW", units["capacity"] * units["count"]),
        "fixed_load": ("MW", system.unblocked(system.fixed_load)[0].drop_vars("scenario")),
        "imports": ("MW", system.unblocked(system.imports)[0].drop_vars("scenario")),
        "profile": ("1", ("hour", population.profile)),
        "own_profile": ("1", (("band", "hour"), population.profiles[used])),
        "band_from": ("EUR/MWh", ("band", lowest)),
    }
    if len(sources):
        output = system.unblocked(np.moveaxis(weather, 0, 1), "source")
        arrays["renewables"] = ("MW", output.assign_coords(source=sources.to_numpy(str)))
    return arrays


def _menu(designer: Designer, design: Design, supply: np.ndarray, tested: np.ndarray) -> Arrays:
    system, classes = designer.system, designer.market.classes
    demand = system.by_block(classes.demand)
    share = np.divide(supply, demand, out=np.ones_like(supply), where=demand > 0)
    by_hour = system.unblocked(share, "option")
    weeks = np.unique(system.week)
    within = system.weights * (system.week == weeks[:, None])
    served, requested = (within @ x.mean(axis=-1) for x in (supply, demand))
    weekly = np.divide(served, requested, out=np.ones_like(served), where=requested > 0)
    runs = [longest_interruption(by_hour.values, system.hours, whole) for whole in (False, True)]
    arrays: Arrays = {
        "breakpoint": ("EUR/MWh", ("option", designer.parameters.breakpoints)),
        "valuation": ("EUR/MWh", ("option", classes.valuation)),
        "subscribed": ("MW", ("option", classes.size)),
        "true_demand": ("MW", (("option", "hour"), classes.demand)),
        "reliability": ("1", ("option", design.reliability.clip(0, 1) + 0.0)),
        "delivered": ("1", ("option", (system.mean(supply) / classes.size).clip(0, 1))),
        "price": ("EUR/MWh", ("option", design.price.clip(0) + 0.0)),
        "served_share": ("1", by_hour),
        "weekly_reliability": ("1", (("week", "option"), weekly)),
        "longest_interruption": ("h", ("option", runs[0])),
        "longest_blackout": ("h", ("option", runs[1])),
    }
    if len(tested):
        arrays["tested_reliability"] = ("1", (("test_scenario", "option"), tested))
    return arrays


def _operation(designer: Designer, design: Design, supply: np.ndarray, audited: Audit) -> Arrays:
    unblocked, dispatch = designer.system.unblocked, design.dispatch
    arrays: Arrays = {
        "on": ("1", unblocked(dispatch["on"].astype(np.int16), "unit")),
        "output": ("MW", unblocked(audited.schedule.output, "unit")),
        "supply": ("MW", unblocked(supply, "option")),
        "stored": ("MWh", unblocked(dispatch["stored"])),
        **{k: ("MW", unblocked(dispatch[k])) for k in ("pump", "release", "shed", "curtailed")},
    }
    if designer.parameters.consumers.own_profiles:
        arrays["planned_supply"] = ("MW", unblocked(dispatch["supply"], "option"))
    return arrays


def _policies(
    designer: Designer, design: Design, supply: np.ndarray, others: Mapping[str, Outcome]
) -> Arrays:
    system, market = designer.system, designer.market
    own = {
        "benefit": benefit(system, market.classes, supply),
        "cost": design.cost + market.cost_without_homes,
        "revenue": float(market.classes.size @ design.price),
    }
    compared = {name: outcome for name, outcome in others.items() if name != "without_homes"}
    figures = pd.DataFrame({POLICY: own} | {name: o.summary for name, o in compared.items()}).T
    figures["cost"] -= market.cost_without_homes
    policy = {"policy": figures.index.to_numpy(str)}
    consumption = [system.unblocked(supply.sum(axis=1)).values]
    consumption += [outcome.data["consumption"].values for outcome in compared.values()]
    arrays: Arrays = {
        name: ("EUR", xr.DataArray(designer.parameters.horizon * figures[name].to_numpy(), policy))
        for name in own
    }
    arrays["consumption"] = ("MW", (("policy", "scenario", "hour"), np.array(consumption)))
    for name, outcome in compared.items():
        arrays[f"{name}_spot_price"] = ("EUR/MWh", outcome.data["spot_price"].variable)
        arrays[f"{name}_unit_profit"] = ("EUR/MW/h", outcome.data["unit_profit"].variable)
    if "closed_form" in others:
        for name, units in (("promised", "1"), ("delivered", "1"), ("price", "EUR/MWh")):
            arrays[f"closed_form_{name}"] = (units, others["closed_form"].data[name].variable)
    return arrays


def _convergence(designer: Designer, design: Design) -> Arrays:
    arrays: Arrays = {}
    if design.search is not None:
        for name, values in (("dual", design.search.bounds), ("master", design.search.values)):
            welfare = designer.parameters.horizon * (designer.market.cost_without_homes - values)
            known = np.where(np.isfinite(welfare), welfare, np.nan)
            arrays[f"{name}_welfare"] = ("EUR", ("round", known))
    if len(design.residuals):
        arrays["admm_residual"] = ("MW", ("iteration", design.residuals))
    return arrays


def _shortfall(designer: Designer, data: xr.Dataset) -> xr.DataArray:
    """Each option's promise less its delivery, over the time for which it is guaranteed."""
    weekly = designer.parameters.guarantee == "week"
    delivered = data["weekly_reliability"].min("week") if weekly else data["delivered"]
    return (data["reliability"] - delivered).round(7).clip(min=0) + 0.0


def broken_promises(designer: Designer, data: xr.Dataset) -> list[str]:
    promised, short = data["reliability"].values, _shortfall(designer, data).values
    return [
        f"A promise is not kept: option {at + 1} is sold at {promised[at]:.1%} reliability and "
        f"delivered at {promised[at] - short[at]:.1%}, as its homes' profile is not the common one"
        for at in np.flatnonzero(short > _NOTICED)
    ]


def _summary(
    designer: Designer, design: Design, data: xr.Dataset, others: Mapping[str, Outcome]
) -> dict[str, float]:
    horizon = designer.parameters.horizon
    welfare = (data["benefit"] - data["cost"]).to_series()
    profit = (data["revenue"] - data["cost"]).to_series()
    summary = {
        "welfare": welfare[POLICY],
        "profit": profit[POLICY],
        "gap": max(design.welfare_bound - design.welfare, 0) / designer.gap_scale(design.cost),
        "reliability_shortfall": float(_shortfall(designer, data).max()),
    }
    for name in ("reliability", "delivered", "price", "longest_interruption"):
        summary |= {f"{name}_{i}": value for i, value in data[name].to_series().items()}
    summary |= {
        "planned_welfare": horizon * design.welfare,
        "welfare_bound": horizon * design.welfare_bound,
        "cost": horizon * design.cost,
    }
    for name in welfare.index[1:]:
        summary |= {f"{name}_welfare": welfare[name], f"{name}_profit": profit[name]}
    if "flat_tariff" in others:
        summary["flat_tariff"] = others["flat_tariff"].summary["tariff"]
    return summary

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
    by_priority,
    longest_interruption,
)
from esmarkets.studies.priority_service.design import Design, Designer

Arrays = dict[str, tuple[str, Any]]  # units and values, by name
POLICY = "priority_service"


def collect(
    designer: Designer,
    design: Design,
    audited: Audit,
    others: Mapping[str, Outcome],
    tested: np.ndarray,
) -> tuple[xr.Dataset, dict[str, float]]:
    arrays = {
        **_inputs(designer),
        **_menu(designer, design, tested),
        **_operation(designer, design, audited),
        **_policies(designer, design, others),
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


def _menu(designer: Designer, design: Design, tested: np.ndarray) -> Arrays:
    system, market, supply = designer.system, designer.market, design.dispatch["supply"]
    classes = market.classes
    demand = system.by_block(np.outer(classes.size, market.population.profile))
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
        "delivered": ("1", ("option", system.mean(supply) / classes.size)),
        "price": ("EUR/MWh", ("option", design.price.clip(0) + 0.0)),
        "served_share": ("1", by_hour),
        "weekly_reliability": ("1", (("week", "option"), weekly)),
        "longest_interruption": ("h", ("option", runs[0])),
        "longest_blackout": ("h", ("option", runs[1])),
    }
    if len(tested):
        arrays["tested_reliability"] = ("1", (("test_scenario", "option"), tested))
    return arrays


def _operation(designer: Designer, design: Design, audited: Audit) -> Arrays:
    unblocked, dispatch = designer.system.unblocked, design.dispatch
    return {
        "on": ("1", unblocked(dispatch["on"].astype(np.int16), "unit")),
        "output": ("MW", unblocked(audited.schedule.output, "unit")),
        "supply": ("MW", unblocked(dispatch["supply"], "option")),
        "stored": ("MWh", unblocked(dispatch["stored"])),
        **{k: ("MW", unblocked(dispatch[k])) for k in ("pump", "release", "shed", "curtailed")},
    }


def _policies(designer: Designer, design: Design, others: Mapping[str, Outcome]) -> Arrays:
    system, market, supply = designer.system, designer.market, design.dispatch["supply"]
    if designer.parameters.consumers.own_profiles:
        # Section 2.E.2: what was planned for the common profile goes to true demand by priority.
        supply = by_priority(supply.sum(axis=1), system.by_block(market.classes.demand))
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
    }
    for name in ("reliability", "price", "longest_interruption"):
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

"""Each scheme's menu, designed or given, and what the producer infers from it."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.power.menu import CONSUMER
from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.demand_subscription.day_types import HOURS
from esmarkets.studies.demand_subscription.design import (
    class_values,
    colours_of,
    design_menu,
    given_menu,
)
from esmarkets.studies.demand_subscription.edges import best_edges, cut_at
from esmarkets.studies.demand_subscription.schema import DemandSubscription, UnusedPrice
from esmarkets.studies.demand_subscription.valuation import as_consumers

_AFTER_DESIGN = {"evaluation": True, "export_share": True, "battery_outlooks": True}


def find_menus(
    study: DemandSubscription, days: xr.Dataset, demand: xr.Dataset, context: Context
) -> list[Outcome]:
    """With the MW of slices that choose each option, and their values. `demand` is by subslice."""
    key = study.model_dump(exclude={**_AFTER_DESIGN, "design": {"unused_price"}})
    menus: list[Outcome] = []
    for scheme, given in study.menus:
        slices = as_consumers(demand, days, study.durations_of(scheme))
        if given:
            offered = given_menu(given, colours_of(study), slices)
            menus.append(_described(Outcome(offered, {}, Certificate(())), slices))
            continue
        psp = menus[0].data if menus else None
        found = context.shared((scheme, key), partial(_designed, study, days, slices, psp))
        price = unused_prices(found.data, study.design.unused_price)
        menus.append(replace(found, data=found.data.assign(price=price)))
    return [replace(one, data=one.data.drop_vars("edges", errors="ignore")) for one in menus]


def _designed(
    study: DemandSubscription, days: xr.Dataset, subslices: xr.Dataset, psp: xr.Dataset | None
) -> Outcome:
    """`mdsp` gets the slices of `psp`, on which alone the terms of `psp` are sure to be kept."""
    if psp is not None and study.design.tied and not study.menus.psp and study.durations == [HOURS]:
        return Outcome(psp, {}, Certificate(()))  # the two schemes are one
    if psp is not None:
        edges = tuple(psp["edges"].values) if "edges" in psp else ()
    else:
        edges = best_edges(study, days, subslices) if study.design.subslices > 1 else ()
    slices = cut_at(subslices, study.design.subslices, edges)
    if psp is not None or not edges:
        slices = slices.drop_vars("planned")
    found = _described(design_menu(study, days, slices, psp if study.design.tied else None), slices)
    return replace(found, data=found.data.assign(edges=("edge", list(edges)))) if edges else found


def _described(found: Outcome, slices: xr.Dataset) -> Outcome:
    menu = found.data[["reliability", "price"]].assign(
        designed_for=(slices["size"] * found.data["chosen"]).sum(CONSUMER),
        class_value=class_values(found.data, slices),
        design_welfare=found.summary.get("welfare", np.nan),
        design_gap=found.summary.get("gap", np.nan),
    )
    return replace(found, data=menu)


def unused_prices(menu: xr.Dataset, rule: UnusedPrice) -> xr.DataArray:
    """A short option that no slice takes may cost anything from the design's price upwards."""
    lowest = menu["price"]
    if rule == "lowest":
        return lowest
    wanted = whole_day = lowest.sel(duration=HOURS, drop=True)
    if rule == "proportional":
        wanted = whole_day * (lowest / whole_day.where(whole_day > 0)).isel(colour=-1, drop=True)
    return lowest.where(menu["designed_for"] > 0, np.fmax(lowest, wanted))

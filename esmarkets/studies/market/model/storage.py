"""Charging, levels and spill of storage and reservoirs. Their output is a plant's."""

import numpy as np
import xarray as xr

from esmarkets.power.storage import storage_balance
from esmarkets.studies.market.model.books import Arrays, Parts, Trade, of_most_capacity
from esmarkets.studies.market.schema import Market
from esmarkets.system import View


def arrays(study: Market, view: View) -> Arrays:
    units, calendar = view.units, study.calendar
    own = [vars(unit).get("charge_capacity") is not None for unit in study.all_units]
    grows = units["is_storage"] & ~units["is_storage"].copy(data=own)  # charges at its capacity
    charging = of_most_capacity(view, 1.0 * grows).where(grows, units["charge_capacity"])
    available = units["charge_availability"]
    initial = units["initial_level"]
    if study.rolling:
        initial = initial.fillna(study.rolling.initial_level * units["energy"])
    most = np.minimum(units["max_level"], of_most_capacity(view, units["duration"]))
    lengths = calendar.series(study.step_lengths) if study.step_lengths else 1.0
    same = ("is_storage", "duration", "charge_efficiency", "discharge_efficiency", "inflow")
    return {
        **{key: units[key] for key in (*same, "standing_loss", "charge_cost")},
        "one_way_efficiency": np.sqrt(units["efficiency"]),
        "storage_hours": xr.DataArray(view.step_hours * lengths),
        "cyclic": initial.isnull(),
        "initial_level": initial.fillna(0.0),
        "charge_share": available * grows,
        "charge_grows": grows,
        "max_charge": available * charging.where(available > 0, 0.0),
        "min_level": np.minimum(units["min_level"], most),  # they may differ by rounding
        "max_level": most,
        "max_spill": units["inflow"],
    }


def add(m: Parts) -> None:
    if not len(stores := m.units(m.system["is_storage"])):
        return
    own, firms = m.system.sel(unit=stores), m.firms
    charge, level, spill = (m.decide(firms, n, unit=stores) for n in ("charge", "level", "spill"))
    firms.trades.append(Trade("energy", -1 * charge, own["unit_node"]))
    if any(store.charge_cost for store in m.study.storage):
        firms.costs.append(m.weight * charge * m.hourly("charge_cost").sel(unit=stores))
    m.limit_by_capacity("charge", charge, own["charge_share"], m.system["charge_grows"])
    m.limit_by_capacity("level", level, own["duration"])
    firms.limits["storage"] = storage_balance(
        *(level, charge, m["output"].sel(unit=stores)),
        along="hour",
        hours=own["storage_hours"],
        charge_efficiency=own["charge_efficiency"],
        discharge_efficiency=own["discharge_efficiency"],
        standing_loss=own["standing_loss"],
        inflow=None if spill is None else -spill + m.hourly("inflow").sel(unit=stores),
        initial=None if own["cyclic"].all() else m.hourly("initial_level").sel(unit=stores),
        cyclic=own["cyclic"],
    )


def carried(system: xr.Dataset, kept: xr.Dataset) -> Arrays:
    return {"initial_level": kept["level"].isel(hour=-1, drop=True)} if "level" in kept else {}

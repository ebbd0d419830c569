"""PyPSA's generators, storage units, stores and loads, as rows by name."""

from typing import Any

import numpy as np

from esmarkets.errors import WarningText
from esmarkets.system.from_pypsa.commitment import commitment_keys
from esmarkets.system.from_pypsa.components import SOLVE_FIRST, Kind, Reading

Rows = dict[str, dict[str, Any]]


def _unit(kind: Kind, row: int, size: Any, factor: float, cost: np.ndarray) -> dict[str, Any]:
    """The keys that all units have. `factor` is our capacity for each unit of PyPSA's."""
    unit = {"node": kind.fixed("bus")[row], "capacity": size.capacity * factor}
    unit["cost"], unit["cost_profile"] = kind.scaled(row, "marginal_cost", cost)
    if size.max_new and factor:
        unit["investment_cost"] = size.investment_cost / factor
        unit["max_new"] = size.max_new * factor if np.isfinite(size.max_new) else None
    return unit | {"technology": kind["carrier"][row] or None}


def generators(reading: Reading, is_capped: bool) -> Rows:
    """`is_capped` tells whether emissions have a limit, and so can change the dispatch."""
    kind = reading.kind("Generator")
    sizes = kind.capacities(may_build=True)
    capacity, builds = sizes["capacity"].to_numpy(), sizes["max_new"].to_numpy() > 0
    least, most = _shares(kind, capacity, builds)
    sign = kind.fixed("sign").astype(float)
    least, most = np.sort([least * sign[:, None], most * sign[:, None]], axis=0)
    takes = (least < 0).any(axis=1)
    varies = np.ptp(least, axis=1) + np.ptp(most.clip(max=0), axis=1) > 0
    kind.refuse(takes & varies, "takes power within time-varying limits", "give them one value")
    kind.refuse(takes & builds, "takes power and is extendable", SOLVE_FIRST)
    costs = kind.series("marginal_cost") / sign[:, None]
    slope = 2 * kind.fixed("marginal_cost_quadratic") / sign**2
    emissions = _emissions(kind, sign, takes, is_capped)
    ramps, commitments, rows = (
        _ramps(kind, capacity, builds, sign),
        commitment_keys(kind, capacity),
        {},
    )
    for row, size in enumerate(sizes.itertuples()):
        peak = most[row].max()
        factor = max(peak, abs(sign[row])) if peak > 0 or not takes[row] else 0.0
        unit = _unit(kind, row, size, factor, costs[row]) | (commitments[row] or ramps[row])
        unit |= {"cost_slope": slope[row], "emissions": emissions[row]}
        if takes[row]:
            unit["intake"] = -least[row, 0] * size.capacity
            unit["must_run"] = abs(min(peak, 0) / least[row, 0])
        if factor:
            unit["profile"] = kind.profile(row, "p_max_pu", most[row] / factor)
            unit["min_profile"] = kind.profile(row, "p_min_pu", least[row].clip(0) / factor, 0)
        rows[kind.names[row]] = unit
    return rows


def _emissions(kind: Kind, sign: np.ndarray, takes: np.ndarray, is_capped: bool) -> np.ndarray:
    """Tonnes per MWh of output."""
    co2 = kind.reading.co2(kind)
    hourly = np.where(co2[:, None] != 0, (co2 / sign)[:, None] / kind.series("efficiency"), 0.0)
    absorbs = (hourly < 0).any(axis=1) | (takes & (co2 != 0))
    varies = ~absorbs & ~np.isclose(hourly, hourly[:, :1], rtol=1e-12, atol=0).all(axis=1)
    if is_capped:
        kind.refuse(absorbs, "has co2_emissions that can be negative under a cap", "remove either")
        kind.refuse(varies, "has a time-varying efficiency under a cap", "give it one value")
    else:
        effect = "That leaves the dispatch as it is, but not `emissions_t` or any carbon price"
        remedy = "set `emissions` for these generators"
        kind.note(absorbs, WarningText(f"negative co2_emissions count as 0. {effect}; {remedy}"))
        kind.note(varies, WarningText(f"co2_emissions are at their mean. {effect}; {remedy}"))
    return np.select([absorbs, varies], [0.0, hourly.mean(axis=1)], hourly[:, 0])


def _shares(kind: Kind, capacity: np.ndarray, builds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and most output as shares of p_nom. A p_set fixes both."""
    least, most, fixed = (kind.series(key) for key in ("p_min_pu", "p_max_pu", "p_set"))
    kind.refuse(builds & ~np.isnan(fixed).all(axis=1), "has a p_set and is extendable", SOLVE_FIRST)
    least = np.where(kind["committable"].astype(bool)[:, None], 0.0, least)  # it may be off
    share = np.where(fixed == 0, 0.0, fixed / capacity[:, None])
    least, most = np.fmax(least, share), np.fmin(most, share)
    empty = (least > most + 1e-9).any(axis=1)
    kind.refuse(empty, "has no output between p_min_pu, p_set and p_max_pu", "mend them")
    return np.minimum(least, most), most


def _ramps(
    kind: Kind, capacity: np.ndarray, builds: np.ndarray, sign: np.ndarray
) -> list[dict[str, float]]:
    shares = kind.ramp_limits()
    limited = np.isfinite(shares).any(axis=0)
    kind.refuse(limited & builds, "has a ramp limit and is extendable", SOLVE_FIRST)
    # No output can change by twice the largest that it may have.
    free = 2 * np.abs([kind.series("p_min_pu"), kind.series("p_max_pu")]).max(axis=(0, 2))
    mw = np.where(np.isinf(shares), free, shares) * capacity * abs(sign) / kind.reading.step_hours
    ups, downs = np.where(sign > 0, mw, mw[::-1])
    return [
        {"ramp": up, "ramp_down": down} if has else {}
        for up, down, has in zip(ups, downs, limited, strict=True)
    ]


def storage(reading: Reading) -> Rows:
    rows, taken = Rows(), set(reading.kind("Generator").names)
    for label, read in (("StorageUnit", _storage_units), ("Store", _stores)):
        kind = reading.kind(label)
        holding = kind.fixed("marginal_cost_storage")
        for name, row, cost in zip(kind.names, read(kind), holding, strict=True):
            if name in taken:
                reading.notes.append(f"a {label} with another unit's name gets ' ({label})' added")
            rows[f"{name} ({label})" if name in taken else name] = row | {"holding_cost": cost}
        taken.update(rows)
    return rows


def _storage_units(kind: Kind) -> list[dict[str, Any]]:
    sizes, costs = kind.capacities(may_build=True), kind.series("marginal_cost")
    out, into = kind.series("p_max_pu"), -kind.series("p_min_pu")
    kind.refuse((np.minimum(out, into) < 0).any(axis=1), "is forced to run", "mend p_min_pu")
    charging, discharging = kind.fixed("efficiency_store"), kind.fixed("efficiency_dispatch")
    inflows, levels = kind.series("inflow"), kind.series("state_of_charge_set")
    hours = kind.fixed("max_hours")
    starts, rows = _starts(kind, "cyclic_state_of_charge", "state_of_charge_initial"), []
    for row, size in enumerate(sizes.itertuples()):
        factor = max(out[row].max(), into[row].max() if size.max_new else 0, 1.0)
        unit = _unit(kind, row, size, factor, costs[row]) | starts[row]
        stored = charging[row] if into[row].any() else 1.0
        unit |= {
            "duration": max(hours[row] / factor, 1e-12),
            "efficiency": stored * discharging[row],
        }
        unit["discharge_efficiency"] = discharging[row]
        unit["profile"] = kind.profile(row, "p_max_pu", out[row] / factor)
        charge = factor if size.max_new and into[row].any() else into[row].max()
        if charge != factor:
            unit["charge_capacity"] = charge * size.capacity
        if charge:
            unit["charge_profile"] = kind.profile(row, "p_min_pu", into[row] / charge)
        unit["inflow"], unit["inflow_profile"] = kind.scaled(row, "inflow", inflows[row])
        least, most = (np.nan_to_num(levels[row], nan=free, posinf=np.inf) for free in (0, np.inf))
        rows.append(unit | _levels(kind, row, least, most))
    return rows


def _stores(kind: Kind) -> list[dict[str, Any]]:
    """A store has no limit on power, so it gets one that lets it fill or empty in any step."""
    sizes, costs = kind.capacities(may_build=True), kind.series("marginal_cost")
    low, high, fixed = (kind.series(key) for key in ("e_min_pu", "e_max_pu", "e_set"))
    kind.refuse((low < 0).any(axis=1), "has a negative e_min_pu", "shift its levels up")
    shaped = low.any(axis=1) | (np.ptp(high, axis=1) > 0)
    kind.refuse(shaped & (sizes["max_new"] > 0), "has level limits and is extendable", SOLVE_FIRST)
    shortest = float(kind.reading.network.snapshot_weightings["stores"].min())
    starts, rows = _starts(kind, "e_cyclic", "e_initial"), []
    for row, size in enumerate(sizes.itertuples()):
        peak = high[row].max() or 1.0
        energy = size.capacity * peak
        spare = max(starts[row].get("initial_level", 0) / energy, 1) if energy else 1
        unit = _unit(kind, row, size, peak * spare / shortest, costs[row]) | starts[row]
        unit["charge_cost"] = -unit["cost"]  # its cost is on its net output
        least = np.fmax(low[row] * size.capacity, fixed[row])
        most = np.fmin(np.where(high[row] < peak, high[row] * size.capacity, np.inf), fixed[row])
        rows.append(unit | {"duration": shortest / spare} | _levels(kind, row, least, most))
    return rows


def _starts(kind: Kind, cyclic: str, initial: str) -> list[dict[str, float]]:
    """PyPSA's initial level is what is left after the first step's standing loss."""
    loss = kind.fixed("standing_loss").astype(float)
    first = float(kind.reading.network.snapshot_weightings["stores"].iloc[0])
    level = kind.fixed(initial) / (1 - loss) ** first
    return [
        {"standing_loss": lost} | ({} if returns else {"initial_level": start})
        for lost, returns, start in zip(loss, kind.fixed(cyclic), level, strict=True)
    ]


def _levels(kind: Kind, row: int, least: Any, most: Any) -> dict[str, str | None]:
    return {
        "min_level_profile": kind.profile(row, "least level", least, 0),
        "max_level_profile": kind.profile(row, "most level", most, np.inf),
    }


def consumers(reading: Reading) -> Rows:
    kind, rows = reading.kind("Load"), Rows()
    demands = -kind.fixed("sign")[:, None] * kind.series("p_set")
    for row, (name, bus) in enumerate(zip(kind.names, kind.fixed("bus"), strict=True)):
        demand, profile = kind.scaled(row, "p_set", demands[row])
        rows[name] = {"node": bus, "demand": demand, "profile": profile}
    return rows

"""PyPSA's limits on several components at once: global constraints, and `nom_max_*` on buses."""

from typing import Any

import numpy as np

from esmarkets.system.from_pypsa.components import NOMINAL, Kind, Reading

# Lines and links are never expanded here, so these cannot bind.
ON_TRANSMISSION = ("transmission_volume_expansion_limit", "transmission_expansion_cost_limit")
ON_TECHNOLOGY = "tech_capacity_expansion_limit"
_UNITS = ("Generator", "StorageUnit", "Store")


def carbon_cap(reading: Reading) -> dict[str, Any]:
    """The key `carbon_cap`, if there is one. Other limits on operation are refused."""
    limits, weightings = reading.kind("GlobalConstraint"), reading.network.snapshot_weightings
    limits.read.update(("type", "sense", "constant", "carrier_attribute", "bus"))
    on_building = np.isin(limits["type"], [*ON_TRANSMISSION, ON_TECHNOLOGY])
    is_upper = limits["sense"] == "<="
    can_bind = ~on_building & ~(is_upper & (limits["constant"].astype(float) == np.inf))
    on_co2 = (limits["type"] == "primary_energy") & (limits["carrier_attribute"] == "co2_emissions")
    limits.refuse(
        can_bind & ~(on_co2 & is_upper), "is no upper limit on co2_emissions", "remove it"
    )
    is_cap = can_bind & on_co2 & is_upper
    if not is_cap.any():
        return {}
    ratio = weightings["objective"] / weightings["generators"]
    if not np.allclose(ratio, ratio.iloc[0]):
        unequal = "`generators` and `objective` are not in proportion"
        limits.refuse(is_cap, f"is under snapshot_weightings whose {unequal}", "make them so")
    for name, cyclic in (("StorageUnit", "cyclic_state_of_charge"), ("Store", "e_cyclic")):
        stores = reading.kind(name)
        emits = (reading.co2(stores) != 0) & ~stores[cyclic].astype(bool)
        whose = "a carrier, or a bus with a carrier," if name == "Store" else "a carrier"
        stores.refuse(emits, f"has {whose} with co2_emissions", "make it a generator")
    return {"carbon_cap": float(limits["constant"][is_cap].min() * ratio.iloc[0])}


def refuse_limits_on_building(reading: Reading) -> None:
    """A limit on the capacity of a carrier matters only where such a unit may still be built."""
    limits, buses = reading.kind("GlobalConstraint"), reading.network.components["Bus"].static
    remedy = "solve the network in PyPSA first, or give each unit a limit such as p_nom_max"
    for row in np.flatnonzero(limits["type"] == ON_TECHNOLOGY):
        at = [limits["bus"][row]] if limits["bus"][row] else buses.index
        for kind in map(reading.kind, _UNITS):
            limited = _is_built(kind, limits["carrier_attribute"][row], at)
            kind.refuse(limited, f"is under the GlobalConstraint {limits.names[row]!r}", remedy)
    for column in (name for name in buses if name.startswith(("nom_min_", "nom_max_"))):
        at = buses.index[np.isfinite(buses[column].astype(float))]
        for kind in map(reading.kind, _UNITS):
            limited = _is_built(kind, column[len("nom_max_") :], at)
            kind.refuse(limited, f"is under its bus's {column}", remedy)


def _is_built(kind: Kind, carrier: str, buses: Any) -> np.ndarray:
    is_open = kind[f"{NOMINAL[kind.component.name]}_extendable"].astype(bool)
    is_open = is_open & (not kind.reading.network.is_solved)
    return is_open & (kind.carriers == carrier) & np.isin(kind["bus"], buses)

"""PyPSA models lost load as generators. Here it is demand that goes unserved, and no supply."""

import re
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.errors import WarningText, some
from esmarkets.system.from_pypsa.components import Kind, Reading

Rows = dict[str, dict[str, Any]]
# As `add_load_shedding`, PyPSA-Eur and PyPSA-Earth name them.
_CARRIER = re.compile(r"load([ _-]?shedding)?", re.IGNORECASE)
_NAME = re.compile(r"(.*[ _-])?load[ _-]?shedding", re.IGNORECASE)
_NOISE = 0.01  # PyPSA-Eur adds a little noise to all costs, to break ties


def as_unserved_demand(reading: Reading, generators: Rows, consumers: Rows) -> dict[str, Any]:
    """The keys `generators`, `consumers` and perhaps `price_cap`, without shedding generators.

    One cost for all load is a price cap. Otherwise each load is shed at the cost of its own bus.
    """
    names = _shedding_generators(reading.kind("Generator"))
    loads = reading.kind("Load")
    demand = (-loads.fixed("sign")[:, None] * loads.series("p_set")).clip(min=0)
    peak = pd.DataFrame(demand).groupby(loads["bus"]).sum().max(axis=1)
    cost: dict[str, float] = {}  # by bus
    replaced = []
    for name in sorted(names, key=lambda name: generators[name]["cost"]):
        bus = generators[name]["node"]
        if bus not in cost and _can_cut_all(generators[name], peak.get(bus, 0.0)):
            cost[bus] = generators[name]["cost"]
            replaced.append(name)
    if kept := [repr(name) for name in names if name not in replaced]:
        reading.notes.append(
            WarningText(
                f"load shedding counts as supply, which raises the residual supply index, for "
                f"{some(kept, 'Generator', 3)}. To count it as unserved demand, keep one at each "
                "bus, with one marginal_cost and a p_nom that covers the bus's load"
            )
        )
    if not replaced:
        return {}
    keys = {"generators": {name: row for name, row in generators.items() if name not in replaced}}
    lead = f"{some(map(repr, replaced), 'Generator', 2)}: load shedding"
    costs = np.array(list(cost.values()))
    if set(peak.index[peak > 0]) <= set(cost) and np.ptp(costs) <= _NOISE * costs.min():
        cap = float(f"{costs.mean():.12g}")
        reading.notes.append(
            f"{lead} is a `price_cap` of {cap:,.6g} EUR/MWh. What is cut is `unserved_mwh`, and "
            "is no part of `system_cost`"
        )
        return keys | {"price_cap": cap}
    reading.notes.append(f"{lead} lets the loads of its bus shed, which is `shed_mwh`")
    shedding = {bus: {"shed_share": 1, "shed_cost": own} for bus, own in cost.items()}
    keys["consumers"] = {k: row | shedding.get(row["node"], {}) for k, row in consumers.items()}
    return keys


def _shedding_generators(kind: Kind) -> list[str]:
    return [
        name
        for name, carrier, sign in zip(kind.names, kind.carriers, kind["sign"], strict=True)
        if sign > 0 and (_CARRIER.fullmatch(carrier) or _NAME.fullmatch(name))
    ]


def _can_cut_all(generator: dict[str, Any], peak: float) -> bool:
    """Whether it offers all of its bus's load at one price, and has no other limit or cost."""
    others = set(generator) - {"node", "capacity", "cost", "technology"}
    is_plain = not any(generator[key] for key in others)
    return is_plain and generator["cost"] > 0 and generator["capacity"] >= peak * (1 - 1e-6)

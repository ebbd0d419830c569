"""Seeded markets on which each quick route is held against the general one."""

from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pytest

from esmarkets.errors import Infeasible
from esmarkets.market import window
from esmarkets.market.quick import blocks, stretching
from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve


def varied_market(seed, links=("storage", "ramps", "shifting", "fuel")):
    """Round numbers, so that prices and quantities tie. `links` may join its steps."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def sometimes(chance, keys):
        return keys if random.random() < chance else {}

    def linked(name, chance, keys):
        return sometimes(chance * (name in links), keys)

    mw, price = pick((1, 1), (1, 1), (1e3, 1e-3), (1e-3, 1e2))
    hours, nodes = pick(6, 12, 60), list("abcde"[: pick(1, 3, 3, 5)])
    is_elastic = random.random() < 0.4
    generators = {
        f"unit {number}": {"node": pick(*nodes), "firm": ("big", "fringe")[number % 2]}
        | {"capacity": mw * pick(100, 200, 300), "cost": price * pick(0, 20, 20, 50, 100)}
        | sometimes(0.2, {"cost_slope": price / mw * pick(0.01, 0.1)})
        | sometimes(0.2, {"profile": "wind"})
        | sometimes(0.2, {"cost_profile": "fuel"})
        | sometimes(0.1, {"must_run": 0.2})
        | linked("ramps", 0.15, {"ramp": mw * 50})
        for number in range(pick(4, 8))
    }
    consumers = {
        node: {"node": node, "demand": mw * pick(100, 200), "profile": "load"}
        | {"value": price * 10_000}
        | ({"elasticity": pick(0.05, 0.2), "reference_price": price * 50} if is_elastic else {})
        | sometimes(0.2, {"shed_share": 0.1, "shed_cost": price * 100})
        | linked("shifting", 0.1, {"shift_share": 0.1})
        | linked(
            "fuel",
            0.05,
            {"backup_capacity": mw * 20, "backup_cost": price * 80, "backup_fuel": mw * 30},
        )
        for node in nodes[:3]
    }
    stores = {
        name: {"node": pick(*nodes), "capacity": mw * 50, "duration": pick(1, 4)}
        | {"efficiency": pick(1, 0.81)}
        | sometimes(0.3, {"initial_level": mw * 25})
        | sometimes(0.2, {"inflow": mw * 5, "standing_loss": 0.01})
        for name in ("battery", "dam")[: pick(1, 2)]
    }
    meshed = nodes[:4]  # a fifth node is an island, with a link
    ends = [*pairwise(meshed), *([("a", "c")] if nodes[1:] else [])]
    lines = [
        {"from": a, "to": b, "reactance": pick(0.1, 0.2), "capacity": mw * pick(50, 100, 1e4)}
        | sometimes(0.1, {"phase_shift": 0.01 * min(mw, 1)})
        | sometimes(0.1, {"profile": "derating"})
        for a, b in ends
    ]
    cable = {"from": "a", "to": "e", "capacity": mw * 80, "efficiency": pick(1, 0.9)}
    generators["islander"] = {"node": nodes[-1], "capacity": mw * 100, "cost": price * 35}
    conduct = pick("price_taker", "cournot") if is_elastic else "price_taker"
    scenarios = {"usual": {"probability": 0.999}}
    scenarios["cold"] = {"probability": 0.001, "scale": {"load": 1.5}}
    forward = {"firm": "big", "volume": mw * 20, "strike": price * 45, "node": "a"}
    return {
        "hours": hours,
        "shift_hours": 3,
        "price_cap": price * pick(300, 3000),
        "price_floor": price * -50,
        "profiles": {
            "load": random.choice([0.5, 1, 1, 1.5, 2], hours).tolist(),
            "wind": random.choice([0, 0.25, 0.5, 1], hours).tolist(),
            "fuel": random.choice([1, 1, 1.5], hours).tolist(),
            "derating": random.choice([0.5, 1], hours).tolist(),
        },
        "firms": {"big": {"conduct": conduct}},
        "network": {"nodes": {node: {} for node in nodes}, "lines": lines}
        | ({"links": [cable]} if "e" in nodes else {}),
        "generators": generators,
        "consumers": consumers,
        **linked("storage", 0.5, {"storage": stores}),
        **sometimes(0.25, {"reserve": {"requirement": mw * 50}}),
        **sometimes(0.25, {"contracts": {"forward": forward}}),
        **sometimes(0.25, {"scenarios": scenarios}),
        **sometimes(0.2, {"periods": {"winter": {"weight": 100}, "summer": {"weight": 3}}}),
    }


@contextmanager
def as_if_large(stepwise=False, stretched=False, block_size=None):
    """Small markets take the routes that are named, which are meant for large ones."""
    with pytest.MonkeyPatch.context() as patch:
        if stepwise:
            patch.setattr(window, "LEAST_COLUMNS", 0)
        if stretched:
            patch.setattr(stretching, "LEAST_DECISIONS", 0)
        if block_size:
            patch.setattr(blocks, "BLOCK_SIZE", block_size)
            patch.setattr(blocks, "REPEATING_BLOCK_SIZE", block_size)
        yield


def outcome_of(market):
    """None if it is infeasible."""
    try:
        return solve(Market.model_validate(market), Context())
    except Infeasible:
        return None


def differences(quick, general):
    """The results in which two outcomes differ. The rules for prices and ties make all unique."""
    if quick is None or general is None:
        return [] if quick is general else ["feasibility"]
    found = [] if quick.certificate.status == general.certificate.status else ["status"]
    if {c.name for c in quick.certificate.checks} != {c.name for c in general.certificate.checks}:
        found.append("checks")
    if bool(quick.summary["prices_chosen"]) != bool(general.summary["prices_chosen"]):
        found.append("prices_chosen")  # a probe finds them, and can miss some
    by_unit = {}
    for array in general.data.values():
        if array.dtype.kind == "f" and array.size:
            largest = np.abs(array.values[np.isfinite(array.values)]).max(initial=0.0)
            by_unit[array.units] = max(by_unit.get(array.units, 0.0), largest)
    for name, array in general.data.items():
        if array.dtype.kind == "f" and array.size:
            atol = 1e-6 * by_unit[array.units] + 1e-12
            if not np.allclose(quick.data[name], array, rtol=1e-5, atol=atol, equal_nan=True):
                found.append(name)
    return found

"""Seeded markets as users write them, in any units: round numbers, ties and rare scenarios."""

import numpy as np

from esmarkets.errors import Infeasible
from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve

# How many of the other units make one MW, and one EUR.
OTHER_UNITS = [(1e-3, 1e-6), (1e3, 100.0), (1.0, 1e-6), (1e-3, 1.0), (1e3, 1.0)]


def random_market(seed, mw=1.0, eur=1.0):
    random, per_mwh = np.random.default_rng(seed), eur / mw

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def sometimes(chance, keys):
        return keys if random.random() < chance else {}

    hours, nodes = pick(2, 6, 12, 24), list("abcde"[: pick(1, 1, 2, 3, 5)])
    elastic = random.random() < 0.4
    generators = {
        f"unit {number}": {"node": pick(*nodes), "capacity": mw * pick(100, 200, 300, 500)}
        | {"cost": per_mwh * pick(0, 10, 20, 20, 50, 50, 100), "firm": pick("big", "fringe")}
        | sometimes(0.2, {"cost_slope": per_mwh / mw * pick(0.01, 0.1)})
        | sometimes(0.2, {"profile": "wind"})
        | sometimes(0.1, {"must_run": 0.2})
        for number in range(pick(3, 5, 9))
    }
    generators["unit 0"]["firm"] = "big"
    backstop = {"node": nodes[-1], "capacity": mw * pick(1e3, 1e6), "cost": per_mwh * 300}
    new = {"node": nodes[0], "capacity": 0, "cost": per_mwh * 50}
    new["investment_cost"] = per_mwh * 87_600
    consumers = {
        node: {"node": node, "demand": mw * pick(100, 200, 300), "profile": "load"}
        | {"value": per_mwh * 10_000}
        | ({"elasticity": pick(0.05, 0.2), "reference_price": per_mwh * 50} if elastic else {})
        | sometimes(0.3, {"shift_share": 0.1, "shift_cost": per_mwh * pick(0, 5)})
        | sometimes(0.2, {"shed_share": pick(0.1, 1), "shed_cost": per_mwh * pick(100, 1000)})
        for node in nodes[:3]
    }
    store = {"node": pick(*nodes), "capacity": mw * pick(50, 100), "duration": pick(1, 4)}
    rare = pick(0.5, 1e-3, 1e-6)
    scenarios = {"usual": {"probability": 1 - rare}}
    scenarios["cold"] = {"probability": rare, "scale": {"load": 1.5}}
    ring = zip(nodes, nodes[1:] + nodes[:1], strict=True) if nodes[1:] else ()
    lines = [
        {"from": a, "to": b, "reactance": pick(0.1, 0.1, 0.2), "capacity": mw * pick(50, 100, 1e4)}
        for a, b in [*ring, *([("a", "c")] if len(nodes) > 3 else [])]
    ]
    return {
        "hours": hours,
        "shift_hours": hours,
        "profiles": {
            "load": random.choice([0.5, 1, 1, 1.5, 2], hours).tolist(),
            "wind": random.choice([0, 0.25, 0.5, 1], hours).tolist(),
        },
        "firms": {"big": {"conduct": pick("price_taker", "cournot") if elastic else "price_taker"}},
        "network": {"nodes": {node: {} for node in nodes}, "lines": lines},
        "generators": generators
        | sometimes(0.5, {"backstop": backstop})
        | sometimes(0.15, {"new": new}),
        "consumers": consumers,
        **sometimes(0.5, {"storage": {"store": store | {"efficiency": pick(1, 0.81, 0.64)}}}),
        **sometimes(0.5, {"price_cap": per_mwh * pick(300, 3000)}),
        **sometimes(0.3, {"reserve": {"requirement": mw * pick(50, 100)}}),
        **sometimes(0.15, {"capacity_market": {"requirement": mw * pick(300, 600)}}),
        **sometimes(0.3, {"scenarios": scenarios}),
    }


def verdict(seed):
    """`certified` or `infeasible`, where two systems of units agree; otherwise what went wrong."""
    mw, eur = OTHER_UNITS[seed % len(OTHER_UNITS)]
    usual, other = _outcome(random_market(seed)), _outcome(random_market(seed, mw, eur))
    if usual is None or other is None:
        return "infeasible" if usual is other else "infeasible in one system of units"
    for outcome in (usual, other):
        if not outcome.certificate.certified:
            return outcome.certificate.shortfall
    for name in ("price", "reserve_price", "capacity_price", "welfare"):
        first = usual.data[name].values
        second = other.data[name].values * (1 if name == "welfare" else mw) / eur
        if not np.allclose(first, second, rtol=1e-5, atol=1e-4):
            return f"{name} differs by {np.abs(first - second).max():.3g}"
    if usual.summary["prices_chosen"] != other.summary["prices_chosen"]:
        return "the count of chosen prices differs"
    return "certified"


def _outcome(market):
    try:
        return solve(Market.model_validate(market), Context())
    except Infeasible:
        return None

"""Small markets for the tests."""

import numpy as np

from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve

# Inverse demand is 120 - Q.
LINEAR_DEMAND = {"town": {"demand": 100, "slope": 1, "reference_price": 20}}


def solved(**market):
    outcome = solve(Market.model_validate({"hours": 1} | market), Context())
    assert outcome.certificate.certified, outcome.certificate.shortfall
    return outcome


def values(outcome, name):
    return outcome.data[name].values.ravel()


def meshed(seed, hours=6):
    """Four nodes on a ring with a chord and tight lines, with wind and storage."""
    random, nodes = np.random.default_rng(seed), list("abcd")
    lines = [
        {
            "from": a,
            "to": b,
            "reactance": random.uniform(0.05, 0.3),
            "capacity": random.uniform(20, 60),
        }
        for a, b in ("ab", "bc", "cd", "da", "ac")
    ]
    lines[0]["phase_shift"] = 2
    generators = {
        f"{kind} {node}": {"node": node, "capacity": size, "cost": random.uniform(low, high)}
        | {"emissions": random.uniform()}
        for node in nodes
        for kind, size, low, high in (("base", 50, 10, 60), ("peak", 200, 80, 200))
    }
    return {
        "hours": hours,
        "profiles": {name: list(random.uniform(0.1, 1, 24)) for name in ("load", "wind")},
        "network": {"nodes": {node: {} for node in nodes}, "lines": lines},
        "generators": generators | {"wind": {"node": "a", "capacity": 200, "profile": "wind"}},
        "storage": {"pump": {"node": "c", "capacity": 20, "duration": 2, "efficiency": 0.8}},
        "consumers": {
            node: {"node": node, "demand": random.uniform(50, 150), "profile": "load"}
            for node in nodes[1:]
        },
        "carbon_price": 25,
    }

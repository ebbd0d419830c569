"""Seeded markets with strategic firms, caps and ties, and changes to them that mean nothing."""

from copy import deepcopy
from itertools import pairwise

import numpy as np

from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve

HOURS = 4
_IN_MW = ("capacity", "demand", "backup_capacity", "backup_fuel", "volume")
_FIGURES = ("mean_price", "competitive_price", "hhi")
_TOTALS = (
    *("consumer_payment", "system_cost", "profit", "consumer_surplus", "congestion_rent"),
    *("welfare", "emissions_t", "shifted_mwh", "shed_mwh", "backup_mwh", "unserved_mwh"),
    "curtailed_mwh",
)


def tied_market(seed):
    """Costs are round, so that many units tie. The cap is low, so that it often binds."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def sometimes(chance, keys):
        return keys if random.random() < chance else {}

    conduct = ("cournot", "conjectured", "price_taker", "cournot", "leader")[seed % 5]
    is_linked = conduct != "leader"  # a leader's best response is exact only in separate hours
    nodes = list("abc"[: pick(1, 2, 3) if is_linked else 1])
    generators = {
        f"unit {number}": {
            "firm": ("big", "big", "rival", "fringe")[number % 4],
            "node": pick(*nodes),
            "capacity": pick(40, 60, 100),
            "cost": pick(20, 20, 50),
            "emissions": pick(0, 0.4, 0.9),
        }
        for number in range(pick(4, 6))
    }
    generators["wind"] = {"node": nodes[0], "capacity": 150, "profile": "wind"}
    generators["wind"] |= sometimes(0.3, {"strike": 60})
    consumers = {
        name: {"node": pick(*nodes), "demand": random.uniform(60, 160), "profile": "load"}
        | {"value": pick(500, 5000)}
        | sometimes(0.3, {"shed_share": 0.1, "shed_cost": 50})
        | sometimes(0.4 * is_linked, {"shift_share": 0.1})
        | sometimes(0.2 * is_linked, {"backup_capacity": 10, "backup_cost": 50, "backup_fuel": 15})
        for name in ("homes", "shops", "works")
    }
    consumers["homes"] |= {"elasticity": 0.3, "reference_price": 60}
    lines = [
        {"from": start, "to": end, "reactance": 0.1, "capacity": random.uniform(20, 200)}
        for start, end in pairwise(nodes)
    ]
    big = {"conduct": conduct} | ({"price_impact": 0.5} if conduct == "conjectured" else {})
    battery = {"node": pick(*nodes), "capacity": 30, "duration": 2, "efficiency": pick(1, 0.81)}
    forward = {"firm": "big", "volume": 20, "strike": 45, "node": nodes[0]}
    return {
        "hours": HOURS,
        "shift_hours": HOURS,
        "price_cap": pick(90, 150),
        "price_floor": -50,
        "profiles": {
            "load": random.uniform(0.3, 1.3, HOURS).tolist(),
            "wind": random.uniform(0, 1, HOURS).tolist(),
        },
        "firms": {
            "big": big,
            "rival": {"conduct": pick("price_taker", "cournot") if is_linked else "price_taker"},
        },
        "network": {"nodes": {node: {} for node in nodes}, "lines": lines},
        "generators": generators,
        "consumers": consumers,
        "storage": sometimes(0.5 * is_linked, {"battery": battery}),
        "contracts": sometimes(0.3, {"forward": forward}),
    }


def reordered(market):
    for table in ("generators", "consumers", "firms"):
        market[table] = dict(reversed(market[table].items()))
    market["network"]["nodes"] = dict(reversed(market["network"]["nodes"].items()))


def with_an_empty_unit(market):
    last = list(market["network"]["nodes"])[-1]
    market["generators"]["empty"] = {"firm": "big", "node": last, "capacity": 0, "cost": 5}


def with_a_node_split(market):
    market["network"]["nodes"]["twin"] = {}
    market["network"]["lines"].append({"from": "a", "to": "twin", "reactance": 0.1})
    for row in market["consumers"].values():
        row["node"] = "twin" if row["node"] == "a" else row["node"]


def scaled_up(market):
    tables = [market[name].values() for name in ("generators", "storage", "consumers", "contracts")]
    for row in (row for table in (*tables, market["network"]["lines"]) for row in table):
        row.update({key: 1000 * row[key] for key in _IN_MW if key in row})
    if "price_impact" in market["firms"]["big"]:
        market["firms"]["big"]["price_impact"] /= 1000


def in_half_steps(market):
    market["step"] = "30min"
    market["profiles"] = {k: np.repeat(v, 2).tolist() for k, v in market["profiles"].items()}


CHANGES = (reordered, with_an_empty_unit, with_a_node_split, scaled_up, in_half_steps)


def figures(market, scale=1):
    """The summary's figures and each firm's profit, with totals divided by `scale`."""
    outcome = solve(Market.model_validate(market), Context())
    assert outcome.certificate.certified, outcome.certificate.shortfall
    totals = {name: outcome.summary[name] for name in _TOTALS}
    totals |= outcome.data["profit"].to_series().to_dict()
    per_unit = {name: value / scale for name, value in totals.items()}
    return per_unit | {name: outcome.summary[name] for name in _FIGURES}


def changed_figures(market, change):
    changed = deepcopy(market)
    change(changed)
    return figures(changed, 1000 if change is scaled_up else 1)

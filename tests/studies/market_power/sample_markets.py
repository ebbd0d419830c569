"""Markets for the tests: seeded random ones, and those of the reference files."""

from dataclasses import replace

import numpy as np

from esmarkets.studies.market_power.market import Market
from esmarkets.system.network import Network


def grid_of(nodes, lines):
    rows = [{"from": a, "to": b, "reactance": x, "capacity": limit} for a, b, x, limit in lines]
    return Network(nodes=[{"name": node} for node in nodes], lines=rows).grid()


def from_reference(case):
    producers, demands = case["producers"], case["demands"]
    lines = [(line["a"], line["b"], line["x"], line["cap"]) for line in case["lines"]]
    return Market(
        grid_of(case["nodes"], lines),
        np.array([case["nodes"].index(p["node"]) for p in producers]),
        *(np.array([p[key] for p in producers], float) for key in ("cost", "cap")),
        np.array([case["nodes"].index(d["node"]) for d in demands]),
        *(np.array([d[key] for d in demands], float) for key in ("price", "qty", "alpha")),
        case["kmax"],
    )


def varying(market, seed):
    """With costs and capacities that differ by hour, some of them zero, and a lopsided line."""
    random, shape = np.random.default_rng(seed), market.costs.shape
    cost = np.sort(market.costs * random.choice([0.5, 1, 1.5], shape))
    grid = replace(market.grid, back=market.grid.capacity / 2)
    size = market.sizes * random.choice([0, 0.5, 1, 1], shape)
    return replace(market, cost=cost, capacity=size, grid=grid)


def random_market(seed, zones, flexible, hours=3):
    """A market and its markups. Even seeds have round numbers, and so many ties."""
    random = np.random.default_rng(seed)

    def draw(low, high, *shape):
        values = random.uniform(low, high, shape)
        return values.round(2 if seed % 2 else -1)

    lines = [(n, n + 1, 0.01, float(draw(0, 50))) for n in range(zones - 1)]
    alpha = random.choice([0.1, 0.25, 0.5], 2) * (random.permutation(2) < flexible)
    market = Market(
        grid_of(range(zones), lines),
        random.integers(zones, size=3),
        np.sort(draw(0, 70, 3, 2)),
        draw(10, 60, 3, 2),
        np.array([0, zones - 1]),
        -np.sort(-draw(20, 130, 2, hours, 2)),
        draw(6, 60, 2, hours, 2),
        alpha,
        float(random.choice([1.5, 2, 3])),
    )
    return market, random.choice([1, 1, 1.2, 1.5], (3, hours))

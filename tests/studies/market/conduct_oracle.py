"""A leader's profit by enumeration, with the market cleared by a program of its own."""

from itertools import product

import clarabel
import numpy as np
import scipy.sparse as sp

CAP = 150.0
KINDS = ("one node", "network", "own store", "fringe store", "shifting")


def small_market(seed, kind):
    """The leader `big` has two quantities to set: at two nodes, or in two hours."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    nodes, hours = (list("abc"), 1) if kind == "network" else (["a"], 2)
    generators = {
        f"small {number}": {"node": nodes[number % len(nodes)], "capacity": pick(20, 40, 60)}
        | {"cost": pick(0, 20, 35, 50, 80), "cost_slope": pick(0, 0, 0.5)}
        for number in range(4)
    }
    for node in nodes[:2]:
        generators[f"own {node}"] = {"firm": "big", "node": node, "capacity": pick(60, 120)}
        generators[f"own {node}"] |= {"cost": pick(5, 20, 30), "cost_slope": pick(0, 0.2)}
    consumers = {
        node: {"node": node, "demand": pick(80, 120, 160) / len(nodes) ** 0.5, "profile": "load"}
        | pick({}, {"slope": pick(0.5, 2), "reference_price": 40})
        | ({"shift_share": 0.2, "shift_cost": pick(0, 4)} if kind == "shifting" else {})
        for node in nodes
    }
    lines = [
        {"from": a, "to": b, "reactance": pick(0.1, 0.2), "capacity": pick(10, 25, 60)}
        for a, b in (("ab", "bc", "ca") if kind == "network" else ())
    ]
    store = {"capacity": pick(15, 40), "duration": 1, "efficiency": pick(1, 0.81)}
    store["firm"] = "big" if kind == "own store" else "fringe"
    forward = {"firm": "big", "node": "a", "volume": pick(0, 0, 20), "strike": 0}
    return {
        "hours": hours,
        "profiles": {"load": [pick(0.5, 0.8), 1.3][-hours:]},
        "network": {"nodes": {node: {} for node in nodes}, "lines": lines},
        "firms": {"big": {"conduct": "leader"}},
        "generators": generators,
        "storage": {"store": store} if "store" in kind else {},
        "consumers": consumers,
        "contracts": {"forward": forward},
        "price_cap": CAP,
    }


class Clearing:
    """Everyone but the leader, at least cost. The first rows are the markets, by hour and node."""

    def __init__(self, market):
        self.nodes, self.load = list(market["network"]["nodes"]), market["profiles"]["load"]
        self.need, self.columns = [0.0] * (len(self.nodes) * len(self.load)), []
        self.markets = len(self.need)
        for unit in market["generators"].values():
            for hour in range(len(self.load)) if "firm" not in unit else ():
                sold = {self.at(hour, unit["node"]): 1}
                self.add(sold, 0, unit["capacity"], unit["cost"], unit["cost_slope"])
        for consumer in market["consumers"].values():
            self._consumer(consumer)
        loop = self.row() if market["network"]["lines"] else None
        for line in market["network"]["lines"]:
            ends = {self.at(0, line["from"]): -1, self.at(0, line["to"]): 1}
            self.add(ends | {loop: line["reactance"]}, -line["capacity"], line["capacity"])
        for store in market["storage"].values():
            for hour in range(2) if store["firm"] == "fringe" else ():
                self.add({hour: -1, 1 - hour: store["efficiency"]}, 0, store["capacity"])
        entries, low, high, self.cost, slope = map(np.array, zip(*self.columns, strict=True))
        rows = [[column.get(row, 0) for column in entries] for row in range(len(self.need))]
        self.matrix = sp.csc_matrix(np.vstack([rows, np.eye(len(low)), -np.eye(len(low))]))
        self.limits, self.slope = np.append(high, -low), sp.diags(slope * 1.0, format="csc")

    def at(self, hour, node):
        return hour * len(self.nodes) + self.nodes.index(node)

    def row(self, need=0.0):
        self.need.append(need)
        return len(self.need) - 1

    def add(self, entries, low, high, cost=0.0, slope=0.0):
        self.columns.append((entries, low, high, cost, slope))

    def _consumer(self, consumer):
        returns = self.row() if "shift_share" in consumer else None
        for hour, factor in enumerate(self.load):
            row, load = self.at(hour, consumer["node"]), factor * consumer["demand"]
            self.need[row] += load
            relief = {row: 1, (own := self.row(load)): 1}
            self.add({own: 1}, 0, 5000)
            self.add(relief, 0, 5000, CAP)
            if "slope" in consumer:
                self.add(relief, -4000, load, consumer["reference_price"], consumer["slope"])
            if returns is not None:
                most = consumer["shift_share"] * load
                self.add(relief | {returns: 1}, 0, most, consumer["shift_cost"])
                self.add(relief | {returns: 1}, -most, 0)

    def prices(self, sold):
        """None where the market cannot take it."""
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        need = np.array(self.need) - np.pad(sold, (0, len(self.need) - len(sold)))
        cones = [clarabel.ZeroConeT(len(need)), clarabel.NonnegativeConeT(len(self.limits))]
        data = self.slope, self.cost * 1.0, self.matrix, np.append(need, self.limits)
        answer = clarabel.DefaultSolver(*data, cones, settings).solve()
        return -np.array(answer.z[: self.markets]) if str(answer.status) == "Solved" else None


def best_on_a_grid(market, points=24):
    """The most that any listed choice earns. The grid is offset, so that it meets no kink."""
    clearing, best = Clearing(market), -np.inf
    own = [unit for unit in market["generators"].values() if "firm" in unit]
    own = [(clearing.at(hour, u["node"]), u) for hour in range(market["hours"]) for u in own]
    hedged = np.zeros(clearing.markets)
    hedged[:: len(clearing.nodes)] = market["contracts"]["forward"]["volume"]
    cycles = [np.zeros(clearing.markets)]
    for store in (store for store in market["storage"].values() if store["firm"] == "big"):
        cycles += [s * store["capacity"] * np.array([-1, store["efficiency"]]) for s in (0.5, 1)]
    for shares, cycle in product(product(np.linspace(1e-3, 0.9993, points), repeat=2), cycles):
        sold, cost = cycle.copy(), 0.0
        for share, (row, unit) in zip(shares, own, strict=True):
            sold[row] += (output := share * unit["capacity"])
            cost += (unit["cost"] + unit["cost_slope"] * output / 2) * output
        if (prices := clearing.prices(sold)) is not None:
            best = max(best, prices @ (sold - hedged) - cost)
    return best

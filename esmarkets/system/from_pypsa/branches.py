"""PyPSA's buses, lines, transformers and links, as the keys of a network."""

import re
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from esmarkets.system.from_pypsa.components import UNLIMITED, Kind, Reading
from esmarkets.system.network import one_way_links

_IMPEDANCES = ("Bus", "Line", "Transformer", "LineType", "TransformerType")


def network(reading: Reading) -> dict[str, Any]:
    buses = reading.network.components["Bus"].static
    placed = buses[["x", "y"]].to_numpy().any()
    nodes = {
        str(name): ({"x": bus["x"], "y": bus["y"]} if placed and np.isfinite(bus["x"]) else {})
        | ({"region": bus["country"]} if bus.get("country") else {})
        for name, bus in buses.fillna({"country": ""}).to_dict("index").items()
    }
    lines, links = _lines(reading), _links(reading.kind("Link"))
    free = [row for row in lines if not row["reactance"]]
    _refuse_short_circuits(reading, lines, free)
    links += [
        {key: row[key] for key in ("name", "from", "to", "profile")}
        | {"capacity": UNLIMITED if row["capacity"] is None else row["capacity"]}
        for row in free
    ]
    # Reactances are per unit of 1 MVA, and tiny. Only their ratio to the base counts.
    lines = [row for row in lines if row["reactance"]]
    base = max([100, *(1e-6 / abs(row["reactance"]) for row in lines)])
    lines = [row | {"reactance": base * row["reactance"]} for row in lines]
    return {"nodes": nodes, "lines": _by_name(lines), "links": _by_name(links), "base_mva": base}


def _by_name(rows: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    named: dict[str, dict[str, Any]] = {}
    for row in rows:
        name = row["name"]
        while name in named:
            name += "'"
        named[name] = row | {"name": name}
    return named


def _lines(reading: Reading) -> list[dict[str, Any]]:
    if not (len(reading.kind("Line")) or len(reading.kind("Transformer"))):
        return []
    # PyPSA works out types and per-unit values in place, so it does that on a copy.
    copy = type(reading.network)(ignore_standard_types=True)
    for name in _IMPEDANCES:
        copy.components[name].static = reading.network.components[name].static.copy()
    copy.calculate_dependent_values()
    carrier, rows = copy.components["Bus"].static["carrier"], []
    for name in ("Line", "Transformer"):
        kind = reading.kind(name)
        kind.static = copy.components[name].static.loc[kind.static.index]
        alternating = carrier.reindex(kind.fixed("bus0")).to_numpy() == "AC"
        reactance = np.where(alternating, kind["x_pu_eff"], kind["r_pu_eff"])
        shares, capacity = kind.series("s_max_pu"), kind.capacities("s_nom")["capacity"].to_numpy()
        angle = np.where(alternating, kind.fixed("v_ang_max"), np.inf)
        shift, ends = np.zeros(len(kind)), (kind.fixed("bus0"), kind.fixed("bus1"))
        if name == "Transformer":
            shift = kind.fixed("phase_shift")
            chosen = kind["phase_shift_min"] < kind["phase_shift_max"]
            kind.refuse(chosen, "has a phase_shift that is optimised", "give it one value")
        for row, label in enumerate(kind.names):
            taken = name == "Transformer" and label in reading.kind("Line").static.index
            line = {"name": f"{label} (Transformer)" if taken else label}
            line |= {"from": ends[0][row], "to": ends[1][row], "reactance": reactance[row]}
            line |= {"phase_shift": shift[row]}
            line |= _limit(kind, row, capacity[row], shares[row])
            if angle[row] < 360:
                line |= {"min_angle": -angle[row], "max_angle": angle[row]}
            rows.append(line)
    return rows


def _limit(kind: Kind, row: int, capacity: float, shares: np.ndarray) -> dict[str, Any]:
    if np.isinf(capacity):
        return {"capacity": None, "profile": None}
    peak = shares.max()
    profile = kind.profile(row, "s_max_pu", shares / peak) if peak > 0 else None
    return {"capacity": capacity * peak, "profile": profile}


def _refuse_short_circuits(reading: Reading, lines: list[Any], free: list[Any]) -> None:
    """A line without reactance is a link, unless it closes a loop with lines that have one."""
    nodes = pd.Index(dict.fromkeys(row[end] for row in lines for end in ("from", "to")))
    start, end = (nodes.get_indexer(pd.Index([row[k] for row in lines])) for k in ("from", "to"))
    reacts = np.array([bool(row["reactance"]) for row in lines])

    def parts(kept: np.ndarray) -> np.ndarray:
        graph = sp.csr_array((np.ones(kept.sum()), (start[kept], end[kept])), (len(nodes),) * 2)
        return connected_components(graph, directed=False)[1]

    for position in np.flatnonzero(~reacts) if free and reacts.any() else ():
        part = parts(np.arange(len(lines)) != position)
        own = part[start[position]]
        if own == part[end[position]] and (reacts & (part[start] == own)).any():
            fault = "is in a loop and has no reactance x (r between DC buses); give it one"
            reading.faults.append(f"Line {lines[position]['name']!r}: {fault}")
            return


def _links(kind: Kind) -> list[dict[str, Any]]:
    for port in (column for column in kind.static if re.fullmatch(r"bus([2-9]|\d\d+)", column)):
        connected = pd.Series(kind[port]).fillna("").to_numpy() != ""
        kind.refuse(connected, f"has a {port}", "keep links with two ends")
        kind.read.update(name + port[3:] for name in ("bus", "efficiency", "delay", "cyclic_delay"))
    capacity, efficiency = kind.capacities("p_nom")["capacity"], kind.fixed("efficiency")
    low, high, costs = (kind.series(key) for key in ("p_min_pu", "p_max_pu", "marginal_cost"))
    forced = np.ptp(low.clip(min=0), axis=1) + np.ptp(high.clip(max=0), axis=1) > 0
    kind.refuse(forced, "has a time-varying flow that it must carry", "give p_min_pu one value")
    kind.refuse(efficiency <= 0, "has an efficiency that is not above 0", "mend it")
    ends, rows = (kind.fixed("bus0"), kind.fixed("bus1")), []
    for row in np.flatnonzero(efficiency > 0).tolist():
        cost, cost_profile = kind.scaled(row, "marginal_cost", costs[row])
        least, most = low[row].min() * capacity[row], high[row].max() * capacity[row]
        line = (kind.names[row], ends[0][row], ends[1][row], least, most, efficiency[row], cost)
        sides = {"p_max_pu": high[row].clip(min=0), "p_min_pu": -low[row].clip(max=0)}
        apart = any(np.ptp(shares) for shares in sides.values())
        for link, (key, shares) in zip(one_way_links(*line, apart), sides.items(), strict=False):
            profile = kind.profile(row, key, shares / shares.max()) if shares.any() else None
            rows.append(link | {"profile": profile, "cost_profile": cost_profile})
    return rows

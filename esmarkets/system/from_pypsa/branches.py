"""PyPSA's buses, lines, transformers and links, as the keys of a network."""

import re
from collections.abc import Iterator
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
    kinds = [reading.kind("Line"), reading.kind("Transformer")]
    for kind in kinds:
        kind.static = copy.components[kind.component.name].static.loc[kind.static.index]
    alternating = _in_an_ac_grid(reading, kinds)
    return [row for kind in kinds for row in _rows_of(kind, alternating)]


def _in_an_ac_grid(reading: Reading, kinds: list[Kind]) -> pd.Series:
    """By bus. PyPSA goes by the carrier of the first bus that lines connect to it."""
    carrier = reading.network.components["Bus"].static["carrier"]
    start, end = (
        carrier.index.get_indexer(np.concatenate([kind[bus] for kind in kinds]))
        for bus in ("bus0", "bus1")
    )
    known = (start >= 0) & (end >= 0)  # the others are refused with the network's keys
    return (
        carrier.groupby(_parts(start[known], end[known], len(carrier))).transform("first") == "AC"
    )


def _parts(start: np.ndarray, end: np.ndarray, nodes: int) -> np.ndarray:
    """A number for each node, shared by those that these branches connect."""
    graph = sp.csr_array((np.ones(len(start)), (start, end)), (nodes, nodes))
    return connected_components(graph, directed=False)[1]


def _rows_of(kind: Kind, alternating: pd.Series) -> Iterator[dict[str, Any]]:
    is_transformer = kind.component.name == "Transformer"
    ends = kind.fixed("bus0"), kind.fixed("bus1")
    by_reactance = alternating.reindex(ends[0], fill_value=True).to_numpy()
    reactance = np.where(by_reactance, kind["x_pu_eff"], kind["r_pu_eff"])
    is_absent = (kind["num_parallel"] == 0) & (kind["type"] != "") | np.isinf(reactance)
    kind.note(is_absent, "has no circuits, and is left out")
    shift = kind.fixed("phase_shift") if is_transformer else np.zeros(len(kind))
    if is_transformer:
        chosen = kind["phase_shift_min"] < kind["phase_shift_max"]
        kind.refuse(chosen, "has a phase_shift that is optimised", "give it one value")

    shares, capacity = kind.series("s_max_pu"), kind.capacities()["capacity"].to_numpy()
    most = np.where(shares == 0, 0.0, shares * capacity[:, None])
    limits_angle = is_transformer or kind.carriers == "AC"
    angle = np.where(limits_angle, kind.fixed("v_ang_max"), np.inf)
    # Where a line's own angle limits cannot state it, the limit becomes one on its flow.
    varies = (most != most[:, :1]).any(axis=1)
    as_flow = np.isfinite(angle) & (varies | ~by_reactance | (angle >= 360))
    both = "has v_ang_max, a phase_shift and a time-varying s_max_pu"
    kind.refuse(as_flow & (shift != 0) & (angle < 360), both, "remove one of them")
    by_angle = np.where(as_flow, np.radians(angle) / np.abs(kind["x_pu_eff"]), np.inf)
    most = np.fmin(most, by_angle[:, None])

    for row in np.flatnonzero(~is_absent).tolist():
        label = kind.names[row]
        is_taken = is_transformer and label in kind.reading.kind("Line").static.index
        line = {"name": f"{label} (Transformer)" if is_taken else label}
        line |= {"from": ends[0][row], "to": ends[1][row], "reactance": reactance[row]}
        line |= {"phase_shift": shift[row]} | _limit(kind, row, most[row])
        if np.isfinite(angle[row]) and not as_flow[row]:
            line |= {"min_angle": -angle[row], "max_angle": angle[row]}
        yield line


def _limit(kind: Kind, row: int, most: np.ndarray) -> dict[str, Any]:
    """The keys for a limit of `most` MW in each step."""
    if np.isinf(most).all():
        return {"capacity": None, "profile": None}
    most = most.clip(max=UNLIMITED)
    profile = kind.profile(row, "s_max_pu", most / most.max()) if most.max() > 0 else None
    return {"capacity": most.max(), "profile": profile}


def _refuse_short_circuits(reading: Reading, lines: list[Any], free: list[Any]) -> None:
    """A line without reactance is a link, unless it closes a loop with lines that have one."""
    nodes = pd.Index(dict.fromkeys(row[end] for row in lines for end in ("from", "to")))
    start, end = (nodes.get_indexer(pd.Index([row[k] for row in lines])) for k in ("from", "to"))
    reacts = np.array([bool(row["reactance"]) for row in lines])

    for position in np.flatnonzero(~reacts) if free and reacts.any() else ():
        others = np.arange(len(lines)) != position
        part = _parts(start[others], end[others], len(nodes))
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
    capacity, efficiency = kind.capacities()["capacity"], kind.fixed("efficiency")
    low, high, costs = (kind.series(key) for key in ("p_min_pu", "p_max_pu", "marginal_cost"))
    forced = np.ptp(low.clip(min=0), axis=1) + np.ptp(high.clip(max=0), axis=1) > 0
    kind.refuse(forced, "has a time-varying flow that it must carry", "give p_min_pu one value")
    ramps = np.isfinite(kind.ramp_limits()).any(axis=0)
    limits = "ramp_limit_up, ramp_limit_down, ramp_limit_start_up or ramp_limit_shut_down"
    kind.refuse(ramps, f"has a {limits}", "remove it")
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

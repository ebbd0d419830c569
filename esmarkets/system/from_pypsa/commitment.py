"""PyPSA's committable generators, as the keys of unit commitment."""

from typing import Any

import numpy as np

from esmarkets.system.from_pypsa.components import Kind

_LONG_AGO = 1e6  # hours
_RAMPS = (("ramp", "start_ramp", "up", "start_up"), ("ramp_down", "stop_ramp", "down", "shut_down"))


def has_committables(keys: dict[str, Any]) -> bool:
    """Whether a translated network has any. Each of them has an initial state."""
    rows = keys["generators"].values()
    return any("hours_on_before" in row or "hours_off_before" in row for row in rows)


def commitment_keys(kind: Kind, capacity: np.ndarray) -> list[dict[str, float]]:
    """By generator. They are empty unless it is committable."""
    chosen = kind.fixed("committable").astype(bool)
    if not chosen.any():
        return [{} for _ in kind.names]
    is_open = kind["p_nom_extendable"].astype(bool) & (not kind.reading.network.is_solved)
    least = kind.fixed("p_min_pu", chosen)
    kind.refuse(chosen & is_open, "is committable and extendable", "fix its capacity")
    kind.refuse(
        chosen & (kind["p_nom_mod"] != 0), "is committable and has a p_nom_mod", "remove it"
    )
    takes = (least < 0) | (kind["sign"] != 1)
    kind.refuse(chosen & takes, "is committable, with a sign or a p_min_pu below 0", "remove one")

    # PyPSA pays for a start once, whatever the weight of its snapshot.
    weightings = kind.reading.network.snapshot_weightings
    repeats = (weightings["objective"] / weightings["stores"]).to_numpy()
    start, stop = (
        kind.fixed(f"{side}_cost", chosen) / repeats[0] for side in ("start_up", "shut_down")
    )
    uneven = (
        "has a start_up_cost, but the weightings `objective` and `stores` are not in proportion"
    )
    kind.refuse(
        chosen & (start + stop > 0) & ~np.allclose(repeats, repeats[0]), uneven, "align them"
    )

    hours = kind.reading.step_hours
    columns = {
        "min_load": least * capacity,
        "no_load_cost": kind.fixed("stand_by_cost", chosen),
        "start_cost": start,
        "stop_cost": stop,
        "min_up": kind["min_up_time"] * hours,
        "min_down": kind["min_down_time"] * hours,
    }
    ramps, pasts = _ramps(kind, capacity, chosen), _pasts(kind)
    return [
        {key: float(values[row]) for key, values in columns.items()} | ramps[row] | pasts[row]
        if chosen[row]
        else {}
        for row in range(len(kind))
    ]


def _ramps(kind: Kind, capacity: np.ndarray, chosen: np.ndarray) -> list[dict[str, float]]:
    """Where only one of a side's two limits is given, PyPSA takes the other as 1."""
    rows: list[dict[str, float]] = [{} for _ in kind.names]
    hourly = capacity / kind.reading.step_hours
    free = 2 * kind.series("p_max_pu").max(axis=1) * hourly
    for key, switch_key, side, switch in _RAMPS:
        limits = np.array([kind.fixed(f"ramp_limit_{k}", chosen) for k in (side, switch)], float)
        ramp, at_switch = np.nan_to_num(limits, nan=1.0)
        for row, is_given in enumerate(~np.isnan(limits).all(axis=0)):
            if is_given:
                rows[row] |= {
                    key: ramp[row] * hourly[row],
                    switch_key: at_switch[row] * capacity[row],
                }
            elif "ramp" in rows[row]:
                rows[row][key] = free[row]  # or `ramp` would limit a fall too
    return rows


def _pasts(kind: Kind) -> list[dict[str, float]]:
    hours = kind.reading.step_hours
    return [
        {"hours_on_before": up * hours}
        if up > 0 and down <= 0
        else {"hours_off_before": down * hours or _LONG_AGO}
        for up, down in zip(kind["up_time_before"], kind["down_time_before"], strict=True)
    ]

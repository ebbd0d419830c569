"""What a system may have that a study may leave out, and the words for saying so."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from esmarkets.errors import some, suggest
from esmarkets.system.calendar import HOUR
from esmarkets.system.keys import Keys
from esmarkets.system.network import names_of

# Each gives the names of the rows that have the feature, or whether the system has it.
Having = Callable[[Keys], Any]


def _rows(table: str, *keys: str) -> Having:
    def having(system: Keys) -> list[str]:
        rows = getattr(system, table)
        return [row.name for row in rows if any(_is_set(row, key) for key in keys)]

    return having


def _is_set(row: Any, key: str) -> bool:
    field = type(row).model_fields.get(key)
    return field is not None and getattr(row, key) != field.default


def _units(*keys: str) -> Having:
    return _rows("all_units", *keys)


def _consumers(*keys: str) -> Having:
    return _rows("all_consumers", *keys)


_STORAGE_LIMITS = ("initial_level", "min_level_profile", "max_level_profile", "standing_loss")
FEATURES: dict[str, tuple[str, Having]] = {
    "network": ("the network", lambda s: len(s.all_network.nodes) > 1),
    "links": ("links", lambda s: names_of(s.all_network.all_links)),
    "line_profiles": (
        "profiles of lines",
        lambda s: names_of(line for line in s.all_network.lines if line.profile),
    ),
    "step": ("the step, as hourly means are used", lambda s: s.calendar.step != HOUR),
    "periods": ("the weights of periods and steps", lambda s: bool(s.periods or s.step_weights)),
    "scenarios": ("scenarios, beyond their mean", lambda s: bool(s.scenarios)),
    "conduct": ("firms' conduct", _rows("all_firms", "conduct")),
    "availability": ("profiles of availability", _rows("generators", "profile")),
    "cost_slope": ("rising marginal costs", _units("cost_slope")),
    "must_run": ("output that must run", _units("must_run", "min_profile")),
    "intake": ("generators' intake", _units("intake")),
    "ramps": ("ramp limits", _units("ramp", "ramp_down")),
    "commitment": (
        "minimum loads, start and no-load costs, and minimum up and down times",
        _units("min_load", "no_load_cost", "start_cost", "min_up", "min_down"),
    ),
    "investment": ("investment", _units("investment_cost")),
    "retirement": ("fixed costs and retirement", _units("fixed_cost")),
    "storage": ("storage", lambda s: s.storage.names),
    "inflow": ("inflow to reservoirs", _units("inflow")),
    "storage_limits": (
        "storage's set levels, standing losses, charging costs and profiles",
        _rows(
            "storage", *_STORAGE_LIMITS, "profile", "charge_profile", "cost_profile", "charge_cost"
        ),
    ),
    "elasticity": ("elastic demand", _consumers("elasticity", "slope")),
    "curve": ("the curvature of demand, as its tangent is used", _consumers("curve")),
    "shedding": ("consumers' shedding", _consumers("shed_share")),
    "shifting": ("consumers' shifting", _consumers("shift_share")),
    "backup": ("consumers' backup generation", _consumers("backup_capacity")),
    "reserve": ("the reserve market", lambda s: bool(s.reserve)),
    "capacity_market": ("the capacity market", lambda s: bool(s.capacity_market)),
    "demand_reserve": ("consumers' `reserve_share`", _consumers("reserve_share")),
    "demand_capacity": ("consumers' `capacity_credit`", _consumers("capacity_credit")),
    "contracts": ("forward contracts", lambda s: s.contracts.names),
    "strikes": ("contracts for difference", _units("strike")),
    "carbon_cap": ("the carbon cap", lambda s: s.carbon_cap is not None),
    "price_cap": ("the price cap", lambda s: bool(s.price_cap)),
    "observed_price": ("the observed price", lambda s: bool(s.observed_price)),
}
_PART_OF = {"links": "network", "line_profiles": "network"}
_PART_OF |= {"inflow": "storage", "storage_limits": "storage", "curve": "elasticity"}
_PART_OF |= {"demand_reserve": "reserve", "demand_capacity": "capacity_market"}


def left_out(system: Keys, uses: Collection[str], why: Mapping[str, str]) -> Iterator[str]:
    for name in {*uses, *why} - set(FEATURES):
        raise KeyError(f"no feature {name!r}; {suggest(name, FEATURES)}")
    for name, (words, having) in FEATURES.items():
        said_with_its_whole = name in _PART_OF and _PART_OF[name] not in uses
        if name in uses or said_with_its_whole or not (found := having(system)):
            continue
        reason = why.get(name, "this study has one node" if name == "network" else "")
        which = "" if found is True else f" ({some(found, most=3)})"
        if name == "network":
            yield f"the network is ignored: {reason}"
        else:
            yield f"this study leaves out {words}{which}" + (f": {reason}" if reason else "")

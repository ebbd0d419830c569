"""The report on keys of a system that the user set and a study does not use.

A study lists what it uses, and every other key is reported. So a new key needs no entry here.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from esmarkets.errors import WarningText, some, suggest
from esmarkets.system.keys import Keys
from esmarkets.system.set_keys import set_keys


def _columns(tables: str, columns: str) -> tuple[str, ...]:
    """The dotted key of each column in each table. Both are separated by spaces."""
    return tuple(f"{table}.{column}" for table in tables.split() for column in columns.split())


# The time, and the keys from which `View` works out capacities, costs and demand. Every study
# counts as using these. A table's name stands for its required columns only.
BASIC = (
    *("hours", "start", "timezone", "periods", "periods.start", "profiles", "carbon_price"),
    *("fuels", "fuels.emissions", "fuels.profile", "firms", "generators", "consumers"),
    *("technologies", "technologies.groups"),
    *_columns("generators", "node count cost cost_profile fuel efficiency emissions"),
    *_columns("consumers", "node profile"),
)
_OWNERS = ("owners", "generators.firm", "storage.firm")
# Names for groups of keys that studies tend to use together.
FEATURES: dict[str, tuple[str, ...]] = {
    "network": (
        "network",
        *_columns("network", "file lines base_mva limits capacities"),
        *_columns("network.lines", "name capacity phase_shift min_angle max_angle"),
    ),
    "links": (
        "network.links",
        *_columns("network.links", "name capacity_back efficiency cost min_flow"),
        *_columns("network.links", "profile cost_profile"),
    ),
    "line_profiles": ("network.lines.profile",),
    "coordinates": ("network.nodes.x", "network.nodes.y"),
    "step": ("step",),
    "step_lengths": ("step_lengths", "ramps_by_step"),
    "periods": ("periods.weight", "step_weights"),
    "scenarios": ("scenarios", "scenarios.profiles", "scenarios.scale"),
    "technology": _columns("generators storage", "technology"),
    "owners": _OWNERS,
    "conduct": ("firms.conduct", "firms.price_impact", *_OWNERS),
    "availability": (
        *("generators.profile", "technologies.availability"),
        *("outage_events", "outage_events.available"),
    ),
    "markups": (
        *_columns("generators storage", "markup"),
        *("markups", *_columns("markups", "low high curvature")),
    ),
    "cost_slope": ("generators.cost_slope",),
    "must_run": (*_columns("generators", "must_run min_profile"), "technologies.must_run"),
    "intake": ("generators.intake",),
    "ramps": _columns("generators", "ramp ramp_down"),
    "commitment": (
        *_columns("generators", "min_load no_load_cost start_cost min_up min_down"),
        "technologies.start_cost_factor",
    ),
    "switching": _columns(
        "generators", "stop_cost start_ramp stop_ramp hours_on_before hours_off_before"
    ),
    "investment": _columns("generators storage", "investment_cost max_new"),
    "retirement": ("generators.fixed_cost",),
    "storage": (
        "storage",
        *_columns("storage", "node efficiency discharge_efficiency charge_capacity"),
    ),
    "inflow": _columns("storage", "inflow inflow_profile"),
    "storage_limits": (
        *_columns("storage", "initial_level min_level_profile max_level_profile standing_loss"),
        *_columns("storage", "profile charge_profile cost cost_profile charge_cost"),
    ),
    "elasticity": _columns("consumers", "elasticity slope reference_price"),
    "curve": ("consumers.curve",),
    "shedding": _columns("consumers", "shed_share shed_cost shed_slope"),
    "shifting": ("consumers.shift_share", "consumers.shift_cost", "shift_hours"),
    "backup": _columns("consumers", "backup_capacity backup_cost backup_fuel"),
    "reserve": ("reserve", "reserve.profile"),
    "capacity_market": ("capacity_market",),
    "unit_reserve": _columns("generators storage", "reserve_share"),
    "unit_capacity": _columns("generators storage", "capacity_credit"),
    "demand_reserve": ("consumers.reserve_share",),
    "demand_capacity": ("consumers.capacity_credit",),
    "contracts": ("contracts", "contracts.profile", "contracts.node"),
    "strikes": ("generators.strike",),
    "carbon_cap": ("carbon_cap",),
    "price_cap": ("price_cap",),
    "observed_price": ("observed_price", "observed_output"),
}
# Leaving these out moves no figure, so they get a note instead of a warning.
_LABELS = ("technology", "owners", "coordinates", "network.nodes.region", "observed_price")
# Keys that have no effect without another key.
_NEEDS = {
    **dict.fromkeys(_columns("generators storage consumers", "reserve_share"), "reserve"),
    **dict.fromkeys(_columns("generators storage consumers", "capacity_credit"), "capacity_market"),
    **dict.fromkeys(("consumers.shift_cost", "shift_hours"), "consumers.shift_share"),
    "consumers.shed_slope": "consumers.shed_cost",
    "consumers.backup_fuel": "consumers.backup_capacity",
    "ramps_by_step": "step_lengths",
}
_USUAL_REASONS = {
    "network": "all is at one node",
    "step": "hourly means are used",
    "scenarios": "their mean is used",
    "curve": "the curve's tangent is used",
}
_REPORTED = ContextVar[list[Keys]]("the systems on which a study has reported")


def left_out(
    system: Keys, uses: Collection[str], why: Mapping[str, str], as_notes: Collection[str] = ()
) -> Iterator[str]:
    """See `System.left_out`."""
    _REPORTED.get([]).append(system)
    given = set_keys(system)
    used = {*BASIC, *_keys_of(uses)}
    unused = [key for key in given if key not in used]
    # A table that is left out whole is named without its columns.
    unused = [key for key in unused if not any(key.startswith(f"{whole}.") for whole in unused)]

    harmless = _keys_of([*_LABELS, *as_notes])
    harmless |= {key for key, needed in _NEEDS.items() if needed not in {*given, *used}}
    why = {**_USUAL_REASONS, **why}
    reasons = {key: why[name] for name in why for key in _keys_of([name])}
    if serious := {key: given[key] for key in unused if key not in harmless}:
        yield WarningText(
            f"this study leaves out {_in_words(serious, reasons)}. That can change its figures: "
            "choose a study that uses these keys, or remove them"
        )
    if minor := {key: given[key] for key in unused if key in harmless}:
        yield f"this study does not use {_in_words(minor, reasons)}"
    for key, needed in _NEEDS.items():
        if key in given and key in used and needed not in given:
            yield f"`{key}` has no effect without `{needed}`"


@contextmanager
def recording_reports() -> Iterator[list[Keys]]:
    """Gives a list, which gains each system whose `left_out` is read within the block."""
    reported: list[Keys] = []
    token = _REPORTED.set(reported)
    try:
        yield reported
    finally:
        _REPORTED.reset(token)


def _keys_of(names: Iterable[str]) -> set[str]:
    """The dotted keys for which features and keys stand. A feature wins over a key of its name."""
    known = [*FEATURES, *Keys.model_fields]
    keys: set[str] = set()
    for name in names:
        if name.partition(".")[0] not in known:
            raise KeyError(f"no feature or key {name!r}; {suggest(name, known)}")
        keys.update(FEATURES.get(name, [name]))
    return keys


def _in_words(rows_by_key: Mapping[str, list[str]], reasons: Mapping[str, str]) -> str:
    """The keys of each feature together, followed by their rows and the reason in brackets."""
    groups = defaultdict(list)
    for key in rows_by_key:
        feature = next((name for name, keys in FEATURES.items() if key in keys), key)
        groups[feature, reasons.get(key, "")].append(key)
    entries = []
    for (_, reason), keys in groups.items():
        rows = dict.fromkeys(row for key in keys for row in rows_by_key[key])
        details = ": ".join(filter(None, [some(rows, most=3), reason]))
        names = ", ".join(f"`{key}`" for key in keys)
        entries.append(f"{names} ({details})" if details else names)
    return "; ".join(entries)

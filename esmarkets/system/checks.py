"""The rules that span several keys of a system."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Key, Mistake
from esmarkets.system.calendar import HOUR
from esmarkets.system.fleet_checks import fleet_mistakes, fleet_remarks
from esmarkets.system.keys import Keys
from esmarkets.system.matpower.rows import FromMatpower
from esmarkets.system.parts import FRINGE, Generator
from esmarkets.system.plant_lists import cost_remarks, misspelt_owners, owner_remarks
from esmarkets.system.time_remarks import time_remarks

MAX_SIZE = 50_000_000
_TABLES = ("generators", "storage", "consumers")
_SHARES = ("profile", "charge_profile", "min_profile")
_AMOUNTS = ("inflow_profile", "min_level_profile", "max_level_profile")


def mistakes_of(system: Keys) -> Iterator[Mistake]:
    """In stages, as each reads what the one before has checked."""
    stages = [
        (_file, _references, _series, _calendar, _price_limits, fleet_mistakes),
        (_players, misspelt_owners, _size),
        (_values, _minimums),
    ]
    for stage in stages:
        if mistakes := [mistake for rule in stage for mistake in rule(system)]:
            yield from mistakes
            return


def remarks_on(system: Keys) -> Iterator[str]:
    yield from time_remarks(system)
    for key, series in system.observations.items():
        known = system.calendar.series(series, repeat=False).notnull()
        if not known.all():
            share = f"{int(known.sum()):,} of {known.size:,} steps"
            yield f"{'.'.join(key)} covers {share}, and is compared in those"
    yield from fleet_remarks(system)
    yield from owner_remarks(system)
    yield from cost_remarks(system)
    generators = [unit for unit in system.all_units if isinstance(unit, Generator)]
    emit = any(u.emissions or ((fuel := system.fuel_of(u)) and fuel.emissions) for u in generators)
    if not emit and (system.carbon_price or system.carbon_cap is not None):
        yield "no generator has emissions, so a carbon price or cap has no effect"


def rows_of(system: Keys) -> int:
    """The rows of the tables: units, consumers, nodes, lines and links."""
    network = system.all_network
    rows = len(system.all_units) + len(system.all_consumers)
    return rows + len(network.nodes) + len(network.lines) + len(network.all_links)


def entries(system: Keys) -> int:
    """Periods × scenarios × rows of the tables: the size of one step."""
    return rows_of(system) * max(len(system.periods), 1) * max(len(system.scenarios), 1)


def too_large(size: int, limit: int, remedy: str) -> Iterator[Mistake]:
    if size > limit:
        words = f"steps × periods × scenarios × rows of the tables is {size:,}"
        yield Mistake(("hours",), f"{words}; lower it to {limit:,}, {remedy}")


def _file(system: Keys) -> Iterator[Mistake]:
    if case := system.all_network.matpower:
        yield from (system.matpower or FromMatpower()).mistakes(case)
    elif system.matpower:
        yield Mistake(("matpower",), "would be ignored; set `network: {file: CASE.m}`")


def _references(system: Keys) -> Iterator[Mistake]:
    network = system.all_network
    nodes = network.nodes.names
    owners = [unit.firm for unit in (*system.generators, *system.storage)]
    known: dict[str, tuple[str, dict[str, Any]]] = {
        "firm": ("firms", dict.fromkeys([*system.firms.names, *system.owners, *owners, FRINGE])),
        "node": ("network.nodes", dict.fromkeys(nodes)),
        "fuel": ("fuels", system.fuels),
        **dict.fromkeys(("cost_profile", *_SHARES, *_AMOUNTS), ("profiles", system.profiles)),
    }

    def unknown(field: str, name: str | None) -> str | None:
        section, names = known[field]
        if name is None or name in names:
            return None
        return f"{name!r} is not in `{section}`; add it there, or {suggest(name, names)}"

    tables: dict[Key, Any] = {(key,): getattr(system, key) for key in (*_TABLES, "contracts")}
    tables |= {("network", "lines"): network.lines, ("network", "links"): network.links}
    for key, table in tables.items():
        is_file = bool(table.provenance.file)
        # Without any fuels, a file's column of fuels is a label.
        fields = [field for field in known if field != "fuel" or system.fuels or not is_file]
        told = set()
        for index, row in enumerate(table):
            values = vars(row)
            for field in fields:
                name = values.get(field)
                if (field, name) in told or not (message := unknown(field, name)):
                    continue
                if is_file:  # in which many rows may share the mistake
                    told.add((field, name))
                    message += " (`ignore` leaves a column out, and `where` chooses rows)"
                yield table.mistake(key, index, field, message)
            if values.get("node", "") is None and len(nodes) > 1:
                yield table.mistake(key, index, "node", f"is missing; {suggest('', nodes)}")
    named: dict[Key, tuple[str, str | None]] = {
        (key, "profile"): ("profile", getattr(getattr(system, key), "profile", None))
        for key in ("reserve", "matpower")
    }
    named |= {("fuels", n, "profile"): ("profile", f.profile) for n, f in system.fuels.items()}
    for firm in system.matpower.owners if system.matpower else ():
        named["matpower", "owners", firm] = ("firm", firm)
    for name, scenario in system.scenarios.items():
        for part in ("profiles", "scale"):
            named |= {("scenarios", name, part, p): ("profile", p) for p in getattr(scenario, part)}
    for place, reference in named.items():
        if message := unknown(*reference):
            yield Mistake(place, message)


def _series(system: Keys) -> Iterator[Mistake]:
    for key, series in system.all_series.items():
        if fault := system.calendar.fault(series):
            yield Mistake(key, fault)
    for name in ("step_weights", "step_lengths"):
        if (factors := getattr(system, name)) and (least := factors.values.min()) <= 0:
            yield Mistake((name,), f"falls to {least:g}; keep it above 0")


def _calendar(system: Keys) -> Iterator[Mistake]:
    total = sum(scenario.probability for scenario in system.scenarios.values())
    if system.scenarios and abs(total - 1) > 0.011:
        yield Mistake(("scenarios",), f"the probabilities add up to {total:g}; make that 1")
    spans: dict[Key, int] = {("hours",): system.hours}
    if any(row and row.shift_share for row in (*system.consumers, system.matpower)):
        spans["shift_hours",] = system.shift_hours
    yield from not_whole_steps(system, spans)


def _price_limits(system: Keys) -> Iterator[Mistake]:
    if (least := np.min(system.carbon_prices(system.calendar))) < 0:
        yield Mistake(("carbon_price",), f"falls to {float(least):g}; keep it at 0 or above")
    cap, floor = system.price_cap, system.price_floor
    if cap and floor is not None and floor >= cap:
        yield Mistake(("price_floor",), f"is {floor:g}; keep it below the price_cap, {cap:g}")


def not_whole_steps(system: Keys, spans: dict[Key, int]) -> Iterator[Mistake]:
    for key, hours in spans.items():
        if hours * HOUR % system.calendar.step:
            yield Mistake(key, f"is {hours}; make it a whole number of steps of {system.step}")


def _players(system: Keys) -> Iterator[Mistake]:
    yield from system.ownership.mistakes()
    units, consumers = system.ownership.units(), system.all_consumers
    if len(units) == len(system.storage) and not any(store.inflow for store in system.storage):
        yield Mistake(("generators",), "is missing; add at least one")
    owners = [firm.name for firm in system.all_firms]
    for index, contract in enumerate(system.contracts):
        if contract.firm not in owners:
            message = f"{contract.firm!r} owns nothing; {suggest(contract.firm, owners)}"
            yield system.contracts.mistake("contracts", index, "firm", message)
    if not consumers:
        yield Mistake(("consumers",), "is missing; add at least one")
    for keys, rows in ((_TABLES[:2], units), (_TABLES[2:], consumers)):
        taken = {row.name for row in rows[: len(rows) - sum(len(getattr(system, k)) for k in keys)]}
        for key in keys:
            table = getattr(system, key)
            for index, row in enumerate(table):
                if row.name in taken:
                    yield table.mistake(key, index, "name", f"{row.name!r} is taken; rename it")
            taken.update(table.names)
    names = Counter(unit.name for unit in system.all_units)
    if len(units) == len({u.name for u in units}) and (twice := [n for n in names if names[n] > 1]):
        message = f"would call a group {twice[0]!r}, as another unit is called; rename that unit"
        yield Mistake(("technologies",), message)


def _size(system: Keys) -> Iterator[Mistake]:
    return too_large(entries(system) * system.calendar.steps, MAX_SIZE, "or take longer steps")


def _values(system: Keys) -> Iterator[Mistake]:
    calendar, network = system.calendar, system.all_network
    shares = {vars(unit).get(key) for unit in system.all_units for key in _SHARES}
    amounts = {vars(unit).get(key) for unit in system.storage for key in _AMOUNTS}
    amounts |= {row.profile for row in (system.reserve, *network.lines, *network.links) if row}
    for name in system.profiles:
        if (name in shares or name in amounts) and (least := calendar.values(name).min()) < 0:
            remedy = "only a cost or a demand may be negative"
            yield Mistake(("profiles", name), f"falls to {least:g}; {remedy}")
        values = [s.profiles.get(name, system.profiles[name]) for s in system.scenarios.values()]
        most = max(series.values.max() for series in values or [system.profiles[name]])
        if name in shares and most > 1.05:
            remedy = "a generator's profile is a share of its capacity, so `scale` it to 1"
            yield Mistake(("profiles", name), f"reaches {most:g}; {remedy}")
    for key, series in system.observations.items():
        if np.isnan(calendar.series(series, False)).all():
            yield Mistake(key, "has no value within the horizon; check the dates")


def _minimums(system: Keys) -> Iterator[Mistake]:
    calendar = system.calendar
    for index, unit in enumerate(system.generators):
        if unit.min_profile:
            least, most = (calendar.values(p).clip(max=1) for p in (unit.min_profile, unit.profile))
            if (least > most).any():
                message = "is above the share that is available in some steps; lower it there"
                yield system.generators.mistake("generators", index, "min_profile", message)
    for index, store in enumerate(system.storage):
        if store.min_level_profile:
            built = (
                (np.inf if store.max_new is None else store.max_new) if store.investment_cost else 0
            )
            cap = calendar.values(store.max_level_profile) if store.max_level_profile else np.inf
            most = np.minimum(cap, (store.capacity + built) * store.duration * (1 + 1e-9))
            if (calendar.values(store.min_level_profile) > most).any():
                message = "is above what it may hold in some steps; lower it there"
                yield system.storage.mistake("storage", index, "min_level_profile", message)

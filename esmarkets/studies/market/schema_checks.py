"""The rules that span several keys of a market."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Key, Mistake
from esmarkets.system.matpower.rows import FromMatpower
from esmarkets.system.parts import FRINGE

if TYPE_CHECKING:
    from esmarkets.studies.market.schema import Market

DAY = 24
# Hours × periods × scenarios × (units, consumers, nodes and lines).
MAX_GAME_SIZE, MAX_RESULT_SIZE = 1_000_000, 10_000_000
_TABLES = ("generators", "storage", "consumers")


def mistakes_of(market: "Market") -> Iterator[Mistake]:
    """In stages, as each reads what the one before has checked."""
    stages = [(_file, _references, _profiles, _calendar), (_players, _size), (_values,)]
    for stage in stages:
        if mistakes := [mistake for rule in stage for mistake in rule(market)]:
            yield from mistakes
            return


def _file(market: "Market") -> Iterator[Mistake]:
    if case := market.all_network.matpower:
        yield from (market.matpower or FromMatpower()).mistakes(case)
    elif market.matpower:
        yield Mistake(("matpower",), "would be ignored; set `network: {file: CASE.m}`")


def _references(market: "Market") -> Iterator[Mistake]:
    nodes = market.all_network.nodes.names
    known: dict[str, tuple[str, dict[str, Any]]] = {
        "firm": ("firms", dict.fromkeys([*market.firms.names, FRINGE])),
        "node": ("network.nodes", dict.fromkeys(nodes)),
        "profile": ("profiles", market.profiles),
        "cost_profile": ("profiles", market.profiles),
    }

    def unknown(field: str, name: str | None) -> str | None:
        section, names = known[field]
        if name is None or name in names:
            return None
        return f"{name!r} is not in `{section}`; add it there, or {suggest(name, names)}"

    for key in _TABLES:
        table = getattr(market, key)
        for index, row in enumerate(table):
            for field in known:
                if message := unknown(field, getattr(row, field, None)):
                    yield table.mistake(key, index, field, message)
            if row.node is None and len(nodes) > 1:
                yield table.mistake(key, index, "node", f"is missing; {suggest('', nodes)}")
    named: dict[Key, tuple[str, str | None]] = {
        (key, "profile"): ("profile", getattr(getattr(market, key), "profile", None))
        for key in ("reserve", "matpower")
    }
    for firm in market.matpower.owners if market.matpower else ():
        named["matpower", "owners", firm] = ("firm", firm)
    for name, scenario in market.scenarios.items():
        for part in ("profiles", "scale"):
            named |= {("scenarios", name, part, p): ("profile", p) for p in getattr(scenario, part)}
    for place, reference in named.items():
        if message := unknown(*reference):
            yield Mistake(place, message)


def _profiles(market: "Market") -> Iterator[Mistake]:
    needed = market.hours + max((period.start for period in market.periods.values()), default=0)
    placed: dict[Key, Any] = {("profiles", name): s for name, s in market.profiles.items()}
    for name, scenario in market.scenarios.items():
        placed |= {("scenarios", name, "profiles", p): s for p, s in scenario.profiles.items()}
    for key, series in placed.items():
        if len(series) < needed and not series.is_constant and len(series) % DAY:
            remedy = f"give one, whole days, or the {needed:,} that the periods reach"
            yield Mistake(key, f"has {len(series):,} values; {remedy}")


def _calendar(market: "Market") -> Iterator[Mistake]:
    total = sum(scenario.probability for scenario in market.scenarios.values())
    if market.scenarios and abs(total - 1) > 0.011:
        yield Mistake(("scenarios",), f"the probabilities add up to {total:g}; make that 1")
    if not (rolling := market.rolling):
        return
    invests = any(
        unit.investment_cost and unit.max_new != 0 for unit in (*market.generators, *market.storage)
    )
    if invests or market.capacity_market:
        what = "investment" if invests else "a capacity market"
        yield Mistake(("rolling",), f"cannot go with {what}, which spans all hours; remove one")
    shifts = any(row and row.shift_share for row in (*market.consumers, market.matpower))
    if shifts and rolling.step % market.shift_hours:
        remedy = f"make it a multiple of shift_hours, {market.shift_hours}"
        yield Mistake(("rolling", "step"), f"would cut a window of shifting in two; {remedy}")


def _players(market: "Market") -> Iterator[Mistake]:
    units, consumers = market.all_units, market.all_consumers
    if len(units) == len(market.storage):
        yield Mistake(("generators",), "is missing; add at least one")
    if not consumers:
        yield Mistake(("consumers",), "is missing; add at least one")
    for keys, rows in ((_TABLES[:2], units), (_TABLES[2:], consumers)):
        taken = {row.name for row in rows[: len(rows) - sum(len(getattr(market, k)) for k in keys)]}
        for key in keys:
            table = getattr(market, key)
            for index, row in enumerate(table):
                if row.name in taken:
                    yield table.mistake(key, index, "name", f"{row.name!r} is taken; rename it")
            taken.update(table.names)


def _size(market: "Market") -> Iterator[Mistake]:
    network = market.all_network
    rows = len(market.all_units) + len(market.all_consumers)
    rows += len(network.nodes) + len(network.lines)
    rows *= max(len(market.periods), 1) * max(len(market.scenarios), 1)
    window = min(market.rolling.horizon, market.hours) if market.rolling else market.hours
    limits = {
        "or set a shorter `rolling.horizon`": (window, MAX_GAME_SIZE),
        "even on a rolling horizon": (market.hours, MAX_RESULT_SIZE),
    }
    for remedy, (hours, limit) in limits.items():
        if rows * hours > limit:
            size = f"hours × periods × scenarios × rows of the tables is {rows * hours:,}"
            yield Mistake(("hours",), f"{size}; lower it to {limit:,}, {remedy}")
            return


def _values(market: "Market") -> Iterator[Mistake]:
    calendar = market.calendar
    shares = {getattr(unit, "profile", None) for unit in market.all_units}
    amounts = {row.profile for row in (*market.all_consumers, market.reserve) if row}
    for name in (name for name in market.profiles if name in shares | amounts):
        if (least := float(calendar.profile(name).min())) < 0:
            yield Mistake(("profiles", name), f"falls to {least:g}; only a cost may be negative")
        values = [s.profiles.get(name, market.profiles[name]) for s in market.scenarios.values()]
        most = max(series.values.max() for series in values or [market.profiles[name]])
        if name in shares and most > 1.05:
            remedy = "a generator's profile is a share of its capacity, so `scale` it to 1"
            yield Mistake(("profiles", name), f"reaches {most:g}; {remedy}")
    elastic = {row.profile for row in market.all_consumers if row.elasticity and row.demand}
    elastic |= {None for row in market.all_consumers if row.slope}
    always = elastic and (sum(calendar.profile(name) for name in elastic) > 0).all()  # type: ignore[union-attr]
    for index, firm in enumerate(() if always else market.firms):
        if firm.conduct == "cournot":
            message = (
                "needs elastic demand in every hour; give a consumer an `elasticity` or a "
                "`slope`, or use `conjectured` with a `price_impact`"
            )
            yield market.firms.mistake("firms", index, "conduct", message)

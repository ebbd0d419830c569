"""The rules for keys that name technologies, and for outages."""

from collections.abc import Iterator

from esmarkets.errors import WarningText, some, suggest
from esmarkets.inputs.schema import Mistake
from esmarkets.system.calendar import HOUR
from esmarkets.system.grouping import technology_of, total_capacity
from esmarkets.system.keys import Keys
from esmarkets.system.parts import Generator

_MOST_MISTAKES = 20


def fleet_mistakes(system: Keys) -> Iterator[Mistake]:
    units = [unit for _, unit in system.ownership.plants]
    known = dict.fromkeys(map(technology_of, units))
    for key in ("technologies", "markups", "observed_output"):
        for name in (name for name in getattr(system, key) if name not in known):
            yield Mistake((key, name), f"is the `technology` of no unit; {suggest(name, known)}")
    of_storage = set(map(technology_of, system.storage))
    for name, technology in system.technologies.items():
        for key in ("availability", "must_run"):
            seasons = getattr(technology, key)
            if seasons and name in of_storage:
                message = "holds only for generators; give storage a `profile`"
                yield Mistake(("technologies", name, key), message)
            elif seasons and seasons.winter != seasons.summer and not system.start:
                yield Mistake(("technologies", name, key), "needs dates; give the system a `start`")

    events = system.outage_events
    if events and not system.start:
        yield Mistake(("outage_events",), "needs dates; give the system a `start`")
    generators = dict.fromkeys(unit.name for unit in units if isinstance(unit, Generator))
    strays = {
        event.unit: index for index, event in enumerate(events) if event.unit not in generators
    }
    for name, index in list(strays.items())[:_MOST_MISTAKES]:
        message = f"{name!r} is no generator; {suggest(name, generators)}"
        yield events.mistake("outage_events", index, "unit", message)


def fleet_remarks(system: Keys) -> Iterator[str]:
    if merged := [group for group in system.groups if group.row.name != group.members[0].name]:
        count = sum(len(group.members) for group in merged)
        yield (
            f"{count} units are merged into {len(merged)} rows. Of their owners, only those that "
            "`firms` or `owners` lists are kept apart"
        )
    if not (events := system.outage_events):
        return
    calendar = system.calendar
    assert calendar.start is not None
    first = calendar.start.timestamp()
    spans = [event.seconds(str(calendar.start.tz)) for event in events]
    if not any(end > first and start < first + calendar.reach * HOUR for start, end in spans):
        yield WarningText("no entry of `outage_events` falls within the horizon; check the dates")
    sizes = {unit.name: total_capacity(unit) for _, unit in system.ownership.plants}
    if idle := dict.fromkeys(e.unit for e in events if e.available > sizes[e.unit] > 0):
        yield f"outages that leave more than a unit's capacity have no effect: {some(idle)}"

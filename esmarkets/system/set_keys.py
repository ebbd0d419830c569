"""The keys of a system that the user set, found from the schemas' own fields."""

from collections.abc import Iterator
from typing import Any

from esmarkets.inputs.schema import Schema, is_set
from esmarkets.inputs.table import Table
from esmarkets.system.calendar import HOUR
from esmarkets.system.keys import Keys
from esmarkets.system.network import Line, Link, names_of
from esmarkets.system.parts import Generator


def set_keys(system: Keys) -> dict[str, list[str]]:
    """Each dotted key that is not at its default, with the names of the rows that set it.

    For instance `{"storage": ["dam"], "storage.inflow": ["dam"], "price_cap": []}`. Required
    columns are not listed. What comes from a MATPOWER file counts as rows of the tables.
    """
    network = system.all_network.model_copy(update={"links": Table(system.all_network.all_links)})
    units = [unit for _, unit in system.ownership.plants]
    in_effect = {
        "step": "1h" if system.calendar.step == HOUR else system.step,
        "network": network if len(network.nodes) > 1 else None,
        "matpower": None,
        "generators": Table(unit for unit in units if isinstance(unit, Generator)),
        "consumers": Table(system.all_consumers),
    }
    found: dict[str, list[str]] = {}
    for key, rows in _set_in(system.model_copy(update=in_effect), prefix="", row=""):
        if key.partition(".")[0] in Keys.model_fields:  # a subclass's keys are its own business
            found.setdefault(key, []).extend(filter(None, rows))
    return found


def _set_in(section: Schema, prefix: str, row: str) -> Iterator[tuple[str, list[str]]]:
    """The keys that a section or a row sets, at any depth, each with the names of its rows."""
    for name, field in type(section).model_fields.items():
        if not is_set(section, name):
            continue
        members = _members(getattr(section, name))
        if not field.is_required():
            yield prefix + name, list(members) or [row]
        for label, member in members.items():
            yield from _set_in(member, prefix=f"{prefix}{name}.", row=label)


def _members(value: Any) -> dict[str, Schema]:
    """The rows of a table or a mapping, by name. A single section has an empty name."""
    if isinstance(value, Schema):
        return {"": value}
    if isinstance(value, dict):
        return {name: row for name, row in value.items() if isinstance(row, Schema)}
    if not isinstance(value, Table):
        return {}
    if all(isinstance(row, Line | Link) for row in value):
        return dict(zip(names_of(value), value, strict=True))
    return {getattr(row, "name", f"row {number}"): row for number, row in enumerate(value, 1)}

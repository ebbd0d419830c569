"""Names that dotted keys add to a config: new rows on purpose, or slips for rows that exist."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ValidationError

from esmarkets.errors import WarningText, some
from esmarkets.inputs.names import misspelt_for, plain_name
from esmarkets.inputs.schema import Key, Schema, parts_of
from esmarkets.inputs.yaml.tree import Place
from esmarkets.system.source import KEY, OnSystem, layers_of

# The endings of the keys that refer to a section's entries. A name that is referred to is meant.
# For other sections, any mention of the name counts.
_REFERRED_TO_BY: dict[str, tuple[str, ...]] = {
    "profiles": ("profile",),
    "fuels": ("fuel",),
    "firms": ("firm", "owners"),
    "generators": (),
    "storage": (),
    "consumers": (),
}
_IDLE_UNLESS_REFERRED_TO = ("profiles", "fuels")


@dataclass(frozen=True)
class Change:
    """A dotted key as steps. The config held the first `known` of them before the change."""

    key: Key
    known: int
    place: Place


class Additions:
    """Judges the names that the cases of one config add."""

    def __init__(self) -> None:
        self._system_keys: dict[int, dict[str, Any]] = {}  # a sweep reads each system only once

    def judged(
        self, changes: list[Change], settings: dict[str, Any], parameters: Schema
    ) -> Iterator[str]:
        """A mistake for each clear slip, and a `WarningText` for each name that may be one.

        Args:
            changes: Those of one case, in order.
            settings: The config with these changes.
            parameters: The checked settings. They show which mappings hold names, and not keys.
        """
        for change in changes:
            for depth in range(change.known, len(change.key)):
                key = change.key[: depth + 1]
                entries = _named_entries(parameters, key[:-1])
                if key[-1] not in entries or not self._is_new(key, settings, parameters):
                    continue
                if not _is_referred_to(key, entries[key[-1]], parameters):
                    values = {other.key for other in changes if other.key[: depth + 1] == key}
                    yield from _verdict(key, change, entries, len(values))
                break

    def hints(
        self, changes: list[Change], settings: dict[str, Any], mistakes: list[str]
    ) -> Iterator[str]:
        """For a case that has `mistakes`: the slips that may have caused them, if not yet named."""
        for change in changes:
            for depth in range(change.known, len(change.key) - 1):
                key = change.key[: depth + 1]
                own, described = value_at(settings, key[:-1]), self._in_system(key[:-1], settings)
                if _is_old(key[-1], own, described):
                    continue
                names = [name for section in (own, *described) for name in _entries(section)]
                meant = misspelt_for(str(key[-1]), names)
                if meant and not any(f"mean {meant!r}" in mistake for mistake in mistakes):
                    yield f"{_where(key, change)}: is a new name; did you mean {meant!r}?"

    def _is_new(self, key: Key, settings: dict[str, Any], parameters: Schema) -> bool:
        if isinstance(parameters, OnSystem) and parameters.power_system and key[0] != KEY:
            described = [
                value_at(parameters.from_system(parameters.power_system, settings), key[:-1])
            ]
        else:
            described = self._in_system(key[:-1], settings)
        return not _is_old(key[-1], value_at(settings, key[:-1]), described)

    def _in_system(self, key: Key, settings: dict[str, Any]) -> list[Any]:
        """What `power_system` holds beneath the config's own section at a key."""
        if (given := settings.get(KEY)) is None:
            return []
        source = id(given.get("file") if isinstance(given, dict) else given)
        if source not in self._system_keys:
            with suppress(ValidationError):  # the case reports a system that cannot be read
                self._system_keys[source] = layers_of(settings).read.keys
        keys = self._system_keys.get(source)
        return (
            [value_at(keys, key[1:])]
            if key[:1] == (KEY,)
            else [value_at(keys, key), value_at(given, key)]
        )


def _is_old(name: str | int, own: Any, described: list[Any]) -> bool:
    """Whether the system has the name. In a table from a file, the reader judges the names."""
    is_in_file = any(isinstance(rows, dict) and "file" in rows for rows in (own, *described))
    return is_in_file or any(name in _entries(section) for section in described)


def _verdict(key: Key, change: Change, entries: dict[Any, Any], values: int) -> Iterator[str]:
    """`values` counts the dotted keys that write to the new entry."""
    name, where = str(key[-1]), _where(key, change)
    others = [str(other) for other in entries if other != name]
    meant = misspelt_for(name, others)
    at_once = key == change.key
    is_whole_row = at_once and isinstance(entries[name], BaseModel | dict)
    if not at_once:
        to_add = f"give all of it at once, as in `{'.'.join(map(str, key))}: {{...}}`"
    elif key[-2] in _IDLE_UNLESS_REFERRED_TO:
        to_add = "also name it in the rows that use it"
    else:
        to_add = "write it in the config itself, outside `cases`"

    if meant and not is_whole_row and (values == 1 or plain_name(meant) == plain_name(name)):
        yield f"{where}: unknown name; did you mean {meant!r}? To add {name!r}, {to_add}"
    elif meant or not at_once or key[-2] in _IDLE_UNLESS_REFERRED_TO:
        beside = f" beside {some(map(repr, [meant] if meant else others))}" if others else ""
        yield WarningText(
            f"{where}: adds the new name {name!r}{beside}. To change what exists, correct the "
            f"name. If you mean to add it, {to_add}"
        )


def _where(key: Key, change: Change) -> str:
    return f"{change.place}: {'.'.join(map(str, key))}"


def _is_referred_to(key: Key, entry: Any, parameters: Schema) -> bool:
    section, name = str(key[-2]), key[-1]
    endings = _REFERRED_TO_BY.get(section, ("",))
    values = (
        value
        for _, part in parts_of(parameters)
        if isinstance(part, BaseModel) and part is not entry
        for field, value in part
        if field != section and field.endswith(endings) and isinstance(value, str | list | dict)
    )
    return any(name == value if isinstance(value, str) else name in value for value in values)


def _named_entries(parameters: Schema, key: Key) -> dict[Any, Any]:
    """The entries at a key, if the user chooses their names."""
    node = value_at(parameters, key)
    if node is None and key[:1] == (KEY,):  # `market` takes a system's keys as its own
        node = value_at(parameters, key[1:])
    return {} if isinstance(node, BaseModel) else _entries(node)


def value_at(node: Any, key: Key) -> Any:
    """What a config or its checked parameters hold at a key, or None."""
    for step in key:
        if isinstance(step, int) and isinstance(node, list | tuple):
            node = node[step] if step < len(node) else None
        else:
            node = _entries(node).get(step)
    return node


def _entries(node: Any) -> dict[Any, Any]:
    """A mapping, a schema's fields or a table's rows, by name."""
    if isinstance(node, dict | BaseModel):
        return dict(node)
    rows = node if isinstance(node, list | tuple) else ()
    names = (r.get("name") if isinstance(r, dict) else getattr(r, "name", None) for r in rows)
    return {str(name): row for name, row in zip(names, rows, strict=True) if name}

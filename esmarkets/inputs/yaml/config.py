"""A config file with its includes merged, and changes made to it by dotted key."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from esmarkets.errors import InputError, suggest
from esmarkets.inputs.names import misspelt_for
from esmarkets.inputs.schema import Key
from esmarkets.inputs.yaml.tree import Items, Place, Section, read_yaml, resolve_path

MAX_INCLUDES = 100


@dataclass(frozen=True)
class StandIn:
    """A note that the data under a key is invented, or fitted. It lapses when that is replaced."""

    key: str
    note: str
    source: str
    is_fitted: bool = False

    def applies_to(self, settings: Section) -> bool:
        return any(place.source == self.source for place in _places_under(settings, self.key))


def read_config(
    path: Path, mistakes: list[str], given: Section | None = None
) -> tuple[Section, list[StandIn]]:
    """`given` stands in place of the file's own content."""
    stand_ins: list[StandIn] = []
    opened: list[Path] = []

    def read(path: Path, chain: tuple[Path, ...]) -> Section:
        opened.append(path)
        own = read_yaml(path, mistakes) if given is None or chain[1:] else given
        if not isinstance(own, Section):
            raise InputError(f"{path}:1: is not a mapping; write lines such as `study: NAME`")
        stand_ins.extend(take_stand_ins(own, mistakes))
        names, merged = own.pop("include", None) or [], Section()
        for name in names if isinstance(names, list) else [names]:
            included, where = resolve_path(str(name), path.parent).resolve(), own.places["include"]
            if included in chain:
                cycle = " -> ".join(link.name for link in (*chain, included))
                mistakes.append(f"{where}: include: a cycle, {cycle}; remove one of these includes")
            elif not included.is_file():
                mistakes.append(f"{where}: include: no file {included}; paths start at this file")
            elif len(opened) > MAX_INCLUDES:
                raise InputError(f"{where}: include: over {MAX_INCLUDES} files; merge some")
            else:
                merged = merge(merged, read(included, (*chain, included)))
        return merge(merged, own)

    return read(path, (path.resolve(),)), stand_ins


def take_stand_ins(section: Section, mistakes: list[str]) -> list[StandIn]:
    """Remove the keys `stand_ins` and `fitted` from a section, and give their entries."""
    taken = []
    for kind in ("stand_ins", "fitted"):
        notes = section.pop(kind, Section())
        if not isinstance(notes, Section):
            mistakes.append(f"{section.places[kind]}: {kind}: write lines of `key: note`")
            continue
        for key, note in notes.items():
            taken.append(StandIn(key, str(note), notes.places[key].source, kind == "fitted"))
    return taken


def merge(under: Section, over: Section) -> Section:
    merged = Section(under)
    for key, value in over.items():
        below = merged.get(key)
        # Data from one source never inherits the options of another.
        if isinstance(value, Section) and isinstance(below, Section):
            value = value if {"file", "synthetic"} & set(value) else merge(below, value)
        merged.put(key, value, over.places[key])
    return merged


def _split(node: Any, dotted: str) -> tuple[Any, str]:
    """The first step of a dotted key and the rest. A name that exists may hold dots."""
    if isinstance(node, dict):
        for name in sorted(node, key=len, reverse=True):
            if dotted == name or dotted.startswith(f"{name}."):
                return name, dotted[len(name) + 1 :]
    step, _, rest = dotted.partition(".")
    if not isinstance(node, list):
        return step, rest
    names = [str(row.get("name")) if isinstance(row, dict) else None for row in node]
    if not step.isdecimal():  # a row of a list may go by its name
        step, rest = _split(dict.fromkeys(filter(None, names)), dotted)
    return int(step) if step.isdecimal() else names.index(step) if step in names else step, rest


def steps_of(node: Any, dotted: str) -> tuple[Key, int]:
    """The steps of a dotted key, and how many of the first ones the tree holds."""
    steps, known = [], 0
    while dotted:
        step, dotted = _split(node, dotted)
        steps.append(step)
        is_held = _holds(node, step)
        known += is_held
        node = node[step] if is_held else None
    return tuple(steps), known


def _holds(node: Any, step: Any) -> bool:
    if isinstance(node, list):
        return isinstance(step, int) and step < len(node)
    return isinstance(node, dict) and step in node


def _not_in_list(rows: list[Any], step: str | int) -> InputError:
    names = [str(row["name"]) for row in rows if isinstance(row, dict) and "name" in row]
    if isinstance(step, int) or not names:
        return InputError(f"{step!r} is no position in the list; use 0 to {len(rows) - 1}")
    meant = misspelt_for(step, names)
    remedy = f"did you mean {meant!r}?" if meant else suggest(step, names)
    return InputError(f"{step!r} names no row of the list; {remedy}")


def changed(node: Any, dotted: str, value: Any, place: Place) -> Any:
    """A copy of the tree with the whole value at a dotted key replaced."""
    step, rest = _split(node, dotted)
    copy: Any
    if isinstance(node, list):
        if not _holds(node, step):
            raise _not_in_list(node, step)
        copy, child = Items(node), node[step]
    elif isinstance(node, dict):
        copy, child = Section(node), node.get(step)
        copy.made_beside = getattr(node, "made_beside", None)
        is_path = step == "power_system" and isinstance(child, str)
        if rest and (is_path or isinstance(child, pd.DataFrame)):  # short for its `file`
            file, child = child, Section()
            child.put("file", file, copy.places.get(step, place))
    else:
        raise InputError(f"the value above {step!r} is {node!r} and has no keys; replace it whole")
    if rest and child is None:
        child = Section()
        child.made_beside, copy.places[step] = [str(name) for name in node], place
    copy[step] = changed(child, rest, value, place) if rest else value
    if not rest:
        copy.places[step] = place
    return copy


def _places_under(node: Any, dotted: str) -> Iterator[Place]:
    """Where each single value at or below a dotted key was written."""

    def walk(node: Any, rest: str, place: Place) -> Iterator[Place]:
        if not isinstance(node, dict):
            yield place
            return
        steps = [_split(node, rest)] if rest else [(key, "") for key in node]
        for step, remainder in steps:
            if step in node:
                yield from walk(node[step], remainder, getattr(node, "places", {}).get(step, place))

    return walk(node, dotted, Place(""))


def locate(settings: Section, key: Key, place: Place) -> tuple[Place, list[tuple[Any, Any]]]:
    """The nearest written place of a key, and each step to it with the value found there."""
    node: Any = settings
    trail = []
    for step in key:
        if _holds(node, step):
            place, node = getattr(node, "places", {}).get(step, place), node[step]
            trail.append((step, node))
    return place, trail

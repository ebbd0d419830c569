"""Like units merged into a few rows, which makes a large fleet much quicker to solve."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from esmarkets.system.parts import FRINGE, Generator, Unit
from esmarkets.system.technologies import Technology

# How a group's figure follows from its members'. Units that differ in any other key stay apart.
_IN_TOTAL = (
    *("capacity", "min_load", "no_load_cost", "start_cost", "stop_cost", "ramp", "ramp_down"),
    *("start_ramp", "stop_ramp", "charge_capacity", "inflow", "initial_level"),
)
_BY_CAPACITY = (
    *("cost", "markup", "emissions", "must_run", "min_up", "min_down", "fixed_cost"),
    *("duration", "charge_cost", "standing_loss"),
)
_BY_INPUT = ("efficiency", "discharge_efficiency")
_MERGED = (*_IN_TOTAL, *_BY_CAPACITY, *_BY_INPUT)


@dataclass(frozen=True)
class Group:
    row: Unit
    members: Sequence[Unit]


def technology_of(unit: Unit) -> str:
    return unit.technology or unit.name


def total_capacity(unit: Unit) -> float:
    return unit.capacity * _count(unit)


def middles(capacity: np.ndarray) -> np.ndarray:
    """The share of all capacity that lies before the middle of each unit, in this order."""
    return (capacity.cumsum() - capacity / 2) / (capacity.sum() or 1.0)


def grouped(
    units: Sequence[Unit],
    technologies: Mapping[str, Technology],
    listed_firms: Collection[str],
    cost_of: Callable[[Generator], float],
) -> list[Group]:
    """The rows of a system, each at the place of its first member.

    Args:
        units: As the tables give them.
        technologies: Those with `groups` are merged.
        listed_firms: Their units are merged apart. Those of other owners join the fringe's.
        cost_of: A generator's typical marginal cost, by which it is ranked.
    """
    alone, like = [], defaultdict(list)
    for unit in units:
        technology = technologies.get(technology_of(unit))
        if technology and technology.start_cost_factor != 1 and isinstance(unit, Generator):
            unit = unit.model_copy(
                update={"start_cost": technology.start_cost_factor * unit.start_cost}
            )
        if technology and technology.groups and _can_merge(unit):
            like[technology_of(unit)].append(unit)
        else:
            alone.append(Group(unit, [unit]))

    def rank(unit: Unit) -> tuple[float, str]:
        return cost_of(unit) if isinstance(unit, Generator) else vars(unit)["duration"], unit.name

    merged = [
        group
        for name, members in like.items()
        for group in _groups_of(name, sorted(members, key=rank), technologies[name], listed_firms)
    ]
    place = {unit.name: number for number, unit in enumerate(units)}
    return sorted([*alone, *merged], key=lambda group: min(place[u.name] for u in group.members))


def _can_merge(unit: Unit) -> bool:
    values = vars(unit)
    return unit.capacity > 0 and not any(
        map(values.get, ("investment_cost", "cost_slope", "intake"))
    )


def _groups_of(
    name: str, ranked: list[Unit], technology: Technology, listed_firms: Collection[str]
) -> Iterator[Group]:
    """Bands of about equal capacity. Within a band, units that differ in kind stay apart."""
    assert technology.groups
    bands = middles(np.array([total_capacity(unit) for unit in ranked])) * technology.groups
    alike = defaultdict(list)
    for band, unit in zip(bands.astype(int), ranked, strict=True):
        firm = unit.firm if unit.firm in listed_firms else FRINGE
        others = {
            key: value for key, value in vars(unit).items() if key not in ("name", "firm", "count")
        }
        traits = tuple(value is None if key in _MERGED else value for key, value in others.items())
        alike[band, firm, traits].append(unit)
    for number, ((_, firm, _), members) in enumerate(alike.items(), 1):
        labels = {"name": f"{name} {number}", "firm": firm, "technology": name}
        yield Group(members[0].model_copy(update=labels | _figures(members)), members)


def _figures(members: list[Unit]) -> dict[str, Any]:
    """Generators become a `count` of average units, and storage one large store."""
    first, counts = vars(members[0]), np.array([_count(unit) for unit in members])
    sizes = [total_capacity(unit) for unit in members]
    figures: dict[str, Any] = {"count": int(counts.sum())} if "count" in first else {}
    for key in (key for key in _MERGED if first.get(key) is not None):
        values = np.array([vars(unit)[key] for unit in members], dtype=float)
        if key in _IN_TOTAL:
            figures[key] = float(values @ counts) / figures.get("count", 1)
        elif key in _BY_INPUT:
            figures[key] = 1 / float(np.average(1 / values, weights=sizes))
        else:
            figures[key] = float(np.average(values, weights=sizes))
    return figures


def _count(unit: Unit) -> int:
    return int(vars(unit).get("count", 1))

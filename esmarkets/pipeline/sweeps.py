"""The `cases` section expanded into one set of changes for each case."""

import itertools
import math
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

from esmarkets.inputs.yaml.config import StandIn, take_stand_ins
from esmarkets.inputs.yaml.tree import Items, Place, Section
from esmarkets.pipeline.labels import label_of, labels_of
from esmarkets.pipeline.sampling import Sample, read_sample

MAX_CASES = 10_000


@dataclass(frozen=True)
class Draw:
    """One case of a sample."""

    number: int  # from 1
    keys: tuple[str, ...]  # those of its labels that are drawn


@dataclass(frozen=True)
class Variant:
    """A case before validation, or one place on one axis of a sweep."""

    name: str = ""
    group: str = ""
    labels: dict[str, Any] = field(default_factory=dict)
    changes: tuple[tuple[str, Any, Place], ...] = ()
    stand_ins: tuple[StandIn, ...] = ()
    warnings: tuple[str, ...] = ()  # on how a sweep's values are written
    draw: Draw | None = None
    # Its labels or its name with `#1`, `#2` in place of lists and mappings, as releases had them.
    numbered: dict[str, Any] = field(default_factory=dict)
    alias: str = ""


def expand(
    cases: Any, place: Place, mistakes: list[str], own_keys: Container[str] = ()
) -> list[Variant]:
    """`own_keys` are the study's. A study that has a key `sample` keeps it."""
    if not isinstance(cases, Section) or not cases:
        mistakes.append(f"{place}: cases: must name each case; write at least `base: {{}}`")
        return [Variant("base", "base")]
    variants: list[Variant] = []
    for name, body in cases.items():
        where = f"{cases.places[name]}: cases.{name}"
        body = _mapping(body, where, mistakes)
        sweep = _mapping(body.pop("sweep", None), f"{where}.sweep", mistakes)
        axes = [_axis(key, sweep[key], sweep.places[key], mistakes) for key in sweep]
        sample = None
        if "sample" in body and "sample" not in own_keys:
            at = body.places["sample"]
            sample = read_sample(body.pop("sample"), at, mistakes)
        count = len(variants) + math.prod(map(len, axes)) * (sample.size if sample else 1)
        if count > MAX_CASES:
            mistakes.append(f"{where}: makes {count:,} cases; the limit is {MAX_CASES:,}: split it")
            continue
        if sample:
            stated = {*body, *(key for axis in axes for p in axis for key, *_ in p.changes)}
            axes.append(_draws(sample, stated, mistakes))
        own = _changes(body, {}, mistakes)
        variants += [_combined(name, [own, *points]) for points in itertools.product(*axes)]
    for name, count in Counter(variant.name for variant in variants).items():
        if count > 1:
            mistakes.append(f"{place}: cases: {name!r} arises {count} times; remove the repeats")
    return variants


def _mapping(body: Any, where: str, mistakes: list[str]) -> Section:
    if body is not None and not isinstance(body, Section):
        mistakes.append(f"{where}: must be a mapping; write `{{key: value}}`")
    return Section(body) if isinstance(body, Section) else Section()


def _changes(body: Section, labels: dict[str, Any], mistakes: list[str]) -> Variant:
    stand_ins = tuple(take_stand_ins(body, mistakes))
    changes = tuple((key, value, body.places[key]) for key, value in body.items())
    return Variant(labels=labels, changes=changes, stand_ins=stand_ins)


def _axis(key: str, points: Any, place: Place, mistakes: list[str]) -> list[Variant]:
    """A list gives values of one key; a mapping gives named sets of changes."""
    if isinstance(points, Section) and points:
        return [
            _changes(_mapping(body, f"{place}: {key}.{name}", mistakes), {key: name}, mistakes)
            for name, body in points.items()
        ]
    if isinstance(points, list) and points:
        doubts = (points.doubt,) if isinstance(points, Items) and points.doubt else ()
        return [
            Variant(
                labels={key: label},
                numbered={key: f"#{number}"} if isinstance(value, list | dict) else {},
                changes=((key, value, place),),
                warnings=doubts,
            )
            for number, (value, label) in enumerate(
                zip(points, labels_of(key, points), strict=True), 1
            )
        ]
    mistakes.append(f"{place}: {key}: a sweep needs values; write a list such as [1, 2]")
    return [Variant()]


def _draws(sample: Sample, stated: set[str], mistakes: list[str]) -> list[Variant]:
    """The last axis of a case. Each place on its other axes gets the same draws."""
    places = sample.distributions.places
    for key in (key for key in sample.distributions if key in stated):
        mistakes.append(f"{places[key]}: {key}: is both drawn and set in this case; remove one")
    return [
        Variant(
            labels={key: label_of(key, value) for key, value in values.items()},
            changes=tuple((key, value, places[key]) for key, value in values.items()),
            warnings=tuple(sample.warnings),
            draw=Draw(number, tuple(values)),
        )
        for number, values in enumerate(sample.draws(mistakes), start=1)
    ]


def _name(group: str, labels: dict[str, Any]) -> str:
    places = (f"{k}={str(v).lower() if isinstance(v, bool) else v}" for k, v in labels.items())
    return f"{group}[{','.join(places)}]" if labels else group


def _combined(group: str, parts: list[Variant]) -> Variant:
    labels = {key: label for part in parts for key, label in part.labels.items()}
    numbered = {key: label for part in parts for key, label in part.numbered.items()}
    draw = parts[-1].draw
    named = {key: label for key, label in labels.items() if not (draw and key in draw.keys)}
    named |= {"draw": draw.number} if draw else {}
    return Variant(
        _name(group, named),
        group,
        labels,
        tuple(change for part in parts for change in part.changes),
        tuple(stand_in for part in parts for stand_in in part.stand_ins),
        tuple(warning for part in parts for warning in part.warnings),
        draw,
        alias=_name(group, named | numbered) if numbered else "",
    )

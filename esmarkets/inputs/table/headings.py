"""Which column of a file feeds each key of a table, and in what unit."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from esmarkets.errors import InputError, some, suggest
from esmarkets.inputs.schema import Mistake, refuse
from esmarkets.inputs.table.columns import Columns, simplified
from esmarkets.inputs.table.units import is_other_currency, parse_unit, without_unit

_COST = (
    r"(shortrun)?(marginal|variable|var|running|operating|generation|production|unit)?costs?"
    r"|mc|srmc|(offer|bid)price"
)
# Usual other words for a key, without letter case, spaces or punctuation.
_OTHER_WORDS = {
    "name": r"(unit|plant|station|generator|line|consumer)(name|id)?|id",
    "firm": r"(owner|company|firm|operator|utility|genco)(name)?|ownedby|ownership",
    "capacity": (
        r"(installed|net|max|maximum|power|rated|nameplate|line|thermal|transfer)capacity|cap"
        r"|pmax|pnom|snom|ratea|(line|thermal|flow)?(rating|limit)|max(power|flow|output)|ntc|mw"
    ),
    "cost": _COST,
    "marginal_cost": _COST,
    "emissions": (
        r"(co2|carbon|emissions?|co2emissions?|carbonemissions?)(intensity|factor|rate)?"
    ),
    "efficiency": r"eff|eta|(roundtrip|thermal|net)efficiency|rte",
    "duration": r"maxhours|(storage)?hours|storageduration",
    "investment_cost": r"capitalcost|annuali[sz]edcost|invcost|annuity",
    "start_cost": r"startupcosts?",
    "min_up": r"min(imum)?uptime",
    "min_down": r"min(imum)?downtime",
    "min_load": r"pmin|min(imum)?(output|load|stable(level|generation))",
    "count": r"nunits|numberofunits",
    "demand": r"load|consumption|peak(load|demand)",
    "elasticity": r"(price|demand)elasticity",
    "value": r"voll|valueoflostload",
    "conduct": r"behaviou?r",
    "from": r"from(bus|node)|bus0|fbus",
    "to": r"to(bus|node)|bus1|tbus",
    "reactance": r"x|xpu",
}
# Words that may mean a key, or something near it.
_DOUBTFUL_WORDS = {
    "cost": r"price|offer|bid|vom|fuelcost|opex|(marginal|variable)cost.+",
    "marginal_cost": r"price|offer|bid|vom|opex|(marginal|variable)cost.+",
    "capacity": r"size|power|mva|capacity(?!credit|factor|back).+",
    "investment_cost": r"capex|investment",
    "efficiency": r"heatrate",
    "must_run": r"pmin|pminpu",
}
# With a fuel, these are not missed.
_FROM_THE_FUEL = ("emissions",)


@dataclass(frozen=True)
class Wanted:
    """A table's keys with their units, and what the config says of the file's columns."""

    units: Mapping[str, str | None]
    required: tuple[str, ...]
    named: Mapping[str, str]
    defaulted: tuple[str, ...]
    only_if_named: tuple[str, ...]


def could_be_key(heading: str, keys: Iterable[str]) -> bool:
    stem = _stem(heading)
    return any(stem == _plain(k) or re.fullmatch(_OTHER_WORDS.get(k, "$^"), stem) for k in keys)


def find_columns(data: Columns, wanted: Wanted, spoken_for: set[int]) -> dict[str, int]:
    """Columns that the config uses otherwise, or ignores, are `spoken_for`."""
    found, mistakes = {}, []
    for key in wanted.units:
        try:
            if key in wanted.named:
                found[key] = data.require(wanted.named[key])
            elif (column := _headed(data, key)) is not None:
                found[key] = column
        except InputError as error:
            mistakes.append(Mistake(("columns", key), str(error)))
    refuse(mistakes)
    idle = {k: found.pop(k) for k in wanted.only_if_named if k in found and k not in wanted.named}
    taken = {*found.values(), *idle.values(), *spoken_for}
    unused = [c for c in range(data.width) if c not in taken and any(data.texts(c))]
    for key in [k for k in wanted.units if k not in (*found, *wanted.only_if_named)]:
        if key in _FROM_THE_FUEL and "fuel" in (*found, *wanted.defaulted):
            continue
        try:
            if (column := _by_another_word(data, key, unused, wanted)) is not None:
                found[key] = column
                unused.remove(column)
        except InputError as error:
            mistakes.append(Mistake((), str(error)))
    refuse(mistakes)
    for key, column in idle.items():
        if column not in (*spoken_for, *found.values()):
            heading = data.name(column)
            data.notes.append(
                f"column {heading!r} is not used without `columns: {{{key}: {heading}}}`"
            )
    if unused:
        data.notes.append(f"not used: {some(map(repr, data.names(unused)), 'column', 30)}")
    return found


def _plain(text: str) -> str:
    return re.sub(r"[-./]", "", simplified(text))


def _stem(heading: str) -> str:
    return _plain(without_unit(heading)[0])


def _headed(data: Columns, key: str) -> int | None:
    if (exact := data.find(key)) is not None:
        return exact
    alike = [c for c, name in enumerate(data.names()) if _plain(key) in (_stem(name), _plain(name))]
    if len(alike) > 1:
        raise InputError(
            f"{data.cells.path}: {some(map(repr, data.names(alike)), 'column')} could each be "
            f"`{key}`; name one with `columns: {{{key}: HEADING}}`"
        )
    return alike[0] if alike else None


def _by_another_word(data: Columns, key: str, unused: list[int], wanted: Wanted) -> int | None:
    """Take a column that plainly means the key, and refuse one that only may."""
    stems = {column: _stem(data.name(column)) for column in unused}
    sure = [c for c, stem in stems.items() if re.fullmatch(_OTHER_WORDS.get(key, "$^"), stem)]
    doubtful = [
        column
        for column, stem in stems.items()
        if re.fullmatch(_DOUBTFUL_WORDS.get(key, "$^"), stem) or _is_misspelt(stem, _plain(key))
    ]
    if key == "name" and key not in wanted.required:
        return None  # an optional name changes no number
    if len(sure) == 1 and key not in wanted.defaulted:
        data.notes.append(f"column {data.name(sure[0])!r} is read as `{key}`")
        return sure[0]
    if sure or doubtful:
        heading = data.name((sure or doubtful)[0])
        raise InputError(
            f"{data.cells.path}: has no column {key!r}, but {heading!r} looks like it; use that "
            f"with `columns: {{{key}: {heading}}}`, or leave it out with `ignore: [{heading}]`"
        )
    if key in wanted.required and key not in wanted.defaulted:
        raise InputError(
            f"{data.cells.path}: has no column {key!r}; name it with "
            f"`columns: {{{key}: HEADING}}` ({suggest(key, data.names())}) "
            f"or give `defaults: {{{key}: VALUE}}`"
        )
    return None


def _is_misspelt(word: str, key: str) -> bool:
    """One letter added, lost, changed or swapped with the next; two, in a long key.

    Another letter in a short key mostly makes another word: a note is no node.
    """
    if len(key) < 6 and not set(word.removesuffix("s")) <= set(key):
        return False
    allowed = 0 if len(key) < 4 else 1 if len(key) < 10 else 2

    def within(a: str, b: str, edits: int) -> bool:
        while a and b and a[0] == b[0]:
            a, b = a[1:], b[1:]
        if not (a or b) or not edits:
            return a == b
        mended = [(a[1:], b), (a, b[1:]), (a[1:], b[1:]), (a[1:2] + a[:1] + a[2:], b)]
        return any(within(*pair, edits - 1) for pair in mended)

    return abs(len(word) - len(key)) <= allowed and within(word, key, allowed)


def unit_factor(data: Columns, column: int, key: str, wanted: Wanted, stated: str | None) -> float:
    """What turns a column's numbers into its key's unit. `stated` replaces the heading's."""
    heading, ours = data.name(column), wanted.units[key]
    below = data.headings[-1][column] if len(data.headings) > 1 else ""
    written = stated or without_unit(heading)[1] or below.strip("()[] ")
    if not written or written == "-" or (stated and not ours):
        return 1.0
    unit, target = parse_unit(written), parse_unit(ours) if ours else None
    if unit and target and unit.dimensions == target.dimensions:
        factor = unit.size / target.size
        if not math.isclose(factor, 1):
            data.notes.append(f"column {heading!r} is converted from {written} to {ours}")
        if is_other_currency(written) and "GBP" not in str(ours):
            data.notes.append(f"column {heading!r} keeps its currency, which results call EUR")
        return factor
    is_remark = unit is None and not re.search(r"/|\b([kMGT]W|ohm|Ω|hp|GJ|\w*btu)", written, re.I)
    chosen = key in wanted.named and not stated
    if (unit and unit.size == 1 and (chosen or not target)) or (is_remark and chosen):
        if target:
            data.notes.append(f"column {heading!r} is taken to be in {ours}")
        return 1.0
    raise InputError(
        f"{data.cells.path}: column {heading!r} is in {written}, but `{key}` needs "
        f"{ours or 'plain numbers'}; convert it, or if it is so already, say "
        f"`units: {{{key}: {ours or 'p.u.'}}}`"
    )

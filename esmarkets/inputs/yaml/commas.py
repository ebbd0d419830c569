"""Thousands commas and decimal commas, at which YAML splits a number within brackets."""

import re
from itertools import pairwise

import yaml

from esmarkets.errors import WarningText
from esmarkets.inputs.schema import WITHOUT_COMMAS
from esmarkets.inputs.table.numbers import to_number

_NUMBER = re.compile(r"[-+]?[\d.]+")
_PADDED_THOUSANDS = re.compile(r"[-+]?[1-9]\d?(,\d{3})*,0\d\d(,\d{3})*(\.\d+)?")
_BELOW_ONE = re.compile(r"[-+]?0,\d*[1-9]")
# In a list without any spaces, only these patterns stand out. Each ends in a comma.
_DOUBTFUL_WITHOUT_SPACES = re.compile(
    r"([1-9]\d?,\d{3},)+"  # 12,200,13,350
    r"|(\d{3},)*([1-9],\d{3},(\d{3},)*)+"  # 950,1,200
    r"|(0,([2-9]|\d+[1-9]),)+"  # 0,5,0,75
)


def commas_in_list(node: yaml.SequenceNode) -> str | None:
    """A mistake if commas clearly split numbers, a `WarningText` if they may, or else None."""
    if not node.flow_style or not all(map(_is_number, node.value)):
        return None
    groups = _groups(node.value)
    split = [group for group in groups if "," in group]
    if not split:
        return None
    read = f"{split[0][:40]} is read as {split[0].count(',') + 1} numbers"
    remedy = f"{WITHOUT_COMMAS}, and put a space after each comma between numbers"
    are_numbers = all(_as_one_number(group) is not None for group in groups)
    if are_numbers and _are_clearly_split(groups, split):
        return f"{read}, as a comma ends a value; {remedy}"
    has_spaces = any(_on_one_line(*pair) and not _touch(*pair) for pair in pairwise(node.value))
    if (are_numbers and has_spaces) or _DOUBTFUL_WITHOUT_SPACES.fullmatch(",".join(groups) + ","):
        return WarningText(f"{read}; if that is wrong, {remedy}")
    return None


def rejoined(node: yaml.MappingNode) -> list[tuple[yaml.Node, yaml.Node, str]]:
    """Each key and value, with the digits that commas cut off the value.

    YAML reads `{capacity: 1,200}` as a capacity of 1, and a key `200` without a value.
    """
    entries: list[tuple[yaml.Node, yaml.Node, str]] = []
    last = None
    for key, value in node.value:
        is_tail = _is_number(key) and value.value == "" and _is_number(last) and _touch(last, key)
        if is_tail:
            owner, head, tail = entries.pop()
            entries.append((owner, head, f"{tail},{key.value}"))
        else:
            entries.append((key, value, ""))
        last = key if is_tail else value
    return entries


def _is_number(node: yaml.Node | None) -> bool:
    is_plain = isinstance(node, yaml.ScalarNode) and node.style is None
    return is_plain and bool(_NUMBER.fullmatch(node.value))  # type: ignore[union-attr]


def _touch(before: yaml.Node | None, after: yaml.Node) -> bool:
    """Whether nothing but a comma stands between two values."""
    return before is not None and after.start_mark.index == before.end_mark.index + 1


def _on_one_line(before: yaml.Node, after: yaml.Node) -> bool:
    return bool(before.end_mark.line == after.start_mark.line)


def _groups(items: list[yaml.Node]) -> list[str]:
    """The text between the spaces: `[1,200, 950]` has the groups `1,200` and `950`."""
    groups: list[list[str]] = []
    for before, item in pairwise([None, *items]):
        assert item is not None
        if not _touch(before, item):
            groups.append([])
        groups[-1].append(item.value)
    return [",".join(group) for group in groups]


def _as_one_number(group: str) -> float | None:
    with_thousands = to_number(group, ".")
    return to_number(group, ",") if with_thousands is None else with_thousands


def _are_clearly_split(groups: list[str], split: list[str]) -> bool:
    """Spaces that were merely forgotten give no such signs."""
    if any(map(_PADDED_THOUSANDS.fullmatch, split)):
        return True
    if len(groups) == 1 or any(group.count(",") > 1 for group in split):
        return False
    if sum(bool(_BELOW_ONE.fullmatch(group)) for group in split) > 1:
        return True
    if len(split) == 1 and to_number(split[0], ".") is None:  # one decimal comma shows no habit
        return False
    # 1200 and 1350 are of one size, while 1, 200, 1 and 350 are not.
    whole = [_as_one_number(group) for group in groups]
    pieces = [_as_one_number(piece) for group in groups for piece in group.split(",")]
    return 2 * _spread(whole) < _spread(pieces)


def _spread(numbers: list[float | None]) -> float:
    sizes = [abs(number or 1) for number in numbers]
    return max(sizes) / min(sizes)

"""The notes or warnings of many cases, merged so that the few that matter are seen."""

import re
from collections.abc import Mapping, Sequence

from esmarkets.errors import some

# Digits within a quoted name, a key or a word tell things apart, and are no figures.
_NAME_OR_FIGURE = re.compile(r"('[^']*'|`[^`]*`|\S*[^\W\d]\S*)|-?\d[\d,.]*")
_MOST_VARIANTS = 2  # of one remark, that are all spelt out


def merged_over_cases(said: Mapping[str, Sequence[str]]) -> list[str]:
    """Each text once, with the names of its cases unless it is about all of them.

    Where many cases give the same remark with other figures, the first stands for the rest.

    Args:
        said: The remarks of each case, by its name.
    """
    cases: dict[str, list[str]] = {}
    for name, remarks in said.items():
        for remark in dict.fromkeys(remarks):
            cases.setdefault(remark, []).append(name)
    variants: dict[str, list[str]] = {}
    for remark in cases:
        variants.setdefault(_NAME_OR_FIGURE.sub(lambda m: m[1] or "#", remark), []).append(remark)

    merged = []
    for first, *others in variants.values():
        elsewhere = [name for other in others for name in cases[other]]
        # Two such remarks on one case are about two things, such as two rows.
        is_one_thing = len({*cases[first], *elsewhere}) == len(cases[first]) + len(elsewhere)
        if is_one_thing and len(others) >= _MOST_VARIANTS:
            likewise = f"with other figures in {some(elsewhere, 'case', 3)}"
            merged.append(f"{first} ({some(cases[first], 'case', 3)}; {likewise})")
            continue
        for remark in (first, *others):
            is_general = len(cases[remark]) == len(said)
            merged.append(remark if is_general else f"{remark} ({some(cases[remark], 'case')})")
    return merged

"""Whether a new name is likely to be a slip for one that exists."""

import re
from collections.abc import Iterable

# Numbers and lone letters tell twins apart on purpose: `coal 2`, `wind_b`.
_LABELS = re.compile(r"\d+|(?<![^\W_])[^\W\d_](?![^\W_])")
_SHORTEST = 3  # letters; `DE` is no slip for `DK`


def plain_name(name: str) -> str:
    """A name without its letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", name.casefold())


def misspelt_for(name: str, others: Iterable[str]) -> str | None:
    """The other name that differs from `name` only in its form, or by one slip of the fingers."""
    others = [other for other in others if other != name]
    plain, labels = plain_name(name), _LABELS.findall(name.casefold())
    for other in others:
        if plain_name(other) == plain:
            return other
    for other in others:
        if _LABELS.findall(other.casefold()) == labels and _one_slip(plain, plain_name(other)):
            return other
    return None


def _one_slip(one: str, other: str) -> bool:
    return max(len(one), len(other)) >= _SHORTEST and within_edits(one, other, 1)


def within_edits(a: str, b: str, edits: int) -> bool:
    """Whether so many letters added, lost, changed or swapped turn one word into the other."""
    if abs(len(a) - len(b)) > edits:
        return False
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if not (a or b) or not edits:
        return a == b
    mended = [(a[1:], b), (a, b[1:]), (a[1:], b[1:]), (a[1:2] + a[:1] + a[2:], b)]
    return any(within_edits(*pair, edits - 1) for pair in mended)

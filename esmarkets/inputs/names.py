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
    """Whether one letter is added, left out or wrong, or two neighbours are swapped."""
    if max(len(one), len(other)) < _SHORTEST:
        return False
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return max(len(one), len(other)) == 1 or (len(one) == 2 and one == other[::-1])

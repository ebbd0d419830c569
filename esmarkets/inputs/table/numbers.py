"""Numbers as people write them, with decimal commas, thousands marks and signs of a gap."""

import re
from collections.abc import Iterable
from typing import Literal

Mark = Literal[".", ","]
MARKS: tuple[Mark, Mark] = (".", ",")

MISSING_WORDS = frozenset(
    {"", "-", "--", "–", "—", ".", "..", "...", ":", "?", "n/a", "#n/a", "#nv", "n/e", "na"}
    | {"n.a.", "nan", "null", "none", "<na>"}
)
_TIDY = str.maketrans({"−": "-", "–": "-", "’": "'", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    ".": str.maketrans("", "", ", '"),
    ",": str.maketrans(",", ".", ". '"),
}


def is_missing(text: str) -> bool:
    return text.casefold() in MISSING_WORDS


def to_number(text: str, mark: Mark) -> float | None:
    """The value of some text whose decimal mark is known, or None if it is not a number."""
    if not _PATTERNS[mark].fullmatch(text):
        text = re.sub("[€$£]", "", text).translate(_TIDY).strip().lstrip("'")
        if text.startswith("(") and text.endswith(")"):  # an accountant's minus
            text = f"-{text[1:-1].strip()}"
        if not _PATTERNS[mark].fullmatch(text):
            return None
    return float(text.translate(_PLAIN[mark]))


def to_numbers(texts: Iterable[str], mark: Mark) -> list[float | None]:
    """`to_number` for a long column, in which most numbers are plain."""
    is_plain = re.compile(rf"-?[0-9]+[{mark}]?[0-9]*").fullmatch
    return [float(t.replace(",", ".")) if is_plain(t) else to_number(t, mark) for t in texts]


def is_number(text: str) -> bool:
    return to_number(text, ".") is not None or to_number(text, ",") is not None


def proven_mark(texts: Iterable[str]) -> Mark | None:
    """The decimal mark of the first number that can be read in one way only."""
    for text in texts:
        if "." in text or "," in text:
            with_point, with_comma = to_number(text, "."), to_number(text, ",")
            if (with_point is None) != (with_comma is None):
                return "." if with_comma is None else ","
    return None


def first_doubtful(texts: Iterable[str]) -> str | None:
    """The first number like 1.234, whose value depends on the decimal mark."""
    return next((t for t in texts if ("." in t or "," in t) and is_number(t)), None)


def customary_mark(doubtful: str, separator: str | None) -> Mark | None:
    """The mark that a file's separator implies, for numbers that do not show theirs.

    Spreadsheets separate with commas where decimals follow a point, and with semicolons where
    they follow a comma. But many programs write semicolons and points, so that stays in doubt.
    """
    if separator == ";":
        return "," if "," in doubtful else None
    return "." if separator == "," or "." in doubtful else None

"""Figures and their changes, as a sentence gives them."""

import re
from collections.abc import Sequence

ROUNDING = 1e-6  # a change, as a share of a figure, that may be only a solver's


def at_a_glance(value: float, digits: int = 4) -> str:
    """Such as `12.35 million`."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{_with_digits(value / size, digits)} {word}"
    return _with_digits(value, digits)


def _with_digits(value: float, digits: int) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:z.{digits}g}"


def amount(value: float, unit: str) -> str:
    return f"{at_a_glance(value, 3)} {unit}".strip()


def name_and_unit(heading: str) -> tuple[str, str]:
    """`Mean price (EUR/MWh)` as `the mean price` and `EUR/MWh`. Abbreviations keep capitals."""
    has_unit = re.fullmatch(r"(.*) \(([^()]*)\)", heading, re.S)
    name, unit = has_unit.groups() if has_unit else (heading, "")
    first = name.partition(" ")[0]
    name = name if any(map(str.isupper, first[1:])) else name[:1].lower() + name[1:]
    return f"the {name}", "" if unit in ("share", "fraction", "count") else unit


def differs(base: float, value: float) -> bool:
    return abs(value - base) > ROUNDING * max(abs(base), abs(value), 1e-3)


def change_in_words(heading: str, base: float, value: float) -> str:
    """Such as `the mean price rises by 10 EUR/MWh (33 %) to 40`."""
    name, unit = name_and_unit(heading)
    if not differs(base, value):
        return f"{name} stays at {amount(value, unit)}"
    verb, change = "rises" if value > base else "falls", abs(value - base)
    is_comparable = base * value > 0 and change < 10 * abs(base)
    share = f" ({_with_digits(100 * change / abs(base), 2)} %)" if is_comparable else ""
    digits = 3 if change > abs(value) / 50 else 4
    return f"{name} {verb} by {amount(change, unit)}{share} to {at_a_glance(value, digits)}"


def joined(parts: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if parts[1:] else "".join(parts)


def short_keys(keys: Sequence[str]) -> list[str]:
    """The last two parts of each dotted key, if those tell the keys apart."""
    short = [".".join(key.split(".")[-2:]) for key in keys]
    return short if len(set(short)) == len(short) else list(keys)

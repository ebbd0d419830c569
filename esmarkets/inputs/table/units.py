"""Units as headings write them, and the unit of each key."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from pydantic.fields import FieldInfo

from esmarkets.inputs.quantities import declared_unit

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_EUROS = r"eur|euros?|€"
_OTHER_MONEY = r"gbp|usd|us\$|[$£]|dkk|nok|sek|chf|pln|aud|cad|czk|huf|nzd|jpy|cny|inr|brl|zar"
_MONEY = f"(?:{_EUROS}|{_OTHER_MONEY})"
_HEAT = {"gj": 1, "mj": 1e-3, "kj": 1e-6, "mmbtu": 1.055056, "btu": 1.055056e-6, "kcal": 4.1868e-6}
# Each symbol's pattern, size and dimensions.
_SYMBOLS: list[tuple[str, float, dict[str, int]]] = [
    (_MONEY, 1, {"money": 1}),
    (rf"k{_MONEY}|thousand{_MONEY}", 1e3, {"money": 1}),
    (rf"(?:m|mio|mln|million){_MONEY}|{_MONEY}m", 1e6, {"money": 1}),
    (r"(?:euro?|€)?(?:c|ct|cents?)|c€|p|pence", 0.01, {"money": 1}),
    *((rf"{p}(?:w|va)(?:el?|net)?", size, {"power": 1}) for p, size in _PREFIXES.items()),
    *((rf"{p}wh(?:el?)?", size, {"power": 1, "time": 1}) for p, size in _PREFIXES.items()),
    # Fuel has a dimension of its own, so that a price per GJ is never read as a cost of output.
    *((symbol, gigajoules / 3.6, {"fuel": 1}) for symbol, gigajoules in _HEAT.items()),
    (r"h|hrs?|hours?", 1, {"time": 1}),
    (r"mins?|minutes?", 1 / 60, {"time": 1}),
    (r"d|days?", 24, {"time": 1}),
    (r"a|y|yr|years?", 1, {"year": 1}),
    (r"(?:t|tonnes?)(?:co2(?:eq?)?)?", 1, {"mass": 1}),
    (r"kg(?:co2(?:eq?)?)?", 1e-3, {"mass": 1}),
    (r"g(?:co2(?:eq?)?)?", 1e-6, {"mass": 1}),
    (r"%|percent|pct", 0.01, {}),
    (r"-|1|pu|perunit|share|fraction|start", 1, {}),
    (r"°|deg|degrees?", 1, {"angle": 1}),
    (r"rad|radians?", 57.29577951308232, {"angle": 1}),
]
# For fields that declare no unit: what a docstring may say, the most specific first.
_DESCRIBED = {
    r"(EUR|GBP)/MWh per MW\b": "EUR/MWh/MW",
    r"EUR per MW and year": "EUR/MW/year",
    r"(EUR|GBP)(/| per )MWh": "EUR/MWh",
    r"EUR for each hour": "EUR/h",
    r"\bEUR\b": "EUR",
    r"Tonnes of CO2 per MWh": "t/MWh",
    r"share of capacity per minute": "1/min",
    r"[Ss]hare of|MWh of .* per MWh|for each MW|^Per unit|round trip|^Of discharging": "p.u.",
    r"MW (an|per) hour": "MW/h",
    r"\bMWh\b": "MWh",
    r"\bMW\b": "MW",
    r"\bkW\b": "kW",
    r"^Hours|in hours": "h",
    r"^Degrees": "degrees",
}


@dataclass(frozen=True)
class Unit:
    size: float
    dimensions: frozenset[tuple[str, int]]


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """A product of known symbols, such as `ct/kWh` or `EUR per MW and year`."""
    text = re.sub(r"\bper[ _]unit\b", "pu", text.casefold().replace("₂", "2"))
    text = re.sub(r"(?<![a-z])(per|and)(?![a-z])|(?<=w)[-·* ](?=y|a\b)", "/", text)
    text = re.sub(rf"^({_MONEY})[ _](?=[kmg]w)", r"\1/", text.removeprefix("in "))
    size, dimensions = 1.0, Counter[str]()
    for position, part in enumerate(re.sub(r"[\s_.()]+", "", text).split("/")):
        known = next((s for s in _SYMBOLS if re.fullmatch(s[0], part)), None)
        if known is None:
            return None
        sign = -1 if position else 1
        size *= known[1] ** sign
        dimensions.update({name: sign * power for name, power in known[2].items()})
    return Unit(size, frozenset((name, power) for name, power in dimensions.items() if power))


def factor_between(written: str, ours: str | None) -> float | None:
    """What turns numbers in one unit into the other, or None if no factor does."""
    unit, target = parse_unit(written), parse_unit(ours or "")
    if unit and target and unit.dimensions == target.dimensions:
        return unit.size / target.size
    return None


def fits(written: str, ours: str | None) -> bool:
    return factor_between(written, ours) is not None


def unit_of(field: FieldInfo) -> str | None:
    """A key's unit, or None for a plain number.

    A plug-in's field may declare none. The unit that its docstring names then serves.
    """
    if (declared := declared_unit(field)) is not None:
        return declared or None
    described = described_unit(field.description)
    if described and "GBP" in str(field.description):
        return described.replace("EUR", "GBP")
    return described


def described_unit(description: str | None) -> str | None:
    """The unit that a key's description names."""
    return next((u for words, u in _DESCRIBED.items() if re.search(words, description or "")), None)


def is_other_currency(text: str) -> bool:
    return bool(re.search(rf"{_OTHER_MONEY}|^p(ence)?\b", text.casefold()))


def without_unit(heading: str) -> tuple[str, str]:
    """A heading's name, and what follows in brackets or as a known unit: `capacity_mw`."""
    heading = unicodedata.normalize("NFKC", heading)
    if match := re.fullmatch(r"([^(\[]+?)[\s_]*[(\[](.*)[)\]]\s*", heading[:200], re.DOTALL):
        return match[1], match[2].strip()
    if match := re.fullmatch(r"(.*costs?)[\s_]per[\s_]MW(h?)", heading[:200], re.IGNORECASE):
        return match[1], f"EUR/MW{match[2].lower()}"
    for split in re.finditer(r"[\s_,/]+", heading[:200]):
        name, rest = heading[: split.start()], heading[split.end() :]
        # Lone letters and digits tell columns apart more often than they are units.
        if name and (len(rest) > 1 or rest in "h%") and rest != "start" and parse_unit(rest):
            return name, rest
    return heading, ""

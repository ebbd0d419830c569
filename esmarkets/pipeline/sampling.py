"""A case's `sample`: Monte Carlo draws of some keys, spread evenly by a Latin hypercube."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from esmarkets.errors import suggest
from esmarkets.inputs.yaml.tree import Items, Place, Section

_KEYS = ("size", "seed", "keys")
_DIGITS = 6  # of a distribution's spread that a draw keeps, so that a table can show it whole


@dataclass(frozen=True)
class _Kind:
    """A family of distributions. `of` makes one from `scipy.stats` and the numbers given."""

    numbers: tuple[str, ...]
    rule: str
    is_valid: Callable[..., bool]
    of: Callable[..., Any]


def _lognormal(stats: Any, mean: float, deviation: float) -> Any:
    variance = math.log1p((deviation / mean) ** 2)  # of the logarithm
    return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))


def _in_order(least: float, likeliest: float, most: float) -> bool:
    return least <= likeliest <= most and least < most


_SPREAD, _PEAKED = ("mean", "standard deviation"), ("least", "likeliest", "most")
KINDS = {
    "uniform": _Kind(
        ("least", "most"),
        "the least below the most",
        lambda least, most: least < most,
        lambda stats, least, most: stats.uniform(least, most - least),
    ),
    "normal": _Kind(
        _SPREAD,
        "a standard deviation above 0",
        lambda _, deviation: deviation > 0,
        lambda stats, mean, deviation: stats.norm(mean, deviation),
    ),
    "lognormal": _Kind(_SPREAD, "both above 0", lambda *both: min(both) > 0, _lognormal),
    "triangular": _Kind(
        _PEAKED,
        "in rising order",
        _in_order,
        lambda stats, a, peak, b: stats.triang((peak - a) / (b - a), a, b - a),
    ),
    "beta": _Kind(
        ("alpha", "beta"),
        "both above 0",
        lambda *both: min(both) > 0,
        lambda stats, alpha, beta: stats.beta(alpha, beta),
    ),
    "weibull": _Kind(
        ("shape", "scale"),
        "both above 0",
        lambda *both: min(both) > 0,
        lambda stats, shape, scale: stats.weibull_min(shape, scale=scale),
    ),
    "integers": _Kind(
        ("least", "most"),
        "whole numbers, the least below the most",
        lambda least, most: least < most and least % 1 == most % 1 == 0,
        lambda stats, least, most: stats.randint(int(least), int(most) + 1),
    ),
}
CHOICE, WITHIN = "choice", "within"


class _Wrong(Exception):
    """What is wrong with one key's distribution."""


@dataclass(frozen=True)
class Sample:
    size: int
    seed: int
    distributions: Section

    def draws(self, mistakes: list[str]) -> list[dict[str, Any]]:
        """The value of each key in each draw. The order of the keys does not change them."""
        from scipy.stats import qmc  # not at the top, as it takes half a second

        keys = sorted(self.distributions)
        shares = qmc.LatinHypercube(len(keys), seed=self.seed).random(self.size)
        values = {}
        for key, stated in self.distributions.items():
            try:
                values[key] = _quantiles(stated, shares[:, keys.index(key)])
            except _Wrong as wrong:
                mistakes.append(f"{self.distributions.places[key]}: sample.keys.{key}: {wrong}")
        return [{key: each[draw] for key, each in values.items()} for draw in range(self.size)]

    @property
    def warnings(self) -> Iterator[str]:
        """On lists that may have been meant otherwise, such as [1,5]."""
        for stated in self.distributions.values():
            lists = stated.values() if isinstance(stated, Section) else ()
            yield from (each.doubt for each in lists if isinstance(each, Items) and each.doubt)


def read_sample(stated: Any, place: Place, mistakes: list[str]) -> Sample | None:
    """The sample, or None if it has mistakes."""
    if not isinstance(stated, Section):
        example = "{size: 100, seed: 1, keys: {KEY: {uniform: [1, 2]}}}"
        mistakes.append(f"{place}: sample: must be a mapping; write `{example}`")
        return None
    size, seed, keys = stated.get("size"), stated.get("seed", 0), stated.get("keys")
    problems = {key: f"unknown key; {suggest(key, _KEYS)}" for key in stated if key not in _KEYS}
    if type(size) is not int or size < 2:
        problems["size"] = "give the number of draws, a whole number of at least 2"
    if type(seed) is not int or seed < 0:
        problems["seed"] = "give a whole number of at least 0"
    if not (isinstance(keys, Section) and keys):
        problems["keys"] = "give each dotted key its distribution, as in `{KEY: {normal: [9, 1]}}`"
    mistakes += [
        f"{stated.places.get(key, place)}: sample.{key}: {problem}"
        for key, problem in problems.items()
    ]
    return None if problems else Sample(stated["size"], seed, stated["keys"])


def _quantiles(stated: Any, shares: np.ndarray) -> list[Any]:
    """The values below which these shares of the distribution lie."""
    from scipy import stats

    known = [*KINDS, CHOICE]
    names = [name for name in stated if name != WITHIN] if isinstance(stated, Section) else []
    if unknown := [name for name in names if name not in known]:
        raise _Wrong(f"{unknown[0]!r} is no distribution; {suggest(unknown[0], [*known, WITHIN])}")
    if len(names) != 1:
        raise _Wrong(f"give one of {', '.join(known)}, as in `{{uniform: [1, 2]}}`")
    (name,) = names
    if name in (CHOICE, "integers") and WITHIN in stated:
        raise _Wrong(f"`{WITHIN}` cannot go with `{name}`; list only the values that you want")
    if name == CHOICE:
        return _chosen(stated[name], shares)
    kind = KINDS[name]
    if not (_are_numbers(stated[name], len(kind.numbers)) and kind.is_valid(*stated[name])):
        raise _Wrong(f"write `{name}: [{', '.join(kind.numbers)}]`, with {kind.rule}")
    distribution = kind.of(stats, *stated[name])
    if name == "integers":
        return distribution.ppf(shares).astype(int).tolist()

    ends = stated.get(WITHIN, [-math.inf, math.inf])
    if WITHIN in stated and not (_are_numbers(ends, 2) and np.diff(distribution.cdf(ends)) > 0):
        raise _Wrong(f"write `{WITHIN}: [least, most]`, around values that the distribution has")
    first, last = distribution.cdf(ends)
    values = distribution.ppf(first + shares * (last - first))
    decimals = _DIGITS - 1 - math.floor(math.log10(distribution.std()))
    return [min(max(round(value, decimals), ends[0]), ends[1]) for value in values.tolist()]


def _chosen(options: Any, shares: np.ndarray) -> list[Any]:
    is_list = isinstance(options, list) and len(options) > 1
    if not is_list or any(isinstance(option, list | dict) for option in options):
        raise _Wrong(f"write `{CHOICE}: [a, b]`, with two or more numbers or names")
    return [options[int(share * len(options))] for share in shares]


def _are_numbers(stated: Any, count: int) -> bool:
    if not isinstance(stated, list) or len(stated) != count:
        return False
    return all(type(number) in (int, float) and math.isfinite(number) for number in stated)

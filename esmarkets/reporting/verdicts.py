"""Verdicts on a paper's claims that allow for noise and for the range of invented inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["holds", "differs", "inconclusive", "fitted", "not run"]
# One value, or one for each variant (a day, a seed, an end of a plausible range) by its name.
Variants = float | Mapping[str, float]


@dataclass(frozen=True)
class Judged:
    """A claim's outcome.

    It has our figure in words (`ours`), the `verdict`, and `why` it is not `holds`.
    """

    ours: str
    verdict: Verdict
    why: str = ""


@dataclass(frozen=True)
class Noise:
    """How far figures may move between machines.

    Args:
        file: The results file, such as `summary.csv`. It may have wildcards.
        column: Its column, likewise.
        absolute: The move that is allowed, in the column's unit.
        relative: The move that is allowed, as a fraction.
    """

    file: str
    column: str
    absolute: float = 0.0
    relative: float = 0.0


def by_effect(ours: str, effect: Variants, noise: float, least: float = 0.0) -> Judged:
    """Judge a claim that an effect is positive.

    Args:
        ours: Our figure in words.
        effect: A number, or one for each variant of the inputs, by its name.
        noise: An effect within this of `least` is inconclusive.
        least: What the effect must exceed.
    """
    return _by_margin(ours, {name: v - least for name, v in _named(effect).items()}, noise)


def by_figure(
    ours: str, figure: Variants, paper: float, within: float = 0.1, noise: float = 0.0
) -> Judged:
    """Judge a claim that a published figure is reproduced.

    Args:
        ours: Our figure in words.
        figure: A number, or one for each variant of the inputs, by its name.
        paper: The published figure.
        within: How near ours must be, as a fraction.
        noise: A figure within this of the limit is inconclusive. It is in the figure's unit.
    """
    figures, room = _named(figure), within * abs(paper)
    judged = _by_margin(ours, {name: room - abs(v - paper) for name, v in figures.items()}, noise)
    if judged.verdict == "differs" and min(figures.values()) < paper < max(figures.values()):
        return Judged(ours, "inconclusive", f"the paper's figure lies between {_listed(figures)}")
    return judged


def over_range(ours: str, verdicts: Mapping[str, Verdict | bool]) -> Judged:
    """The verdict that all variants of the inputs share, or else `inconclusive`.

    Args:
        ours: Our figure in words.
        verdicts: For each variant by name, its verdict or whether the claim holds.
    """
    sides: dict[Verdict, list[str]] = {}
    for name, given in verdicts.items():
        verdict: Verdict = given if isinstance(given, str) else "holds" if given else "differs"
        sides.setdefault(verdict, []).append(name)
    if len(sides) == 1:
        (verdict,) = sides
        return Judged(ours, verdict, "within its noise" if verdict == "inconclusive" else "")
    words = {"inconclusive": "within its noise"}
    why = "; ".join(f"{words.get(v, v)} with {', '.join(names)}" for v, names in sides.items())
    return Judged(ours, "inconclusive", why)


def _by_margin(ours: str, margins: Mapping[str, float], noise: float) -> Judged:
    def verdict(margin: float) -> Verdict:
        return "holds" if margin > noise else "differs" if margin < -noise else "inconclusive"

    return over_range(ours, {name: verdict(margin) for name, margin in margins.items()})


def _named(variants: Variants) -> Mapping[str, float]:
    return variants if isinstance(variants, Mapping) else {"": variants}


def _listed(figures: Mapping[str, float]) -> str:
    ends = (pick(figures, key=figures.__getitem__) for pick in (min, max))
    return "those with " + " and with ".join(ends)

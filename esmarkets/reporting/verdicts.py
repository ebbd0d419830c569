"""Verdicts on a paper's claims that allow for noise and for the range of invented inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["holds", "differs", "inconclusive", "fitted", "not run"]
# One value, or one for each variant (a day, a seed, an end of a plausible range) by its name.
Variants = float | Mapping[str, float]


@dataclass(frozen=True)
class Judged:
    """Our figure in words, the verdict, and why it is not `holds`."""

    ours: str
    verdict: Verdict
    why: str = ""


@dataclass(frozen=True)
class Noise:
    """How far figures may move between machines. `file` and `column` take wildcards."""

    file: str
    column: str
    absolute: float = 0.0
    relative: float = 0.0


def by_effect(ours: str, effect: Variants, noise: float, least: float = 0.0) -> Judged:
    """A claim that an effect is above `least`. Within `noise` of that, nothing is shown."""
    return _by_margin(ours, {name: v - least for name, v in _named(effect).items()}, noise)


def by_figure(
    ours: str, figure: Variants, paper: float, within: float = 0.1, noise: float = 0.0
) -> Judged:
    """A claim that a figure is within a share of the paper's. `noise` is in the figure's unit."""
    figures, room = _named(figure), within * abs(paper)
    judged = _by_margin(ours, {name: room - abs(v - paper) for name, v in figures.items()}, noise)
    if judged.verdict == "differs" and min(figures.values()) < paper < max(figures.values()):
        return Judged(ours, "inconclusive", f"the paper's figure lies between {_listed(figures)}")
    return judged


def over_range(ours: str, verdicts: Mapping[str, Verdict | bool]) -> Judged:
    """The verdict that all variants share, or else `inconclusive`, with those on each side."""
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

"""A claim judged on the main case's grid and on that of each `variant` of the invented inputs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esmarkets.reporting.measures import listed
from esmarkets.reporting.verdicts import Judged, Verdict, by_effect, over_range
from esmarkets.studies.base import Cases, NotRun
from esmarkets.studies.dr_markets.report.grid import MAIN, Grid
from esmarkets.studies.dr_markets.report.published import is_papers_system


@dataclass(frozen=True)
class Part:
    """One figure of a claim, and the range in which it bears the claim out."""

    value: float
    low: float = -np.inf
    high: float = np.inf
    noise: float = 0.0
    unsure: str = ""  # what that noise is, if it is what leaves the claim open

    def verdict(self, noise: float) -> Verdict:
        margin = min(self.value - self.low, self.high - self.value)
        return by_effect("", margin, max(noise, self.noise)).verdict


Reading = tuple[str, Sequence[Part]]  # our figures in words, and the parts that must all hold


def near(value: float, paper: float, at_least: float = 0.0) -> Part:
    """Within a tenth of the paper's figure, or within `at_least` of it."""
    room = max(0.1 * abs(paper), at_least)
    return Part(value, paper - room, paper + room)


def compared(ours: Any, paper: Sequence[float], form: str = ",.0f", room: float = 0) -> Reading:
    return listed(ours, form), [near(*pair, room) for pair in zip(ours, paper, strict=True)]


def papers_grid(cases: Cases) -> Grid:
    if not is_papers_system(cases.main().parameters):
        raise NotRun
    return Grid.around(cases)


def on_main(read: Callable[[Grid], Reading], cases: Cases) -> Judged:
    return judged({MAIN: read(papers_grid(cases))})


def over_variants(read: Callable[[Grid], Reading], cases: Cases) -> Judged:
    """Variants that lack the claim's cases are passed over; `ours` counts the rest."""
    main = papers_grid(cases)
    readings, weathers = {MAIN: read(main)}, [MAIN]
    for name, grid in Grid.variants(cases).items():
        with suppress(NotRun):
            readings[name] = read(grid)
            weathers += [name] if grid.usual["demand"] != main.usual["demand"] else []
    return judged(readings, weathers)


def judged(readings: Mapping[str, Reading], weathers: Sequence[str] = ()) -> Judged:
    """The first reading is shown. A part's noise is at least its deviation over the weathers."""
    (ours, _), *others = readings.values()
    ours += f"; judged on {len(others)} more variants" if others else ""
    found: dict[str, set[Verdict]] = {name: set() for name in readings}
    missed_on_one_side, unsure = False, ""
    for column in zip(*(parts for _, parts in readings.values()), strict=True):
        parts = dict(zip(readings, column, strict=True))
        drawn = [parts[name].value for name in weathers]
        noise = float(np.std(drawn, ddof=1)) if len(drawn) > 1 else 0.0
        verdicts = {name: part.verdict(noise) for name, part in parts.items()}
        for name, verdict in verdicts.items():
            found[name].add(verdict)
        if "inconclusive" in verdicts.values():
            unsure = column[0].unsure or unsure
        sides = {part.value > part.high for part in column}
        missed_on_one_side |= set(verdicts.values()) == {"differs"} and len(sides) == 1
    worst: tuple[Verdict, ...] = ("differs", "inconclusive", "holds")
    whole = over_range(ours, {name: min(own, key=worst.index) for name, own in found.items()})
    if whole.verdict == "differs" and not missed_on_one_side:
        why = "every variant misses, but not all on the same figure and the same side"
        return Judged(ours, "inconclusive", why)
    if whole.verdict == "inconclusive" and unsure:
        return replace(whole, why=f"{unsure}: {whole.why}")
    return whole

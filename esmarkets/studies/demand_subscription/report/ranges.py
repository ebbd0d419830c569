"""The cases at the ends of the plausible ranges, and verdicts that cover them."""

from collections.abc import Callable, Mapping, Sequence, Sized

from esmarkets.reporting.verdicts import Judged, by_effect, by_figure
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.demand_subscription.report.measures import is_evaluated
from esmarkets.studies.demand_subscription.report.published import is_thesis_system

Effect = tuple[str, float]  # our figure in words, and a size that is positive if the claim holds
Measure = Callable[[Case], Effect]
THESIS_MENUS, UNUSED_PRICE, LOST_LOAD_RANGE = "thesis_menus", "unused_price", "lost_load_range"
_RANGES = {"base": ("range", UNUSED_PRICE), THESIS_MENUS: ("thesis_menus_range",)}


def is_range_end(case: Case) -> bool:
    groups = (*_RANGES["base"], *_RANGES[THESIS_MENUS], LOST_LOAD_RANGE)
    return case.group in groups and is_thesis_system(case)


def over_its_range(cases: Cases, name: str = "base", evaluated: bool = True) -> dict[str, Case]:
    """The named case first, then its variants, each under a short name."""
    main = cases[name]
    if not is_thesis_system(main) or (evaluated and not is_evaluated(main)):
        raise NotRun
    ends = cases.where(
        lambda case: case.group in _RANGES[name] and (is_evaluated(case) or not evaluated), 0
    )
    return {name: main} | {_short_name(case): case for case in ends}


def _short_name(case: Case) -> str:
    label = " ".join(map(str, case.labels.values())) or case.name
    return f"unused price {label}" if case.group == UNUSED_PRICE else label


def by_effect_over_range(cases: Cases, effect: Measure, noise: float, name: str = "base") -> Judged:
    found = {end: effect(case) for end, case in over_its_range(cases, name).items()}
    ours = _qualified(found[name][0], found)
    return by_effect(ours, {end: size for end, (_, size) in found.items()}, noise)


def by_figures(
    ours: str, ends: Mapping[str, Sequence[float]], paper: Mapping[str, float]
) -> Judged:
    """Several published figures, each to within a tenth. One that differs settles the matter."""
    if any(len(row) != len(paper) for row in ends.values()):
        raise NotRun
    ours = _qualified(ours, ends)
    each = {
        name: by_figure(ours, {end: row[place] for end, row in ends.items()}, figure)
        for place, (name, figure) in enumerate(paper.items())
    }
    if any(one.verdict == "differs" for one in each.values()):
        return Judged(ours, "differs")
    for name, one in each.items():
        if one.verdict == "inconclusive":
            return Judged(ours, "inconclusive", f"{name}: {one.why}")
    return Judged(ours, "holds")


def _qualified(ours: str, ends: Sized) -> str:
    return ours if len(ends) > 1 else f"{ours}; the plausible ranges were not run"

"""The cases of the bundled config that stand at the ends of a plausible range."""

from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.demand_subscription.report.measures import is_evaluated
from esmarkets.studies.demand_subscription.report.published import is_thesis_system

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

"""Verdicts that cover the plausible range of the invented inputs, and the gap as their noise."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from esmarkets.reporting.verdicts import Judged
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.priority_service.report import measures, thesis
from esmarkets.studies.priority_service.report.measures import CENTRAL

ENDS = {"tight system", "ample system"}
_SCARCITY = "it depends on how scarce and expensive power is"


def belgian(case: Case) -> Case:
    if not thesis.is_belgium(case):
        raise NotRun
    return case


def each(cases: Cases, measure: Callable[[Case], float]) -> dict[str, float]:
    belgian(cases["base"])
    return {name: float(measure(case)) for name, case in measures.by_inputs(cases).items()}


def spread(values: Mapping[str, float], unit: str, digits: int = 1) -> str:
    low, high, central = min(values.values()), max(values.values()), values[CENTRAL]
    span = f"; {low:.{digits}f} to {high:.{digits}f} over the range" if len(values) > 1 else ""
    return f"{central:.{digits}f} {unit}{span}"


def settled(judged: Judged, covered: bool, cause: str, group: str = "range") -> Judged:
    """No verdict stands without both ends of its range."""
    if judged.verdict == "inconclusive":
        return replace(judged, why=f"{cause}: {judged.why}")
    why = f"it {judged.verdict} in the cases at hand, but the cases `{group}` are missing"
    return judged if covered else Judged(judged.ours, "inconclusive", why)


def in_range(cases: Cases, judged: Judged, cause: str = _SCARCITY) -> Judged:
    return settled(judged, set(measures.by_inputs(cases)) >= ENDS, cause)


def gap(case: Case) -> float:
    """What rounding to whole units may have cost the menu, EUR."""
    return case.summary["welfare_bound"] - case.summary["planned_welfare"]


def gap_in_points(case: Case) -> float:
    return 100 * gap(case) / measures.real_time_gain(case)

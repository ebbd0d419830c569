"""What a report opens with: a few sentences made from the figures, and the changes by case."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from esmarkets.reporting.exhibits import Finding, Table
from esmarkets.reporting.measures import money_unit
from esmarkets.reporting.page import heading_of
from esmarkets.reporting.samples import Draws, influence
from esmarkets.reporting.words import (
    amount,
    at_a_glance,
    change_in_words,
    differs,
    joined,
    name_and_unit,
)
from esmarkets.studies.base import Case, Cases, Paper, Study

_MOST_MEASURES, _IN_A_SENTENCE = 6, 2
_MOST_CASES, _MOST_SWEEPS, _MOST_CLAIMS = 4, 3, 3


def main_measures(study: Study[Any], cases: Sequence[Case]) -> list[str]:
    """The study's highlights, or else its first figures.

    Left out are those that are zero in every case, and those that only repeat another.
    """
    frame = pd.DataFrame([case.summary for case in cases])
    kept: list[str] = []
    for key in [key for key in study.highlights if key in frame] or list(frame):
        others = [0 * frame[key], *(frame[other] for other in kept)]
        if not kept or all(any(map(differs, frame[key], other)) for other in others):
            kept.append(key)
    return kept[:_MOST_MEASURES]


def changes(study: Study[Any], cases: Cases) -> Table | None:
    """Every figure of every case against the base case. The page shows the main ones."""
    base = cases.main()
    if not (others := [case for case in cases if case is not base]):
        return None
    rows = [
        (case.name, key, base.summary[key], value, _change(base.summary[key], value))
        for case in others
        for key, value in case.summary.items()
        if key in base.summary
    ]
    frame = pd.DataFrame(rows, columns=["case", "measure", "base", "value", "change"])
    keys = [key for key in main_measures(study, [base, *others]) if key in base.summary]
    wide = frame.pivot(index="case", columns="measure", values="change")
    wide = wide.reindex([case.name for case in others], columns=keys)
    wide = wide.loc[:, wide.any()] if wide.any(axis=None) else wide
    shown = pd.DataFrame(index=pd.Index([case.title for case in others], name="Case"))
    for key, change in wide.items():
        heading, factor = heading_of(key, study.measures), 1.0
        if heading.endswith("(EUR)"):
            factor, unit = money_unit(change.abs().max())
            heading = heading.replace("(EUR)", f"({unit})")
        level = at_a_glance(base.summary[key] / factor)
        shown[f"{heading}, from {level}"] = change.to_numpy() / factor
    caption = f"Changes against the case {base.title}."
    return Table("changes", caption, frame, shown, opens=True, is_signed=True)


def _change(base: float, value: float) -> float:
    """A difference within the rounding of the figures is none."""
    return value - base if abs(value - base) > 1e-9 * max(abs(base), abs(value), 1.0) else 0.0


def about_cases(study: Study[Any], cases: Cases) -> Iterator[str]:
    """The base case, the cases that differ most from it, and the range of each sweep."""
    base, every = cases.main(), list(cases)
    headings = {key: heading_of(key, study.measures) for key in main_measures(study, every)}
    if not (keys := [key for key in headings if key in base.summary]):
        return
    levels = [(name_and_unit(headings[key]), base.summary[key]) for key in keys[:_IN_A_SENTENCE]]
    about = joined([f"{name} is {amount(value, unit)}" for (name, unit), value in levels])
    about = study.wording.about(base) if study.wording else f"{about}."
    yield f"In the case {_called(base)}, {about}" if every[1:] else about[0].upper() + about[1:]

    others = [case for case in every if case is not base]
    is_few = len(others) <= _MOST_CASES
    single = [case for case in others if is_few or not case.labels]
    lead, level = keys[0], base.summary[keys[0]]
    largest = sorted(single, key=lambda case: -abs(case.summary.get(lead, level) - level))
    for case in (case for case in single if case in largest[:_MOST_CASES]):
        told = [key for key in keys if key in case.summary]
        moved = [key for key in told if differs(base.summary[key], case.summary[key])]
        told = told[:1] if study.wording else moved[:_IN_A_SENTENCE] or told[:1]
        if told:
            parts = [change_in_words(headings[k], base.summary[k], case.summary[k]) for k in told]
            more = study.wording.against(base, case) if study.wording else ""
            yield f"In {_called(case)}, {joined(parts)}. {more}".strip()
    sweeps = dict.fromkeys(case.group for case in others if case.labels and not is_few)
    for group in list(sweeps)[:_MOST_SWEEPS]:
        if swept := [case for case in every if case.group == group and lead in case.summary]:
            yield _about_a_sweep(group, swept, lead, headings[lead])


def _called(case: Case) -> str:
    return f"“{case.title}”" + ("" if case.certificate.certified else " (approximate)")


def _about_a_sweep(group: str, swept: list[Case], key: str, heading: str) -> str:
    name, unit = name_and_unit(heading)
    low, high = (pick(swept, key=lambda case: case.summary[key]) for pick in (min, max))
    over = f"Over the {len(swept):,} cases of “{group}”, {name}"
    if not differs(low.summary[key], high.summary[key]):
        return f"{over} is always {amount(low.summary[key], unit)}."
    ends = (
        f"{amount(case.summary[key], unit)} ({case.place}"
        + (")" if case.certificate.certified else "; approximate)")
        for case in (low, high)
    )
    return f"{over} runs from {' to '.join(ends)}."


def about_a_sample(study: Study[Any], draws: Draws) -> str:
    """The spread of the first main figure that varies, and the input that matters most."""
    varying = draws.varying
    over = f"Over the {len(draws.figures):,} draws of “{draws.name}”"
    over += " that have a result" if len(draws.figures) < draws.size else ""
    if varying.empty:
        return f"{over}, no figure varies."
    key = next((key for key in study.highlights if key in varying), varying.columns[0])
    name, unit = name_and_unit(heading_of(key, study.measures))
    low, middle, high = (amount(v, unit) for v in varying[key].quantile([0.05, 0.5, 0.95]))
    spread = f"{over}, {name} has a median of {middle}, and 90 % of draws lie from {low} to {high}."
    shares = influence(draws.inputs, varying[[key]]).loc[key, "Share of variance (%)"].dropna()
    if draws.inputs.shape[1] < 2 or shares.empty:
        return spread
    return f"{spread} {shares.idxmax()} explains about {shares.max():.0f} % of its variance."


def main_findings(paper: Paper | None, tested: Sequence[Finding]) -> list[Finding]:
    """The paper's main claims, or else the first that are tested."""
    openings = paper.main_claims if paper else ()
    main = [found for opening in openings for found in tested if found.claim.startswith(opening)]
    return main or list(tested[:_MOST_CLAIMS])

"""Stored cases turned into the content of each file of a report."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from esmarkets import forks
from esmarkets.errors import some
from esmarkets.pipeline.report import answer
from esmarkets.pipeline.report.samples import samples_of
from esmarkets.pipeline.results import Results
from esmarkets.pipeline.task import explain
from esmarkets.reporting import plots, tables
from esmarkets.reporting.exhibits import Exhibit, Finding
from esmarkets.reporting.page import DRAWING_ERRORS, Caveats, Page, grid, heading_of
from esmarkets.reporting.samples import sample_exhibits
from esmarkets.reporting.verdicts import Judged
from esmarkets.reporting.workbook import to_workbook
from esmarkets.studies.base import Case, Cases, Claim, NotRun, Study

_MOST_FAILURES = 3  # that each get a warning of their own


def drawn(results: Results, study: Study[Any], with_exhibits: bool) -> dict[str, bytes]:
    """The content of each file, by its path. The manifest gets the claims and the problems."""
    manifest = results.manifest
    measures = tables.supported(results.measures.reset_index(), tables.SUMMARY_DIGITS)
    summary = measures.join(results.summary.iloc[:, measures.shape[1] - 1 :].reset_index(drop=True))
    files = {"summary.csv": tables.to_csv(summary).encode()}
    # A sample's draws have exhibits of their own, which need none of their datasets.
    solved = [results.case(name) for name in results if "drawn" not in manifest["cases"][name]]
    problems: list[str] = []
    manifest["problems"] = problems
    findings = [_finding(claim, solved, problems) for claim in study.claims]
    manifest["claims"] = [asdict(finding) for finding in findings]
    files["claims.csv"] = tables.to_csv(results.claims).encode()
    if study.noise:
        files["noise.csv"] = tables.to_csv(pd.DataFrame(map(asdict, study.noise))).encode()
    if not with_exhibits:
        return files

    # Where no claim can be tested, the run is the user's own, and the paper only gave the model.
    tested = [finding for finding in findings if finding.verdict != "not run"]
    page = Page(files.__setitem__, problems=problems, cites_the_paper=bool(tested))
    with plots.style():
        sentences = _add_exhibits(page, results, study, solved)
    title = manifest.get("heading", {}).get("title", study.title)
    warnings = list(_warnings(results, solved))
    sheets = [("Summary", "A row for each case.", summary), *page.sheets]
    sheets[1:1] = [("Claims", "The paper's claims.", results.claims)] if tested else []
    workbook = forks.started(partial(to_workbook, title, warnings, sheets))
    page.settle()
    shown = [name for name, entry in manifest["cases"].items() if "drawn" not in entry]
    page.finish(
        title=title,
        description=manifest.get("heading", {}).get("description", ""),
        source=study.source,
        paper=study.paper if tested else None,
        main_claims=answer.main_findings(study.paper, tested),
        sentences=sentences,
        tally=tally(results),
        warnings=[*warnings, *problems],
        remarks=[*results.remarks, *_other_stand_ins(results, solved), *page.remarks],
        claims=findings,
        summary=measures[measures["case"].isin(shown)],
        measures=study.measures,
        highlights=study.highlights,
        headline=answer.main_measures(study, solved) if solved else [],
        certificates=list(_certificates(results)),
        inputs=grid(_inputs(results)),
    )
    files["results.xlsx"] = workbook()
    results.notices += page.remarks
    return files


def _add_exhibits(page: Page, results: Results, study: Study[Any], solved: list[Case]) -> list[str]:
    """Add all exhibits, and give the sentences with which the page opens."""
    sentences: list[str] = []

    def opening(cases: Cases) -> Iterator[Exhibit]:
        if not page.cites_the_paper:  # a paper's claims say what was found
            sentences.extend(answer.about_cases(study, cases))
        yield from filter(None, [answer.changes(study, cases)])

    def add(name: str, exhibits: Callable[[Cases], Iterable[Exhibit]], cases: Cases) -> None:
        try:
            for exhibit in exhibits(cases):
                page.add(exhibit, _caveats(cases))
        except NotRun:
            return
        except DRAWING_ERRORS as error:
            page.problems.append(f"{name} could not be drawn: {explain(error)}")

    for exhibits in (opening, *study.exhibits) if solved else ():
        add(exhibits.__name__, exhibits, Cases(solved))
    for stem, draws, cases in samples_of(results):

        def of_the_sample(_: Cases, stem: str = stem, draws: Any = draws) -> Iterator[Exhibit]:
            sentences.append(answer.about_a_sample(study, draws))
            headings = {key: heading_of(key, study.measures) for key in draws.figures}
            return sample_exhibits(draws, stem, headings, study.highlights)

        add(stem, of_the_sample, cases)
    return sentences


def tally(results: Results) -> str:
    """How many cases are certified, and how many claims hold if any is tested."""
    statuses = Counter(record.status for record in results.records.values())
    counts = {"certified": statuses["ok"], "approximate": statuses["approximate"]}
    counts |= {"failed": statuses["failed"], "not finished": len(results.missing)}
    text = "Cases: " + ", ".join(f"{count} {word}" for word, count in counts.items() if count) + "."
    verdicts = Counter(results.claims["verdict"])
    words = {"holds": "hold", "differs": "differ"}
    words |= {verdict: verdict for verdict in ("inconclusive", "fitted", "not run")}
    claims = ", ".join(f"{verdicts[key]} {word}" for key, word in words.items() if verdicts[key])
    return f"{text} Claims: {claims}." if set(verdicts) - {"not run"} else text


def _caveats(cases: Cases) -> Caveats:
    used = cases.used.values()
    return Caveats(
        tuple(dict.fromkeys(key for case in used for key in case.synthetic)),
        tuple(case.name for case in used if not case.certificate.certified),
        tuple(dict.fromkeys(key for case in used for key in case.fitted)),
    )


def _finding(claim: Claim, solved: list[Case], problems: list[str]) -> Finding:
    cases = Cases(solved)
    try:
        tested = claim.test(cases)
    except NotRun:
        return Finding(claim.text, claim.source, claim.paper, "", "not run")
    except ArithmeticError:  # a ratio to zero, on other data than the paper's
        return Finding(claim.text, claim.source, claim.paper, "undefined on this data", "not run")
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        problems.append(f"the claim {claim.text!r} could not be tested: {explain(error)}")
        return Finding(claim.text, claim.source, claim.paper, "", "not run")
    if not isinstance(tested, Judged):
        tested = Judged(tested[0], "holds" if tested[1] else "differs")
    verdict, why = tested.verdict, tested.why
    if claim.fitted and verdict == "holds":
        verdict = "fitted"
    why = why or {"fitted": claim.fitted, "differs": claim.why}.get(verdict, "")
    caveat = _caveats(cases).brief
    ours = f"{tested.ours} ({caveat})" if caveat else tested.ours
    return Finding(claim.text, claim.source, claim.paper, ours, verdict, why, claim.noise)


def _warnings(results: Results, solved: list[Case]) -> Iterator[str]:
    yield from (f"Warning: {text}" for text in results.warnings)
    yield from filter(
        None, [results.overrides, *(text[0].upper() + text[1:] for text in results.outdated)]
    )
    failed = list(results.failed.items())
    for name, reason in failed[:_MOST_FAILURES]:
        yield f"Case {name} failed and is left out: {reason}"
    if others := [name for name, _ in failed[_MOST_FAILURES:]]:
        yield f"{len(others):,} more failed: {some(others)}. See Certificates for their reasons."
    if results.approximate:
        yield str(Caveats(approximate=tuple(results.approximate)))
    if synthetic := _main_stand_ins(results, solved):
        yield f"{Caveats(synthetic)} Results that use them illustrate the method; see Inputs."


def _main_stand_ins(results: Results, solved: list[Case]) -> tuple[str, ...]:
    """The synthetic inputs of the case that the report shows first."""
    names = [Cases(solved).main().name] if solved else list(results)[:1]
    return tuple(key for name in names for key in results.manifest["cases"][name]["synthetic"])


def _other_stand_ins(results: Results, solved: list[Case]) -> Iterator[str]:
    main, entries = set(_main_stand_ins(results, solved)), results.manifest["cases"]
    groups = [entries[name]["group"] for name in results if set(entries[name]["synthetic"]) - main]
    if groups:
        names = some(dict.fromkeys(groups), "case")
        yield f"further synthetic inputs are used by the {names}, as their exhibits say"


def _certificates(results: Results) -> Iterator[dict[str, Any]]:
    for name, certificate in results.certificates.items():
        rows = [
            [check.name, check.kind, f"{check.value:.2g}", f"{check.tolerance:.2g}", check.where]
            for check in certificate.checks
        ]
        yield {
            "name": name,
            "status": results.records[name].status,
            "notes": ", ".join(f"{key}: {note}" for key, note in certificate.notes.items()),
            "error": results.failed.get(name, ""),
            "checks": grid(
                pd.DataFrame(rows, columns=["check", "kind", "value", "tolerance", "at"])
            ),
        }


def _inputs(results: Results) -> pd.DataFrame:
    users: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name in results:
        entry = results.manifest["cases"][name]
        for key, note in entry["synthetic"].items():
            users[key, f"synthetic: {note}"].append(entry["group"])
        for key, note in entry.get("fitted", {}).items():
            users[key, f"fitted: {note}"].append(entry["group"])
        for key, source in entry["inputs"].items():
            filled = f", {source['filled']} missing values filled" if source["filled"] else ""
            origin = "; ".join([f"read from {Path(source['file']).name}{filled}", *source["notes"]])
            users[key, origin].append(entry["group"])
    rows = [
        [key, origin, "all" if len(groups) == len(results) else ", ".join(dict.fromkeys(groups))]
        for (key, origin), groups in users.items()
    ]
    return pd.DataFrame(rows, columns=["input", "origin", "cases"])

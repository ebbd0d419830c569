"""Stored cases turned into the summary, claims, tables, figures and the HTML page."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from esmarkets.pipeline import keys
from esmarkets.pipeline.results import Results
from esmarkets.pipeline.store import Store
from esmarkets.pipeline.task import explain
from esmarkets.reporting import plots, tables
from esmarkets.reporting.exhibits import Finding
from esmarkets.reporting.page import Caveats, Page, grid
from esmarkets.reporting.verdicts import Judged
from esmarkets.studies import load_study
from esmarkets.studies.base import Case, Cases, Claim, NotRun


def redraw(folder: str | Path) -> Results:
    """Write the reports of a results folder again, solving nothing."""
    Results(folder)  # refuse a folder that holds no run before writing a lock into it
    store = Store(Path(folder))
    with store.locked():
        results = Results(folder)
        write_reports(results, store, always=True)
    return results


def write_reports(results: Results, store: Store, always: bool = False) -> None:
    manifest, study = results.manifest, load_study(results.manifest["study"])
    for name, record in results.records.items():
        manifest["cases"][name] |= {
            "status": record.status,
            "seconds": record.seconds,
            "certificate": record.certificate,
            "error": record.error,
        }
    state = keys.digest(keys.reporting_code(study.schema), manifest["cases"])
    unchanged = state == manifest.get("reported") and not manifest.get("problems")
    if unchanged and not always and all((store.folder / f).is_file() for f in manifest["files"]):
        store.write_json("run.json", manifest)
        return
    written: list[str] = []

    def write(name: str, content: bytes) -> None:
        store.write(name, content)
        written.append(name)

    write("summary.csv", tables.to_csv(results.summary.reset_index()).encode())
    solved, page, problems = [results.case(name) for name in results], Page(write), list[str]()
    manifest["claims"] = [asdict(_finding(claim, solved, problems)) for claim in study.claims]
    write("claims.csv", tables.to_csv(results.claims).encode())
    if study.noise:
        write("noise.csv", tables.to_csv(pd.DataFrame(map(asdict, study.noise))).encode())
    with plots.style():
        for exhibits in study.exhibits:
            cases = Cases(solved)
            try:
                for exhibit in exhibits(cases):
                    page.add(exhibit, _caveats(cases))
            except NotRun:
                continue
            except (ArithmeticError, LookupError, TypeError, ValueError, AttributeError) as error:
                problems.append(f"{exhibits.__name__} could not be drawn: {explain(error)}")
    page.finish(
        title=study.title,
        source=study.source,
        tally=tally(results),
        warnings=[*_warnings(results), *problems],
        claims=grid(results.claims),
        summary=grid(results.summary.reset_index().rename(columns=study.measures)),
        certificates=list(_certificates(results)),
        inputs=grid(_inputs(results)),
    )
    store.remove(set(manifest["files"]) - set(written))
    manifest |= {"files": written, "reported": state, "problems": problems}
    store.write_json("run.json", manifest)


def tally(results: Results) -> str:
    statuses = Counter(record.status for record in results.records.values())
    counts = {"certified": statuses["ok"], "approximate": statuses["approximate"]}
    counts |= {"failed": statuses["failed"], "not finished": len(results.missing)}
    text = "Cases: " + ", ".join(f"{count} {word}" for word, count in counts.items() if count) + "."
    verdicts = Counter(results.claims["verdict"])
    words = {"holds": "hold", "differs": "differ"}
    words |= {verdict: verdict for verdict in ("inconclusive", "fitted", "not run")}
    claims = ", ".join(f"{verdicts[key]} {word}" for key, word in words.items() if verdicts[key])
    return f"{text} Claims: {claims}." if claims else text


def _caveats(cases: Cases) -> Caveats:
    used = cases.used.values()
    return Caveats(
        tuple(dict.fromkeys(key for case in used for key in case.synthetic)),
        tuple(case.name for case in used if not case.certificate.certified),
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


def _warnings(results: Results) -> Iterator[str]:
    for name, reason in results.failed.items():
        yield f"Case {name} failed and is left out: {reason}"
    yield from results.remarks
    if results.approximate:
        yield str(Caveats(approximate=tuple(results.approximate)))
    entries = [results.manifest["cases"][name] for name in results]
    if synthetic := tuple(dict.fromkeys(key for entry in entries for key in entry["synthetic"])):
        yield f"{Caveats(synthetic)} Results that use them illustrate the method; see Inputs."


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
        for key, source in entry["inputs"].items():
            filled = f", {source['filled']} missing values filled" if source["filled"] else ""
            origin = "; ".join([f"read from {Path(source['file']).name}{filled}", *source["notes"]])
            users[key, origin].append(entry["group"])
    rows = [
        [key, origin, "all" if len(groups) == len(results) else ", ".join(dict.fromkeys(groups))]
        for (key, origin), groups in users.items()
    ]
    return pd.DataFrame(rows, columns=["input", "origin", "cases"])

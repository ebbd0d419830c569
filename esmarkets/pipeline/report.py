"""Stored cases turned into the summary, claims, tables, figures and the HTML page."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from esmarkets.locks import PROCESS_SETTINGS
from esmarkets.pipeline import keys
from esmarkets.pipeline.ownership import Folder
from esmarkets.pipeline.results import Results
from esmarkets.pipeline.samples import samples_of
from esmarkets.pipeline.store import Store, as_json
from esmarkets.pipeline.task import explain
from esmarkets.reporting import plots, tables
from esmarkets.reporting.exhibits import Finding
from esmarkets.reporting.page import DRAWING_ERRORS, Caveats, Page, grid, heading_of
from esmarkets.reporting.samples import sample_exhibits
from esmarkets.reporting.verdicts import Judged
from esmarkets.studies import load_study
from esmarkets.studies.base import Case, Cases, Claim, NotRun, Study


def redraw(folder: str | Path) -> Results:
    """Write the reports of a results folder again, solving nothing.

    While a case is missing or damaged, reports that were written with it stay as they are.
    """
    Results(folder)  # refuse a folder that holds no run before writing a lock into it
    store = Store(Path(folder))
    with store.locked():
        results = Results(folder)
        if not (results.manifest["files"] and (results.missing or results.damaged)):
            write_reports(results, store, always=True)
    return results


def write_reports(
    results: Results, store: Store, always: bool = False, exhibits: bool = True
) -> None:
    """Make these results the folder's run. Everything is drawn before any file changes.

    Args:
        results: The run.
        store: Its folder.
        always: Write the files even if they show these very results.
        exhibits: Without them, only the summary and the claims are written. Earlier tables,
            figures and the page are removed, unless they show these very results.
    """
    manifest, study = results.manifest, load_study(results.manifest["study"])
    folder = Folder(store, manifest["study"], store.manifest())
    for name, record in results.records.items():
        manifest["cases"][name] |= {
            "status": record.status,
            "seconds": record.seconds,
            "certificate": record.certificate,
            "error": record.error,
        }
    shown = [manifest.get(key) for key in ("cases", "overrides", "heading", "outdated")]
    state = keys.digest(keys.reporting_code(study.schema), shown)
    unchanged = state == manifest.get("reported") and not manifest.get("problems")
    unchanged &= not exhibits or "report.html" in manifest["files"]
    if always or not unchanged or not all((store.folder / f).is_file() for f in manifest["files"]):
        with PROCESS_SETTINGS:
            files = _drawn(results, study, exhibits)
        folder.require_replaceable(files, ". The solved cases are kept")
        results.notices += _replace_files(folder, manifest, files)
    current = {name: entry["key"] for name, entry in manifest["cases"].items()}
    store.publish(current)
    store.write_json("run.json", manifest | {"reported": state})
    manifest["reported"] = state
    if spare := len(store.kept_keys() - set(current.values())):
        results.notices.append(
            f"cases of other settings or code are kept for later runs: {spare:,}; "
            f"`esm prune {store.folder}` deletes them"
        )


def _replace_files(folder: Folder, manifest: dict[str, Any], files: dict[str, bytes]) -> list[str]:
    """A kill may come between any two steps, so `run.json` first owns both old and new files."""
    store, earlier = folder.store, manifest.get("checksums", {})
    checksums = {name: _checksum(content) for name, content in files.items()}
    stale = {name for name in folder.listed if name not in files and folder.is_free(name)}
    others = sorted(folder.unlisted - set(files))
    notices = []
    if manifest["problems"]:  # an exhibit that could not be drawn may be among the stale files
        if _shows_the_same_cases(folder.earlier, manifest):
            kept = (name for name in stale if (store.folder / name).is_file())
            checksums |= {name: _checksum((store.folder / name).read_bytes()) for name in kept}
        else:
            others += sorted(name for name in stale if (store.folder / name).is_file())
        stale = set()
    if others:
        notices.append(
            f"{len(others)} files of an earlier run are moved to {store.set_aside(others)}"
        )
    either = {name: f"{earlier[name]} {checksums.get(name, '')}" for name in earlier}
    between = {"files": sorted({*files, *folder.listed}), "checksums": either, "reported": None}
    store.write_together([("run.json", as_json(manifest | between)), *files.items()])
    store.remove(stale)
    manifest |= {"files": list(checksums), "checksums": checksums}
    return notices


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _shows_the_same_cases(earlier: dict[str, Any] | None, manifest: dict[str, Any]) -> bool:
    """Whether the folder's exhibits were drawn from the very results that are now reported."""
    if not (earlier and earlier.get("reported")):
        return False
    then, now = (
        {name: (case["key"], case.get("seconds")) for name, case in run["cases"].items()}
        for run in (earlier, manifest)
    )
    return then == now


def _drawn(results: Results, study: Study[Any], with_exhibits: bool) -> dict[str, bytes]:
    manifest = results.manifest
    figures = tables.supported(results.measures.reset_index(), tables.SUMMARY_DIGITS)
    settings = results.summary.iloc[:, figures.shape[1] - 1 :].reset_index(drop=True)
    files = {"summary.csv": tables.to_csv(figures.join(settings)).encode()}
    # A sample's draws have exhibits of their own, which need none of their datasets.
    is_draw = {name: "drawn" in entry for name, entry in manifest["cases"].items()}
    solved = [results.case(name) for name in results if not is_draw[name]]
    page = Page(files.__setitem__)
    manifest["problems"] = problems = page.problems
    manifest["claims"] = [asdict(_finding(claim, solved, problems)) for claim in study.claims]
    files["claims.csv"] = tables.to_csv(results.claims).encode()
    if study.noise:
        files["noise.csv"] = tables.to_csv(pd.DataFrame(map(asdict, study.noise))).encode()
    if not with_exhibits:
        return files
    highlights = list(study.highlights)
    with plots.style():
        for stem, draws, cases in samples_of(results):
            highlights += [stem, f"{stem}_influence"]
            headings = {key: heading_of(key, study.measures) for key in draws.figures}
            for exhibit in sample_exhibits(draws, stem, headings, study.highlights):
                page.add(exhibit, _caveats(cases))
        for exhibits in study.exhibits if solved else ():
            cases = Cases(solved)
            try:
                for exhibit in exhibits(cases):
                    page.add(exhibit, _caveats(cases))
            except NotRun:
                continue
            except DRAWING_ERRORS as error:
                problems.append(f"{exhibits.__name__} could not be drawn: {explain(error)}")
    page.settle()
    heading = manifest.get("heading", {})
    page.finish(
        title=heading.get("title", study.title),
        description=heading.get("description", ""),
        source=study.source,
        tally=tally(results),
        warnings=[*_warnings(results), *problems],
        remarks=[*results.remarks, *page.remarks],
        claims=results.claims.to_dict("records"),
        summary=figures[~figures["case"].map(is_draw).astype(bool)],
        measures=study.measures,
        highlights=highlights,
        certificates=list(_certificates(results)),
        inputs=grid(_inputs(results)),
    )
    results.notices += page.remarks
    return files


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


def _warnings(results: Results) -> Iterator[str]:
    yield from (f"Warning: {text}" for text in results.warnings)
    yield from filter(
        None, [results.overrides, *(text[0].upper() + text[1:] for text in results.outdated)]
    )
    for name, reason in results.failed.items():
        yield f"Case {name} failed and is left out: {reason}"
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

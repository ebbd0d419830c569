"""A run's reports put into its folder: the summary, claims, tables, figures and the page."""

import hashlib
from pathlib import Path
from typing import Any

from esmarkets.locks import PROCESS_SETTINGS
from esmarkets.pipeline import keys
from esmarkets.pipeline.ownership import Folder
from esmarkets.pipeline.report.content import drawn
from esmarkets.pipeline.report.content import tally as tally
from esmarkets.pipeline.results import Results
from esmarkets.pipeline.store import Store, as_json
from esmarkets.studies import load_study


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
            files = drawn(results, study, exhibits)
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

"""What `run.json` says of a run."""

from dataclasses import asdict
from typing import Any

from esmarkets.errors import notes_and_warnings
from esmarkets.inputs.schema import provenances
from esmarkets.pipeline import keys
from esmarkets.pipeline.plan import Plan, PlannedCase
from esmarkets.pipeline.store import FORMAT, Store

_UNKNOWN = "their settings, data or code have changed"


def manifest_of(plan: Plan, store: Store, earlier: dict[str, Any] | None) -> dict[str, Any]:
    """The cases asked for, and the config's other cases whose results are up to date."""
    earlier = earlier or {"cases": {}, "files": []}
    cases, outdated = {case.name: case for case in plan.selected}, dict[str, str]()
    asked_for = {case.key for case in plan.selected}
    for name in (name for name in plan.names if name not in cases):
        if not (store.folder / store.case_files(name)[1]).is_file():
            continue
        case = plan.check_other(name)
        stored = store.find(name, case.key, whole=True) if case else None
        held = store.read_record(store.case_files(name)[1])
        is_own = bool(case and held and held.key == case.key)
        # A new result under its key, but not its name, means that an override made two cases equal.
        if (
            case
            and stored
            and (is_own or case.key not in asked_for or stored.files != store.new_files(case.key))
        ):
            cases[name] = case
        else:
            outdated[name] = "they failed, or are damaged" if is_own else _why(name, case, earlier)
    return earlier | {
        "study": plan.study_name,
        "format": FORMAT,
        "config": str(plan.path),
        "overrides": plan.overrides,
        "heading": plan.heading,
        "versions": keys.versions(),
        "cases": {name: _entry(cases[name]) for name in plan.names if name in cases},
        "outdated": outdated,
    }


def _why(name: str, case: PlannedCase | None, earlier: dict[str, Any]) -> str:
    if case is None:
        return "the config now has a mistake in them; `esm validate` names it"
    if name not in earlier["cases"]:
        return earlier.get("outdated", {}).get(name, _UNKNOWN)
    then, now = earlier["cases"][name]["parameters"], _entry(case)["parameters"]
    if changed := [key for key in then if _differs(then[key], now.get(key))]:
        return f"they were solved with another {', '.join(changed[:3])}"
    versions = [
        f"{library} {earlier['versions'][library]} is now {version}"
        for library, version in keys.versions().items()
        if earlier.get("versions", {}).get(library, version) != version
    ]
    return "the code that solves them has changed" + (
        f" ({', '.join(versions)})" if versions else ""
    )


def _differs(then: Any, now: Any) -> bool:
    """A key that an upgrade added is no change of the user's."""
    if isinstance(then, dict) and isinstance(now, dict):
        return any(_differs(value, now.get(key)) for key, value in then.items())
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return any(map(_differs, then, now))
    return bool(then != now)


def _entry(case: PlannedCase) -> dict[str, Any]:
    notes, warnings = notes_and_warnings(case.remarks())
    return {
        "key": case.key,
        "group": case.group,
        "labels": case.labels,
        "parameters": case.parameters.model_dump(mode="json", by_alias=True),
        "synthetic": case.synthetic,
        **({"fitted": case.fitted} if case.fitted else {}),
        **({"drawn": list(case.drawn)} if case.drawn else {}),
        **({"alias": case.alias} if case.alias else {}),
        "remarks": notes,
        "warnings": warnings,
        "inputs": {
            key: asdict(source) | {"notes": list(source.notes)}
            for key, source in provenances(case.parameters)
            if source.file
        },
    }

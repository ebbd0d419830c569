"""A config checked whole: its study, and each case's parameters with their data loaded."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from esmarkets.errors import InputError, WarningText, some, suggest
from esmarkets.inputs.names import misspelt_for
from esmarkets.inputs.schema import MISSING, Mistake, Schema, mistakes_in, provenances, remarks_on
from esmarkets.inputs.yaml.config import StandIn, changed, locate, read_config, steps_of
from esmarkets.inputs.yaml.tree import Place, Section, doubts_in, from_python, parse_value
from esmarkets.pipeline import keys
from esmarkets.pipeline.additions import Additions, Change
from esmarkets.pipeline.bundled import find_config
from esmarkets.pipeline.sweeps import Variant, expand
from esmarkets.studies import load_study, study_names
from esmarkets.studies.base import Study

MAX_MISTAKES_SHOWN = 50
RUNNER_KEYS = ("study", "include", "cases", "stand_ins", "fitted", "title", "description")


@dataclass(frozen=True)
class PlannedCase:
    name: str
    group: str
    labels: dict[str, Any]
    parameters: Schema
    key: str
    synthetic: dict[str, str]
    warnings: tuple[str, ...] = ()  # on how the config is written, which `parameters` cannot show
    fitted: dict[str, str] = field(default_factory=dict)  # a note on each fitted key
    drawn: tuple[str, ...] = ()  # the keys among its labels that a `sample` has drawn
    alias: str = ""  # the name that earlier releases gave it, if that differs

    def remarks(self) -> list[str]:
        """All warnings and notes on its config and data."""
        fitted = [f"fitted to observations: {some(self.fitted)}"] if self.fitted else []
        return [*self.warnings, *fitted, *remarks_on(self.parameters)]


@dataclass(frozen=True)
class Plan:
    path: Path
    study_name: str
    study: Study[Any]
    selected: list[PlannedCase]
    names: list[str]  # of all the config's cases
    # Checking a case reads its data, so the others wait until needed. None if it has mistakes.
    check_other: Callable[[str], PlannedCase | None]
    overrides: dict[str, str] = field(default_factory=dict)  # as they would be typed
    heading: dict[str, str] = field(default_factory=dict)  # the report's title and description


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Read the `KEY=VALUE` texts of `--set`."""
    mistakes: list[str] = []
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            mistakes.append(f"--set {assignment}: write KEY=VALUE, such as horizon=12")
            continue
        overrides.pop(key, None)  # the later one comes last
        overrides[key] = parse_value(text, f"--set {key}", mistakes)
    _raise_any(mistakes)
    return overrides


def make_plan(
    config: str | Path | Mapping[str, Any],
    cases: Iterable[str] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Plan:
    """Raises one `InputError` that lists every mistake in the cases asked for."""
    mistakes: list[str] = []
    if isinstance(config, Mapping):
        path, top = Path(f"{config.get('study')}_from_python"), Place("config")
        given = from_python("", config, top)
    else:
        path, given = find_config(config), None
        top = Place(str(path), 1)
    try:
        settings, stand_ins = read_config(path, mistakes, given)
    except InputError as error:
        raise InputError("\n".join([*mistakes, str(error)])) from None
    name = settings.pop("study", None)
    if name not in study_names():
        problem = "is missing" if name is None else f"{name!r} is unknown"
        remedy = suggest(name, study_names())
        _raise_any([*mistakes, f"{settings.places.get('study', top)}: study: {problem}; {remedy}"])
    study, variants = load_study(name), [Variant("base", "base")]
    if "cases" in settings:
        own_keys = study.schema.model_fields
        variants = expand(settings.pop("cases"), settings.places["cases"], mistakes, own_keys)
    wanted = [cases] if isinstance(cases, str) else list(cases)
    aliases = {variant.alias: variant.name for variant in variants if variant.alias}
    wanted = [aliases.get(name, name) for name in wanted]
    known = dict.fromkeys(name for v in variants for name in (v.group, v.name))
    mistakes += [f"{path}: no case {n!r}; {suggest(n, known)}" for n in wanted if n not in known]

    overrides, heading = dict(overrides or {}), dict[str, str]()
    typed = {key: _as_typed(value) for key, value in overrides.items()}
    for key in (key for key in ("title", "description") if key not in study.schema.model_fields):
        text = overrides.pop(key, settings.pop(key, None))
        if isinstance(text, dict | list):
            mistakes.append(
                f"{settings.places.get(key, top)}: {key}: must be text; put it in quotes"
            )
        heading |= {} if text is None else {key: str(text)}
    checker = _Checker(study, settings, stand_ins, overrides, top)
    planned = []
    for variant in variants:
        if not wanted or variant.name in wanted or variant.group in wanted:
            case, problems = checker.check(variant)
            planned += [case] if case else []
            mistakes += problems
    _raise_any(mistakes)
    named = {variant.name: variant for variant in variants}
    return Plan(
        *(path, name, checker.study, planned, list(named)),
        check_other=cache(lambda other: checker.check(named[other])[0]),
        overrides=typed,
        heading=heading,
    )


def _raise_any(mistakes: list[str]) -> None:
    distinct = list(dict.fromkeys(mistakes))
    if len(distinct) > MAX_MISTAKES_SHOWN:
        distinct[MAX_MISTAKES_SHOWN:] = [f"and {len(distinct) - MAX_MISTAKES_SHOWN} more mistakes"]
    if distinct:
        raise InputError("\n".join(distinct))


def _as_typed(value: Any) -> str:
    def described(part: Any) -> Any:
        is_small = hasattr(part, "tolist") and part.size <= 24
        return (
            part.tolist()
            if is_small
            else str(part)
            if isinstance(part, Path)
            else f"<{type(part).__name__}>"
        )

    text = (
        value
        if isinstance(value, str)
        else json.dumps(value, default=described, ensure_ascii=False, skipkeys=True)
    )
    return text if len(text) <= 300 else f"{text[:300]}..."


class _Checker:
    def __init__(
        self,
        study: Study[Any],
        settings: Section,
        stand_ins: list[StandIn],
        overrides: Mapping[str, Any],
        top: Place,
    ) -> None:
        self.study, self.settings, self.stand_ins, self.top = study, settings, stand_ins, top
        self.overrides = [
            (k, from_python(k, v, Place("--set")), Place("--set")) for k, v in overrides.items()
        ]
        self.reported: set[str] = set()
        self.additions = Additions()

    def check(self, variant: Variant) -> tuple[PlannedCase | None, list[str]]:
        settings, problems, changes = self.settings, [], []
        warnings = list(variant.warnings)
        for key, value, place in (*variant.changes, *self.overrides):
            changes.append(Change(*steps_of(settings, key), place))
            try:
                settings = changed(settings, key, value, place)
            except InputError as error:
                problems.append(f"{place}: {key}: {error}")
        try:
            parameters: Schema = self.study.schema.model_validate(settings, context=settings)
        except ValidationError as error:
            problems += [self._placed(mistake, settings) for mistake in mistakes_in(error)]
            problems += list(self.additions.hints(changes, settings, problems))
        else:
            for remark in self.additions.judged(changes, settings, parameters):
                (warnings if isinstance(remark, WarningText) else problems).append(remark)
        drawn = variant.draw.keys if variant.draw else ()
        if problems and drawn:
            return None, self._of_a_draw(variant, problems)
        if problems:
            # A mistake that many cases share is told once, with the first of them.
            fresh = [problem for problem in problems if problem not in self.reported]
            self.reported.update(fresh)
            return None, [
                p if variant.name == "base" else f"{p} (case {variant.name})" for p in fresh
            ]
        synthetic = {key: p.synthetic for key, p in provenances(parameters) if p.synthetic}
        fitted: dict[str, str] = {}
        for stand_in in (*self.stand_ins, *variant.stand_ins):
            if stand_in.applies_to(settings):
                (fitted if stand_in.is_fitted else synthetic)[stand_in.key] = stand_in.note
        key = keys.case_key(parameters)
        warnings += doubts_in(settings)
        return PlannedCase(
            *(variant.name, variant.group, variant.labels, parameters, key, synthetic),
            warnings=tuple(warnings),
            fitted=fitted,
            drawn=drawn,
            alias=variant.alias,
        ), []

    def _of_a_draw(self, variant: Variant, problems: list[str]) -> list[str]:
        """Mistakes that differ only in their numbers are told once, with the first draw."""
        assert variant.draw
        told = []
        for problem in problems:
            kind = re.sub(r"(?<= )[-+]?[\d.,]+(e[-+]?\d+)?", "", problem)
            if kind not in self.reported and problem not in self.reported:
                is_drawn = any(f" {key}: is " in problem for key in variant.draw.keys)
                remedy = ". To keep draws in range, add `within: [least, most]`" if is_drawn else ""
                told.append(f"{problem}{remedy} (case {variant.name})")
            self.reported.add(kind)
        return told

    def _placed(self, mistake: Mistake, settings: Section) -> str:
        place, trail = locate(settings, mistake.key, self.top)
        steps, message = list(mistake.key), mistake.message
        if len(steps) == 1 and message.startswith("unknown key"):
            choices = [*self.study.schema.model_fields, *RUNNER_KEYS, "sweep", "sample"]
            message = f"unknown key; {suggest(steps[0], [c for c in choices if c != steps[0]])}"
        for depth, (step, node) in enumerate(trail if message == MISSING else ()):
            beside = getattr(node, "made_beside", None)
            if not beside:
                continue
            hint = suggest(misspelt_for(str(step), beside) or step, beside)
            if hint.startswith("did you mean"):
                steps, message = steps[: depth + 1], f"unknown name; {hint}"
                break
        return f"{place}: {'.'.join(map(str, steps)) or 'config'}: {message}"

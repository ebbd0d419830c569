"""The base of every study's schema: strict keys, and all mistakes at once with their remedies."""

import re
import reprlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from esmarkets.errors import prefixed, some, suggest

# Beyond this, solvers lose the digits that a certificate needs.
LARGEST = 1e12
MISSING = "is missing; add it"
WITHOUT_COMMAS = "write numbers like 1200 or 0.5, without commas"

Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Key = tuple[str | int, ...]


@dataclass(frozen=True)
class Mistake:
    """What is wrong and how to mend it, at a key below the model or field being checked."""

    key: Key
    message: str


def refuse(mistakes: Iterable[Mistake]) -> None:
    """Inside a validator, raise all of these mistakes, if there are any."""
    details: list[Any] = [
        {"type": PydanticCustomError("mistake", "{text}", {"text": m.message}), "loc": m.key}
        | {"input": None}
        for m in mistakes
    ]
    if details:
        raise ValidationError.from_exception_data("config", details)


def mistakes_in(error: ValidationError) -> list[Mistake]:
    return [Mistake(detail["loc"], _in_words(detail)) for detail in error.errors()]


def _in_words(detail: ErrorDetails) -> str:
    kind, message, given = detail["type"], detail["msg"], detail["input"]
    if kind == "missing":
        return MISSING
    if kind in ("mistake", "value_error"):
        return message.removeprefix("Value error, ")
    if kind in ("float_parsing", "int_parsing") and re.search(r"\d,\d", str(given)):
        return f"is {reprlib.repr(given)}; {WITHOUT_COMMAS}"
    if kind in ("model_type", "dict_type"):
        message = "Input should be a mapping of keys to values"
    rule = message.replace("Input should be", "must be").replace("a valid ", "a ")
    rule = rule.partition(", unable")[0].partition(", got")[0].replace(" after validation", "")
    return f"is {'empty' if given is None else reprlib.repr(given)}; {rule[0].lower()}{rule[1:]}"


class Schema(BaseModel):
    """Parameters that cannot change once read. A field's docstring is its documentation.

    Override `check` for rules across fields. It runs once the fields themselves are right.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        defer_build=True,  # a run checks few of the many schemas that it imports
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        validate_default=True,
    )

    def check(self) -> Iterator[Mistake]:
        """Override this to yield a `Mistake` for each broken rule that spans several keys."""
        return iter(())

    def remarks(self) -> Iterator[str]:
        """What is assumed or left out: notes, and a `WarningText` where a figure may be wrong."""
        return iter(())

    def all_remarks(self) -> Iterator[str]:
        """`remarks`, with any that a base class adds even where `remarks` is overridden."""
        return self.remarks()

    @model_validator(mode="wrap")
    @classmethod
    def _report_all(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        mistakes: list[Mistake] = []
        if isinstance(given, dict):
            mistakes = list(cls._key_mistakes(given))
            known = cls._keys()
            given = {key: value for key, value in given.items() if key in known}
        try:
            model = validate(given)
        except ValidationError as error:
            # A misspelt key is one mistake, not an unknown key and a missing one.
            hints = " ".join(mistake.message for mistake in mistakes)
            mistakes += [
                mistake
                for mistake in mistakes_in(error)
                if not (mistake.message == MISSING and f"mean {mistake.key[0]!r}" in hints)
            ]
            refuse(mistakes)
            raise
        refuse([*mistakes, *model.check()])
        return model

    @classmethod
    @cache
    def _keys(cls) -> dict[str, Any]:
        return {field.alias or name: field.annotation for name, field in cls.model_fields.items()}

    @classmethod
    def _key_mistakes(cls, given: dict[str, Any]) -> Iterator[Mistake]:
        known = cls._keys()
        for key, value in given.items():
            if key not in known:
                yield Mistake((key,), f"unknown key; {suggest(key, known)}")
            elif isinstance(value, bool) and known[key] in (int, float):
                yield Mistake((key,), f"is {str(value).lower()}; must be a number")


def is_set(section: Schema, key: str) -> bool:
    """Whether a key, which may be dotted, was given a value other than its default."""
    name, _, below = key.partition(".")
    if name not in section.model_fields_set:
        return False
    value = getattr(section, name)
    if below:
        return value is not None and is_set(value, below)
    return bool(value != type(section).model_fields[name].get_default(call_default_factory=True))


def no_effect(section: Schema, keys: Iterable[str], when: str) -> Iterator[str]:
    """A note on those of the dotted keys that are set. `when` reads like "without a `rotation`"."""
    if idle := [f"`{key}`" for key in keys if is_set(section, key)]:
        yield f"{', '.join(idle)} {'has' if len(idle) == 1 else 'have'} no effect {when}"


@dataclass(frozen=True)
class Provenance:
    """Where some data came from."""

    file: str | None = None
    sha256: str | None = None  # of the file
    synthetic: str | None = None  # what was generated, in words
    filled: int = 0  # values that were missing in the file
    notes: tuple[str, ...] = ()  # what the reader assumed or left out


class Loaded:
    """Data read during validation, so that workers need no files and a case's key covers it."""

    provenance: Provenance

    def remarks_beside(self, zone: str | None) -> tuple[str, ...]:
        """Its reader's remarks, in a config that names this time zone other than UTC, or none."""
        return self.provenance.notes


def provenances(value: Any, key: str = "") -> Iterator[tuple[str, Provenance]]:
    """The dotted key and origin of all loaded data in some parameters."""
    return ((at, part.provenance) for at, part in parts_of(value, key) if isinstance(part, Loaded))


def remarks_on(parameters: Schema) -> list[str]:
    """All that the schemas and the readers of files assumed or left out.

    A remark that several files share is given once.
    """
    found: list[str] = []
    files: dict[str, list[str]] = {}  # by each remark of a reader
    parts = list(parts_of(parameters))
    zone = _local_zone(part for _, part in parts)
    for key, part in parts:
        if isinstance(part, Schema):
            found += part.all_remarks()
        if isinstance(part, Loaded) and (origin := part.provenance).file:
            for remark in dict.fromkeys(part.remarks_beside(zone)):
                files.setdefault(remark, []).append(f"{key}: {Path(origin.file).name}")
    found += [prefixed(f"{some(names, most=3)}: ", remark) for remark, names in files.items()]
    return list(dict.fromkeys(found))


def _local_zone(parts: Iterable[Any]) -> str | None:
    """The first time zone other than UTC that a section names, or else a file."""
    sections, files = [], []
    for part in parts:
        if isinstance(part, Schema):
            sections.append(vars(part).get("timezone"))
        elif isinstance(part, Loaded) and part.provenance.file:
            files.append(vars(part).get("timezone"))
    return next((str(zone) for zone in (*sections, *files) if zone not in (None, "UTC")), None)


def parts_of(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Some parameters and all their sections, rows and loaded data, each with its dotted key."""
    yield key, value
    children: Iterable[tuple[Any, Any]] = ()
    if isinstance(value, BaseModel):
        children = value
    elif isinstance(value, dict):
        children = value.items()
    elif isinstance(value, list | tuple):
        children = enumerate(value)
    for name, child in children:
        if not isinstance(child, str | float | int | None):
            yield from parts_of(child, str(name) if key in ("", name) else f"{key}.{name}")

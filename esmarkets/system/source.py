"""`power_system`: the key by which a study takes a described system."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    GetCoreSchemaHandler,
    ModelWrapValidatorHandler,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from esmarkets.errors import InputError, prefixed, some, suggest
from esmarkets.inputs.schema import Key, Loaded, Mistake, Provenance, Schema, mistakes_in, refuse
from esmarkets.inputs.yaml.tree import Place, Section
from esmarkets.system.description import System
from esmarkets.system.features import recording_reports
from esmarkets.system.from_pypsa.names import in_pypsa_terms
from esmarkets.system.readers import Read, read_system

KEY = "power_system"
JSON_SCHEMA = WithJsonSchema(
    {"anyOf": [{"type": "string"}, {"type": "object"}], "x-kind": "system"}
)
Model = TypeVar("Model")


@dataclass(frozen=True)
class Origin(Loaded):
    """Where a description came from. It is stored by name: the keys hold what it said."""

    provenance: Provenance

    @property
    def name(self) -> str:
        return Path(self.provenance.file).name if self.provenance.file else "given in place"

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        written = core_schema.plain_serializer_function_ser_schema(lambda o: {"file": o.name})
        return core_schema.is_instance_schema(cls, serialization=written)


class Described(System):
    """A system that knows its source."""

    power_system: Annotated[Origin | None, JSON_SCHEMA] = None
    """A description, MATPOWER case or PyPSA network; or a mapping of `file` and keys to change."""


@dataclass(frozen=True)
class Layers:
    """A file's keys, those laid over it within `power_system`, and those beside that."""

    read: Read
    overlay: dict[str, Any]
    beside: dict[str, Any] = field(default_factory=dict)

    def validated(self, validate: Callable[[Any], Model]) -> Model:
        """Inside a study's validator. Each mistake is placed where its key was written."""
        refuse(self._misspelt_rows())
        keys = _merged(_merged(self.read.keys, self.overlay), self.beside)
        marked = [stand_in for stand_in in self.read.stand_ins if stand_in.applies_to(keys)]
        invented = "; ".join(f"{s.key}: {s.note}" for s in marked if not s.is_fitted) or None
        notes = self.read.provenance.notes
        if fitted := [stand_in.key for stand_in in marked if stand_in.is_fitted]:
            notes += (f"fitted to observations: {some(fitted)}",)
        origin = Origin(replace(self.read.provenance, synthetic=invented, notes=notes))
        try:
            return validate(keys | {KEY: origin})
        except ValidationError as error:
            refuse(map(self._placed, mistakes_in(error)))
            raise

    def _misspelt_rows(self) -> Iterator[Mistake]:
        """A dotted key changes one value, so it cannot mean to add a row."""
        for key in ("generators", "storage", "consumers"):
            rows, changes = _by_name(self.read.keys.get(key)), self.overlay.get(key)
            if isinstance(rows, dict) and isinstance(changes, dict) and "file" not in rows:
                for name in (n for n, row in changes.items() if n not in rows and _is_dotted(row)):
                    remedy = f"{suggest(name, rows)} To add a row, give all of it at once"
                    yield Mistake((KEY, key, name), f"names no row; {remedy}")

    def _placed(self, mistake: Mistake) -> Mistake:
        key = mistake.key
        in_file, in_overlay, beside = (
            _trail(keys, key) for keys in (self.read.keys, self.overlay, self.beside)
        )
        if beside and len(beside) >= max(len(in_file), len(in_overlay)):
            return mistake
        if (in_overlay and len(in_overlay) >= len(in_file)) or not self.read.provenance.file:
            return Mistake((KEY, *key), mistake.message)
        if self.read.is_from_pypsa and (words := in_pypsa_terms(self.read.keys, mistake)):
            return Mistake((KEY,), f"{self.read.provenance.file}: {words}")
        place = next(filter(None, reversed(in_file)), self.read.provenance.file)
        if str(place) in mistake.message:
            return Mistake((KEY,), mistake.message)
        return Mistake((KEY,), f"{place}: {'.'.join(map(str, key))}: {mistake.message}")


def layers_of(study: dict[str, Any], beside: dict[str, Any] | None = None) -> Layers:
    """Inside a validator: what the `power_system` among a study's keys stands for."""
    given = study[KEY]
    overlay = dict(given) if isinstance(given, dict) else {"file": given}
    if KEY in overlay:
        refuse([Mistake((KEY, KEY), "stands within itself; write `file` in its place")])
    if "file" not in overlay:
        return Layers(Read({}, Provenance()), overlay, beside or {})
    source = overlay.pop("file")
    try:
        return Layers(read_system(source), overlay, beside or {})
    except InputError as error:
        refuse(Mistake((KEY,), line) for line in str(error).splitlines())
        raise


def standing_beside(study: dict[str, Any], own_keys: Iterable[str]) -> Iterator[Mistake]:
    """A mistake for each of a study's own dotted keys for plant, network or demand."""
    for dotted in own_keys:
        if len(_trail(study, key := tuple(dotted.split(".")))) == len(key):
            remedy = f"remove `{dotted}`, or lay the change over the system within `{KEY}`"
            yield Mistake(key, f"cannot stand beside `{KEY}`, which describes that; {remedy}")


def _merged(under: Any, over: Any) -> Any:
    """As `include` merges, but a row may go by its name, and null removes it."""
    if not (isinstance(over, dict) and isinstance(under := _by_name(under), dict)):
        return over
    # Data from one source never inherits the options of another.
    names_a_source = any(not isinstance(over.get(k, {}), dict) for k in ("file", "synthetic"))
    if names_a_source and not _is_dotted(over):
        return over
    merged = Section(under)
    for key, value in over.items():
        if value is None and isinstance(under.get(key), dict) and "file" not in under:
            del merged[key]
            continue
        if _is_dotted(value) and key not in under:
            value = Section(value)
            value.made_beside = [str(name) for name in under]
        place = getattr(over, "places", {}).get(key, Place(""))
        merged.put(key, _merged(under.get(key), value), place)
    return merged


def _by_name(rows: Any) -> Any:
    """A list of rows that all have names, as a mapping."""
    if isinstance(rows, list) and all(isinstance(row, dict) and row.get("name") for row in rows):
        named = {str(row["name"]): row for row in rows}
        return named if len(named) == len(rows) else rows
    return rows


def _is_dotted(section: Any) -> bool:
    """Whether only a dotted key of a case made it."""
    return getattr(section, "made_beside", None) is not None


def _trail(node: Any, key: Key) -> list[Any]:
    """The place, or None, of each step of a key that is written."""
    places = []
    for step in key:
        listed = isinstance(node, list) and isinstance(step, int) and step < len(node)
        if not (listed or (isinstance(node, dict) and step in node)):
            break
        places.append(getattr(node, "places", {}).get(step))
        node = node[step]
    return places


def _system_of(study: dict[str, Any]) -> System:
    if isinstance(study[KEY], System):
        return study[KEY]
    return layers_of(study).validated(Described.model_validate)


def _written(system: System) -> dict[str, str]:
    """As stored with a result. It changes whenever the system does."""
    origin = getattr(system, KEY, None) or Origin(Provenance())
    content = system.model_dump_json(by_alias=True).encode()
    return {"file": origin.name, "sha256": hashlib.sha256(content).hexdigest()}


def _checked(given: Any) -> System:
    if not isinstance(given, System):
        raise ValueError("is read by `OnSystem`; derive the study's schema from that")
    return given


PowerSystem = Annotated[System, PlainValidator(_checked), PlainSerializer(_written), JSON_SCHEMA]


class OnSystem(Schema):
    """The base of a study's schema that takes `power_system`."""

    # Its dotted keys for plant, network and demand, which may not stand beside a system.
    OWN_KEYS: ClassVar[tuple[str, ...]] = ()

    power_system: PowerSystem | None = None
    """A description, MATPOWER case or PyPSA network; or a mapping of `file` and keys to change."""

    @classmethod
    def from_system(cls, system: System, given: dict[str, Any]) -> dict[str, Any]:
        """Values for the study's keys, taken from the `system`.

        The keys that are `given` in the config are merged over them. Where the system lacks
        something, `refuse` with a `Mistake` at `("power_system",)`.
        """
        return {}

    def all_remarks(self) -> Iterator[str]:
        """A study whose `remarks` do not call `System.left_out` counts as using only the basics."""
        with recording_reports() as reported:
            own = list(self.remarks())
        if self.power_system and not reported:
            for remark in self.power_system.left_out(uses=()):
                yield prefixed("as it lists no keys that it uses, we assume that ", remark)
        yield from own

    @model_validator(mode="wrap")
    @classmethod
    def _with_system(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict) or given.get(KEY) is None:
            return validate(given)
        refuse(standing_beside(given, cls.OWN_KEYS))
        system = _system_of(given)
        return validate(_merged(cls.from_system(system, given), given) | {KEY: system})


def load_system(source: Any) -> System:
    """Read a power system, as the key `power_system` does.

    Args:
        source: A YAML file, a MATPOWER case, a PyPSA network, or a mapping of keys.

    Raises:
        InputError: It has mistakes, which the message lists.
    """
    try:
        return _system_of({KEY: source})
    except ValidationError as error:
        lines = (f"{'.'.join(map(str, m.key))}: {m.message}" for m in mistakes_in(error))
        raise InputError("\n".join(lines)) from None

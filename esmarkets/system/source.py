"""`power_system`: the key by which a study takes a described system."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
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

from esmarkets.errors import InputError
from esmarkets.inputs.schema import Key, Loaded, Mistake, Provenance, Schema, mistakes_in, refuse
from esmarkets.inputs.yaml_tree import resolve_path
from esmarkets.system.description import System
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
        keys = _merged(_merged(self.read.keys, self.overlay), self.beside)
        try:
            return validate(keys | {KEY: Origin(self.read.provenance)})
        except ValidationError as error:
            refuse(map(self._placed, mistakes_in(error)))
            raise

    def _placed(self, mistake: Mistake) -> Mistake:
        key = mistake.key
        in_file, in_overlay, beside = (
            _trail(keys, key) for keys in (self.read.keys, self.overlay, self.beside)
        )
        if beside and len(beside) >= max(len(in_file), len(in_overlay)):
            return mistake
        if (in_overlay and len(in_overlay) >= len(in_file)) or not self.read.provenance.file:
            return Mistake((KEY, *key), mistake.message)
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
    if isinstance(source, str):
        written_in = Path(getattr(getattr(study, "places", {}).get(KEY), "source", ""))
        source = resolve_path(source, written_in.parent)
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
    if isinstance(over, dict) and isinstance(under, list):  # rows by name change a list of rows
        names = [row.get("name") if isinstance(row, dict) else None for row in under]
        if all(names) and len(set(map(str, names))) == len(names):
            under = dict(zip(map(str, names), under, strict=True))
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    # Data from one source never inherits the options of another.
    if any(isinstance(over.get(key), str | list) for key in ("file", "synthetic")):
        return over
    return under | {key: _merged(under.get(key), value) for key, value in over.items()}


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
        """Values for the study's keys. Those `given` in the config are merged over them.

        Where the system lacks something, `refuse` with a `Mistake` at `("power_system",)`.
        """
        return {}

    @model_validator(mode="wrap")
    @classmethod
    def _with_system(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(given, dict) or given.get(KEY) is None:
            return validate(given)
        refuse(standing_beside(given, cls.OWN_KEYS))
        system = _system_of(given)
        return validate(_merged(cls.from_system(system, given), given) | {KEY: system})


def load_system(source: Any) -> System:
    """The system that `power_system: SOURCE` describes. Raises `InputError` with its mistakes."""
    try:
        return _system_of({KEY: source})
    except ValidationError as error:
        lines = (f"{'.'.join(map(str, m.key))}: {m.message}" for m in mistakes_in(error))
        raise InputError("\n".join(lines)) from None

"""The keys of a description, from a YAML file, a MATPOWER case or a PyPSA network."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from esmarkets.errors import InputError, some
from esmarkets.inputs.schema import Provenance
from esmarkets.inputs.yaml.config import StandIn, read_config
from esmarkets.inputs.yaml.tree import doubts_in
from esmarkets.system import from_pypsa

FORMS = "a YAML description, a MATPOWER case (.m), or a PyPSA network (.nc or a CSV folder)"
# A config of `market` serves as a description, without these.
_NOT_OF_THE_SYSTEM = (
    *("cases", "solver", "rolling", "price_range", "check_conduct", "equilibrium"),
    *("commitment", "pricing", "commitment_gap", "fit"),
)
_IN_MEMORY = "the PyPSA network"


@dataclass(frozen=True)
class Read:
    keys: dict[str, Any]
    provenance: Provenance
    stand_ins: tuple[StandIn, ...] = ()
    is_from_pypsa: bool = False


def read_system(source: Any) -> Read:
    if from_pypsa.is_network(source):
        keys, notes = from_pypsa.translated(source)
        return Read(keys, Provenance(_IN_MEMORY, notes=notes), is_from_pypsa=True)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"is of type {type(source).__name__}; name {FORMS}")
    path = Path(source)
    if not path.exists():
        raise InputError(f"{path}: does not exist; name {FORMS}")
    if path.suffix.lower() == ".m":
        return Read({"network": {"file": str(path)}}, _origin(path))
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return _from_yaml(path)
    if path.is_dir() or path.suffix.lower() in (".nc", ".h5"):
        keys, notes = from_pypsa.read_network(path)
        origin = Provenance(str(path)) if path.is_dir() else _origin(path)
        return Read(keys, replace(origin, notes=notes), is_from_pypsa=True)
    raise InputError(f"{path}: is of no known kind; name {FORMS}")


def _origin(path: Path) -> Provenance:
    try:
        with path.open("rb") as file:
            return Provenance(str(path), hashlib.file_digest(file, "sha256").hexdigest())
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None


def _from_yaml(path: Path) -> Read:
    mistakes: list[str] = []
    keys, stand_ins = read_config(path, mistakes)
    if "power_system" in keys:
        remedy = "`include` this file, or name the system that it names"
        mistakes.append(f"{keys.places['power_system']}: has a power_system of its own; {remedy}")
    if (study := keys.pop("study", "market")) != "market":
        mistakes.append(f"{path}: is a config of {study}; name a description or a config of market")
    if mistakes:
        raise InputError("\n".join(mistakes))
    dropped = [f"`{key}`" for key in _NOT_OF_THE_SYSTEM if keys.pop(key, None) is not None]
    notes = (f"no part of a system, and not used: {some(dropped)}",) if dropped else ()
    return Read(keys, replace(_origin(path), notes=(*doubts_in(keys), *notes)), tuple(stand_ins))

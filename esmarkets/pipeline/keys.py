"""Hashes that tell whether a stored result is still the answer."""

import hashlib
import inspect
import json
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

_PACKAGE = Path(__file__).parent.parent
_SOLVING_LAYERS = ("market", "power", "system", "drivers", "equilibrium", "solvers", "inputs")
_SOLVING_LIBRARIES = ("linopy", "highspy", "clarabel", "piqp")
_LIBRARIES = (*_SOLVING_LIBRARIES, "numpy", "scipy", "pandas", "xarray", "matplotlib")


def digest(*parts: Any) -> str:
    """A hash of plain data and schemas. Order counts, as it does in results."""
    return hashlib.sha256(json.dumps(to_jsonable_python(parts)).encode()).hexdigest()


def case_key(parameters: Any) -> str:
    return digest(solving_code(parameters.__class__), parameters)


@cache
def versions() -> dict[str, str]:
    return {name: version(name) for name in ("esmarkets", *_LIBRARIES)}


def solving_code(schema: Any) -> str:
    """A hash of the code behind a study's numbers. Editing a figure or a claim leaves it be."""
    return _solving_code(schema)


@cache
def _solving_code(schema: Any) -> str:
    own = [path for path in study_files(schema) if not _only_reports(path)]
    shared = [
        path for layer in _SOLVING_LAYERS for path in sorted((_PACKAGE / layer).rglob("*.py"))
    ]
    shared += [_PACKAGE / "certificate.py", _PACKAGE / "studies" / "base.py"]
    return digest(_contents([*own, *shared]), [version(name) for name in _SOLVING_LIBRARIES])


@cache
def module_code(name: str) -> str:
    """A hash of a loaded module's source, if it has a file."""
    file = getattr(sys.modules.get(name), "__file__", None)
    return digest(_contents([Path(file)] if file and name != "__main__" else []))


def reporting_code(schema: type) -> str:
    folders = (_PACKAGE / "reporting", _PACKAGE / "pipeline" / "report")
    shared = [path for folder in folders for path in sorted(folder.glob("*.*"))]
    return digest(_contents([*study_files(schema), *shared]))


def study_files(schema: type) -> list[Path]:
    path = Path(inspect.getfile(schema))
    package = path.parent.parent if path.parent.name == "schema" else path.parent
    return sorted(package.rglob("*.py")) if (package / "__init__.py").exists() else [path]


def _only_reports(path: Path) -> bool:
    return path.stem.startswith(("report", "claims")) or path.parent.name in ("report", "claims")


def _contents(paths: list[Path]) -> list[str]:
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]

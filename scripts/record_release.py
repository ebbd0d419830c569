"""Record what a release offers, so that `tests/releases` can hold later code to it.

    PYTHONPATH=RELEASE python scripts/record_release.py tests/releases/NAME.json

RELEASE is a folder with the release's files. A record is made once and never edited.
"""

import ast
import inspect
import json
import re
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import esmarkets
from esmarkets.cli import main
from esmarkets.pipeline.editor_schema import config_schema
from esmarkets.studies import BUNDLED

ROOT = Path(esmarkets.__file__).parents[1]
# The docs and benchmarks use these without importing them, as in `game.solve().price_range()`.
USED_WITHOUT_IMPORT = {
    "equilibrium": {"CompiledGame", "Equilibrium", "Kkt", "Optimum"},
    "pipeline.plan": {"Plan", "PlannedCase"},
    "reporting.verdicts": {"Judged", "Noise", "by_effect", "by_figure", "over_range"},
    "studies.base": {"Case", "Cases"},
}
# Users receive these and do not build them, so the arguments of their constructors may change.
ONLY_RETURNED = USED_WITHOUT_IMPORT["equilibrium"] | USED_WITHOUT_IMPORT["pipeline.plan"]


def module_files() -> dict[str, Path]:
    files = {}
    for path in sorted((ROOT / "esmarkets").rglob("*.py")):
        dotted = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        files[dotted.removesuffix(".__init__")] = path
    return files


def defined_names(path: Path) -> list[str]:
    """The public functions, classes and constants that a file defines."""
    names = set()
    for statement in ast.parse(path.read_bytes()).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            names.add(statement.name)
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            targets = getattr(statement, "targets", None) or [statement.target]
            parts = (part for target in targets for part in ast.walk(target))
            names |= {p.id for p in parts if isinstance(p, ast.Name) and type(p.ctx) is ast.Store}
    return sorted(name for name in names if not name.startswith("_"))


def importable_names(module: str, path: Path) -> list[str]:
    """The names that a module defines, and those that a package takes from its own modules."""
    names = set(defined_names(path))
    for statement in ast.parse(path.read_bytes()).body:
        if isinstance(statement, ast.ImportFrom) and f"{statement.module}".startswith(f"{module}."):
            names |= {alias.asname or alias.name for alias in statement.names}
    public = (name for name in names if name[0] not in "_*")
    return sorted(n for n in public if not inspect.ismodule(getattr(import_module(module), n)))


def exported_names(package: str, files: dict[str, Path]) -> Iterator[str]:
    """What a package's `__init__.py` defines, lists in `__all__`, or imports with `*`."""
    yield from defined_names(files[package])
    yield from getattr(import_module(package), "__all__", ())
    for module in re.findall(r"from (\S+) import \*", files[package].read_text("utf-8")):
        yield from defined_names(files[module])


def offered_names() -> Iterator[tuple[str, str]]:
    """Each module and name that a package exports, or that docs, examples or benchmarks use."""
    files = module_files()
    for module, path in files.items():
        if path.name == "__init__.py":
            yield from ((module, name) for name in exported_names(module, files))
        for place, names in USED_WITHOUT_IMPORT.items():
            if module.startswith(f"esmarkets.{place}"):
                yield from ((module, name) for name in names.intersection(defined_names(path)))
    for pattern in ("README.md", "docs/**/*.md", "examples/*.*", "benchmarks/*.py"):
        for path in ROOT.glob(pattern):
            imports = r"from (esmarkets[\w.]*) import (\([^)]*|[\w, ]+)"
            for module, names in re.findall(imports, path.read_text("utf-8")):
                yield from ((module, name) for name in re.findall(r"(?:^|[(,])\s*(\w+)", names))


def arguments(thing: Any) -> str:
    """Such as `(a, b=..., *, c)`, without types or values. Empty if `thing` is only data."""
    thing = inspect.unwrap(thing) if callable(thing) else thing
    if not (inspect.isfunction(thing) or inspect.ismethod(thing) or inspect.isclass(thing)):
        return ""
    if hasattr(thing, "model_rebuild"):
        thing.model_rebuild()  # until its first use, a schema's signature is `(**data)`
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # a class with a built-in constructor, such as an exception
        return ""
    bare = []
    for each in parameters:
        default = each.empty if each.default is each.empty else ...
        bare.append(each.replace(annotation=each.empty, default=default))
    return str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def members(cls: type) -> dict[str, str]:
    """The public methods, properties and fields that esmarkets gives a class, with arguments."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("esmarkets"):
            names |= {*vars(base), *inspect.get_annotations(base), *_set_on_self(base)}
    public = [name for name in names if name == "__call__" or not name.startswith("_")]
    public = [name for name in public if name not in ("model_config", "model_post_init")]
    fields = getattr(cls, "__dataclass_fields__", {})  # the default of a field may be a function
    return {n: "" if n in fields else arguments(getattr(cls, n, None)) for n in sorted(public)}


def _set_on_self(cls: type) -> Iterator[str]:
    init = vars(cls).get("__init__")
    if inspect.isfunction(init) and not is_dataclass(cls):
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(init)))):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
                yield node.attr


def python_calls() -> dict[str, str]:
    """The arguments of each `module:name` and `module:Class.member` that is offered."""
    calls = {}
    for module, name in sorted(set(offered_names())):
        thing = getattr(import_module(module), name)
        calls[f"{module}:{name}"] = "" if name in ONLY_RETURNED else arguments(thing)
        if inspect.isclass(thing):
            calls |= {f"{module}:{name}.{k}": call for k, call in members(thing).items()}
    return calls


def command_flags() -> dict[str, list[str]]:
    """Each command's flags, and its arguments by position. A flag with a value ends in `=`."""
    flags = {}
    for name, command in {"": main, **main.commands}.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        words = [f"argument{n + 1}" for n in range(len(command.params) - len(options))]
        for option in options:
            spellings = [*option.opts, *option.secondary_opts]
            words += [flag if option.is_flag else f"{flag}=" for flag in spellings]
        flags[f"esm {name}".strip()] = words
    return flags


def config_keys(study: str) -> list[str]:
    """Dotted keys, with `*` for a name or a row, and `key=word` for each word of a choice."""
    schema = config_schema(study)

    def below(node: Any, key: str) -> Iterator[str]:
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            yield from below(schema["$defs"][node["$ref"].rpartition("/")[2]], key)
        for form in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            yield from below(form, key)
        for word in node.get("enum", [node["const"]] if "const" in node else []):
            yield f"{key}={word}"
        for name, field in node.get("properties", {}).items():
            yield f"{key}.{name}"
            yield from below(field, f"{key}.{name}")
        for rows in ("items", "additionalProperties"):
            yield from below(node.get(rows), f"{key}.*")

    return sorted({key.removeprefix(".") for key in below(schema, "")})


def record() -> dict[str, dict[str, str]]:
    return {
        "offered": python_calls(),
        "commands": {name: " ".join(flags) for name, flags in command_flags().items()},
        "config_keys": {study: " ".join(config_keys(study)) for study in BUNDLED},
        "modules": {m: " ".join(importable_names(m, path)) for m, path in module_files().items()},
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(record(), indent=0) + "\n", encoding="utf-8")

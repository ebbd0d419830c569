"""Writes docs/api from the docstrings, and docs/variables.md from the studies."""

import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from esmarkets import market
from esmarkets.studies import BUNDLED, load_study

ROOT = Path(__file__).parent.parent
GENERATED = "Generated from the docstrings by `make docs`."
# Each page's title, its opening, and its names by the module to import them from.
PAGES = {
    "run": (
        "Running a study",
        "The [notebook guide](../how_to/notebook.md) shows these in use.",
        {
            "esmarkets": "run Results Certificate InputError ModelError NoSolution WarningText",
            "esmarkets.errors": "EsmError Infeasible Unbounded TimedOut",
            "esmarkets.certificate": "Check balance at_most",
        },
    ),
    "game": (
        "Games and bilevel problems",
        "Start with the [tutorial](../tutorials/python.md). Any consistent units will do.",
        {
            "esmarkets": "Game Bilevel scaled",
            "esmarkets.equilibrium.game": "CompiledGame",
            "esmarkets.equilibrium.result": "Equilibrium",
            "esmarkets.equilibrium.bilevel.result": "Optimum",
        },
    ),
    "market": (
        "Markets and power systems",
        "The [guide to a part of your own](../how_to/own_part.md) shows these in use.",
        {
            "esmarkets.market": " ".join(market.__all__),
            "esmarkets.market.against_pypsa": "check_against_pypsa",
            "esmarkets.system": "load_system OnSystem",
        },
    ),
    "study": (
        "Writing a study",
        "Start with the [tutorial](../tutorials/new_study.md).",
        {
            "esmarkets.studies": "load_study study_names",
            "esmarkets.studies.base": "Study Outcome labelled Context Case Cases Claims near Paper",
            "esmarkets.inputs.schema": "Schema",
            "esmarkets.reporting.exhibits": "Table Figure",
            "esmarkets.reporting.plots": "panels lines",
            "esmarkets.reporting.verdicts": "Judged Noise by_effect by_figure over_range",
        },
    ),
}
# Members that the package itself needs. They are listed only among the further names.
INTERNAL = {
    "Statement": "add_variable add_helper claim rows priced terms without_products is_parameter "
    "objective pair require_complete",
    "NonlinearStatement": "without_products moved_by with_slopes",
    "CompiledGame": "concluded",
    "MarketData": "of",
    "MarketModel": "play_on",
}


def entries(page: str) -> Iterator[tuple[str, str, Any]]:
    """The module, the dotted name and the object of each entry."""
    for module, names in PAGES[page][2].items():
        for name in names.split():
            thing = getattr(import_module(module), name)
            yield module, name, thing
            for member, value in _members(thing) if inspect.isclass(thing) else ():
                yield module, f"{name}.{member}", value


def _members(cls: type) -> Iterator[tuple[str, Any]]:
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("esmarkets"):
            hidden = INTERNAL.get(base.__name__, "").split()
            found |= {name: value for name, value in vars(base).items() if name not in hidden}
    for name, value in found.items():
        value = getattr(value, "__func__", value)
        is_public = name == "__call__" or not name.startswith(("_", "model_"))
        is_field = name in getattr(cls, "__dataclass_fields__", ())
        is_code = inspect.isfunction(value) or isinstance(value, property | cached_property)
        if is_public and is_code and not is_field:
            yield name, value


def arguments(thing: Any) -> list[inspect.Parameter] | None:
    """Those that a caller gives. None for data, and for a class that users do not build."""
    thing = inspect.unwrap(thing) if callable(thing) else thing
    if inspect.isclass(thing):
        is_only_returned = re.search("^Attributes:", own_docstring(thing), re.M)
        if issubclass(thing, Enum | BaseModel | list) or (
            is_only_returned and "Args:" not in own_docstring(thing)
        ):
            return None
    elif not inspect.isfunction(thing):
        return None
    try:
        given = inspect.signature(thing).parameters.values()
    except ValueError:
        return None
    return [each for each in given if each.name not in ("self", "cls")]


def _call(name: str, thing: Any) -> str:
    if (given := arguments(thing)) is None:
        return name
    bare = []
    for each in given:
        is_plain = each.default is each.empty or len(repr(each.default)) < 25
        bare.append(each.replace(annotation=each.empty, default=each.default if is_plain else ...))
    return name + str(inspect.Signature(bare)).replace("=Ellipsis", "=...")


def own_docstring(thing: Any) -> str:
    """Empty for data, and for what Python writes about a dataclass that has none."""
    is_code = callable(thing) or isinstance(thing, property | cached_property)
    home = getattr(thing, "__module__", "esmarkets")
    if not is_code or not home.startswith(("esmarkets", "functools")):
        return ""
    text = inspect.cleandoc(thing.__doc__ or "")
    return "" if text.startswith(f"{getattr(thing, '__name__', None)}(") else text


def _as_markdown(docstring: str) -> str:
    """Sections such as `Args:` become lists."""

    def section(found: re.Match[str]) -> str:
        title, body = found[1].replace("Args", "Arguments"), textwrap.dedent(found[2]).strip()
        if title == "Returns":
            return f"**Returns:** {body}\n"
        return f"**{title}:**\n\n" + re.sub(r"^([*\w]+):", r"- `\1`:", body, flags=re.M) + "\n"

    pattern = r"^(Args|Attributes|Returns|Raises):\n((?:    .*\n?)+)"
    return re.sub(pattern, section, docstring, flags=re.M).strip()


def api_page(page: str) -> str:
    title, opening, _ = PAGES[page]
    parts = [f"# {title}", f"{opening} {GENERATED}"]
    for module, name, thing in entries(page):
        call = _call(name, thing)
        code = [] if "." in name else [f"from {module} import {name}"]
        code += ["\n    ".join(textwrap.wrap(call, 84))] if call != name else []
        parts.append(f"{'###' if '.' in name else '##'} `{name}`")
        parts += ["```python\n" + "\n".join(code) + "\n```"] if code else []
        parts += filter(None, [_as_markdown(own_docstring(thing))])
        if inspect.isclass(thing) and issubclass(thing, Enum):
            parts.append("Its values are " + ", ".join(f"`{each.name}`" for each in thing) + ".")
    return "\n\n".join(parts) + "\n"


def offered() -> dict[str, dict[str, list[str]]]:
    """By module and name, the members that any release offers."""
    places: dict[str, dict[str, list[str]]] = {}
    records = [json.loads(path.read_bytes()) for path in ROOT.glob("tests/releases/*.json")]
    for place in sorted({place for record in records for place in record["offered"]}):
        module, _, dotted = place.partition(":")
        name, _, member = dotted.partition(".")
        places.setdefault(module, {}).setdefault(name, []).extend(filter(None, [member]))
    return places


def further_page() -> str:
    described = {name: thing for page in PAGES for _, name, thing in entries(page)}
    parts = [
        "# Further names",
        "Earlier releases offer these names too, so programs that use them "
        "[keep working](../upgrading.md#what-a-program-can-rely-on). Most are the inner steps of "
        "one study, and new code should not need them. The fields of a study's schema are its "
        f"[config keys](../reference.md). {GENERATED}",
    ]
    for module, names in offered().items():
        rows = []
        for name, members in names.items():
            thing = getattr(import_module(module), name)
            is_described = described.get(name) is thing
            text = "" if is_described else " ".join(own_docstring(thing).split("\n\n")[0].split())
            if is_described:
                told = own_docstring(thing)
                members = [m for m in members if f"{name}.{m}" not in described and m not in told]
            if members:
                text += " Members: " + ", ".join(f"`{member}`" for member in members) + "."
            if members or not is_described:
                call = name if inspect.isclass(thing) else _call(name, thing)
                rows.append(f"- `{call}`" + f": {text.strip()}" * bool(text))
        parts += [f"## `{module}`", "\n".join(rows)] if rows else []
    return "\n\n".join(parts) + "\n"


def variables_page() -> str:
    parts = [
        "# Result variables",
        "Each case stores these in its dataset, some only if its config calls for them. "
        "`results.table(name, case)` gives one as a DataFrame, and `results.variables(case)` lists "
        "their dimensions. Generated from the studies by `make docs`.",
    ]
    for study in BUNDLED:
        rows = (f"| `{name}` | {text} |" for name, text in load_study(study).variables.items())
        parts += [f"## {study}", "\n".join(["| Variable | Meaning |", "|---|---|", *rows])]
    return "\n\n".join(parts) + "\n"


def pages() -> dict[str, str]:
    """The text of each, by its path."""
    texts = {f"docs/api/{page}.md": api_page(page) for page in PAGES}
    return texts | {"docs/api/further.md": further_page(), "docs/variables.md": variables_page()}


if __name__ == "__main__":
    for path, text in pages().items():
        (ROOT / path).parent.mkdir(exist_ok=True)
        (ROOT / path).write_text(text, encoding="utf-8")

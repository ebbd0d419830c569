"""Writes docs/reference.md from the studies' schemas."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from esmarkets.pipeline.editor_schema import study_schema
from esmarkets.studies import BUNDLED

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
INTRODUCTION = """# Config reference

Generated from the schemas by `make docs`. Configs also have the [runner's keys](configs.md).
NAME stands for a name of your choice, and ROW for a row of a table. A few keys have
[two meanings](configs.md#keys-with-two-meanings). [Data files](data.md) explains series and tables.
Units are in brackets. In p.u. (per unit), 1 stands for 100 %.
"""
LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


class Reference:
    def __init__(self, schema: dict[str, Any]) -> None:
        self.definitions = schema.get("$defs", {})

    def resolved(self, node: dict[str, Any]) -> dict[str, Any]:
        return self.definitions[node["$ref"].rpartition("/")[2]] | node if "$ref" in node else node

    def forms(self, node: dict[str, Any]) -> list[dict[str, Any]]:
        node = self.resolved(node)
        options = node.get("anyOf") or node.get("oneOf")
        if options and "x-kind" not in node:
            return [form for option in options for form in self.forms(option)]
        return [node]

    def kind(self, form: dict[str, Any]) -> str:
        if "x-kind" in form:
            return form["x-kind"]
        if "enum" in form or "const" in form:
            return ", ".join(f"`{value}`" for value in form.get("enum", [form.get("const")]))
        words = {"object": "mapping", "array": "list", "string": "text", "boolean": "true or false"}
        limits = [f"{s} {form[k]:g}" for k, s in LIMITS.items() if abs(form.get(k, 1e12)) < 1e12]
        if "exclusiveMinimum" in form and "minimum" in form:
            limits = limits[1:]
        word = words.get(form.get("type"), form.get("type", "any"))
        return f"{word} {', '.join(limits)}".strip()

    def unit(self, form: dict[str, Any]) -> str:
        """In brackets, if the key declares one. A mapping has the unit of its values."""
        if "x-unit" in form:
            return f" ({form['x-unit']})"
        values = form.get("additionalProperties")
        return "".join(map(self.unit, self.forms(values))) if isinstance(values, dict) else ""

    def rows(self, form: dict[str, Any], prefix: str = "") -> Iterator[str]:
        if form.get("x-kind") == "table":
            form = next(f for f in map(self.resolved, form["anyOf"]) if f.get("type") == "array")
        for name, field in form.get("properties", {}).items():
            forms = [each for each in self.forms(field) if each.get("type") != "null"]
            kinds = " or ".join(dict.fromkeys(self.kind(each) + self.unit(each) for each in forms))
            default = "required" if name in form.get("required", ()) else _default(field)
            meaning = " ".join(self.resolved(field).get("description", "").split())
            yield f"| `{prefix}{name}` | {kinds} | {default} | {meaning.replace('|', '&#124;')} |"
            for each in forms:
                yield from self.rows(each, f"{prefix}{name}.")
        for key, step in (("additionalProperties", "NAME."), ("items", "ROW.")):
            if isinstance(form.get(key), dict):
                for each in self.forms(form[key]):
                    yield from self.rows(each, prefix + step)


def _default(field: dict[str, Any]) -> str:
    value = field.get("default", {})
    nested = isinstance(value, dict) and not {"synthetic", "file"} & set(value)
    text = "" if nested or value is None else json.dumps(value).replace('"', "")
    return f"`{text}`" if 0 < len(text) < 60 else ""


def page() -> str:
    parts = [INTRODUCTION]
    for name in BUNDLED:
        schema = study_schema(name)
        header = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
        parts += [f"## {name}\n", "\n".join([*header, *Reference(schema).rows(schema), ""])]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

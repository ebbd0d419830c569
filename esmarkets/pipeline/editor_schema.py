"""The JSON Schema of a whole config: a study's keys and the runner's."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from esmarkets.inputs.series import Series
from esmarkets.studies import load_study


class _SeriesAsWritten(GenerateJsonSchema):
    def encode_default(self, dft: Any) -> Any:
        return super().encode_default(dft.written if isinstance(dft, Series) else dft)


def study_schema(name: str) -> dict[str, Any]:
    return load_study(name).schema.model_json_schema(schema_generator=_SeriesAsWritten)


def config_schema(name: str) -> dict[str, Any]:
    schema = _nothing_required(study_schema(name))
    text = {"type": "string"}
    schema["title"] = load_study(name).title
    schema["properties"] = {
        "study": {"const": name, "description": "The study to run."},
        "title": text | {"description": "The report's title."},
        "description": text | {"description": "A paragraph below it."},
        "include": {
            "anyOf": [text, {"type": "array", "items": text}],
            "description": "Files merged in order; this file wins.",
        },
        "stand_ins": {
            "type": "object",
            "additionalProperties": text,
            "description": "A note for each dotted key whose data is invented.",
        },
        "fitted": {
            "type": "object",
            "additionalProperties": text,
            "description": "A note for each dotted key whose value was fitted to observations.",
        },
        "cases": {
            "type": "object",
            "additionalProperties": {"type": ["object", "null"]},
            "description": "For each case: its changes by dotted key, a `sweep` and a `sample`.",
        },
        **schema["properties"],
    }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _nothing_required(node: Any) -> Any:
    """An editor sees one file, and any key may come from an included one."""
    if not isinstance(node, dict):
        return node
    return {
        key: _nothing_required(value)
        for key, value in node.items()
        if not (key == "required" and isinstance(value, list))
    }

"""The values of a sweep, as they stand in its cases' names."""

from collections import Counter
from pathlib import Path
from typing import Any

_LONGEST = 60  # characters


def label_of(key: str, value: Any) -> Any:
    """A number or a name as it is, and a file without its folder."""
    is_file = key.rpartition(".")[2] == "file" and "." in key and isinstance(value, str)
    return Path(value).name if is_file else value


def labels_of(key: str, values: list[Any]) -> list[Any]:
    """Lists and mappings are written out, without the keys that are the same in all mappings.

    A text that is too long is cut. One that is then no longer distinct gets its number.
    """
    mappings = [value for value in values if isinstance(value, dict)]
    texts = [{name: _text(name, each) for name, each in value.items()} for value in mappings]
    shared = (
        {name for name, text in texts[0].items() if _all_have(texts, name, text)}
        if texts[1:]
        else set()
    )
    labels = []
    for value in values:
        if isinstance(value, dict):
            value = {name: each for name, each in value.items() if name not in shared} or value
        text = _text(key, value) if isinstance(value, list | dict) else None
        labels.append(text if text is None or len(text) <= _LONGEST else f"{text[:_LONGEST]}...")
    counts = Counter(labels)
    return [
        label_of(key, value) if text is None else text + f" #{number}" * (counts[text] > 1)
        for number, (value, text) in enumerate(zip(values, labels, strict=True), start=1)
    ]


def _all_have(mappings: list[dict[Any, str]], name: Any, text: str) -> bool:
    return all(mapping.get(name) == text for mapping in mappings)


def _text(key: Any, value: Any) -> str:
    """As YAML would take it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {_text(name, each)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_text("", each) for each in value[:_LONGEST]) + "]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    if isinstance(value, str | int | float):
        return Path(value).name if key == "file" and isinstance(value, str) else str(value)
    return type(value).__name__

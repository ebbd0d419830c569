"""The key `parts`: a user's own parts of the market, which only Python code can give."""

import hashlib
import sys
from pathlib import Path
from typing import Annotated, Any

import cloudpickle
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from esmarkets.market import Part


def _checked(given: Any) -> tuple[Part, ...]:
    if not (isinstance(given, list | tuple) and all(isinstance(part, Part) for part in given)):
        raise ValueError("must be a list of `esmarkets.market.Part` objects, given from Python")
    return tuple(given)


def _written(parts: tuple[Part, ...]) -> list[dict[str, str]]:
    """As stored with a result. It changes with a part's data and with its code."""
    return [{"part": type(part).__name__, "sha256": _digest(part)} for part in parts]


def _digest(part: Part) -> str:
    # The pickle holds a notebook's class whole, but only the name of an imported class.
    digest = hashlib.sha256(cloudpickle.dumps(part))
    for kind in type(part).__mro__:
        file = getattr(sys.modules.get(kind.__module__), "__file__", None)
        if file and Path(file).is_file():
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()


OwnParts = Annotated[
    tuple[Any, ...],
    PlainValidator(_checked),
    PlainSerializer(_written),
    WithJsonSchema({"type": "array", "maxItems": 0}),
]

"""The labelled arrays within a market's books and parts, wherever they are."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import xarray as xr

Record = TypeVar("Record")


def leaves(record: Any) -> Iterator[Any]:
    """All that dataclasses, sequences and dicts hold, however deep, with the dicts' keys."""
    if is_dataclass(record):
        record = [getattr(record, field.name) for field in fields(record)]
    elif isinstance(record, dict):
        record = [*record, *record.values()]
    elif not isinstance(record, list | tuple):
        yield record
        return
    yield len(record)
    for item in record:
        yield from leaves(item)


def with_arrays(change: Callable[..., xr.DataArray], first: Record, *others: Any) -> Record:
    """A copy of a record, in which each array is `change` of it and of those of like records.

    What appears in several places is changed once, and stays shared.
    """
    done: dict[tuple[int, ...], Any] = {}

    def changed(*alike: Any) -> Any:
        if (key := tuple(map(id, alike))) not in done:
            done[key] = afresh(*alike)
        return done[key]

    def afresh(*alike: Any) -> Any:
        record = alike[0]
        if isinstance(record, xr.DataArray):
            return change(*alike)
        if isinstance(record, list | tuple):
            return type(record)(changed(*items) for items in zip(*alike, strict=True))
        if isinstance(record, dict):
            return {name: changed(*(each[name] for each in alike)) for name in record}
        if not is_dataclass(record):
            return record
        new = copy(record)
        vars(new).clear()  # of what it has cached, too
        for field in fields(record):
            vars(new)[field.name] = changed(*(getattr(each, field.name) for each in alike))
        return new

    try:
        return changed(first, *others)
    finally:
        done.clear()  # the two functions refer to each other, and would keep it in memory

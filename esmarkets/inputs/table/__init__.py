"""A table in a config: rows written inline or read from a file, each checked by a `Schema`."""

import hashlib
from collections.abc import Iterator
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args

import numpy as np
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationError
from pydantic_core import CoreSchema, core_schema, to_json

from esmarkets.inputs.schema import (
    MISSING,
    Key,
    Loaded,
    Mistake,
    Provenance,
    Schema,
    mistakes_in,
    refuse,
)
from esmarkets.inputs.table.cells import Source
from esmarkets.inputs.table.file import FileRows, TableFile, read_rows

MAX_ROWS = 200_000
MAX_MISTAKES = 20

Row = TypeVar("Row", bound=Schema)


class Table(tuple[Row, ...], Loaded, Generic[Row]):
    """A tuple of checked rows that knows where each was written. Declare it as `Table[Unit]`."""

    provenance = Provenance()
    _keys: tuple[str, ...] | None = None  # of rows given by name
    _file: FileRows | None = None

    def column(self, field: str) -> np.ndarray:
        return np.array([getattr(row, field) for row in self])

    @property
    def names(self) -> list[str]:
        return self.column("name").tolist()

    @property
    def by_name(self) -> dict[str, Row]:
        return dict(zip(self.names, self, strict=True))

    def mistake(self, key: str | Key, index: int, field: str | None, message: str) -> Mistake:
        """A mistake in one row of the table that is found at `key`."""
        below = self._placed(index, Mistake((field,) if field else (), message))
        return Mistake((*((key,) if isinstance(key, str) else key), *below.key), below.message)

    def _placed(self, index: int, mistake: Mistake) -> Mistake:
        if self._file is None:
            row = index if self._keys is None else self._keys[index]
            return Mistake((row, *mistake.key), mistake.message)
        message = "is empty; fill it in" if mistake.message == MISSING else mistake.message
        return Mistake((), f"{self._file.place(index, mistake.key)}: {message}")

    @cached_property
    def written(self) -> Any:
        """As stored with a result. It changes whenever the rows do."""
        rows = [row.model_dump(mode="json", by_alias=True) for row in self]
        if self.provenance.file is None:
            return rows
        digest = hashlib.sha256(to_json(rows)).hexdigest()
        return {"file": Path(self.provenance.file).name, "rows": len(rows), "sha256": digest}

    @classmethod
    def parse(cls, row_type: type[Row], given: Any) -> "Table[Row]":
        if isinstance(given, Table):
            return given
        if isinstance(given, list | tuple):
            return _checked(row_type, list(given))
        if not isinstance(given, dict):
            raise ValueError(f"is {given!r}; write a list of rows, or {{file: PATH}}")
        if "file" in given and not isinstance(given["file"], dict):
            settings = TableFile.model_validate(given)
            return _from_file(row_type, Source.at(settings.file), settings.model_dump_json())
        if "name" not in row_type.model_fields:
            raise ValueError("these rows have no names; write a list of rows, or {file: PATH}")
        rows = [{"name": k} | row if isinstance(row, dict) else row for k, row in given.items()]
        return _checked(row_type, rows, _keys=tuple(given))

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        return handler(core) | {"x-kind": "table"}

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        (row_type,) = get_args(source) or (Schema,)  # a default value is a bare `Table`
        forms: Any = list[row_type] | TableFile  # type: ignore[valid-type]
        if "name" in row_type.model_fields:
            forms |= dict[str, dict[str, Any]]
        return core_schema.no_info_plain_validator_function(
            partial(cls.parse, row_type),
            json_schema_input_schema=handler.generate_schema(forms),
            serialization=core_schema.plain_serializer_function_ser_schema(_written),
        )


def _written(rows: Any) -> Any:
    return (rows if isinstance(rows, Table) else Table(rows)).written


@lru_cache(maxsize=64)
def _from_file(row_type: type[Row], source: Source, settings: str) -> Table[Row]:
    rows, places, origin = read_rows(source, TableFile.model_validate_json(settings), row_type)
    return _checked(row_type, rows, _file=places, provenance=origin)


def _checked(row_type: type[Row], given: list[Any], **origin: Any) -> Table[Row]:
    if len(given) > MAX_ROWS:
        raise ValueError(f"has {len(given):,} rows; keep at most {MAX_ROWS:,}")
    rows, wrong = [], list[tuple[int, Mistake]]()
    for index, row in enumerate(given):
        try:
            rows.append(row_type.model_validate(row))
        except ValidationError as error:
            wrong += [(index, mistake) for mistake in mistakes_in(error)]
    table = Table(rows)
    vars(table).update(origin)
    if not wrong and "name" in row_type.model_fields:
        wrong = list(_repeated_names(table.names))
    mistakes = [table._placed(index, mistake) for index, mistake in wrong[:MAX_MISTAKES]]
    if len(wrong) > MAX_MISTAKES:
        mistakes.append(Mistake((), f"and {len(wrong) - MAX_MISTAKES} more mistakes in its rows"))
    refuse(mistakes)
    return table


def _repeated_names(names: list[str]) -> Iterator[tuple[int, Mistake]]:
    seen = set()
    for index, name in enumerate(names):
        if name and name in seen:
            yield index, Mistake(("name",), f"{name!r} names an earlier row too; rename one")
        seen.add(name)

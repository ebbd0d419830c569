"""A table in a config: rows written inline or read from a file, each checked by a `Schema`."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args

import numpy as np
import pandas as pd
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationError
from pydantic_core import CoreSchema, core_schema, to_json

from esmarkets.errors import WarningText, suggest
from esmarkets.inputs.names import misspelt_for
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
from esmarkets.inputs.table.cells import Cells, Source, frame_cells
from esmarkets.inputs.table.file import MAX_ROWS as MAX_ROWS
from esmarkets.inputs.table.file import FileRows, TableFile, read_rows, require_few_rows
from esmarkets.inputs.table.joining import joined_provenance
from esmarkets.inputs.table.names import numbered
from esmarkets.inputs.table.wanted import FROM_FUEL

MAX_MISTAKES = 20

Row = TypeVar("Row", bound=Schema)
# A row's file and its position there, or the name under which the config changed or added it.
Origin = tuple[FileRows, int] | str


@contextmanager
def every_key_from_columns() -> Iterator[None]:
    """Does nothing, as a column always feeds the key that heads it. Released programs call it."""
    yield


class Table(tuple[Row, ...], Loaded, Generic[Row]):
    """A tuple of checked rows that knows where each was written. Declare it as `Table[Unit]`."""

    provenance = Provenance()
    _origins: tuple[Origin, ...] | None = None  # unless the rows are a list
    _file: FileRows | None = None  # in place of those, for all rows of one file

    def column(self, field: str) -> np.ndarray:
        return np.array([getattr(row, field) for row in self])

    @property
    def names(self) -> list[str]:
        return self.column("name").tolist()

    @property
    def by_name(self) -> dict[str, Row]:
        return dict(zip(self.names, self, strict=True))

    def rows_from_files(self) -> list[Row]:
        """Those that stand in a file or DataFrame, and that the config has not changed."""
        return [row for index, row in enumerate(self) if isinstance(self._origin(index), tuple)]

    def mistake(self, key: str | Key, index: int, field: str | None, message: str) -> Mistake:
        """A mistake in one row of the table that is found at `key`."""
        below = self._placed(index, Mistake((field,) if field else (), message))
        return Mistake((*((key,) if isinstance(key, str) else key), *below.key), below.message)

    def _origin(self, index: int) -> Origin | int:
        if self._origins is not None:
            return self._origins[index]
        return index if self._file is None else (self._file, index)

    def _placed(self, index: int, mistake: Mistake) -> Mistake:
        if not isinstance(origin := self._origin(index), tuple):
            return Mistake((origin, *mistake.key), mistake.message)
        message = "is empty; fill it in" if mistake.message == MISSING else mistake.message
        return Mistake((), f"{origin[0].place(origin[1], mistake.key)}: {message}")

    @cached_property
    def written(self) -> Any:
        """As stored with a result. It changes whenever the rows do."""
        rows = [row.model_dump(mode="json", by_alias=True) for row in self]
        if self.provenance.file is None:
            return rows
        digest = hashlib.sha256(to_json(rows)).hexdigest()
        return {"file": Path(self.provenance.file).name, "rows": len(rows), "sha256": digest}

    @classmethod
    def parse(
        cls, row_type: type[Row], given: Any, from_fuel: tuple[str, ...] = FROM_FUEL
    ) -> "Table[Row]":
        """A table from a list of rows, a mapping by name, a DataFrame or the options of a file.

        Args:
            row_type: The schema of a row.
            given: What the config holds.
            from_fuel: The keys to which a row's `fuel` adds. A file then needs no column for them.
        """
        if isinstance(given, Table):
            return given
        if isinstance(given, pd.DataFrame):
            return _from_settings(row_type, {"file": given}, from_fuel)
        if isinstance(given, list | tuple):
            return _checked(row_type, list(given))
        if not isinstance(given, dict):
            raise ValueError(f"is {given!r}; write a list of rows, or {{file: PATH}}")
        if "file" in given and not isinstance(given["file"], dict):
            return _from_settings(row_type, given, from_fuel)
        if "name" not in row_type.model_fields:
            raise ValueError("these rows have no names; write a list of rows, or {file: PATH}")
        rows = [{"name": k} | row if isinstance(row, dict) else row for k, row in given.items()]
        return _checked(row_type, rows, _origins=tuple(given))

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


def _from_settings(
    row_type: type[Row], given: dict[str, Any], from_fuel: tuple[str, ...]
) -> Table[Row]:
    changes = {
        name: row
        for name, row in given.items()
        if isinstance(row, dict | None)
        and name not in TableFile.model_fields
        and not get_close_matches(str(name), TableFile.model_fields, cutoff=0.8)
    }
    own = {key: value for key, value in given.items() if key not in changes}
    if isinstance(frame := own["file"], pd.DataFrame):
        settings = TableFile.model_validate(own | {"file": "DataFrame", "decimal": "."})
        table = _read(row_type, [_cells_of(frame, settings)], settings, from_fuel)
    else:
        settings = TableFile.model_validate(own)
        looked_up = [lookup.file for lookup in settings.lookups.values() if lookup.file]
        sources = tuple(
            Source.at(name, settings.download) for name in (*settings.files, *looked_up)
        )
        table = _from_files(
            row_type, sources, settings.model_dump_json(exclude={"rows"}), from_fuel
        )
    changes = settings.rows | changes
    return _changed(row_type, table, changes) if changes else table


def _cells_of(frame: pd.DataFrame, settings: TableFile) -> Cells:
    """An index of names, or one with a name of its own, is a column too."""
    has_names = "name" in (*settings.columns, *(str(c).casefold() for c in frame.columns))
    if not (has_names or isinstance(frame.index, pd.RangeIndex | pd.MultiIndex)):
        frame = frame.rename_axis("name")
    return frame_cells(
        frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True), "DataFrame"
    )


@lru_cache(maxsize=64)
def _from_files(
    row_type: type[Row], sources: tuple[Source, ...], written: str, from_fuel: tuple[str, ...]
) -> Table[Row]:
    settings = TableFile.model_validate_json(written)
    return _read(row_type, list(sources[: len(settings.files)]), settings, from_fuel)


def _read(
    row_type: type[Row], sources: list[Any], settings: TableFile, from_fuel: tuple[str, ...]
) -> Table[Row]:
    rows, origins = list[Any](), list[Origin]()
    files: list[tuple[FileRows, Provenance]] = []
    for source in sources:
        more, places, provenance = read_rows(source, settings, row_type, from_fuel)
        rows += more
        origins += [(places, index) for index in range(len(more))]
        files.append((places, provenance))
    provenance = joined_provenance(files, settings)
    return _checked(row_type, rows, _origins=tuple(origins), provenance=provenance)


def _changed(row_type: type[Row], table: Table[Row], changes: dict[str, Any]) -> Table[Row]:
    if "name" not in row_type.model_fields:
        raise ValueError("these rows have no names, so none can be changed; edit the file")
    rows: dict[Any, tuple[Any, Any]] = {
        name or index: (row, table._origin(index))
        for index, (name, row) in enumerate(zip(table.names, table, strict=True))
    }
    names, notes = [name for name in rows if isinstance(name, str)], list(table.provenance.notes)
    added = []
    for name, change in changes.items():
        if name not in rows and (first := numbered(name, 1)) in rows:
            refuse([Mistake((name,), f"names several rows; name one of them, such as {first!r}")])
        # A dotted key changes one value, so there a new name is a slip.
        if name not in rows and (change is None or getattr(change, "made_beside", None)):
            remedy = f"{suggest(name, names)} To add a row, give all of it at once"
            refuse([Mistake((name,), f"names no row of the file; {remedy}")])
        if change is None:
            del rows[name]
        elif name in rows:
            rows[name] = rows[name][0].model_dump(by_alias=True, exclude_unset=True) | change, name
        else:
            rows[name] = {"name": name} | change, name
            if meant := misspelt_for(name, names):
                notes.append(
                    WarningText(f"{_added([name])}; to change {meant!r}, correct the name")
                )
            else:
                added.append(name)
    if added:
        notes.append(_added(added))
    return _checked(
        row_type,
        [row for row, _ in rows.values()],
        _origins=tuple(origin for _, origin in rows.values()),
        provenance=replace(table.provenance, notes=tuple(notes)),
    )


def _added(names: list[str]) -> str:
    listed = ", ".join(map(repr, names))
    return f"the {f'rows {listed} are' if names[1:] else f'row {listed} is'} added to the file's"


def _checked(row_type: type[Row], given: list[Any], **origin: Any) -> Table[Row]:
    require_few_rows(len(given))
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

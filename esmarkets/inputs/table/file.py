"""A table's rows from a file, as the mappings that its row schema checks."""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args, get_origin

from esmarkets.errors import InputError, suggest
from esmarkets.inputs.schema import Key, Mistake, Provenance, Schema, refuse
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import SAMPLE_ROWS, Cells, Source, is_filled, read_cells
from esmarkets.inputs.table.columns import Columns, is_unit, simplified

_FOOTNOTE = re.compile(r"(grand )?totals?:?|sum:?|(sources?|notes?):.*|\*.*", re.IGNORECASE)


class TableFile(Schema):
    """A table in a CSV, TSV or xlsx file."""

    file: str
    """Path, relative to the file that names it."""
    columns: dict[str, str] = {}
    """The file's heading for each key that it calls something else."""
    defaults: dict[str, Any] = {}
    """Values for keys that the file lacks or leaves empty."""
    where: dict[str, str] = {}
    """Read only the rows with these values under these headings."""
    sheet: str | None = None
    """Sheet of a workbook that has data on several."""
    decimal: numbers.Mark | None = None
    """Decimal mark, where the numbers do not show it."""


@dataclass(frozen=True)
class FileRows:
    """Where a table's rows and keys are in its file."""

    file: str
    rows: tuple[int, ...]
    headings: dict[str, str]

    def place(self, index: int, key: Key) -> str:
        place = f"{self.file}, row {self.rows[index]}"
        if not key:
            return place
        heading = self.headings.get(str(key[0]))
        return f"{place}, column {heading!r}" if heading else f"{place}, {key[0]}"


def read_rows(
    source: Source, settings: TableFile, row_type: type[Schema]
) -> tuple[list[dict[str, Any]], FileRows, Provenance]:
    fields = {field.alias or name: field for name, field in row_type.model_fields.items()}
    refuse(
        Mistake((section, key), f"unknown key; {suggest(key, fields)}")
        for section in ("columns", "defaults")
        for key in getattr(settings, section)
        if key not in fields
    )
    cells = read_cells(source, settings.sheet)
    data = _under_headings(cells, [settings.columns.get(key, key) for key in fields])
    data.check_widths()
    data = data.where(settings.where.items())
    required = [k for k, field in fields.items() if field.is_required()]
    found = _find_columns(data, settings, list(fields), required)
    rows = [dict(settings.defaults) for _ in data.rows]
    for key, column in found.items():
        values = _values(data, column, fields[key].annotation, settings.decimal)
        for row, value in zip(rows, values, strict=True):
            if value is not None:
                row[key] = value
    headings = {key: data.name(column) for key, column in found.items()}
    places = FileRows(str(cells.path), tuple(row + 1 for row in data.rows), headings)
    return rows, places, Provenance(str(cells.path), cells.sha256, notes=tuple(data.notes))


def _under_headings(cells: Cells, wanted: list[str]) -> Columns:
    """The heading row is the first that holds most of the wanted names; titles are above it."""
    names = {simplified(name) for name in wanted}

    def merit(index: int) -> tuple[int, bool]:
        filled = [simplified(cell) for cell in cells.rows[index] if cell.strip()]
        return len(names.intersection(filled)), len(filled) > 1

    filled = [index for index, row in enumerate(cells.rows) if is_filled(row)]
    top = max(filled[:SAMPLE_ROWS], key=merit)
    data = Columns.below(cells, [top], top + 1, len(cells.rows[top]))
    rows = list(data.rows)
    if rows and all(map(is_unit, cells.rows[rows[0]])):
        data.notes.append(f"row {rows.pop(0) + 1} holds units, which are not used")
    while rows and _FOOTNOTE.fullmatch(next(filter(None, map(str.strip, cells.rows[rows[-1]])))):
        data.notes.append(f"row {rows.pop() + 1} is a total or a footnote, and is left out")
    if not rows:
        raise InputError(f"{cells.path}: has no rows below its headings; add the data")
    return replace(data, rows=rows)


def _find_columns(
    data: Columns, settings: TableFile, keys: list[str], required: list[str]
) -> dict[str, int]:
    found, mistakes = {}, []
    for key in keys:
        try:
            named = key in settings.columns
            column = data.require(settings.columns[key]) if named else data.find(key)
        except InputError as error:
            mistakes.append(Mistake(("columns", key), str(error)))
            continue
        if column is not None:
            found[key] = column
        elif key in required and key not in settings.defaults:
            message = (
                f"{data.cells.path}: has no column {key!r}; name it with "
                f"`columns: {{{key}: HEADING}}` ({suggest(key, data.names())}) "
                f"or give `defaults: {{{key}: VALUE}}`"
            )
            mistakes.append(Mistake((), message))
    refuse(mistakes)
    return found


def _values(data: Columns, column: int, kind: Any, mark: numbers.Mark | None) -> list[Any]:
    """A column's cells, None where empty. What is not a number is left for the schema to judge."""
    texts = data.texts(column)
    if _is_text(kind):
        return [" ".join(text.split()) or None for text in texts]
    mark = mark or data.decimal_mark(column, texts)
    values: list[Any] = []
    for position, text in enumerate(texts):
        number = numbers.to_number(text, mark)
        if number is not None:
            values.append(int(number) if number.is_integer() else number)
        elif numbers.is_number(text):
            raise InputError(
                f"{data.place(position, column)}: {text} does not have the decimal mark "
                f"{mark!r} of the other numbers; write them all alike"
            )
        else:
            values.append(None if numbers.is_missing(text) else text)
    return values


def _is_text(kind: Any) -> bool:
    if get_origin(kind) is Literal:
        return all(isinstance(choice, str) for choice in get_args(kind))
    parts = [part for part in get_args(kind) if isinstance(part, type) or get_origin(part)]
    parts = [part for part in parts if part is not type(None)]
    return kind is str or (bool(parts) and all(map(_is_text, parts)))

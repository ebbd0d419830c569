"""A table's rows from a file, as the mappings that its row schema checks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args, get_origin

from pydantic import Field, ValidationError
from pydantic.fields import FieldInfo

from esmarkets.errors import InputError, some, suggest
from esmarkets.inputs.schema import Key, Mistake, Provenance, Schema, mistakes_in, refuse
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import Cells, Source, read_cells
from esmarkets.inputs.table.columns import Columns, Where, is_unit, simplified
from esmarkets.inputs.table.headings import Wanted, could_be_key, find_columns, unit_factor
from esmarkets.inputs.table.lookup import Lookup, by_entry
from esmarkets.inputs.table.units import parse_unit, unit_of

MAX_ROWS = 200_000
_FOOTNOTE = re.compile(r"(grand )?totals?:?|sum:?|(sources?|notes?):.*|\*.*", re.IGNORECASE)
# What spreadsheets write for an error, in several languages, or for a column that is too narrow.
_SPREADSHEET_ERROR = re.compile(
    r"#(N/[ABD]|NV|N\.V\.|I/T|SAKNAS!?|[^\s#\d][^\s#]*[!?]|GETTING_DATA|#+)|Err:\d+|=[A-Z(].*|=[-+$\d].*",
    re.IGNORECASE,
)


class TableFile(Schema):
    """A table in a CSV, TSV or xlsx file. Any other key names a row to change or add."""

    file: str | list[str] = Field(min_length=1)
    """Path, relative to the file that names it. The rows of several files are joined."""
    columns: dict[str, str] = {}
    """The file's heading for each key that it calls something else."""
    defaults: dict[str, Any] = {}
    """Values for keys that the file lacks or leaves empty, or a look-up `by` a column."""
    where: Where = {}
    """Read only the rows with these values, or one of a list, under these headings."""
    ignore: list[str] = []
    """Headings of columns to leave out without a word."""
    units: dict[str, str] = {}
    """The unit that a key's column is in, if its heading gives none or another."""
    rows: dict[str, dict[str, Any] | None] = {}
    """Changes to rows, or new rows, by name. An empty value removes the row."""
    sheet: str | None = None
    """Sheet of a workbook that has data on several."""
    decimal: numbers.Mark | None = None
    """Decimal mark, where the numbers do not show it."""
    download: str | None = None
    """Where to get the file, for the message if it is missing."""

    @property
    def files(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file

    @property
    def lookups(self) -> dict[str, Lookup]:
        given = self.defaults.items()
        return {k: Lookup.model_validate(v) for k, v in given if isinstance(v, dict) and "by" in v}

    def check(self) -> Iterator[Mistake]:
        for key, value in self.defaults.items():
            try:
                if isinstance(value, dict) and "by" in value:
                    Lookup.model_validate(value)
            except ValidationError as error:
                yield from (
                    Mistake(("defaults", key, *m.key), m.message) for m in mistakes_in(error)
                )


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


def require_few_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise ValueError(f"has {count:,} rows; keep at most {MAX_ROWS:,}")


def read_rows(
    source: Source | Cells,
    settings: TableFile,
    row_type: type[Schema],
    only_if_named: tuple[str, ...] = (),
) -> tuple[list[dict[str, Any]], FileRows, Provenance]:
    fields = {field.alias or name: field for name, field in row_type.model_fields.items()}
    refuse(
        Mistake((section, key), f"unknown key; {suggest(key, fields)}")
        for section in ("columns", "defaults", "units")
        for key in getattr(settings, section)
        if key not in fields
    )
    cells = source if isinstance(source, Cells) else read_cells(source, settings.sheet)
    data = _under_headings(cells, settings, list(fields)).where(settings.where.items())
    require_few_rows(len(data.rows))
    wanted = Wanted(
        {key: unit_of(field) for key, field in fields.items()},
        tuple(key for key, field in fields.items() if field.is_required()),
        *(settings.columns, tuple(settings.defaults), only_if_named),
    )
    found = _columns(data, settings, wanted)
    rows: list[dict[str, Any]] = [{} for _ in data.rows]
    for key in dict.fromkeys([*found, *settings.defaults]):
        values = [None] * len(rows)
        if key in found:
            values = _values(data, found[key], key, fields[key], wanted, settings)
        defaults = _defaults(data, key, fields[key], settings, found, wanted)
        for row, value, default in zip(rows, values, defaults, strict=True):
            if value is not None or default is not None:
                row[key] = default if value is None else value
        empty = [position for position, value in enumerate(values) if value is None]
        if key in found and empty:
            _note_defaults(data, key, fields[key], empty, [defaults[i] for i in empty])
    headings = {key: data.name(column) for key, column in found.items()}
    places = FileRows(str(cells.path), tuple(row + 1 for row in data.rows), headings)
    return rows, places, Provenance(str(cells.path), cells.sha256, notes=tuple(data.notes))


def _under_headings(cells: Cells, settings: TableFile, keys: list[str]) -> Columns:
    named = {simplified(heading) for heading in settings.columns.values()}
    data = Columns.headed_by(
        cells, lambda cell: simplified(cell) in named or could_be_key(cell, keys)
    )
    rows, headings = list(data.rows), data.headings
    if rows and all(
        is_unit(cell) or (cell != "1" and parse_unit(cell)) for cell in cells.rows[rows[0]]
    ):
        units = [cell.strip() for cell in cells.rows[rows.pop(0)]]
        headings = [*headings, (units + [""] * data.width)[: data.width]]
    while rows and _FOOTNOTE.fullmatch(next(filter(None, map(str.strip, cells.rows[rows[-1]])))):
        data.notes.append(f"row {rows.pop() + 1} is a total or a footnote, and is left out")
    if not rows:
        raise InputError(f"{cells.path}: has no rows below its headings; add the data")
    data = replace(data, rows=rows, headings=headings)
    data.check_widths()
    return data


def _columns(data: Columns, settings: TableFile, wanted: Wanted) -> dict[str, int]:
    several = len(settings.files) > 1  # of which only some need have a column to ignore
    names = [name for name in settings.ignore if not several or data.find(name) is not None]
    ignored = {data.require(name) for name in names}
    blanked = [[cell * (c not in ignored) for c, cell in enumerate(row)] for row in data.headings]
    by = [lookup.by for lookup in settings.lookups.values() if lookup.by not in wanted.units]
    used = {data.require(name) for name in (*settings.where, *by)}
    return find_columns(replace(data, headings=blanked), wanted, ignored | used)


def _defaults(
    data: Columns,
    key: str,
    field: FieldInfo,
    settings: TableFile,
    found: dict[str, int],
    wanted: Wanted,
) -> list[Any]:
    if (lookup := settings.lookups.get(key)) is None:
        return [settings.defaults.get(key)] * len(data.rows)
    listed = {}
    if lookup.file:
        other, entries, column = lookup.table(key)
        named = replace(wanted, named={key: other.name(column)})
        listed = by_entry(other, entries, _values(other, column, key, field, named, settings))
        data.notes.extend(f"{other.cells.path.name}: {note}" for note in other.notes)
    texts = data.texts(found[lookup.by] if lookup.by in found else data.require(lookup.by))
    values = lookup.found(texts, listed, data.notes)
    missed = dict.fromkeys(text for text, value in zip(texts, values, strict=True) if value is None)
    if missed and key not in found and not field.is_required() and field.default is not None:
        rows = f"{lookup.by} is {some(map(repr, missed))}"
        data.notes.append(f"`{key}` is the default, {field.default}, where {rows}")
    return values


def _note_defaults(
    data: Columns, key: str, field: FieldInfo, empty: list[int], defaults: list[Any]
) -> None:
    own = "not set" if field.default is None else f"the default, {field.default}"
    filled = {own if value is None else f"{value}, from `defaults`" for value in defaults}
    what = filled.pop() if len(filled) == 1 else "as `defaults` says"
    rows = some((data.rows[position] + 1 for position in empty), "row")
    data.notes.append(f"`{key}` is empty in {rows}, so it is {what}")


def _values(
    data: Columns, column: int, key: str, field: FieldInfo, wanted: Wanted, settings: TableFile
) -> list[Any]:
    """A column's cells, None where empty. What is not a number is left for the schema to judge."""
    texts, is_text = data.texts(column), _is_text(field.annotation)
    for position, text in enumerate(texts):
        if text[:1] in "#=Ee" and _SPREADSHEET_ERROR.fullmatch(text):
            is_formula = text[0] == "="
            if not is_formula or not is_text or text in data.cells.uncalculated:
                problem = "a formula without a value" if is_formula else "a spreadsheet's error"
                raise InputError(
                    f"{data.place(position, column)}: {text} is {problem}; let the spreadsheet "
                    "calculate it and save the file, write the value, or empty the cell"
                )
    if is_text:
        return [" ".join(text.split()) or None for text in texts]
    factor = unit_factor(data, column, key, wanted, settings.units.get(key))
    takes_percent = wanted.units[key] == "p.u."
    bare = [text.removesuffix("%").strip() if takes_percent else text for text in texts]
    mark = settings.decimal or data.decimal_mark(column, bare)
    values: list[Any] = []
    for position, text in enumerate(bare):
        if (number := numbers.to_number(text, mark)) is not None:
            size = factor if text == texts[position] else 0.01
            number = number if size == 1 else float(f"{number * size:.14g}")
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

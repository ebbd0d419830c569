"""A table's rows from a file, as the mappings that its row schema checks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field, ValidationError

from esmarkets.errors import InputError, WarningText, some, suggest
from esmarkets.inputs.schema import Key, Mistake, Provenance, Schema, mistakes_in, refuse
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import Cells, Source, read_cells
from esmarkets.inputs.table.columns import Columns, Where, simplified
from esmarkets.inputs.table.defaults import Defaults
from esmarkets.inputs.table.headings import could_be_key, find_columns
from esmarkets.inputs.table.layout import table_in
from esmarkets.inputs.table.lookup import Lookup
from esmarkets.inputs.table.names import give_own_names
from esmarkets.inputs.table.remarks import Remarks
from esmarkets.inputs.table.sums import without_sums
from esmarkets.inputs.table.values import column_values, warn_of_hidden_rows
from esmarkets.inputs.table.wanted import FROM_FUEL, Wanted

MAX_ROWS = 200_000


class TableFile(Schema):
    """A table in a CSV, TSV or xlsx file. Any other key names a row to change or add."""

    file: str | list[str] = Field(min_length=1)
    """Path, relative to the file that names it. The rows of several files are joined."""
    columns: dict[str, str | list[str]] = {}
    """The file's heading for each key that it calls something else. A `name` may join several."""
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
    sum_rows: list[int] | None = None
    """The numbers of the rows that are sums, to leave out. By default the reader finds them."""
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
        for key, heading in self.columns.items():
            if isinstance(heading, list) and key != "name":
                yield Mistake(
                    ("columns", key), "is a list, as only `name` may be; give one heading"
                )
        if self.sum_rows and len(self.files) > 1:
            yield Mistake(("sum_rows",), "cannot number the rows of several files; delete the sums")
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
    from_fuel: tuple[str, ...] = FROM_FUEL,
) -> tuple[list[dict[str, Any]], FileRows, Provenance]:
    """A file's rows as mappings, their places in the file, and all that was assumed.

    `from_fuel` lists the keys to which a row's `fuel` adds.
    """
    wanted = _wanted(settings, row_type, from_fuel)
    cells = source if isinstance(source, Cells) else read_cells(source, settings.sheet)
    remarks = Remarks()
    # Of several files, each needs to hold only some of the values that the options name.
    several = len(settings.files) > 1
    unmatched = str if several else WarningText

    whole = _table(cells, settings, wanted)
    data = whole.where(settings.where.items(), unmatched)
    require_few_rows(len(data.rows))
    found, name_columns = _columns(data, settings, wanted, remarks)
    if settings.sum_rows is None:
        data = without_sums(data, whole, found, name_columns, wanted, remarks)
    if not data.rows:
        raise InputError(f"{cells.path}: has only sum rows; to read them, set `sum_rows: []`")
    warn_of_hidden_rows(data, remarks)

    columns = {key: column_values(data, c, key, wanted, remarks) for key, c in found.items()}
    if len(name_columns) > 1:
        parts = [column_values(data, column, "name", wanted, remarks) for column in name_columns]
        columns["name"] = [" ".join(filter(None, row)) or None for row in zip(*parts, strict=True)]
    defaults = Defaults(data, found, name_columns, wanted, remarks, unmatched)
    rows = defaults.rows(columns, settings.defaults, settings.lookups)
    if wanted.names_are_labels:
        give_own_names(rows, data, f"{cells.path.stem} " if several else "", remarks)

    headings = {key: data.name(column) for key, column in found.items()}
    headings |= {form.key: headings[form.name] for form in wanted.forms if form.name in found}
    places = FileRows(str(cells.path), tuple(row + 1 for row in data.rows), headings)
    notes = (*dict.fromkeys(data.notes), *remarks.lines())
    return rows, places, Provenance(str(cells.path), cells.sha256, notes=notes)


def _wanted(settings: TableFile, row_type: type[Schema], from_fuel: tuple[str, ...]) -> Wanted:
    wanted = Wanted(
        fields={field.alias or name: field for name, field in row_type.model_fields.items()},
        forms=getattr(row_type, "FORMS", ()),
        named=settings.columns,
        defaulted=tuple(settings.defaults),
        stated_units=settings.units,
        decimal=settings.decimal,
        from_fuel=from_fuel,
        names_are_labels=getattr(row_type, "NAMES_ARE_LABELS", False),
    )
    refuse(
        Mistake((section, key), f"unknown key; {suggest(key, wanted.units)}")
        for section in ("columns", "defaults", "units")
        for key in getattr(settings, section)
        if key not in wanted.units
    )
    return wanted


def _table(cells: Cells, settings: TableFile, wanted: Wanted) -> Columns:
    """All rows under the headings, but for those that `sum_rows` lists."""
    listed = ([given] if isinstance(given, str) else given for given in settings.columns.values())
    named = {simplified(heading) for headings in listed for heading in headings}
    data = table_in(cells, lambda c: simplified(c) in named or could_be_key(c, wanted.units))
    sums = {number - 1 for number in settings.sum_rows or ()}
    if strays := sorted(row + 1 for row in sums.difference(data.rows)):
        message = f"{cells.path} has no data in {some(strays, 'row')}; count as a spreadsheet does"
        refuse([Mistake(("sum_rows",), message)])
    return replace(data, rows=[row for row in data.rows if row not in sums])


def _columns(
    data: Columns, settings: TableFile, wanted: Wanted, remarks: Remarks
) -> tuple[dict[str, int], list[int]]:
    several = len(settings.files) > 1  # of which only some need have a column to ignore
    names = [name for name in settings.ignore if not several or data.find(name) is not None]
    ignored = {data.require(name) for name in names}
    blanked = [[cell * (c not in ignored) for c, cell in enumerate(row)] for row in data.headings]
    by = [lookup.by for lookup in settings.lookups.values() if lookup.by not in wanted.fields]
    used = {data.require(name) for name in (*settings.where, *by)}
    return find_columns(replace(data, headings=blanked), wanted, ignored | used, remarks)

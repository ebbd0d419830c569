"""A default that depends on a column: from a mapping in the config, or from another file."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any

from esmarkets.errors import InputError
from esmarkets.inputs.schema import Mistake, Schema
from esmarkets.inputs.table.cells import Source, read_cells
from esmarkets.inputs.table.columns import Columns, simplified
from esmarkets.inputs.table.layout import table_in


class Lookup(Schema):
    """A value for each row, by what one of its columns holds."""

    by: str
    """The heading of that column, or the key that it feeds."""
    values: dict[str, Any] = {}
    """The value for each entry, with wildcards. These come before those of a `file`."""
    file: str | None = None
    """A table that gives the values."""
    column: str | None = None
    """The heading of the values in that file. By default the key's name."""
    key: str | None = None
    """The heading of the entries in that file. By default the same as `by`."""
    otherwise: Any = None
    """The value for all other rows."""

    def check(self) -> Iterator[Mistake]:
        if not (self.values or self.file):
            yield Mistake(("values",), "is missing; give them, or a `file` that does")

    def table(self, name: str) -> tuple[Columns, int, int]:
        """Its file, with the columns of the entries and of the values."""
        assert self.file
        entries, values = self.key or self.by, self.column or name
        wanted = {simplified(entries), simplified(values)}
        data = table_in(read_cells(Source.at(self.file)), lambda h: simplified(h) in wanted)
        return data, data.require(entries), data.require(values)

    def found(self, entries: list[str], listed: dict[str, Any]) -> tuple[list[Any], list[str]]:
        """The value for each entry, or None, and those of `values` that match no entry.

        `listed` is what its file gives.
        """
        exact = listed | {simplified(entry): value for entry, value in self.values.items()}
        patterns = [(simplified(entry), value) for entry, value in self.values.items()]

        def value_of(entry: str) -> Any:
            matching = (value for pattern, value in patterns if fnmatchcase(entry, pattern))
            return exact[entry] if entry in exact else next(matching, self.otherwise)

        plain = [simplified(entry) for entry in entries]
        values = {entry: value_of(entry) for entry in set(plain)}
        idle = [
            entry
            for entry, (pattern, _) in zip(self.values, patterns, strict=True)
            if pattern not in values and not any(fnmatchcase(seen, pattern) for seen in values)
        ]
        return [values[entry] for entry in plain], idle


def by_entry(data: Columns, column: int, values: list[Any]) -> dict[str, Any]:
    listed: dict[str, Any] = {}
    for position, (entry, value) in enumerate(zip(data.texts(column), values, strict=True)):
        if value is not None and listed.setdefault(simplified(entry), value) != value:
            raise InputError(
                f"{data.place(position, column)}: {entry!r} has another value above; keep one"
            )
    return listed

"""The rows of data in a file, under their headings, and the places that messages name."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import filterfalse, islice

from esmarkets.errors import InputError, option, some, suggest
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import SAMPLE_ROWS, Cells, is_filled

Where = dict[str, str | list[str]]
_SAMPLE_CELLS = 200_000
_ENGLISH = re.compile(r"\d\s?[AP]M\b|\b[A-Z][a-z]{2,8} \d\d?, \d{4}")
_NUMBER_FIRST = re.compile(r"[-+−(€$£ .,]*\d")
_UNIT = re.compile(
    r"|[(\[].*[)\]]|\S*/[kMG]Wh?|[kMG]Wh?|EUR|GBP|USD|[DNS][KOE]K|[%€£$-]|p\.?u\.?|h|hours"
    r"|up|down|buy|sell",
    re.IGNORECASE,
)


def is_unit(cell: str) -> bool:
    """Whether a cell could be in a second line of headings."""
    return bool(_UNIT.fullmatch(cell.strip()))


def simplified(heading: str) -> str:
    """A heading without its letter case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", heading)).casefold()


def sample_rows(cells: Cells) -> list[int]:
    """The first rows that hold something; fewer of a very wide file."""
    filled = (index for index, row in enumerate(cells.rows) if is_filled(row))
    first = list(islice(filled, SAMPLE_ROWS))
    return first[: max(10, _SAMPLE_CELLS // max(len(cells.rows[index]) for index in first))]


@dataclass(frozen=True)
class Columns:
    cells: Cells
    headings: list[list[str]]  # rows, of which the first holds the names; none if there are none
    rows: list[int]  # positions in `cells.rows`
    width: int
    notes: list[str] = field(default_factory=list)
    # Where the cells were rearranged, the row and the heading that each row came from.
    origins: list[tuple[int, str]] | None = None
    titles: tuple[str, ...] = ()  # the text above and below a table, which may give units

    @classmethod
    def headed_by(cls, cells: Cells, is_wanted: Callable[[str], bool]) -> "Columns":
        top = cls.heading_row(cells, is_wanted)
        return cls.below(cells, [top], top + 1, len(cells.rows[top]))

    @staticmethod
    def heading_row(cells: Cells, is_wanted: Callable[[str], bool]) -> int:
        """The first row that holds most of the wanted names; titles are above it."""

        def merit(index: int) -> tuple[int, bool]:
            filled = [cell for cell in cells.rows[index] if cell.strip()]
            return sum(map(is_wanted, set(filled[:100]))), len(filled) > 1

        return max(sample_rows(cells), key=merit)

    @classmethod
    def below(cls, cells: Cells, heading_rows: list[int], first: int, width: int) -> "Columns":
        """Joined downloads repeat their headings, which are left out with the empty rows."""
        written = [cells.rows[index] for index in heading_rows]
        rows = [
            index
            for index, row in enumerate(cells.rows[first:], first)
            if is_filled(row) and row not in written
        ]
        headings = [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in written]
        return cls(cells, headings, rows, width, list(cells.notes))

    def name(self, column: int) -> str:
        """A column's heading, or else its number from 1."""
        return next((row[column] for row in self.headings if row[column]), str(column + 1))

    def heading(self, column: int) -> str:
        """All that is written over a column: its name, and any unit below that."""
        return " ".join(row[column] for row in self.headings)

    def names(self, columns: Iterable[int] | None = None) -> list[str]:
        return [self.name(column) for column in (range(self.width) if columns is None else columns)]

    def place(self, position: int, column: int | None = None) -> str:
        """Where the data row at some position is, for a message."""
        place = f"{self.cells.path}, row {self.row_number(position)}"
        if column is not None and self.origins and column >= self.width - 2:
            return f"{place}, column {self.origins[self.rows[position]][1]!r}"
        return place if column is None else f"{place}, column {self.name(column)!r}"

    def row_number(self, position: int) -> int:
        index = self.rows[position]
        return (self.origins[index][0] if self.origins else index) + 1

    def texts(self, column: int, limit: int | None = None) -> list[str]:
        rows = map(self.cells.rows.__getitem__, self.rows[:limit])
        return [row[column].strip() if column < len(row) else "" for row in rows]

    def holds_numbers(self, column: int) -> bool:
        """Whether at least half of its first filled cells begin as numbers do."""
        rows = map(self.cells.rows.__getitem__, self.rows)
        texts = (row[column].strip() for row in rows if column < len(row))
        filled = list(islice(filterfalse(numbers.is_missing, texts), SAMPLE_ROWS))
        return 2 * sum(bool(_NUMBER_FIRST.match(text)) for text in filled) >= len(filled) > 0

    def find(self, name: str) -> int | None:
        """The column with this heading, whatever its letter case and spaces."""
        for form in (str.strip, simplified):
            found = [
                column
                for column in range(self.width)
                if any(form(row[column]) == form(name) for row in self.headings)
            ]
            if len(found) > 1:
                numbered = " and ".join(str(column + 1) for column in found)
                raise InputError(
                    f"{self.cells.path}: columns {numbered} are each headed {name!r}; "
                    "rename one, or give its number in place of its name"
                )
            if found:
                return found[0]
        return None

    def require(self, name: str) -> int:
        """A column by its heading, its heading before the unit, or its number from 1."""
        if (found := self.find(name)) is not None:
            return found
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        stems = [simplified(re.split(r"[(\[]", heading)[0]) for heading in self.names()]
        if stems.count(simplified(name)) == 1:
            return stems.index(simplified(name))
        remedy = suggest(name, self.names())
        if not self.headings:
            remedy = f"it has no headings, so give a number from 1 to {self.width}"
        raise InputError(f"{self.cells.path}: has no column {name!r}; {remedy}")

    def where(
        self, wanted: Iterable[tuple[str, str | list[str]]], remark: type[str] = str
    ) -> "Columns":
        """Only the rows that hold these values in these columns.

        `remark` is the kind of text, a note or a `WarningText`, for a value that no row holds.
        """
        kept = self
        for name, given in wanted:
            texts = kept.texts(kept.require(name))
            values = {simplified(v): v for v in ([given] if isinstance(given, str) else given)}
            matching = {text for text in set(texts) if simplified(text) in values}
            absent = [v for plain, v in values.items() if plain not in map(simplified, matching)]
            if not matching:
                remedy = suggest(some(absent), dict.fromkeys(texts))
                raise InputError(
                    f"{self.cells.path}: no row has {name} {some(map(repr, absent))}; {remedy}"
                )
            if absent:
                unmatched = f"no row has {name} {some(map(repr, absent))}"
                self.notes.append(remark(f"{unmatched}; check the spelling in `where`"))
            rows = [row for row, text in zip(kept.rows, texts, strict=True) if text in matching]
            kept = replace(kept, rows=rows)
        return kept

    def check_widths(self) -> None:
        """An extra cell means that a separator split a value, and moved those after it."""
        if max(map(len, self.cells.rows)) <= self.width:
            return
        for position, index in enumerate(self.rows):
            row = self.cells.rows[index]
            if len(row) > self.width and "".join(row[self.width :]).strip():
                raise InputError(
                    f"{self.place(position)}: has {len(row)} cells, not {self.width}; "
                    f"put quotes around a value that holds {self.cells.separator!r}"
                )

    def decimal_mark(self, column: int, texts: list[str]) -> numbers.Mark:
        """The mark that this column shows, or else the other columns, or else the separator."""
        if mark := numbers.proven_mark(texts):
            return mark
        if (doubtful := numbers.first_doubtful(texts)) is None:
            return "."
        others = (text for other in range(self.width) for text in self.texts(other, SAMPLE_ROWS))
        if mark := numbers.proven_mark(others):
            return mark
        # Semicolons suggest decimal commas, but not beside English dates.
        english = self.cells.separator == ";" and _ENGLISH.search(
            " ".join(self.cells.rows[self.rows[0]])
        )
        if not english and (mark := numbers.customary_mark(doubtful, self.cells.separator)):
            if "," in doubtful:
                self.notes.append(
                    f"{doubtful} is read as {numbers.to_number(doubtful, mark):g}, as the "
                    f"separator implies; if that is wrong, set `decimal` (--decimal)"
                )
            return mark
        readings = [
            f"{option('decimal', mark)} for {numbers.to_number(doubtful, mark):g}"
            for mark in numbers.MARKS
        ]
        raise InputError(
            f"{self.place(texts.index(doubtful), column)}: {doubtful} may have a decimal mark or "
            f"a thousands mark; set {' or '.join(readings)}"
        )

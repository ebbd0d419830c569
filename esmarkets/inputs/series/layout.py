"""Where a series is in a file: its first and last rows, its time columns and its values."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import islice, zip_longest

from esmarkets.errors import InputError
from esmarkets.inputs.series import stamps
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import SAMPLE_ROWS, Cells, Row, is_filled, option
from esmarkets.inputs.table.columns import Columns, is_unit, simplified

MAX_FOOTER_ROWS = 10
_COUNTER = re.compile(
    r"(settlement|trading|delivery)?(period|interval|hour)(ending|ofday|number|no\.?)?"
    r"|hours|hr|he|sp|h|t|time|timestep|step|index|row|stunde|heure|uur|hora|ora|unnamed:0"
)


# These are data with a mistake, not headings.
_SPOILT_NUMBER = re.compile(r"[-+~<>]?\d[\d.,]*.{0,2}|.*\d[.,]\d+|#\S+[!?]|[-+]?[iI]nf(inity)?")


class Kind(Enum):
    STAMP = auto()
    TIME_OF_DAY = auto()
    NUMBER = auto()
    MISSING = auto()
    TEXT = auto()


def kind_of(cell: str) -> Kind:
    text = cell.strip()
    if numbers.is_missing(text):
        return Kind.MISSING
    if numbers.is_number(text):
        return Kind.NUMBER
    if stamps.is_stamp(text):
        return Kind.STAMP
    if stamps.is_time_of_day(text):
        return Kind.TIME_OF_DAY
    return Kind.NUMBER if _SPOILT_NUMBER.fullmatch(text) else Kind.TEXT


@dataclass(frozen=True)
class Layout:
    data: Columns
    kinds: list[Kind]  # of most of each column's first cells
    titles: str  # the text above the headings

    def of_kind(self, kind: Kind) -> list[int]:
        return [column for column, found in enumerate(self.kinds) if found is kind]

    def headed(self, pattern: str | re.Pattern[str]) -> list[int]:
        names = enumerate(self.data.names())
        return [column for column, name in names if re.fullmatch(pattern, simplified(name))]

    def counters(self) -> list[int]:
        """Columns that number the hours or the rows: by their heading, or by lacking one."""
        named = [c for c in self.headed(_COUNTER) if self.kinds[c] is Kind.NUMBER]
        if named or not self.data.headings or self.data.heading(0).strip():
            return named
        texts = self.data.texts(0)
        counts = texts[0] in ("0", "1") and texts[-1] == str(int(texts[0]) + len(texts) - 1)
        return [0] if counts and len(texts) > 1 else []

    def value_column(self, name: str | None, time_columns: tuple[int, ...]) -> int:
        data = self.data
        if name is not None:
            if (column := data.require(name)) in time_columns:
                raise InputError(f"{data.cells.path}: column {name!r} holds times; name the values")
            return column
        others = [c for c in range(data.width) if c not in (*time_columns, *self.counters())]
        found = [c for c in others if self.kinds[c] is Kind.NUMBER]
        # A column may begin with a long gap.
        found += [
            column
            for column in others
            if self.kinds[column] is Kind.MISSING
            and any(map(numbers.is_number, set(data.texts(column))))
        ]
        if len(found) > 1:
            names = data.names(sorted(found))
            raise InputError(
                f"{data.cells.path}: has several columns of numbers: {', '.join(names)}; "
                f"name one, as in {option('column', names[0])}"
            )
        if not found and len(others) != 1:
            raise InputError(f"{data.cells.path}: has no column of numbers; check the file")
        return (found or others)[0]


def find_layout(cells: Cells) -> Layout:
    filled = (index for index, row in enumerate(cells.rows) if is_filled(row))
    sample = {i: [kind_of(cell) for cell in cells.rows[i]] for i in islice(filled, SAMPLE_ROWS)}
    kinds = _usual_kinds(list(sample.values()))
    if not {Kind.STAMP, Kind.TIME_OF_DAY, Kind.NUMBER}.intersection(kinds):
        raise InputError(f"{cells.path}: has no rows of numbers; check the file")
    first = _first_data_row(sample, kinds)
    # This is how pandas heads columns that have no names.
    if cells.rows[first][:2] == ("", "0") and first + 1 in sample:
        first += 1
    while first - 1 in sample and _is_spoilt_data(cells.rows[first - 1], kinds):
        first -= 1
    heading_rows = _heading_rows(cells, [index for index in sample if index < first], len(kinds))
    lengths = [len(cells.rows[index]) for index in heading_rows]
    usual = Counter(len(row) for index, row in sample.items() if index >= first).most_common(1)
    width = max(lengths) if lengths and max(lengths) > 1 else usual[0][0]
    kinds = (kinds + [Kind.MISSING] * width)[:width]
    data = _without_footer(Columns.below(cells, heading_rows, first, width), kinds)
    data.check_widths()
    if width == 1 and kinds == [Kind.NUMBER]:  # here an empty row is an empty value
        top = heading_rows[-1] + 1 if heading_rows else first
        data = replace(data, rows=list(range(top, data.rows[-1] + 1)))
    if above := [index for index in sample if index < first and index not in heading_rows]:
        data.notes.append(f"the rows up to {above[-1] + 1} are titles, and are left out")
    titles = (" ".join(row) for i, row in enumerate(cells.rows[:first]) if i not in heading_rows)
    return Layout(data, kinds, "\n".join(titles))


def _usual_kinds(rows: list[list[Kind]]) -> list[Kind]:
    """Each column's commonest kind, in the rows that hold a time or else a number."""
    timed = [row for row in rows if Kind.STAMP in row or Kind.TIME_OF_DAY in row]
    numeric = [row for row in rows if Kind.NUMBER in row]
    body = timed if 2 * len(timed) >= len(numeric) and timed else numeric
    kinds = []
    for column in zip_longest(*reversed(body), fillvalue=Kind.MISSING):
        counts = Counter(kind for kind in column if kind is not Kind.MISSING)
        kinds.append(counts.most_common(1)[0][0] if counts else Kind.MISSING)
    return kinds


def _first_data_row(sample: dict[int, list[Kind]], kinds: list[Kind]) -> int:
    """The first row of the usual kinds that no row of headings follows."""
    times = [c for c, kind in enumerate(kinds) if kind in (Kind.STAMP, Kind.TIME_OF_DAY)]
    values = [c for c, kind in enumerate(kinds) if kind is Kind.NUMBER]

    def is_data(row: list[Kind]) -> bool:
        row = row + [Kind.MISSING] * len(kinds)
        if times:
            return row[times[0]] in (kinds[times[0]], Kind.NUMBER)
        return all(row[column] in (Kind.NUMBER, Kind.MISSING) for column in values)

    def is_headings(row: list[Kind]) -> bool:
        return len(row) >= len(kinds) > 1 and set(row) <= {Kind.TEXT, Kind.MISSING}

    rows = list(sample.items())
    for (index, row), (_, following) in zip(rows, [*rows[1:], (0, [])], strict=True):
        lone = len(row) - row.count(Kind.MISSING) == 1
        if is_data(row) and not (lone and is_headings(following) and not is_data(following)):
            return index
    return rows[-1][0]


def _is_spoilt_data(row: Row, kinds: list[Kind]) -> bool:
    """Whether a row holds a value, though not its time. A year or a digit may be a heading."""
    cells = [cell.strip() for cell, kind in zip(row, kinds, strict=False) if kind is Kind.NUMBER]
    return any(numbers.is_number(c) and not re.fullmatch(r"\d|(19|20)\d\d", c) for c in cells)


def _heading_rows(cells: Cells, above: list[int], width: int) -> list[int]:
    """The nearest row above the data, with the one over it if they are names over units."""

    def spreads(index: int) -> bool:
        return width == 1 or bool("".join(cells.rows[index][1:]).strip())

    wide = [index for index in above if spreads(index)]
    if not wide:
        return []
    last = wide[-1]
    stacked = last - 1 in wide and all(map(is_unit, cells.rows[last][min(1, width - 1) :]))
    return [last - 1, last] if stacked else [last]


def _without_footer(data: Columns, kinds: list[Kind]) -> Columns:
    """Totals and notes at the foot begin with words, where the data has a time or a number."""
    lead = next((c for c, kind in enumerate(kinds) if kind in (Kind.STAMP, Kind.TIME_OF_DAY)), None)
    kept = len(data.rows)
    while kept > max(1, len(data.rows) - MAX_FOOTER_ROWS):
        row = [kind_of(cell) for cell in data.cells.rows[data.rows[kept - 1]]]
        first = next((c for c, kind in enumerate(row) if kind is not Kind.MISSING), None)
        if first is None or row[first] is not Kind.TEXT:
            break
        text = data.cells.rows[data.rows[kept - 1]][first].strip()
        if lead is None:
            is_note = kinds[first : first + 1] != [Kind.TEXT] and (data.width > 1 or " " in text)
        else:
            is_note = kinds[lead] not in row
        if not is_note or text[0].isdigit():
            break
        kept -= 1
    if kept < len(data.rows):
        data.notes.append(f"the rows from {data.rows[kept] + 1} on are a footer, and are left out")
    return replace(data, rows=data.rows[:kept])

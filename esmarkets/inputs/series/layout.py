"""Where a series is in a file: its first and last rows, its time columns and its values."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache
from itertools import zip_longest

from esmarkets.errors import InputError, option
from esmarkets.inputs.series import stamps
from esmarkets.inputs.series.zones import stated_zone, zone_given_for
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import Cells, Row
from esmarkets.inputs.table.columns import Columns, is_unit, sample_rows, simplified

MAX_FOOTER_ROWS = 30
_COUNTER = re.compile(
    r"(settlement|trading|delivery|opr)?(period|interval|hour|hr)(ending|ofday|number|no\.?)?"
    r"|hours|hr|he|sp|h|t|time|timestep|step|index|row|stunde|heure|uur|hora|ora|unnamed:0"
)

_DATE_HEADING = r"(delivery|trading|operating|settlement)?(date|day)|year|datum|tag|fecha"
_TIME_HEADING = r".*(date|timestamp|time|utc|epoch)(\(.*\))?|datum|day|mtu.*"
_PARTS = ("year|jahr|año|ano|yyyy", "month|monat|mes|mm", "day|tag|d[ií]a|dd")

# These are data with a mistake, not headings.
_SPOILT_NUMBER = re.compile(r"[-+~<>]?\d[\d.,]*.{0,2}|.*\d[.,]\d+|#\S+[!?]|[-+]?[iI]nf(inity)?")


class Kind(Enum):
    STAMP = auto()
    TIME_OF_DAY = auto()
    NUMBER = auto()
    MISSING = auto()
    TEXT = auto()


@lru_cache(maxsize=4096)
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
    is_compact_time = re.fullmatch(r"\d{8}[T :]\d[\d:]*Z?", text)
    return Kind.NUMBER if is_compact_time or _SPOILT_NUMBER.fullmatch(text) else Kind.TEXT


@dataclass(frozen=True)
class Layout:
    data: Columns
    kinds: list[Kind]  # of most of each column's first cells
    titles: str  # the text above the headings and below the data
    unheaded_dates: tuple[int, ...] = ()  # columns whose numbers alone show that they are dates

    def of_kind(self, kind: Kind) -> list[int]:
        return [column for column, found in enumerate(self.kinds) if found is kind]

    def headed(self, pattern: str | re.Pattern[str]) -> list[int]:
        names = enumerate(self.data.names())
        return [column for column, name in names if re.fullmatch(pattern, simplified(name))]

    def date_parts(self) -> list[int]:
        """The columns of the year, month and day: by their headings, or else at the left."""
        if all(parts := [self.headed(names) for names in _PARTS]):
            return [found[0] for found in parts]
        if self.data.headings or self.kinds[:5] != [Kind.NUMBER] * 5:
            return []
        forms = (r"(19|20)\d\d", r"0?[1-9]|1[0-2]", r"0?[1-9]|[12]\d|3[01]")
        dated = (
            re.fullmatch(f, text) for c, f in enumerate(forms) for text in self.data.texts(c, 50)
        )
        return [0, 1, 2] if all(dated) else []

    def date_columns(self) -> list[int]:
        """Those that may hold dates written as numbers."""
        return self.date_parts() or [*self.headed(_TIME_HEADING), *self.unheaded_dates]

    def zone_of(self, column: int) -> str | None:
        """As its heading states it, or the end of an interval, or a title that names the column."""
        data = self.data
        tail = data.texts(column, 1)[0].partition(" - ")[2]
        stated = stated_zone(data.heading(column)) or stated_zone(tail)
        return stated or (zone_given_for(data.name(column), self.titles) if data.headings else None)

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
    sample = {index: list(map(kind_of, cells.rows[index])) for index in sample_rows(cells)}
    # Headings may be numbers or times, so a row that names the dates is taken for none.
    for index in [index for index in sample if _names_the_dates(cells.rows[index])][:1]:
        sample[index] = [Kind.TEXT] * len(sample[index])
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
    around = [row for i, row in enumerate(cells.rows[:first][:200]) if i not in heading_rows]
    around += cells.rows[data.rows[-1] + 1 :][:MAX_FOOTER_ROWS]
    return Layout(data, kinds, "\n".join(", ".join(filter(None, row))[:1000] for row in around))


def _names_the_dates(row: Row) -> bool:
    return len(row) > 2 and any(re.fullmatch(_DATE_HEADING, simplified(cell)) for cell in row[:2])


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
        # A title is too short to reach the values.
        if not times and len(row) <= max(min(values), len(kinds) > 1):
            return False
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
    if _names_the_dates(row):
        return False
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
    if last - 1 not in wide:
        return [last]
    upper, lower = cells.rows[last - 1], cells.rows[last]
    # A full row over another also heads it, if they agree somewhere or the lower has a unit.
    related = (a == b or (b and is_unit(b)) for a, b in zip(upper, lower, strict=False))
    both_full = len(upper) == len(lower) > 2 and all(upper) and any(related)
    return (
        [last - 1, last] if both_full or all(map(is_unit, lower[min(1, width - 1) :])) else [last]
    )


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

"""A file with a row for each day and a column for each hour, rearranged to a row for each hour."""

import re
from dataclasses import replace

from esmarkets.inputs.series import stamps
from esmarkets.inputs.series.layout import Kind, Layout, kind_of
from esmarkets.inputs.series.marks import is_ending
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.columns import Columns

_LEAST_COLUMNS = 23
_NUMBERED = re.compile(r"[^\d]{0,20}?(\d{1,3})\s?([ABXabx*]?)(?:\s*[(\[].*[)\]])?")
_PREFIX = re.compile(r"^[^\d]{0,20}")


def by_hour(layout: Layout) -> Layout:
    """The same layout, unless its headings count through a day."""
    data = layout.data
    labels, heading = _labels(data)
    if len(labels) < _LEAST_COLUMNS or layout.of_kind(Kind.TIME_OF_DAY):
        return layout
    dated = layout.of_kind(Kind.STAMP)
    if any(
        len({text[-8:] for text in data.texts(c, 30) if stamps.has_clock(text)}) > 1 for c in dated
    ):
        return layout
    if [
        column
        for column in layout.counters()
        if column not in labels and data.heading(column).strip()
    ]:
        return layout
    dates = {*layout.date_columns(), *layout.of_kind(Kind.TEXT), *dated}
    kept = [column for column in range(data.width) if column in dates and column not in labels]
    rows, origins = [], []
    for index in data.rows:
        row = data.cells.rows[index] + ("",) * data.width
        for column, (label, is_spare) in labels.items():
            if not (is_spare and numbers.is_missing(row[column].strip())):
                rows.append((*(row[c] for c in kept), label, row[column]))
                origins.append((index, data.name(column)))
    headings = [[*(data.heading(c) for c in kept), heading, "value"]]
    notes = [*data.notes, "has a row for each day, with its hours across"]
    cells = replace(data.cells, rows=rows)
    long = Columns(cells, headings, list(range(len(rows))), len(kept) + 2, notes, origins)
    kinds = [*(layout.kinds[c] for c in kept), kind_of(rows[0][-2]), Kind.NUMBER]
    unheaded = tuple(kept.index(column) for column in layout.unheaded_dates if column in kept)
    return replace(layout, data=long, kinds=kinds, unheaded_dates=unheaded)


def _labels(data: Columns) -> tuple[dict[int, tuple[str, bool]], str]:
    """Each column's time or number and whether only long days have it; and a heading for them."""
    names = dict(enumerate(data.names())) if data.headings else {}
    bare = {column: _PREFIX.sub("", name) for column, name in names.items()}
    clocks = {column: text for column, text in bare.items() if stamps.is_time_of_day(text)}
    if len(clocks) >= _LEAST_COLUMNS:
        labels = {
            c: (text, text in list(clocks.values())[:i])
            for i, (c, text) in enumerate(clocks.items())
        }
        return labels, "time ending" if is_ending(names[min(clocks)]) else "time"
    found = {c: match for c, name in names.items() if (match := _NUMBERED.fullmatch(name))}
    counted = [int(match[1]) for match in found.values()]
    distinct = sorted(set(counted))
    if not distinct or distinct[0] > 1 or distinct != list(range(distinct[0], distinct[-1] + 1)):
        return {}, ""
    usual = next((n for n in (288, 96, 48, 24) if n <= len(distinct) <= n * 25 // 24), None)
    if usual is None:
        return {}, ""
    return {
        column: (match[1], number in counted[:position] or number >= distinct[0] + usual)
        for position, ((column, match), number) in enumerate(
            zip(found.items(), counted, strict=True)
        )
    }, "period"

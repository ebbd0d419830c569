"""Dates as year, month and day, as 20150329, as Unix time or as a spreadsheet's day count."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from esmarkets.errors import InputError
from esmarkets.inputs.series.layout import Kind, Layout
from esmarkets.inputs.series.stamps import DAY, MINUTE, Stamps, parse_stamps
from esmarkets.inputs.table.columns import Columns

_EXCEL_EPOCH = -25569 * DAY
# 20150329, perhaps with a time.
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(?:\.0+|[T :]?(\d\d):?(\d\d)?(?::?00)?)?(Z?)"
)
_ROWS_IN_A_DAY = {*range(1, 26), 46, 48, 50, 92, 96, 100, 288}


def unheaded_dates(layout: Layout, values: str | None) -> tuple[int, ...]:
    """Columns of dates like 20150329, whose headings do not say that they are dates.

    `values` names the column of the values, if the config does.
    """
    data, numeric = layout.data, layout.of_kind(Kind.NUMBER)
    if len(numeric) < 2 or layout.of_kind(Kind.STAMP):
        return ()
    taken = {*layout.date_columns(), values and data.require(values)}
    return tuple(
        column
        for column in numeric
        if column not in taken and all(map(_COMPACT.fullmatch, data.texts(column, 50)))
        # One date beside more rows than a day has may be the day of publication.
        if len(set(data.texts(column))) > 1 or len(data.rows) in _ROWS_IN_A_DAY
    )


def numeric_dates(layout: Layout) -> tuple[tuple[int, ...], Stamps] | None:
    """The columns that hold such dates, and the dates."""
    data = layout.data
    if columns := tuple(layout.date_parts()):
        texts = ["-".join(row) for row in zip(*map(data.texts, columns), strict=True)]
        return columns, parse_stamps(texts, None, data.place)
    for column in layout.date_columns() if data.width > 1 else ():
        first = data.texts(column, 1)[0]
        zone, place = layout.zone_of(column), partial(data.place, column=column)
        if compact := _COMPACT.fullmatch(first):
            form = r"\1-\2-\3" + (r" \4:\5\6" if compact[5] else r" \4\6" if compact[4] else "")
            written = {text: _COMPACT.sub(form, text) for text in set(data.texts(column))}
            texts = [written[text] for text in data.texts(column)]
            return (column,), replace(parse_stamps(texts, None, place), zone=zone)
        if re.fullmatch(r"\d{9,10}(\.0+|000)?|[2-7]\d{4}([.,]\d+)?", first):
            return (column,), _counted_dates(data, column, zone)
    return None


def _counted_dates(data: Columns, column: int, zone: str | None) -> Stamps:
    texts = [text.replace(",", ".") for text in data.texts(column)]
    count = pd.to_numeric(np.array(texts, dtype=object), errors="coerce")
    if count[0] > 1e8:
        seconds, zone, kind = count / (1000 if count[0] > 1e11 else 1), "UTC", "Unix time"
    else:
        seconds, kind = count * DAY + _EXCEL_EPOCH, "a spreadsheet's count of days from 1900"
    if (wrong := ~((seconds > -1e9) & (seconds < 7e9))).any():
        raise InputError(f"{data.place(int(wrong.argmax()), column)}: is not {kind}; correct it")
    data.notes.append(f"column {data.name(column)!r} is read as {kind}")
    seconds = np.round(seconds / MINUTE).astype(np.int64) * MINUTE
    return Stamps(seconds // DAY * DAY, seconds % DAY, np.full(len(seconds), np.nan), zone)

"""Files without dates: a profile by time of day, or rows that follow one another."""

import re
from functools import partial

import numpy as np

from esmarkets.errors import InputError, WarningText, option
from esmarkets.inputs.series import stamps
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.layout import Kind, Layout
from esmarkets.inputs.series.marks import is_ending
from esmarkets.inputs.series.periods import stated_length, whole_numbers
from esmarkets.inputs.series.rounding import wander_of
from esmarkets.inputs.series.stamps import DAY, HOUR, MINUTE
from esmarkets.inputs.series.steps import step_text
from esmarkets.inputs.table.columns import Columns, simplified

_SAMPLE = 200  # rows, which hold two days of quarter-hours
# So many rows make a year or a day at this step.
_STEP_BY_ROWS = {24: HOUR, 96: 15 * MINUTE} | {
    days * DAY // step: step
    for days in (365, 366)
    for step in (HOUR, 30 * MINUTE, 15 * MINUTE, 5 * MINUTE)
}
_DAY, _MONTH, _YEAR = "(0?[1-9]|[12][0-9]|3[01])", "(0[1-9]|1[0-2])", r"(19|20)\d\d"
_MONTH_NAME = "(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_LIKE_A_DATE = re.compile(
    rf"({_YEAR}{_MONTH}[0-3]\d|{_DAY}{_MONTH}{_YEAR}|\d?\d[0-3]\d{_YEAR})([T_ :.-]?\d+)*"
    rf"|\d\d?[-/]\d\d?( .*)?|\d\d?\.\d\d?\.( .*)?|{_YEAR}-?W\d\d.*"
    rf"|\d\d?\W{{0,2}}{_MONTH_NAME}.*|{_MONTH_NAME}\W{{0,2}}\d.*",
    re.IGNORECASE,
)


def refuse_unread_times(layout: Layout) -> None:
    """Passing over times that cannot be read would turn their rows into hours."""
    data = layout.data
    for column in layout.of_kind(Kind.TEXT):
        first = data.texts(column, 1)[0]
        if re.search(r"\d:\d\d|\d{4}[-/.]\w|\w[-/. ](19|20)\d\d", first):
            raise InputError(
                f"{data.place(0, column)}: {first!r} is not a time; write it like "
                "2015-03-29 17:00, or delete the column to read the rows in order, each as an "
                "hour or as long as `resolution` (--resolution) says"
            )


def row_numbers(layout: Layout) -> tuple[tuple[int, ...], np.ndarray]:
    """The column that numbers all rows, if there is one, and each row's number from 0."""
    data = layout.data
    for column in layout.counters() if data.width > 1 else ():
        texts = data.texts(column)
        # Hours that start again each day say nothing of the order.
        if all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts):
            number = whole_numbers(data, column, 0, 10**7)
            return (column,), number - number.min()
    return (), np.arange(len(data.rows))


def through_the_day(data: Columns, column: int, settings: SeriesFile) -> np.ndarray:
    """The seconds after midnight at which each row's interval starts."""
    texts, marks = data.texts(column), settings.marks
    clock = stamps.parse_times_of_day(texts, partial(data.place, column=column))
    if settings.round_to:
        wander = wander_of(clock, settings.round_to, data.notes)
        clock = np.where(wander, (clock - wander) % DAY, clock)
    if stamps.is_interval(texts[0]) or len(clock) < 3:
        return clock
    step = np.diff(np.unique(clock), append=2 * DAY).min()
    if {clock[0], clock[-1]} == {step, 0}:  # 00:30, 01:00, ..., 23:30, 00:00, or the reverse
        clock = np.where(clock == 0, DAY, clock)
    if marks == "end" and clock.min() == 0:
        clock = np.where(clock == 0, DAY, clock)
    if (
        marks != "start"
        and clock.min() > 0
        and (marks or clock.max() == DAY or is_ending(data.name(column)))
    ):
        data.notes.append("times mark the ends of their intervals")
        return clock - step
    return clock


def unused_dates(layout: Layout, used: tuple[int, ...], by_clock: bool) -> list[str]:
    """A warning if a column other than those `used` looks like dates."""
    data = layout.data
    found = [c for c in range(data.width) if c not in used and _looks_like_dates(data, c)]
    if not found and layout.headed("month|monat|mes"):
        found = [c for c in layout.headed("day|tag|d[ií]a") if c not in used]
    if not found:
        return []
    read = "its rows are read in order from the first"
    otherwise = f"say how long a row is, as in {option('resolution', '1h')}"
    if by_clock:
        read, otherwise = "it is read as a profile for every day", "delete the column"
    return [
        WarningText(
            f"column {data.name(found[0])!r} looks like dates ({data.texts(found[0], 1)[0]}) but "
            f"is not used, so {read}. To use the dates, write them like 2015-03-29. To do "
            f"without them, {otherwise}"
        )
    ]


def has_unheaded_days(layout: Layout, settings: SeriesFile) -> bool:
    """Whether dates like 20150329, under an unknown heading, each have a whole day of rows."""
    if not layout.unheaded_dates:
        return False
    rows = np.unique(layout.data.texts(layout.unheaded_dates[0]), return_counts=True)[1]
    return bool((np.abs(rows * (settings.row_seconds or HOUR) - DAY) <= HOUR).all())


def doubtful_row_length(layout: Layout, assumed: int) -> list[str]:
    """A warning if the headings or the number of rows suggest another length than `assumed`."""
    likely = _likely_row_length(layout)
    if likely is None or likely == assumed:
        return []
    return [
        WarningText(
            f"has no times, so each of its {len(layout.data.rows):,} rows is read as "
            f"{step_text(assumed)}, but they look like steps of {step_text(likely)}; set "
            f"{option('resolution', step_text(likely))} for this file, or else "
            f"{option('resolution', step_text(assumed))}"
        )
    ]


def _likely_row_length(layout: Layout) -> int | None:
    data = layout.data
    for column in layout.of_kind(Kind.NUMBER):
        name = simplified(data.name(column))
        stated, is_period = stated_length(name), re.search("period|interval", name)
        if not (stated or is_period):
            continue
        texts = data.texts(column)
        if not (texts[0] in ("0", "1") and all(map(str.isdecimal, texts))):
            continue
        # Each of four quarter-hours may bear the number of its hour.
        if stated and texts[:1] != texts[1:2]:
            return stated
        if is_period and (count := len(set(texts))) in (48, 96, 288):
            return DAY // count
    return _STEP_BY_ROWS.get(len(data.rows))


def _looks_like_dates(data: Columns, column: int) -> bool:
    texts = data.texts(column, _SAMPLE)
    if re.search("(?<!up)date$|datum|fecha|timestamp", simplified(data.name(column))):
        return any(texts)
    if all(map(_LIKE_A_DATE.fullmatch, texts)):
        return True
    # Two-digit years, a spreadsheet's count of days and Unix time all rise slowly.
    counted = rf"\d\d{_MONTH}[0-3]\d|[34]\d{{4}}(\.\d+)?|1\d{{9}}(000)?"
    if not all(re.fullmatch(counted, text) for text in texts):
        return False
    numbers = np.array(texts, dtype=float)
    rises = np.diff(numbers)
    day = 1 if numbers[0] < 1e9 else DAY * 1000
    return bool(rises.any() and rises.min() >= 0 and np.median(rises) <= day)

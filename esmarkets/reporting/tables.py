"""Tables as CSV, and as text for people."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

# A certificate's tolerance is a millionth.
TABLE_DIGITS, SUMMARY_DIGITS = 7, 9
_DECIMALS, _ALL_NOISE = 9, 1e-10
_PLAIN_NUMBER = re.compile(r"[-+]?[\d.,]+( ?%)?")


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its named index as columns, and one row of text headers."""
    flat = frame.copy()
    flat.columns = [
        ", ".join(map(str, header)) if isinstance(header, tuple) else str(header)
        for header in frame.columns
    ]
    return flat.reset_index(drop=not any(frame.index.names), allow_duplicates=True)


def supported(frame: pd.DataFrame, digits: int = TABLE_DIGITS) -> pd.DataFrame:
    """The frame without the digits that are a solver's noise, and differ between machines."""
    cells = frame.astype(object).to_numpy()
    sizes = np.array(
        [
            [abs(v) if isinstance(v, float) and math.isfinite(v) else 0.0 for v in row]
            for row in cells
        ]
    ).reshape(cells.shape)
    # A column may mix units, so sizes past a thousand make nothing else smaller.
    largest = np.minimum(sizes.max(axis=0, initial=0.0), 1e3)
    rounded = frame.copy()
    for column in np.flatnonzero(largest):
        is_noise = largest[column] < _ALL_NOISE * largest.max()
        decimals = -math.floor(math.log10(largest.max() if is_noise else largest[column])) + (
            0 if is_noise else _DECIMALS
        )
        values = [_rounded(v, digits, decimals + digits - TABLE_DIGITS) for v in cells[:, column]]
        rounded.isetitem(column, pd.array(values, dtype=frame.dtypes.iloc[column]))
    return rounded


def _rounded(value: Any, digits: int, decimals: int) -> Any:
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    value = float(f"{value:.{digits + 3}g}")  # first, so that noise cannot tip a round half
    return (
        value
        if value.is_integer() and abs(value) < 1e9
        else float(f"{round(value, decimals):.{digits}g}") + 0.0
    )


def to_csv(frame: pd.DataFrame) -> str:
    cells = frame.astype(object).map(_csv_cell)
    cells.columns = [_csv_cell(header) for header in frame.columns]
    return str(cells.to_csv(index=False, lineterminator="\n"))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.12g}"
    # A spreadsheet would run such text as a formula.
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if is_formula and not _PLAIN_NUMBER.fullmatch(value) else value


def readable(frame: pd.DataFrame, is_signed: bool = False) -> list[list[str]]:
    """Rows of text, with the numbers of a column rounded alike, and perhaps with a plus sign."""
    columns = [_readable_column(column.tolist(), is_signed) for _, column in frame.items()]
    return [list(row) for row in zip(*columns, strict=True)]


def _readable_column(values: list[Any], is_signed: bool) -> list[str]:
    sizes = [abs(v) for v in values if isinstance(v, float) and math.isfinite(v) and abs(v) > 1e-9]
    whole = all(size == round(size) for size in sizes)
    # A column that mixes units, such as costs and shares, is rounded cell by cell.
    mixed = bool(sizes) and max(sizes) > 1e3 * min(sizes)

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        if not isinstance(value, float):
            return "" if pd.isna(value) else str(value)
        if not math.isfinite(value):
            return "" if math.isnan(value) else str(value)
        size = abs(value) if mixed else max(sizes, default=0)
        decimals = 0 if whole or size < 1e-9 else min(max(3 - math.floor(math.log10(size)), 0), 6)
        rounded = round(value, decimals) + 0.0
        return f"{'+' * (is_signed and rounded > 0)}{rounded:,.{decimals}f}"

    return [text(value) for value in values]


def numeric_columns(frame: pd.DataFrame) -> list[bool]:
    return [dtype.kind in "fiu" for dtype in frame.dtypes]


def to_text(frame: pd.DataFrame) -> str:
    """Aligned columns for a terminal."""
    rows = [list(frame.columns), *readable(frame)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if numeric else str.ljust for numeric in numeric_columns(frame)]
    return "\n".join(
        "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    )

"""A column's cells as the values of its key."""

import re
from typing import Any

from esmarkets.errors import InputError, WarningText, some
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.column_units import column_unit, unit_factor
from esmarkets.inputs.table.columns import Columns
from esmarkets.inputs.table.look import NumberFormat
from esmarkets.inputs.table.remarks import Remarks
from esmarkets.inputs.table.units import factor_between
from esmarkets.inputs.table.wanted import SIZES, Wanted

# What spreadsheets write for an error, in several languages, or for a column that is too narrow.
_SPREADSHEET_ERROR = re.compile(
    r"#(N/[ABD]|NV|N\.V\.|I/T|SAKNAS!?|[^\s#\d][^\s#]*[!?]|GETTING_DATA|#+)|Err:\d+|=[A-Z(].*|=[-+$\d].*",
    re.IGNORECASE,
)
_WITH_UNIT = re.compile(r"([-+−]?[\d.,' ]*\d)\s*([^\d\s.,].{0,30})")
_THOUSANDS = WarningText(
    "a number format divides by thousands: .... Check the unit, and remove that format"
)
_PER_CENT = WarningText("shares may be in another unit: .... Say which with `units`")
_HIDDEN = WarningText("hidden cells are read too: .... Show them, or delete them from the sheet")


def column_values(
    data: Columns, column: int, key: str, wanted: Wanted, remarks: Remarks
) -> list[Any]:
    """A column's cells, None where empty. What is not a number is left for the schema to judge."""
    texts, is_text = data.texts(column), wanted.is_text(key)
    _refuse_errors(data, column, texts, is_text)
    if any(column in hidden for hidden in data.cells.look.hidden_columns):
        remarks.add(_HIDDEN, f"column {data.name(column)!r}")
    if is_text:
        return [" ".join(text.split()) or None for text in texts]
    if key in SIZES:
        _refuse_merged(data, column)
    values = _numbers(data, column, key, wanted, remarks)
    if key == "efficiency" and "fuel" in wanted.fields:
        return [value or None for value in values]  # lists write 0 for plant that burns nothing
    return values


def warn_of_hidden_rows(data: Columns, remarks: Remarks) -> None:
    if hidden := sorted(data.cells.look.hidden_rows.intersection(data.rows)):
        remarks.add(_HIDDEN, some((row + 1 for row in hidden), "row"))


def _refuse_errors(data: Columns, column: int, texts: list[str], is_text: bool) -> None:
    for position, text in enumerate(texts):
        if text[:1] in "#=Ee" and _SPREADSHEET_ERROR.fullmatch(text):
            is_formula = text[0] == "="
            if not is_formula or not is_text or text in data.cells.uncalculated:
                problem = "a formula without a value" if is_formula else "a spreadsheet's error"
                raise InputError(
                    f"{data.place(position, column)}: {text} is {problem}; let the spreadsheet "
                    "calculate it and save the file, write the value, or empty the cell"
                )


def _refuse_merged(data: Columns, column: int) -> None:
    """A cost that is merged over rows holds for each. A size may be that of all together."""
    areas = [rows for rows, columns in data.cells.look.merged if column in columns]
    positions = {row: position for position, row in enumerate(data.rows)} if areas else {}
    for rows in areas:
        is_data = len(rows) > 1 and rows.start in positions
        if is_data and any(data.cells.rows[rows.start][column : column + 1]):
            raise InputError(
                f"{data.place(positions[rows.start], column)}: is merged over {len(rows)} rows, so "
                "it may be the size of each or of all together; give each row its own cell"
            )


def _numbers(data: Columns, column: int, key: str, wanted: Wanted, remarks: Remarks) -> list[Any]:
    ours, written = wanted.units[key], column_unit(data, column, key, wanted)
    texts, own_factors = _without_units(data.texts(column), ours)
    factor = unit_factor(data, column, key, wanted, remarks)
    formats = data.cells.look.formats.get(column, {})
    for position, row in enumerate(data.rows if formats else ()):
        if shown := formats.get(row):
            own_factors[position] = _factor_as_shown(shown, factor, written, ours)
            if shown.divisor > 1 and not shown.unit:
                reading = "shown" if written else "stored"
                remarks.add(_THOUSANDS, f"column {data.name(column)!r} is read as {reading}")

    mark = wanted.decimal or data.decimal_mark(column, texts)
    parsed = numbers.to_numbers(texts, mark)
    if ours == "p.u." and not wanted.stated_unit(key):
        bare = [number for at, number in enumerate(parsed) if number and at not in own_factors]
        factor = _factor_of_shares(bare, factor, key, wanted, data.name(column), remarks)

    values: list[Any] = []
    for position, (text, number) in enumerate(zip(texts, parsed, strict=True)):
        if number is not None:
            size = own_factors.get(position, factor)
            number = number if size == 1 else float(f"{number * size:.14g}")
            values.append(int(number) if number.is_integer() else number)
        elif numbers.is_missing(text):
            values.append(None)
        elif numbers.is_number(text):
            raise InputError(
                f"{data.place(position, column)}: {text} does not have the decimal mark "
                f"{mark!r} of the other numbers; write them all alike"
            )
        else:
            values.append(text)
    return values


def _without_units(texts: list[str], ours: str | None) -> tuple[list[str], dict[int, float]]:
    """Cells such as `85%` and `1.2 GW` as bare numbers, and their factors by position."""
    bare, factors = list(texts), {}
    for position, text in enumerate(texts):
        match = None if text[-1:].isdigit() else _WITH_UNIT.fullmatch(text)
        if match and (factor := factor_between(match[2], ours)) is not None:
            bare[position] = match[1]
            factors[position] = factor
    return bare, factors


def _factor_as_shown(shown: NumberFormat, factor: float, written: str, ours: str | None) -> float:
    """For a cell with a number format, in a column whose unit is `written` and has `factor`."""
    if shown.is_percent:
        # The stored number is a share already, so a per cent in the heading must not divide it.
        return factor * 100 if re.search(r"%|per ?cent|pct", written, re.IGNORECASE) else factor
    if (own := factor_between(shown.unit, ours)) is not None:
        return own / shown.divisor
    return factor / shown.divisor if written else factor


def _factor_of_shares(
    shares: list[float], factor: float, key: str, wanted: Wanted, heading: str, remarks: Remarks
) -> float:
    """The factor for a column of shares, whose numbers may belie its heading."""
    if not shares:
        return factor
    if factor < 1 and max(shares) <= 1 and key != "standing_loss":
        remarks.add(_PER_CENT, f"{heading!r} is read in %, though no number is above 1")
    limits = wanted.fields[key].metadata if key in wanted.fields else []
    is_at_most_one = not limits or any(getattr(limit, "le", None) == 1 for limit in limits)
    if factor == 1 and key.endswith("efficiency") and is_at_most_one and min(shares) > 10:
        remarks.add(_PER_CENT, f"{heading!r} is read in %, as its numbers are far above 1")
        return 0.01
    return factor

"""A sheet of an xlsx workbook as the rows of text that a CSV file would hold."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from esmarkets.errors import InputError, option, suggest
from esmarkets.inputs.table.look import Look, NumberFormat, hidden, merged_areas, number_format

MAX_WORKBOOK_CELLS = 20_000_000
_MAX_UNPACKED_BYTES = 1_000_000_000
_SAMPLE_ROWS = 200

Row = tuple[str, ...]
Formats = dict[int, dict[int, NumberFormat]]


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    uncalculated: frozenset[str]  # formulas that stand in the rows in place of their values
    look: Look


def workbook_rows(path: Path, raw: bytes, sheet: str | None) -> Sheet:
    """The sheet of that name, or else the only one with data."""
    import openpyxl

    def opened(values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values)

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles that do not matter here
            has_formulas, awaits_calculation = _formulas_in(path, raw)
            chosen = _choose_sheet(path, opened(values=True), sheet)
            rows, formats = _sheet_rows(path, chosen)
            uncalculated = frozenset[str]()
            if has_formulas:
                formulas = opened(values=False)[chosen.title]
                rows, uncalculated = _with_formulas(rows, chosen, formulas, awaits_calculation)
            return Sheet(rows, uncalculated, _look(raw, chosen, formats))
    except InputError:
        raise
    except Exception:  # a damaged workbook raises anything, from KeyError to ParseError
        remedy = "if it is a zip archive, unpack it; otherwise save it again as xlsx or CSV"
        raise InputError(f"{path}: is not a readable xlsx workbook; {remedy}") from None


def _look(raw: bytes, sheet: Any, formats: Formats) -> Look:
    # In its fast mode, openpyxl tells nothing of merged or hidden cells.
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        xml = archive.read(sheet._worksheet_path)
    return Look(
        merged=merged_areas(xml),
        hidden_rows=frozenset(int(row["r"]) - 1 for row in hidden("row", xml) if "r" in row),
        hidden_columns=tuple(range(int(c["min"]) - 1, int(c["max"])) for c in hidden("col", xml)),
        formats=formats,
    )


def _formulas_in(path: Path, raw: bytes) -> tuple[bool, bool]:
    """Whether it has any, and whether its writer left them for a spreadsheet to calculate."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to over 1 GB; keep only what you need")
        parts = [name for name in archive.namelist() if name.endswith(".xml")]
        return (
            any(re.search(rb"<(\w+:)?f[ >]", archive.read(n)) for n in parts if "worksheets" in n),
            any(b'fullCalcOnLoad="1"' in archive.read(n) for n in parts if "workbook" in n),
        )


def _with_formulas(
    rows: list[Row], values: Any, formulas: Any, awaits_calculation: bool
) -> tuple[list[Row], frozenset[str]]:
    formulas.reset_dimensions()
    found = set()
    for index, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True)):
        for column, (value, formula) in enumerate(zip(*pair, strict=True)):
            # An empty text is a result. Some writers put a zero in place of one.
            is_blank = value.value is None and value.data_type != "str"
            if formula.data_type == "f" and (is_blank or (awaits_calculation and value.value == 0)):
                found.add(text := formula.value if isinstance(formula.value, str) else "=(array)")
                rows[index] = (*rows[index][:column], text, *rows[index][column + 1 :])
    return rows, frozenset(found)


def _choose_sheet(path: Path, book: Any, name: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        for title, sheet in sheets.items():
            if title.strip().casefold() == name.strip().casefold():
                return sheet
        raise InputError(f"{path}: has no sheet {name!r}; {suggest(name, sheets)}")
    used = [title for title, sheet in sheets.items() if _holds_numbers(sheet)]
    if len(used) > 1:
        remedy = f"name one, as in {option('sheet', used[0])}"
        raise InputError(f"{path}: has data on the sheets {', '.join(used)}; {remedy}")
    return sheets[used[0]] if used else book.worksheets[0]


def _holds_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = sheet.iter_rows(max_row=_SAMPLE_ROWS, values_only=True)
    return any(cell_text(cell)[:1].isdigit() for row in rows if len(row) for cell in row)


def _sheet_rows(path: Path, sheet: Any) -> tuple[list[Row], Formats]:
    sheet.reset_dimensions()
    rows, count = [], 0
    formats: Formats = {}
    for index, row in enumerate(sheet.iter_rows()):
        rows.append(tuple(cell_text(cell.value) for cell in row))
        for column, cell in enumerate(row):
            is_styled_number = isinstance(cell.value, int | float) and cell.has_style
            if is_styled_number and (shown := number_format(cell.number_format)):
                formats.setdefault(column, {})[index] = shown
        if (count := count + len(row) + 1) > MAX_WORKBOOK_CELLS:
            raise InputError(f"{path}: has over {MAX_WORKBOOK_CELLS:,} cells; keep what you need")
    return rows, formats


def cell_text(cell: Any) -> str:
    """A workbook's cell as a CSV file would hold it. Its times drift by milliseconds."""
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    if isinstance(cell, float) and str(cell)[-4:-3] == ".":
        return f"{cell}0"  # so that 1.234 cannot be taken for thousands
    return "" if cell is None else str(cell)

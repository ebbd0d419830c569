"""The summary and all tables in one Excel workbook."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

CREATOR = "esmarkets"
Sheet = tuple[str, str, pd.DataFrame]  # its name, its caption and its rows
_LONGEST_NAME, _LONGEST_TEXT, _MOST_ROWS, _MOST_COLUMNS = 31, 32_767, 1_048_575, 16_384  # Excel's
_WIDTHS = (10, 48)  # of a column, in characters


def to_workbook(title: str, warnings: Sequence[str], sheets: Sequence[Sheet]) -> bytes:
    """A first sheet lists the others with their captions. Each of those is a plain table."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    book.properties.creator, book.properties.title = CREATOR, _legal(title)[:255]
    names = _sheet_names(["Contents", *(name for name, _, _ in sheets)])
    rows = [["Warning", warning] for warning in warnings]
    for name, (_, caption, frame) in zip(names[1:], sheets, strict=True):
        is_cut = len(frame) > _MOST_ROWS or frame.shape[1] > _MOST_COLUMNS
        rows.append([name, caption + " It is too large for Excel: see its CSV file." * is_cut])
    _add(book, names[0], pd.DataFrame(rows, columns=["Sheet", title]), widest=120)
    for name, (_, _, frame) in zip(names[1:], sheets, strict=True):
        _add(book, name, frame.iloc[:_MOST_ROWS, :_MOST_COLUMNS], _WIDTHS[1])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _add(book: Any, name: str, frame: pd.DataFrame, widest: int) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(name)
    sheet.freeze_panes = "B2"
    for number, (heading, column) in enumerate(frame.items(), start=1):
        longest = max(map(len, [*str(heading).split(), *map(str, column.iloc[:200])]), default=0)
        width = min(max(longest + 3, _WIDTHS[0]), widest)
        sheet.column_dimensions[get_column_letter(number)].width = width

    def text(value: Any) -> Any:
        cell = WriteOnlyCell(sheet, _legal(str(value))[:_LONGEST_TEXT])
        cell.data_type = "s"  # or `=A1` would be a formula, and `#N/A` an error
        if len(cell.value) > widest:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
        return cell

    def held(value: Any) -> Any:
        value = value.item() if isinstance(value, np.number | np.bool_) else value
        if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
            return value
        if isinstance(value, str) and value[:1].isalnum() and value.isprintable():
            return value if len(value) <= widest else text(value)  # which is much slower
        return None if pd.isna(value) is True else text(value)

    headings = [text(heading) for heading in frame.columns]
    for cell in headings:
        cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="bottom")
    sheet.append(headings)
    for row in frame.itertuples(index=False, name=None):
        sheet.append([held(value) for value in row])


def _legal(text: str) -> str:
    """Excel holds no control character, so each is shown as its code."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", lambda m: ascii(m[0])[1:-1], text)


def _sheet_names(wanted: Sequence[str]) -> list[str]:
    names: dict[str, str] = {}
    for name in wanted:
        plain = name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "-", name)[:_LONGEST_NAME]
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{plain[: _LONGEST_NAME - 1 - len(str(number))]} {number}"
        names[name.casefold()] = name
    return list(names.values())

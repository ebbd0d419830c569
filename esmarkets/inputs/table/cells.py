"""A CSV, TSV or xlsx file as rows of text, however it was saved."""

import codecs
import csv
import hashlib
import io
import re
import warnings
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from esmarkets.errors import InputError, suggest

MAX_BYTES = 200_000_000
MAX_WORKBOOK_CELLS = 20_000_000
SAMPLE_ROWS = 200

Row = tuple[str, ...]

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True)
class Source:
    """A file as it is now: the key under which its readings are cached."""

    path: Path
    size: int
    modified: int

    @classmethod
    def at(cls, name: str | Path) -> "Source":
        path = Path(name).absolute()
        try:
            status = path.stat()
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"{path}: cannot be read ({reason}); check the path") from None
        if not path.is_file():
            raise InputError(f"{path}: is not a file; name a CSV, TSV or xlsx file")
        if status.st_size > MAX_BYTES:
            raise InputError(f"{path}: is over {MAX_BYTES:,} bytes; keep only what you need")
        return cls(path, status.st_size, status.st_mtime_ns)


@dataclass(frozen=True)
class Cells:
    """Every row of a file, empty ones too: `rows[0]` is what a spreadsheet calls row 1."""

    path: Path
    sha256: str
    rows: list[Row]
    separator: str | None  # None for a workbook or a single column
    notes: tuple[str, ...]


@lru_cache(maxsize=2)
def read_cells(source: Source, sheet: str | None = None) -> Cells:
    path, notes = source.path, list[str]()
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if raw.startswith(b"PK\x03\x04"):
        rows, separator = _workbook_rows(path, raw, sheet), None
    elif sheet is not None:
        raise InputError(f"{path}: is not an xlsx workbook; remove `sheet` (--sheet)")
    else:
        rows, separator = _text_rows(path, _decode(path, raw, notes))
    if not any(map(is_filled, rows)):
        raise InputError(f"{path}: is empty; name a file that holds the data")
    return Cells(path, hashlib.sha256(raw).hexdigest(), rows, separator, tuple(notes))


def is_filled(row: Row) -> bool:
    """Whether a row is neither empty nor a comment."""
    if row and row[0][:1].isalnum():
        return True
    is_comment = bool(row) and row[0].startswith("# ") and not any(row[1:])
    return bool("".join(row).strip()) and not is_comment


def _decode(path: Path, raw: bytes, notes: list[str]) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeError:
        # No number or date depends on the code page, only the accents in names.
        text = re.sub("[\udc80-\udcff]+", _as_windows, raw.decode(errors="surrogateescape"))
        notes.append("not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text or text.lstrip()[:1] in ("<", "{"):
        raise InputError(f"{path}: is not CSV, TSV or xlsx; save it as one of these")
    return text.replace("\r\r\n", "\n")


def _as_windows(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _text_rows(path: Path, text: str) -> tuple[list[Row], str | None]:
    separator: str | None
    if stated := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        text, separator = text[stated.end() :], stated[1]
    else:
        separator = _separator(text)
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True)
    try:
        rows = list(map(tuple, reader))  # the garbage collector passes over tuples
    except csv.Error:
        rows = []
    if len(rows) != reader.line_num:
        _check_quotes(path, text, separator)
    return rows, separator


def _check_quotes(path: Path, text: str, separator: str | None) -> None:
    """A quote left open swallows the rows below it."""
    lines, row = io.StringIO(text, newline=""), 1
    try:
        for _ in csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True, strict=True):
            row += 1
    except csv.Error:
        raise InputError(f"{path}, row {row}: a quote is not closed; close or remove it") from None


def _separator(text: str) -> str | None:
    """The separator that most rows hold. Commas come late, as numbers hold them too."""
    lines = [line for line in text[:100_000].splitlines() if line.strip()][:SAMPLE_ROWS]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    # Titles are above, so the lower half of the sample is data, with at most a few footnotes.
    body = bare[len(bare) // 2 :]
    for separator in "\t;":
        held = sum(separator in line for line in body)
        if held and (2 * held >= len(body) or separator in bare[0]):
            return separator
    # A bar is also part of ENTSO-E's names, as in BZN|BE.
    if sum("|" in line for line in bare) > sum("," in line for line in bare):
        return "|"
    return None if _is_one_column(lines) else ","


def _is_one_column(lines: list[str]) -> bool:
    """Whether commas are only those of numbers, as in `1,5` under a heading without a comma."""
    number = re.compile(r'\s*"?[-+]?\d[\d.]*(,\d+)?"?\s*')
    first = next((i for i, line in enumerate(lines) if number.fullmatch(line)), None)
    if first is None:
        return not any("," in line for line in lines)
    headed = first > 0 and "," not in lines[first - 1]
    ragged = first == 0 and not all("," in line for line in lines)
    return (headed or ragged) and all(number.fullmatch(x) for x in lines[first:] if "," in x)


def _workbook_rows(path: Path, raw: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return _sheet_rows(path, _choose_sheet(path, book, sheet))
    except InputError:
        raise
    except Exception:  # a damaged workbook raises anything, from KeyError to ParseError
        remedy = "if it is a zip archive, unpack it; otherwise save it again as xlsx or CSV"
        raise InputError(f"{path}: is not a readable xlsx workbook; {remedy}") from None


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
    rows = sheet.iter_rows(max_row=SAMPLE_ROWS, values_only=True)
    return any(_text(cell)[:1].isdigit() for row in rows if len(row) for cell in row)


def _sheet_rows(path: Path, sheet: Any) -> list[Row]:
    sheet.reset_dimensions()
    rows, count = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(tuple(map(_text, row)))
        if (count := count + len(row) + 1) > MAX_WORKBOOK_CELLS:
            raise InputError(f"{path}: has over {MAX_WORKBOOK_CELLS:,} cells; keep what you need")
    return rows


def _text(cell: Any) -> str:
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


def option(key: str, value: str) -> str:
    """How a setting is written in a config, and as a flag of `esm series`."""
    quoted = f'"{value}"' if re.search(r"[^\w/+-]", value) else value
    return f"`{key}: {quoted}` (--{key} {quoted})"

"""A CSV, TSV or xlsx file as rows of text, however it was saved."""

import codecs
import csv
import hashlib
import io
import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from esmarkets.errors import InputError
from esmarkets.errors import option as option
from esmarkets.inputs.table.look import Look
from esmarkets.inputs.table.workbook import Row, cell_text, workbook_rows

MAX_BYTES = 200_000_000
MAX_LINES, MAX_COLUMNS = 10_000_000, 20_000
_LONG_LINE = 500_000  # characters; one twice as long is always found
SAMPLE_ROWS = 200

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
    def at(cls, name: str | Path, download: str | None = None) -> "Source":
        path = Path(name).absolute()
        try:
            status = path.stat()
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            remedy = f"download it: {download}" if download else "check the path"
            raise InputError(f"{path}: cannot be read ({reason}); {remedy}") from None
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
    uncalculated: frozenset[str] = frozenset()  # formulas that stand in place of their values
    look: Look = field(default_factory=Look)


@lru_cache(maxsize=2)
def read_cells(source: Source, sheet: str | None = None) -> Cells:
    path, notes = source.path, list[str]()
    formulas, look = frozenset[str](), Look()
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if raw.startswith(b"PK\x03\x04"):
        read = workbook_rows(path, raw, sheet)
        rows, separator = read.rows, None
        formulas, look = read.uncalculated, read.look
    elif sheet is not None:
        raise InputError(f"{path}: is not an xlsx workbook; remove `sheet` (--sheet)")
    else:
        rows, separator = _text_rows(path, _decode(path, raw, notes))
    if not any(map(is_filled, rows)):
        raise InputError(f"{path}: is empty; name a file that holds the data")
    if max(map(len, rows)) > MAX_COLUMNS:
        raise InputError(
            f"{path}: has over {MAX_COLUMNS:,} columns; put each value on its own line"
        )
    digest = hashlib.sha256(raw).hexdigest()
    return Cells(path, digest, rows, separator, tuple(notes), formulas, look)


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
    _check_size(path, text)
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


def _check_size(path: Path, text: str) -> None:
    for start in range(0, len(text) - _LONG_LINE, _LONG_LINE):
        if all(text.find(end, start, start + _LONG_LINE) < 0 for end in "\n\r"):
            row = text.count("\n", 0, start) + 1
            raise InputError(
                f"{path}, row {row}: has over {_LONG_LINE:,} characters; put each value on its "
                "own line"
            )
    if max(map(text.count, "\n\r")) > MAX_LINES:
        raise InputError(f"{path}: has over {MAX_LINES:,} lines; keep only what you need")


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


def frame_cells(frame: Any, label: str) -> Cells:
    """A pandas DataFrame as a file would hold it."""
    texts = frame.astype(object).where(frame.notna(), None).map(cell_text)
    rows = [tuple(map(str, frame.columns)), *texts.itertuples(index=False, name=None)]
    return Cells(Path(label), hashlib.sha256(repr(rows).encode()).hexdigest(), rows, ",", ())

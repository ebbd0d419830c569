"""How a sheet shows its cells: merged, hidden, or in a number format that adds a unit."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from esmarkets.inputs.table.units import fits, parse_unit

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')


@dataclass(frozen=True)
class NumberFormat:
    unit: str = ""  # of the number, once it is divided
    is_percent: bool = False  # 0.4 is stored, and 40 % shown
    divisor: int = 1  # `#,##0,` shows thousands


@dataclass(frozen=True)
class Look:
    """Rows and columns count from 0. A file that is no workbook has nothing here."""

    merged: tuple[tuple[range, range], ...] = ()  # the rows and the columns of each area
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: tuple[range, ...] = ()
    formats: dict[int, dict[int, NumberFormat]] = field(default_factory=dict)  # by column, row

    def joins(self, upper: int, lower: int) -> bool:
        """Whether a merged cell reaches over both rows."""
        return any(upper in rows and lower in rows for rows, _ in self.merged)

    def with_merged_cells_filled(self, rows: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
        """A workbook stores a merged cell's value only in its first cell."""
        if not self.merged:
            return rows
        filled, width = list(rows), max(map(len, rows))
        for down, across in self.merged:
            first = rows[down.start] if down.start < len(rows) else ()
            text = "".join(first[across.start : across.start + 1])
            is_title = across.start == 0 and len(across) > 1 and not any(first[1:])
            if not text or is_title:
                continue
            stop = min(across.stop, width)
            for index in range(down.start, min(down.stop, len(rows))):
                row = filled[index] + ("",) * (stop - len(filled[index]))
                filled[index] = (*row[: across.start], *[text] * (stop - across.start), *row[stop:])
        return filled


@lru_cache(maxsize=256)
def number_format(code: str) -> NumberFormat | None:
    """What a format such as `0%` or `0.0 "GW"` does to a number's meaning, if anything."""
    positive = code.partition(";")[0]
    digits = _LITERAL.sub("", positive).strip()
    if "%" in digits:
        return NumberFormat("p.u.", is_percent=True)
    text = "".join(quoted + escaped for quoted, escaped in _LITERAL.findall(positive)).strip()
    # A currency alone is written on prices too, so it is no unit.
    is_unit = text != "-" and parse_unit(text) is not None and not fits(text, "EUR")
    commas = len(digits) - len(digits.rstrip(","))
    if is_unit or (commas and not text):
        return NumberFormat(text, divisor=1000**commas)
    return None


def merged_areas(sheet_xml: bytes) -> tuple[tuple[range, range], ...]:
    from openpyxl.utils import range_boundaries

    areas = re.findall(rb"""<(?:\w+:)?mergeCell [^>]*ref=["']([A-Z]+\d+:[A-Z]+\d+)""", sheet_xml)
    corners = (range_boundaries(area.decode()) for area in areas)
    return tuple(
        (range(top - 1, bottom), range(left - 1, right)) for left, top, right, bottom in corners
    )


def hidden(tag: str, sheet_xml: bytes) -> list[dict[str, str]]:
    """The attributes of each hidden `row` or `col`."""
    if b"hidden=" not in sheet_xml:
        return []
    pattern = rf"""<(?:\w+:)?{tag} ([^>]*hidden=["'](?:1|true)[^>]*)>""".encode()
    elements = (element.decode() for element in re.findall(pattern, sheet_xml))
    return [dict(re.findall(r"""(\w+)=["']([^"']*)""", element)) for element in elements]

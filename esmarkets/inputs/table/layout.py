"""Where a table stands in its file: its headings, line of units, titles and footnotes."""

import re
from collections.abc import Callable
from dataclasses import replace

from esmarkets.errors import InputError, some
from esmarkets.inputs.table import numbers
from esmarkets.inputs.table.cells import Cells
from esmarkets.inputs.table.columns import Columns, is_unit
from esmarkets.inputs.table.units import parse_unit, without_unit
from esmarkets.inputs.table.workbook import Row

_FOOTNOTE = re.compile(
    r"(sources?|notes?|quellen?|hinweis|anmerkung|fuente|fonte|bron|nota) ?:.*", re.I | re.DOTALL
)
_LABEL_OF_UNITS = re.compile(r"(units?|einheit(en)?|unités?|unidad(es)?|unità|eenheid):?", re.I)


def table_in(cells: Cells, is_heading: Callable[[str], bool]) -> Columns:
    """The rows of data. Their headings are a line of names, and perhaps a line of units."""
    cells = replace(cells, rows=cells.look.with_merged_cells_filled(cells.rows))
    top = Columns.heading_row(cells, is_heading)
    data = Columns.below(cells, [top], top + 1, len(cells.rows[top]))
    rows, names = list(data.rows), data.headings[0]

    def line(index: int) -> list[str]:
        row = cells.rows[index] if index >= 0 else ()
        return ([cell.strip() for cell in row] + [""] * data.width)[: data.width]

    above = line(top - 1)
    if sum(map(bool, above)) > 1:  # no title, but the upper line of the headings
        names = [name or cell * is_heading(cell) for name, cell in zip(names, above, strict=True)]
    units = [
        cell * (_is_unit_above(cell) and data.holds_numbers(c)) for c, cell in enumerate(above)
    ]
    titles = [", ".join(row) for row in cells.rows[: max(top - 1, 0)]]
    titles += [cell for cell, unit in zip(above, units, strict=True) if not unit]
    if rows and not _is_units(line(rows[0]), names) and cells.look.joins(top, rows[0]):
        names = list(map(_joined, names, line(rows.pop(0))))
    if rows and _is_units(line(rows[0]), names):
        below = [cell * _is_unit(cell) for cell in line(rows.pop(0))]
        units = [lower or upper for lower, upper in zip(below, units, strict=True)]

    footnotes: list[int] = []
    while rows and _is_footnote(cells.rows[rows[-1]]):
        footnotes.insert(0, rows.pop())
    if footnotes:
        data.notes.append(f"left out as footnotes: {some((row + 1 for row in footnotes), 'row')}")
    if not rows:
        raise InputError(f"{cells.path}: has no rows below its headings; add the data")

    titles += [", ".join(cells.rows[index]) for index in footnotes]
    headings = [names, units] if any(units) else [names]
    data = replace(data, rows=rows, headings=headings, titles=tuple(titles))
    data.check_widths()
    return data


def _is_unit(cell: str) -> bool:
    return is_unit(cell) or (cell != "1" and parse_unit(cell) is not None)


def _is_units(line: list[str], names: list[str]) -> bool:
    """Beside units, such a line may hold its own label, and headings that are merged into it."""
    cells = [cell for cell, name in zip(line, names, strict=True) if cell not in ("", name)]
    if len(cells) > 1 and _LABEL_OF_UNITS.fullmatch(cells[0]):
        del cells[0]
    return all(map(_is_unit, cells))


def _is_unit_above(cell: str) -> bool:
    """Over the headings stand other things too: single letters may number the columns."""
    unit = cell.strip("()[] ")
    is_known = parse_unit(unit) is not None or ("/" in unit and is_unit(unit))
    return is_known and (len(unit) > 1 or unit in ("%", "h"))


def _joined(upper: str, lower: str) -> str:
    """One heading from two lines: `Capacity (MW)` over `summer` is `Capacity summer (MW)`."""
    if lower in ("", upper):
        return upper
    name, unit = without_unit(upper)
    if _is_unit(lower):
        return f"{name} ({lower.strip('()[]')})"
    return f"{name} {lower} ({unit})" if unit else f"{name} {lower}".strip()


def _is_footnote(row: Row) -> bool:
    first, *others = filter(None, map(str.strip, row))
    is_starred = first.startswith("*") and not any(map(numbers.is_number, others))
    return is_starred or bool(_FOOTNOTE.fullmatch(first))

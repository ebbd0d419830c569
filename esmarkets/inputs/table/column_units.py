"""The unit that a column is in, wherever the file says so, and its factor to the key's unit."""

import math
import re

from esmarkets.errors import InputError, WarningText
from esmarkets.inputs.table import words
from esmarkets.inputs.table.columns import Columns
from esmarkets.inputs.table.remarks import Remarks, as_yaml
from esmarkets.inputs.table.units import (
    factor_between,
    fits,
    is_other_currency,
    parse_unit,
    without_unit,
)
from esmarkets.inputs.table.wanted import Wanted

_CONVERTED = "converted: ..."
_CURRENCY = "results say EUR, but the currency is kept in ..."
_FROM_TITLE = WarningText(
    "units are taken from the text around the table: .... If that is wrong, set `units`"
)
_ASSUMED = WarningText("units that do not fit are overruled: .... Confirm that with `units`")
# In a sentence, `day` or `min` is a unit only after `in` or a bracket, and `12 GW` is an amount.
_UNIT_IN_TEXT = re.compile(
    r"(?P<amount>\b(?!(?:19|20)\d\d\b)\d[\d.,]*\s*)?(?P<lead>\b(?:in|en) +|[(\[])?"
    r"(?P<unit>[^\s\d()\[\]:=][^\s()\[\]:=]*)"
)
_PLAINLY_A_UNIT = re.compile(r".+/.+|[kMGT]W.*|%")


def fits_key(unit: str, key: str, wanted: Wanted) -> bool:
    """Whether a unit can be converted to that of the key, or of one of its forms."""
    return any(fits(unit, taken) for taken in wanted.units_taken(key))


def unit_in_heading(data: Columns, column: int) -> str:
    """What a heading gives as its unit, or else the line of units. It may be no known unit."""
    own = without_unit(data.name(column))[1]
    in_line = data.headings[-1][column].strip("()[] ") if len(data.headings) > 1 else ""
    return in_line if in_line and not parse_unit(own) else own


def column_unit(data: Columns, column: int, key: str, wanted: Wanted) -> str:
    """The unit as written, or an empty text. What stands nearer to the numbers counts first."""
    if own := _own_unit(data, column, key, wanted):
        return own
    units = _units_in_titles(data, column, key, wanted)
    if needs_no_factor := [u for u in units if factor_between(u, wanted.units[key]) == 1]:
        return needs_no_factor[0]
    if len(units) > 1:
        raise InputError(
            f"{data.cells.path}: the text around the table gives {' and '.join(units)}; say which "
            f"holds for column {data.name(column)!r}, as in `units: {{{key}: {as_yaml(units[0])}}}`"
        )
    return units[0] if units else ""


def unit_factor(data: Columns, column: int, key: str, wanted: Wanted, remarks: Remarks) -> float:
    """What turns a column's numbers into its key's unit."""
    heading, ours, stated = data.name(column), wanted.units[key], wanted.stated_unit(key)
    written = column_unit(data, column, key, wanted)
    if not written and (form := wanted.form(key)) and not form.has_usual_unit:
        raise InputError(
            f"{data.cells.path}: column {heading!r} states no unit; give it as in "
            f"`units: {{{key}: {ours}}}`"
        )
    if not written or written == "-" or (stated and not ours):
        return 1.0
    if (factor := factor_between(written, ours)) is not None:
        is_own = _own_unit(data, column, key, wanted)
        in_titles = [] if is_own else _units_in_titles(data, column, key, wanted)
        if not math.isclose(factor, 1):
            remarks.add(
                _CONVERTED if is_own else _FROM_TITLE, f"{heading!r} from {written} to {ours}"
            )
        elif others := [unit for unit in in_titles if unit != written]:
            remarks.add(_FROM_TITLE, f"{heading!r} is in {written}, not {' or '.join(others)}")
        if is_other_currency(written) and "GBP" not in str(ours):
            remarks.add(_CURRENCY, f"column {heading!r}")
        return factor
    unit = parse_unit(written)
    is_remark = unit is None and not re.search(r"/|\b([kMGT]W|ohm|Ω|hp|GJ|\w*btu)", written, re.I)
    chosen = key in wanted.named and not stated
    if (unit and unit.size == 1 and (chosen or not ours)) or (is_remark and chosen):
        if ours:
            sentence = _ASSUMED if unit else "no unit is given: ..."
            remarks.add(sentence, f"column {heading!r} is taken to be in {ours}")
        return 1.0
    needed = " or ".join(wanted.units_taken(key)) or "plain numbers"
    raise InputError(
        f"{data.cells.path}: column {heading!r} is in {written}, but `{key}` needs {needed}; "
        f"convert it, or if it is so already, say which, as in `units: {{{key}: {ours or 'p.u.'}}}`"
    )


def _own_unit(data: Columns, column: int, key: str, wanted: Wanted) -> str:
    return wanted.stated_unit(key) or unit_in_heading(data, column) or _unit_shown(data, column)


def _unit_shown(data: Columns, column: int) -> str:
    """The unit that a workbook's number format shows in every filled cell of the column."""
    if not (formats := data.cells.look.formats.get(column)):
        return ""
    filled = (row for row, text in zip(data.rows, data.texts(column), strict=True) if text)
    units = {formats[row].unit if row in formats else "" for row in filled}
    return units.pop() if len(units) == 1 else ""


def _units_in_titles(data: Columns, column: int, key: str, wanted: Wanted) -> list[str]:
    """The units that titles and footnotes give for this key, or for all keys of its kind."""
    heading, for_key, for_any = data.name(column), list[str](), list[str]()
    for clause in re.split(r"[,;|\n]|\. | and | und | et ", "\n".join(data.titles)):
        units = _units_in(clause)
        if not units or words.means_something_else(key, clause):
            continue
        if words.hints_at(key, clause) or words.stem(heading) in words.plain(clause):
            for_key += [unit for unit in units if fits_key(unit, key, wanted)]
        # Some shares of a table may be in per cent while others are not.
        elif wanted.units[key] != "p.u.":
            for_any += [unit for unit in units if fits(unit, wanted.units[key])]
    return list({parse_unit(unit): unit for unit in for_key or for_any}.values())


def _units_in(clause: str) -> list[str]:
    joined = re.sub(r"\s*/\s*| (?:per|pro|par|je) (?=[kMG]W)", "/", clause[:500])
    found = (match for match in _UNIT_IN_TEXT.finditer(joined) if not match["amount"])
    units = (m["unit"] for m in found if m["lead"] or _PLAINLY_A_UNIT.fullmatch(m["unit"]))
    return [unit.rstrip(".") for unit in units if len(unit) > 1 or unit in "%h"]

"""Columns that are left out although they resemble a key that the table lacks."""

from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from esmarkets.errors import WarningText, some
from esmarkets.inputs.schema import Mistake, refuse
from esmarkets.inputs.table import numbers, words
from esmarkets.inputs.table.column_units import fits_key, unit_in_heading
from esmarkets.inputs.table.columns import Columns
from esmarkets.inputs.table.remarks import Remarks, as_yaml
from esmarkets.inputs.table.units import parse_unit
from esmarkets.inputs.table.wanted import COSTS, Wanted

# Keys at which a column's unit alone hints. Too many keys are in hours or per cent.
_TOLD_BY_UNIT = (*COSTS, "capacity", "demand", "energy", "heat_rate", "emissions", "ramp")
_LEFT_OUT = WarningText(
    "columns that look like keys are left out: .... Use each with `columns: {KEY: HEADING}`, "
    "and with `units` if it states none, or list it under `ignore`"
)


def check_left_out(
    data: Columns, wanted: Wanted, found: dict[str, int], unused: list[int], remarks: Remarks
) -> None:
    """Refuse a column that may well be an absent key, and warn of one that only resembles it."""
    left = _LeftOut(data, wanted, found, list(unused))
    refuse(Mistake((), f"{data.cells.path}: {problem}") for problem in left.problems(remarks))
    if left.columns:
        remarks.add("not used: ...", some(map(repr, data.names(left.columns)), "column", 30))


@dataclass
class _LeftOut:
    data: Columns
    wanted: Wanted
    found: dict[str, int]
    columns: list[int]  # those that no message has named yet

    def problems(self, remarks: Remarks) -> Iterator[str]:
        for key in filter(self._is_absent, self.wanted.units):
            likely = [column for column in self.columns if self._is_likely(key, column)]
            alike = likely or [column for column in self.columns if self._resembles(key, column)]
            if likely or (alike and self._is_essential(key)):
                yield self._choice(key, alike)
            elif alike:
                remarks.add(_LEFT_OUT, f"{some(map(repr, self.data.names(alike)))} (`{key}`)")
            elif self.wanted.is_required(key) and not self._is_defaulted(key):
                yield self._missing(key)
            self.columns = [column for column in self.columns if column not in alike]

    def _is_defaulted(self, key: str) -> bool:
        return self.wanted.is_among(key, self.wanted.defaulted)

    def _is_absent(self, key: str) -> bool:
        wanted, found = self.wanted, self.found
        if key == "name" and not wanted.is_required(key):
            return False
        if key == "emissions" and wanted.fuel_adds_to(key, found):
            return False
        if key in ("efficiency", "heat_rate") and "fuel" in wanted.fields:
            return wanted.fuel_adds_to("cost", found) and not wanted.is_among(key, found)
        if wanted.form(key) and self._is_defaulted(key):
            return False
        if key == "charge_efficiency":  # beside it, `efficiency` may not be the round trip's
            return key not in found
        return not wanted.is_among(key, found)

    def _is_essential(self, key: str) -> bool:
        """Whether results would be far off without the key, so that a warning is not enough."""
        if self._is_defaulted(key):
            return False
        if key in COSTS:
            return not self.wanted.fuel_adds_to(key, self.found)
        if key in ("efficiency", "heat_rate"):
            return self.wanted.fuel_adds_to("cost", self.found)
        return key == "capacity" or self.wanted.is_required(key)

    def _is_likely(self, key: str, column: int) -> bool:
        name = self.data.name(column)
        if words.is_among(words.USUAL, key, name):
            return True
        if words.is_misspelt(words.stem(name), words.plain(key)):
            return not self.wanted.form(key)
        return words.is_among(words.DOUBTFUL, key, name) and self._could_hold(key, column)

    def _resembles(self, key: str, column: int) -> bool:
        name, unit = self.data.name(column), unit_in_heading(self.data, column)
        if self.wanted.is_text(key):
            return words.is_among(words.RARER, key, name)
        # In `Cost per kWh`, the last word is only a part of the unit.
        if parse_unit(unit) and not (self._fits(key, unit) or words.stem(name).endswith("per")):
            return False
        resembles = (
            words.is_qualified(key, name)
            or (key in words.HINTS and words.hints_at(key, words.stem(name)))
            or (key in _TOLD_BY_UNIT and fits_key(unit, key, self.wanted))
        )
        return resembles and self._could_hold(key, column) and not self._is_all_zero(column)

    def _fits(self, key: str, unit: str) -> bool:
        # Lists give an investment as a sum, which the user must turn into a cost per year.
        return key == "investment_cost" or fits_key(unit, key, self.wanted)

    def _could_hold(self, key: str, column: int) -> bool:
        is_other = words.means_something_else(key, words.stem(self.data.name(column)))
        return self.data.holds_numbers(column) and not is_other

    def _is_all_zero(self, column: int) -> bool:
        return not any(
            text.strip("0.,") for text in self.data.texts(column) if numbers.is_number(text)
        )

    def _choice(self, key: str, columns: list[int]) -> str:
        names = self.data.names(columns)
        ignore = f"`ignore: [{', '.join(map(as_yaml, names))}]`"
        if len(names) > 1:
            return (
                f"has no column {key!r}, but {some(map(repr, names))} look like it; choose with "
                f"`columns: {{{key}: HEADING}}`, or leave them out with {ignore}"
            )
        return (
            f"has no column {key!r}, but {names[0]!r} looks like it; use that with "
            f"`columns: {{{key}: {as_yaml(names[0])}}}`, or leave it out with {ignore}"
        )

    def _missing(self, key: str) -> str:
        is_text = self.wanted.is_text(key)
        names = self.data.names(c for c in self.columns if is_text or self._could_hold(key, c))
        hint = f" (not yet used: {some(map(repr, names), most=20)})" if names else ""
        if close := get_close_matches(key, names, n=1, cutoff=0.7):
            hint = f" (did you mean {close[0]!r}?)"
        forms = [form for form in self.wanted.forms if form.key == key]
        others = "".join(f", or name `{form.name}` ({form.unit}) in its place" for form in forms)
        return (
            f"has no column {key!r}; name it with `columns: {{{key}: HEADING}}`{hint} "
            f"or give `defaults: {{{key}: VALUE}}`{others}"
        )

"""A file's columns as rows, with defaults where a column or a cell is missing."""

from dataclasses import dataclass, replace
from typing import Any

from esmarkets.errors import WarningText, prefixed, some
from esmarkets.inputs.table.columns import Columns
from esmarkets.inputs.table.lookup import Lookup, by_entry
from esmarkets.inputs.table.remarks import Remarks
from esmarkets.inputs.table.values import column_values
from esmarkets.inputs.table.wanted import COSTS, Wanted

# Most keys' own defaults turn a feature off, as an empty cell suggests. These make a plant free,
# lossless, clean or a price taker, or a line unlimited.
BOLD_DEFAULTS = (*COSTS, "efficiency", "emissions", "firm", "capacity")
_GAPS = "..."
_BOLD_GAPS = WarningText(".... Fill in the values, or give them under `defaults`")


@dataclass(frozen=True)
class Defaults:
    data: Columns
    found: dict[str, int]  # the column of each key that has one
    name_columns: list[int]
    wanted: Wanted
    remarks: Remarks
    unmatched: type[str]  # the kind of remark on an entry of a look-up that no row has

    def rows(
        self, columns: dict[str, list[Any]], given: dict[str, Any], lookups: dict[str, Lookup]
    ) -> list[dict[str, Any]]:
        """The rows, from the values of each key. A cell counts before a default, in any form."""
        count = len(self.data.rows)
        defaults = {key: [value] * count for key, value in given.items()}
        defaults |= {key: self._looked_up(key, lookup) for key, lookup in lookups.items()}
        rows: list[dict[str, Any]] = [{} for _ in range(count)]
        for key, values in (*defaults.items(), *columns.items()):
            for row, value in zip(rows, values, strict=True):
                if value is not None:
                    row[key] = value
        for form in self.wanted.forms:
            for row, value in zip(rows, columns.get(form.key, ()), strict=False):
                if value is not None:
                    row.pop(form.name, None)
            form.put_into(rows, self.data, self.found.get(form.name))
        for key, values in columns.items():
            self._tell_of_empty_cells(key, values, rows)
        return rows

    def _looked_up(self, key: str, lookup: Lookup) -> list[Any]:
        data, by = self.data, lookup.by
        listed = self._listed(key, lookup) if lookup.file else {}
        if by == "name" and len(self.name_columns) > 1:
            parts = zip(*map(data.texts, self.name_columns), strict=True)
            entries = [" ".join(row).strip() for row in parts]
        else:
            entries = data.texts(self.found[by] if by in self.found else data.require(by))
        values, idle = lookup.found(entries, listed)
        if idle:
            sentence = self.unmatched("no row has what `defaults` names: .... Check the spelling")
            self.remarks.add(sentence, f"{by} {some(map(repr, idle))}")
        missed = dict.fromkeys(e for e, value in zip(entries, values, strict=True) if value is None)
        field = self.wanted.fields.get(key)
        has_own_default = field and not field.is_required() and field.default is not None
        if missed and key not in self.found and has_own_default:
            where = f"{by} is {some(map(repr, missed))}"
            part = f"`{key}` is {self._own_default(key)}, where {where}"
            self.remarks.add(_BOLD_GAPS if key in BOLD_DEFAULTS else _GAPS, part)
        return values

    def _listed(self, key: str, lookup: Lookup) -> dict[str, Any]:
        """The values in a look-up's file, by entry."""
        other, entries, column = lookup.table(key)
        wanted, remarks = replace(self.wanted, named={key: other.name(column)}), Remarks()
        values = column_values(other, column, key, wanted, remarks)
        for remark in (*other.notes, *remarks.lines()):
            self.data.notes.append(prefixed(f"{other.cells.path.name}: ", remark))
        return by_entry(other, entries, values)

    def _tell_of_empty_cells(self, key: str, values: list[Any], rows: list[dict[str, Any]]) -> None:
        if form := self.wanted.form(key):
            key = form.key
        empty = [position for position, value in enumerate(values) if value is None]
        filled = {position: rows[position][key] for position in empty if key in rows[position]}
        if filled:
            distinct = set(map(str, filled.values()))
            what = f"{min(distinct)}, from `defaults`"
            if len(distinct) > 1:
                what = "as `defaults` says"
            self.remarks.add(_GAPS, self._empty(key, list(filled), what))
        unset = [position for position in empty if position not in filled]
        if unset and not self.wanted.is_required(key):
            is_bold = any(self._default_is_bold(key, rows[position]) for position in unset)
            part = self._empty(key, unset, self._own_default(key))
            self.remarks.add(_BOLD_GAPS if is_bold else _GAPS, part)

    def _default_is_bold(self, key: str, row: dict[str, Any]) -> bool:
        if key == "efficiency" and "fuel" in self.wanted.fields:
            return "fuel" in row and bool(self.wanted.from_fuel)
        return key in BOLD_DEFAULTS and not ("fuel" in row and key in self.wanted.from_fuel)

    def _own_default(self, key: str) -> str:
        default = self.wanted.fields[key].default
        return "not set" if default is None else f"the default, {default}"

    def _empty(self, key: str, positions: list[int], what: str) -> str:
        rows = some(map(self.data.row_number, positions), "row")
        return f"`{key}` is empty in {rows}, so it is {what}"

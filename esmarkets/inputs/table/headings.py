"""Which column of a file feeds each key of a table."""

from collections.abc import Iterable

from esmarkets.errors import InputError, some
from esmarkets.inputs.schema import Mistake, refuse
from esmarkets.inputs.table import words
from esmarkets.inputs.table.column_units import column_unit, fits_key, unit_in_heading
from esmarkets.inputs.table.columns import Columns
from esmarkets.inputs.table.lookalikes import check_left_out
from esmarkets.inputs.table.remarks import Remarks
from esmarkets.inputs.table.units import fits
from esmarkets.inputs.table.wanted import COSTS, Wanted

_READ_AS = "read as keys: ..."


def could_be_key(heading: str, keys: Iterable[str]) -> bool:
    return any(words.is_qualified(key, heading) for key in keys)


def find_columns(
    data: Columns, wanted: Wanted, spoken_for: set[int], remarks: Remarks
) -> tuple[dict[str, int], list[int]]:
    """The column of each key or form, and all the columns that make up a row's name.

    Columns that the config uses otherwise, or ignores, are `spoken_for`.
    """
    search = _Search(data, wanted, spoken_for)
    search.by_own_headings()
    search.by_other_words(remarks)
    search.settle_forms()
    check_left_out(data, wanted, search.found, search.unused(), remarks)
    return search.found, search.names


class _Search:
    def __init__(self, data: Columns, wanted: Wanted, spoken_for: set[int]) -> None:
        self.data = data
        self.wanted = wanted
        self.found: dict[str, int] = {}
        self.names: list[int] = []
        self._free = [c for c in range(data.width) if c not in spoken_for and any(data.texts(c))]

    def unused(self) -> list[int]:
        return [c for c in self._free if c not in (*self.found.values(), *self.names)]

    def by_own_headings(self) -> None:
        """Take the columns that the config names, and those that a key heads."""
        mistakes = []
        for key in self.wanted.units:
            try:
                self._take(key, self._named(key) or self._headed(key))
            except InputError as error:
                mistakes.append(Mistake(("columns", key), str(error)))
        refuse(mistakes)

    def by_other_words(self, remarks: Remarks) -> None:
        """Take each column that plainly means an absent key."""
        for key in self.wanted.units:
            if not self._is_sought(key):
                continue
            columns = self._usual(key) or self._rarer(key)
            if len(columns) == 1 or (columns and key == "name" and self.wanted.names_are_labels):
                self._take(key, columns)
                headings = " with ".join(map(repr, self.data.names(columns)))
                remarks.add(_READ_AS, f"{headings} as `{key}`")

    def settle_forms(self) -> None:
        """Leave a key or its other form. A column's unit can show that it holds the form."""
        found, wanted = self.found, self.wanted
        for form in wanted.forms:
            if form.name in found and form.key in found:
                if {form.name, form.key} <= set(wanted.named):
                    message = f"gives `{form.key}`, which `columns` names too; keep one"
                    refuse([Mistake(("columns", form.name), message)])
                del found[form.key if form.name in wanted.named else form.name]
            if form.key in found:
                unit = column_unit(self.data, found[form.key], form.key, wanted)
                if fits(unit, form.unit) and not fits(unit, wanted.units[form.key]):
                    found[form.name] = found.pop(form.key)
        # Without a fuel that has a price, a heat rate is not worth asking for its unit.
        if "heat_rate" in found and "heat_rate" not in wanted.named and not self._burns("cost"):
            del found["heat_rate"]

    def _take(self, key: str, columns: list[int]) -> None:
        if columns:
            self.found[key] = columns[0]
        if key == "name":
            self.names = columns

    def _named(self, key: str) -> list[int]:
        given = self.wanted.named.get(key, [])
        return [self.data.require(name) for name in ([given] if isinstance(given, str) else given)]

    def _headed(self, key: str) -> list[int]:
        data = self.data
        if (exact := data.find(key)) is not None and not self._holds_energy(exact, key):
            return [exact]
        alike = [
            column
            for column, name in enumerate(data.names())
            if words.plain(key) in (words.stem(name), words.plain(name))
            and not self._holds_energy(column, key)
        ]
        if len(alike) > 1:
            raise InputError(
                f"{data.cells.path}: {some(map(repr, data.names(alike)), 'column')} could each be "
                f"`{key}`; name one with `columns: {{{key}: HEADING}}`"
            )
        return alike

    def _holds_energy(self, column: int, key: str) -> bool:
        """Lists of storage often say capacity for the energy, in MWh."""
        if key != "capacity" or key in self.wanted.stated_units:
            return False
        return fits(unit_in_heading(self.data, column), self.wanted.units.get("energy"))

    def _burns(self, key: str) -> bool:
        return self.wanted.fuel_adds_to(key, self.found)

    def _is_sought(self, key: str) -> bool:
        if key == "name" and not self.wanted.is_required(key):
            return False  # an optional name changes no number
        if key == "emissions" and self._burns(key):
            return False  # they would be counted twice
        return not self.wanted.is_among(key, [*self.found, *self.wanted.defaulted])

    def _usual(self, key: str) -> list[int]:
        absent = [other for other in self.wanted.fields if other not in (key, *self.found)]
        return [
            column
            for column in self.unused()
            if words.is_among(words.USUAL, key, name := self.data.name(column))
            and not self._holds_energy(column, key)
            and not any(words.is_among(words.DOUBTFUL, other, name) for other in absent)
        ]

    def _rarer(self, key: str) -> list[int]:
        return [column for column in self.unused() if self._has_rarer_word(key, column)]

    def _has_rarer_word(self, key: str, column: int) -> bool:
        """Such a word counts only if the column's cells and unit agree with it."""
        name = self.data.name(column)
        is_rarer = words.is_among(words.RARER, key, name)
        if self.wanted.is_text(key):
            return is_rarer
        if unit := unit_in_heading(self.data, column):
            is_word = words.is_qualified(key, name) or words.is_among(words.WITH_UNIT, key, name)
            is_word = is_word and fits_key(unit, key, self.wanted)
        elif key in (*COSTS, "capacity", "demand", "efficiency"):
            is_word = words.is_qualified(key, name)
        else:
            is_word = is_rarer  # `Emissions 2019` is more likely a year's tonnes than a rate
        return is_word and self.data.holds_numbers(column)

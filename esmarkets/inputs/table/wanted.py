"""The keys that a table takes, and what its config says about the file's columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from esmarkets.inputs.table.forms import Form
from esmarkets.inputs.table.numbers import Mark
from esmarkets.inputs.table.units import unit_of

# The keys that say how large a row is. A sum row adds them up.
SIZES = ("capacity", "demand", "size", "volume", "share", "energy")
COSTS = ("cost", "marginal_cost")
FROM_FUEL = (*COSTS, "emissions")


@dataclass(frozen=True)
class Wanted:
    fields: Mapping[str, FieldInfo]
    forms: tuple[Form, ...]
    named: Mapping[str, str | list[str]]  # the option `columns`
    defaulted: tuple[str, ...]
    stated_units: Mapping[str, str]
    decimal: Mark | None
    from_fuel: tuple[str, ...]  # the keys to which a row's fuel adds; none if it is only a label
    names_are_labels: bool  # nothing refers to a row by its name, so the reader may make one up

    @cached_property
    def units(self) -> dict[str, str | None]:
        """Of each key, and of each other form of a key."""
        of_keys = {key: unit_of(field) for key, field in self.fields.items()}
        return of_keys | {form.name: form.unit for form in self.forms}

    def units_taken(self, key: str) -> list[str]:
        """The key's own unit, followed by those of its other forms."""
        units = [self.units[key], *(form.unit for form in self.forms if form.key == key)]
        return list(dict.fromkeys(filter(None, units)))

    def form(self, name: str) -> Form | None:
        return next((form for form in self.forms if form.name == name), None)

    def stated_unit(self, key: str) -> str | None:
        """What the option `units` says of a key, or of the key of which it is a form."""
        form = self.form(key)
        return self.stated_units.get(key) or self.stated_units.get(form.key if form else key)

    def is_among(self, key: str, keys: Collection[str]) -> bool:
        """Whether these keys give the key, as it is or in another form."""
        pairs = [(form.name, form.key) for form in self.forms if key in (form.name, form.key)]
        return key in keys or any(each in keys for pair in pairs for each in pair)

    def fuel_adds_to(self, key: str, found: Collection[str]) -> bool:
        """Whether the rows have a fuel that adds to this key. `found` are the keys with columns."""
        return key in self.from_fuel and "fuel" in (*found, *self.defaulted)

    def is_required(self, key: str) -> bool:
        return key in self.fields and self.fields[key].is_required()

    def is_text(self, key: str) -> bool:
        return key in self.fields and _is_text(self.fields[key].annotation)


def _is_text(kind: Any) -> bool:
    if get_origin(kind) is Literal:
        return all(isinstance(choice, str) for choice in get_args(kind))
    parts = [part for part in get_args(kind) if isinstance(part, type) or get_origin(part)]
    parts = [part for part in parts if part is not type(None)]
    return kind is str or (bool(parts) and all(map(_is_text, parts)))

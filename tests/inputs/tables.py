"""Helpers for tests of tables. A table is written as lines that are separated by ` | `."""

import pytest

from esmarkets.errors import InputError, notes_and_warnings
from esmarkets.inputs.schema import remarks_on
from esmarkets.system import load_system

PLAIN = {"generators": {"old": {"capacity": 1, "cost": 1}}, "consumers": {"town": {"demand": 1}}}
GAS = {"fuels": {"gas": {"price": 20}}}


def saved(folder, text, name="table.csv"):
    (folder / name).write_text(text.replace(" | ", "\n") + "\n", encoding="utf-8")
    return str(folder / name)


def system_with(file, key="generators", system=None, **options):
    return load_system(PLAIN | (system or {}) | {key: {"file": file, **options}})


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        system_with(*arguments, **options)
    return str(caught.value)


def notes(system):
    return notes_and_warnings(remarks_on(system))[0]


def warnings(system):
    return "\n".join(notes_and_warnings(remarks_on(system))[1])

"""A key's field declares its unit, and tables convert their columns to it."""

from typing import get_args, get_origin

import pandas as pd

from esmarkets.inputs.quantities import Megawatts, Unitless, declared_unit
from esmarkets.inputs.schema import Fraction, Positive, Schema
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.inputs.table.units import parse_unit
from esmarkets.studies import BUNDLED, load_study
from esmarkets.system import System


def types_in(kind):
    """The type, and those from which it is built, without looking into schemas."""
    return [kind, *(inner for part in get_args(kind) for inner in types_in(part))]


def types_below(kind):
    """The same, with the types of all fields of the schemas among them."""
    for each in types_in(kind):
        yield each
        if isinstance(each, type) and issubclass(each, Schema):
            for field in each.model_fields.values():
                yield from types_below(field.annotation)


def test_every_number_of_a_table_or_a_system_declares_a_unit_that_can_be_read():
    of_studies = [kind for name in BUNDLED for kind in types_below(load_study(name).schema)]
    rows = {get_args(kind)[0] for kind in of_studies if get_origin(kind) is Table}
    of_system = {k for k in types_below(System) if isinstance(k, type) and issubclass(k, Schema)}
    units = {
        f"{schema.__module__}.{schema.__name__}.{name}": declared_unit(field)
        for schema in rows | of_system
        for name, field in schema.model_fields.items()
        if any(kind in (int, float, Series) for kind in types_in(field.annotation))
        if name != "profiles"  # each has the unit of the key that names it
    }
    assert len(rows) > 10
    assert [key for key, unit in units.items() if unit is None] == []
    assert [key for key, unit in units.items() if unit and not parse_unit(unit)] == []


class Pump(Schema):
    power: Megawatts[Positive] | None = None
    """Enough to lift 5 MWh a day."""
    count: Unitless[int] = 1
    """Of 2 MW each."""
    size: Positive = 1
    """MW."""
    fee: Positive = 1
    """GBP/MWh."""
    emissions: Fraction = 0
    """Tonnes of CO2 per MWh."""


def read(columns):
    return Table.parse(Pump, pd.DataFrame(columns, index=range(1)))


def test_a_declared_unit_wins_over_the_docstring():
    (pump,) = read({"power (GW)": 2, "count (p.u.)": 3})
    assert (pump.power, pump.count) == (2000, 3)


def test_a_field_that_declares_no_unit_has_that_of_its_docstring():
    pumps = read({"size (GW)": 2, "fee (p/kWh)": 3, "emissions (g/kWh)": 400})
    assert (pumps[0].size, pumps[0].fee, pumps[0].emissions) == (2000, 30, 0.4)
    assert not any("currency" in note for note in pumps.provenance.notes)

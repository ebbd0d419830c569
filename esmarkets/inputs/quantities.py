"""The units that keys declare, as in `capacity: Megawatts[NonNegative]`.

A table converts its columns to their keys' units, and the config reference shows them.
For a unit that has no name here, write `Annotated[Positive, InUnit("kg/MWh")]`.
"""

from dataclasses import dataclass
from typing import Annotated, Any, TypeVar, get_args

from pydantic import GetJsonSchemaHandler
from pydantic.fields import FieldInfo
from pydantic_core import CoreSchema

Value = TypeVar("Value")


@dataclass(frozen=True)
class InUnit:
    """Marks a field with its unit, written as a table's heading would write it."""

    symbol: str

    def __get_pydantic_json_schema__(self, core: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        return handler(core) | ({"x-unit": self.symbol} if self.symbol else {})


Kilowatts = Annotated[Value, InUnit("kW")]
Megawatts = Annotated[Value, InUnit("MW")]
MegawattHours = Annotated[Value, InUnit("MWh")]
MWPerHour = Annotated[Value, InUnit("MW/h")]
Euros = Annotated[Value, InUnit("EUR")]
EurPerHour = Annotated[Value, InUnit("EUR/h")]
EurPerMWh = Annotated[Value, InUnit("EUR/MWh")]
EurPerMWhPerMW = Annotated[Value, InUnit("EUR/MWh/MW")]
EurPerMWYear = Annotated[Value, InUnit("EUR/MW/year")]
EurPerTonne = Annotated[Value, InUnit("EUR/t")]
GbpPerMWh = Annotated[Value, InUnit("GBP/MWh")]
Tonnes = Annotated[Value, InUnit("t")]
TonnesPerMWh = Annotated[Value, InUnit("t/MWh")]
InHours = Annotated[Value, InUnit("h")]
Degrees = Annotated[Value, InUnit("degrees")]
PerUnit = Annotated[Value, InUnit("p.u.")]  # a share, which a table may give in per cent
Unitless = Annotated[Value, InUnit("")]  # a count or a factor, which is never converted


def declared_unit(field: FieldInfo) -> str | None:
    """The symbol of a field's unit. It is empty for `Unitless`, and None if none is declared."""
    pending = [*field.metadata, field.annotation]
    while pending:
        part = pending.pop(0)
        if isinstance(part, InUnit):
            return part.symbol
        pending += get_args(part)  # as in `Megawatts[Positive] | None`
    return None

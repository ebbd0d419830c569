"""A series in a config: a number or a list."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, TypeAdapter
from pydantic_core import CoreSchema, core_schema

from esmarkets.inputs.schema import Loaded, Number, Provenance

_NUMBER: TypeAdapter[float] = TypeAdapter(Number)
_NUMBERS: TypeAdapter[list[float]] = TypeAdapter(list[Number])


@dataclass(frozen=True, eq=False)
class Series(Loaded):
    """Values in order. Those from a dated file or a generator are hourly, with `times`."""

    values: np.ndarray
    written: Any  # as stored with a result; it changes whenever the values do
    times: pd.DatetimeIndex | None = None
    provenance: Provenance = field(default_factory=Provenance)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_constant(self) -> bool:
        return len(self) == 1

    def repeated(self, length: int) -> np.ndarray:
        """The first `length` values, starting again where the series ends."""
        return np.resize(self.values, length)

    @classmethod
    def parse(cls, given: Any) -> "Series":
        if isinstance(given, Series):
            return given
        if isinstance(given, list | tuple) and given:
            numbers = _NUMBERS.validate_python(given)
            return cls(np.array(numbers), numbers)
        if isinstance(given, int | float) and not isinstance(given, bool):
            number = _NUMBER.validate_python(given)
            return cls(np.array([number]), number)
        raise ValueError(f"is {given!r}; write a number or a list of numbers")

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(lambda series: series.written)
        return core_schema.no_info_plain_validator_function(cls.parse, serialization=dump)

    @classmethod
    def __get_pydantic_json_schema__(cls, _: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        return {"anyOf": [{"type": "number"}, {"type": "array", "items": {"type": "number"}}]}

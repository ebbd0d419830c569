"""A series in a config: a number, a list, a column of a file or a synthetic stand-in."""

import hashlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, TypeAdapter
from pydantic_core import CoreSchema, core_schema

from esmarkets.errors import InputError, suggest
from esmarkets.inputs.schema import LARGEST, Loaded, Mistake, Number, Provenance, refuse
from esmarkets.inputs.series.clock_changes import as_times
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.readings import read_column
from esmarkets.inputs.series.regular import make_regular
from esmarkets.inputs.series.stamps import HOUR
from esmarkets.inputs.synthetic import GENERATORS, Synthetic
from esmarkets.inputs.table.cells import Cells, Source, frame_cells, read_cells

_NUMBER: TypeAdapter[float] = TypeAdapter(Number, config={"allow_inf_nan": False})
_NUMBERS: TypeAdapter[list[float]] = TypeAdapter(list[Number], config={"allow_inf_nan": False})
_FORMS = "a number, a list of numbers, {file: PATH} or {synthetic: NAME}"


@dataclass(frozen=True, eq=False)
class Series(Loaded):
    """Values in order. Those from a dated file or a generator are hourly, with `times` in UTC."""

    values: np.ndarray
    written: Any  # as stored with a result; it changes whenever the values do
    times: pd.DatetimeIndex | None = None
    provenance: Provenance = field(default_factory=Provenance)
    timezone: str = "UTC"  # in which its days begin

    def __post_init__(self) -> None:
        # Cases share one cached series, so none may change it.
        values = np.array(self.values, dtype=float)
        values.flags.writeable = False
        object.__setattr__(self, "values", values)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_constant(self) -> bool:
        return len(self) == 1

    @property
    def local_times(self) -> pd.DatetimeIndex | None:
        return None if self.times is None else self.times.tz_convert(self.timezone)

    def repeated(self, length: int) -> np.ndarray:
        """The first `length` values, starting again where the series ends."""
        return np.resize(self.values, length)

    @classmethod
    def parse(cls, given: Any) -> "Series":
        if isinstance(given, Series):
            return given
        if isinstance(given, pd.Series) and isinstance(given.index, pd.DatetimeIndex):
            cells = frame_cells(pd.DataFrame({"time": given.index, "value": given.array}), "Series")
            zone = given.index.tz and str(given.index.tz)
            return _read(
                cells, SeriesFile(file="Series", timezone=zone, marks="start", decimal="."), HOUR
            )
        if isinstance(given, list | tuple) and given:
            flags = [index for index, item in enumerate(given) if isinstance(item, bool)]
            refuse(Mistake((i,), f"is {str(given[i]).lower()}; must be a number") for i in flags)
            numbers = _NUMBERS.validate_python(given)
            return cls(np.array(numbers), numbers)
        if isinstance(given, int | float) and not isinstance(given, bool):
            number = _NUMBER.validate_python(given)
            return cls(np.array([number]), number)
        if isinstance(given, dict) and "synthetic" in given:
            if "file" in given:
                raise ValueError("has both `file` and `synthetic`; keep one")
            return _generate(Synthetic.model_validate(given))
        if isinstance(given, dict) and "file" in given:
            return read_series(SeriesFile.model_validate(given))
        if isinstance(given, dict):
            known = [*SeriesFile.model_fields, *Synthetic.model_fields]
            unknown = [key for key in given if key not in known]
            refuse(
                Mistake((k,), f"unknown key; {suggest(k, ['file', 'synthetic'])}") for k in unknown
            )
        raise ValueError(f"is {'empty' if given is None else repr(given)}; write {_FORMS}")

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        return handler(core) | {"x-kind": "series"}

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        forms = float | list[float] | SeriesFile | Synthetic
        return core_schema.no_info_plain_validator_function(
            cls.parse,
            json_schema_input_schema=handler.generate_schema(forms),
            serialization=core_schema.plain_serializer_function_ser_schema(lambda s: s.written),
        )


def read_series(settings: SeriesFile, step: int = HOUR) -> Series:
    """A file's series at a step in seconds. Each case of a sweep asks, so it is read once."""
    found = _read_once(
        Source.at(settings.file, settings.download), settings.model_dump_json(), step
    )
    if isinstance(found, str):
        raise InputError(found)
    return found


@lru_cache(maxsize=64)
def _read_once(source: Source, settings: str, step: int) -> Series | str:
    try:
        parsed = SeriesFile.model_validate_json(settings)
        return _read(read_cells(source, parsed.sheet), parsed, step)
    except InputError as error:
        return str(error)


def _read(cells: Cells, settings: SeriesFile, step: int) -> Series:
    readings = read_column(cells, settings)
    regular = make_regular(readings, settings, step)
    values, zone = _scaled(regular.values, settings.scale), readings.zone or "UTC"
    times = as_times(regular.moments) if readings.zone else None
    written = settings.model_dump(exclude_defaults=True, exclude={"download"})
    written["file"] = Path(settings.file).name
    notes = tuple(readings.data.notes)
    origin = Provenance(str(cells.path), cells.sha256, filled=regular.filled, notes=notes)
    return Series(values, written | _fingerprint(values, times, zone), times, origin, zone)


@lru_cache(maxsize=64)
def _generate(settings: Synthetic) -> Series:
    generated, zone = settings.generate(), GENERATORS[settings.synthetic].zone
    values = _scaled(generated.to_numpy(), settings.scale)
    times = generated.index.tz_convert("UTC").as_unit("us")
    written = settings.model_dump(exclude_defaults=True) | _fingerprint(values, times, zone)
    return Series(values, written, times, Provenance(synthetic=settings.description), zone)


def _scaled(values: np.ndarray, scale: float) -> np.ndarray:
    if np.abs(values).max() * abs(scale) > LARGEST:
        refuse([Mistake(("scale",), f"takes values beyond {LARGEST:g}; use a smaller one")])
    return values * scale


def _fingerprint(values: np.ndarray, times: pd.DatetimeIndex | None, zone: str) -> dict[str, Any]:
    calendar = "" if times is None else f"{times[0].isoformat()} {zone}"
    digest = hashlib.sha256(values.astype("<f8").tobytes() + calendar.encode())
    return {"values": len(values), "sha256": digest.hexdigest()}

"""A series in a config: a number, a list, a column of a file or a synthetic stand-in."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import (
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
)
from pydantic_core import CoreSchema, core_schema

from esmarkets.errors import InputError, WarningText, suggest
from esmarkets.inputs.schema import (
    LARGEST,
    WITHOUT_COMMAS,
    Loaded,
    Mistake,
    Number,
    Provenance,
    refuse,
)
from esmarkets.inputs.series.clock_changes import as_times
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.readings import UTC_ASSUMED, Readings, chosen_rows, read_column
from esmarkets.inputs.series.regular import make_regular
from esmarkets.inputs.series.stamps import HOUR
from esmarkets.inputs.series.undated import doubtful_row_length, has_unheaded_days
from esmarkets.inputs.synthetic import GENERATORS, Synthetic
from esmarkets.inputs.table.cells import Cells, Source, frame_cells, read_cells

_NUMBER: TypeAdapter[float] = TypeAdapter(Number, config={"allow_inf_nan": False})
_NUMBERS: TypeAdapter[list[float]] = TypeAdapter(list[Number], config={"allow_inf_nan": False})
_FORMS = "a number, a list of numbers, {file: PATH} or {synthetic: NAME}"
_FROM_PANDAS = "Series"  # in place of a file's name


@dataclass(frozen=True)
class DayClock:
    """The times of a profile by time of day."""

    first: int  # seconds after midnight at which its first value begins
    zone: str | None = None  # without one, it follows the clocks of the system


@dataclass(frozen=True, eq=False)
class Series(Loaded):
    """Values in order. Those from a dated file or a generator are hourly, with `times` in UTC."""

    values: np.ndarray
    written: Any  # as stored with a result; it changes whenever the values do
    times: pd.DatetimeIndex | None = None
    provenance: Provenance = field(default_factory=Provenance)
    timezone: str = "UTC"  # in which its days begin
    step: int | None = None  # seconds for which a value holds, if known although it has no dates
    clock: DayClock | None = None  # if it is a profile by time of day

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

    @property
    def has_times(self) -> bool:
        """Whether it says how long each value holds. If not, each value is one step of a study."""
        return self.times is not None or self.step is not None

    def remarks_beside(self, zone: str | None) -> tuple[str, ...]:
        notes = self.provenance.notes
        if zone is None or UTC_ASSUMED not in notes:
            return notes
        remedy = (
            "If they are local, write the zone beside the file's name, as in `{file: NAME, "
            f"timezone: {zone}}}`; if not, write `timezone: UTC` there"
        )
        if self.provenance.file == _FROM_PANDAS:
            remedy = f"Give its index a zone, with `tz_localize({zone!r})` or `tz_localize('UTC')`"
        warning = WarningText(
            f"times state no zone, so they are read as UTC, although the config uses {zone} "
            f"elsewhere. {remedy}"
        )
        return tuple(warning if note == UTC_ASSUMED else note for note in notes)

    def repeated(self, length: int) -> np.ndarray:
        """The first `length` values, starting again where the series ends."""
        return np.resize(self.values, length)

    @classmethod
    def parse(cls, given: Any) -> "Series":
        if isinstance(given, Series):
            return given
        if isinstance(given, pd.Series) and isinstance(given.index, pd.DatetimeIndex):
            frame = pd.DataFrame({"time": given.index, "value": given.array})
            zone = given.index.tz and str(given.index.tz)
            settings = SeriesFile(file=_FROM_PANDAS, timezone=zone, marks="start", decimal=".")
            return _read(frame_cells(frame, _FROM_PANDAS), settings, HOUR)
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
        if isinstance(given, str) and re.fullmatch(r"[-+\d. ]*\d,[\d,. ]+", given):
            raise ValueError(f"is {given!r}; {WITHOUT_COMMAS}, and a list of them in brackets")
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


def _number_or_series(given: Any) -> float | Series:
    is_number = isinstance(given, int | float | str) and not isinstance(given, bool)
    return _NUMBER.validate_python(given) if is_number else Series.parse(given)


# For a key that was released as a number, and so still gives a number where it can.
NumberOrSeries = Annotated[
    float | Series,
    PlainValidator(_number_or_series, json_schema_input_type=Series),
    PlainSerializer(lambda value: value.written if isinstance(value, Series) else value),
]


def read_series(settings: SeriesFile, step: int = HOUR, row_step: int | None = None) -> Series:
    """A file's series. Each case of a sweep asks, so it is read once.

    Args:
        settings: The file and its options.
        step: The seconds to which values are averaged or repeated.
        row_step: The seconds for which the caller takes each row of a file that has no times and
            no `resolution`. Such a file then gives one value for each row.
    """
    source = Source.at(settings.file, settings.download)
    found = _read_once(source, settings.model_dump_json(exclude_unset=True), step, row_step)
    if isinstance(found, str):
        raise InputError(found)
    return found


@lru_cache(maxsize=64)
def _read_once(source: Source, settings: str, step: int, row_step: int | None) -> Series | str:
    try:
        parsed = SeriesFile.model_validate_json(settings)
        return _read(read_cells(source, parsed.sheet), parsed, step, row_step)
    except InputError as error:
        return str(error)


def _read(cells: Cells, settings: SeriesFile, step: int, row_step: int | None = None) -> Series:
    try:
        return _series(read_column(cells, settings), settings, step, row_step)
    except InputError as error:
        # Whole days of hours are right in their order too, so dates that fail need not stop them.
        if not (settings.column and has_unheaded_days(chosen_rows(cells, settings), settings)):
            raise
        try:
            readings = read_column(cells, settings, dates_by_heading_only=True)
            if not settings.resolution:
                fault = str(error).replace(str(cells.path), cells.path.name)
                read = "its dates are not used, and its rows are read in order from the first"
                readings.data.notes.append(WarningText(f"{read}. To use the dates, mend {fault}"))
            return _series(readings, settings, step, row_step)
        except InputError:
            raise error from None


def _series(readings: Readings, settings: SeriesFile, step: int, row_step: int | None) -> Series:
    knows_step = bool(readings.zone or readings.by_clock or settings.resolution)
    if not knows_step:
        # `as_year` turns the rows into hours of a year, whatever the caller's step.
        row_step = None if settings.as_year else row_step
        readings.data.notes.extend(doubtful_row_length(readings.layout, row_step or HOUR))
        step = HOUR if row_step else step  # rows are read as hours, so this keeps each as it is
    regular = make_regular(readings, settings, step)
    values, zone = _scaled(regular.values, settings.scale), regular.zone or "UTC"
    times = as_times(regular.moments) if regular.zone else None
    own_step = step if knows_step and times is None else None
    clock = DayClock(int(regular.moments[0]), readings.clock_zone) if readings.by_clock else None

    written = settings.model_dump(exclude_defaults=True, exclude={"download"})
    written["file"] = Path(settings.file).name
    written |= _fingerprint(values, times, zone)
    if clock:
        written["clock"] = [clock.first, clock.zone]
    cells, notes = readings.data.cells, tuple(dict.fromkeys(readings.data.notes))
    origin = Provenance(str(cells.path), cells.sha256, filled=regular.filled, notes=notes)
    return Series(values, written, times, origin, zone, step=own_step, clock=clock)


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

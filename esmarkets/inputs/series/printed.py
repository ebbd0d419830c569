"""A series written out as CSV, to show how its file is read."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from esmarkets.errors import InputError
from esmarkets.inputs.schema import mistakes_in
from esmarkets.inputs.series import read_series
from esmarkets.inputs.series.file import SeriesFile
from esmarkets.inputs.series.stamps import HOUR
from esmarkets.inputs.series.steps import parse_step


def series_as_csv(options: dict[str, Any], step: str) -> tuple[str, tuple[str, ...]]:
    """The CSV text and the notes. Without dates, the time is in hours from the first value."""
    try:
        settings = SeriesFile.model_validate(options)
    except ValidationError as error:
        lines = [f"--{str(m.key[0]).replace('_', '-')}: {m.message}" for m in mistakes_in(error)]
        raise InputError("\n".join(lines)) from None
    seconds = parse_step(step)
    series = read_series(settings, seconds)
    notes = series.provenance.notes
    if series.times is None:
        times = [f"{index * seconds / HOUR:.10g}" for index in range(len(series))]
        note = "has no dates, so times are hours from its first value"
        if not series.has_times:
            note += "; each row is an hour, unless --resolution gives another length"
        notes = (*notes, note)
    else:
        moments = series.times.tz_localize(None).to_numpy()
        times = np.datetime_as_string(moments, "s", "UTC").tolist()
    rows = zip(times, series.values.tolist(), strict=True)
    return "time,value\n" + "".join(f"{time},{value:.15g}\n" for time, value in rows), notes

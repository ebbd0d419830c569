"""Results as a notebook wants them: data frames, a list of variables, and pictures."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd
import xarray as xr

from esmarkets.errors import suggest

# The studies' dimensions of time, from the outermost.
_TIME = ("scenario", "path", "period", "block", "day_type", "day", "roll", "stage", "hour", "time")
_MOST_ROWS, _MOST_COLUMNS = 12, 9


@dataclass(frozen=True)
class Picture:
    """A figure's PNG file, which a notebook shows."""

    path: Path

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.path.read_bytes(), {"width": 700}


def as_frame(data: xr.Dataset, variable: str) -> pd.DataFrame:
    """Time runs down the rows, and any other dimension across."""
    if variable not in data.data_vars:
        raise KeyError(f"no variable {variable!r}; {suggest(variable, map(str, data.data_vars))}")
    array = data[variable]
    down: list[Hashable] = [dim for dim in _TIME if dim in array.dims]
    down = down or list(array.dims[:-1] or array.dims)
    across = [dim for dim in array.dims if dim not in down]
    rows, columns = _index(array, down), _index(array, across)
    if "time" in array.coords and array["time"].dtype.kind == "M" and down:
        rows = _dated(array, down, rows)
    columns = columns if across else pd.Index([variable])
    values = array.transpose(*down, *across).values.reshape(len(rows), len(columns))
    frame = pd.DataFrame(values, rows, columns, copy=True)
    frame.attrs["units"] = array.attrs.get("units", "")
    return frame


def _index(array: xr.DataArray, dims: Sequence[object]) -> pd.Index:
    indexes = [array.get_index(dim) for dim in dims] or [pd.RangeIndex(1)]
    return pd.MultiIndex.from_product(indexes) if indexes[1:] else indexes[0]


def _dated(array: xr.DataArray, dims: Sequence[object], rows: pd.Index) -> pd.Index:
    """The index with the time in place of its last level. Stored times are in UTC."""
    time = array["time"]
    moments = time.variable.set_dims({dim: array.sizes[dim] for dim in dims}).values.ravel()
    times = pd.DatetimeIndex(moments, tz="UTC", name="time")
    times = times.tz_convert(time.attrs.get("shown_in", "UTC"))
    outer = [rows.get_level_values(level) for level in range(len(dims) - 1)]
    return pd.MultiIndex.from_arrays([*outer, times]) if outer else times


def variables_of(data: xr.Dataset, meanings: Mapping[str, str]) -> pd.DataFrame:
    rows = {
        name: (
            array.attrs.get("units", ""),
            ", ".join(map(str, array.dims)),
            meanings.get(str(name), ""),
        )
        for name, array in data.items()
    }
    columns = ["unit", "dimensions", "meaning"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("variable")


def overview(folder: Path, summary: pd.DataFrame, alerts: list[str], figures: list[str]) -> str:
    """HTML with the warnings, the start of the summary, and where to go on."""
    shown = summary.drop(columns="certified")
    table = shown.to_html(
        max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, float_format="{:,.6g}".format
    )
    hints = "<code>.summary</code>, <code>.variables()</code>, <code>.table(variable, case)</code>"
    if figures:
        hints += f", and <code>.figure(name)</code> for {escape(', '.join(figures))}"
    lines = [f"<p><b>Results in {escape(str(folder))}</b></p>"]
    lines += [f"<p><b>{escape(alert)}</b></p>" for alert in alerts]
    return "\n".join([*lines, table, f"<p>See {hints}.</p>"])

"""Time along a figure: in hours or by date, and as daily means where steps would blur."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

MAX_HOURS_IN_STEPS, DAY = 1000, 24


def local_times(time: xr.DataArray) -> pd.DatetimeIndex:
    zone = time.attrs.get("shown_in", "UTC")
    return pd.DatetimeIndex(time.values.ravel(), tz="UTC").tz_convert(zone)


def averaging(data: xr.Dataset) -> str:
    """Words for a caption."""
    return ", as daily means" if data["hour"][-1] > MAX_HOURS_IN_STEPS else ""


def as_steps(array: xr.DataArray) -> pd.DataFrame:
    """Each value at its start and at its end, to be drawn as steps."""
    frame = array.transpose("hour", ...).to_pandas()
    if frame.index[-1] > MAX_HOURS_IN_STEPS:
        frame = frame.groupby(np.minimum(np.ceil(frame.index / DAY) * DAY, frame.index[-1])).mean()
    edges = pd.Index(np.column_stack([[0, *frame.index[:-1]], frame.index]).ravel(), name="Hour")
    if "time" in array.coords:
        first = local_times(array["time"])[0]
        clock = (first + pd.to_timedelta(edges, "h")).tz_localize(None)
        edges = clock.rename(f"Time ({first.tz})")
    return frame.iloc[np.arange(len(frame)).repeat(2)].set_axis(edges)


def label_time(axes: Any, data: xr.Dataset) -> None:
    if "time" not in data.coords:
        axes.locator_params(axis="x", integer=True, min_n_ticks=1, steps=[1, 2, 3, 6, 10])
        return
    from matplotlib import dates  # not at the top: workers draw nothing

    ticks = dates.AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks))

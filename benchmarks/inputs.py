"""Reading ten years of 15-minute data in the layouts that people download, start-up included."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import ESM, process, show, timed

from esmarkets.inputs.series import Series

ZONE = "Europe/Brussels"


def layouts() -> dict[str, tuple[pd.DataFrame, dict[str, str | bool], list[str]]]:
    """For each layout: its rows, how they are saved and the options that read them."""
    times = pd.date_range("2015", "2025", freq="15min", inclusive="left", tz=ZONE)
    load = np.random.default_rng(0).uniform(6000, 14000, len(times)).round(3)
    clock = times.tz_localize(None)
    starts, ends = (t.strftime("%d.%m.%Y %H:%M") for t in (clock, clock + pd.Timedelta("15min")))
    entsoe = {"Time (CET/CEST)": starts + " - " + ends, "Forecast": load[::-1], "Load": load}
    eirgrid = {"time": clock.strftime("%d-%b-%Y %H:%M:%S"), "field": "DEMAND", "load": load}
    energinet = {"HourUTC": times.tz_convert(None), "HourDK": clock, "Area": "DK2", "Load": load}
    return {
        "ISO times with offsets": (pd.DataFrame({"time": times, "load": load}), {}, []),
        "ENTSO-E intervals": (pd.DataFrame(entsoe), {}, ["--column", "Load"]),
        "EirGrid, local time": (pd.DataFrame(eirgrid), {"header": False}, ["--timezone", ZONE]),
        "Energinet, newest first": (
            pd.DataFrame(energinet)[::-1],
            {"sep": ";", "decimal": ","},
            [],
        ),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "load.csv")
        for name, (rows, saved, options) in layouts().items():
            rows.to_csv(path, index=False, **saved)
            seconds = process(ESM, "series", str(path), *options).seconds
            show(f"esm series, ten years at 15 minutes: {name}", seconds, "s", at_most=3)
    seconds, _ = timed(lambda: Series.parse({"synthetic": "ireland_wind", "years": 10}))
    show("Ten years of synthetic wind", seconds, "s")


if __name__ == "__main__":
    main()

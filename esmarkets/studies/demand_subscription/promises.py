"""The reliability that homes are sold, against the one that they get."""

import pandas as pd
import xarray as xr

from esmarkets.reporting.measures import margin_of_error

_ROUNDING = 1e-6


def half_width(by_path: xr.DataArray) -> xr.DataArray:
    """Of the confidence interval round the mean over paths."""
    return margin_of_error(by_path.std("path", ddof=1), by_path.sizes["path"])


def promises(promised: xr.DataArray, by_path: xr.DataArray) -> pd.DataFrame:
    """By scheme and colour, in fractions. A promise is broken where sampling cannot explain it."""
    columns = {
        "promised": promised,
        "delivered": by_path.mean("path"),
        "error": half_width(by_path),
    }
    frame = pd.DataFrame(
        {n: x.transpose("scheme", "colour").to_series() for n, x in columns.items()}
    )
    shortfall = frame["promised"] - frame["delivered"]
    return frame.assign(shortfall=shortfall, broken=shortfall > frame["error"] + _ROUNDING)


def broken_promises(kept: pd.DataFrame) -> list[str]:
    """One remark that names them all, or none."""
    broken = [
        f"{row.scheme} sells {row.colour} at {100 * row.promised:.1f} % and delivers "
        f"{100 * row.delivered:.1f} %"
        for _, row in kept[kept["broken"]].reset_index().iterrows()
    ]
    return [f"the promised reliability is not kept: {'; '.join(broken)}"] if broken else []

"""Every case hour by hour, for the report's reader to explore."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.exhibits import Exhibit, Explorer, NetworkMap, Panel, View
from esmarkets.studies.base import Cases
from esmarkets.studies.market.report.network import layout, loading
from esmarkets.studies.market.report.time_axis import local_times
from esmarkets.studies.market.report.totals import largest

MAX_NODES, MAX_AREAS = 6, 11


def hour_by_hour(cases: Cases) -> Iterator[Exhibit]:
    main = cases.main()
    ordered = [main, *(case for case in cases if case.name != main.name)]
    views = (view for case in ordered for view in _views(case.name, case.data))
    yield Explorer("hours", "Prices, output and demand.", views)


def _views(case: str, data: xr.Dataset) -> Iterator[tuple[str, View]]:
    dims = [dim for dim in data["weight"].dims if dim != "hour"]
    for labels in product(*(data.indexes[dim] for dim in dims)):
        part = data.sel(dict(zip(dims, labels, strict=True)), drop=True)
        name = ", ".join([case, *map(str, labels)])
        yield name, View([_prices(part), _dispatch(part)], _network(part))


def _frame(data: xr.Dataset, array: xr.DataArray) -> pd.DataFrame:
    """By the start of each step. Hours are numbered by their ends."""
    if "time" in data.coords:
        index = local_times(data["time"]).rename("")
    else:
        index = pd.Index(np.append(0.0, data["hour"].values[:-1]), name="Hours from the start")
    return pd.DataFrame(array.transpose("hour", ...).to_pandas()).set_axis(index)


def _prices(data: xr.Dataset) -> Panel:
    price = _frame(data, data["price"])
    if price.shape[1] > MAX_NODES:
        spread = {
            "Mean": price.mean(axis=1),
            "Highest": price.max(axis=1),
            "Lowest": price.min(axis=1),
        }
        price = pd.DataFrame(spread).add_suffix(" of the nodes")
    elif price.shape[1] == 1:
        price.columns = ["Price"]
    if not data["price"].equals(data["competitive_price"]):
        price["All firms take prices"] = data["competitive_price"].mean("node").values
    if "observed_price" in data:
        price["Observed"] = data["observed_price"].values
    return Panel("EUR/MWh", price)


def _dispatch(data: xr.Dataset) -> Panel:
    """By technology, or by owner where there are many units and no technologies."""
    output, groups = _frame(data, data["output"]), data.get("technology", data["unit"]).values
    if len(set(groups)) > MAX_AREAS + 1 and len(set(data["owner"].values)) > 1:
        groups = np.where(groups == data["unit"].values, data["owner"].values, groups)
    areas = largest(output.T.groupby(groups, sort=False).sum().T, MAX_AREAS)
    if (charge := data["charge"].sum("unit").values).any():
        areas = pd.concat([areas, pd.Series(-charge, areas.index, name="Charging")], axis=1)
    lines = {"Bought": data["bought"].sum("consumer").values}
    if not np.allclose(stated := data["demand"].sum("consumer").values, lines["Bought"]):
        lines["Stated demand"] = stated
    return Panel("MW", pd.concat([areas, pd.DataFrame(lines, areas.index)], axis=1), areas.shape[1])


def _network(data: xr.Dataset) -> NetworkMap | None:
    if not (found := layout(data)):
        return None
    places, lines, note = found
    shares = pd.concat(
        [_frame(data, loading(data, kind)) for kind in lines["kind"].unique()], axis=1
    )
    return NetworkMap(places, lines, _frame(data, data["price"]), shares, note)

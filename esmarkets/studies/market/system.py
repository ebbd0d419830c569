"""The market's data as one dataset, for programs written against `studies.market.model`.

New code should use `esmarkets.market.MarketModel`.
"""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.market import MarketModel
from esmarkets.market.data import HOURS_A_YEAR, MarketData
from esmarkets.studies.market.schema import Market
from esmarkets.system.view import Rows

__all__ = ["HOURS_A_YEAR", "Rows", "market_system"]

# The dataset's names for fields that several records have, or that it calls something else.
_NAMES = {
    "units": {"node": "unit_node"},
    "consumers": {"node": "consumer_node"},
    "lines": {"start": "line_start", "end": "line_end", "least": "min_flow", "most": "max_flow"},
    "links": {"start": "link_start", "end": "link_end", "least": "min_link", "most": "max_sent"},
    "firms": {},
    "time": {},
    "Plant": {"running_cost": "cost"},
}


def market_system(study: Market) -> xr.Dataset:
    """The arrays of all parts. `cost` includes carbon, and storage's arrays cover every unit."""
    model = study.market_model()
    arrays = {}
    for record, names in _records(model):
        for name, array in _arrays(record).items():
            is_partial = array.sizes.get("unit", 0) not in (0, model.books.units.node.size)
            if is_partial or ("unit" in array.dims and not array.size):
                array = array.reindex_like(model.books.units.node, fill_value=array.dtype.type(0))
            arrays[names.get(name, name)] = array
    arrays["cost"] = arrays["cost"] + arrays["carbon_cost"]
    slope = arrays["response_slope"]
    responsiveness = xr.dot(
        1 / slope.where(slope > 0, np.inf), 1.0 * arrays["reaches"], dim="consumer"
    )
    along_demand = 1 / responsiveness.where(responsiveness > 0)
    arrays["price_impact"] = along_demand.where(arrays["cournot"], arrays["conjecture"])
    decisions = tuple(name for name in model.books.decisions if name in model.books)
    return xr.Dataset(arrays, model.books.nodes.coords, {"decisions": decisions, "study": study})


def model_of(study: Market, system: xr.Dataset) -> MarketModel:
    """The study's model with the arrays of `system`, which may be edited or cut to some hours."""
    model = study.market_model()
    system = system.assign(cost=system["cost"] - system["carbon_cost"])

    def edited(record: Any, names: dict[str, str]) -> Any:
        changes = {}
        for name, array in _arrays(record).items():
            given = system[names.get(name, name)]
            changes[name] = given.sel(unit=array["unit"]) if "unit" in array.dims else given
        return replace(record, **changes) if changes else record

    records = [edited(record, names) for record, names in _records(model)]
    shared = dict(zip(_shared(), records, strict=False))
    return model.with_data(replace(model.books, **shared), records[len(shared) :])


def _shared() -> list[str]:
    return [field.name for field in fields(MarketData) if field.name in _NAMES]


def _records(model: MarketModel) -> list[tuple[Any, dict[str, str]]]:
    shared = [(getattr(model.books, name), _NAMES[name]) for name in _shared()]
    return shared + [(part, _NAMES.get(type(part).__name__, {})) for part in model.parts]


def _arrays(record: Any) -> dict[str, xr.DataArray]:
    names = [field.name for field in fields(record)] if is_dataclass(record) else []
    return {name: v for name in names if isinstance(v := getattr(record, name), xr.DataArray)}

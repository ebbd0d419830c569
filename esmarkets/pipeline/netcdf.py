"""Datasets as netCDF files that read back the same.

What netCDF cannot hold is stored in a plain form, with a recipe in one attribute to restore it.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.errors import ModelError
from esmarkets.locks import NETCDF

_RECIPE = "esmarkets_recipe"
_SAFE_NAME = re.compile(r"\w([^/\x00-\x1f\x7f]{0,60}[^/\s\x00-\x1f\x7f])?")
# A reader acts on these, and so would change the values.
_ACTIVE = {"scale_factor", "add_offset", "missing_value", "calendar", "coordinates", "dtype"}


def to_bytes(data: xr.Dataset, compressed: bool = True) -> bytes:
    plain, recipe = _plain(data)
    if recipe:
        plain.attrs[_RECIPE] = json.dumps(recipe)
    packed = {
        name: {"zlib": True, "complevel": 1}
        for name, array in plain.data_vars.items()
        if compressed and array.size > 1000 and array.dtype.kind in "fiub"
    }
    with NETCDF, _without_a_cache():
        return bytes(plain.to_netcdf(engine="netcdf4", encoding=packed))


def from_bytes(content: bytes) -> xr.Dataset:
    # Units such as `h` make no time span.
    spans = xr.coders.CFTimedeltaCoder(decode_via_units=False, decode_via_dtype=True)
    with NETCDF, _without_a_cache():
        data = xr.load_dataset(content, engine="netcdf4", decode_timedelta=spans)
    if _RECIPE not in data.attrs:
        return data
    recipe = json.loads(data.attrs.pop(_RECIPE))
    data = data.rename({safe: _value(name) for safe, name in recipe.get("names", {}).items()})
    for written, steps in recipe.get("variables", []):
        name = _value(written)
        values = _restored(data[name].variable.values, steps)
        variable = xr.Variable(data[name].dims, values, data[name].attrs | _value(steps["attrs"]))
        data = (
            data.assign_coords({name: variable})
            if name in data.coords
            else data.assign({name: variable})
        )
    for dim, levels in recipe.get("stacked", {}).items():
        data = data.set_index({dim: levels})
    return data.assign_attrs(_value(recipe.get("attrs", {"dict": []})))


@contextmanager
def _without_a_cache() -> Iterator[None]:
    """Each variable is written or read whole, so a cache would only hold a second copy of it."""
    import netCDF4

    earlier = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(size=2**20)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*earlier)


def _plain(data: xr.Dataset) -> tuple[xr.Dataset, dict[str, Any]]:
    indexes = {dim: data.indexes.get(dim) for dim in data.dims}
    stacked = {d: list(i.names) for d, i in indexes.items() if isinstance(i, pd.MultiIndex)}
    plain = (data.reset_index(list(stacked)) if stacked else data).copy()
    recipe: dict[str, Any] = {"stacked": stacked, "variables": []}
    for name, variable in list(plain.variables.items()):
        what = f"the {'coordinate' if name in plain.coords else 'variable'} {name!r}"
        values, steps = _stored(variable, what)
        attrs, aside = _sorted_attrs(variable.attrs, is_time=variable.dtype.kind in "mM")
        if steps or aside:
            recipe["variables"].append([_json(name, what), steps | {"attrs": _json(aside, what)}])
            changed = {name: xr.Variable(variable.dims, values, attrs)}
            plain = plain.assign_coords(changed) if name in plain.coords else plain.assign(changed)
    plain.attrs, aside = _sorted_attrs(data.attrs, is_time=False)
    if aside:
        recipe["attrs"] = _json(aside, "the dataset")
    unsafe = [name for name in dict.fromkeys([*plain.variables, *plain.dims]) if not _is_safe(name)]
    safe = {name: re.sub(r"\W", "_", f"v{name}"[:40]) + f"_{i}" for i, name in enumerate(unsafe)}
    recipe["names"] = {new: _json(old, f"the name {old!r}") for old, new in safe.items()}
    return plain.rename(safe) if safe else plain, {key: v for key, v in recipe.items() if v}


def _is_safe(name: Any) -> bool:
    return isinstance(name, str) and bool(_SAFE_NAME.fullmatch(name))


def _sorted_attrs(attrs: dict[Any, Any], is_time: bool) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """Those that netCDF holds as they are, and the others."""

    def is_plain(key: Any, value: Any) -> bool:
        if not _is_safe(key) or key in _ACTIVE or key.startswith("_"):
            return False
        if key == "units" and (is_time or "since" in str(value)):
            return False
        return isinstance(value, str | float | np.number) or (
            type(value) is int and abs(value) < 2**63
        )

    plain = {key: value for key, value in attrs.items() if is_plain(key, value)}
    return plain, {key: value for key, value in attrs.items() if key not in plain}


def _stored(variable: xr.Variable, what: str) -> tuple[Any, dict[str, Any]]:
    if isinstance(dtype := variable.dtype, pd.DatetimeTZDtype):
        moments = pd.DatetimeIndex(variable.data).tz_convert(None).to_numpy()
        return moments, {"zone": str(dtype.tz), "unit": dtype.unit}
    values = variable.values
    if isinstance(dtype, pd.CategoricalDtype):
        steps = {"categories": _json(dtype.categories.tolist(), what), "ordered": dtype.ordered}
        return np.asarray(values).astype(str), steps | {
            "codes": pd.Categorical(variable.data).codes.tolist()
        }
    if isinstance(dtype, np.dtype) and dtype.kind not in "Oc":
        return values, {}
    items = np.asarray(values, dtype=object).ravel().tolist()
    if all(isinstance(item, str) for item in items):
        return values, {}
    texts = np.array([json.dumps(_json(item, what)) for item in items]).reshape(values.shape)
    return texts, {"as_json": str(dtype)}


def _restored(values: np.ndarray, steps: dict[str, Any]) -> Any:
    if "zone" in steps:
        moments = pd.DatetimeIndex(values, tz="UTC").as_unit(steps["unit"])
        return moments.tz_convert(steps["zone"])
    if "categories" in steps:
        return pd.Categorical.from_codes(
            steps["codes"], _value(steps["categories"]), steps["ordered"]
        )
    if "as_json" not in steps:
        return values
    items = pd.Series([_value(json.loads(text)) for text in values.ravel()], dtype=object)
    typed = items.astype(steps["as_json"])
    is_numpy = isinstance(typed.dtype, np.dtype)
    return typed.to_numpy().reshape(values.shape) if is_numpy else typed.array


def _json(value: Any, what: str) -> Any:
    """Plain data that keeps each part's type."""
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        value = value.item()
    if value is None or isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, list):
        return [_json(item, what) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _json(list(value), what)}
    if isinstance(value, dict):
        return {"dict": _json([list(pair) for pair in value.items()], what)}
    if isinstance(value, np.ndarray):
        return {"array": _json(value.tolist(), what)}
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, pd.Interval):
        return {"interval": _json([value.left, value.right, value.closed], what)}
    if isinstance(value, pd.Period):
        return {"period": [str(value), value.freqstr]}
    if isinstance(value, pd.Timestamp):
        return {"time": [value.isoformat(), value.tz and str(value.tz)]}
    raise ModelError(
        f"{what} cannot be stored, as it holds a {type(value).__name__}; use numbers or text"
    )


def _value(written: Any) -> Any:
    if isinstance(written, list):
        return [_value(item) for item in written]
    if not isinstance(written, dict):
        return written
    ((kind, parts),) = written.items()
    parts = _value(parts)
    if kind == "time":
        return pd.Timestamp(parts[0]).tz_convert(parts[1]) if parts[1] else pd.Timestamp(parts[0])
    whole: dict[str, Any] = {"tuple": tuple, "dict": dict, "array": np.array}
    spread: dict[str, Any] = {"complex": complex, "interval": pd.Interval, "period": pd.Period}
    return whole[kind](parts) if kind in whole else spread[kind](*parts)

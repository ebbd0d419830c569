"""Users' data matched to a game's coordinates by label, and columns named in their words."""

from collections.abc import Mapping
from typing import Any, Self

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.errors import ModelError, suggest
from esmarkets.solvers.labelled import first_columns


class Names:
    """Columns in the user's words, such as `shed[hour=3]`."""

    def __init__(self, model: linopy.Model) -> None:
        self.labels = {name: variable.labels for name, variable in model.variables.items()}
        self._starts = first_columns(model)

    @classmethod
    def laid_out(cls, layouts: Mapping[str, xr.DataArray]) -> Self:
        """New columns, name after name, for each element of some layouts that is not negative."""
        names = cls.__new__(cls)
        names.labels, names._starts, start = {}, {}, 0
        for name, layout in layouts.items():
            columns = np.arange(start, start + layout.size, dtype=np.int32).reshape(layout.shape)
            names.labels[name] = layout.copy(deep=False, data=np.where(layout < 0, -1, columns))
            names._starts[name], start = start, start + layout.size
        return names

    def of(self, name: str) -> xr.DataArray:
        if name not in self.labels:
            raise KeyError(f"nothing is named {name!r}; {suggest(name, self.labels)}")
        return self.labels[name]

    def parts(self, column: int) -> tuple[str, dict[Any, Any]]:
        name = next(
            n for n, start in self._starts.items() if start <= column < start + self.labels[n].size
        )
        labels = self.labels[name]
        indexes = np.unravel_index(column - self._starts[name], labels.shape)
        place = dict(zip(labels.dims, indexes, strict=True))
        # One order of dimensions for all names, so that subscripts can be compared.
        dims = dict.fromkeys(dim for other in self.labels.values() for dim in other.dims)
        return name, {dim: labels.get_index(dim)[place[dim]] for dim in dims if dim in place}

    def __call__(self, column: int) -> str:
        name, coordinates = self.parts(column)
        place = ", ".join(f"{dim}={value}" for dim, value in coordinates.items())
        return f"{name}[{place}]" if place else name


def spread(values: xr.DataArray, layout: xr.DataArray, owner: str) -> np.ndarray:
    """The values for each element of the layout, matched by coordinate."""
    try:
        differing = {
            dim: layout.get_index(dim)
            for dim in values.dims
            if dim in values.indexes and not values.indexes[dim].equals(layout.get_index(dim))
        }
        matched = values.sel(differing) if differing else values
        return matched.variable.set_dims(layout.sizes).values.ravel()
    except (KeyError, ValueError, pd.errors.InvalidIndexError):
        raise ModelError(
            f"{owner}: coordinates over {dict(values.sizes)} do not match those over "
            f"{dict(layout.sizes)}; use the same index for both"
        ) from None


def numbers_at(given: Any, layout: xr.DataArray, owner: str, needed: Any = True) -> np.ndarray:
    """A number for each element: by label from labelled data, and else by position."""
    if isinstance(given, dict):
        given = pd.Series(given)
    if isinstance(given, pd.Series | pd.DataFrame | xr.DataArray):
        given = spread(by_label(given, layout, owner), layout, owner).reshape(layout.shape)
    try:
        values = np.broadcast_to(np.asarray(given, dtype=float), layout.shape)
    except (TypeError, ValueError):
        raise ModelError(
            f"{owner}: give a number, or one for each entry over {dict(layout.sizes)}"
        ) from None
    if (gaps := np.isnan(values) & needed).any():
        place = first_place(layout.copy(data=gaps))
        raise ModelError(f"{owner} is NaN or missing{place}; give a value there")
    return values


def by_label(given: Any, layout: xr.DataArray, owner: str) -> xr.DataArray:
    """Labelled data at the layout's labels, on the dimensions that they share. Gaps are NaN."""
    data = given if isinstance(given, xr.DataArray) else _from_pandas(given, layout, owner)
    for dim in (dim for dim in data.dims if dim in data.indexes and dim in layout.indexes):
        index = data.indexes[dim]
        if index.equals(layout.indexes[dim]):
            continue
        if not index.is_unique:
            raise ModelError(
                f"{owner}: the label {index[index.duplicated()][0]!r} of {dim} is repeated; "
                "give each entry one value"
            )
        data = data.reindex({dim: layout.indexes[dim]})
    return data


def _from_pandas(given: Any, layout: xr.DataArray, owner: str) -> xr.DataArray:
    """An axis without a name belongs to the first free dimension that has its labels."""
    if isinstance(given.index, pd.MultiIndex) and given.ndim == 1 and all(given.index.names):
        stacked = [dim for dim in layout.dims if layout.get_index(dim).names == given.index.names]
        if not stacked and given.index.is_unique:
            return given.to_xarray()
        given = given.copy()
        given.index.name = stacked[0] if stacked else None
    free = [dim for dim in layout.dims if dim not in [axis.name for axis in given.axes]]
    coords = []
    for number, axis in enumerate(given.axes):
        dim = axis.name
        if dim is None:
            # The default 0, 1, 2 are no labels, so an axis of the right length goes by position.
            is_default = dim is None and axis.equals(pd.RangeIndex(len(axis)))
            sized = [d for d in free if is_default and layout.sizes[d] == len(axis)]
            dim = _holder(axis, layout, free, 1.0)
            if dim is None and sized:
                dim, axis = sized[0], layout.get_index(sized[0])
            dim = dim or _holder(axis, layout, free, 0.0) or next(iter(free), f"dim_{number}")
            free = [other for other in free if other != dim]
        coords.append((dim, axis))
    try:
        return xr.DataArray(given.to_numpy(dtype=float, na_value=np.nan), coords)
    except (TypeError, ValueError):
        raise ModelError(f"{owner}: give numbers, with a name for each axis") from None


def _holder(axis: pd.Index, layout: xr.DataArray, dims: list[Any], share: float) -> Any:
    """The first dimension of whose labels the axis has some, and at least this share."""
    held = {dim: layout.get_index(dim).isin(axis) for dim in dims}
    fitting = [dim for dim, found in held.items() if found.any() and found.mean() >= share]
    return min(fitting, key=lambda dim: layout.sizes[dim] != len(axis), default=None)


def first_place(flags: xr.DataArray) -> str:
    position = np.unravel_index(int(np.argmax(flags.values)), flags.shape)
    parts = (
        f"{dim}={flags.get_index(dim)[i]}" for dim, i in zip(flags.dims, position, strict=True)
    )
    return f" at {', '.join(parts)}" if flags.dims else ""

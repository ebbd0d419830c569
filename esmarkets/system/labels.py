"""Quick ways between labelled arrays and plain ones.

Each operation on two `DataArray`s matches their labels first, which takes ten times as long as the
arithmetic of a small market. Where labels are known to agree, `xr.Variable`s do the work.
"""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr


def as_array(values: Any) -> xr.DataArray:
    return values if isinstance(values, xr.DataArray) else xr.DataArray(values)


def plain(record: Any) -> Any:
    """A dataclass's fields under the same names, with each labelled array as a `Variable`."""
    fields = vars(record).items()
    return SimpleNamespace(**{name: getattr(v, "variable", v) for name, v in fields})


def labelled_like(values: xr.Variable, *sources: xr.DataArray | xr.Dataset) -> xr.DataArray:
    """The values, with the labels that the sources have along their dimensions."""
    for source in sources:
        if isinstance(source, xr.DataArray) and set(source.dims) == set(values.dims):
            return source.copy(deep=False, data=values.transpose(*source.dims).values)
    coords = {dim: s.indexes[dim] for dim in values.dims for s in sources if dim in s.xindexes}
    return xr.DataArray(values, coords)


def labeller(*sources: xr.DataArray) -> Callable[[xr.Variable], xr.DataArray]:
    """`labelled_like` for several arrays."""
    return lambda values: labelled_like(values, *sources)


def assigned(data: xr.Dataset, arrays: Mapping[str, Any]) -> xr.Dataset:
    """As `data.assign(arrays)`."""

    def fits(array: Any) -> bool:
        if not isinstance(array, xr.DataArray) or len(array.coords) > len(array.xindexes):
            return False
        own = array.xindexes.items()
        return all(dim in indexes and index.equals(indexes[dim]) for dim, index in own)

    indexes = data.xindexes
    return data.assign({name: a.variable if fits(a) else a for name, a in arrays.items()})


def distinct(values: np.ndarray) -> np.ndarray:
    """An array without the repeats that `np.broadcast_to` has made."""
    return values[(*(slice(None if stride else 1) for stride in values.strides), ...)]

"""A solve's plain results as one labelled dataset."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.market.books import Books


def labelled_values(books: Books, results: Mapping[str, xr.Variable]) -> xr.Dataset:
    """The results with their labels. A decision is zero where nobody can take it."""
    tables = [books.time.weight, books.nodes, books.firms.leads, books.units.node]
    tables += [books.consumers.node, books.lines.start, books.links.start]
    labels = {dim: index for table in tables for dim, index in table.indexes.items()}
    arrays: dict[str, Any] = dict(results)
    for name, decision in books.decisions.items():
        layout = decision.upper
        own = {dim: index for dim, index in layout.indexes.items() if dim != "unit"}
        arrays[name] = _over_all_units(results.get(name), layout, labels["unit"])
        if not all(dim in labels and index.equals(labels[dim]) for dim, index in own.items()):
            # A user's part has items of its own, which xarray must match.
            arrays[name] = xr.DataArray(arrays[name], own)
    return xr.Dataset(arrays, labels)


def _over_all_units(
    found: xr.Variable | None, layout: xr.DataArray, units: pd.Index
) -> xr.Variable:
    """`found` runs over the layout's units, or already over all."""
    sizes = {dim: len(units) if dim == "unit" else size for dim, size in layout.sizes.items()}
    if found is not None and found.shape == tuple(sizes.values()):
        return xr.Variable(sizes, found.values)
    whole = xr.Variable(sizes, np.zeros(list(sizes.values())))
    if found is not None:
        whole[{"unit": units.get_indexer(layout.indexes["unit"])}] = found.values
    return whole

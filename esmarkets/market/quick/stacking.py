"""The games of many small markets of one shape, stated together and then taken apart.

linopy takes about as long for a hundred small markets, side by side, as for one. Each market then
gets the very conditions that it would have had alone, and is solved and certified by itself.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.deriving.kkt import Entries
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.stating.labels import Names
from esmarkets.market.books import Books
from esmarkets.market.game import MarketGame, build_game
from esmarkets.market.part import Part
from esmarkets.market.quick.records import leaves, with_arrays

_CASE = "case"
Stated = tuple[Books, list[Part]]


def shape_of(books: Books, parts: list[Part]) -> Hashable:
    """Equal for markets that differ only in numbers, and not in which of those are zero."""
    # These totals set tolerances and shares of payments, and are no part of a game.
    books = replace(books, consumers=replace(books.consumers, peak=0.0, share=np.zeros(0)))
    tables = (books.time.weight, books.units.node, books.consumers.node, books.firms.leads)
    labels = [tuple(index) for table in tables for index in table.indexes.values()]
    return *labels, *map(_shape_of_leaf, leaves([books, parts]))


def _shape_of_leaf(leaf: Any) -> Hashable:
    if isinstance(leaf, np.ndarray | pd.Index):
        return tuple(leaf.tolist())
    if not isinstance(leaf, xr.DataArray):
        return leaf
    values = leaf.values
    if "hour" in leaf.dims:
        return leaf.dims, values.shape
    if values.dtype.kind == "f":
        values = np.sign(values) * (1 + np.isinf(values))
    return leaf.dims, str(values.tolist())


def stacked_games(markets: Sequence[Stated]) -> Iterator[MarketGame]:
    """The game of each market, as a `Kkt.copied`. They must have one shape, and separate periods.

    Raises a `LookupError` or a `ValueError` if they differ in a number by which a part picks units.
    """
    cases = pd.RangeIndex(len(markets), name=_CASE)
    books, parts = with_arrays(partial(_stacked, cases), *markets)
    firms = markets[0][0].firms  # price impacts are parameters, which are set for each solve
    together = build_game(replace(books, firms=firms), parts, slice(None))
    kkt = together.compiled.kkt

    labels = {name: array.transpose(_CASE, ...) for name, array in kkt.names.labels.items()}
    names = Names.laid_out({name: array[0].drop_vars(_CASE) for name, array in labels.items()})
    sources = np.hstack([array.values.reshape(len(cases), -1) for array in labels.values()])
    # By column, with a last place for "none": its case, and its place among that case's columns.
    case, place = np.full((2, len(kkt.lower) + 1), -1)
    case[sources], place[sources] = np.indices(sources.shape)
    place[-1] = -1

    def of_case(number: int, entries: Entries) -> list[Entries]:
        own = entries[case[entries.row] == number]
        moved = {name: place[vars(own)[name]] for name in ("row", "column", "factor", "cofactor")}
        return [replace(own, **moved)]

    for number, (own_books, _) in enumerate(markets):
        own = kkt.copied(names, sources[number], partial(of_case, number))
        yield replace(
            together,
            compiled=CompiledGame(own, together.compiled.parameters, own.lower, own.upper),
            decisions=own_books.taken,
        )


def _stacked(cases: pd.Index, *arrays: xr.DataArray) -> xr.DataArray:
    """What is the same in all cases and all steps stays as it is."""
    first, values = arrays[0], np.array([array.values for array in arrays])
    if "hour" not in first.dims and (values.dtype.kind != "f" or (values == values[0]).all()):
        return first
    return xr.DataArray(values, [cases, *(first.indexes[dim] for dim in first.dims)])

"""A long horizon's game, made of copies of a first, a middle and a last step.

Stating a year in linopy takes many times the time and memory that its conditions need.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from esmarkets.equilibrium.deriving.kkt import Entries
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.stating.labels import Names
from esmarkets.market.books import Books
from esmarkets.market.game import MarketGame, build_game
from esmarkets.market.part import Part
from esmarkets.market.settings import Settings

_STATED = 3  # steps
LEAST_DECISIONS = 50_000  # below which linopy's time hardly depends on the size


def is_worth_stretching(books: Books, settings: Settings) -> bool:
    """Leaders need their players' whole problems, and curves cannot be copied."""
    if books.firms.leads.any() or settings.check_conduct or books.consumers.curved.any():
        return False
    is_large = sum(decision.upper.size for decision in books.taken) >= LEAST_DECISIONS
    return is_large and books.time.weight.sizes["hour"] > _STATED and settings.method == "auto"


def stretched_game(books: Books, parts: Sequence[Part]) -> MarketGame:
    """The game of all steps, which must repeat as `Linkage.repeats` says. It is a `Kkt.copied`."""
    short = build_game(books, parts, slice(0, _STATED))
    kkt, data = short.compiled.kkt, short.hourly_data
    stretch = _Stretch(kkt.names, books.time.weight["hour"], data)
    kkt = kkt.copied(stretch.names, stretch.source, stretch.entries)
    parameters = tuple(name for name in short.compiled.parameters if name not in data)
    compiled = CompiledGame(kkt, parameters, kkt.lower, kkt.upper)
    return replace(short, compiled=compiled, hourly_data={})


class _Stretch:
    """An *item* is a variable at all its labels but the hour. Hourly data become plain numbers."""

    def __init__(self, short: Names, hours: xr.DataArray, data: Mapping[str, xr.DataArray]) -> None:
        self._model_step = np.ones(hours.size, dtype=int)  # the stated step that each one copies
        self._model_step[[0, -1]] = 0, _STATED - 1
        every = {
            name: labels.reindex(hour=hours[:_STATED], fill_value=-1)
            for name, labels in short.labels.items()
        }
        copies = {}
        for name in (name for name in short.labels if name not in data):
            has_step = np.isin(hours[self._model_step], short.of(name)["hour"])
            copy = every[name].isel(hour=self._model_step[has_step])
            copies[name] = copy.assign_coords(hour=hours[has_step])
        self.names = Names.laid_out(copies)
        self.source = np.concatenate([copy.values.ravel() for copy in copies.values()])

        # By stated column, with a last place for "none": its item and step, and if it is data.
        size = 1 + sum(labels.size for labels in short.labels.values())
        self._item, self._step = np.zeros((2, size), dtype=int)
        self._is_data = np.zeros(size, dtype=bool)
        # By item and step: its new column, or else its number.
        columns = [_by_item(self.names.of(n).reindex(hour=hours, fill_value=-1)) for n in copies]
        self._columns = np.vstack(columns)
        self._numbers = np.vstack([np.zeros((0, hours.size)), *map(_by_item, data.values())])
        for names in (copies, data):
            stated = np.vstack([np.zeros((0, _STATED), int), *(_by_item(every[n]) for n in names)])
            item, step = np.nonzero(stated >= 0)
            self._item[stated[item, step]], self._step[stated[item, step]] = item, step
            self._is_data[stated[item, step]] = names is data

    def entries(self, stated: Entries) -> Iterator[Entries]:
        """The copies of some entries, in groups that are alike in which fields hold a column."""
        fields = np.array([stated.column, stated.factor, stated.cofactor])
        roles = np.where(self._is_data[fields], 2, fields >= 0)
        kind = self._step[stated.row] + _STATED * np.array([1, 3, 9]) @ roles
        for number in np.unique(kind):
            yield self._copies(stated[kind == number])

    def _copies(self, alike: Entries) -> Entries:
        own_step = self._step[alike.row[0]]
        steps = np.flatnonzero(self._model_step == own_step)

        def at_each_step(table: np.ndarray, stated: np.ndarray) -> np.ndarray:
            lag = (self._step[stated] - own_step + 1) % _STATED - 1
            taken = np.empty((len(stated), len(steps)), table.dtype)
            for by in np.unique(lag):
                items = table[self._item[stated[lag == by]]]
                taken[lag == by] = items.take(steps + by, axis=1, mode="wrap")
            return taken.ravel()

        value, fields = np.repeat(alike.value, len(steps)), []
        for stated in (alike.column, alike.factor, alike.cofactor):
            if self._is_data[stated[0]]:
                value *= at_each_step(self._numbers, stated)
            is_column = stated[0] >= 0 and not self._is_data[stated[0]]
            none = np.broadcast_to(np.int32(-1), len(value))
            fields.append(at_each_step(self._columns, stated) if is_column else none)
        column, factor, cofactor = fields
        return Entries(at_each_step(self._columns, alike.row), column, value, factor, cofactor)


def _by_item(array: xr.DataArray) -> np.ndarray:
    return array.transpose(..., "hour").values.reshape(-1, array.sizes["hour"])

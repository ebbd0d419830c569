"""A large market cut into blocks of time that nothing links, and their results joined again."""

import io
import math
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.market.linkage import Linkage
from esmarkets.market.settings import Settings
from esmarkets.system import System
from esmarkets.system.checks import rows_of
from esmarkets.system.labels import distinct

Block = dict[str, slice]  # its positions along each dimension of time
Piece = tuple[xr.Dataset, Certificate]  # a block's results and accounts
# Applies a function to items, perhaps on workers, and gives each position and answer in any order.
Spread = Callable[[Callable[[Any], Piece], Sequence[Any]], Iterable[tuple[int, Piece]]]

# Steps × rows of the tables in a block. Where steps repeat, a block takes far less memory.
BLOCK_SIZE, REPEATING_BLOCK_SIZE = 200_000, 1_200_000


@dataclass(frozen=True)
class Division:
    linkage: Linkage
    blocks: list[Block]  # in the order of time

    @classmethod
    def of(cls, system: System, settings: Settings, has_own_parts: bool) -> Self:
        """A user's own parts may link any steps, so a market with them stays whole."""
        linkage = Linkage() if has_own_parts else Linkage.of(system, settings)
        most = REPEATING_BLOCK_SIZE if linkage.repeats else BLOCK_SIZE
        if settings.commitment == "integer" and linkage.cut_every is None:
            most = 0  # a search for whole numbers takes far longer for two periods than for each
        sizes = {str(index.name): len(index) for index in system.calendar.coords}
        return cls(linkage, _blocks(sizes, most // rows_of(system), linkage))

    @property
    def most_steps(self) -> int:
        """Of any block, over all its periods and scenarios."""
        return max(math.prod(s.stop - s.start for s in block.values()) for block in self.blocks)


def _blocks(sizes: Mapping[str, int], steps: int, linkage: Linkage) -> list[Block]:
    """Blocks of about equal size, with at most so many steps unless the links need more."""
    slices = {}
    for dim, size in reversed(list(sizes.items())):
        unit = (linkage.cut_every or size) if dim == "hour" else 1
        units = math.ceil(size / unit)
        count = math.ceil(units / max(steps // unit, 1)) if linkage.periods_are_apart else 1
        ends = [min(unit * (units * number // count), size) for number in range(count + 1)]
        slices[dim] = list(map(slice, ends, ends[1:]))
        steps //= size
    return [dict(zip(sizes, each, strict=True)) for each in product(*(slices[d] for d in sizes))]


def one_by_one(
    function: Callable[[Any], Piece], items: Sequence[Any]
) -> Iterable[tuple[int, Piece]]:
    return enumerate(map(function, items))


def joined(
    sizes: Mapping[Any, int], blocks: Sequence[Block], pieces: Iterable[tuple[int, Piece]]
) -> tuple[dict[str, xr.Variable], Certificate]:
    """What varies in time is put in its place as it comes. Everything else adds up."""
    whole: dict[Any, xr.Variable] = {}
    rest: dict[int, tuple[dict[Any, xr.Variable], Certificate]] = {}
    for position, (data, certificate) in pieces:
        rest[position] = {}, certificate
        for name in data.data_vars:
            variable = data.variables[name]
            if "hour" not in variable.dims:
                rest[position][0][name] = variable
                continue
            if name not in whole:
                shape = [sizes.get(dim, size) for dim, size in variable.sizes.items()]
                whole[name] = xr.Variable(variable.dims, np.zeros(shape, variable.dtype))
            whole[name][blocks[position]] = variable
    # In the order of time, so that the rounding of sums does not depend on the workers.
    totals, certificates = zip(*(rest[position] for position in range(len(blocks))), strict=True)
    for name, first in totals[0].items():
        whole[name] = sum((total[name] for total in totals[1:]), first)
    return whole, Certificate.worst(certificates)


class Packed:
    """On the way to a worker, an array that only repeats its values stays small."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple[Any, ...]:
        written = io.BytesIO()
        _Packer(written, pickle.HIGHEST_PROTOCOL).dump(self.content)
        return _unpacked, (written.getvalue(),)


class _Packer(pickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if type(item) is np.ndarray and 0 in item.strides and item.size > 1:
            return np.broadcast_to, (distinct(item).copy(), item.shape)
        return NotImplemented


def _unpacked(written: bytes) -> Packed:
    return Packed(pickle.loads(written))

"""Producers and demands, as the study's own keys give them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field

from esmarkets.inputs.quantities import GbpPerMWh, Megawatts, PerUnit, Unitless
from esmarkets.inputs.schema import Fraction, Key, Mistake, NonNegative, Schema
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.studies.market_power.described.curves import CURVE_STEPS
from esmarkets.system.network import Network

MAX_BLOCKS, MAX_PRICE = 50, 1e6


class Offer(Schema):
    cost: GbpPerMWh[float] = Field(ge=0, le=MAX_PRICE)
    """True marginal cost of the block, GBP/MWh."""
    capacity: Megawatts[NonNegative]
    """Its size, MW."""


class Producer(Schema):
    node: str
    """Where it is connected."""
    offers: Table[Offer]
    """Its blocks, cheapest first."""

    def check(self) -> Iterator[Mistake]:
        yield from count_mistakes("offers", len(self.offers), MAX_BLOCKS)
        costs = self.offers.column("cost")
        for block in np.flatnonzero(np.diff(costs) < 0).tolist():
            message = f"falls from {costs[block]:g} to {costs[block + 1]:g}; put the cheapest first"
            yield self.offers.mistake("offers", block + 1, "cost", message)


class Bid(Schema):
    price: GbpPerMWh[Series]
    """Marginal benefit of the block, GBP/MWh, before `bid_scale`."""
    share: PerUnit[Series]
    """Its size, as a multiple of the demand's `size` times `load`."""


class Demand(Schema):
    name: str
    """Unique."""
    node: str
    """Where it is connected."""
    size: PerUnit[NonNegative] = 1
    """Multiplies `load`: a share of it, or MW if `load` is a shape."""
    alpha: PerUnit[Fraction] | None = None
    """Its own shifting limit, in place of the study's."""
    load: Unitless[Series] | None = None
    """Its own value, in place of the study's key of this name."""
    bids: Table[Bid] | None = None
    """Its own value, in place of the study's key of this name."""


def count_mistakes(
    key: str | Key, count: int, most: int, what: str = "entries"
) -> Iterator[Mistake]:
    if not 1 <= count <= most:
        place = (key,) if isinstance(key, str) else key
        yield Mistake(place, f"has {count:,} {what}; give 1 to {most:,}")


def island_mistakes(network: Network) -> Iterator[Mistake]:
    part, names = network.islands(), network.nodes.names
    main = np.bincount(part).argmax()
    for number in np.unique(part[part != main])[:20]:
        first, *others = np.flatnonzero(part == number).tolist()
        company = f" with {len(others)} more" if others else ""
        message = (
            f"node {names[first]!r} is islanded{company}: no line leads to node "
            f"{names[int(np.argmax(part == main))]!r}; add a line, or remove the node"
        )
        mistake = network.nodes.mistake("nodes", first, None, message)
        yield Mistake(("network", *mistake.key), mistake.message)


def generator_fault(unit: dict[Any, Any]) -> str | None:
    if unit["cost"] is None:
        return "the generator has no cost; add mpc.gencost, or give `producers`"
    if not np.isfinite(unit["capacity"]):
        return "the generator has no limit; give it a finite Pmax"
    costs = unit["cost"].steps(unit["capacity"], CURVE_STEPS)[1].round(9)
    if len(costs) > MAX_BLOCKS or not (np.diff([0, *costs, MAX_PRICE]) >= 0).all():
        return (
            f"the generator's marginal cost must rise from 0 to at most {MAX_PRICE:g}, in at most "
            f"{MAX_BLOCKS} steps; correct mpc.gencost, or give `producers`"
        )
    return None

"""The entries of a market's books: decisions, markets, trades, costs and hedges.

The game, the planner's problem and the accounts are all made from these records.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import Literal

import xarray as xr

ENERGY = "energy"  # the market that clears at each node


class Side(Enum):
    """Who takes a decision. The value is the dimension that its entries must have."""

    FIRMS = "unit"  # the owner of each unit
    CONSUMERS = "consumer"
    NETWORK = None  # the system operator


class Tie(IntEnum):
    """Where several equilibria have the same prices, decisions are kept low in this order."""

    CUTS = 1
    FLEXIBILITY = 2
    PRODUCTION = 3
    OTHER = 4


class CostKind(Enum):
    """Who notices a cost."""

    RESOURCE = "is paid, and counts in the system's cost"
    TAX = "is paid to the state; a subsidy is a negative tax"
    CARBON = "is paid to the state by firms, and is reported as carbon revenue"
    FORGONE = "is the value of demand that a consumer gives up"
    OFFER = "steers a decision, but nobody pays it"
    DAMAGE = "lowers welfare, but steers no decision"


@dataclass(frozen=True)
class Decision:
    name: str
    side: Side
    lower: xr.DataArray
    upper: xr.DataArray  # its dimensions are those of the decision
    unit: str
    tie: Tie | None  # None if other decisions determine it
    size: xr.DataArray  # ties are shared in proportion to this
    is_integer: bool
    is_stored: bool
    is_taken: bool  # false if it can only be zero, and so stays out of the model

    @property
    def is_hourly(self) -> bool:
        return "hour" in self.upper.dims


@dataclass(frozen=True)
class Clearing:
    """A market: what all players sell in it must meet its `requirement`."""

    name: str
    requirement: xr.DataArray
    clears: Literal["hourly", "yearly", "in total"]
    price_unit: str
    quantity_unit: str
    label: str  # as in "the reserve market"
    remedy: str  # for a shortage
    is_carbon: bool  # the state sells its requirement as permits; otherwise consumers buy it

    @property
    def price_name(self) -> str:
        """The name of its price among the results."""
        return "price" if self.name == ENERGY else self.name


@dataclass(frozen=True, eq=False)
class Trade:
    """Each item sells `fixed + Σ factor × decision` in a market, or buys it if it is negative."""

    market: str
    side: Side
    factors: Mapping[str, xr.DataArray]  # by decision
    fixed: xr.DataArray | None
    node: xr.DataArray | None  # of each item, in the energy market
    is_paid: bool


@dataclass(frozen=True)
class Cost:
    """Each item bears `rate × decision + slope × decision² / 2`, or `rate` without a decision.

    That is in EUR an hour if the decision is taken in each step, and otherwise in EUR a year.
    """

    decision: str | None
    side: Side
    kind: CostKind
    rate: xr.DataArray
    slope: xr.DataArray


@dataclass(frozen=True)
class Hedge:
    """Consumers pay `seller` the `strike` less the spot price, on a volume of energy.

    The volume is `volume × decision` for each unit, or `volume` itself without a decision.
    """

    decision: str | None
    volume: xr.DataArray
    strike: xr.DataArray
    node: xr.DataArray
    seller: xr.DataArray

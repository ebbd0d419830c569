"""The books, in which parts declare what each side decides, trades and pays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import xarray as xr

from esmarkets.errors import ModelError, suggest
from esmarkets.market.data import MarketData
from esmarkets.market.entries import (
    ENERGY,
    Clearing,
    Cost,
    CostKind,
    Decision,
    Hedge,
    Side,
    Tie,
    Trade,
)
from esmarkets.system.labels import as_array, distinct

_RESIDUE = 1e-9  # share of the peak load, far below what a certificate can tell from zero
_ON_ONE_SIDE = {
    CostKind.CARBON: (Side.FIRMS,),
    CostKind.FORGONE: (Side.CONSUMERS,),
    CostKind.TAX: (Side.FIRMS, Side.CONSUMERS),
}


@dataclass(frozen=True)
class Books(MarketData):
    """The market's shared data, and all that its parts have declared so far.

    Data may be a number or a labelled array. Data that varies in time covers the whole horizon.

    Attributes:
        time: The steps, with the hours that each stands for (`weight`) and lasts (`length`).
        nodes: The names of the nodes.
        units: Generators and storage, with each one's `capacity`, `owner`, `node` and `technology`.
        consumers: Each consumer's `demand` in MW, and its `node`.
    """

    decisions: dict[str, Decision] = field(default_factory=dict)
    markets: dict[str, Clearing] = field(default_factory=dict)
    trades: list[Trade] = field(default_factory=list)
    costs: list[Cost] = field(default_factory=list)
    hedges: list[Hedge] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        """Whether somebody takes this decision."""
        return name in self.decisions and self.decisions[name].is_taken

    @property
    def taken(self) -> list[Decision]:
        """The decisions that somebody takes."""
        return [decision for decision in self.decisions.values() if decision.is_taken]

    def decide(
        self,
        name: str,
        side: Side,
        upper: xr.DataArray,
        lower: Any = 0.0,
        *,
        unit: str = "MW",
        tie: Tie | None = Tie.OTHER,
        size: Any = None,
        integer: bool = False,
        stored: bool = True,
        always: bool = False,
    ) -> None:
        """Declare a decision with `lower <= decision <= upper`.

        Args:
            name: Its name among the results.
            side: Who takes it.
            upper: Its upper bound, which also gives its dimensions. For a decision in each step,
                use `time.each_step(bound)`.
            lower: Its lower bound.
            unit: Its unit among the results.
            tie: Its turn under the rule for ties. None if other decisions determine it.
            size: Ties are shared in proportion to this. By default, to `upper`.
            integer: Whether it takes whole numbers. They are chosen for the most welfare.
            stored: Whether a study stores it.
            always: Keep it in the model even if both bounds are zero throughout.
        """
        if name in self.decisions or name in self.markets:
            raise ModelError(f"the decision {name!r} is declared twice; rename one")
        if side.value and side.value not in upper.dims:
            raise ModelError(f"the decision {name!r} needs an upper bound over `{side.value}`")
        upper = self.time.each_step(upper) if "hour" in upper.dims else upper
        lower = _shaped_like(upper, lower)
        if unit in ("MW", "MWh"):
            lower, upper = self._without_residue(lower), self._without_residue(upper)
        is_taken = bool(upper.size and (always or _any(upper) or _any(lower)))
        if not is_taken:  # then its zeros need no memory
            lower = upper = size = _shaped_like(upper, 0.0)
        self.decisions[name] = Decision(
            name=name,
            side=side,
            lower=lower,
            upper=upper,
            unit=unit,
            tie=tie,
            size=upper if size is None else _shaped_like(upper, size),
            is_integer=integer,
            is_stored=stored,
            is_taken=is_taken,
        )

    def open_market(
        self,
        name: str,
        requirement: Any,
        clears: Literal["hourly", "yearly", "in total"],
        price_unit: str,
        *,
        quantity_unit: str = "MW",
        label: str = "",
        remedy: str = "lower its requirement, or add supply",
        is_carbon: bool = False,
    ) -> None:
        """Open a market, in which sales must reach `requirement`. Consumers pay for that much.

        Args:
            name: The name of its price among the results.
            requirement: What must be sold in each step, or once.
            clears: `hourly` in each step; `in total` over all weighted hours, as for MWh or tonnes;
                `yearly` once, for capacity at a price per year.
            price_unit: Such as `EUR/MWh`.
            quantity_unit: The unit of what is sold, for the message if the market cannot clear.
            label: What that message calls the market.
            remedy: What that message advises.
            is_carbon: Whether the state sells a negative `requirement` as emission permits.
        """
        if name in self.decisions or name in self.markets:
            raise ModelError(f"the market {name!r} is declared twice; rename one")
        if self.time.rolling and clears != "hourly":
            raise ModelError(f"the market {name!r} spans all hours; remove `rolling`")
        is_hourly = clears == "hourly"
        self.markets[name] = Clearing(
            name=name,
            requirement=self.time.each_step(requirement)
            if is_hourly
            else xr.DataArray(requirement),
            clears=clears,
            price_unit=price_unit,
            quantity_unit=quantity_unit,
            label=label or name.removesuffix("_price").replace("_", " "),
            remedy=remedy,
            is_carbon=is_carbon,
        )

    def sell(
        self,
        market: str,
        factors: Mapping[str, Any],
        node: xr.DataArray | None = None,
        *,
        paid: bool = True,
    ) -> None:
        """Sell `Σ factor × decision` in a market. A negative factor buys.

        Args:
            market: `ENERGY`, or a name given to `open_market`.
            factors: A number or array for each decision. The decisions must have the same side
                and the same dimensions.
            node: The node of each item, for energy.
            paid: False if the sale helps to clear the market, but the accounts leave it out.
        """
        taken = [decision for decision in map(self._declared, factors) if decision.is_taken]
        if not taken:
            return
        if market not in self.markets:
            raise ModelError(f"there is no market {market!r}; {suggest(market, self.markets)}")
        if (market == ENERGY) != (node is not None):
            raise ModelError(
                f"a sale in {market!r}: give a `node` for energy, and for nothing else"
            )
        first = taken[0]
        if any((d.side, d.upper.sizes) != (first.side, first.upper.sizes) for d in taken):
            raise ModelError(f"a sale in {market!r} joins unlike decisions; sell each by itself")
        if first.is_hourly == (self.markets[market].clears == "yearly"):
            needed = "taken once" if first.is_hourly else "taken in each step"
            raise ModelError(f"the market {market!r} needs decisions that are {needed}")
        fitted = {d.name: at_items(d.upper, factors[d.name]) for d in taken}
        if self.time.rolling and any("hour" in factor.dims for factor in fitted.values()):
            raise ModelError(
                f"a sale in {market!r} has factors that vary in time; remove `rolling`"
            )
        node = None if node is None else at_items(first.upper, node)
        self.trades.append(Trade(market, first.side, fitted, None, node, paid))

    def consume(self, demand: xr.DataArray, node: xr.DataArray) -> None:
        """Let each consumer buy a fixed `demand`, in MW in each step, at its `node`."""
        fixed = -self.time.each_step(demand)
        self.trades.append(Trade(ENERGY, Side.CONSUMERS, {}, fixed, node, is_paid=True))

    def cost(
        self, decision: str, rate: Any, slope: Any = 0.0, kind: CostKind = CostKind.RESOURCE
    ) -> None:
        """Charge `rate × decision + slope × decision² / 2` to whoever takes the decision.

        That is in EUR an hour for a decision in each step, and otherwise in EUR a year.

        Args:
            decision: Its name.
            rate: The marginal cost at zero, such as EUR/MWh.
            slope: The rise in marginal cost for each unit of the decision.
            kind: Where the accounts enter the cost.
        """
        declared = self._declared(decision)
        if declared.side not in _ON_ONE_SIDE.get(kind, Side):
            raise ModelError(f"the decision {decision!r} cannot bear a cost of kind {kind.name}")
        if not declared.is_taken:
            return
        rate, slope = at_items(declared.upper, rate), at_items(declared.upper, slope)
        if _any(rate) or _any(slope):
            self.costs.append(Cost(decision, declared.side, kind, rate, slope))

    def fixed_cost(self, amount: xr.DataArray) -> None:
        """Charge each unit's owner an `amount` in EUR a year, whatever it decides."""
        self.costs.append(Cost(None, Side.FIRMS, CostKind.RESOURCE, amount, xr.DataArray(0.0)))

    def fixing(self, values: Mapping[Any, xr.DataArray]) -> Self:
        """These books, with some decisions held at `values` by name. NaN leaves an entry free."""
        decisions = dict(self.decisions)
        for name in values:
            decision = self._declared(name)
            value = _shaped_like(decision.upper, values[name])
            value = value.round() if decision.is_integer else value
            value = value.clip(decision.lower, decision.upper)  # a solver's value may be a hair off
            decisions[name] = replace(
                decision, lower=value.fillna(decision.lower), upper=value.fillna(decision.upper)
            )
        return replace(self, decisions=decisions)

    def offered_cost(self, decision: str) -> tuple[xr.DataArray, xr.DataArray]:
        """The rate and the slope of all costs that steer a `decision`."""
        costs = [c for c in self.costs if c.decision == decision and c.kind != CostKind.DAMAGE]
        if not costs:
            return xr.DataArray(0.0), xr.DataArray(0.0)
        rates, slopes = [c.rate for c in costs], [c.slope for c in costs]
        return sum(rates[1:], rates[0]), sum(slopes[1:], slopes[0])

    def worth(self, market: str) -> xr.DataArray:
        """How often the price of a `market` is paid: each step's hours, the years, or once."""
        clears = self.markets[market].clears
        if clears == "hourly":
            return self.time.weight
        return xr.DataArray(self.time.years if clears == "yearly" else 1.0)

    @cached_property
    def has_integers(self) -> bool:
        """Whether whole numbers are still to be chosen."""
        whole = (d for d in self.decisions.values() if d.is_integer)
        return any((d.lower.values != d.upper.values).any() for d in whole)

    def sold_forward(self, firm: str) -> xr.DataArray:
        """The MW that a `firm` has sold at a fixed price, in each step and at each node."""
        forwards = [hedge for hedge in self.hedges if hedge.decision is None]
        none = self.time.each_step(xr.zeros_like(self.nodes, dtype=float))
        return sum((self.by_node(h.volume * (h.seller == firm), h.node) for h in forwards), none)

    @property
    def has_strike(self) -> xr.DataArray:
        """By unit: whether a hedge takes the spot price out of its decisions."""
        flags = self.units.is_storage & False
        for hedge in self.hedges:
            if hedge.decision:
                flags = flags | (hedge.volume != 0)
        return flags

    def _without_residue(self, bound: xr.DataArray) -> xr.DataArray:
        """A capacity such as 1e-10 MW, left by another solver, would stall an interior point."""
        sizes = np.abs(distinct(bound.values))
        is_residue = (sizes < _RESIDUE * self.consumers.peak) & (sizes != 0)
        if not is_residue.any():
            return bound
        return bound.copy(data=np.where(is_residue, 0.0, bound.values))

    def _declared(self, name: str) -> Decision:
        if name not in self.decisions:
            raise ModelError(f"there is no decision {name!r}; {suggest(name, self.decisions)}")
        return self.decisions[name]


def _any(array: xr.DataArray) -> bool:
    return bool(distinct(array.values).any())


def at_items(layout: xr.DataArray, data: Any) -> xr.DataArray:
    """Data at the labels of a decision, which may cover only some of the units."""
    array = as_array(data)
    if extra := set(array.dims) - set(layout.dims):
        raise ModelError(
            f"data over {sorted(map(str, extra))} does not fit a decision over {layout.dims}"
        )
    wanted, given = layout.xindexes, array.xindexes
    other = {dim: layout.indexes[dim] for dim in array.dims if not given[dim].equals(wanted[dim])}
    array = array.sel(other) if other else array
    array = array.astype(float) if array.dtype.kind in "biu" else array
    dims = tuple(dim for dim in layout.dims if dim in array.dims)
    return array if dims == array.dims else array.transpose(*dims)


def _shaped_like(layout: xr.DataArray, data: Any) -> xr.DataArray:
    if not isinstance(data, float):
        data = at_items(layout, data).variable.set_dims(layout.sizes).values
    return layout.copy(deep=False, data=np.broadcast_to(data, layout.shape))

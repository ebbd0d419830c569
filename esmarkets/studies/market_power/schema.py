"""The parameters of the market power study."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from pydantic import Field

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Fraction, Key, Mistake, NonNegative, Positive, Schema
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.power.network import Network
from esmarkets.studies.base import SolverSettings

MAX_HOURS, MAX_PRODUCERS, MAX_BLOCKS, MAX_NODES = 168, 200, 50, 1000
MAX_SIZE = 200_000  # hours × the blocks of all offers and bids
MAX_PRICE = 1e6
CURVE_STEPS = 5  # into which a curved MATPOWER cost is cut


class Offer(Schema):
    cost: float = Field(ge=0, le=MAX_PRICE)
    """True marginal cost of the block, GBP/MWh."""
    capacity: NonNegative
    """Its size, MW."""


class Producer(Schema):
    node: str
    """Where it is connected."""
    offers: Table[Offer]
    """Its blocks, cheapest first."""

    def check(self) -> Iterator[Mistake]:
        yield from _count("offers", len(self.offers), MAX_BLOCKS)
        costs = self.offers.column("cost")
        for block in np.flatnonzero(np.diff(costs) < 0).tolist():
            message = f"falls from {costs[block]:g} to {costs[block + 1]:g}; put the cheapest first"
            yield self.offers.mistake("offers", block + 1, "cost", message)


class Bid(Schema):
    price: Series
    """Marginal benefit of the block, GBP/MWh, before `bid_scale`."""
    share: Series
    """Its size, as a multiple of the demand's `size` times `load`."""


class Demand(Schema):
    name: str
    """Unique."""
    node: str
    """Where it is connected."""
    size: NonNegative = 1
    """Multiplies `load`: a share of it, or MW if `load` is a shape."""
    alpha: Fraction | None = None
    """Its own shifting limit, in place of the study's."""
    load: Series | None = None
    """Its own, in place of the study's."""
    bids: Table[Bid] | None = None
    """Its own, in place of the study's."""


class Equilibrium(Schema):
    """How equilibria are sought. Every start begins with true costs."""

    starts: int = Field(4, ge=1, le=1000)
    """Orders in which the producers take turns."""
    seed: int = Field(0, ge=0)
    """For the repairs, and for all orders but the first, which is as listed."""
    updates: Literal["one_at_a_time", "simultaneous"] = "one_at_a_time"
    """The paper's are simultaneous. They have no order, so one start."""
    max_sweeps: int = Field(10, ge=1, le=1000)
    """Turns for each producer."""
    repairs: int = Field(12, ge=0, le=1000)
    """Failed repairs in a row after which the turns go on. With 0 there are only turns."""
    tolerance: float = Field(0.01, ge=1e-5, le=1)
    """The largest gain from deviating that is certified, as a fraction of own profit."""
    profit_floor: float = Field(0.02, ge=1e-6, le=1)
    """Own profit counts as at least this fraction of all producers' profit."""
    undercut: Positive = 0.01
    """GBP/MWh by which an offer keeps clear of a tie."""


class ReplySettings(SolverSettings):
    method: Literal["auto", "milp"] = "auto"
    """`auto` finds best replies by price levels where that is exact, and otherwise by the MILP."""


class MarketPower(Schema):
    hours: int = Field(24, ge=1, le=MAX_HOURS)
    """Periods of the market. Shifting is neutral over all of them."""
    network: Network
    """Nodes and lines, from tables or a MATPOWER file."""
    producers: dict[str, Producer] | None = Field(None, min_length=1, max_length=MAX_PRODUCERS)
    """By name. Without them, each generator of the MATPOWER file is one."""
    demands: Table[Demand] | None = None
    """Without them, each loaded bus of the MATPOWER file is one, with its MW as `size`."""
    load: Series = Series.parse(1)
    """MW of all demands before shifting, or a shape if their sizes are in MW."""
    load_scale: Positive = 1
    """Multiplies every demand, for a lighter or a heavier day."""
    bids: Table[Bid] = Table()
    """The blocks of every demand's bid, dearest first."""
    bid_scale: Series = Series.parse(1)
    """Multiplies every bid's price."""
    alpha: Fraction = 0
    """The share of an hour's baseline demand that can be shifted, in or out."""
    flexible_regions: list[str] = []
    """If given, only these regions shift, by as much energy as `alpha` everywhere allows."""
    max_markup: float = Field(3, ge=1, le=1000)
    """The highest k, by which a producer multiplies its costs."""
    price_takers: list[str] = []
    """Producers that always offer their costs."""
    fixed_markup: float | None = Field(None, ge=1, le=1000)
    """If given, the other producers offer this k, and no equilibrium is sought."""
    equilibrium: Equilibrium = Equilibrium()
    solver: ReplySettings = ReplySettings()

    def all_producers(self) -> dict[str, Producer]:
        if self.producers is not None or (case := self.network.matpower) is None:
            return self.producers or {}
        found = {}
        for unit in case.generators.to_dict("records"):
            steps = zip(*unit["cost"].steps(unit["capacity"], CURVE_STEPS), strict=True)
            offers: Any = [{"capacity": size, "cost": round(cost, 9)} for size, cost in steps]
            found[unit["name"]] = Producer(node=unit["node"], offers=offers)
        return found

    def all_demands(self) -> list[Demand]:
        if self.demands is not None or (case := self.network.matpower) is None:
            return list(self.demands or ())
        loaded = case.buses[case.buses["demand"] > 0].to_dict("records")
        return [Demand(name=f"D{b['name']}", node=b["name"], size=b["demand"]) for b in loaded]

    def curve(self, demand: Demand) -> tuple[np.ndarray, np.ndarray]:
        """A demand's bid prices and quantities, by hour and block."""
        bids, load = demand.bids or self.bids, demand.load or self.load
        price = np.array([bid.price.repeated(self.hours) for bid in bids])
        share = np.array([bid.share.repeated(self.hours) for bid in bids])
        scale, size = self.bid_scale.repeated(self.hours), demand.size * load.repeated(self.hours)
        return (scale * price).T, (self.load_scale * size * share).T

    def alphas(self) -> np.ndarray:
        """Each demand's shifting limit."""
        demands, nodes = self.all_demands(), self.network.nodes.by_name
        alpha = np.full(len(demands), self.alpha)
        if self.flexible_regions:
            energy = np.array([self.curve(demand)[1].sum() for demand in demands])
            chosen = np.array([nodes[d.node].region in self.flexible_regions for d in demands])
            alpha = alpha * chosen * (energy.sum() / max(energy[chosen].sum(), 1e-12))
        own = np.array([demand.alpha for demand in demands], dtype=float)
        return np.where(np.isnan(own), alpha, own)

    def check(self) -> Iterator[Mistake]:
        """Each stage relies on those before it."""
        for stage in (self._sources, self._names_and_curves, self._totals):
            if mistakes := list(stage()):
                yield from mistakes
                return

    def _sources(self) -> Iterator[Mistake]:
        case = self.network.matpower
        yield from _count(("network", "nodes"), len(self.network.nodes), MAX_NODES)
        if case is None:
            for key in ("producers", "demands"):
                if getattr(self, key) is None:
                    yield Mistake((key,), "is missing; add it, or give network.file")
            return
        file = case.provenance.file
        for unit in case.generators.to_dict("records") if self.producers is None else ():
            if fault := _generator_fault(unit) or self.network.unknown_node(unit["node"]):
                yield Mistake(("network", "file"), f"{file}, row {unit['row']}: {fault}")
        for bus in case.buses.to_dict("records") if self.demands is None else ():
            if not 0 <= bus["demand"] < np.inf:
                message = f"demand is {bus['demand']:g}; make it 0 or more, or give `demands`"
                yield Mistake(("network", "file"), f"{file}, row {bus['row']}: {message}")

    def _names_and_curves(self) -> Iterator[Mistake]:
        producers, demands = self.all_producers(), self.all_demands()
        yield from _count("producers", len(producers), MAX_PRODUCERS)
        yield from _count("demands", len(demands), MAX_NODES)
        for name, producer in producers.items():
            if message := self.network.unknown_node(producer.node):
                yield Mistake(("producers", name, "node"), message)
        regions = set(self.network.nodes.column("region").tolist())
        for key, kind, known in (
            ("price_takers", "producer", set(producers)),
            ("flexible_regions", "region", regions),
        ):
            for place, name in enumerate(getattr(self, key)):
                if name not in known:
                    remedy = suggest(name, sorted(known))
                    yield Mistake((key, place), f"{name!r} is no {kind}; {remedy}")
        for key in ("load", "bid_scale"):
            if message := self._series_fault(getattr(self, key)):
                yield Mistake((key,), message)
        if any(demand.bids is None for demand in demands):
            yield from self._bid_mistakes(self.bids)
        table = self.demands or Table()
        for row, demand in enumerate(table):
            own = list(self._bid_mistakes(demand.bids)) if demand.bids is not None else []
            if message := self.network.unknown_node(demand.node):
                own.append(Mistake(("node",), message))
            if demand.load and (message := self._series_fault(demand.load)):
                own.append(Mistake(("load",), message))
            for mistake in own:
                field = ".".join(map(str, mistake.key))
                yield table.mistake("demands", row, field, mistake.message)

    def _bid_mistakes(self, bids: Table[Bid]) -> Iterator[Mistake]:
        yield from _count("bids", len(bids), MAX_BLOCKS)
        before = np.full(self.hours, np.inf)
        for block, bid in enumerate(bids):
            for key in ("price", "share"):
                if message := self._series_fault(getattr(bid, key)):
                    yield bids.mistake("bids", block, key, message)
            price = bid.price.repeated(self.hours)
            if (price > before).any():
                hour = int(np.argmax(price > before))
                change = f"rises from {before[hour]:g} to {price[hour]:g} in hour {hour + 1}"
                yield bids.mistake("bids", block, "price", f"{change}; put the dearest first")
            before = price

    def _series_fault(self, series: Series) -> str | None:
        if not series.is_constant and len(series) < self.hours and len(series) % 24:
            return f"has {len(series)} values; give one, whole days, or at least {self.hours}"
        if (values := series.repeated(self.hours)).min() < 0:
            return f"is {values.min():g} in hour {values.argmin() + 1}; must be 0 or more"
        return None

    def _totals(self) -> Iterator[Mistake]:
        producers, demands = self.all_producers().values(), self.all_demands()
        blocks = len(producers) * max(len(producer.offers) for producer in producers)
        blocks += len(demands) * max(len(demand.bids or self.bids) for demand in demands)
        if (size := blocks * self.hours) > MAX_SIZE:
            yield Mistake(("hours",), f"hours × blocks is {size:,}; lower it to {MAX_SIZE:,}")
            return
        curves = [self.curve(demand) for demand in demands]
        if (highest := max(price.max() for price, _ in curves)) > MAX_PRICE:
            yield Mistake(("bids",), f"reach {highest:g}; keep them at most {MAX_PRICE:g}")
        if not any(quantity.any() for _, quantity in curves):
            yield Mistake(("load",), "leaves no demand; raise it, a demand's size or a bid's share")
        elif (alpha := self.alphas().max()) > 1:
            message = f"would need an alpha of {alpha:.3g} there; lower alpha, or add a region"
            yield Mistake(("flexible_regions",), message)


def _count(key: str | Key, count: int, most: int) -> Iterator[Mistake]:
    if not 1 <= count <= most:
        place = (key,) if isinstance(key, str) else key
        yield Mistake(place, f"has {count:,} entries; give 1 to {most:,}")


def _generator_fault(unit: dict[Any, Any]) -> str | None:
    if unit["cost"] is None:
        return "the generator has no cost; add mpc.gencost, or give `producers`"
    if not np.isfinite(unit["capacity"]):
        return "the generator has no limit; give it a finite Pmax"
    costs = unit["cost"].steps(unit["capacity"], CURVE_STEPS)[1].round(9)
    if len(costs) > MAX_BLOCKS or not (np.diff([0, *costs, MAX_PRICE]) >= 0).all():
        return (
            f"the generator's marginal cost must rise from 0 to at most {MAX_PRICE:g}, in at most "
            f"{MAX_BLOCKS} steps; mend mpc.gencost, or give `producers`"
        )
    return None

"""The parameters of the market power study."""

from collections.abc import Iterator
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Fraction, Mistake, Positive, no_effect
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.studies.market_power.described import DAY, Described, StudyKeys
from esmarkets.studies.market_power.described.curves import CURVE_STEPS
from esmarkets.studies.market_power.described.grid import connected
from esmarkets.studies.market_power.schema.parts import (
    MAX_BLOCKS,
    MAX_PRICE,
    Bid,
    Demand,
    Offer,
    Producer,
    count_mistakes,
    generator_fault,
    island_mistakes,
)
from esmarkets.studies.market_power.settings import Equilibrium, ReplySettings
from esmarkets.system import OnSystem, System
from esmarkets.system.network import Network

__all__ = ["Bid", "Demand", "Equilibrium", "MarketPower", "Offer", "Producer", "ReplySettings"]

MAX_HOURS, MAX_PRODUCERS, MAX_NODES = 168, 200, 1000
MAX_SIZE = 200_000  # hours × the blocks of all offers and bids


class MarketPower(OnSystem):
    OWN_KEYS = ("network", "producers", "demands", "load", "bids")

    hours: int = Field(24, ge=1, le=MAX_HOURS)
    """Periods of the market. Shifting is neutral over all of them."""
    first_hour: int | None = Field(None, ge=1)
    """The hour of a `power_system` that comes first. By default, the first of its peak day."""
    bid_blocks: int = Field(20, ge=2, le=MAX_BLOCKS)
    """The number of steps into which a `power_system`'s elastic demand is cut."""
    network: Network | None = None
    """Nodes and lines, from tables or a MATPOWER file. Needed without a `power_system`."""
    producers: dict[str, Producer] | None = Field(None, min_length=1, max_length=MAX_PRODUCERS)
    """By name. Without them, each generator of the MATPOWER file is one."""
    demands: Table[Demand] | None = None
    """Without them, each loaded bus of the MATPOWER file is one, with its MW as `size`."""
    load: Series = Series.parse(1)
    """MW of all demands before shifting, or a shape if their sizes are in MW."""
    load_scale: Positive = 1
    """Multiplies every demand, for a lighter or a heavier day."""
    bids: Table[Bid] = Table()
    """The blocks of every demand's bid, from the highest price down."""
    bid_scale: Series = Series.parse(1)
    """Multiplies every bid's price."""
    alpha: Fraction = 0
    """The share of an hour's baseline demand that can be shifted, in or out. With a
    `power_system`, by default each consumer's `shift_share`, or 0.06 if none has one."""
    flexible_regions: list[str] = []
    """If given, only these regions shift, by as much energy as `alpha` everywhere allows."""
    max_markup: float = Field(3, ge=1, le=1000)
    """The highest k, by which a producer multiplies its costs."""
    price_takers: list[str] = []
    """Producers that always offer their costs. With a `power_system`, firms."""
    fixed_markup: float | None = Field(None, ge=1, le=1000)
    """If given, the other producers offer this k, and no equilibrium is sought."""
    equilibrium: Equilibrium = Equilibrium()
    solver: ReplySettings = ReplySettings()

    @classmethod
    def from_system(cls, system: System, given: dict[str, Any]) -> dict[str, Any]:
        return {"hours": min(system.hours, DAY)}

    @property
    def all_network(self) -> Network:
        network = self.power_system.all_network if self.power_system else self.network
        assert network
        return network

    @cached_property
    def described(self) -> Described | None:
        keys = StudyKeys(**{field.name: getattr(self, field.name) for field in fields(StudyKeys)})
        return Described(keys, self.power_system) if self.power_system else None

    def is_strategic(self) -> dict[str, bool]:
        """By producer."""
        if described := self.described:
            return {p.name: p.firm not in described.price_takers for p in described.producers}
        return {name: name not in self.price_takers for name in self.all_producers()}

    def all_producers(self) -> dict[str, Producer]:
        if self.producers is not None or (case := self.all_network.matpower) is None:
            return self.producers or {}
        found = {}
        for unit in case.generators.to_dict("records"):
            steps = zip(*unit["cost"].steps(unit["capacity"], CURVE_STEPS), strict=True)
            offers: Any = [{"capacity": size, "cost": round(cost, 9)} for size, cost in steps]
            found[unit["name"]] = Producer(node=unit["node"], offers=offers)
        return found

    def all_demands(self) -> list[Demand]:
        if self.demands is not None or (case := self.all_network.matpower) is None:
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
        demands, nodes = self.all_demands(), self.all_network.nodes.by_name
        energy = np.array([self.curve(demand)[1].sum() for demand in demands])
        alpha = self.regional(self.alpha, energy, [nodes[d.node].region for d in demands])
        own = np.array([demand.alpha for demand in demands], dtype=float)
        return np.where(np.isnan(own), alpha, own)

    def regional(self, alpha: float, energy: np.ndarray, region: Any) -> np.ndarray:
        """By demand: an overall limit, gathered in the flexible regions."""
        if not self.flexible_regions:
            return np.full(len(energy), alpha)
        chosen = np.isin(region, self.flexible_regions)
        return np.asarray(alpha * chosen * (energy.sum() / max(energy[chosen].sum(), 1e-12)))

    def remarks(self) -> Iterator[str]:
        yield from self._idle_keys()
        if self.described:
            yield from self.described.remarks()
            return
        yield from connected(self.all_network)[1]
        if (case := self.all_network.matpower) and self.demands is None and len(case.loads):
            yield "this study leaves out the dispatchable loads of `network.file`"

    def _idle_keys(self) -> Iterator[str]:
        if self.fixed_markup is not None:
            keys = ["max_markup", "equilibrium", "solver.method"]
            yield from no_effect(self, keys, "with a `fixed_markup`")
        elif self.equilibrium.updates == "simultaneous":
            keys = ["equilibrium.starts", "equilibrium.seed", "equilibrium.repairs"]
            yield from no_effect(self, keys, "with `simultaneous` updates")
        for key in ("load", "bids", "alpha"):
            if self.demands and all(getattr(row, key) is not None for row in self.demands):
                yield from no_effect(self, [key], "when every demand has its own")

    def check(self) -> Iterator[Mistake]:
        """Each stage relies on those before it."""
        if not (self.network or self.power_system):
            yield Mistake(("network",), "is missing; add it, or give `power_system`")
            return
        own = (self._sources, self._names_and_curves, self._totals)
        for stage in (self._system_has_a_market, self._system_fits) if self.power_system else own:
            if mistakes := list(stage()):
                yield from mistakes
                return

    def _system_has_a_market(self) -> Iterator[Mistake]:
        system, described = self.power_system, self.described
        assert system and described
        yield from count_mistakes("power_system", len(self.all_network.nodes), MAX_NODES, "nodes")
        for key, rows in (("generators", described.owners), ("consumers", system.all_consumers)):
            if not len(rows):
                yield Mistake(("power_system",), f"this study needs `{key}`; add some")
        if described.window.stop > described.length:
            late = f"the system ends at hour {described.length}; lower `hours` or `first_hour`"
            yield Mistake(("first_hour" if self.first_hour else "hours",), late)
        yield from self._unknown_names(set(described.owners.tolist()), "firm")
        if message := self._series_fault(self.bid_scale):
            yield Mistake(("bid_scale",), message)

    def _system_fits(self) -> Iterator[Mistake]:
        assert self.described
        if (count := sum(self.is_strategic().values())) > MAX_PRODUCERS:
            remedy = f"give units to at most {MAX_PRODUCERS} firms with `owners`"
            yield Mistake(("power_system",), f"has {count:,} strategic producers; {remedy}")
            return
        market = self.described.market
        yield from _too_large(market.cost.size + market.bid.size)
        if (highest := max(market.bid.max(), market.cost.max())) > MAX_PRICE:
            message = f"bids or costs reach {highest:g}; set a `price_cap` of at most {MAX_PRICE:g}"
            yield Mistake(("power_system",), message)
        if not market.quantity.any():
            yield Mistake(("power_system",), "has no `demand` in these hours; see `first_hour`")
        yield from _too_flexible(market.alpha)

    def _unknown_names(self, producers: set[str], word: str) -> Iterator[Mistake]:
        regions = set(self.all_network.nodes.column("region").tolist())
        for key, kind, known in (
            ("price_takers", word, producers),
            ("flexible_regions", "region", regions),
        ):
            for place, name in enumerate(getattr(self, key)):
                if name not in known:
                    remedy = suggest(name, sorted(known))
                    yield Mistake((key, place), f"{name!r} is no {kind}; {remedy}")

    def _sources(self) -> Iterator[Mistake]:
        case = self.all_network.matpower
        yield from count_mistakes(("network", "nodes"), len(self.all_network.nodes), MAX_NODES)
        for key in sorted({"first_hour", "bid_blocks"} & self.model_fields_set):
            yield Mistake((key,), "would be ignored; it needs a `power_system`")
        yield from island_mistakes(self.all_network)
        if any(line.profile for line in self.all_network.lines):
            yield Mistake(("network", "lines"), "this study has no profiles; remove `profile`")
        if case is None:
            for key in ("producers", "demands"):
                if getattr(self, key) is None:
                    yield Mistake((key,), "is missing; add it, or give network.file")
            return
        file = case.provenance.file
        for unit in case.generators.to_dict("records") if self.producers is None else ():
            if fault := generator_fault(unit) or self.all_network.unknown_node(unit["node"]):
                yield Mistake(("network", "file"), f"{file}, row {unit['row']}: {fault}")
        for bus in case.buses.to_dict("records") if self.demands is None else ():
            if not 0 <= bus["demand"] < np.inf:
                message = f"demand is {bus['demand']:g}; make it 0 or more, or give `demands`"
                yield Mistake(("network", "file"), f"{file}, row {bus['row']}: {message}")

    def _names_and_curves(self) -> Iterator[Mistake]:
        producers, demands = self.all_producers(), self.all_demands()
        yield from count_mistakes("producers", len(producers), MAX_PRODUCERS)
        yield from count_mistakes("demands", len(demands), MAX_NODES)
        for name, producer in producers.items():
            if message := self.all_network.unknown_node(producer.node):
                yield Mistake(("producers", name, "node"), message)
        yield from self._unknown_names(set(producers), "producer")
        for key in ("load", "bid_scale"):
            if message := self._series_fault(getattr(self, key)):
                yield Mistake((key,), message)
        if any(demand.bids is None for demand in demands):
            yield from self._bid_mistakes(self.bids)
        table = self.demands or Table()
        for row, demand in enumerate(table):
            own = list(self._bid_mistakes(demand.bids)) if demand.bids is not None else []
            if message := self.all_network.unknown_node(demand.node):
                own.append(Mistake(("node",), message))
            if demand.load and (message := self._series_fault(demand.load)):
                own.append(Mistake(("load",), message))
            for mistake in own:
                field = ".".join(map(str, mistake.key))
                yield table.mistake("demands", row, field, mistake.message)

    def _bid_mistakes(self, bids: Table[Bid]) -> Iterator[Mistake]:
        yield from count_mistakes("bids", len(bids), MAX_BLOCKS)
        before = np.full(self.hours, np.inf)
        for block, bid in enumerate(bids):
            for key in ("price", "share"):
                if message := self._series_fault(getattr(bid, key)):
                    yield bids.mistake("bids", block, key, message)
            price = bid.price.repeated(self.hours)
            if (price > before).any():
                hour = int(np.argmax(price > before))
                change = f"rises from {before[hour]:g} to {price[hour]:g} in hour {hour + 1}"
                yield bids.mistake("bids", block, "price", f"{change}; put the highest first")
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
        if mistakes := list(_too_large(blocks * self.hours)):
            yield from mistakes
            return
        curves = [self.curve(demand) for demand in demands]
        if (highest := max(price.max() for price, _ in curves)) > MAX_PRICE:
            yield Mistake(("bids",), f"reach {highest:g}; keep them at most {MAX_PRICE:g}")
        if not any(quantity.any() for _, quantity in curves):
            yield Mistake(("load",), "leaves no demand; raise it, a demand's size or a bid's share")
        else:
            yield from _too_flexible(self.alphas())


def _too_large(size: int) -> Iterator[Mistake]:
    if size > MAX_SIZE:
        yield Mistake(("hours",), f"hours × blocks is {size:,}; lower it to {MAX_SIZE:,}")


def _too_flexible(alpha: np.ndarray) -> Iterator[Mistake]:
    if alpha.max() > 1:
        message = f"would need an alpha of {alpha.max():.3g} there; lower alpha, or add a region"
        yield Mistake(("flexible_regions",), message)

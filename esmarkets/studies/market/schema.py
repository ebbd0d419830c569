"""The keys of the `market` study."""

from collections.abc import Iterator
from functools import cached_property

from pydantic import Field

from esmarkets.inputs.schema import Mistake, NonNegative, Positive, Schema
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.studies.base import GameSolverSettings
from esmarkets.studies.market.schema_checks import mistakes_of
from esmarkets.system.calendar import Calendar
from esmarkets.system.matpower.rows import FromMatpower
from esmarkets.system.network import Network
from esmarkets.system.parts import FRINGE, Consumer, Firm, Generator, Storage, Unit
from esmarkets.system.rules import (
    MAX_HOURS,
    CapacityMarket,
    Period,
    Reserve,
    Rolling,
    Scenario,
)


class Market(Schema):
    hours: int = Field(24, ge=1, le=MAX_HOURS)
    """Hours in each period."""
    periods: dict[str, Period] = {}
    """By name. Without any there is one, of weight 1. Storage ends each as it began it."""
    scenarios: dict[str, Scenario] = {}
    """By name. Results are expectations over them."""
    profiles: dict[str, Series] = {}
    """Hourly series, by name: one number, whole days that repeat, or all the hours needed."""
    network: Network | None = None
    """Without one, there is a single node."""
    matpower: FromMatpower | None = None
    """By default, the generators and demand of `network.file` join the market as they are."""
    firms: Table[Firm] = Table()
    """A table of the owners of generators and storage."""
    generators: Table[Generator] = Table()
    """A table of thermal and renewable plant."""
    storage: Table[Storage] = Table()
    """A table."""
    consumers: Table[Consumer] = Table()
    """A table."""
    shift_hours: int = Field(24, ge=2, le=MAX_HOURS)
    """Shifted demand returns within windows of this many hours, counted from hour 1."""
    reserve: Reserve | None = None
    """A market for upward reserve."""
    capacity_market: CapacityMarket | None = None
    """A market for credited capacity, priced in EUR per MW and year."""
    carbon_price: NonNegative = 0
    """EUR per tonne of CO2."""
    carbon_damage: NonNegative | None = None
    """EUR per tonne that welfare deducts. By default the carbon price; fix it to compare prices."""
    price_cap: Positive | None = None
    """EUR/MWh. At this price, demand goes unserved."""
    rolling: Rolling | None = None
    """Play each period window by window, carrying storage and backup fuel over."""
    price_range: bool = False
    """Also find the lowest and highest value of each price over all equilibria."""
    solver: GameSolverSettings = GameSolverSettings()
    """The route to the equilibrium, and its time limit."""

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.hours, self.periods, self.scenarios, self.profiles)

    @cached_property
    def all_network(self) -> Network:
        return self.network or Network.model_validate({"nodes": [{"name": "system"}]})

    @cached_property
    def all_units(self) -> list[Unit]:
        case = self.all_network.matpower
        from_file = (self.matpower or FromMatpower()).units(case) if case else ()
        return [*from_file, *self.generators, *self.storage]

    @cached_property
    def all_consumers(self) -> list[Consumer]:
        case = self.all_network.matpower
        from_file = (self.matpower or FromMatpower()).consumers(case) if case else ()
        return [*from_file, *self.consumers]

    @cached_property
    def all_firms(self) -> list[Firm]:
        """Those that own something."""
        owners = {unit.firm for unit in self.all_units}
        listed = [*self.firms, *([] if FRINGE in self.firms.names else [Firm(name=FRINGE)])]
        return [firm for firm in listed if firm.name in owners]

    def check(self) -> Iterator[Mistake]:
        return mistakes_of(self)

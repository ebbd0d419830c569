"""The energy market, and the operator who moves power between its nodes as a price taker.

    flow[l, t] = susceptance[l] × (angle[start] - angle[end] - phase_shift[l])
    least[l, t] <= flow[l, t] <= most[l, t]
    min_flow[k] <= sent[k, t] <= capacity[k, t],  0 <= sent_back[k, t] <= capacity_back[k, t]

A line `l` loses nothing. A link `k` delivers `efficiency × sent`, and costs `cost × sent`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, balance
from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.data import MarketData
from esmarkets.market.entries import ENERGY, Side
from esmarkets.market.part import Injection, Part, Schedule
from esmarkets.power.network_flow import angle_limit, kirchhoff, power_flow
from esmarkets.system import System, View


@dataclass(frozen=True)
class Network(Part):
    link_efficiency: xr.DataArray
    link_cost: xr.DataArray  # EUR per MWh sent
    min_sent: xr.DataArray

    @classmethod
    def of(cls, system: System, view: View, data: MarketData) -> Self:
        links = view.links
        return cls(
            link_efficiency=links["efficiency"],
            link_cost=links["cost"],
            min_sent=links["capacity"].clip(max=links["min_flow"]),
        )

    def declare(self, books: Books) -> None:
        time, lines, links = books.time, books.lines, books.links
        remedy = "add capacity or lines, let demand respond, or set a price_cap"
        books.open_market(ENERGY, 0.0, "hourly", "EUR/MWh", remedy=remedy)

        most = time.each_step(lines.most)
        books.decide("flow", Side.NETWORK, most, lines.least, tie=None, always=True)
        books.sell(ENERGY, {"flow": -1}, lines.start)
        books.sell(ENERGY, {"flow": 1}, lines.end)
        if "flow" in books:
            reach = time.each_step(angle_limit(books.grid))
            books.decide("angle", Side.NETWORK, reach, -reach, tie=None, stored=False)

        books.decide("sent", Side.NETWORK, links.most, self.min_sent, stored=False)
        books.decide("sent_back", Side.NETWORK, -links.least, stored=False)
        for name, (sender, receiver) in _directions(books).items():
            books.sell(ENERGY, {name: -1}, sender)
            books.sell(ENERGY, {name: self.link_efficiency}, receiver)
            books.cost(name, self.link_cost)

    def constrain(self, model: Algebra) -> None:
        if "flow" in model:
            power_follows_angles = kirchhoff(model.books.grid, model["flow"], model["angle"])
            model.require(Side.NETWORK, "kirchhoff", power_follows_angles)

    def derive(self, books: Books, values: xr.Dataset) -> dict[str, xr.DataArray]:
        return {"link_flow": values["sent"] - values.variables["sent_back"]}

    def injections(self, books: Books, values: xr.Dataset) -> Iterator[Injection]:
        """Those of links. Lines only pass power on, and have a check of their own."""
        for name, (sender, receiver) in _directions(books).items():
            if name in books:
                yield -values[name], sender
                yield self.link_efficiency * values[name], receiver

    def check(self, schedule: Schedule) -> Iterator[Check]:
        books, small = schedule.books, schedule.small
        grid = books.grid
        if "sent" in books:
            yield schedule.within("links' limits (sent)", "sent", self.min_sent, books.links.most)
        if "sent_back" in books:
            yield schedule.within("links' limits (sent back)", "sent_back", 0, -books.links.least)

        # Each set of nodes that lines join must balance by itself.
        fed_in, taken = (
            mw.values.reshape(-1, len(grid.nodes)).T
            for mw in (schedule.supplied, schedule.withdrawn)
        )
        supplied, withdrawn = grid.members @ fed_in, grid.members @ taken
        yield balance("energy balance", supplied, withdrawn, size=small)

        if "flow" in books:
            injection = fed_in - taken
            flow = schedule["flow"].transpose("line", ...).values.reshape(len(grid.lines), -1)
            # A flow is a sum over all injections, so it is no more exact than the typical one.
            size = np.abs(injection).mean(axis=0).clip(min=small)
            recomputed = power_flow(grid, injection)[0]
            yield balance("flows against a power flow", flow, recomputed, size=size)
            yield schedule.within("line limits", "flow", books.lines.least, books.lines.most)


def _directions(books: Books) -> dict[str, tuple[xr.DataArray, xr.DataArray]]:
    """The sending and the receiving node of each link, for each of its two decisions."""
    links = books.links
    return {"sent": (links.start, links.end), "sent_back": (links.end, links.start)}

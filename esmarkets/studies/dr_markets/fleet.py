"""The plant that price takers keep and build for a given load, found along the merit order.

A MW of one plant earns more than a MW of the next dearer only in hours whose price passes its cost,
and those depend on one number: the capacity up to and including it. So one pass up the merit order
gives the curve of total capacity against what an idle MW must earn. Where that meets what reserve
and the capacity target pay, one pass down gives each plant's part.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from esmarkets.studies.dr_markets.curves import Curve

_TIE = 1e-7  # earnings that differ by this share of the dearest investment count as equal
_SAME_LOAD = 1e-12


@dataclass(frozen=True)
class Step:
    """A rise in the price, paid in hours whose load passes the capacity below it."""

    load: np.ndarray  # MW at the foot of the step
    height: float  # EUR/MWh
    response: float  # MW given up for each EUR/MWh

    def saving(self) -> Curve:
        """The sum of its hourly premiums against the capacity below it, negated so as to rise."""
        load = np.sort(self.load)
        if not self.response * self.height:
            hours = np.repeat(np.arange(len(load), -1, -1), 2)[1:-1]
            return Curve(np.repeat(load, 2), -self.height * hours)
        at_top = load - self.response * self.height
        corners = np.union1d(at_top, load)
        first, full = np.searchsorted(load, corners, "right"), np.searchsorted(at_top, corners)
        full, sums = np.maximum(first, full), np.append(0.0, np.cumsum(load))
        partly = (sums[full] - sums[first] - (full - first) * corners) / self.response
        return Curve(corners, np.maximum.accumulate(-self.height * (len(load) - full) - partly))

    def premiums(self, capacity: float, total: float) -> np.ndarray:
        """By hour. If demand is fixed, the hours just at the step share what `total` leaves."""
        if self.response:
            return np.clip((self.load - capacity) / self.response, 0, self.height)
        at_step = np.abs(self.load - capacity) <= _SAME_LOAD * np.abs(self.load).max()
        paid = np.where((self.load > capacity) & ~at_step, self.height, 0.0)
        return paid + at_step * max(total - paid.sum(), 0) / max(at_step.sum(), 1)


@dataclass(frozen=True)
class Fleet:
    installed: np.ndarray  # MW of each plant
    merit_price: np.ndarray  # the energy price, less the scarcity price
    scarcity_price: np.ndarray  # what a spare MW earns in each hour
    capacity_price: float


class MeritOrder:
    """Where earnings tie, the total is least and goes first to the plants dearest to run.

    Plant that costs nothing to keep stays.
    """

    def __init__(self, system: xr.Dataset, net_load: np.ndarray, response: float) -> None:
        self.order = np.argsort(system["cost"].values, kind="stable")
        names = ("cost", "initial_capacity", "max_new", "maintenance_cost", "investment_cost")
        cost, initial, most_new, upkeep, building = (system[n].values[self.order] for n in names)
        self.net_load, self.response = net_load, response
        self.dearest = building[np.isinf(most_new)].max()
        self.steps = [
            Step(net_load - response * low, high - low, response)
            for low, high in pairwise([0.0, *cost])
        ]
        self.savings = [step.saving() for step in self.steps]
        # More MW than anybody holds, and more than any MW earns.
        needs = (system["capacity_target"], system["reserve_requirement"], np.abs(net_load).max())
        ample = 2 * (initial.sum() + sum(map(float, needs)))
        ceiling = 2 * (building.max() + upkeep.max() + cost.max() * len(net_load))
        # MW against what each must earn: of one plant, of those below it, and of both.
        self.own: list[Curve] = []
        self.below: list[Curve] = []
        self.up_to: list[Curve] = []
        for rank, saving in enumerate(self.savings):
            keep, build = upkeep[rank] or -1.0, building[rank]
            offers = (keep, initial[rank]), (build, min(most_new[rank], ample)), (ceiling, ample)
            below = self.up_to[-1].inverse + saving if rank else Curve.through((0, 0))
            below = below.snapped((0, keep, build), _TIE * self.dearest).above_zero()
            self.own.append(Curve.stairs([(-1.0, 0.0), *offers]))
            self.below.append(below.inverse)
            self.up_to.append(self.below[-1] + self.own[-1])

    def fleet(self, margin: np.ndarray, target: float, price_cap: float) -> Fleet:
        """`margin` is the MW that must stay spare in each hour; `target` is the firms' part.

        Where spare MW are scarce, demand falls with the whole price, so this is done again with
        the merit prices found. That is exact unless the fall changes which plant is marginal.
        """
        merit_price = np.full_like(margin, sum(step.height for step in self.steps))
        for _ in range(3):
            needed = self.net_load - self.response * merit_price + margin
            # One hour at the top of this step would pay for any plant.
            found = self._fleet(Step(needed, 2 * self.dearest, self.response), target, price_cap)
            moved = self.response * (merit_price - found.merit_price)
            if not moved[needed + np.maximum(moved, 0) > found.installed.sum()].any():
                break
            merit_price = found.merit_price
        return found

    def _fleet(self, scarcity: Step, target: float, price_cap: float) -> Fleet:
        supply, scarce = self.up_to[-1].inverse, scarcity.saving()
        auction = Curve.through((target, -min(price_cap, 2 * self.dearest)), (target, 0))
        total = max((supply + scarce + auction).inverse.lowest(0.0), 0.0)
        rent = self._rent(-1, total, -scarce.highest(total) - auction.highest(total))
        from_hours = max(-scarce.highest(total), rent + auction.lowest(total))
        scarcity_price = scarcity.premiums(total, from_hours)
        capacity_price = np.clip(rent - from_hours, -auction.highest(total), price_cap)
        installed, merit_price = np.zeros(len(self.order)), np.zeros_like(self.net_load)
        for rank in reversed(range(len(self.order))):
            own, below = self.own[rank], self.below[rank]
            cheaper = np.clip(total - own.highest(rent), below.lowest(rent), below.highest(rent))
            installed[self.order[rank]] = np.clip(
                total - cheaper, own.lowest(rent), own.highest(rent)
            )
            more = rent - self.savings[rank].highest(cheaper)
            more = self._rent(rank - 1, cheaper, more) if rank else more
            merit_price += self.steps[rank].premiums(cheaper, more - rent)
            total, rent = cheaper, more
        return Fleet(installed, merit_price, scarcity_price, float(capacity_price))

    def _rent(self, rank: int, capacity: float, offered: float) -> float:
        """The earnings nearest to those offered at which plants up to this hold that capacity."""
        curve = self.up_to[rank].inverse
        return float(np.clip(offered, curve.lowest(capacity), curve.highest(capacity)))

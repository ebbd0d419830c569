"""An equilibrium without a solver, to be put into the whole game's conditions.

Every hour has the same plants, so the shift that levels each day's net load is a best reply at the
prices that follow, whatever is built. Only scarce reserve can upset that.
"""

import numpy as np
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Answer
from esmarkets.studies.dr_markets.fleet import Fleet, MeritOrder
from esmarkets.studies.dr_markets.hours import DAY, levelling_shift
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.screening import Screen, checked, solved


class Direct:
    """Of all equilibria it takes the flattest load, and gives free reserve to the plants."""

    def __init__(self, study: DrMarkets, system: xr.Dataset) -> None:
        self.solver, self.system, self.reference = study.solver, system, system["reference"].values
        net_load = system["unshifted_load"].values - system["available_wind"].values
        self.shifts, self.shift = study.participation != "none", np.zeros_like(net_load)
        if self.shifts:
            self.shift = levelling_shift(net_load, self.reference, float(system["appliances"]))
        self.reserve = float(system["reserve_requirement"])
        still_on = self.reference + np.minimum(self.shift, 0)
        self.offered = np.minimum(still_on, self.reserve) * study.offers_reserve
        self.merit_order = MeritOrder(system, net_load + self.shift, -study.elasticity)

    def solve(self, game: CompiledGame) -> Answer:
        """By the config's method. If this answer fails, `auto` takes it as a solver's guess."""
        if self.solver.method != "auto":
            return solved(game, self.solver)
        answer = self.answer(game)
        if answer.certificate.certified:
            return answer
        return Screen(game, self.system).solve(self.solver, answer.z)

    def answer(self, game: CompiledGame) -> Answer:
        """`game` holds the aggregator's bid fixed. The certificate may have failed."""
        target = float(self.system["capacity_target"] - game.bounds("dr_capacity_bid")[0])
        price_cap = float(game.bounds("capacity_price")[1])
        fleet = self.merit_order.fleet(self.reserve - self.offered, target, price_cap)
        price, names = fleet.merit_price + fleet.scarcity_price, game.kkt.names
        values = self._markets(fleet, price, target)
        if self.shifts:
            values |= self._aggregator(fleet, price)
        z = np.zeros_like(game.lower)
        for name, value in values.items():
            z[names.of(name).transpose(..., "plant", missing_dims="ignore").values] = value
        z = np.clip(z, game.lower, game.upper)  # parameters, and trades that a model leaves out
        return checked(game, z, "merit order")

    def _markets(self, fleet: Fleet, price: np.ndarray, target: float) -> dict[str, object]:
        system, installed = self.system, fleet.installed
        initial, order = system["initial_capacity"].values, self.merit_order.order
        worth_keeping = system["maintenance_cost"].values <= system["investment_cost"].values
        needed = np.maximum(installed - system["max_new"].values, 0)
        kept = np.minimum(np.where(worth_keeping, installed, needed), initial)
        response = self.merit_order.response * price
        wanted = self.merit_order.net_load - response
        cheaper = np.empty_like(installed)
        cheaper[order] = np.cumsum(installed[order]) - installed[order]
        output = np.clip(wanted[:, None] - cheaper, 0, installed)
        spare = installed - output
        dr_reserve = np.clip(self.reserve - spare.sum(axis=1), 0, self.offered)
        rent = np.maximum(price[:, None] - system["cost"].values, fleet.scarcity_price[:, None])
        owners = system["firm"].values
        return {
            "energy_price": price,
            "reserve_price": fleet.scarcity_price,
            "capacity_price": fleet.capacity_price,
            "response": response,
            "wind": system["available_wind"].values + np.minimum(wanted, 0),
            "output": output,
            "reserve": pro_rata(self.reserve - dr_reserve[:, None], spare),
            "dr_reserve": dr_reserve,
            "capacity_bid": pro_rata(min(target, installed.sum()), installed),
            "investment": installed - kept,
            "exit": initial - kept,
            **{f"firm {firm}.output_limit": rent[:, owners == firm] for firm in set(owners)},
            **{f"firm {firm}.bid_limit": fleet.capacity_price for firm in set(owners)},
        }

    def _aggregator(self, fleet: Fleet, price: np.ndarray) -> dict[str, object]:
        # Heat is worth the dearest hour in which the aggregator still buys some.
        held = fleet.scarcity_price * (self.offered > 0)
        buying = self.shift > -self.reference
        worth = np.where(buying, price - held * (self.shift < 0), 0).reshape(-1, DAY).max(axis=1)
        gain = price - np.repeat(worth, DAY)
        return {
            "shift_down": np.maximum(-self.shift, 0),
            "shift_up": np.maximum(self.shift, 0),
            "aggregator.daily_balance": -worth,
            "aggregator.down_limit": np.maximum(gain, held),
            "aggregator.up_limit": np.maximum(-gain, 0),
        }


def pro_rata(total: np.ndarray | float, sizes: np.ndarray) -> np.ndarray:
    """Shared out along the last axis."""
    whole = sizes.sum(axis=-1, keepdims=True)
    return total * sizes / np.where(whole > 0, whole, 1)

"""The aggregator's capacity bid.

Constraint (3h) holds the firms' investment, so no single convex program gives the equilibrium.
With the bid fixed, one does. So the search is over that one number, and its answer is then put
into the conditions of the whole game. Where many bids are equilibria, it finds the smallest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.studies.dr_markets.participation import CAPACITY_TRADE
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.screening import Screen
from esmarkets.studies.dr_markets.system import system_data

_FREE = 1e-7  # EUR/MW: a capacity price below this is zero
_PRECISION = 1e-9  # of the bid, as a share of the peak load


@dataclass(frozen=True)
class Trial:
    """The markets' equilibrium at a fixed bid."""

    result: Equilibrium

    def total(self, name: str) -> float:
        return float(self.result.array(name).sum())

    @property
    def installed(self) -> xr.DataArray:
        return self.result["initial_capacity"] - self.result["exit"] + self.result["investment"]

    @property
    def pays(self) -> bool:
        return self.total("capacity_price") > _FREE

    @cached_property
    def bid(self) -> float:
        """The least bid that fits these prices: the part of the target that firms cannot fill."""
        return max(self.total("capacity_target") - float(self.installed.sum()), 0.0)

    @property
    def unused(self) -> float:
        """The investment displaced, less the bid. Below zero, the aggregator buys slack."""
        return self.total("investment_without_dr") - self.total("investment") - self.bid


class BidSearch:
    def __init__(self, study: DrMarkets, game: CompiledGame, start: np.ndarray | None) -> None:
        self.study, self.game, self.start = study, game, start
        self.system = system_data(study)
        self.trials: dict[float, Trial] = {}

    def game_at(self, bid: float) -> CompiledGame:
        """Above its cost the aggregator would sell any amount of slack, which caps the price."""
        fixed = dict.fromkeys(CAPACITY_TRADE, 0.0) | {"dr_capacity_bid": bid}
        return self.game.given(
            lower=fixed | {"capacity_price": 0.0},
            upper=fixed | {"capacity_price": self.study.aggregator.slack_cost},
        )

    def at(self, bid: float) -> Trial:
        if bid not in self.trials:
            nearest = min(self.trials, key=lambda tried: abs(tried - bid), default=None)
            start = self.start if nearest is None else self.trials[nearest].result.z
            screen = Screen(self.game_at(bid), self.system)
            self.trials[bid] = Trial(screen.solve(self.study.solver, start))
        return self.trials[bid]

    def smallest(self) -> Trial:
        """The first bid, from zero up, that the aggregator has no reason to raise.

        One more MW of bid displaces between 0 and 1 MW of investment, so `unused` never rises,
        and a step of that size never passes an equilibrium. Longer steps need a bracket.
        """
        precision, low, stride = _PRECISION * self.study.peak_load, 0.0, 1
        trial = self.at(low)
        if not trial.pays or trial.unused <= precision:
            return trial
        target = trial.total("capacity_target")
        while True:
            high = min(trial.bid + stride * trial.unused, target)
            trial = self.at(high)
            if trial.unused <= precision:
                break
            if not trial.pays or high == target:
                return trial
            low, stride = high, 4 * stride
        if stride == 1 and trial.unused >= -precision:
            return trial
        # Aiming just above zero finds the near end of a range over which `unused` is zero.
        return self.at(brentq(lambda b: self.at(b).unused - precision, low, high, xtol=precision))


def completed(trial: Trial) -> dict[str, xr.DataArray]:
    """The trial's values, with the slack and the multiplier of (3h) that go with its bid."""
    values, installed = dict(trial.result), trial.installed
    slack = max(-trial.unused, 0.0)
    if slack <= _PRECISION * float(installed.sum()):
        slack = 0.0
    for_firms = trial.total("capacity_target") - trial.bid
    return values | {
        # Where capacity is to spare, and so unpaid, firms fill the target pro rata.
        "capacity_bid": installed * (for_firms / float(installed.sum()) if for_firms else 0.0),
        "dr_capacity_bid": xr.DataArray(trial.bid),
        "slack": xr.DataArray(slack),
        "aggregator.bid_limit": values["slack_cost" if slack else "capacity_price"],
    }

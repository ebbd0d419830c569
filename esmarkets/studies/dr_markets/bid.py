"""The aggregator's capacity bid.

Constraint (3h) holds the firms' investment, so no single convex program gives the equilibrium.
With the bid fixed, one does. So the search is over that one number, and its answer is then put
into the conditions of the whole game. Where many bids are equilibria, it finds both ends.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Answer
from esmarkets.studies.dr_markets.direct import Direct, pro_rata
from esmarkets.studies.dr_markets.participation import CAPACITY_TRADE
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.system import system_data

_FREE = 1e-7  # EUR/MW: a capacity price below this is zero
_PRECISION = 1e-9  # of the bid, as a share of the peak load
_NARROW = 1e-6  # as such a share: a range of bids within this is one bid
_SAMPLES, _FIRST_STRIDE = 9, 0.02


@dataclass(frozen=True)
class Trial:
    """The markets' equilibrium at a fixed bid."""

    result: Answer
    least_bid: float = 0.0

    def total(self, name: str) -> float:
        return float(self.result.array(name).sum())

    @property
    def installed(self) -> np.ndarray:
        initial, closed, added = map(self.result.array, ("initial_capacity", "exit", "investment"))
        return initial - closed + added

    @property
    def pays(self) -> bool:
        return self.total("capacity_price") > _FREE

    @cached_property
    def bid(self) -> float:
        """The least bid that fits these prices: the part of the target that firms cannot fill."""
        return max(self.total("capacity_target") - float(self.installed.sum()), self.least_bid)

    @property
    def unused(self) -> float:
        """The investment displaced, less the bid. Below zero, the aggregator buys slack."""
        return self.total("investment_without_dr") - self.total("investment") - self.bid


class BidSearch:
    def __init__(
        self, study: DrMarkets, game: CompiledGame, system: xr.Dataset | None = None
    ) -> None:
        self.study, self.game = study, game
        self.precision, self.narrow = _PRECISION * study.peak_load, _NARROW * study.peak_load
        self.route = Direct(study, system_data(study) if system is None else system)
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
            self.trials[bid] = Trial(self.route.solve(self.game_at(bid)))
        return self.trials[bid]

    def smallest(self) -> Trial:
        """The first bid, from zero up, that the aggregator has no reason to raise.

        One more MW of bid displaces between 0 and 1 MW of investment, so `unused` never rises,
        and a step of that size never passes an equilibrium. Longer steps need a bracket.
        """
        precision, low, stride = self.precision, 0.0, 1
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

    def equilibria(self) -> list[Trial]:
        """From the smallest bid to the largest, with some in between if the price moves."""
        first = self.smallest()
        most = min(first.total("investment_without_dr"), first.total("capacity_target"))
        if first.bid >= most or not self._allows(first.bid + self.narrow):
            return [first]
        last = self._bidding(self._largest(first.bid + self.narrow, most))
        if first.total("capacity_price") - last.total("capacity_price") <= _FREE:
            return [first, last]
        # These only draw the curve between the ends, which is not worth a solver's time.
        between = [
            Trial(self.route.answer(self.game_at(bid)), bid)
            for bid in np.linspace(first.bid, last.bid, _SAMPLES)[1:-1]
        ]
        return [first, *(trial for trial in between if trial.result.certificate.certified), last]

    def _largest(self, low: float, most: float) -> float:
        """Past the end, the investment displaced seldom changes, so that is tried first."""
        stride = _FIRST_STRIDE * self.study.peak_load
        while self._allows(high := min(low + stride, most)):
            if high == most:
                return most
            low, stride = high, 4 * stride
        displaced = max(high + self._bidding(high).unused, low)
        if self._allows(displaced) and not self._allows(displaced + self.narrow):
            return displaced
        return brentq(
            lambda bid: self._bidding(bid).unused + self.precision, low, high, xtol=self.precision
        )

    def _allows(self, bid: float) -> bool:
        return self._bidding(bid).unused >= -self.precision

    def _bidding(self, bid: float) -> Trial:
        """All of this bid. Once capacity is to spare, a larger one changes nothing else."""
        spare = (trial for trial in self.trials.values() if not trial.pays and trial.bid <= bid)
        return replace(next(spare, None) or self.at(bid), least_bid=bid)


def completed(trial: Trial) -> dict[str, np.ndarray]:
    """The trial's values, with the slack and the multiplier of (3h) that go with its bid."""
    values, installed = {name: trial.result.array(name) for name in trial.result}, trial.installed
    slack = max(-trial.unused, 0.0)
    if slack <= _NARROW * trial.bid or slack <= _PRECISION * installed.sum():
        slack = 0.0
    return values | {
        # Where capacity is to spare, and so unpaid, firms fill the target pro rata.
        "capacity_bid": pro_rata(trial.total("capacity_target") - trial.bid, installed),
        "dr_capacity_bid": np.array(trial.bid),
        "slack": np.array(slack),
        "aggregator.bid_limit": values["slack_cost" if slack else "capacity_price"],
    }

"""The game of some steps with its data, solved under the rules for prices and for ties."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import NoSolution
from esmarkets.market.books import Books
from esmarkets.market.data import during
from esmarkets.market.entries import ENERGY, Tie
from esmarkets.market.game import MarketGame
from esmarkets.market.settings import Settings

UNSETTLED_TIES = "ties"  # the key of a note in the certificate
_LEAST_SIZE = 1e-6  # share of the peak load


@dataclass(frozen=True)
class Window:
    """Without a rolling horizon, there is one window, which covers every step."""

    books: Books
    settings: Settings
    steps: slice
    game: MarketGame
    competitive: CompiledGame  # with this window's data, and all firms as price takers

    def of(self, data: xr.DataArray) -> np.ndarray:
        """The plain values of some data in this window's steps."""
        return during(data, self.steps)

    @cached_property
    def weight(self) -> np.ndarray:
        return self.of(self.books.time.weight)

    def decided(self, result: Equilibrium) -> dict[str, np.ndarray]:
        """The plain values of each decision that somebody takes."""
        return {d.name: result.array(d.name) for d in self.game.algebra.decisions}

    def placed(self, named: Mapping[str, np.ndarray | float]) -> np.ndarray:
        """Values by name, as a vector over the game's columns. Other columns are zero."""
        vector = np.zeros(len(self.competitive.lower))
        for name, values in named.items():
            columns = self.competitive.kkt.names.of(name).values
            vector[columns[columns >= 0]] = np.broadcast_to(values, columns.shape)[columns >= 0]
        return vector

    def solve(self, game: CompiledGame, near: Equilibrium | None = None) -> Equilibrium:
        """An equilibrium of this window's game, with the valid prices that are nearest to zero."""
        turns: dict[str, np.ndarray | float] = {
            name: self.weight if market.clears == "hourly" else 1.0
            for name, market in self.books.markets.items()
        }
        turns[ENERGY] = self.weight[..., None]  # at each node
        return game.solve(
            self.settings.method,
            time_limit=self.settings.time_limit,
            start=near.z if near else None,
            prices=turns,
        )

    def without_ties(self, result: Equilibrium) -> Equilibrium:
        """Of the equilibria at these prices, the one that the rule for ties picks.

        In each turn of `Tie`, it has the least `Σ weight × decision² / size`. That keeps decisions
        at zero where it can, and otherwise shares them in proportion to their sizes.
        """
        try:
            return self.competitive.evenest(result, self.tie_weights, self.settings.time_limit)
        except NoSolution as error:
            note = {UNSETTLED_TIES: f"left as the solver gave them, since {error}"}
            return replace(result, certificate=result.certificate.including(**note))

    @cached_property
    def tie_weights(self) -> list[dict[str, np.ndarray]]:
        """For each turn of the rule for ties, the weights of its decisions."""
        peak, turns = self.books.consumers.peak, []
        for tie in Tie:
            weights = {}
            for decision in (d for d in self.game.algebra.decisions if d.tie == tie):
                size = self.of(decision.size)
                size = np.where(np.isfinite(size), size, peak).clip(min=_LEAST_SIZE * peak)
                hours = self.weight if decision.is_hourly else np.array(self.weight.sum())
                items = tuple(range(hours.ndim, size.ndim))
                weights[decision.name] = np.expand_dims(hours, items) / size
            turns.append(weights)
        return turns

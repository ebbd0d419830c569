"""The game of some steps with its data, solved under the rule for prices that are not unique."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.market.books import Books
from esmarkets.market.data import during
from esmarkets.market.entries import ENERGY
from esmarkets.market.far_limits import typical_sizes, within_nearer_limits
from esmarkets.market.game import MarketGame
from esmarkets.market.quick.stepwise import stepwise_equilibrium
from esmarkets.market.settings import Settings

LEAST_COLUMNS = 20_000  # for the stepwise route; below it, the general one is as quick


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
        return {d.name: result.array(d.name) for d in self.game.decisions}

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
        start = near.z if near else None

        def solved(limited: CompiledGame) -> Equilibrium:
            method, seconds = self.settings.method, self.settings.time_limit
            if method == "auto" and len(game.lower) >= LEAST_COLUMNS:
                weight = self.books.time.weight[..., self.steps]
                if quick := stepwise_equilibrium(limited, self.books, weight, turns, seconds):
                    return quick
            return limited.solve(method, time_limit=seconds, start=start, prices=turns)

        return within_nearer_limits(game, self.placed(self.typical_sizes), solved)

    @cached_property
    def typical_sizes(self) -> dict[str, float]:
        return typical_sizes(self.game.decisions, self.books.consumers.peak)

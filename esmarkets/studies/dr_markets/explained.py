"""The game for `esm explain`. It prints all its conditions, and is solved as a run solves it."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT
from esmarkets.studies.base import Context
from esmarkets.studies.dr_markets.bid import BidSearch
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.solve import case_game


class AtOneBid(Equilibrium):
    def price_range(self, name: str, time_limit: float = DEFAULT_TIME_LIMIT) -> xr.Dataset:
        ranges = super().price_range(name, time_limit)
        return ranges.assign_attrs(standing=f"{ranges.attrs['standing']}, at the smallest bid")


@dataclass(frozen=True)
class GameWithBid(CompiledGame):
    """With the bid left free, only a cold MILP applies, which is too slow even for one day."""

    search: BidSearch

    def solve(self, method: str = "auto", **options: Any) -> Equilibrium:
        fixed = self.search.game_at(self.search.smallest().bid)
        return AtOneBid(**vars(fixed.solve(method, **options)))


def explained_game(study: DrMarkets) -> CompiledGame:
    game = case_game(study, Context())
    if not study.offers_capacity:
        return game
    return GameWithBid(**vars(game), search=BidSearch(study, game))

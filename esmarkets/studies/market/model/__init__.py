"""The released way to build the market's game, kept for the programs that use it.

The game is that of `esmarkets.market`, which new code should use. `system` is the dataset that
`market_system` gives.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame, Game
from esmarkets.market import Handover, Side
from esmarkets.market.algebra import Problem
from esmarkets.market.conduct.cournot import PriceImpacts
from esmarkets.market.conduct.withholding import IMPACT
from esmarkets.market.game import add_players, stated
from esmarkets.market.parts.capacity import installed
from esmarkets.market.parts.consumers import RELIEF
from esmarkets.market.play import Play
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.system import model_of

__all__ = ["KINDS", "RELIEF", "UNIT_DECISIONS", "Parts", "build_game", "carried", "with_data"]

UNIT_DECISIONS = ("output", "charge", "level", "spill", "new", "retired", "reserve", "credited")
CARRIED = ("initial_level", "fuel", "reach_up", "reach_down")  # from window to window


class Parts:
    """A game with all its decisions and constraints, to which `KINDS` then adds the players.

    Until then, `firms`, `consumers` and `network` take further `costs` and `limits`.
    """

    @strict_algebra()
    def __init__(self, study: Market, system: xr.Dataset) -> None:
        model = model_of(study, system)
        self.study = study
        self.system = system
        self.game = Game()
        self.algebra = stated(model.books, model.parts, slice(None), self.game)
        self.weight = self.algebra.weight
        self.time = self.algebra.coords
        self.step_hours = model.books.time.step_hours
        self.markets = model.books.markets
        self.capacity = installed(self.algebra)
        self.firms = self.algebra.problems[Side.FIRMS]
        self.consumers = self.algebra.problems[Side.CONSUMERS]
        self.network = self.algebra.problems[Side.NETWORK]

    def __getitem__(self, name: str) -> Any:
        return self.algebra[name]

    def __contains__(self, name: str) -> bool:
        return name in self.algebra

    def decide(self, books: Problem, name: str, **among: pd.Index) -> Any:
        """A decision's variable. A new one needs its bound `max_NAME` in the system."""
        if name not in self and name in self.system.attrs["decisions"]:
            bound = self.system[f"max_{name}"].sel(among)
            lower = self.system.get(f"min_{name}", xr.zeros_like(bound)).sel(among)
            books.variables.append(self.game.model.add_variables(lower, bound, name=name))
        return self[name] if name in self else None  # noqa: SIM401 (it has no `get`)

    def given(self, name: str) -> Any:
        """One of the system's arrays, as a parameter."""
        return self[name] if name in self else self.algebra.parameter(name, self.system[name])

    def hourly(self, name: str) -> Any:
        """One of the system's arrays, as a parameter if the horizon rolls."""
        return self.given(name) if self.study.rolling else self.system[name]

    def units(self, chosen: xr.DataArray) -> pd.Index:
        return self.algebra.books.units.names(chosen)

    def limit_by_capacity(self, name: str, used: Any, share: Any, chosen: Any = True) -> None:
        """Add `used <= share × capacity` for the chosen units that can be built or retired."""
        resized = self.units(self.algebra.books.units.is_resized & chosen)
        if len(units := resized.intersection(used.indexes["unit"])):
            most = self.capacity.sel(unit=units) * share.sel(unit=units)
            self.firms.limits[f"{name}_limit"] = used.sel(unit=units) - most <= 0


@dataclass(frozen=True)
class _Kind:
    add: Callable[[Parts], object]


KINDS = (_Kind(strict_algebra()(lambda parts: add_players(parts.algebra))),)


def build_game(study: Market, system: xr.Dataset) -> CompiledGame:
    """The game over the system's hours. `with_data` gives it its bounds."""
    parts = Parts(study, system)
    for kind in KINDS:
        kind.add(parts)
    return parts.game.compile()


def with_data(game: CompiledGame, system: xr.Dataset) -> CompiledGame:
    """The game with the system's bounds, price impacts and other data."""
    model = model_of(system.attrs["study"], system)
    window = Play(model.books, model.parts, model.settings).window(slice(0, system.sizes["hour"]))
    fresh = PriceImpacts(window, model.books.firms).believing(window.competitive)
    names = [*(d.name for d in window.game.decisions), *fresh.parameters]
    bounds = {name: fresh.bounds(name) for name in names}
    game = game.given(
        lower={name: lower for name, (lower, _) in bounds.items()},
        upper={name: upper for name, (_, upper) in bounds.items()},
    )
    own = (name for name in game.parameters if name not in bounds or name in (*CARRIED, IMPACT))
    return game.given({name: system[name] for name in own if name in system})


def carried(window: xr.Dataset, kept: xr.Dataset) -> dict[str, xr.DataArray]:
    """What the steps that are kept of a window leave to the next."""
    model = model_of(window.attrs["study"], window)
    books = model.books
    game = Play(books, model.parts, model.settings).window(slice(0, window.sizes["hour"])).game
    played = {
        name: kept[name].sel({d: c for d, c in decision.upper.coords.items() if d != "hour"}).values
        for name, decision in books.decisions.items()
        if name in kept
    }
    last_step = slice(kept.sizes["hour"] - 1, kept.sizes["hour"])
    handover = Handover(books, game.first_state, played, last_step)
    state = {name: v for part in model.parts for name, v in part.carry(handover).items()}
    labelled = {name: game.compiled.kkt.names.of(name).copy(data=v) for name, v in state.items()}
    return {
        name: array.reindex_like(window["owner"], fill_value=0.0)
        for name, array in labelled.items()
    }

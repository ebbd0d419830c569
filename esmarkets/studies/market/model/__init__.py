"""The market as a game: firms, consumers and the network, and the prices that clear it.

Each kind of part has a file with two functions. `arrays` gives its data, with the bounds of each
decision as `max_NAME` and `min_NAME`. `add` enters its decisions, trades, costs and limits in the
books of its players. `players.py` then turns the books into markets and objectives.

Objectives are weighted sums over time, so prices stay per MWh. What varies in time is a
parameter or a bound, so one game serves every window of a roll, and the competitive benchmark.
"""

import xarray as xr

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.market.model import (
    capacity,
    carbon,
    consumers,
    contracts,
    network,
    plant,
    players,
    ramps,
    reserve,
    storage,
)
from esmarkets.studies.market.model.books import Parts
from esmarkets.studies.market.model.consumers import RELIEF
from esmarkets.studies.market.schema import Market

__all__ = ["KINDS", "RELIEF", "UNIT_DECISIONS", "Parts", "build_game", "carried", "with_data"]

# Each may use the decisions of those before it.
KINDS = (capacity, plant, ramps, storage, reserve, carbon, consumers, network, contracts, players)
UNIT_DECISIONS = ("output", "charge", "level", "spill", "new", "retired", "reserve", "credited")
CARRIED = ("initial_level", "fuel", "reach_up", "reach_down")  # from window to window


@strict_algebra()
def build_game(study: Market, system: xr.Dataset) -> CompiledGame:
    """The game over the system's hours. `with_data` gives it its bounds."""
    m = Parts(study, system)
    for kind in KINDS:
        kind.add(m)
    return m.game.compile()


def with_data(game: CompiledGame, system: xr.Dataset) -> CompiledGame:
    decisions = system.attrs["decisions"]
    if "impact_share" in game.parameters:
        system = system.assign(impact_share=system["price_impact"] * system["responsiveness"])
    return game.given(
        {name: system[name] for name in game.parameters},
        lower={name: system.get(f"min_{name}", 0.0) for name in decisions},
        upper={name: system[f"max_{name}"] for name in decisions},
    )


def carried(window: xr.Dataset, kept: xr.Dataset) -> dict[str, xr.DataArray]:
    """What the steps that are kept of a window leave to the next."""
    parts = (kind.carried(window, kept) for kind in (ramps, storage, consumers))
    return {name: value for part in parts for name, value in part.items()}

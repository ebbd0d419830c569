"""The competitive market as one convex program, read from its game's conditions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.stating.labels import numbers_at
from esmarkets.system.view import gathered

# Prices are sought within this multiple of the highest cost, value or cap in the market.
REACH = 100.0
_HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Form:
    """Least `cost × x + curvature × x² / 2`, with `matrix @ x` at least `need`, or `equal` to it.

    A row's value is its price times its `weight`. Values times quantities are EUR.
    """

    columns: np.ndarray  # their places in the game
    rows: np.ndarray
    matrix: sp.csr_array
    need: np.ndarray
    equal: np.ndarray
    cost: np.ndarray
    curvature: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    owner: np.ndarray  # the player's number
    row_owner: np.ndarray  # -1 for a market
    at_spot: np.ndarray  # false for units with a contract for difference, which are held
    weight: np.ndarray
    far: np.ndarray  # the largest value that is sought

    def state(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The quantities and the markets' values in a solution of the game."""
        return z[self.columns], z[self.rows] * self.weight * (self.row_owner < 0)


def form_of(game: CompiledGame, system: xr.Dataset, z: np.ndarray) -> Form:
    """`game` has no price impacts, and `z` is an equilibrium with or without them."""
    kkt, mcp = game.kkt, game.kkt.mcp(game.lower, game.upper)
    beliefs = [n for n in kkt.names.labels if n.startswith("sales of ") or n.endswith(".net_sales")]
    real = placed(game, dict.fromkeys(beliefs, 1.0)) == 0
    columns, rows = np.flatnonzero((kkt.owner >= 0) & real), np.flatnonzero(mcp.is_dual & real)
    row_owner = np.full(len(z) + 1, -1)
    for number, player in enumerate(kkt.players.values()):
        for constraint in player.constraints:
            row_owner[constraint.columns] = number
    given = (kkt.owner < 0) & (mcp.lower == mcp.upper)
    constant = mcp.function(np.where(given, mcp.lower, 0.0))
    struck = dict.fromkeys(("output", "new", "retired"), 1.0 * system["has_strike"])
    held = placed(game, struck)[columns] > 0
    weights = dict.fromkeys(("energy", "reserve_price"), system["weight"])
    weight = placed(game, weights | {"capacity_price": system["years"], "permit_price": 1.0})
    return Form(
        *(columns, rows, mcp.matrix[rows][:, columns], -constant[rows], mcp.lower[rows] < 0),
        *(constant[columns], mcp.matrix.diagonal()[columns]),
        np.where(held, z[columns], mcp.lower[columns]),
        np.where(held, z[columns], mcp.upper[columns]),
        *(kkt.owner[columns], row_owner[rows], ~held, weight[rows]),
        (REACH * weight * np.maximum(placed(game, _dearest(system)), np.abs(z)))[rows],
    )


def placed(game: CompiledGame, named: dict[str, Any]) -> np.ndarray:
    """Values by name in the game's order, for the names that it has. Hours go by position."""
    values = np.zeros(len(game.lower))
    for name in named.keys() & game.kkt.names.labels.keys():
        labels, given = game.kkt.names.of(name), named[name]
        if isinstance(given, xr.DataArray):
            given = given.drop_vars("hour", errors="ignore")
        values[labels.values] = numbers_at(given, labels, name, labels.values >= 0)
    return values


def sold_forward(game: CompiledGame, system: xr.Dataset, firm: str) -> np.ndarray:
    """MW at each of the game's energy prices."""
    own = system["contract_volume"] * (system["contract_firm"] == firm)
    return placed(game, {"energy": gathered(own, system["contract_node"], system["node"])})


def _dearest(system: xr.Dataset) -> dict[str, float]:
    """For each market, the order of size of the highest price that the data suggest."""
    peak = float(system["load"].sum("consumer").max())
    prices = (
        abs(system["cost"]) + system["cost_slope"] * system["max_output"].clip(0, peak),
        system["reference_price"] + system["response_slope"] * system["load"],
        system["shed_cost"] + system["shed_slope"] * system["max_shed"],
        *(abs(system[k]) for k in ("backup_cost", "shift_cost", "link_cost", "charge_cost")),
        (system["investment_cost"] + system["fixed_cost"])
        * system["years"]
        / system["weight"].max(),
        system["price_cap"],
    )
    energy = max(float(np.max(price.values, initial=0.0)) for price in prices) or 1.0
    return {
        **dict.fromkeys(("energy", "reserve_price"), energy),
        "capacity_price": energy * _HOURS_A_YEAR,
        "permit_price": energy / (float(system["emissions"].max()) or 1.0),
    }

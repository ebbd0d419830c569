"""The three markets as one game: equations (2) to (4) of the paper.

The five participation models are this one game, with the aggregator's other trades bounded at 0.
"""

from dataclasses import dataclass
from functools import lru_cache

import linopy
import pandas as pd
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame, Game
from esmarkets.equilibrium.stating.statement import scaled
from esmarkets.power.flexibility import shift_balance
from esmarkets.solvers.labelled import strict_algebra
from esmarkets.studies.dr_markets.hours import DAY
from esmarkets.studies.dr_markets.system import hour_index, plant_index

VARIABLES = {
    **dict.fromkeys(("output", "reserve"), ("hour", "plant")),
    **dict.fromkeys(("capacity_bid", "investment", "exit"), ("plant",)),
    **dict.fromkeys(("wind", "shift_down", "shift_up", "dr_reserve", "response"), ("hour",)),
    **dict.fromkeys(("dr_capacity_bid", "slack"), ()),
}
PARAMETERS = {
    **dict.fromkeys(("unshifted_load", "reference"), ("hour",)),
    **dict.fromkeys(
        ("initial_capacity", "cost", "maintenance_cost", "investment_cost"), ("plant",)
    ),
    **dict.fromkeys(("reserve_requirement", "capacity_target", "appliances", "slack_cost"), ()),
    **dict.fromkeys(("investment_without_dr", "response_slope"), ()),
}


@dataclass(frozen=True)
class Markets:
    """The game so far. Variables, parameters and prices are looked up by name."""

    game: Game

    def __getattr__(self, name: str) -> linopy.Variable:
        return self.game.model.variables[name]


@lru_cache(maxsize=2)
@strict_algebra()
def build_game(plants: tuple[tuple[str, str], ...], days: int) -> CompiledGame:
    """`plants` are pairs of firm and technology. All numbers are given later."""
    game, indexes = Game(), {"hour": hour_index(days), "plant": plant_index(plants)}
    for name, dims in VARIABLES.items():
        game.model.add_variables(lower=0, coords=[indexes[dim] for dim in dims], name=name)
    for name, dims in PARAMETERS.items():
        game.add_parameter(name, xr.DataArray(0.0, [indexes[dim] for dim in dims]))
    markets = Markets(game)
    add_markets(markets)
    add_firms(markets, pd.Series([firm for firm, _ in plants], indexes["plant"]))
    add_aggregator(markets)
    add_wind(markets)
    add_consumers(markets)
    return game.compile()


def add_markets(m: Markets) -> None:
    """Conditions (4b), (4d) and (4f)."""
    load = m.unshifted_load + m.shift_up - m.shift_down - m.response
    m.game.add_market("energy_price", m.output.sum("plant") + m.wind == load)
    m.game.add_market(
        "reserve_price", m.reserve.sum("plant") + m.dr_reserve == m.reserve_requirement
    )
    m.game.add_market(
        "capacity_price", m.capacity_bid.sum() + m.dr_capacity_bid == m.capacity_target
    )


def add_firms(m: Markets, owners: pd.Series) -> None:
    """Problem (2). Exit is bounded by the initial capacity, and investment by `max_new`."""
    kept = m.initial_capacity - m.exit
    profits = [
        m.output * (m.energy_price - m.cost),  # (2b)
        m.reserve * m.reserve_price,  # (2c)
        m.capacity_bid * m.capacity_price  # (2d)
        - m.investment * m.investment_cost
        - kept * m.maintenance_cost,
    ]
    limits = {
        "output_limit": m.output + m.reserve <= kept + m.investment,  # (2e)
        "bid_limit": m.capacity_bid <= kept + m.investment,  # (2f)
    }
    decisions = (m.output, m.reserve, m.capacity_bid, m.investment, m.exit)
    for firm, plants in owners.groupby(owners, sort=False).groups.items():
        own = {"plant": plants}
        m.game.add_player(
            f"firm {firm}",
            variables=[decision.sel(own) for decision in decisions],
            maximize=[profit.sel(own) for profit in profits],
            subject_to={name: limit.sel(own) for name, limit in limits.items()},
        )


def add_aggregator(m: Markets) -> None:
    """Problem (3). Through (3h), the firms' investment limits its choice."""
    displaced = m.investment_without_dr - m.investment.sum()
    m.game.add_player(
        "aggregator",
        variables=[m.shift_down, m.shift_up, m.dr_reserve, m.dr_capacity_bid, m.slack],
        maximize=[
            (m.shift_down - m.shift_up - m.reference) * m.energy_price,  # (3b)
            m.dr_reserve * m.reserve_price,  # (3c)
            m.dr_capacity_bid * m.capacity_price - m.slack * m.slack_cost,  # (3d)
        ],
        subject_to={
            "down_limit": m.shift_down + m.dr_reserve <= m.reference,  # (3e)
            "up_limit": m.shift_up + m.reference <= m.appliances,  # (3f)
            "daily_balance": shift_balance(m.shift_down, m.shift_up, DAY, "day"),  # (3g)
            "bid_limit": m.dr_capacity_bid <= displaced + m.slack,  # (3h)
        },
    )


def add_wind(m: Markets) -> None:
    """Wind costs nothing and can be curtailed. What is available is its upper bound."""
    m.game.add_player("wind", variables=[m.wind], maximize=m.wind * m.energy_price)


def add_consumers(m: Markets) -> None:
    """The elastic term of (4a): they give up price / `response_slope` MW."""
    forgone = scaled(m.response_slope, 0.5 * m.response * m.response)
    m.game.add_player(
        "consumers", variables=[m.response], minimize=[forgone, -m.response * m.energy_price]
    )

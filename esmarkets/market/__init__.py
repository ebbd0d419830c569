"""The model of an electricity market, stated once in parts.

Each `Part` enters its decisions, costs and trades in the `Books`, and adds its constraints to the
`Algebra`. A `MarketModel` solves them as a game or as a planner's problem, and its accounts
evaluate the same costs and trades at the solution.
"""

from esmarkets.market.algebra import Algebra
from esmarkets.market.books import Books
from esmarkets.market.entries import ENERGY, CostKind, Side, Tie
from esmarkets.market.model import MarketModel, Solved
from esmarkets.market.part import Handover, Part, Schedule

__all__ = [
    "ENERGY",
    "Algebra",
    "Books",
    "CostKind",
    "Handover",
    "MarketModel",
    "Part",
    "Schedule",
    "Side",
    "Solved",
    "Tie",
]

"""How equilibria and best replies are sought."""

from typing import Literal

from pydantic import Field

from esmarkets.inputs.schema import Positive, Schema
from esmarkets.studies.base import SolverSettings


class Equilibrium(Schema):
    """How equilibria are sought. Every start begins with true costs."""

    starts: int = Field(4, ge=1, le=1000)
    """How many searches to run, each with its own order of the producers' turns."""
    seed: int = Field(0, ge=0)
    """For the repairs, and for all orders but the first, which is as listed."""
    updates: Literal["one_at_a_time", "simultaneous"] = "one_at_a_time"
    """Whether producers move in turn, or all at once as in the paper. The latter has one start."""
    max_sweeps: int = Field(10, ge=1, le=1000)
    """The most turns that each producer may take."""
    repairs: int = Field(12, ge=0, le=1000)
    """Failed repairs in a row after which the turns go on. With 0 there are only turns."""
    tolerance: float = Field(0.01, ge=1e-5, le=1)
    """The largest gain from deviating that is certified, as a fraction of own profit."""
    profit_floor: float = Field(0.02, ge=1e-6, le=1)
    """Own profit counts as at least this fraction of all producers' profit."""
    undercut: Positive = 0.01
    """GBP/MWh by which an offer keeps clear of a tie."""


class ReplySettings(SolverSettings):
    method: Literal["auto", "milp"] = "auto"
    """`auto` finds best replies by price levels where that is exact, and otherwise by the MILP."""

"""How a market is solved: in one go or window by window, and with how much effort."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from pydantic import Field

from esmarkets.inputs.schema import Fraction, Mistake, Schema
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT
from esmarkets.system.rules import MAX_HOURS


class Rolling(Schema):
    horizon: int = Field(48, ge=1, le=MAX_HOURS)
    """Hours that players look ahead."""
    step: int = Field(24, ge=1, le=MAX_HOURS)
    """Hours that are played before they look again."""
    initial_level: Fraction = 0
    """How full storage is at the start."""

    def check(self) -> Iterator[Mistake]:
        if self.step > self.horizon:
            yield Mistake(("step",), f"is {self.step}; must be at most the horizon, {self.horizon}")


class Search(Schema):
    """How leaders' replies are sought. One leader's may take `solver.time_limit`."""

    tolerance: float = Field(0.01, ge=1e-6, le=1)
    """The largest gain from deviating that is certified, as a fraction of a leader's profit."""
    max_rounds: int = Field(30, ge=1, le=1000)
    """The most turns that each of several strategic firms may take."""
    max_branches: int = Field(10_000, ge=0, le=10**7)
    """The limit on branchings in a leader's search, for each set of linked hours and nodes."""


CommitmentKind = Literal["none", "relaxed", "integer"]
Pricing = Literal["marginal", "convex_hull"]
DEFAULT_GAP = 1e-3


@dataclass(frozen=True)
class Settings:
    """The keys of the same names in a config of the `market` study."""

    rolling: Rolling | None = None
    equilibrium: Search = field(default_factory=Search)
    check_conduct: bool = False
    method: str = "auto"
    time_limit: float = DEFAULT_TIME_LIMIT
    commitment: CommitmentKind = "none"
    pricing: Pricing = "marginal"
    commitment_gap: float = DEFAULT_GAP

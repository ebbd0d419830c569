"""The search for several equilibria: random starts, and whether two answers belong together."""

from collections.abc import Iterator

import numpy as np

from esmarkets.certificate import TOLERANCE
from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.polish import polished
from esmarkets.equilibrium.solving.starts import completed
from esmarkets.solvers.program import Deadline

_DECADES = 1.5  # by which a random start may be off its natural unit


def random_starts(
    kkt: Kkt, mcp: Mcp, count: int, seed: int, time_limit: float
) -> Iterator[np.ndarray | None]:
    """The first is the solver's own."""
    random = np.random.default_rng(seed)
    for number in range(count):
        values = random_values(kkt, mcp, random)
        yield completed(kkt, mcp, values, Deadline(time_limit)) if number else None


def random_values(kkt: Kkt, mcp: Mcp, random: np.random.Generator) -> np.ndarray:
    """Values, with gaps, for the variables of raw conditions or else for the players' own.

    A name's entries share an order of magnitude. Where players repeat a shared constraint, its
    multipliers get values too, half of them zero, as their ratios choose among the equilibria.
    """
    values = np.full(len(mcp) + 1, np.nan)
    for name, labels in kkt.names.labels.items():
        if name not in (*kkt.helpers, *(function.name for function in kkt.functions)):
            size = 10 ** random.uniform(-_DECADES, _DECADES) * random.choice([-1, 1])
            values[labels.values] = size * random.uniform(0.5, 1.5, labels.shape)
    values = values[:-1] * mcp.units.variable
    reflected = np.where(values < mcp.lower, -values, values)
    boxed = np.isfinite(mcp.upper - mcp.lower) & ~np.isnan(values)
    reflected[boxed] = random.uniform(mcp.lower[boxed], mcp.upper[boxed])
    is_free = (mcp.lower < mcp.upper) & ~mcp.is_dual & ~np.isnan(values)
    raw = is_free & (kkt.owner < 0)
    is_given = raw if raw.any() and random.random() < 0.75 else is_free
    if len(kkt.repeated):
        is_given[kkt.repeated] = True
        reflected[kkt.repeated] *= random.integers(2, size=len(kkt.repeated))
    return np.where(is_given, reflected, np.nan)


def adjoin(kkt: Kkt, mcp: Mcp, one: np.ndarray, other: np.ndarray, time_limit: float) -> bool:
    """Whether solutions lie along the way between two. The way may bend a little."""
    unit = mcp.units.variable
    distance = np.linalg.norm((one - other) / unit)
    for share in (0.29, 0.63):
        between = one + share * (other - one)
        if len(kkt.repeated):  # these multipliers follow the split, and may bend much
            between[kkt.repeated] = np.nan
            between = completed(kkt, mcp, between, Deadline(time_limit))
        near = polished(mcp, between, enough=TOLERANCE)
        if (
            mcp.residual(near) > TOLERANCE
            or np.linalg.norm((near - between) / unit) > distance / 10 + TOLERANCE
        ):
            return False
    return True

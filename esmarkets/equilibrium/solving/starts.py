"""Whole points of a game, from the values of some of its variables."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.methods import find_solution
from esmarkets.equilibrium.solving.selection import least_sum
from esmarkets.equilibrium.stating.functions import evaluated
from esmarkets.errors import NoSolution
from esmarkets.solvers.program import Deadline

_DECADES = 1.5  # by which a random start may be off its natural unit


def with_helpers(kkt: Kkt, mcp: Mcp, z: np.ndarray) -> np.ndarray:
    """The point with the functions' values and derivatives that its variables imply."""
    with np.errstate(all="ignore"):
        z = evaluated(kkt.functions, z, mcp.lower)
        for function in reversed(kkt.functions):
            slopes = [
                s
                for p in kkt.players.values()
                for (name, _), s in p.slopes.items()
                if name == function.name
            ]
            if slopes:
                columns = np.concatenate(slopes)
                columns = columns[columns >= 0]
                z[columns] = 0
                z[columns] = -mcp.function(z)[columns]
    return z


def with_shares(kkt: Kkt, mcp: Mcp, z: np.ndarray) -> np.ndarray:
    """The point with the shares of price impact that fit it best."""
    shares, z = kkt.share[kkt.share >= 0], z.copy()
    if len(shares):
        z[shares] = 1
        f, (_, row) = mcp.function(z), mcp.scales(z)
        inside = (z > mcp.lower) & (z < mcp.upper) & (kkt.owner >= 0)
        slope = mcp.jacobian(z)[:, shares].multiply((inside / row)[:, None])
        fitted = 1 - (slope.T @ (f / row)) / np.maximum(slope.power(2).sum(axis=0), 1e-300)
        pushed = f[shares] / row[shares]
        z[shares] = np.where(np.abs(pushed) < 1e-9, fitted.clip(0, 1), pushed < 0)
    return z


def completed(kkt: Kkt, mcp: Mcp, known: np.ndarray, deadline: Deadline) -> np.ndarray:
    """A start from values with gaps (NaN): the others are solved for, and low where free."""
    is_helper = np.zeros(len(known) + 1, dtype=bool)
    for name in (*kkt.helpers, *(function.name for function in kkt.functions)):
        is_helper[kkt.names.of(name).values] = True
    is_open = np.isnan(known) & (mcp.lower < mcp.upper)
    z = np.clip(np.where(np.isnan(known), mcp.units.variable, known), mcp.lower, mcp.upper)
    needed, uses = is_open & ~is_helper[:-1], mcp.pattern().T
    while (more := is_open & ~needed & (uses @ needed > 0)).any():
        needed |= more
    if needed.any():
        lower, upper = np.where(needed, [mcp.lower, mcp.upper], z)
        smaller, kept, solved = replace(
            mcp, lower=lower, upper=upper, inherited=mcp.units
        ).reduced()
        with suppress(NoSolution):
            share = Deadline(deadline.left / 4)
            found = find_solution(smaller, "auto", share, True).z
            idle = np.isfinite(smaller.lower) & ~smaller.is_dual
            solved[kept] = least_sum(smaller, found, idle / smaller.units.variable, share)
            z = solved
    implied = with_helpers(kkt, mcp, z)
    return np.where(np.isfinite(implied), implied, z)


def random_values(kkt: Kkt, mcp: Mcp, random: np.random.Generator) -> np.ndarray:
    """Values, with gaps, for the variables of raw conditions or else for the players' own.

    A name's entries share an order of magnitude.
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
    return np.where(raw if raw.any() and random.random() < 0.75 else is_free, reflected, np.nan)

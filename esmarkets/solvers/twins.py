"""Columns that a program cannot tell apart, such as like plants in one hour, solved as one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from esmarkets.solvers.program import Program

_WORTH_IT = 0.9  # the share of columns left, above which merging costs more than it saves


def without_twins(program: Program) -> tuple[Program, Callable[[np.ndarray], np.ndarray]]:
    """A smaller program with the same duals, and the way from its x back to the whole.

    Twins run at the same share of their range.
    """
    size = len(program.cost)
    # Proportional columns have proportional sums under any weights; others all but never do.
    weights = np.random.default_rng(0).uniform(1, 2, (2, program.matrix.shape[0]))
    length, fingerprint = np.abs(weights[0] @ program.matrix), weights[1] @ program.matrix
    width = program.upper - program.lower
    may_merge = (length > 0) & np.isfinite(width)
    if program.quadratic is not None:
        may_merge &= abs(program.quadratic).sum(axis=0) == 0
    merging, leader = np.flatnonzero(may_merge), np.arange(size)
    group, keys = pd.factorize(
        fingerprint[merging] / length[merging] + 1j * (program.cost[merging] / length[merging])
    )
    if size - len(merging) + len(keys) > _WORTH_IT * size:
        return program, lambda x: x
    leader[merging] = merging[np.unique(group, return_index=True)[1]][group]
    kept = np.flatnonzero(leader == np.arange(size))
    place, scale = np.searchsorted(kept, leader), np.ones(size)
    scale[merging] = length[merging] / length[leader[merging]]
    lower, upper = (np.bincount(place, scale * bound) for bound in (program.lower, program.upper))
    smaller = replace(
        program,
        cost=program.cost[kept],
        matrix=program.matrix[:, kept],
        lower=lower,
        upper=upper,
        quadratic=None if program.quadratic is None else program.quadratic[kept][:, kept],
        origin=None,
    )

    def spread(x: np.ndarray) -> np.ndarray:
        whole, at = x[place], place[merging]
        share = (x[at] - lower[at]) / np.maximum(upper[at] - lower[at], np.finfo(float).tiny)
        whole[merging] = program.lower[merging] + np.clip(share, 0, 1) * width[merging]
        return whole

    return smaller, spread

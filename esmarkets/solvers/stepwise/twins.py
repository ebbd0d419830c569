"""Columns that a stepwise program cannot tell apart in any step, solved as one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from esmarkets.solvers.stepwise.program import StepwiseProgram


class Twins:
    """Twins have the same entries and linear costs. They run at the same share of their ranges."""

    def __init__(self, program: StepwiseProgram) -> None:
        rows, (count, steps) = program.rows, program.cost.shape
        # Equal columns have equal sums under any weights, and others all but never do.
        random = np.random.default_rng(0)
        entries = sum(random.uniform(1, 2, m.shape[0]) @ m for m in (rows.now, rows.before))
        costs = (program.cost * random.uniform(1, 2, steps)).sum(axis=1)
        is_bounded = np.isfinite(program.upper - program.lower).all(axis=1)
        alone = np.where(is_bounded & ~program.slope.any(axis=1), -1, np.arange(count))
        self._group = pd.MultiIndex.from_arrays([entries, costs, alone]).factorize()[0]
        first = np.unique(self._group, return_index=True)[1]
        members = sp.csr_array((np.ones(count), (self._group, np.arange(count))))
        self._stated = program
        self.merged = replace(
            program,
            rows=replace(rows, now=rows.now[:, first], before=rows.before[:, first]),
            cost=program.cost[first],
            slope=program.slope[first],
            lower=members @ program.lower,
            upper=members @ program.upper,
        )

    def spread(self, x: np.ndarray) -> np.ndarray:
        """The stated columns, from the merged ones."""
        whole = x[self._group]
        twins = np.flatnonzero(np.bincount(self._group)[self._group] > 1)
        least, most = (
            bound[self._group[twins]] for bound in (self.merged.lower, self.merged.upper)
        )
        share = (whole[twins] - least) / np.where(most > least, most - least, 1.0)
        whole[twins] = (1 - share) * self._stated.lower[twins] + share * self._stated.upper[twins]
        return whole

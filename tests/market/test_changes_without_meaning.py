"""A change that means nothing changes no figure. `benchmarks/invariance.py` tries more seeds."""

from functools import cache

import pytest

from tests.market.variations import CHANGES, changed_figures, figures, tied_market
from tests.marks import slow_after

# A Cournot firm with cuts and a leader; then more of each kind.
SEEDS = slow_after(2, [3, 9, 1, 2, 4, 5, 8, 13, 29])


@cache
def unchanged_figures(seed):
    return figures(tied_market(seed))


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("seed", SEEDS)
def test_no_figure_moves(seed, change):
    expected = pytest.approx(unchanged_figures(seed), rel=1e-5, abs=1e-2)
    assert changed_figures(tied_market(seed), change) == expected

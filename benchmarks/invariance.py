"""Seeded markets with ties, under changes that mean nothing.

Usage: python benchmarks/invariance.py [COUNT]
"""

import sys
from multiprocessing import get_context

import pytest
from measure import ROOT, show

sys.path.append(str(ROOT))
from tests.market.variations import CHANGES, changed_figures, figures, tied_market


def changes_that_move_a_figure(seed: int) -> int:
    market = tied_market(seed)
    expected = pytest.approx(figures(market), rel=1e-5, abs=1e-2)
    moving = [change for change in CHANGES if changed_figures(market, change) != expected]
    for change in moving:
        print(f"seed {seed}: {change.__name__}", flush=True)
    return len(moving)


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 50)
    with get_context("spawn").Pool() as pool:
        moved = sum(pool.map(changes_that_move_a_figure, seeds, 1))
    show("Changed markets", len(seeds) * len(CHANGES))
    show("In which a figure moved", moved, at_most=0)

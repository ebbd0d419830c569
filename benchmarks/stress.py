"""Seeded markets, each in two systems of units. Usage: python benchmarks/stress.py [COUNT]"""

import sys
from collections import Counter
from multiprocessing import get_context

from measure import ROOT, show

from esmarkets.errors import EsmError

sys.path.append(str(ROOT))
from tests.studies.market.stress import verdict


def judged(seed: int) -> str:
    try:
        found = verdict(seed)
    except EsmError as error:
        found = str(error)
    if found in ("certified", "infeasible"):
        return found
    print(f"seed {seed}: {found}", flush=True)
    return "other"


if __name__ == "__main__":
    with get_context("spawn").Pool() as pool:
        counts = Counter(pool.map(judged, range(int(sys.argv[1]) if sys.argv[1:] else 500), 5))
    show("Certified, and alike in both systems of units", counts["certified"])
    show("Shown infeasible in both", counts["infeasible"])
    show("Anything else", counts["other"], at_most=0)

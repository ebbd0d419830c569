"""Nonlinear games: the classic problems from random starts, and two markets at size."""

import sys

from measure import ROOT, show, timed

sys.path.append(str(ROOT))
from tests.equilibrium import families

if __name__ == "__main__":
    for name in families.CLASSICS:
        show(f"{name}: solved from 20 starts", families.solved_from(name, 20), at_least=20)
    # The hours that give 10,000 pairs, without the variables that stand for functions.
    for family, hours in ((families.levy, 1008), (families.constant_elasticity, 840)):
        for times, target in ((1, 1), (10, 5)):
            seconds, result = timed(family(times * hours).solve)
            assert result.certificate.certified
            price = float(result["price"].mean())
            name = f"{family.__name__}, {times * hours:,} hours (mean price {price:.6f})"
            show(name, seconds, "s", at_most=target)

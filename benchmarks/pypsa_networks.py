"""Solved networks that hold a solver's residue, beside PyPSA at the same capacities."""

import sys

from measure import ROOT, show, timed

from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve
from esmarkets.system.from_pypsa import opened, quiet

DATA = ROOT.parent / "shared/data/pypsa"


def beside_pypsa(name: str) -> None:
    network = opened(DATA / f"{name}.nc")
    ours, outcome = timed(lambda: solve(Market(power_system=network), Context()))
    network.optimize.fix_optimal_capacities()
    options = {"threads": 1, "output_flag": False}
    with quiet(sys.modules["pypsa"]):
        theirs, _ = timed(lambda: network.optimize(solver_options=options, io_api="direct"))
    show(f"{name}: PyPSA", theirs, "s")
    show("  ours, with certificate and accounts", ours, "s", at_most=theirs)
    show("  cost against PyPSA's", abs(outcome.summary["system_cost"] / network.objective - 1))
    show("  not certified", int(not outcome.certificate.certified), at_most=0)


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(print(f"skipped: {DATA} is missing"))
    for name in ("kenya_solved", "eur_6_solved"):
        beside_pypsa(name)

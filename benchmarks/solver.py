"""The solver at real size: Belgium and GB for a year, and games that are not monotone.

Usage: python benchmarks/solver.py [PART...], of belgium, pypsa, networks and games. It needs the
folder `shared` beside the checkout.
"""

import logging
import runpy
import sys
from statistics import median

from measure import ROOT, esm_run, show, timed

from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.market.solve import solve

sys.path.append(str(ROOT))
SHARED = ROOT.parent / "shared"
CASES = SHARED / "cases/solver"


def whole(name: str, config: str, seconds: float, megabytes: float, *changes: str) -> None:
    sets = [word for change in changes for word in ("--set", change)]
    measured = esm_run(str(CASES / config), "--strict", *sets)
    show(f"{name}: whole process", measured.seconds, "s", at_most=seconds)
    show(f"{name}: memory", measured.megabytes, "MB", at_most=megabytes)


def belgium() -> None:
    whole("A competitive Belgian year", "belgium_year.yaml", 20, 1500)
    whole("With a Cournot incumbent", "belgium_year_cournot.yaml", 30, 1500)


def pypsa() -> None:
    """Both from checked data to the answer, in turns. Ours includes its certificate."""
    from tests.studies.market.pypsa_twin import solved_twin

    logging.disable(logging.WARNING)
    fixed = {"consumers.be": {"demand": 1, "profile": "load"}, "price_cap": None}
    fixed["generators.lost_load"] = {"capacity": 5000, "cost": 3000}  # the cap, as PyPSA states it
    study = make_plan(CASES / "belgium_year.yaml", (), fixed).selected[0].parameters
    ours, theirs = [], []
    for _ in range(3):
        seconds, outcome = timed(lambda: solve(study, Context()))
        ours.append(seconds)
        seconds, twin = timed(lambda: solved_twin(study, time_limit=120))
        theirs.append(seconds)
    assert outcome.certificate.certified
    show("That year with fixed demand: esmarkets", median(ours), "s")
    show("PyPSA", median(theirs), "s")
    show("Times quicker than PyPSA", median(theirs) / median(ours), at_least=1.5)
    cost = outcome.summary["system_cost"] + outcome.summary["carbon_revenue"]
    show("Relative difference in cost", abs(cost / twin.objective - 1), at_most=1e-6)


def networks() -> None:
    store = "{node: '%s', capacity: 1500, duration: 6, efficiency: 0.75}"
    year = [f"network.file={SHARED / 'data/gb/GBreducednetwork.m'}", "hours=8760"]
    year += [f"storage={{north: {store % 3}, wales: {store % 12}}}", "solver.time_limit=300"]
    whole("29 GB buses for a year", "gb_116_nodes.yaml", 120, 6000, *year)
    week = [f"network.file={CASES / 'gb_11_copies.m'}", "hours=168"]
    whole("319 buses for a week", "gb_116_nodes.yaml", 60, 2000, *week)


def games() -> None:
    reference = runpy.run_path(str(SHARED / "reference/games.py"))
    sizes = {"rebound": [1008], "cascade": [672], "permits": [744], "cvar": [50, 24]}
    for name, (first, *rest) in sizes.items():
        for times, target in ((1, 1), (10, 20 if name == "cvar" else 5)):
            seconds, result = timed(reference[name](times * first, *rest).solve)
            assert result.certificate.certified
            show(f"{name}, {len(result.z):,} pairs", seconds, "s", at_most=target)


if __name__ == "__main__":
    if not CASES.is_dir():
        print(f"Skipped: {CASES} is missing.\n{__doc__}")
        sys.exit()
    for part in (belgium, pypsa, networks, games):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()

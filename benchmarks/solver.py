"""The solver at real size: a Belgian year, a week on 319 buses, and games that are not monotone.

Usage: python benchmarks/solver.py [PART...], of belgium, networks and games. It needs the
folder `shared` beside the checkout.
"""

import runpy
import sys

from measure import ROOT, esm_run, show, timed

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


def networks() -> None:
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
    for part in (belgium, networks, games):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()

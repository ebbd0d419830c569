"""The market study on real systems: a PyPSA network, a year of quarter-hours, and as they grow.

Usage: python benchmarks/market_system.py [FOLDER], where FOLDER holds pypsa/scigrid-de.nc, and
belgium/ and gb/ with the files that docs/tutorials/belgium.md and benchmarks/market.py name.
"""

import json
import logging
import sys
import tempfile
import warnings
from pathlib import Path
from statistics import median

import pypsa
from measure import ROOT, belgium_in, esm_run, show, timed

from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve
from esmarkets.system import load_system

DATA = Path(sys.argv[1]).absolute() if sys.argv[1:] else ROOT.parent / "shared/data"
REPEATS, SOLVER = 3, {"time_limit": 600}


def answer(market: dict) -> Outcome:
    """From a config's keys to a certified answer with its accounts."""
    outcome = solve(Market.model_validate(market | {"solver": SOLVER}), Context())
    assert outcome.certificate.certified, outcome.certificate.shortfall
    return outcome


def scigrid() -> None:
    """Both from the loaded network to prices, in turns."""
    ours, theirs = [], []
    for _ in range(REPEATS):
        network = pypsa.Network(DATA / "pypsa/scigrid-de.nc")
        seconds, outcome = timed(lambda n=network: answer({"power_system": n}))
        ours.append(seconds)
        options = {"solver_options": {"output_flag": False}, "include_objective_constant": False}
        theirs.append(timed(lambda n=network, o=options: n.optimize(**o, progress=False))[0])
    show("scigrid-de: esmarkets", median(ours), "s")
    show("scigrid-de: PyPSA's optimize", median(theirs), "s")
    show("scigrid-de: time as a share of PyPSA's", median(ours) / median(theirs), at_most=1)
    error = abs(outcome.summary["system_cost"] / network.objective - 1)
    show("scigrid-de: relative difference in cost", error, at_most=1e-6)


def belgium(folder: Path) -> None:
    system = belgium_in(folder, DATA)
    config = {"study": "market", "power_system": system, "step": "15min", "solver": SOLVER}
    (folder / "quarters.yaml").write_text(json.dumps(config))
    measured = esm_run(str(folder / "quarters.yaml"), "--strict")
    show("Belgium, a year of quarter-hours: esm run", measured.seconds, "s", at_most=90)
    show("Belgium, a year of quarter-hours: memory", measured.megabytes, "MB", at_most=4000)
    answer({"power_system": system, "hours": 168})  # the files are read once
    short, long = ({"power_system": system, "hours": hours} for hours in (876, 8760))
    tenfold("Belgium, 876 and 8,760 hours", short, long)


def gb_copies(count: int) -> dict:
    """A week on copies of the 29 buses in a chain, whose costs differ so that they trade."""
    gb = load_system(DATA / "gb/GBreducednetwork.m")

    def copied(rows: list, *renamed: str) -> list[dict]:
        dumped = [row.model_dump(by_alias=True, exclude_defaults=True) for row in rows]
        return [
            row
            | {key: f"{row[key]}/{copy}" for key in renamed}
            | ({"cost": row["cost"] * (1 + 0.03 * copy)} if "cost" in row else {})
            for copy in range(count)
            for row in dumped
        ]

    ties = [
        {"from": f"25/{copy}", "to": f"7/{copy + 1}", "reactance": 0.01, "capacity": 2000}
        for copy in range(count - 1)
    ]
    load = {"file": str(DATA / "gb/DemandData_2017.csv"), "column": "ND", "scale": 1 / 52_000}
    lines = copied(gb.all_network.lines, "from", "to") + ties
    return {
        "hours": 168,
        "profiles": {"load": load | {"start": "2017-01-09"}},
        "network": {"nodes": copied(gb.all_network.nodes, "name"), "lines": lines},
        "generators": copied(gb.all_units, "name", "node"),
        "consumers": [c | {"profile": "load"} for c in copied(gb.all_consumers, "name", "node")],
    }


def tenfold(name: str, small: dict, large: dict) -> None:
    short, long = (timed(lambda m=market: answer(m))[0] for market in (small, large))
    show(f"{name}: the larger", long, "s")
    show(f"{name}: time as a ratio", long / short, at_most=15)


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"Skipped: {DATA} is missing.\n{__doc__}")
        sys.exit()
    logging.disable(logging.WARNING)
    warnings.filterwarnings("ignore", module="pypsa")
    pypsa.options.general.allow_network_requests = False
    scigrid()
    with tempfile.TemporaryDirectory() as scratch:
        belgium(Path(scratch))
    answer(gb_copies(1) | {"hours": 24})
    tenfold("GB, 29 and 290 nodes", gb_copies(1), gb_copies(10))

"""The market study on the 29-bus GB network: against PyPSA, with Cournot firms, and as it grows.

Usage: python benchmarks/market.py [FOLDER], where FOLDER holds GBreducednetwork.m and
DemandData_2017.csv from PyPSA-GB.
"""

import json
import logging
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import ROOT, esm_run, show, timed

from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve
from esmarkets.system.matpower.case import read_matpower

sys.path.append(str(ROOT))
from tests.studies.market.pypsa_twin import solved_twin

DATA = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared/data/gb"
WEEK, FIRMS, REPEATS = 168, ("a", "b", "c", "d"), 3


def competitive(hours: int, linear: bool = False) -> dict:
    """The file's own market, with two stores. `linear` takes each plant's mean marginal cost."""
    file = str(DATA / "GBreducednetwork.m")
    demand = {"file": str(DATA / "DemandData_2017.csv"), "column": "ND", "scale": 1 / 52_000}
    store = {"capacity": 1500, "duration": 6, "efficiency": 0.75}
    market = {
        "hours": hours,
        "network": {"file": file},
        "profiles": {"load": demand | {"start": "2017-01-09"}},
        "matpower": {"profile": "load"},
        "storage": {"north": store | {"node": "3"}, "wales": store | {"node": "12"}},
    }
    if linear:
        market["matpower"]["generators"] = False
        market["generators"] = {
            row.name: {"node": row.node, "capacity": row.capacity}
            | {"cost": float(row.cost.steps(row.capacity, 1)[1][0])}
            for row in read_matpower(file).generators.itertuples()
        }
    return market


def cournot(hours: int) -> dict:
    """Four firms share the plant, and demand is elastic and can shift."""
    market = competitive(hours)
    names = list(read_matpower(market["network"]["file"]).generators["name"])
    market["firms"] = {firm: {"conduct": "cournot"} for firm in FIRMS}
    market["matpower"] |= {
        "owners": {firm: names[first :: len(FIRMS)] for first, firm in enumerate(FIRMS)},
        **{"elasticity": 0.2, "reference_price": 100, "shift_share": 0.05},
    }
    return market


def against_pypsa(name: str, market: dict) -> None:
    """Both from checked data to prices, in turns. Ours includes its certificate and accounts."""
    study, ours, theirs = Market.model_validate(market), [], []
    for _ in range(REPEATS):
        seconds, outcome = timed(lambda: solve(study, Context()))
        ours.append(seconds)
        seconds, twin = timed(lambda: solved_twin(study, time_limit=60))
        theirs.append(seconds)
        if twin is None:
            break
    assert outcome.certificate.certified
    show(f"{name}: esmarkets", median(ours), "s")
    show(f"{name}: PyPSA{'' if twin else ', which found no optimum'}", median(theirs), "s")
    show(f"{name}: time as a share of PyPSA's", median(ours) / median(theirs), at_most=1)
    if twin:
        error = abs(outcome.summary["system_cost"] / twin.objective - 1)
        show(f"{name}: relative difference in cost", error, at_most=1e-6)


def whole_run(market: dict) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "gb.yaml")
        config.write_text(json.dumps({"study": "market", "solver": {"time_limit": 600}} | market))
        measured = esm_run(str(config), "--strict")
    return measured.seconds, measured.megabytes


def growth(name: str, market: dict, target: float | None = None) -> None:
    seconds, megabytes = whole_run(market)
    show(f"{name}: esm run, a week", seconds, "s", at_most=target)
    longer_seconds, longer_megabytes = whole_run(market | {"hours": 10 * WEEK})
    show(f"{name}: time for ten weeks, as a ratio", longer_seconds / seconds, at_most=20)
    show(f"{name}: memory for ten weeks, as a ratio", longer_megabytes / megabytes, at_most=12)


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"Skipped: {DATA} is missing.\n{__doc__}")
        sys.exit()
    logging.disable(logging.WARNING)
    against_pypsa("linear costs", competitive(WEEK, linear=True))
    against_pypsa("quadratic costs", competitive(WEEK))
    growth("competitive, linear costs", competitive(WEEK, linear=True))
    growth("competitive, quadratic costs", competitive(WEEK))
    growth("Cournot", cournot(WEEK), target=30)
    show("the shipped config", esm_run("market").seconds, "s")

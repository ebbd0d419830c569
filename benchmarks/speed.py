"""Where users wait: large networks, years with storage, rolling years and hundreds of draws.

Usage: python benchmarks/speed.py [PART...], of week, year, cluster, gb, belgium, rolling, germany,
draws and papers. It needs the folder `shared` beside the checkout, and the release `c483bb6` in its
git history, which is run in turns with this code.
"""

import io
import logging
import math
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import yaml
from cluster import cluster as loopback_cluster
from germany import of_2019
from measure import ROOT, Measured, esm_run, process, show, timed

from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.market.solve import solve

sys.path.append(str(ROOT))
SHARED, RELEASE = ROOT.parent / "shared", "c483bb6"
PEGASE, BELGIUM = SHARED / "cases/scale/pegase_year.yaml", SHARED / "cases/solver/belgium_year.yaml"
SCRATCH = tempfile.TemporaryDirectory()
PAPERS = (
    *("load_shedding", "dr_markets", "market_power", "priority_service", "demand_subscription"),
    *("dr_trading", "priority_service_toy", "priority_service_full", "market"),
)


def written(config: dict[str, Any]) -> str:
    file = Path(SCRATCH.name, "config.yaml")
    file.write_text(yaml.safe_dump({"study": "market"} | config, sort_keys=False), "utf-8")
    return str(file)


def released_run(*arguments: str) -> Measured:
    """As `esm_run`, with the release's code and bundled configs."""
    if not (folder := Path(SCRATCH.name, RELEASE)).is_dir():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-qq", folder / "esmarkets"])
    start = (
        f"import sys; sys.path.insert(0, {str(folder)!r}); from esmarkets.cli import main; main()"
    )
    with tempfile.TemporaryDirectory() as out:
        return process(sys.executable, "-c", start, "run", *arguments, "--out", out)


def beside_the_release(name: str, *arguments: str, share: float, of_memory: bool = False) -> None:
    ours, theirs = esm_run(*arguments, "--strict"), released_run(*arguments)
    show(f"{name}: esm run", ours.seconds, "s")
    show(f"  {RELEASE}", theirs.seconds, "s")
    show("  time as a share of that", ours.seconds / theirs.seconds, at_most=share)
    if of_memory:
        show("  largest process", ours.megabytes, "MB")
        show("  memory as a share of that", ours.megabytes / theirs.megabytes, at_most=share)


def beside_pypsa(
    name: str, config: Path, changes: dict[str, Any], times: float, turns: int
) -> None:
    """Both from checked data to the answer. Ours includes its certificate and accounts."""
    from tests.studies.market.pypsa_twin import solved_twin

    study, ours, theirs = make_plan(config, (), changes).selected[0].parameters, [], []
    for _ in range(turns):
        seconds, outcome = timed(lambda: solve(study, Context()))
        ours.append(seconds)
        seconds, twin = timed(lambda: solved_twin(study, time_limit=600))
        theirs.append(seconds)
    assert outcome.certificate.certified
    show(f"{name}: esmarkets", median(ours), "s")
    show("  PyPSA", median(theirs), "s")
    show("  times quicker than PyPSA", median(theirs) / median(ours), at_least=times)
    cost = outcome.summary["system_cost"] + outcome.summary["carbon_revenue"]
    show("  relative difference in cost", abs(cost / twin.objective - 1), at_most=1e-6)


def week() -> None:
    beside_pypsa("1,354 buses, a week", PEGASE, {"hours": 168}, times=10, turns=1)


def belgium() -> None:
    fixed = {"consumers.be": {"demand": 1, "profile": "load"}, "price_cap": None}
    fixed["generators.lost_load"] = {"capacity": 5000, "cost": 3000}  # the cap, as PyPSA states it
    beside_pypsa("Belgium, a year, fixed demand", BELGIUM, fixed, times=2, turns=3)


def year() -> None:
    tenth, whole = esm_run(str(PEGASE), "--set", "hours=874"), esm_run(str(PEGASE), "--strict")
    show("1,354 buses, 52 weeks: esm run", whole.seconds, "s", at_most=90)
    show("  largest process", whole.megabytes, "MB", at_most=2048)
    show("  time over that of a tenth of the hours", whole.seconds / tenth.seconds, at_most=10)
    # A step stores 2 prices for each node, a flow for each line, and 5 and 8 figures for each of
    # the 260 units and 673 consumers.
    stored = 8 * (2 * 1354 + 1991 + 5 * 260 + 8 * 673) * (8736 - 874) / 2**20
    show("  more memory, over more stored results", (whole.megabytes - tenth.megabytes) / stored)


def cluster() -> None:
    with loopback_cluster(2) as address:
        run = esm_run(str(PEGASE), "--strict", "--scheduler", address)
    show("1,354 buses, 52 weeks, on two Dask workers: esm run", run.seconds, "s", at_most=90)
    show("  the process that ran it", run.megabytes, "MB", at_most=2048)


def gb() -> None:
    load = {"file": str(SHARED / "data/gb/DemandData_2017.csv"), "column": "ND"}
    store = {"capacity": 1500, "duration": 6, "efficiency": 0.75}
    config = {
        "hours": 8760,
        "network": {"file": str(SHARED / "data/gb/GBreducednetwork.m")},
        "matpower": {"profile": "load"},
        "profiles": {"load": load | {"scale": 1 / 52_000, "start": "2017-01-01"}},
        "storage": {"north": store | {"node": "3"}, "wales": store | {"node": "12"}},
        "solver": {"time_limit": 600},
    }
    beside_the_release("GB, a year with storage", written(config), share=1 / 3, of_memory=True)


def rolling() -> None:
    by_day = ("--set", "rolling={horizon: 48, step: 24}")
    beside_the_release("Belgium, a rolling year", str(BELGIUM), *by_day, share=0.4)


def germany() -> None:
    """The backcast's units one by one, in one game, and without commitment."""
    config = of_2019() | {"commitment": "none", "solver": {"time_limit": 600}}
    for key in ("rolling", "fit", "fitted"):
        del config[key]
    config["technologies"] = {
        name: {key: keys[key] for key in ("availability", "must_run") if key in keys}
        for name, keys in config["technologies"].items()
    }
    run = esm_run(written(config), "--strict")
    show("Germany 2019, unit by unit: esm run", run.seconds, "s", at_most=90)
    show("  largest process", run.megabytes, "MB", at_most=3072)


def draws() -> None:
    day = {
        "hours": 24,
        "profiles": {"load": [1 + 0.25 * math.sin(hour / 3.82) for hour in range(24)]},
        "fuels": {"gas": {"price": 25}},
        "firms": {"big": {"conduct": "cournot"}},
        "generators": {
            "coal": {"firm": "big", "capacity": 900, "cost": 28, "cost_slope": 0.005},
            "gas": {"capacity": 2200, "fuel": "gas", "efficiency": 0.55, "cost_slope": 0.01},
            "peak": {"capacity": 600, "cost": 150},
        },
        "storage": {"battery": {"capacity": 200, "duration": 4, "efficiency": 0.85}},
        "consumers": {
            "all": {"demand": 2400, "profile": "load", "elasticity": 0.2, "reference_price": 90}
        },
    }
    keys = {
        "fuels.gas.price": {"uniform": [15, 45]},
        "consumers.all.elasticity": {"normal": [0.3, 0.04]},
    }

    def seconds(size: int) -> float:
        cases = {"draws": {"sample": {"size": size, "seed": 1, "keys": keys}}}
        return esm_run(written(day | {"cases": cases}), "--strict").seconds

    before, few, many = esm_run(written(day)).seconds, seconds(20), seconds(200)
    one = (before + esm_run(written(day)).seconds) / 2
    show("A one-day Cournot market: esm run", one, "s")
    show("  200 draws", many, "s")
    show("  time over that of one case", many / one, at_most=6)
    show("  time over that of 20 draws", many / few, at_most=10)


def papers() -> None:
    """`make run` is the first of these, and `make papers` is all."""
    ours, theirs = 0.0, 0.0
    for name in PAPERS:
        now, then = esm_run(name).seconds, released_run(name).seconds
        show(f"{name}: {now:.0f} s, over the {then:.0f} s of {RELEASE}", now / then)
        ours, theirs = ours + now, theirs + then
    show(f"All of them: {ours:.0f} s, over {theirs:.0f} s", ours / theirs, at_most=1)


if __name__ == "__main__":
    if not PEGASE.is_file():
        sys.exit(print(f"skipped: {PEGASE} is missing"))
    logging.disable(logging.WARNING)
    for part in (week, belgium, year, cluster, gb, rolling, germany, draws, papers):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()

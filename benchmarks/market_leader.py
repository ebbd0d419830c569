"""Leaders on real systems, in CPU seconds from a config's keys to a certified answer.

Usage: python benchmarks/market_leader.py [FOLDER [WORD]], where FOLDER holds belgium/ and gb/ with
the files that docs/tutorials/belgium.md and benchmarks/market.py name. WORD picks some of the runs.
"""

import sys
import tempfile
import time
from pathlib import Path

from measure import ROOT, belgium_in, show

from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve
from esmarkets.system import load_system

DATA = Path(sys.argv[1]).absolute() if sys.argv[1:] else ROOT.parent / "shared/data"
WORD = sys.argv[2] if sys.argv[2:] else ""
ELASTIC = {"elasticity": 0.05, "reference_price": 45}


def belgium(file: str, hours: int, firms: int, storage: str | None, elastic: bool) -> dict:
    """The leaders share the nuclear plant and the larger half of the other thermal units."""
    system = load_system(file)
    thermal = sorted(
        (u for u in system.generators if u.fuel and not u.profile), key=lambda u: -u.capacity
    )
    large, names = thermal[: len(thermal) // 2], [f"leader {n}" for n in range(firms)]
    owner = {unit.name: names[rank % firms] for rank, unit in enumerate(large)}

    def rows(table: list, changes: dict) -> list[dict]:
        return [row.model_dump(exclude_defaults=True) | changes for row in table]

    plant = [
        row | {"firm": owner.get(row["name"], "fringe")} for row in rows(system.generators, {})
    ]
    kept = ("start", "timezone", "profiles", "fuels", "carbon_price")
    return {key: getattr(system, key) for key in kept} | {
        "hours": hours,
        "firms": {name: {"conduct": "leader"} for name in names},
        "generators": plant,
        "storage": rows(system.storage, {"firm": storage}) if storage else [],
        "consumers": rows(system.consumers, ELASTIC if elastic else {"elasticity": 0}),
        "price_cap": 3000,
    }


def gb(elastic: bool) -> dict:
    """The leader has every fourth generator."""
    file = DATA / "gb/GBreducednetwork.m"
    load = {"file": str(DATA / "gb/DemandData_2017.csv"), "column": "ND", "scale": 1 / 52_000}
    response = {"elasticity": 0.2, "reference_price": 100} if elastic else {}
    return {
        "hours": 24,
        "network": {"file": str(file)},
        "profiles": {"load": load | {"start": "2017-01-09"}},
        "matpower": {"profile": "load"} | response,
        "firms": {"leader": {"conduct": "leader"}},
        "owners": {"leader": [f"G{number}" for number in range(1, 67, 4)]},
        "price_cap": 3000,
    }


def measure(name: str, market: dict, seconds: float, gain: float | None) -> None:
    if WORD not in name:
        return
    started = time.process_time()
    outcome = solve(Market.model_validate(market), Context())
    show(name, time.process_time() - started, "s", at_most=seconds)
    bound = 100 * outcome.certificate.gap
    show(f"  {outcome.certificate.status}: bound on a leader's gain", bound, "%", at_most=gain)
    show("  mean price", outcome.summary["mean_price"], "EUR/MWh")


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"Skipped: {DATA} is missing.\n{__doc__}")
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        file = belgium_in(Path(scratch), DATA)
        for demand, elastic in (("fixed", False), ("elastic", True)):
            runs = {
                "Belgium, a year": (8760, 1, None, 60, 1e-4),
                "Belgium, a week, its own storage": (168, 1, "leader 0", 120, 1),
                "Belgium, a week, the fringe's storage": (168, 1, "fringe", 120, 1),
                "Belgium, a month, three leaders": (720, 3, None, 120, None),
            }
            for name, (hours, firms, storage, *targets) in runs.items():
                market = belgium(file, hours, firms, storage, elastic)
                measure(f"{name}, {demand} demand", market, *targets)
            measure(f"GB, 29 buses, a day, {demand} demand", gb(elastic), 120, 1)

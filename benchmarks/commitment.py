"""Unit commitment on Ireland's thermal fleet. Fuel prices are assumed.

Usage: python benchmarks/commitment.py [week | relaxed | rolling] [DAYS]
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from measure import ROOT, esm_run, show, timed

from esmarkets.studies.base import Context
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import solve

DATA = ROOT.parent / "shared/data/ireland"
FUEL_PRICES = {"GAS": 20, "HRD": 9.3, "PEA": 12, "OIL": 45}  # EUR/MWh
ALL_ISLAND = 1.3  # times the Republic's demand
GAP = 1e-3


def fleet() -> pd.DataFrame:
    table = pd.read_csv(DATA / "units_all_island_2015.csv")
    table = table[table["Fuel"].isin(list(FUEL_PRICES))].fillna(0)
    columns = {
        "capacity": table["PowerCapacity"],
        "cost": table["Fuel"].map(FUEL_PRICES) / table["Efficiency"],
        "min_load": table["PartLoadMin"] * table["PowerCapacity"],
        "start_cost": table["StartUpCost"],
        "no_load_cost": table["NoLoadCost"],
        "min_up": table["MinUpTime"],
        "min_down": table["MinDownTime"],
    }
    return pd.DataFrame(columns).rename(index="unit {}".format)


def load(first_day: int, days: int) -> list[float]:
    quarters = pd.read_csv(DATA / "ROI_demandactual_15_Eirgrid.csv", header=None)[3]
    known = pd.to_numeric(quarters, errors="coerce").interpolate().to_numpy()
    hourly = known[96 * first_day : 96 * (first_day + days)].reshape(-1, 4).mean(axis=1)
    return (ALL_ISLAND * hourly).round(1).tolist()


def market(demand: list[float], **keys: Any) -> dict[str, Any]:
    return {
        "hours": len(demand),
        "profiles": {"load": demand},
        "generators": fleet().to_dict("index"),
        "consumers": {"island": {"demand": 1, "profile": "load"}},
        "solver": {"time_limit": 300},
    } | keys


def in_pypsa(demand: list[float]) -> float:
    import pypsa

    units, network = fleet(), pypsa.Network(snapshots=range(len(demand)))
    network.add("Bus", "island")
    network.add("Load", "load", bus="island", p_set=demand)
    network.add(
        *("Generator", units.index),
        bus="island",
        committable=True,
        p_nom=units["capacity"],
        p_min_pu=units["min_load"] / units["capacity"],
        marginal_cost=units["cost"],
        stand_by_cost=units["no_load_cost"],
        start_up_cost=units["start_cost"],
        min_up_time=units["min_up"].astype(int),
        min_down_time=units["min_down"].astype(int),
        up_time_before=24,
    )
    options = {"threads": 1, "mip_rel_gap": GAP, "time_limit": 300, "output_flag": False}
    _, condition = network.optimize(solver_name="highs", solver_options=options, io_api="direct")
    if condition != "optimal":
        raise SystemExit(f"PyPSA stopped: {condition}")
    return float(network.objective)


def week() -> None:
    """PyPSA needs an initial state, so in both models every unit has been on for a day."""
    import pypsa  # noqa: F401 (its import is not timed)

    demand = load(11, 7)
    keys = market(demand, commitment="integer")
    keys["generators"] = fleet().assign(hours_on_before=24).to_dict("index")
    theirs, cost = timed(lambda: in_pypsa(demand))
    ours, outcome = timed(lambda: solve(Market.model_validate(keys), Context()))
    show("A week, integer, to 0.1 %: PyPSA", theirs, "s")
    show("  ours, with prices, side payments and certificate", ours, "s", at_most=theirs)
    show(
        "  cost above PyPSA's", 100 * (outcome.summary["system_cost"] / cost - 1), "%", at_most=0.1
    )
    show("  not certified", int(not outcome.certificate.certified), at_most=0)


def whole_run(name: str, days: int, seconds: float, **keys: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "ireland.yaml")
        config.write_text(yaml.safe_dump({"study": "market"} | market(load(0, days), **keys)))
        run = esm_run(str(config), "--strict")
    is_year = days == 365
    show(f"{days} days, {name}", run.seconds, "s", at_most=seconds if is_year else None)
    show("  largest process", run.megabytes, "MB", at_most=2048 if is_year else None)


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(print(f"skipped: {DATA} is missing"))
    wanted, days = sys.argv[1:2] or ["week", "relaxed", "rolling"], int((sys.argv[2:] or [365])[0])
    if "week" in wanted:
        week()
    if "relaxed" in wanted:
        whole_run("relaxed", days, 60, commitment="relaxed")
    if "rolling" in wanted:
        by_day = {"rolling": {"horizon": 36, "step": 24}, "commitment_gap": 0.005}
        whole_run("integer, rolling by day, to 0.5 %", days, 300, commitment="integer", **by_day)

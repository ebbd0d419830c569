"""The demand-subscription study against its targets, on two cores."""

import tempfile

import numpy as np
from measure import esm_run, show, timed

from esmarkets import run
from esmarkets.pipeline.executor import LocalPool
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.demand_subscription.days import representative_days
from esmarkets.studies.demand_subscription.solve import solve
from esmarkets.studies.demand_subscription.subscription import subscribe_all

NAME, JOBS = "demand_subscription", 2


class OnPool(Context):
    def __init__(self, pool: LocalPool) -> None:
        self.map = pool.map


def subscriptions() -> None:
    """Every household under both designed menus."""
    with tempfile.TemporaryDirectory() as out:
        designed = run(NAME, ["base"], {"evaluation": None}, out=out, jobs=1)["base"]
        terms = designed[["reliability", "price"]].load()
    menus = [terms.sel(scheme=one, drop=True).dropna("duration") for one in terms["scheme"].values]
    study = make_plan(NAME, ["base"]).selected[0].parameters
    days, pool = representative_days(study), LocalPool(JOBS)
    pool.map(representative_days, [study] * JOBS)  # in a run, the valuation has started the workers
    seconds, chosen = timed(lambda: subscribe_all(study, days, menus, OnPool(pool)))
    pool.close()
    gaps = [one.certificate.require_valid().gap for homes in chosen for one in homes]
    show(f"all {len(gaps)} subscriptions", seconds, "s", at_most=30)
    show("their largest gap", 100 * max(gaps), "%", at_most=0.1)


def steadiness() -> None:
    """The priority-service menu for each number of slices from 36 to 44."""
    menus = []
    for slices in range(36, 45):
        changes = {"design.slices": slices, "durations": [24], "evaluation": None}
        found = solve(make_plan(NAME, ["base"], changes).selected[0].parameters, Context())
        found.certificate.require_valid()
        menus.append(100 * found.data["reliability"].sel(scheme="psp").values)
    show(
        "spread of a reliability, 36 to 44 slices",
        np.ptp(menus, axis=0).max(),
        "points",
        at_most=10,
    )


if __name__ == "__main__":
    subscriptions()
    steadiness()
    base = esm_run(NAME, "--case", "base", "--jobs", str(JOBS))
    show("case base", base.seconds, "s", at_most=120)
    whole = esm_run(NAME, "--jobs", str(JOBS))
    show(f"whole config, {len(whole.summary)} cases", whole.seconds, "s", at_most=300)
    gap = max(float(row["menu_gap"]) for row in whole.summary.values())
    show("its largest menu gap", 100 * gap, "%", at_most=0.5)
    show(
        "its memory, at most (processes × the largest)",
        (JOBS + 1) * whole.megabytes,
        "MB",
        at_most=2048,
    )

"""The market power study against its targets, and a best reply beside the MILP as printed."""

import numpy as np
from measure import esm_run, show, timed

from esmarkets.errors import TimedOut
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.market_power.clearing import Clearing
from esmarkets.studies.market_power.model import strategic_producer
from esmarkets.studies.market_power.reply import Replies
from esmarkets.studies.market_power.solve import market_of

TARGETS = {"U": 0.1, "base": 0.1, "C": 1, "C-DS-SC": 1, "C-DS-EN": 1, "C-DS-SC&EN": 1}
PRINTED = ("base", "C-DS-SC&EN")
MILP_SECONDS, LARGEST_PRODUCER, PAPER_SECONDS = 60, 3, 70_200


def best_replies(case: str) -> None:
    """Every producer's exact reply, to true costs and to random markups."""
    market = market_of(make_plan("market_power", [case]).selected[0].parameters)
    truthful, replies = market.truthful(), Replies(market)
    marked_up = np.random.default_rng(0).uniform(1, 1.3, truthful.shape)
    times = []
    for markup in (truthful, marked_up):
        profits = Clearing(market, 60)(markup).profit.sum(axis=1)
        for producer, profit in enumerate(profits):
            seconds, reply = timed(lambda p=producer, k=markup: replies(p, k))
            if reply.sales.profit < max(profit, reply.bound) - 1:
                raise SystemExit(f"{case}: the reply of producer {producer + 1} is not optimal")
            times.append(seconds)
    show(
        f"{case}: best reply, median of {len(times)}", np.median(times), "s", at_most=TARGETS[case]
    )
    show(f"{case}: best reply, slowest", max(times), "s")
    if case in PRINTED:
        problem = strategic_producer(market, LARGEST_PRODUCER, truthful)
        try:
            seconds, found = timed(lambda: problem.solve("big_m", time_limit=MILP_SECONDS))
        except TimedOut:
            show(f"{case}: printed MILP, no solution after", MILP_SECONDS, "s")
        else:
            show(f"{case}: printed MILP, gap of {found.certificate.gap:.1%} after", seconds, "s")


if __name__ == "__main__":
    base = esm_run("market_power", "--case", "base")
    show("case base", base.seconds, "s", at_most=30)
    show(
        "its largest gain from deviating",
        100 * float(base.summary["base"]["max_gain"]),
        "%",
        at_most=1,
    )
    whole = esm_run("market_power")
    show(f"whole config, {len(whole.summary)} cases", whole.seconds, "s", at_most=240)
    show("its largest process", whole.megabytes, "MB", at_most=1024)
    show("the paper's 13 cases, on its own data and computer", PAPER_SECONDS, "s")
    for name in TARGETS:
        best_replies(name)

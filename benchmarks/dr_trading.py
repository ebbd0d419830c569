"""Speed of the trading study: an intraday step, four weeks, a year, and the whole config."""

from functools import partial

from measure import esm_run, show, timed

from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.dr_trading.market import Market
from esmarkets.studies.dr_trading.trading import trade_day_ahead, trade_intraday


def milliseconds_per_step(case: str) -> float:
    """The mean over the four weeks, with the model's build and the cross-checks."""
    parameters = make_plan("dr_trading", [case]).selected[0].parameters
    seconds = steps = 0
    for period in parameters.periods:
        market = Market.of(parameters, period)
        bids = trade_day_ahead(parameters, market)
        seconds += timed(partial(trade_intraday, parameters, market, bids.power))[0]
        steps += len(market.timeline.traded)
    return 1e3 * seconds / steps


if __name__ == "__main__":
    show("intraday step", milliseconds_per_step("base"), "ms", at_most=10)
    show("intraday step, every window as a MILP", milliseconds_per_step("milp"), "ms", at_most=10)
    weeks = esm_run("dr_trading", "--case", "base", "--jobs", "1")
    show("four weeks, with start-up and report", weeks.seconds, "s", at_most=10)
    year = esm_run("dr_trading", "--case", "year[strategy=perfect]", "--jobs", "1")
    show("a year, with start-up and report", year.seconds, "s", at_most=120)
    show("peak memory, four weeks", weeks.megabytes, "MB")
    show("peak memory, a year over four weeks", year.megabytes / weeks.megabytes, "x", at_most=1.25)
    show("whole config, 2 jobs", esm_run("dr_trading", "--jobs", "2").seconds, "s", at_most=180)

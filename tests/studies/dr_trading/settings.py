"""Small back-tests, made from the shipped scenario."""

from functools import cache
from pathlib import Path

import pandas as pd

from esmarkets.inputs.series import Series
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.dr_trading.schema import DrTrading
from esmarkets.studies.dr_trading.solve import solve

ONE_CASE = Path(__file__).with_name("one_case.yaml")
CERTAIN = {
    "resource": {"rest": 2, "products": {"p": {"power": 10, "duration": 1}}, "states": {"on": 1}},
    "distributions": {"base": {"on": 1}},
}


@cache
def _shipped():
    return dict(make_plan(ONE_CASE).selected[0].parameters)


def parameters(start="2012-04-23", days=3, **changes):
    periods = {"test": {"start": start, "days": days}}
    return DrTrading.model_validate(_shipped() | {"periods": periods} | changes)


def solved(**changes):
    outcome = solve(parameters(**changes), Context())
    assert outcome.certificate.certified, outcome.certificate.shortfall
    return outcome


def shipped_prices():
    """The three prices, by UTC time."""
    series = _shipped()["prices"].series
    return pd.DataFrame({name: pd.Series(s.values, s.times) for name, s in series.items()})


def as_prices(frame):
    return {name: Series(frame[name].to_numpy(), name, frame.index) for name in frame}


def ledger(outcome):
    names = ["source", "delivery", "decided", "volume", "price", "amount"]
    return outcome.data[names].to_dataframe()


def offer(side, volume, price, posted, withdrawn=None, delivery="10:00"):
    """An offer on the first day."""
    times = {"posted": posted, "withdrawn": withdrawn, "delivery": delivery}
    dated = {name: time and f"2012-04-23 {time}" for name, time in times.items()}
    return {"side": side, "volume": volume, "price": price} | dated

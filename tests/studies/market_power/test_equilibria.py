from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Case, Cases, Context
from esmarkets.studies.market_power import STUDY
from esmarkets.studies.market_power.clearing import Clearing
from esmarkets.studies.market_power.fast.stack import Stack
from esmarkets.studies.market_power.market import reduced
from esmarkets.studies.market_power.solve import market_of, solve
from esmarkets.studies.market_power.starts import search


def bundled(case, **changes):
    return make_plan("market_power", [case], changes).selected[0].parameters


def test_a_congested_day_is_certified_and_no_scan_of_markups_gains_more():
    study = bundled("C", **{"load_scale": 0.91, "equilibrium.starts": 3})
    outcome = solve(study, Context())
    data, summary = outcome.data, outcome.summary
    assert outcome.certificate.certified
    assert np.abs(data["angle"]).max() < np.pi  # the paper's limit (11)
    lerner = data["overall"].sel(index="aveli")
    assert summary["certified_starts"] == 3
    spread = [summary[key] for key in ("aveli_least", "aveli", "aveli_most")]
    assert spread == sorted(lerner.values)
    assert lerner[data["reported"].values].item() == summary["aveli"]

    market, scan = reduced(market_of(study)), np.linspace(1, 3, 100)
    markup = data["markup"].sel(market="strategic").values.T.repeat(len(scan), axis=0)
    profits = data["profit"].sel(market="strategic").sum("hour").values
    for producer, profit in enumerate(profits):
        tried = markup.copy()
        tried[:, producer] = np.tile(scan, 24)
        earned = Stack(market, np.arange(24).repeat(len(scan)), tried).cleared().profit
        gain = earned[:, producer].reshape(24, -1).max(axis=1).sum() - profit
        assert gain / max(profit, 0.02 * profits.sum()) <= data["gain"][producer] + 1e-9


def test_inputs_changed_by_a_billionth_lead_to_the_same_equilibria():
    study, random = bundled("base", **{"equilibrium.starts": 2}), np.random.default_rng(0)
    market, found = reduced(market_of(study)), []
    arrays = {key: getattr(market, key) for key in ("cost", "capacity", "bid", "quantity")}
    noisy = {key: a * (1 + random.uniform(-1e-9, 1e-9, a.shape)) for key, a in arrays.items()}
    for each in (market, replace(market, **noisy)):
        clear, players = Clearing(each, 10), dict(enumerate("ABCDEFG"))
        starts = search(study, clear, clear(each.truthful()), players, Context())
        assert starts.counted == [0, 1]
        found.append(np.array([run.state.markup for run in starts.runs]))
    assert found[1] == pytest.approx(found[0], rel=1e-6)


def stored(day, alpha, lerner, gain):
    data = xr.Dataset(
        {"overall": (("start", "index"), np.c_[lerner] / 100), "max_gain": ("start", gain)},
        {"index": ["aveli"], "node": range(16), "region": ["Scotland", "England"]},
    ).assign(reported=("start", np.arange(len(gain)) == 0))
    labels, parameters = {"load_scale": day}, {"alpha": alpha, "equilibrium": {"tolerance": 0.01}}
    rest = ({}, Certificate(()), {}, 0.0, lambda: data)
    return Case(f"{day} {alpha}", "flexibility_by_day", labels, parameters, *rest)


@pytest.mark.parametrize(
    ("days", "gain", "verdict"),
    [
        ([[10, 11, 12], [9, 10, 11]], [0, 0, 0], "holds"),
        ([[17, 18, 19], [17, 18, 19]], [0, 0, 0], "differs"),
        ([[10, 11, 12], [17, 18, 19]], [0, 0, 0], "inconclusive"),  # it depends on the day
        ([[10, 11, 21]], [0, 0, 0], "inconclusive"),  # and on the start
        ([[10, 11, 21]], [0, 0, 0.02], "holds"),  # which counts only if it is certified
        ([[10, 11, 12]], [0, 0.02, 0.02], "inconclusive"),  # one start shows no spread
    ],
)
def test_a_claim_is_judged_over_days_and_certified_starts(days, gain, verdict):
    (claim,) = (claim for claim in STUDY.claims if claim.text.startswith("AveLI is nearer"))
    cases = [stored(day, 0, [14, 15, 16], [0, 0, 0]) for day in range(len(days))]
    cases += [stored(day, 0.1, lerner, gain) for day, lerner in enumerate(days)]
    assert claim.test(Cases(cases)).verdict == verdict

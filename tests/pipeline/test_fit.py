"""`esm fit`, on prices that follow from known markups."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from esmarkets import InputError, run
from esmarkets.pipeline.fit import fit, trials

HOURS = 3 * 168
LOAD = np.random.default_rng(0).uniform(1, 399, HOURS)
# Four units of 100 MW, with markups from -8 to 24 over their capacity.
PRICES = np.array([30 - 4, 31 + 4, 32 + 12, 33 + 20])[(LOAD // 100).astype(int)]
ENDS = {"markups.coal.low": [-40, 40], "markups.coal.high": [-40, 40]}


def written(keys=ENDS, **changes):
    plant = {f"u{n}": {"technology": "coal", "capacity": 100, "cost": 30 + n} for n in range(4)}
    market = {
        "study": "market",
        "hours": HOURS,
        "profiles": {"load": LOAD.tolist()},
        "generators": plant | {"idle": {"capacity": 50, "cost": 500}},
        "consumers": {"town": {"demand": 1, "profile": "load"}},
        "markups": {"coal": {"low": 0, "high": 0}},
        "observed_price": PRICES.tolist(),
        "fit": {"keys": keys},
    }
    Path("m.yaml").write_text(yaml.safe_dump(market | changes))
    return "m.yaml"


@pytest.mark.slow
def test_known_markups_are_found_from_the_seen_week_alone_and_are_marked_as_fitted():
    spoilt = np.where(np.arange(HOURS) // 168 == 1, PRICES, PRICES + 7)
    keys = ENDS | {"generators.idle.cost": [400, 600]}
    done = fit(written(keys, observed_price=spoilt.tolist()), out="out", jobs=1)
    assert [done.fitted.values[key] for key in ENDS] == pytest.approx([-8, 24], abs=0.1)
    assert done.fitted.undetermined == ["generators.idle.cost"]
    assert any("does not determine" in warning for warning in done.results.warnings)

    again = run(done.config, out="again", jobs=1)
    assert again.summary.loc["base", "unseen_price_mae"] == pytest.approx(7, abs=0.1)
    assert again.summary.loc["base", "fitted_inputs"]
    assert "markups.coal.low" in Path("again/report.html").read_text("utf-8")
    assert "fitted" in Path("again/tables/backcast.csv").read_text("utf-8")


@pytest.mark.slow
def test_an_interrupted_fit_resumes_and_names_a_key_at_its_bound(monkeypatch):
    config, solve, solves = written(ENDS | {"markups.coal.high": [-40, 15]}), trials._errors, []

    def counted(*arguments):
        if len(solves) == 4 and is_interrupted:
            raise KeyboardInterrupt
        solves.append(repr(arguments[-1]["markups"]))
        return solve(*arguments)

    monkeypatch.setattr(trials, "_errors", counted)
    is_interrupted = True
    with pytest.raises(KeyboardInterrupt):
        fit(config, out="out", jobs=1)
    is_interrupted = False
    done = fit(config, out="out", jobs=1)
    assert len(solves) == len(set(solves)) > 4
    assert done.fitted.at_a_bound == ["markups.coal.high"]


@pytest.mark.slow
def test_a_firms_price_impact_and_its_contract_volume_are_found():
    load = np.arange(50, 170, 5)
    ranges = {"firms.big.price_impact": [0.01, 1], "contracts.forward.volume": [0, 45]}
    config = written(
        hours=len(load),
        profiles={"load": load.tolist()},
        firms={"big": {"conduct": "conjectured", "price_impact": 0.1}},
        generators={"coal": {"firm": "big", "capacity": 500, "cost": 20}},
        contracts={"forward": {"firm": "big", "volume": 5, "strike": 40}},
        observed_price=(20 + 0.3 * (load - 30)).tolist(),
        fit={"every": 1, "keys": ranges},
    )
    found = fit(config, out="out", jobs=1).fitted.values
    assert list(map(found.get, ranges)) == pytest.approx([0.3, 30], rel=0.01)


@pytest.mark.parametrize(
    ("keys", "changes", "words"),
    [
        ({"markups.coal.low": [5, 9]}, {}, "widen its range"),
        ({"markups.cole.low": [-9, 9]}, {}, "markups.cole.low"),
        ({"generators.u0.capacity": [-5, 200]}, {}, "at its least"),
        (ENDS, {"observed_price": None}, "needs prices to match"),
        (ENDS, {"hours": 168}, "no week that it sees"),
        (ENDS, {"cases": {"base": {"markups.coal.low": 3}}}, "markups.coal.low"),
    ],
)
def test_a_fit_that_cannot_work_is_refused_before_any_solve(keys, changes, words):
    with pytest.raises(InputError, match=words):
        fit(written(keys, **changes), out="out", jobs=1)


def test_a_file_of_the_users_is_not_replaced():
    Path("out").mkdir()
    Path("out/fitted.yaml").write_text("mine")
    with pytest.raises(InputError, match="would be replaced"):
        fit(written(), out="out", jobs=1)
    assert Path("out/fitted.yaml").read_text() == "mine"

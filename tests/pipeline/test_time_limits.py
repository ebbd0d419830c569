"""A search that the clock cuts short says so, wherever it ran."""

from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

from esmarkets import run
from esmarkets.market.conduct import reply
from esmarkets.pipeline import runner
from esmarkets.solvers.clock import watching_the_clock
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.program import Deadline, Program

SAID = "cut short the toy's search, so another run may give other figures: raise solver.time_limit"
# The rival's store links the hours, so that the leader's best response takes a search.
LEADER = {
    "study": "market",
    "hours": 6,
    "profiles": {"load": [0.3, 1.3, 0.5, 1.0, 0.4, 0.8]},
    "firms": {"big": {"conduct": "leader"}},
    "generators": {
        "own": {"firm": "big", "capacity": 200, "cost": 20},
        "rival": {"capacity": 150, "cost": 60},
    },
    "storage": {"battery": {"capacity": 90, "duration": 2, "efficiency": 0.8}},
    "consumers": {"town": {"demand": 300, "profile": "load", "slope": 0.4, "reference_price": 40}},
}


@pytest.mark.parametrize("settings", ["late: case", "late: block\nblocks: 1"])
def test_the_certificate_and_the_console_name_the_search_and_the_key(config, esm, settings):
    for _ in range(2):  # also when the stored case is reused
        done = esm("run", config(settings), "--jobs", 2)
        assert done.exit_code == 0
        assert f"case base is approximate: the time limit {SAID}" in done.stderr
    assert SAID.replace("'", "&#39;") in Path("results/toy/report.html").read_text("utf-8")
    assert esm("run", "toy.yaml", "--strict").exit_code == 1


def test_a_shared_solve_that_was_cut_short_serves_no_other_case(config):
    text = "log: log.txt\ncases: {base: {late: shared}, patient: {}, also: {x: 2}}"
    results = run(config(text), jobs=1)
    assert results.summary["status"].tolist() == ["approximate", "ok", "ok"]
    assert Path("log.txt").read_text().count("solved") == 2


def test_a_checkpoint_remembers_that_it_was_cut_short(config, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(runner.Store, "save", lambda *_: 1 / 0)
        run(config("late: case"), jobs=1)
    resumed = run("toy.yaml", jobs=1).summary.loc["base"]
    assert (resumed["resumed"], resumed["status"]) == (1, "approximate")


@pytest.mark.slow
def test_a_leaders_search_says_so_and_is_solved_again_with_more_time(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(reply, "Deadline", lambda _: Deadline(0))
        hurried = run(LEADER, jobs=1).certificates["base"]
    assert hurried.status == "approximate"
    assert "a leader's best response" in hurried.notes["time limit"]
    patient = run(LEADER, overrides={"solver.time_limit": 600}, jobs=1)
    assert (patient.solved, patient.certificates["base"].status) == (["base"], "ok")


def test_a_milp_that_stops_with_an_answer_is_recorded():
    """Cornuéjols and Dawande's market split, which branch and bound cannot finish."""
    rows = np.random.default_rng(0).integers(0, 100, (7, 60)).astype(float)
    half, ones = rows.sum(axis=1) // 2, np.ones(60)
    program = Program(
        -rows.sum(0), sp.csr_array(rows), 0 * half, half, 0 * ones, ones, None, ones > 0
    )
    with watching_the_clock() as searches:
        found = Highs(program).solve(time_limit=0.2, start=0 * ones)
    assert (found.optimal, searches) == (False, {"a mixed-integer search"})

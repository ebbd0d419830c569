"""Large cases in blocks, and small ones in batches, on any number of jobs."""

from pathlib import Path

import pandas as pd
import pytest

from esmarkets import run
from esmarkets.market import model
from esmarkets.market.quick import blocks

LOAD = [30, 60, 90, 120, 150, 40, 70, 110]


def market(load=LOAD, **keys):
    return {
        "study": "market",
        "hours": len(load),
        "profiles": {"load": load},
        "generators": {"coal": {"capacity": 100, "cost": 20}, "gas": {"capacity": 99, "cost": 50}},
        "consumers": {"town": {"demand": 1, "profile": "load"}},
    } | keys


@pytest.fixture
def in_four_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "REPEATING_BLOCK_SIZE", 8)


@pytest.mark.slow
def test_blocks_do_not_depend_on_the_jobs(in_four_blocks):
    config = market(cases={"base": {}, "short": {"profiles.load": [1, 1, 300, 1, 1, 1, 400, 1]}})
    one, two = (run(config, out=f"on {jobs}", jobs=jobs, report=False) for jobs in (1, 2))
    assert one["base"].identical(two["base"])
    assert one["base"]["price"].values.ravel().tolist() == pytest.approx(
        [20 if load < 100 else 50 for load in LOAD]
    )
    assert one.certificates == two.certificates
    assert one.failed == two.failed
    assert "101 MW short at node system, hour 3" in one.failed["short"]


def test_an_interrupted_case_resumes_with_the_blocks_that_are_left(
    in_four_blocks, monkeypatch, capsys
):
    piece, solved = model._piece, []

    def interrupted_once(*arguments):
        solved.append(int(arguments[-1].content.books.time.weight["hour"][0]))
        if len(solved) == 3:
            raise KeyboardInterrupt
        return piece(*arguments)

    monkeypatch.setattr(model, "_piece", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        run(market(), out="out", jobs=1, report=False)
    results = run(market(), out="out", jobs=1, report=False, progress=True)
    assert solved == [1, 3, 5, 5, 7]
    told = capsys.readouterr().err
    assert "2 of 4 blocks are from an earlier run" in told
    assert "4 of 4 blocks" in told
    cost = sum(20 * min(load, 100) + 50 * max(load - 100, 0) for load in LOAD)
    assert results.summary.loc["base", "system_cost"] == pytest.approx(cost)
    assert not list(Path("out/.work").glob("*.kept"))


@pytest.mark.slow
def test_a_case_of_a_batch_fails_alone_and_the_others_equal_those_solved_alone():
    config = market(cases={"gas": {"sweep": {"generators.gas.capacity": [60, 10, 70, 80]}}})
    one, two = (run(config, out=f"on {jobs}", jobs=jobs, report=False) for jobs in (1, 2))
    assert list(one.failed) == ["gas[generators.gas.capacity=10]"]
    assert "40 MW short" in one.failed["gas[generators.gas.capacity=10]"]
    pd.testing.assert_frame_equal(one.summary, two.summary, check_exact=True)
    name = "gas[generators.gas.capacity=70]"
    alone = run(config, [name], out="alone", jobs=1, report=False)
    assert alone[name].identical(one[name])
    assert alone.certificates[name] == one.certificates[name]


def test_a_run_without_a_report_leaves_no_exhibit_of_other_results(config, esm):
    def files():
        shown = [*Path("out").glob("*.*"), *Path("out").glob("tables/*")]
        return sorted(path.name for path in shown if path.is_file())

    bare = ["claims.csv", "run.json", "summary.csv"]
    done = esm("run", config("x: 2"), "--out", "out", "--jobs", 1, "--no-report")
    assert (done.exit_code, files()) == (0, bare)
    assert "esm report out" in done.output
    assert esm("report", "out").exit_code == 0
    whole = files()
    assert {"report.html", "values.csv"} < set(whole)

    run("toy.yaml", out="out", jobs=1, report=False)
    assert files() == whole  # they show these very results
    assert run(config("x: 3"), out="out", jobs=1, report=False).summary.loc["base", "y"] == 9
    assert files() == bare
    assert run("toy.yaml", out="out", jobs=1).solved == []
    assert files() == whole

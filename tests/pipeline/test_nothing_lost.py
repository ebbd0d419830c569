"""A failure to draw, a prune at the wrong time or a lack of memory costs nothing else."""

from pathlib import Path

import pytest

from esmarkets import run
from esmarkets.reporting import plots

OUT = Path("results/toy")
FOUR = "cases: {s: {sweep: {x: [1, 2, 3, 4]}}}"


@pytest.mark.parametrize("step", ["render", "_label"])  # in saving the figure, and in making it
def test_a_figure_that_cannot_be_drawn_again_stays(config, esm, monkeypatch, step):
    run(config("draw: true"), jobs=1)
    figure = (OUT / "figures/values.png").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(plots, step, lambda *_: {}["lacking"])
        for _ in range(2):
            failed = esm("report", OUT)
            assert (failed.exit_code, "could not be drawn" in failed.stderr) == (1, True)
            assert (OUT / "figures/values.png").read_bytes() == figure
    assert esm("report", OUT).exit_code == 0


def test_the_figure_of_other_results_is_set_aside_and_not_passed_off(config, monkeypatch):
    run(config("draw: true"), jobs=1)
    figure = (OUT / "figures/values.png").read_bytes()
    monkeypatch.setattr(plots, "render", lambda *_: {}["lacking"])
    run(config("draw: true\nx: 5"), jobs=1)
    assert not (OUT / "figures/values.png").exists()
    assert [path.read_bytes() for path in OUT.glob("kept/*/figures/values.png")] == [figure]


@pytest.mark.parametrize("earlier", [f"{FOUR}\ngap: 0.001", "x: 9"])  # the same names, or others
def test_prune_between_two_shares_keeps_the_finished_one(config, esm, earlier):
    run(config(earlier), jobs=1)
    run(config(FOUR), jobs=1, share=(1, 2))
    pruned = esm("prune", OUT)
    assert (pruned.stdout, "--unfinished" in pruned.stderr) == ("Cases deleted: 0\n", True)
    assert run("toy.yaml", jobs=1, share=(2, 2)).summary["y"].tolist() == [1, 4, 9, 16]
    pruned = esm("prune", OUT)
    assert (pruned.stdout == "Cases deleted: 0\n", pruned.stderr) == (False, "")


def test_prune_deletes_an_abandoned_run_when_asked(config, esm):
    run(config("x: 9"), jobs=1)
    run(config(FOUR), jobs=1, share=(1, 2))
    assert esm("prune", OUT, "--unfinished").stdout == "Cases deleted: 2\n"


def test_a_case_that_runs_out_of_memory_says_so_and_fails_alone(config):
    results = run(config("cases: {base: {}, huge: {greedy: true}}"), jobs=1)
    assert list(results) == ["base"]
    assert results.failed["huge"].startswith("the machine ran out of memory; lower --jobs")


def test_running_out_of_memory_in_the_report_says_so(config, esm, monkeypatch):
    monkeypatch.setattr(plots, "render", lambda *_: bytearray(2**58))
    done = esm("run", config("draw: true"), "--jobs", 1)
    assert (done.exit_code, "ran out of memory" in done.stderr) == (1, True)

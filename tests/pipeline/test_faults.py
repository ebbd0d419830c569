import errno
import os
import signal
import time
from pathlib import Path

import pytest

from esmarkets import InputError, run

OUT = Path("results/toy")
HELD = "cases: {base: {x: 2}, slow: {x: 3, hold: hold}}"


@pytest.mark.slow
@pytest.mark.parametrize(("sent", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_run_resumes(config, start, appears, esm, sent, code):
    Path("hold").touch()
    child = start("esm", "run", config(HELD), "--jobs", "2")
    appears(OUT / "records/base.json")
    appears("hold.pid")
    second = esm("run", "toy.yaml")
    assert (second.exit_code, "another run is using" in second.stderr) == (2, True)

    (os.killpg if sent == "SIGINT" else os.kill)(child.pid, signal.Signals[sent])
    output, _ = child.communicate(timeout=60)  # returns once the workers have gone too
    assert child.returncode == code
    assert "Traceback" not in output
    Path("hold").unlink()
    resumed = run("toy.yaml", jobs=1)
    assert resumed.solved == ["slow"]
    assert resumed.summary.loc["slow", ["y", "resumed"]].tolist() == [9, 1]


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_the_solver(config, start, appears):
    child = start("esm", "run", config("cases: {base: {}, hard: {busy: true}}"), "--jobs", "1")
    appears("busy")
    time.sleep(0.3)
    child.send_signal(signal.SIGINT)
    output, _ = child.communicate(timeout=60)
    assert (child.returncode, "run again to resume" in output) == (130, True)
    assert run("toy.yaml", ["base"], jobs=1).solved == []


@pytest.mark.slow
def test_a_killed_worker_is_replaced(config, start, appears):
    Path("hold").touch()
    child = start("esm", "run", config(HELD), "--jobs", "2")
    os.kill(int(appears("hold.pid").read_text()), signal.SIGKILL)
    Path("hold").unlink()
    assert child.wait(timeout=120) == 0
    assert "slow,ok,true,9" in (OUT / "summary.csv").read_text()


def test_a_full_disk_keeps_finished_cases(config, esm, monkeypatch):
    def fill_up(_):
        if (OUT / "records/base.json").exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        done = esm("run", config("cases: {base: {}, more: {x: 3}}"), "--jobs", 1)
    assert done.exit_code != 0
    assert "more.nc: cannot be written (No space left on device)" in done.stderr
    assert not list(OUT.rglob("*.partial"))
    assert run("toy.yaml", jobs=1).solved == ["more"]


def test_an_unwritable_folder(config, esm):
    done = esm("run", config(""), "--out", "toy.yaml/results")
    assert (done.exit_code, "choose another --out" in done.stderr) == (2, True)


@pytest.mark.parametrize("name", ["cases/base.nc", "records/base.json", "run.json"])
def test_a_damaged_file_is_noticed_and_mended(config, esm, name):
    run(config("cases: {base: {x: 2}, more: {x: 3}}"), jobs=1)
    (OUT / name).write_bytes((OUT / name).read_bytes()[:-9])
    assert esm("report", OUT).exit_code != 0
    mended = run("toy.yaml", jobs=1)
    assert mended.solved == ([] if name == "run.json" else ["base"])
    assert (OUT / "tables/values.csv").read_text() == "case,y\nbase,4\nmore,9\n"


@pytest.mark.parametrize(
    ("text", "message"), [('{"format": 99}', "upgrade"), ("[1]", "not written")]
)
def test_foreign_and_newer_folders_are_left_alone(config, text, message):
    Path("run.json").write_text(text)
    with pytest.raises(InputError, match=message):
        run(config(""), out=".", jobs=1)
    assert Path("run.json").read_text() == text


@pytest.mark.slow
def test_a_job_array_fills_one_folder(config, start):
    config("cases: {base: {x: 2}, s: {sweep: {x: [3, 4, 5, 6, 7, 8]}}}")
    script = Path(__file__).parents[2] / "examples" / "job_array.sh"
    slots = [{"SLURM_ARRAY_TASK_ID": job, "SLURM_ARRAY_TASK_COUNT": "3"} for job in "123"]
    jobs = [start("bash", script, "toy.yaml", env=os.environ | slot) for slot in slots]
    outputs = [job.communicate(timeout=120)[0] for job in jobs]
    assert [job.returncode for job in jobs] == [0, 0, 0]
    assert sum(output.count(": ok in") for output in outputs) == 7
    rows = (OUT / "summary.csv").read_text().splitlines()[1:]
    assert [row.split(",")[3] for row in rows] == [str(x * x) for x in range(2, 9)]

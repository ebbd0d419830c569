"""A real scheduler and workers, on the loopback interface."""

import json
import os
import shutil
import signal
import socket
import subprocess
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from esmarkets import run
from esmarkets.pipeline.cluster import Cluster
from esmarkets.pipeline.executor import WorkerLost

pytest.importorskip("distributed")


LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
QUIET = {"stdout": subprocess.DEVNULL, "cwd": "elsewhere"}


@pytest.fixture
def address(start, appears):
    """Of a scheduler that gives a task up once it has killed two workers."""
    Path("elsewhere").mkdir()
    environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
    options = [*LOCAL, "--port", "0", "--scheduler-file", "at.json"]
    start("dask", "scheduler", *options, env=environment, **QUIET)
    while not (written := appears("elsewhere/at.json").read_text()).rstrip().endswith("}"):
        continue
    return json.loads(written)["address"]


@pytest.fixture
def worker(start, address):
    def started(*flags, **options):
        return start(
            "dask", "worker", address, *LOCAL, "--nthreads", "1", *flags, **QUIET | options
        )

    return started


@pytest.mark.slow
def test_a_cluster_matches_a_serial_run_and_survives_a_killed_worker(
    config, start, appears, address, worker
):
    for _ in range(2):
        worker("--no-nanny")
    hold = Path("hold").absolute()
    hold.touch()
    config(
        f"cases: {{base: {{blocks: 9}}, slow: {{hold: {hold}}}, s: {{sweep: {{x: [2, 3, 4]}}}}}}"
    )
    child = start("esm", "run", "toy.yaml", "--scheduler", address)
    os.kill(int(appears("hold.pid").read_text()), signal.SIGKILL)
    hold.unlink()
    assert child.wait(timeout=120) == 0
    remote = run("toy.yaml", jobs=1)
    assert remote.solved == []
    pd.testing.assert_frame_equal(remote.summary, run("toy.yaml", out="serial", jobs=1).summary)

    small = {"cases": ["base"], "overrides": {"rolls": 3, "horizon": 3}}
    there = run("load_shedding", **small, out="there", scheduler=address)
    assert there["base"].identical(run("load_shedding", **small, out="here", jobs=1)["base"])
    assert not list(Path("elsewhere").rglob("*.nc"))


@pytest.mark.slow
def test_a_case_that_kills_its_workers_fails_alone(config, address, worker):
    worker()
    results = run(config("cases: {base: {x: 2}, hungry: {deadly: true}}"), scheduler=address)
    assert (list(results), list(results.failed)) == (["base"], ["hungry"])
    assert "memory" in results.failed["hungry"]


@pytest.mark.slow
def test_a_worker_with_other_code_and_then_none(config, start, appears, address, worker):
    source = Path(os.environ["PYTHONPATH"].split(os.pathsep)[0])
    other = shutil.copytree(source, Path("other").absolute()) / "toy_study.py"
    other.write_text(other.read_text().replace("number * number", "number + number"))
    path = f"{other.parent}{os.pathsep}{os.environ['PYTHONPATH']}"
    last = worker("--no-nanny", env=os.environ | {"PYTHONPATH": path})
    refused = run(config("cases: {base: {}, spread: {blocks: 4}}"), scheduler=address).failed
    assert ["other code" in refused[name] for name in ("base", "spread")] == [True, True]

    with closing(Cluster(address, wait=0.5)) as cluster, pytest.raises(WorkerLost, match=r"0\.5 s"):
        last.kill()
        cluster.map(abs, [1, 2])


@pytest.mark.slow
def test_an_unreachable_scheduler(config, esm):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = esm("run", config(""), "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert (done.exit_code, "no scheduler answered" in done.stderr) == (2, True)

"""A real scheduler and workers, on the loopback interface."""

import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from esmarkets import run

pytest.importorskip("distributed")


def test_a_cluster_matches_a_serial_run_and_survives_a_killed_worker(config, start, appears):
    Path("elsewhere").mkdir()
    quiet = {"stdout": subprocess.DEVNULL, "cwd": "elsewhere"}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start("dask", "scheduler", *local, "--port", "0", "--scheduler-file", "at.json", **quiet)
    for _ in range(2):
        start(
            "dask",
            "worker",
            *local,
            "--nthreads",
            "1",
            "--no-nanny",
            "--scheduler-file",
            "at.json",
            **quiet,
        )
    hold = Path("hold").absolute()
    hold.touch()
    config(
        f"cases: {{base: {{blocks: 9}}, slow: {{hold: {hold}}}, s: {{sweep: {{x: [2, 3, 4]}}}}}}"
    )
    while not (written := appears("elsewhere/at.json").read_text()).rstrip().endswith("}"):
        continue
    address = json.loads(written)["address"]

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


def test_an_unreachable_scheduler(config, esm):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = esm("run", config(""), "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert (done.exit_code, "no scheduler answered" in done.stderr) == (2, True)

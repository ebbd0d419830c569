"""One worker against two on a loopback cluster, and the overhead of 1,000 small cases."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from measure import ESM, ROOT, esm_run, process, show

DASK = str(Path(sys.executable).with_name("dask"))
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def cluster(workers: int) -> Iterator[str]:
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder:
        meet = ("--scheduler-file", f"{folder}/scheduler.json")
        commands = [[DASK, "scheduler", "--port", "0"]]
        commands += [[DASK, "worker", "--nthreads", "1", "--no-nanny"]] * workers
        quiet = {"stderr": subprocess.DEVNULL, "cwd": folder}
        children = [subprocess.Popen([*command, *LOOPBACK, *meet], **quiet) for command in commands]
        try:
            with Client(scheduler_file=meet[1]) as client:
                client.wait_for_workers(workers, timeout=60)
                address = client.scheduler.address
            yield address
        finally:
            for child in children:
                child.kill()


def sweep(folder: str, count: int, *options: str) -> tuple[float, float, float]:
    """Seconds in all, seconds that a case's solve takes on average, and megabytes."""
    config, out = Path(folder, "sweep.yaml"), Path(folder, str(time.time_ns()))
    config.write_text(
        f"study: load_shedding\ninclude: {ROOT / 'scenarios/ireland_outage/system.yaml'}\n"
        "rolls: 1\nhorizon: 1\n"
        f"cases: {{s: {{sweep: {{generators.oil.cost: {list(range(count))}}}}}}}"
    )
    measured = process(ESM, "run", str(config), "--out", str(out), *options)
    cases = json.loads((out / "run.json").read_text())["cases"].values()
    return measured.seconds, sum(case["seconds"] for case in cases) / count, measured.megabytes


if __name__ == "__main__":
    seconds = {}
    for workers in (1, 2):
        with cluster(workers) as address:
            run = esm_run("load_shedding", "--case", "cost_slopes", "--scheduler", address)
            seconds[workers] = run.seconds
            show(f"18 load-shedding cases on {workers} worker(s)", run.seconds, "s")
    show("speed-up of two workers", seconds[1] / seconds[2])
    with tempfile.TemporaryDirectory() as folder, cluster(2) as address:
        for name, options in {
            "2 jobs": ("--jobs", "2"),
            "2 workers": ("--scheduler", address),
        }.items():
            few, _, few_megabytes = sweep(folder, 100, *options)
            total, solving, megabytes = sweep(folder, 1000, *options)
            show(f"1,000 small cases on {name}", total, "s")
            show(
                "  overhead for each further case", 1e3 * ((total - few) / 900 - solving / 2), "ms"
            )
            show("  largest local process", megabytes, "MB")
            show("  the same for 100 cases", few_megabytes, "MB")

"""What the benchmarks share: timing a whole `esm` process, and printing against a target."""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
ESM = str(Path(sys.executable).with_name("esm"))


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float  # the peak of the largest process
    summary: dict[str, dict[str, str]]  # summary.csv, by case


def process(*command: str) -> Measured:
    """Run a command to its end. One that fails is no measurement."""
    # A child's peak memory starts at its parent's, so a small process stands between.
    done = subprocess.run([sys.executable, __file__, *command], cwd=ROOT, capture_output=True)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr.decode()}")
    seconds, megabytes = map(float, done.stdout.split())
    return Measured(seconds, megabytes, {})


def _launch(command: list[str]) -> int:
    started = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    print(time.perf_counter() - started, usage.ru_maxrss / per_megabyte)
    return os.waitstatus_to_exitcode(status)


def esm_run(*arguments: str) -> Measured:
    """Time `esm run` into an empty folder, from start-up to the last figure."""
    with tempfile.TemporaryDirectory() as out:
        measured = process(ESM, "run", *arguments, "--out", out)
        with Path(out, "summary.csv").open() as file:
            summary = {row["case"]: row for row in csv.DictReader(file)}
    return Measured(measured.seconds, measured.megabytes, summary)


def belgium_in(folder: Path, data: Path) -> str:
    """The path of the Belgian system, saved in `folder` beside a link to its `data`."""
    (folder / "data").symlink_to(data)
    return str(shutil.copy(ROOT / "benchmarks/belgium.yaml", folder))


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    answer = function()
    return time.perf_counter() - started, answer


def show(
    name: str,
    value: float,
    unit: str = "",
    *,
    at_most: float | None = None,
    at_least: float | None = None,
) -> None:
    verdict = ""
    if at_most is not None:
        verdict = f"target at most {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        verdict = f"target at least {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    print(f"{name:<62}{value:>10.4g} {unit:<4}{verdict}", flush=True)


if __name__ == "__main__":
    sys.exit(_launch(sys.argv[1:]))

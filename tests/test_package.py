import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from esmarkets.pipeline.bundled import bundled_configs

ROOT = Path(__file__).parents[1]


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def test_help_loads_no_heavy_library():
    loaded = python("-c", "import sys, esmarkets.cli; print(*sys.modules)").split()
    assert not {"numpy", "pandas", "linopy", "pydantic"} & set(loaded)


@pytest.mark.slow
def test_the_wheel_runs_away_from_the_checkout(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = "from esmarkets.cli import main; main()"
    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    whole = [name for name in bundled_configs() if not name.endswith("_real")]  # need no download
    checked = python("-c", script, "validate", *whole, "--case", "base", **away)
    assert checked.count(str(tmp_path / "site/esmarkets/bundled")) == len(whole)
    python("-c", script, "run", "load_shedding", "--case", "base", "--set", "rolls=2", **away)
    assert "<img" in (tmp_path / "results/load_shedding/report.html").read_text()

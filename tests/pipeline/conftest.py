import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from esmarkets.cli import main

PLUGIN = Path(__file__).parent / "plugin"


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    """An empty working directory, with the toy study installed here and in child processes."""
    monkeypatch.syspath_prepend(PLUGIN)
    monkeypatch.setenv("PYTHONPATH", str(PLUGIN), prepend=os.pathsep)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def config():
    def write(text, name="toy.yaml"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(f"study: toy\n{text}", encoding="utf-8")
        return name

    return write


@pytest.fixture
def esm():
    return lambda *arguments: CliRunner().invoke(main, [str(a) for a in arguments])


@pytest.fixture
def start():
    """Start a command in a process group of its own, which ends with the test."""
    if os.name != "posix":
        pytest.skip("needs POSIX signals and process groups")
    children = []

    def start(*command, **options):
        piped = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        children.append(
            subprocess.Popen(
                command,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
                **piped | options,
            )
        )
        return children[-1]

    yield start
    for child in children:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.communicate()


@pytest.fixture
def appears():
    def wait(name):
        for _ in range(2400):
            if Path(name).exists():
                return Path(name)
            time.sleep(0.05)
        pytest.fail(f"{name} never appeared")

    return wait

"""Each tutorial is followed as written: files are saved, commands run, and output compared."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest
from click.testing import CliRunner

from esmarkets import Results
from esmarkets.cli import main
from tests.marks import slow_after

TUTORIALS = Path(__file__).parents[1] / "docs" / "tutorials"
HOW_TO = [
    f"../how_to/{name}"
    for name in (
        "own_part",
        "commitment",
        "sampling",
        "merger",
        "flexibility",
        "notebook",
        "failures",
    )
]
BLOCK = re.compile(r"(?:Save this as `([^`]+)`:\s+)?^```(\w+)\n(.*?)^```", re.M | re.S)


def install(monkeypatch):
    """As pip would install the package here, but into a folder that ends with the test."""
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel"], check=True)
    with ZipFile(next(Path("dist").glob("*.whl"))) as wheel:
        wheel.extractall("site")
    monkeypatch.syspath_prepend(Path("site").resolve())


def command(line, monkeypatch):
    program, *arguments = shlex.split(line)
    if program == "pip":
        return install(monkeypatch)
    assert program == "esm"
    serial = ["--jobs", "1"] if arguments[0] == "run" else []
    result = CliRunner().invoke(main, [*arguments, *serial])
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    "name", slow_after(2, ["python", "new_study", "own_market", "../gallery", *HOW_TO])
)
def test_tutorial(name, tmp_path, monkeypatch, capsys):
    if "gallery" in name:
        pytest.importorskip("pyscipopt")
    monkeypatch.chdir(tmp_path)
    names, compared = {}, 0
    for file, language, code in BLOCK.findall((TUTORIALS / f"{name}.md").read_text("utf-8")):
        if file:
            Path(file).write_text(code, "utf-8")
        elif language == "sh":
            for line in code.splitlines():
                command(line, monkeypatch)
        elif language == "python":
            capsys.readouterr()
            exec(code, names)
        else:
            assert (language, capsys.readouterr().out) == ("text", code)
            compared += 1
    assert compared
    for folder in tmp_path.glob("results/*"):
        assert not Results(folder).manifest["problems"]

"""Configs and results that a release stored open in every later release.

`stored/RELEASE` holds a results folder of each study beside its config, written by that release,
and in `bundled` the release's own configs that need no download. Add a folder for each release,
without figures, LaTeX tables and `report.html`, and never change one.
"""

import json
import shutil
from fnmatch import fnmatchcase
from pathlib import Path

import pytest

from esmarkets import Results
from esmarkets.pipeline.plan import make_plan
from esmarkets.reporting import plots

STORED = Path(__file__).parent / "stored"
RECORDS = Path(__file__).parents[1] / "releases"
# Every study that a release's record names must have a folder.
FOLDERS = [
    f"{record.stem}/{study}"
    for record in sorted(RECORDS.glob("*.json"))
    for study in json.loads(record.read_bytes())["config_keys"]
]
BUNDLED = [path.relative_to(STORED).as_posix() for path in STORED.glob("*/bundled/configs/*.yaml")]
# Lines of `esm compare` that a corrected report explains.
CORRECTED = {
    "b3a037c/demand_subscription": [
        "tables/system_demand.csv: *: removed",  # the rows' labels now have seven digits
    ],
    "b3a037c/dr_markets": [
        "tables/installed_capacity.csv: *: Reserve of *",  # now with the paper's energy balance
    ],
    "b3a037c/market_power": [
        "tables/effort_by_flexibility.csv: *: Paper's *",  # shown only for the paper's system
        "tables/indexes.csv: *",  # now the median and range over certified starts
    ],
    "b3a037c/priority_service": [
        "tables/*.csv: *: Delivered (%): * -> nothing",  # with own profiles, this was the plan
    ],
}


@pytest.mark.parametrize("name", FOLDERS)
def test_stored_results_open_and_their_config_validates(name):
    results = Results(STORED / name)
    cases = [case.name for case in make_plan(STORED / f"{name}.yaml").selected]
    assert list(results) == list(results.summary.index) == cases
    variables = results.variables()
    assert list(variables.index[variables["meaning"] == ""]) == []
    assert all(results[case].data_vars and results.certificates[case].checks for case in cases)


@pytest.mark.parametrize("name", FOLDERS)
def test_stored_results_are_reported_again(name, esm, monkeypatch):
    monkeypatch.setattr(plots, "render", lambda *_: (b"", b""))  # figures are built, but not saved
    shutil.copytree(STORED / name, "again")
    reported = esm("report", "again")
    assert reported.exit_code == 0, reported.output
    before, after = (Results(folder).manifest["files"] for folder in (STORED / name, "again"))
    assert set(before) - set(after) == set()

    # Since b3a037c, claims have been reworded, and are judged against their noise.
    ignored = ["--ignore", "claims.csv"] if name.startswith("b3a037c") else []
    compared = esm("compare", STORED / name, "again", *ignored)
    assert compared.exit_code == (1 if name in CORRECTED else 0), compared.output
    expected = ["*: added", *CORRECTED.get(name, [])]
    lines = compared.stdout.splitlines()[:-1]
    assert [line for line in lines if not any(fnmatchcase(line, e) for e in expected)] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(BUNDLED))
def test_the_bundled_configs_of_a_release_validate(name):
    assert make_plan(STORED / name).selected

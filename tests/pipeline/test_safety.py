"""No file of the user's and no solved case is ever lost."""

import os
import random
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from esmarkets import InputError, ModelError, Results, run
from esmarkets.pipeline import keys, runner
from esmarkets.pipeline.netcdf import from_bytes, to_bytes
from esmarkets.reporting.tables import supported, to_csv
from tests.marks import slow_after

OUT = Path("results/toy")
THREE = "cases: {base: {}, s: {sweep: {x: [3, 4]}}}"
RESULTS = Path(__file__).parents[2] / "results"


def files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def as_committed(folder):
    for name in ("cases", "records", ".work"):
        shutil.rmtree(folder / name)
    for name in ("run.json", "report.html"):
        (folder / name).unlink()


@pytest.mark.parametrize(
    "name", ["report.html", "summary.csv", "tables/values.csv", "cases/base.nc"]
)
def test_a_users_file_stops_the_run_before_it_solves(config, esm, name):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("mine")
    config("")
    before = files(".")
    done = esm("run", "toy.yaml", "--out", ".", "--jobs", 1)
    assert (done.exit_code, name in done.stderr, files(".")) == (2, True, before)


def test_an_input_is_never_replaced(esm):
    Path("tables").mkdir()
    Path("tables/firms.csv").write_text("name\nbig\n")
    market = "generators: {a: {capacity: 9, firm: big}}\nconsumers: {b: {demand: 1}}"
    Path("m.yaml").write_text(f"study: market\nfirms: {{file: tables/firms.csv}}\n{market}")
    done = esm("run", "m.yaml", "--out", ".")
    assert (done.exit_code, "firms.csv: is an input" in done.stderr) == (2, True)


def test_an_edited_table_is_the_users_unless_git_holds_it(config):
    run(config(""), jobs=1)
    (OUT / "tables/values.csv").write_text("case,y,my remark\n")
    with pytest.raises(InputError, match=r"values\.csv: .* edited"):
        run(config("x: 3"), jobs=1)
    if shutil.which("git"):
        someone = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in (
            ["init"],
            ["add", "results/toy/tables"],
            [*someone, "commit", "-m", "results"],
        ):
            subprocess.run(["git", *words], check=True, capture_output=True)
        assert run("toy.yaml", jobs=1).summary["y"].tolist() == [9]


@pytest.mark.parametrize("other", ["load_shedding", "market", "dr_trading"])
def test_another_studys_committed_results_are_recognised(config, other):
    Path("theirs").mkdir()
    shutil.copy(RESULTS / other / "summary.csv", "theirs")
    with pytest.raises(InputError, match=f"results of the study {other}"):
        run(config(""), out="theirs", jobs=1)


def test_no_exhibit_of_a_committed_run_stays_beside_a_smaller_one(config, esm):
    run(config("cases: {base: {}, drawn: {draw: true}}"), jobs=1)
    as_committed(OUT)
    (OUT / "figures/mine.png").write_text("mine")
    done = esm("run", "toy.yaml", "--case", "base")
    assert (done.exit_code, "4 files of an earlier run are moved" in done.stderr) == (0, True)
    assert len(list(OUT.glob("kept/*/tables/changes.*"))) == 2
    assert [path.name for path in OUT.glob("figures/*")] == ["mine.png"]
    assert len(list(OUT.glob("kept/*/figures/values.*"))) == 2


def test_overrides_are_named_and_earlier_cases_kept(config, esm):
    run(config(THREE), jobs=1)
    done = esm("run", "toy.yaml", "--set", "gap=0.001", "--jobs", 1)
    assert done.stderr.startswith("The config is overridden: gap=0.001")
    assert "esm prune" in done.stderr
    assert "gap=0.001" in (OUT / "report.html").read_text().partition("<h2")[0]
    assert run("toy.yaml", jobs=1).solved == []
    assert "overridden" not in (OUT / "report.html").read_text()
    assert esm("prune", OUT).stdout == "Cases deleted: 3\n"
    assert run("toy.yaml", jobs=1).solved == []
    assert len(run("toy.yaml", overrides={"gap": 0.001}, jobs=1).solved) == 3


def test_cases_that_are_out_of_date_are_named(config, esm, monkeypatch):
    run(config(THREE), jobs=1)
    done = esm("run", "toy.yaml", "--case", "base", "--set", "gap=0.001")
    assert "solved with another gap: cases s[x=3], s[x=4]" in done.stderr
    run("toy.yaml", jobs=1)
    monkeypatch.setattr(keys, "solving_code", lambda _: "an upgrade")
    for _ in range(2):
        done = esm("run", "toy.yaml", "--case", "base")
        assert "code that solves them has changed: cases s[x=3], s[x=4]" in done.stderr


@pytest.mark.slow
def test_a_case_that_kills_its_worker_fails_alone_each_time(config, start):
    config("cases: {base: {x: 2}, hungry: {deadly: true}}")
    for jobs in "21":
        child = start("esm", "run", "toy.yaml", "--jobs", jobs)
        assert "case hungry failed: it killed" in child.communicate(timeout=200)[0]
        assert (child.returncode, list(Results(OUT))) == (1, ["base"])


class Killed(BaseException):
    pass


@pytest.mark.parametrize("seed", slow_after(1, range(4)))
def test_runs_overrides_kills_and_reports_in_any_order(config, esm, monkeypatch, seed):
    """A kill falls between any two changes of the folder."""
    draw, finished, solve, replace = random.Random(seed), set(), runner.Store.save, os.replace
    run(config(THREE), jobs=1)
    lives = [np.inf]

    def replace_or_die(*paths):
        lives[0] -= 1
        if lives[0] < 0:
            raise Killed
        replace(*paths)

    def saved(store, case, record, dataset):
        solve(store, case, record, dataset)
        finished.add((case, record.key, record.summary["y"]))

    monkeypatch.setattr(os, "replace", replace_or_die)
    monkeypatch.setattr(runner.Store, "save", saved)
    finished |= {(n, r.key, r.summary["y"]) for n, r in Results(OUT).records.items()}
    for _ in range(14):
        lives[0] = draw.choice([np.inf, draw.randrange(8), draw.randrange(30)])
        overrides = draw.choice([{}, {}, {"x": 3}, {"x": 7}, {"blocks": 2}])
        with suppress(Killed):
            run(
                "toy.yaml",
                draw.choice([None, ["base"]]),
                overrides,
                jobs=1,
                force=draw.random() < 0.2,
            )
        lives[0] = np.inf
        results = Results(OUT)
        assert not results.missing and not results.failed
        assert all(float(results[name]["y"]) == results.summary["y"][name] for name in results)
        assert all(runner.Store(OUT).dataset(case, key)["y"] == y for case, key, y in finished)
        if draw.random() < 0.5:
            assert esm("report", OUT).exit_code == 0
            assert (
                pd.read_csv(OUT / "tables/values.csv")["y"].tolist()
                == results.summary["y"].tolist()
            )
            assert {
                name: float(xr.load_dataset(OUT / runner.Store.case_files(name)[0])["y"])
                for name in results
            } == results.summary["y"].to_dict()


TWO = {"v": ("k", [1.0, 2.0])}
STACKED = pd.MultiIndex.from_tuples([("a", 1), ("b", 2)], names=["zone", "step"])
DATASETS = {
    "zones": xr.Dataset(TWO, {"k": pd.date_range("2024-03-31", periods=2, tz="Europe/Berlin")}),
    "categories": xr.Dataset(TWO, {"k": pd.CategoricalIndex(["b", "a"], ["b", "c", "a"], True)}),
    "levels": xr.Dataset(TWO, xr.Coordinates.from_pandas_multiindex(STACKED, "k")),
    "attributes": xr.Dataset({"v": ((), 1, {"scale_factor": 2})}, attrs={"on": True, "n": None}),
    "slashes": xr.Dataset({"EUR/MWh": ("a/b", [1.0])}, {"a/b": ["x/y"]}),
    "spans": xr.Dataset(
        TWO | {"h": ("k", [1, 2], {"units": "hours"})}, {"k": pd.to_timedelta([1, 90], "min")}
    ),
    "intervals": xr.Dataset(TWO, {"k": pd.interval_range(0, 2)}),
    "mixed": xr.Dataset(TWO, {"k": np.array([1, "a"], dtype=object)}),
}


@pytest.mark.parametrize("name", DATASETS)
def test_a_plug_ins_dataset_reads_back_the_same(name):
    data = DATASETS[name]
    again = from_bytes(to_bytes(data))
    xr.testing.assert_identical(again, data)
    assert all(
        again.indexes[dim].dtype.kind == index.dtype.kind for dim, index in data.indexes.items()
    )


def test_what_cannot_be_stored_is_named():
    with pytest.raises(ModelError, match="the coordinate 'k'"):
        to_bytes(xr.Dataset(TWO, {"k": np.array([object(), object()])}))


@pytest.mark.slow
def test_explain_where_the_output_is_cp1252(start):
    words = ["explain", "load_shedding", "--set", "horizon=2"]
    child = start("esm", *words, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "_|_" in child.communicate(timeout=120)[0]
    assert child.returncode == 0


def test_tables_hold_no_solver_noise():
    exact = pd.DataFrame({"fuel": [0.0, 393.5], "none": [0.0, 0.0], "price": [3e-5, 4.55e-5]})
    exact["cost"] = [57123456.789, 0.0125]
    noisy = exact * (1 + 1e-11) + pd.DataFrame(
        {"fuel": [-1.56e-8] * 2, "none": [3e-9, 0]}
    ).reindex_like(exact).fillna(0)
    expected = "fuel,none,price,cost\n0,0,3e-05,57123460\n393.5,0,4.55e-05,0.0125\n"
    assert to_csv(supported(noisy)) == to_csv(supported(exact)) == expected


def test_a_config_from_python_with_frames_and_dated_series():
    times = pd.date_range("2024-06-03", periods=2, freq="h", tz="Europe/Berlin")
    config = {"study": "market", "title": "Two <b>hours</b>", "hours": 2}
    config["generators"] = pd.DataFrame({"capacity": [600, 500], "cost": [10, 30]}, ["a", "b"])
    config["profiles"] = {"load": pd.Series([500, 1000], times)}
    config["consumers"] = {"town": {"demand": np.int64(1), "profile": "load"}}
    results = run(config, jobs=1)
    assert results["base"]["price"].values.ravel() == pytest.approx([10, 30])
    assert "<h1>Two &lt;b&gt;hours" in results.report.read_text(encoding="utf-8")
    assert results.folder == Path("results/market_from_python")

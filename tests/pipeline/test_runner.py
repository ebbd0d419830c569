import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from esmarkets import NoSolution, run

OUT = Path("results/toy")
SWEEP = "cases:\n  base: {x: 2}\n  s: {sweep: {x: [2, 3, 4]}}"


def test_the_results_tree(config, esm):
    done = esm("run", config("draw: true\n" + SWEEP), "--jobs", 1)
    assert done.exit_code == 0
    assert str(OUT / "report.html") in done.stdout
    assert "[3/3]" in done.stderr  # base and s[x=2] are one solve
    assert (OUT / "summary.csv").read_text().splitlines()[:2] == [
        "case,status,certified,y,resumed,synthetic_inputs,x",
        "base,ok,true,4,0,false,",
    ]
    assert (OUT / "claims.csv").read_text().endswith("Base gives 4,Table 1,4,4.0,holds,,\n")
    assert {p.name for p in OUT.glob("*/values.*")} == {
        f"values.{e}" for e in ("csv", "tex", "png", "pdf")
    }
    assert xr.load_dataset(OUT / "cases/base.nc")["y"].attrs["units"] == "MW"
    manifest = json.loads((OUT / "run.json").read_text())
    assert manifest["cases"]["base"]["parameters"]["x"] == 2
    assert manifest["cases"]["base"]["certificate"]["checks"][0]["name"] == "balance"


def test_only_what_changed_is_solved(config):
    assert len(run(config(SWEEP), jobs=1).solved) == 4
    assert run("toy.yaml", jobs=1).solved == []
    assert run(config(SWEEP.replace("4]", "5]")), jobs=1).solved == ["s[x=5]"]
    one = run("toy.yaml", ["base"], jobs=1, force=True)
    assert (one.solved, len(one)) == (["base"], 4)
    assert list(run("toy.yaml", ["base"], {"x": 9}, jobs=1)) == ["base"]


def test_results_do_not_depend_on_jobs(config):
    config("log: shared.log\n" + SWEEP + "\n  spread: {blocks: 4}")
    parallel = run("toy.yaml", out="two", jobs=2).summary
    assert Path("shared.log").read_text() == "solved\n"
    assert parallel["y"].tolist() == [104, 104, 109, 116, 115]
    pd.testing.assert_frame_equal(parallel, run("toy.yaml", out="one", jobs=1).summary)


def test_failed_cases_give_no_figures_and_the_rest_are_kept(config, esm):
    run(config("cases: {base: {}, stuck: {x: 5}}"), jobs=1)
    config("cases: {base: {}, stuck: {infeasible: true}, wrong: {residual: 0.1}}")
    done = esm("run", "toy.yaml", "--jobs", 1)
    assert done.exit_code == 1
    assert "case stuck failed: the toy cannot clear" in done.stderr
    assert "balance is 0.1" in done.stderr
    assert "stuck,failed,false,,," in (OUT / "summary.csv").read_text()
    assert [path.name for path in OUT.glob("cases/*")] == ["base.nc"]
    again = run("toy.yaml", jobs=1)
    assert again.solved == ["stuck", "wrong"]
    assert again.claims["verdict"].tolist() == ["differs"]
    with pytest.raises(NoSolution):
        again["stuck"]


def test_caveats_follow_a_case_wherever_it_appears(config, esm):
    config("gap: 0.05\nx: 2\nstand_ins: {x: made up}")
    assert esm("run", "toy.yaml").exit_code == 0
    assert esm("run", "toy.yaml", "--strict").exit_code == 1
    assert "base,approximate,false" in (OUT / "summary.csv").read_text()
    for name in ("claims.csv", "tables/values.csv", "tables/values.tex", "report.html"):
        text = (OUT / name).read_text().lower()
        assert "approximate" in text
        assert "synthetic inputs" in text


def test_report_redraws_and_deletes_only_its_own_files(config, esm):
    run(config("draw: true"), jobs=1)
    (OUT / "figures/mine.png").write_text("mine")
    before = (OUT / "figures/values.png").read_bytes()
    (OUT / "figures/values.png").unlink()
    Path("toy.yaml").unlink()
    assert esm("report", OUT).exit_code == 0
    assert (OUT / "figures/values.png").read_bytes() == before
    run(config("draw: false"), jobs=1)
    assert [path.name for path in OUT.glob("figures/*")] == ["mine.png"]


def test_names_stay_text(config):
    names = ["../../up", "=1+1", "<script>&", "$\\frac{$ 5%_", "Base", "base"]
    results = run(config(f"draw: true\ncases: {json.dumps({n: {} for n in names})}"), jobs=1)
    assert (list(results), results.manifest["problems"]) == (names, [])
    assert (
        len({path.name.lower() for path in Path().rglob("*.nc")})
        == len(list(OUT.glob("cases/*")))
        == 6
    )
    assert "<script>" not in results.report.read_text()
    assert "\n'=1+1,ok" in (OUT / "summary.csv").read_text()
    assert r"\$\textbackslash{}frac\{\$ 5\%\_" in (OUT / "tables/values.tex").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "load_sheding"], "did you mean 'load_shedding'?"),
        (["run", "toy.yaml", "--case", "bsae"], "did you mean 'base'?"),
        (["run", "toy.yaml", "--set", "x"], "write KEY=VALUE"),
        (["run", "toy.yaml", "--set", "x=-1"], "--set: x: is -1"),
        (["run", "toy.yaml", "--share", "3/2"], "must be 1 to 2"),
        (["run", "toy.yaml", "load_shedding", "--out", "both"], "share one results folder"),
        (["report", "nowhere"], "no readable run.json"),
        (["schema", "nothing"], "unknown study"),
        (["explain", "toy.yaml"], "not built on Game"),
    ],
)
def test_bad_input_is_exit_code_2_and_writes_nothing(config, esm, arguments, message):
    config("")
    done = esm(*arguments)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["toy.yaml"]


def test_compare_names_the_figures_that_moved(config, esm):
    run(config(SWEEP), out="a", jobs=1)
    run(config(SWEEP.replace("{x: 2}", "{x: 2.001}")), out="b", jobs=1)
    assert esm("compare", "a", "a").exit_code == 0
    moved = esm("compare", "a", "b")
    assert moved.exit_code == 1
    assert "summary.csv: base: y: 4 -> 4.004001 (+0.1 %)" in moved.stdout
    assert "claims.csv: Base gives 4: verdict: holds -> differs" in moved.stdout
    assert esm("compare", "a", "b", "--rtol", 0.01, "--ignore", "claims.csv").exit_code == 0
    run(config("x: 2"), out="c", jobs=1)
    assert "s[x=3]: removed" in esm("compare", "a", "c").stdout
    assert esm("compare", "a", "nowhere").exit_code == 2


def test_explain_prints_conditions_and_exports(esm):
    small = ["explain", "load_shedding", "--set", "horizon=2"]
    assert "Best output for generator oil" in esm(*small).stdout
    done = esm(*small, "--export", "roll.lp", "--price-range")
    assert "0 of 3 prices are not unique" in done.stdout
    assert "output_node_0_generator_oil" in Path("roll.lp").read_text()


def test_results_of_format_1_still_open(esm):
    stored = Path(__file__).parent / "stored" / "format_1"
    shutil.copytree(stored, "old")
    assert esm("report", "old").exit_code == 0
    assert esm("compare", stored, "old", "--ignore", "claims.csv").exit_code == 0
    assert Path("old/figures/policy_prices.png").is_file()
    assert run(stored.with_suffix(".yaml"), out="new", jobs=1).failed == {}
    assert (
        esm("compare", stored, "new", "--ignore", "tables/*", "--ignore", "claims.csv").exit_code
        == 0
    )

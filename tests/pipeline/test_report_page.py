"""The report as its reader gets it."""

import html
import json
import os
import re
import shutil
import subprocess
import warnings
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from esmarkets import run
from esmarkets.reporting import fonts, plots
from esmarkets.reporting.latex import to_latex
from esmarkets.studies import load_study

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
PAPERS = ["load_shedding", "dr_markets", "market_power"]
PAPERS += ["priority_service", "demand_subscription", "dr_trading"]
TRICK = "</script><b>a"
MARKET = {
    "study": "market",
    "start": "2024-06-03",
    "hours": 3,
    "profiles": {"load": [40, 80, 120]},
    "network": {
        "nodes": {"north": {}, "south": {}},
        "lines": [{"from": "north", "to": "south", "reactance": 0.1, "capacity": 100}],
    },
    "generators": {
        TRICK: {"node": "north", "capacity": 500, "cost": 10},
        "gas": {"node": "south", "capacity": 500, "cost": 50},
    },
    "consumers": {"town": {"node": "south", "demand": 1, "profile": "load"}},
    "cases": {"base": {}, "dear": {"generators.gas.cost": 70}},
}
# Chooses the second case, zooms into the last hour, and writes down what is drawn.
READER = """<script>(async () => {
const root = document.querySelector(".explorer");
const plot = (i) => root.querySelectorAll(".js-plotly-plot")[i];
const until = async (test) => { while (!test()) await new Promise((go) => setTimeout(go, 50)); };
await until(() => root.dataset.shown === "base");
root.querySelector("select").selectedIndex = 1;
root.querySelector("select").dispatchEvent(new Event("change"));
await until(() => root.dataset.shown === "dear");
Plotly.relayout(plot(0), {"xaxis.range": ["2024-06-03 02:00", "2024-06-03 03:00"]});
await until(() => plot(2).data[2].x.length);
document.title = JSON.stringify({south: plot(0).data[1].y, range: plot(1).layout.xaxis.range,
  map: plot(2).data.at(-1).marker.color, legend: plot(1).querySelector(".legendtext").textContent,
  buttons: [...document.querySelectorAll(".modebar-btn")].map((button) => button.dataset.title),
  fits: document.documentElement.scrollWidth <= innerWidth});
})()</script>"""


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_reader_chooses_a_case_and_zooms(start):
    page = Path("read.html").absolute()
    page.write_text(run(MARKET, jobs=1).report.read_text("utf-8") + READER, "utf-8")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update", "dump-dom"]
    flags += [f"user-data-dir={page.parent / 'profile'}", "window-size=500,900"]
    flags += ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    flags += ["virtual-time-budget=600000"]
    browser = start(CHROMIUM, *(f"--{flag}" for flag in flags), page.as_uri())
    seen = json.loads(
        html.unescape(re.search("<title>(.*?)</title>", browser.communicate(timeout=120)[0])[1])
    )
    assert seen["south"][:3] == [10, 10, 70]
    assert seen["range"] == ["2024-06-03 02:00", "2024-06-03 03:00"]
    assert (seen["map"], seen["legend"], seen["fits"]) == ([10, 70], TRICK, True)
    assert seen["buttons"] and not re.search("share|cloud|studio", str(seen["buttons"]), re.I)


@pytest.mark.slow
def test_the_page_refers_to_no_other_host():
    class Links(HTMLParser):
        targets, policy = [], ""

        def handle_starttag(self, tag, attrs):
            self.targets += [v for k, v in attrs if k in ("src", "href", "action", "srcset")]
            if dict(attrs).get("http-equiv") == "Content-Security-Policy":
                self.policy = dict(attrs)["content"]

    page, links = run(MARKET, ["base"], jobs=1).report.read_text("utf-8"), Links()
    links.feed(page)
    assert {target.partition(":")[0] for target in links.targets if target[0] != "#"} == {"data"}
    assert not re.search(r"url\(|@import", page.partition("</style>")[0])
    allowed = {word for rule in links.policy.split(";") for word in rule.split()[1:]}
    assert links.policy.startswith("default-src 'none'")
    assert allowed <= {"'none'", "'unsafe-inline'", "data:", "blob:"}


def test_a_title_and_the_summary_in_words(config):
    page = run(config("title: Mine & yours\ndescription: Why.\nx: 3"), jobs=1).report.read_text()
    assert f"<h1>{html.escape('Mine & yours')}</h1>" in page and ">Why.</p>" in page
    assert re.search(r"<b>9</b><span[^>]*>Y</span>", page)


def test_a_name_that_no_font_has_gives_no_raw_warning(monkeypatch):
    monkeypatch.setattr(fonts, "_family_with", lambda _: None)
    with plots.style(), warnings.catch_warnings(action="error"):
        canvas, axes = plots.panels()
        plots.bars(axes, pd.DataFrame({"東京": [1.0]}, ["北"]), "MW")
        plots.legend(canvas)
        assert not fonts.cover(canvas)
        plots.render(canvas, "")
    assert axes.get_xticklabels()[0].get_text() == "[5317]"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("rows", [3, 60])
@pytest.mark.parametrize(
    "name", ["a name that is long enough to need several lines", "grid[storage.battery.cost=4]" * 3]
)
def test_a_wide_table_fits_the_page(rows, name):
    frame = pd.DataFrame(np.full((rows, 14), -1234567.8)).add_prefix("Consumer surplus (EUR), ")
    frame.insert(0, "Case", name)
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    Path("t.tex").write_text(preamble + to_latex(frame, "Wide.") + r"\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, text=True)
    assert (done.returncode, "Overfull" in done.stdout) == (0, False)


@pytest.mark.slow
def test_ones_own_fleet_is_not_headed_by_the_paper():
    system = {
        "hours": 2,
        "generators": {"gas": {"capacity": 400, "cost": 40}},
        "consumers": {"homes": {"demand": 300}},
    }
    results = run({"study": "load_shedding", "power_system": system}, jobs=1)
    page = re.sub(r"data:[^\"]*", "", results.report.read_text("utf-8"))
    above, _, credit = page.rpartition("Model: ")
    assert not re.search(r"Figure \d|not run|Devine", above) and credit.startswith("Devine")


@pytest.mark.parametrize("name", PAPERS)
def test_each_main_claim_of_a_paper_is_one_of_its_claims(name):
    study = load_study(name)
    for opening in study.paper.main_claims:
        assert any(claim.text.startswith(opening) for claim in study.claims), opening

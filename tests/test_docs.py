import re
import runpy
from pathlib import Path

import pytest

from scripts import api_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/**/*.md")]
PAGES += ROOT.glob("scenarios/*/README.md")


@pytest.mark.parametrize(
    ("script", "page"),
    [("config_reference.py", "docs/reference.md"), ("scorecard.py", "results/README.md")],
)
def test_generated_pages_are_current(script, page):
    generated = runpy.run_path(str(ROOT / "scripts" / script))["page"]()
    assert (ROOT / page).read_text(encoding="utf-8") == generated, "run make docs"


def test_the_api_reference_is_current():
    for page, generated in api_reference.pages().items():
        assert (ROOT / page).read_text(encoding="utf-8") == generated, "run make docs"


@pytest.mark.parametrize("page", api_reference.PAGES)
def test_every_public_function_explains_its_arguments(page):
    unexplained = []
    for _, name, thing in api_reference.entries(page):
        text = api_reference.own_docstring(thing)
        unexplained += [name] if not (text or isinstance(thing, str)) else []
        for argument in api_reference.arguments(thing) or ():
            passes_on = argument.kind is argument.VAR_KEYWORD and "Args:" in text
            if not passes_on and not re.search(rf"`{argument.name}`|\b{argument.name}:", text):
                unexplained.append(f"{name}({argument.name})")
    assert not unexplained


def test_links_lead_somewhere():
    broken = []
    for page in [*PAGES, ROOT / "results/README.md"]:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken


def test_examples_that_change_a_bundled_config_leave_its_results_alone():
    committed = "|".join(path.parent.name for path in ROOT.glob("results/*/summary.csv"))
    partial_run = rf"esm run (?:configs/)?(?:{committed})\b.*--(?:case|set).*"
    examples = [line for page in PAGES for line in re.findall(partial_run, page.read_text("utf-8"))]
    assert examples
    assert [line for line in examples if "--out" not in line] == []


def test_the_readme_game_prints_what_it_shows(capsys):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    code, shown = re.search(r"```python\n(.*?)```\s+```text\n(.*?)```", readme, re.S).groups()
    exec(code, {})
    assert capsys.readouterr().out == shown


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

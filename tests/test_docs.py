import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("scenarios/*/README.md")]


@pytest.mark.parametrize(
    ("script", "page"),
    [("config_reference.py", "docs/reference.md"), ("scorecard.py", "results/README.md")],
)
def test_generated_pages_are_current(script, page):
    generated = runpy.run_path(ROOT / "scripts" / script)["page"]()
    assert (ROOT / page).read_text(encoding="utf-8") == generated, "run make docs"


def test_links_lead_somewhere():
    broken = []
    for page in [*PAGES, ROOT / "results/README.md"]:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

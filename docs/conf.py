"""Builds the manual with Sphinx. Its source is the whole checkout, so the files' links work."""

import re
from pathlib import Path
from typing import Any

from pygments.lexers.special import TextLexer

ROOT = Path(__file__).parents[1]

project = html_title = "esmarkets"
root_doc = "docs/README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "results/README.md"]
include_patterns += ["scenarios/*/README.md"]
extensions = ["myst_parser", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
highlight_language = "text"


def with_navigation(_: Any, name: str, source: list[str]) -> None:
    """The lists of the front page become the sidebar, so the contents are stated once."""
    if name != root_doc:
        return
    sections = re.findall(r"^## (.*)\n((?:.*\n)*?)(?=## |\Z)", source[0], re.M)
    trees = {
        title: re.findall(r"^- \[(.*?)\]\((.*?)\.md\)", text, re.M) for title, text in sections
    }
    inputs = sorted(path.parent.name for path in ROOT.glob("scenarios/*/README.md"))
    trees["Bundled inputs"] = [(folder, f"../scenarios/{folder}/README") for folder in inputs]
    for title, pages in trees.items():
        entries = "\n".join(f"{words} <{page}>" for words, page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}\n```\n"


def add_index(app: Any, _: Exception | None) -> None:
    forward = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    (Path(app.outdir) / "index.html").write_text(forward, encoding="utf-8")


def setup(app: Any) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", with_navigation)
    app.connect("build-finished", add_index)

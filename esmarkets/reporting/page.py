"""Writes exhibits to their files, and gathers them into one self-contained HTML page."""

import base64
import html
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from esmarkets import forks
from esmarkets.errors import some
from esmarkets.reporting import explorer, fonts, plots, tables
from esmarkets.reporting.exhibits import Exhibit, Explorer, Figure, Table, Writer
from esmarkets.reporting.latex import to_latex
from esmarkets.reporting.words import at_a_glance
from esmarkets.reporting.workbook import Sheet

MAX_ROWS_SHOWN = 100
DRAWING_ERRORS = (ArithmeticError, LookupError, TypeError, ValueError, AttributeError)
_SIDE_BY_SIDE = 6
_NUMBER = re.compile(r"^(Figures?|Tables?|Section) [\w.]+( (and|to) (section )?[\w.]+)?\. ")
_OF_THE_CASE = ["case", "status", "certified", "synthetic_inputs", "fitted_inputs"]


@dataclass(frozen=True)
class Caveats:
    """What a reader must know of the cases behind an exhibit or a claim."""

    synthetic: tuple[str, ...] = ()  # config keys
    approximate: tuple[str, ...] = ()  # case names
    fitted: tuple[str, ...] = ()  # config keys

    @property
    def brief(self) -> str:
        flags = {"synthetic inputs": self.synthetic, "approximate": self.approximate}
        flags["fitted inputs"] = self.fitted
        return "; ".join(flag for flag, names in flags.items() if names)

    def __str__(self) -> str:
        parts = {"Synthetic inputs": self.synthetic, "Approximate, not certified": self.approximate}
        if self.fitted:
            parts["Fitted inputs"] = (some(self.fitted, most=2),)
        return " ".join(
            f"{label}: {', '.join(names[:6])}"
            + (f" and {len(names) - 6} more." if len(names) > 6 else ".")
            for label, names in parts.items()
            if names
        )


@dataclass
class Page:
    write: Writer
    figures: list[dict[str, Any]] = field(default_factory=list)
    tables: list[dict[str, Any]] = field(default_factory=list)
    explorers: list[dict[str, Any]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)  # the tables, for a workbook
    cites_the_paper: bool = True  # or else captions lose their "Figure 4."
    _drawing: list[tuple[dict[str, Any], Callable[[], Any]]] = field(default_factory=list)

    def add(self, exhibit: Exhibit, caveats: Caveats) -> None:
        caption = exhibit.caption if self.cites_the_paper else _NUMBER.sub("", exhibit.caption)
        entry: dict[str, Any] = {"name": exhibit.name, "caption": caption, "note": str(caveats)}
        if isinstance(exhibit, Explorer):
            self.explorers.append(entry | explorer.packed(exhibit))
        elif isinstance(exhibit, Figure):
            if not fonts.cover(exhibit.canvas) and fonts.MISSING not in self.remarks:
                self.remarks.append(fonts.MISSING)
            entry["opens"] = exhibit.opens
            plots.warm_up()
            self.settle(forks.cores - 1)
            self._drawing.append(
                (entry, forks.started(partial(plots.render, exhibit.canvas, str(caveats))))
            )
        else:
            self._add_table(exhibit, entry, caveats)

    def _add_table(self, table: Table, entry: dict[str, Any], caveats: Caveats) -> None:
        frame = shown = tables.supported(tables.flattened(table.frame))
        if table.shown is not None:
            shown = tables.supported(tables.flattened(table.shown))
        noted = frame.assign(caveat=caveats.brief) if caveats.brief else frame
        caption = f"{entry['caption']} {caveats}".strip()
        self.write(f"tables/{table.name}.csv", tables.to_csv(noted).encode())
        self.write(f"tables/{table.name}.tex", to_latex(shown, caption, table.is_signed).encode())
        self.sheets.append((table.name, caption, frame))
        if table.is_listed:
            cells = grid(shown, MAX_ROWS_SHOWN, table.is_signed)
            self.tables.append(entry | {"grid": cells, "opens": table.opens})

    def settle(self, unfinished: int = 0) -> None:
        """Write the figures that are being rendered, but for the last few."""
        while len(self._drawing) > unfinished:
            entry, rendered = self._drawing.pop(0)
            try:
                png, pdf = rendered()
            except (*DRAWING_ERRORS, forks.Died) as error:
                self.problems.append(f"{entry['name']} could not be drawn: {error!r}")
                continue
            self.write(f"figures/{entry['name']}.png", png)
            self.write(f"figures/{entry['name']}.pdf", pdf)
            self.figures.append(entry | {"png": base64.b64encode(png).decode()})

    def finish(
        self,
        summary: pd.DataFrame,
        measures: Mapping[str, str],
        highlights: Sequence[str],
        headline: Sequence[str],
        **content: Any,
    ) -> None:
        """Write the page.

        Args:
            summary: A row for each case.
            measures: The heading of each of its figures.
            highlights: Include the names of the figures that stand at the top.
            headline: The keys of the summary that are shown large, for the base case.
            content: The rest of what the template needs.
        """
        from jinja2 import Environment, PackageLoader, StrictUndefined

        loader = PackageLoader("esmarkets.reporting", "")
        environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
        environment.filters["with_code"] = _with_code
        leading = [f for f in self.figures if f["opens"]]
        leading += [f for f in self.figures if f["name"] in highlights and not f["opens"]]
        leading = leading or self.figures[:1]
        page = environment.get_template("report.html.j2").render(
            headline=_headline(summary, measures, headline),
            summary=list(_summary_grids(summary, measures)),
            leading=leading,
            figures=[figure for figure in self.figures if figure not in leading],
            opening_tables=[table for table in self.tables if table["opens"]],
            tables=[table for table in self.tables if not table["opens"]],
            explorers=self.explorers,
            scripts=explorer.scripts() if self.explorers else [],
            **content,
        )
        self.write("report.html", page.encode())


def _with_code(text: str) -> str:
    """A message as HTML, in which what stands between backticks is set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(text))


def heading_of(key: str, measures: Mapping[str, str]) -> str:
    """A key of the summary in words."""
    return measures.get(key) or key.replace("_", " ").capitalize()


def _headline(
    summary: pd.DataFrame, measures: Mapping[str, str], keys: Sequence[str]
) -> dict[str, Any] | None:
    """The main figures of `base`, or else of the first case that has any."""
    solved = summary[summary["status"] != "failed"]
    if solved.empty:
        return None
    row = solved.sort_values("case", key=lambda names: names != "base", kind="stable").iloc[0]
    figures = row.drop(_OF_THE_CASE, errors="ignore").dropna()
    tiles = [(heading_of(k, measures), at_a_glance(figures[k])) for k in keys if k in figures]
    return {"case": row["case"], "status": row["status"], "tiles": tiles}


def _summary_grids(summary: pd.DataFrame, measures: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """Few cases stand side by side. Many get a table for each few figures, so that none is cut."""
    figures = summary.drop(columns=_OF_THE_CASE, errors="ignore")
    figures = figures.loc[:, figures.fillna(0).any()]  # what is zero everywhere does not apply
    if summary.empty:
        return
    headings = [heading_of(key, measures) for key in figures]
    if len(summary) <= _SIDE_BY_SIDE:
        columns = zip(headings, *tables.readable(figures), strict=True)
        yield {
            "headers": ["", *summary["case"]],
            "numeric": [False] + [True] * len(summary),
            "rows": [["Status", *summary["status"]], *(columns if headings else [])],
            "hidden": 0,
        }
        return
    cases = summary[["case", "status"]].rename(columns=str.capitalize)
    for first in range(0, max(len(headings), 1), _SIDE_BY_SIDE):
        part = figures.set_axis(headings, axis=1).iloc[:, first : first + _SIDE_BY_SIDE]
        yield grid(pd.concat([cases, part], axis=1)[part.notna().any(axis=1) | (first == 0)], 1000)


def grid(frame: pd.DataFrame, limit: int | None = None, is_signed: bool = False) -> dict[str, Any]:
    """A frame as the template's `grid` macro takes it."""
    shown = frame.iloc[:limit]
    return {
        "headers": list(frame.columns),
        "numeric": tables.numeric_columns(frame),
        "rows": tables.readable(shown, is_signed),
        "hidden": len(frame) - len(shown),
    }

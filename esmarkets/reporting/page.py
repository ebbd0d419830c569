"""Writes exhibits to their files, and gathers them into one self-contained HTML page."""

import base64
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from esmarkets import forks
from esmarkets.errors import some
from esmarkets.reporting import explorer, fonts, plots, tables
from esmarkets.reporting.exhibits import Exhibit, Explorer, Figure, Writer

MAX_ROWS_SHOWN = 100
DRAWING_ERRORS = (ArithmeticError, LookupError, TypeError, ValueError, AttributeError)
_MOST_HEADLINES, _SIDE_BY_SIDE = 6, 6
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
    _drawing: list[tuple[dict[str, Any], Callable[[], Any]]] = field(default_factory=list)

    def add(self, exhibit: Exhibit, caveats: Caveats) -> None:
        entry = {"name": exhibit.name, "caption": exhibit.caption, "note": str(caveats)}
        if isinstance(exhibit, Explorer):
            self.explorers.append(entry | explorer.packed(exhibit))
        elif isinstance(exhibit, Figure):
            if not fonts.cover(exhibit.canvas) and fonts.MISSING not in self.remarks:
                self.remarks.append(fonts.MISSING)
            plots.warm_up()
            self.settle(forks.cores - 1)
            self._drawing.append(
                (entry, forks.started(partial(plots.render, exhibit.canvas, str(caveats))))
            )
        else:
            frame = tables.supported(tables.flattened(exhibit.frame))
            noted = frame.assign(caveat=caveats.brief) if caveats.brief else frame
            text = tables.to_latex(frame, f"{exhibit.caption} {caveats}".strip())
            self.write(f"tables/{exhibit.name}.csv", tables.to_csv(noted).encode())
            self.write(f"tables/{exhibit.name}.tex", text.encode())
            self.tables.append(entry | {"grid": grid(frame, MAX_ROWS_SHOWN)})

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
        **content: Any,
    ) -> None:
        from jinja2 import Environment, PackageLoader, StrictUndefined

        loader = PackageLoader("esmarkets.reporting", "")
        environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
        leading = [f for f in self.figures if f["name"] in highlights] or self.figures[:1]
        page = environment.get_template("report.html.j2").render(
            headline=_headline(summary, measures, highlights),
            summary=list(_summary_grids(summary, measures)),
            leading=leading,
            figures=[figure for figure in self.figures if figure not in leading],
            tables=self.tables,
            explorers=self.explorers,
            scripts=explorer.scripts() if self.explorers else [],
            **content,
        )
        self.write("report.html", page.encode())


def heading_of(key: str, measures: Mapping[str, str]) -> str:
    return measures.get(key) or key.replace("_", " ").capitalize()


def _headline(
    summary: pd.DataFrame, measures: Mapping[str, str], highlights: Sequence[str]
) -> dict[str, Any] | None:
    """The main figures of `base`, or else of the first case that has any."""
    solved = summary[summary["status"] != "failed"]
    if solved.empty:
        return None
    row = solved.sort_values("case", key=lambda names: names != "base", kind="stable").iloc[0]
    figures = row.drop(_OF_THE_CASE, errors="ignore").dropna()
    keys = [key for key in highlights if key in figures] or list(figures.index[:_MOST_HEADLINES])
    tiles = [(heading_of(key, measures), _at_a_glance(figures[key])) for key in keys]
    return {"case": row["case"], "status": row["status"], "tiles": tiles}


def _at_a_glance(value: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,.4g} {word}"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.4g}"


def _summary_grids(summary: pd.DataFrame, measures: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """Few cases stand side by side. Many get a table for each few figures, so that none is cut."""
    figures = summary.drop(columns=_OF_THE_CASE, errors="ignore")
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


def grid(frame: pd.DataFrame, limit: int | None = None) -> dict[str, Any]:
    """A frame as the template's `grid` macro takes it."""
    shown = frame.iloc[:limit]
    return {
        "headers": list(frame.columns),
        "numeric": tables.numeric_columns(frame),
        "rows": tables.readable(shown),
        "hidden": len(frame) - len(shown),
    }

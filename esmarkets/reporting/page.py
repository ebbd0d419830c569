"""Writes exhibits to their files, and gathers them into one self-contained HTML page."""

import base64
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from esmarkets.reporting import plots, tables
from esmarkets.reporting.exhibits import Exhibit, Figure, Writer

MAX_ROWS_SHOWN = 100


@dataclass(frozen=True)
class Caveats:
    """What a reader must know of the cases behind an exhibit or a claim."""

    synthetic: tuple[str, ...] = ()  # config keys
    approximate: tuple[str, ...] = ()  # case names

    @property
    def brief(self) -> str:
        flags = {"synthetic inputs": self.synthetic, "approximate": self.approximate}
        return "; ".join(flag for flag, names in flags.items() if names)

    def __str__(self) -> str:
        parts = {"Synthetic inputs": self.synthetic, "Approximate, not certified": self.approximate}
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

    def add(self, exhibit: Exhibit, caveats: Caveats) -> None:
        entry = {"name": exhibit.name, "caption": exhibit.caption, "note": str(caveats)}
        if isinstance(exhibit, Figure):
            png, pdf = plots.render(exhibit.canvas, str(caveats))
            self.write(f"figures/{exhibit.name}.png", png)
            self.write(f"figures/{exhibit.name}.pdf", pdf)
            self.figures.append(entry | {"png": base64.b64encode(png).decode()})
            return
        frame = tables.flattened(exhibit.frame)
        noted = frame.assign(caveat=caveats.brief) if caveats.brief else frame
        latex = tables.to_latex(frame, f"{exhibit.caption} {caveats}".strip())
        self.write(f"tables/{exhibit.name}.csv", tables.to_csv(noted).encode())
        self.write(f"tables/{exhibit.name}.tex", latex.encode())
        self.tables.append(entry | {"grid": grid(frame, MAX_ROWS_SHOWN)})

    def finish(self, **content: Any) -> None:
        from jinja2 import Environment, PackageLoader, StrictUndefined

        loader = PackageLoader("esmarkets.reporting", "")
        environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
        template = environment.get_template("report.html.j2")
        page = template.render(figures=self.figures, tables=self.tables, **content)
        self.write("report.html", page.encode())


def grid(frame: pd.DataFrame, limit: int | None = None) -> dict[str, Any]:
    """A frame as the template's `grid` macro takes it."""
    shown = frame.iloc[:limit]
    return {
        "headers": list(frame.columns),
        "numeric": tables.numeric_columns(frame),
        "rows": tables.readable(shown),
        "hidden": len(frame) - len(shown),
    }

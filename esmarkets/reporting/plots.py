"""One look for every figure, and the few kinds of plot that studies share."""

import io
import logging
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

# Okabe and Ito's palette: distinct in print and for colour-blind readers.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#333333", "#999999"]
MARKERS = "osD^vPX*"
DASHES = ["-", "--", "-.", ":"]
PAGE_WIDTH = 6.5  # inches
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a user's $ is a dollar sign
    "font.size": 8.5,
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


@contextmanager
def style() -> Iterator[None]:
    import matplotlib  # not at the top: workers and `esm validate` draw nothing

    with matplotlib.rc_context(_STYLE):
        yield


def warm_up() -> None:
    """Load what drawing needs."""
    for name in ("figure", "backends.backend_agg", "backends.backend_pdf"):
        import_module(f"matplotlib.{name}")


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 3.0, **subplots: Any
) -> tuple[Any, Any]:
    """A page-wide canvas and its axes, as `pyplot.subplots` gives them.

    Args:
        rows: How many rows of axes.
        columns: How many columns of axes.
        height: In inches.
        **subplots: Passed on to Matplotlib, such as `sharey=True`.
    """
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    return canvas, canvas.subplots(rows, columns, **subplots)


def lines(axes: Any, frame: pd.DataFrame, ylabel: str, *, markers: bool = False, **kw: Any) -> None:
    """Draw a line for each column of a frame.

    Args:
        axes: From `panels`.
        frame: Its index is the x axis, and the index's name labels that axis.
        ylabel: With the unit.
        markers: Whether to mark each point.
        **kw: Passed on to Matplotlib's `plot`.
    """
    for (name, column), dash, marker in zip(frame.items(), cycle(DASHES), cycle(MARKERS)):
        mark = marker if markers else None
        axes.plot(frame.index, column, linestyle=dash, marker=mark, label=_label(name), **kw)
    axes.set(xlabel=frame.index.name or "", ylabel=ylabel)


def bars(
    axes: Any,
    frame: pd.DataFrame,
    label: str,
    *,
    stacked: bool = False,
    horizontal: bool = False,
    values: str | None = None,
) -> None:
    """A group of bars for each row. `values` is a format, such as "{:,.0f}", to print on them."""
    draw, count = axes.barh if horizontal else axes.bar, frame.shape[1]
    positions, thickness = np.arange(len(frame)), 0.7 if stacked else 0.75 / count
    above, below = np.zeros(len(frame)), np.zeros(len(frame))
    for number, (name, column) in enumerate(frame.items()):
        sizes = column.to_numpy(dtype=float)
        shift = 0 if stacked else (number - (count - 1) / 2) * thickness
        base = np.where(sizes < 0, below, above) if stacked else 0
        drawn = draw(positions + shift, sizes, thickness, base, label=_label(name))
        above, below = above + np.fmax(sizes, 0), below + np.fmin(sizes, 0)
        for patch in drawn if stacked and number else ():
            patch.sticky_edges.x[:] = patch.sticky_edges.y[:] = []  # keep the margin
        if values and (not stacked or number == count - 1):
            texts = [values.format(v) for v in (above + below if stacked else sizes)]
            axes.bar_label(drawn, texts, padding=2, fontsize=7.5)
    names = [textwrap.fill(str(name), 32 if horizontal else 14) for name in frame.index]
    if horizontal:
        axes.set(yticks=positions, yticklabels=names, ylim=(len(frame) - 0.5, -0.5), xlabel=label)
        axes.grid(False, axis="y")
        axes.grid(True, axis="x")
        axes.margins(x=0.1)
    else:
        axes.set(xticks=positions, xticklabels=names, xlabel=frame.index.name or "", ylabel=label)
        axes.margins(y=0.1)


def legend(canvas: Any, columns: int = 4) -> None:
    """One legend above the panels, where it hides no data."""
    entries: dict[str, Any] = {}
    for axes in canvas.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if not entries:
        return
    # Without a frame, an entry that is only a marker looks like a point of the data.
    is_framed = any(getattr(each, "get_ls", str)() == "None" for each in entries.values())
    frame = {"frameon": is_framed, "edgecolor": "#999999", "facecolor": "#f4f4f4"}
    canvas.legend(entries.values(), entries, loc="outside upper center", ncols=columns, **frame)


def _label(name: Any) -> str:
    text = str(name)
    return f" {text}" if text.startswith("_") else text  # matplotlib hides labels that start so


def render(canvas: Any, footnote: str) -> tuple[bytes, bytes]:
    """The canvas as PNG and PDF, the same bytes for the same picture."""
    logging.getLogger("fontTools").setLevel(logging.WARNING)  # PyPSA makes all loggers chatty
    if footnote:
        _add_footnote(canvas, textwrap.fill(footnote, 125))
    # Lay out once, not once for each format.
    canvas.get_layout_engine().execute(canvas)
    canvas.set_layout_engine(None)
    png, pdf = io.BytesIO(), io.BytesIO()
    canvas.savefig(png, format="png", dpi=200, metadata={"Software": None})
    canvas.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def _add_footnote(canvas: Any, text: str) -> None:
    room = 0.06 + 0.11 * (text.count("\n") + 1)  # inches
    height = canvas.get_figheight() + room
    canvas.set_figheight(height)
    canvas.get_layout_engine().set(rect=(0, room / height, 1, 1 - room / height))
    canvas.text(0.01, 0.04 / height, text, fontsize=6.5, color="#555555", va="bottom")

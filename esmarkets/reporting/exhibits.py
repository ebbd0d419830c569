"""What a study hands over to be written: tables, figures and claims."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from esmarkets.reporting.verdicts import Verdict

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class Table:
    """A table, which is written as CSV and LaTeX, into the workbook and into the report.

    Args:
        name: The stem of its files.
        caption: What it shows.
        frame: Its cells, with units in the headings. A named index becomes the first columns.
        shown: What the report and LaTeX show, in place of a frame that is too long to read.
        opens: Whether it stands at the top of the report.
        is_signed: Whether it shows changes, which get a plus sign too.
        is_listed: If false, it says nothing about these cases, and is only written as files.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    shown: pd.DataFrame | None = None
    opens: bool = False
    is_signed: bool = False
    is_listed: bool = True


@dataclass(frozen=True)
class Figure:
    """A figure, which is written as PNG and PDF, and into the report.

    Args:
        name: The stem of its files.
        caption: What it shows.
        canvas: A Matplotlib figure from `panels`.
        opens: Whether it stands at the top of the report.
    """

    name: str
    caption: str
    canvas: "matplotlib.figure.Figure"
    opens: bool = False


@dataclass(frozen=True)
class Finding:
    """A claim of the paper, held against our results."""

    claim: str
    source: str
    paper: str
    ours: str
    verdict: Verdict
    why: str = ""
    noise: str = ""


@dataclass(frozen=True)
class Panel:
    """A series for each column, over the index: times, or hours."""

    label: str  # with the unit
    frame: pd.DataFrame
    stacked: int = 0  # how many of the first columns are areas on top of each other


@dataclass(frozen=True)
class NetworkMap:
    nodes: pd.DataFrame  # x and y, by name
    lines: pd.DataFrame  # start and end, by name
    price: pd.DataFrame  # at each time and node
    loading: pd.DataFrame  # at each time, each line's share of its capacity
    note: str = ""


@dataclass(frozen=True)
class View:
    panels: Sequence[Panel]
    network: NetworkMap | None = None


@dataclass(frozen=True)
class Explorer:
    """Hourly results in which the report's reader chooses a view by name, zooms and reads values.

    Views are taken in turn, for as long as the page stays small.
    """

    name: str
    caption: str
    views: Iterable[tuple[str, View]]


Exhibit = Table | Figure | Explorer
Writer = Callable[[str, bytes], None]  # takes a path within the results folder, and its content

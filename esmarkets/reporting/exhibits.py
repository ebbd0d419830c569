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
    """`name` is the file's stem. The caption gives the paper's number; headers give units.

    A named index is written as the first columns.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    # What the page and LaTeX show in place of a frame that is too long to read.
    shown: pd.DataFrame | None = None
    opens: bool = False  # whether it stands at the top of the page
    is_signed: bool = False  # whether what is shown are changes, which get a plus sign too
    is_listed: bool = True  # false for one that says nothing of these cases, and is only a file


@dataclass(frozen=True)
class Figure:
    """`canvas` comes from `reporting.plots.panels`."""

    name: str
    caption: str
    canvas: "matplotlib.figure.Figure"
    opens: bool = False  # whether it stands at the top of the page, as the study's highlights do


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

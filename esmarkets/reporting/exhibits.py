"""What a study hands over to be written: tables, figures and claims."""

from collections.abc import Callable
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


@dataclass(frozen=True)
class Figure:
    """`canvas` comes from `reporting.plots.panels`."""

    name: str
    caption: str
    canvas: "matplotlib.figure.Figure"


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


Exhibit = Table | Figure
Writer = Callable[[str, bytes], None]  # takes a path within the results folder, and its content

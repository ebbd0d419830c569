"""What a config says about a series in a file."""

from typing import Literal

from esmarkets.inputs.table.columns import Where
from esmarkets.inputs.table.numbers import Mark
from esmarkets.inputs.window import Window, Zone


class SeriesFile(Window):
    """A series in a CSV, TSV or xlsx file."""

    file: str
    """Path, relative to the file that names it."""
    column: str | None = None
    """Heading of the values, or their column's number from 1. Needed if there are several."""
    timezone: Zone | None = None
    """Zone of the series' days, and of the file's times unless it states its own."""
    dayfirst: bool | None = None
    """Whether 01/02/2015 is in February. Needed if no date in the file shows it."""
    marks: Literal["start", "end"] | None = None
    """Whether a time marks the start or the end of its interval, where the file does not say."""
    fill: Literal["interpolate", "previous", "zero"] | None = None
    """How to fill gaps. Without it, a gap is an error."""
    repeats: Literal["first", "last", "mean"] | None = None
    """Which value counts where rows give different ones for one time."""
    where: Where = {}
    """Read only the rows with these values, or one of a list, under these headings."""
    sheet: str | None = None
    """Sheet of a workbook that has data on several."""
    decimal: Mark | None = None
    """Decimal mark, where the numbers do not show it."""
    download: str | None = None
    """Where to get the file, for the message if it is missing."""

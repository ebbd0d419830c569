"""What a config says about a series in a file."""

from typing import Literal

from pydantic import Field

from esmarkets.inputs.series.steps import Step, parse_step
from esmarkets.inputs.table.columns import Where
from esmarkets.inputs.table.numbers import Mark
from esmarkets.inputs.window import FIRST_YEAR, LAST_YEAR, Window, Zone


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
    resolution: Step | None = None
    """The length of a row or numbered period, such as `15min`, in a file without clock times."""
    round_to: Step | None = None
    """Round each time to the nearest multiple of this, such as `15min`, where times wander."""
    as_year: int | None = Field(None, ge=FIRST_YEAR, le=LAST_YEAR)
    """Move the values to the same dates of this year. 28 February fills a missing 29 February."""

    @property
    def row_seconds(self) -> int | None:
        """`resolution` in seconds."""
        return parse_step(self.resolution) if self.resolution else None

"""Seeded stand-ins for series that are not published, fitted to public data of the same kind."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from esmarkets.errors import suggest
from esmarkets.inputs.schema import Mistake
from esmarkets.inputs.synthetic import demand, prices, renewables
from esmarkets.inputs.synthetic.year import Year
from esmarkets.inputs.window import Window, in_zone

MAX_YEARS = 100


@dataclass(frozen=True)
class Generator:
    make: Callable[[Year], np.ndarray]
    what: str
    zone: str
    year: int  # of the data that it is fitted to, and its calendar by default
    decimals: int  # rounding hides the last bits, in which processors may differ


_IRELAND, _BELGIUM = ("Europe/Dublin", 2015), ("Europe/Brussels", 2015)
_BRITAIN, _DENMARK = ("Europe/London", 2017), ("Europe/Copenhagen", 2019)
GENERATORS = {
    "ireland_demand": Generator(demand.IRELAND, "Irish demand", *_IRELAND, 1),
    "belgium_demand": Generator(demand.BELGIUM, "Belgian demand", *_BELGIUM, 1),
    "gb_demand": Generator(demand.BRITAIN, "British demand", *_BRITAIN, 1),
    "ireland_heating": Generator(demand.heating, "Irish heat demand", *_IRELAND, 1),
    "household_standard": Generator(demand.STANDARD_HOME, "household demand", *_BRITAIN, 4),
    "household_night_storage": Generator(
        demand.NIGHT_STORAGE_HOME, "household demand with night storage heating", *_BRITAIN, 4
    ),
    "household_evening_storage": Generator(
        demand.evening_storage_home, "household demand with heating from 21:00", *_BRITAIN, 4
    ),
    "ireland_wind": Generator(renewables.IRELAND, "Irish onshore wind", *_IRELAND, 4),
    "belgium_wind": Generator(renewables.BELGIUM, "Belgian onshore wind", *_BELGIUM, 4),
    "offshore_wind": Generator(renewables.OFFSHORE, "Belgian offshore wind", *_BELGIUM, 4),
    "solar": Generator(renewables.solar, "Belgian solar output", *_BELGIUM, 4),
    "belgium_price": Generator(prices.belgium, "Belgian day-ahead price", *_BELGIUM, 2),
    "dk2_spot": Generator(prices.dk2_spot, "DK2 day-ahead price", *_DENMARK, 2),
    "dk2_up": Generator(prices.dk2_up, "DK2 up-regulating price", *_DENMARK, 2),
    "dk2_down": Generator(prices.dk2_down, "DK2 down-regulating price", *_DENMARK, 2),
}


def _known(name: str) -> str:
    if name not in GENERATORS:
        raise ValueError(f"{name!r} is unknown; {suggest(name, GENERATORS)}")
    return name


class Synthetic(Window):
    """A generated series. An hour's value depends only on the name, the seed and the time."""

    synthetic: Annotated[
        str, AfterValidator(_known), Field(json_schema_extra={"enum": [*GENERATORS]})
    ]
    """Name of the generator."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """Each seed gives other weather."""
    years: Annotated[int, Field(ge=1, le=MAX_YEARS)] | None = None
    """Length in years, in place of `end`. With neither, one year."""

    def check(self) -> Iterator[Mistake]:
        yield from super().check()
        first, after = self._span()
        if self.end and self.years:
            yield Mistake(("years",), "is given beside `end`; keep one")
        elif after.year - first.year > MAX_YEARS:
            yield Mistake(("end",), f"is over {MAX_YEARS} years after the start; shorten the span")

    def _span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        generator = GENERATORS[self.synthetic]
        first, after = self.bounds(generator.zone)
        if first is None:
            year = min(generator.year, int(self.end[:4])) if self.end else generator.year
            first = pd.Timestamp(year, 1, 1, tz=generator.zone)
        if after is None:
            clock = first.tz_localize(None) + pd.DateOffset(years=self.years or 1)
            after = in_zone(clock, generator.zone)
        return first, after

    def generate(self) -> pd.Series:
        """Hourly values, by time in the generator's zone."""
        first, after = self._span()
        years = range(first.year, (after - pd.Timedelta(hours=1)).year + 1)
        whole = pd.concat([_one_year(self.synthetic, self.seed, year) for year in years])
        return whole[(whole.index >= first) & (whole.index < after)]

    @property
    def description(self) -> str:
        return f"generated {GENERATORS[self.synthetic].what} ({self.synthetic}, seed {self.seed})"


@lru_cache(maxsize=256)
def _one_year(name: str, seed: int, number: int) -> pd.Series:
    generator = GENERATORS[name]
    year = Year(number, generator.zone, seed)
    # Adding zero turns -0.0 into 0.0.
    return pd.Series(generator.make(year).round(generator.decimals) + 0.0, year.times)

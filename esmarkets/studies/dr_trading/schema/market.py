"""The `prices`, `forecasts` and `order_book` sections."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator

from esmarkets.inputs.quantities import EurPerMWh, MegawattHours
from esmarkets.inputs.schema import Fraction, Loaded, Mistake, NonNegative, Provenance, Schema
from esmarkets.inputs.series import Series
from esmarkets.inputs.table import Table
from esmarkets.studies.dr_trading.timeline import Timeline

HIGHEST_PRICE = 1e7


def _in_utc(given: Any) -> datetime:
    try:
        time = datetime.fromisoformat(str(given))
    except ValueError:
        time = datetime.min
    if not 1900 < time.year < 2250:
        raise ValueError(f"is {given!r}; write a time such as 2019-04-23 10:00")
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _on_the_hour(time: datetime) -> datetime:
    if time.minute or time.second or time.microsecond:
        raise ValueError(f"is {time} UTC; give the start of a whole hour")
    return time


Time = Annotated[datetime, BeforeValidator(_in_utc)]
Hour = Annotated[Time, AfterValidator(_on_the_hour)]
Price = Annotated[EurPerMWh[float], Field(ge=-HIGHEST_PRICE, le=HIGHEST_PRICE)]


class Prices(Schema):
    """Hourly prices in EUR/MWh, each a dated series or one number."""

    day_ahead: Series
    """The day-ahead (spot) price."""
    up: Series
    """The up-regulating price, which a shortfall pays."""
    down: Series
    """The down-regulating price, which a surplus earns."""
    tolerance: NonNegative = 0.5
    """A regulating price on the wrong side of the day-ahead price by up to this many EUR/MWh
    is taken as rounding and set equal to it. A larger crossing is refused."""

    @property
    def series(self) -> dict[str, Series]:
        return {"day_ahead": self.day_ahead, "up": self.up, "down": self.down}

    def check(self) -> Iterator[Mistake]:
        for name, series in self.series.items():
            if series.times is None and not series.is_constant:
                yield Mistake((name,), "has no dates; use a file with a time column, or one number")

    def at(self, times: pd.DatetimeIndex) -> np.ndarray:
        """The three prices at some naive UTC times; NaN where there is none."""
        return np.array(
            [
                series.repeated(len(times))
                if series.times is None
                else pd.Series(series.values, series.times.tz_convert(None)).reindex(times)
                for series in self.series.values()
            ]
        )

    def mistakes(self, timelines: Mapping[str, Timeline]) -> Iterator[Mistake]:
        """For each series, the first hour that it lacks or in which it breaks (1)."""
        times = pd.DatetimeIndex(np.concatenate([line.times for line in timelines.values()]))
        periods = np.repeat(list(timelines), [len(line.times) for line in timelines.values()])
        prices = self.at(times)
        for (name, series), values, side in zip(
            self.series.items(), prices, (0, 1, -1), strict=True
        ):
            if (lacking := np.isnan(values)).any():
                period = str(periods[lacking.argmax()])
                problem = _uncovered(series, period, timelines[period], times[lacking.argmax()])
                yield Mistake((name,), problem)
            elif (crossed := side * (prices[0] - values) > self.tolerance).any():
                first = crossed.argmax()
                yield Mistake(
                    (name,),
                    f"is {values[first]:g} at {_place(series, times[first])}, "
                    f"{'below' if side > 0 else 'above'} the day-ahead price {prices[0, first]:g} "
                    f"({crossed.sum():,} such hour(s)); correct it, or raise prices.tolerance",
                )


def _place(series: Series, time: pd.Timestamp) -> str:
    file, hour = series.provenance.file, f"{time:%Y-%m-%d %H:%M} UTC"
    return f"the row for {hour} of {file}" if file else hour


def _uncovered(series: Series, period: str, timeline: Timeline, lacking: pd.Timestamp) -> str:
    assert series.times is not None
    first, last = (f"{time:%Y-%m-%d %H:%M}" for time in series.times[[0, -1]])
    return (
        f"does not cover the period {period!r}: {series.provenance.file or 'it'} has no row for "
        f"{lacking:%Y-%m-%d %H:%M} UTC. Its {len(series):,} hours run from {first} to {last} UTC, "
        f"and the period needs {timeline.dates[0]} to {timeline.dates[-1]}, with "
        f"{timeline.history} day(s) of forecasts.history; change `periods` or extend the prices"
    )


class Forecast(Schema):
    """A forecast of one hour's prices. Times are ISO 8601, in UTC unless they have an offset."""

    issued: Time
    """When it became known."""
    delivery: Hour
    """The start of the hour that it is for."""
    up: Price
    """The expected up-regulating price, in EUR/MWh."""
    down: Price
    """The expected down-regulating price, in EUR/MWh."""
    day_ahead: Price | None = None
    """The expected day-ahead price, in EUR/MWh. Only day-ahead bids use it."""

    def check(self) -> Iterator[Mistake]:
        if self.down > self.up:
            yield Mistake(("down",), f"is {self.down:g}; it must not exceed up, {self.up:g}")


class ForecastSettings(Schema):
    """The user's price forecasts, and the simple ones that serve where there are none."""

    issued: Table[Forecast] = Table()
    """Forecasts with their times of issue. A decision uses the latest issued by then."""
    history: int = Field(7, ge=1, le=366)
    """The days of past prices that a simple forecast averages."""
    persistence: Fraction = 0.7
    """The share of an unusual regulating price that a simple forecast keeps for each hour ahead."""


class Offer(Schema):
    """An all-or-nothing intraday offer. Times are ISO 8601, in UTC unless they have an offset."""

    side: Literal["buy", "sell"]
    """What the offer's author wants to do. The aggregator sells to a `buy` offer."""
    delivery: Hour
    """The start of the hour of delivery."""
    volume: MegawattHours[float] = Field(gt=0, le=1e6)
    """MWh."""
    price: Price
    """EUR/MWh."""
    posted: Time
    """When it appeared."""
    withdrawn: Time | None = None
    """When it was cancelled or taken by someone else. If empty, it stays until gate closure."""

    def check(self) -> Iterator[Mistake]:
        if self.withdrawn is not None and self.withdrawn < self.posted:
            problem = f"is {self.withdrawn} UTC, before the offer is posted at {self.posted} UTC"
            yield Mistake(("withdrawn",), f"{problem}; correct one of them")
        if self.posted > self.delivery:
            problem = f"is {self.posted} UTC, after delivery starts at {self.delivery} UTC"
            yield Mistake(("posted",), f"{problem}; correct one of them")


class GeneratedBook(Schema, Loaded):
    """An invented order book around the prices."""

    provenance: ClassVar[Provenance] = Provenance(synthetic="generated order book")  # type: ignore[misc]

    synthetic: Literal["order_book"]
    """Asks for this generator."""
    seed: int = Field(0, ge=0, lt=2**32)
    """The same seed gives the same offers."""
    offers_per_hour: float = Field(8, ge=0, le=200)
    """The mean number of offers for each hour of delivery, buy and sell together."""
    volume: float = Field(10, gt=0, le=1e4)
    """The median volume, in MWh."""
    notice: float = Field(3, ge=0, le=48)
    """The mean hours from posting to gate closure."""
    lifetime: float = Field(2, ge=0, le=1e3)
    """The mean hours from posting to withdrawal."""
    volatility: NonNegative = 4
    """The standard deviation of an hour's intraday price around the day-ahead one, in EUR/MWh."""
    margin: NonNegative = 2
    """The mean EUR/MWh by which buyers bid below that price, and sellers ask above it."""


def _book(given: Any) -> GeneratedBook | Table[Offer]:
    if isinstance(given, GeneratedBook) or (isinstance(given, dict) and "synthetic" in given):
        return GeneratedBook.model_validate(given)
    if isinstance(given, dict) and "file" not in given:
        raise ValueError("write {synthetic: order_book, ...}, {file: PATH} or a list of offers")
    return Table.parse(Offer, given)


OrderBookSource = Annotated[
    GeneratedBook | Table[Offer],
    PlainValidator(_book, json_schema_input_type=GeneratedBook | Table[Offer]),
    PlainSerializer(lambda book: book.written if isinstance(book, Table) else book.model_dump()),
]


def outside_periods(
    tables: Mapping[tuple[str, ...], Any], timelines: Mapping[str, Timeline]
) -> Iterator[Mistake]:
    """A table that misses every period has the wrong dates, and would be ignored in silence."""
    for key, table in tables.items():
        if isinstance(table, Table) and table:
            hours = pd.DatetimeIndex([row.delivery for row in table])
            if not any(hours.isin(line.times[line.traded]).any() for line in timelines.values()):
                span = f"its rows are for {hours.min():%Y-%m-%d} to {hours.max():%Y-%m-%d}"
                yield Mistake(key, f"has no delivery within the periods: {span}; change `periods`")

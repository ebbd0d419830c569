"""The intraday offers of one period: read from a table, or generated around its prices."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from esmarkets.studies.dr_trading.forecasts import HourlyPrices
from esmarkets.studies.dr_trading.resource import Quote, significant
from esmarkets.studies.dr_trading.schema.market import GeneratedBook, Offer
from esmarkets.studies.dr_trading.timeline import AUCTION_PUBLISHED, Timeline

VOLUME_SPREAD = 0.7  # of the logarithm
NEWS_PERSISTENCE = 0.7  # an hour's regulation moves the next hour's offers by this share


@dataclass(frozen=True)
class OrderBook:
    """Offers in order of delivery. Times are hours of the timeline."""

    row: np.ndarray  # counted from 1, in the user's table or as generated
    delivery: np.ndarray
    volume: np.ndarray  # positive for a buy offer, to which the agent sells
    price: np.ndarray
    posted: np.ndarray
    withdrawn: np.ndarray

    @classmethod
    def of(cls, timeline: Timeline, delivery: np.ndarray, *columns: np.ndarray) -> Self:
        order = np.argsort(delivery, kind="stable")
        order = order[np.isin(delivery[order], timeline.traded)]
        return cls(order + 1, delivery[order].astype(int), *(column[order] for column in columns))

    def open_at(self, now: int, first: int, end: int, held: Collection[int]) -> list[Quote]:
        """The offers on screen for delivery from hour `first` to before `end`."""
        span = slice(*self.delivery.searchsorted([first, end]))
        shown = span.start + np.flatnonzero(
            (self.posted[span] <= now) & (now < self.withdrawn[span])
        )
        columns = shown, self.delivery[shown] - now, self.volume[shown], self.price[shown]
        quotes = map(Quote, *(column.tolist() for column in columns))
        return [quote for quote in quotes if quote.number not in held]


def read(offers: Sequence[Offer], timeline: Timeline) -> OrderBook:
    sides = {"buy": 1, "sell": -1}
    return OrderBook.of(
        timeline,
        timeline.hours_of([offer.delivery for offer in offers]),
        np.array([sides[offer.side] * significant(offer.volume) for offer in offers]),
        np.array([offer.price for offer in offers]),
        timeline.hours_of([offer.posted for offer in offers]),
        np.nan_to_num(timeline.hours_of([offer.withdrawn for offer in offers]), nan=np.inf),
    )


def generate(
    settings: GeneratedBook, timeline: Timeline, prices: HourlyPrices, gate_closure: int
) -> OrderBook:
    """An offer's price rests only on prices known when it is posted, so it betrays no future."""
    days = []
    decimals = 2 - int(np.floor(np.log10(settings.volume)))  # lots of 0.1 MWh at a median of 10
    regulation = prices.up + prices.down - 2 * prices.day_ahead
    for day in timeline.traded_days:
        # Seeded by date, so that a day has the same offers in every period that holds it.
        random = np.random.default_rng([settings.seed, timeline.dates[day].toordinal()])
        hours = timeline.days[day]
        counts = random.poisson(settings.offers_per_hour, len(hours))
        delivery, count = np.repeat(hours, counts), counts.sum()
        side = random.choice([1, -1], count)
        volume = random.lognormal(np.log(settings.volume), VOLUME_SPREAD, count)
        volume = volume.round(decimals).clip(10.0**-decimals)

        posted = delivery - gate_closure - random.exponential(settings.notice, count)
        posted = np.maximum(posted, timeline.day_before_at(day, AUCTION_PUBLISHED + 1))
        withdrawn = posted + random.exponential(settings.lifetime, count)

        last_ended = posted.astype(int) - 1
        news = regulation[last_ended] * NEWS_PERSISTENCE ** (delivery - last_ended)
        mood = np.repeat(random.normal(0, settings.volatility, len(hours)), counts)
        margin = random.exponential(settings.margin, count)
        price = prices.day_ahead[delivery] + news + mood - side * margin
        days.append((delivery, side * volume, price.round(2), posted, withdrawn))
    return OrderBook.of(timeline, *map(np.concatenate, zip(*days, strict=True)))

"""One period's prices, forecasts and offers, hour by hour."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from esmarkets.studies.dr_trading import order_book
from esmarkets.studies.dr_trading.forecasts import Forecaster, HourlyPrices
from esmarkets.studies.dr_trading.schema import DrTrading
from esmarkets.studies.dr_trading.schema.market import GeneratedBook
from esmarkets.studies.dr_trading.timeline import Timeline


@dataclass(frozen=True)
class Market:
    timeline: Timeline
    prices: HourlyPrices  # as realised
    clipped: np.ndarray  # how far a regulating price was moved to satisfy (1)
    forecaster: Forecaster
    book: order_book.OrderBook

    @classmethod
    def of(cls, parameters: DrTrading, period: str) -> Self:
        timeline = parameters.timeline(period)
        spot, up, down = parameters.prices.at(timeline.times)
        prices = HourlyPrices(spot, np.maximum(up, spot), np.minimum(down, spot))
        clipped = np.maximum(prices.up - up, down - prices.down)
        source = parameters.order_book
        if isinstance(source, GeneratedBook):
            book = order_book.generate(source, timeline, prices, parameters.gate_closure)
        else:
            book = order_book.read(source, timeline)
        forecaster = Forecaster(timeline, prices, parameters.forecasts)
        return cls(timeline, prices, clipped, forecaster, book)

"""A producer's best reply to its rivals' markups, with ties going its way."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from esmarkets.equilibrium.bilevel import Bilevel
from esmarkets.errors import TimedOut
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Deadline
from esmarkets.studies.market_power.fast import outlook
from esmarkets.studies.market_power.fast.search import Sales, Search
from esmarkets.studies.market_power.market import Market, reduced
from esmarkets.studies.market_power.model import set_rivals_markup, strategic_producer

Method = Literal["auto", "milp"]
_EXACT = 1e-8
_MOST_MODELS = 200  # that are kept for another solve


@dataclass(frozen=True)
class Reply:
    sales: Sales | None  # None if nothing was found to beat the floor
    bound: float  # no markups earn more
    notes: dict[str, str] = field(default_factory=dict)


class Replies:
    """Best replies in one market, by the fast route where it applies and else by the MILP."""

    def __init__(
        self, market: Market, method: Method = "auto", time_limit: float = DEFAULT_TIME_LIMIT
    ) -> None:
        self.market, self._time_limit = reduced(market), time_limit
        self.fast = method == "auto" and outlook.applies(self.market)
        self._models: dict[tuple[int, int | None], Bilevel] = {}
        self._hourly: dict[tuple[int, int, bytes], Reply] = {}

    def __call__(
        self,
        producer: int,
        markup: np.ndarray,
        floor: float = -1.0,
        tolerance: float = 0.0,
        *,
        break_ties: bool = True,
    ) -> Reply:
        """The search may skip profits below `floor`, and stop within `tolerance` of the best."""
        if self.fast:
            return self._by_levels(producer, markup, floor, tolerance, break_ties * tolerance / 2)
        if self.market.alpha.any():
            gap = max(tolerance / max(floor, tolerance, 1.0), _EXACT)
            return self._by_milp(producer, None, markup, gap)
        hourly = [self._in_hour(producer, hour, markup) for hour in range(self.market.hours)]
        sold = [reply.sales for reply in hourly if reply.sales]
        price, output = np.hstack([[sales.price, sales.output] for sales in sold])
        notes = {key: {r.notes.get(key, "") for r in hourly} for r in hourly for key in r.notes}
        return Reply(
            Sales(price, output, sum(sales.profit for sales in sold)),
            sum(reply.bound for reply in hourly),
            {key: "; ".join(sorted(texts - {""})) for key, texts in notes.items()},
        )

    def quick(
        self, producer: int, markup: np.ndarray, w: np.ndarray, floor: float, tolerance: float
    ) -> Sales | None:
        """Good sales above `floor` at which the reduced market keeps its multipliers `w`."""
        view = outlook.outlook_of(self.market, producer, markup)
        search = Search(view, floor, tolerance, tolerance / 2)
        search.run(Deadline(self._time_limit), np.array([w[s.group].sum() for s in view.sides]))
        return search.sales

    def _by_levels(
        self, producer: int, markup: np.ndarray, floor: float, tolerance: float, tilt: float
    ) -> Reply:
        view = outlook.outlook_of(self.market, producer, markup)
        least = _EXACT * view.ceiling * view.supply.most
        search = Search(view, floor, max(tolerance, least), tilt)
        search.run(Deadline(self._time_limit))
        return Reply(search.sales, search.bound, {"method": "price levels"})

    def _in_hour(self, producer: int, hour: int, markup: np.ndarray) -> Reply:
        """Without shifting, an hour's reply changes only with the rivals' markups in that hour."""
        key = (producer, hour, np.delete(markup[:, hour], producer).tobytes())
        if key not in self._hourly:
            self._hourly[key] = self._by_milp(producer, hour, markup[:, [hour]], _EXACT)
        return self._hourly[key]

    def _by_milp(self, producer: int, hour: int | None, markup: np.ndarray, gap: float) -> Reply:
        market = self.market if hour is None else self.market.in_hour(hour)
        if (problem := self._models.get((producer, hour))) is None:
            problem = strategic_producer(market, producer, markup)
            if len(self._models) < _MOST_MODELS:
                self._models[producer, hour] = problem
        set_rivals_markup(problem, markup)
        try:
            found = problem.solve("big_m", time_limit=self._time_limit, gap=gap)
        except TimedOut:
            raise TimedOut(
                f"no best reply within {self._time_limit:g} s; raise solver.time_limit, or use "
                "fewer hours, blocks, limited lines or flexible demands"
            ) from None
        price = found["balance"].isel(node=market.producer_node[producer]).values
        output = found["output"].sel(producer=producer).sum("offer_block").values
        notes = {k: v for k, v in found.certificate.notes.items() if k != "assumed for"}
        return Reply(Sales(price, output, found.objective), found.bound, notes)

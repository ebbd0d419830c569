"""The paper's findings, tested on our results. A figure holds within a tenth of the paper's.

They are tested under the energy balance as printed, but for the one that keeps the load.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from esmarkets.reporting.measures import listed
from esmarkets.studies.base import Cases, Claims, Tested, near
from esmarkets.studies.dr_markets.hours import DAY
from esmarkets.studies.dr_markets.report.grid import MODELS, Grid, Point
from esmarkets.studies.dr_markets.report.tables import reserve_hours

claim = Claims()
PEAKS, WIND, RESERVE, HIGH_RESERVE = (2500, 5000, 7500), 1500, 500, 1500
_PAPER = {
    "energy_balance": "printed",
    "reserve_requirement": RESERVE,
    "peak_load": 7500,
    "wind_capacity": 0,
    "participation": "all",
}
_ZERO = 1e-6


def _at(grid: Grid, **place: Any) -> Point:
    return grid.at(**_PAPER | place).points[0]


def _by_peak(cases: Cases, **place: Any) -> list[Point]:
    grid = Grid.around(cases)
    return [_at(grid, peak_load=peak, **place) for peak in PEAKS]


def _systems(cases: Cases, **place: Any) -> list[Point]:
    """Each peak load without wind, then with it."""
    return [*_by_peak(cases, **place), *_by_peak(cases, wind_capacity=WIND, **place)]


def _totals(points: Iterable[Point], name: str) -> list[float]:
    return [point.total(name) for point in points]


def _compared(ours: Sequence[float], paper: Sequence[float], form: str = ",.0f") -> Tested:
    return listed(ours, form), all(map(near, ours, paper))


def _both(first: list[Point], second: list[Point], name: str) -> Iterable[tuple[float, float]]:
    return zip(_totals(first, name), _totals(second, name), strict=True)


def _day_and_night(point: Point, name: str) -> tuple[float, float]:
    """The highest and the lowest hour of the mean day."""
    mean_day = point[name].values.reshape(-1, DAY).mean(axis=0)
    return mean_day.max(), mean_day.min()


def levelling(cases: Cases, name: str, form: str) -> Tested:
    point = _at(Grid.around(cases), peak_load=PEAKS[0])
    highs, lows = zip(*(_day_and_night(p, name) for p in (point.without_dr, point)), strict=True)
    ours = f"mean day: peak {form} to {form}, trough {form} to {form}".format(*highs, *lows)
    return ours, highs[1] < highs[0] - _ZERO and lows[1] > lows[0] + _ZERO


claim("DR lowers peak prices and raises off-peak prices", "Figure 2", "both")(
    partial(levelling, name="energy_price", form="{:.2f}")
)
claim("DR lowers peak demand and fills the troughs", "Figure 3", "both")(
    partial(levelling, name="load", form="{:,.0f}")
)


@claim("DR makes prices vary less (by 1 % or more)", "Section 4", "less variability")
def variability(cases: Cases) -> Tested:
    point = _at(Grid.around(cases), peak_load=PEAKS[0])
    before, after = (float(p["energy_price"].std()) for p in (point.without_dr, point))
    return f"standard deviation {before:.3f} to {after:.3f} EUR/MWh", after < 0.99 * before


@claim("Its effect on prices falls as peak load rises", "Section 3.1", "largest at 2,500 MW")
def fading_effect(cases: Cases) -> Tested:
    moves = [
        float(abs(point["energy_price"] - point.without_dr["energy_price"]).mean())
        for point in _by_peak(cases)
    ]
    return f"mean change {listed(moves, '.2f')} EUR/MWh", all(a > b for a, b in pairwise(moves))


@claim("At 500 MW of reserve, its price is always zero", "Section 3.2", "0 hours with a price")
def free_reserve(cases: Cases) -> Tested:
    hours = max(reserve_hours(p) for model in MODELS for p in _systems(cases, participation=model))
    return f"{hours} hours", hours == 0


@claim("Capacity price by peak load, without wind", "Table 4", "7; 25; 25 EUR/MW")
def capacity_prices(cases: Cases) -> Tested:
    return _compared(_totals(_by_peak(cases, participation="none"), "capacity_price"), (7, 25, 25))


@claim("Without wind, DR leaves the capacity price as it is", "Table 4", "no change")
def unmoved_capacity_price(cases: Cases) -> Tested:
    prices = [_totals(_by_peak(cases, participation=m), "capacity_price") for m in MODELS]
    change = float(np.ptp(prices, axis=0).max())
    return f"changes by {change:.2f} EUR/MW at most", change < _ZERO


@claim(
    "With wind, the capacity price at 7,500 MW leaps, by participation model",
    "Table 5",
    "110; 1,402; 1,402; 272; 272 EUR/MW",
)
def capacity_price_leap(cases: Cases) -> Tested:
    grid = Grid.around(cases)
    points = [_at(grid, wind_capacity=WIND, participation=model) for model in MODELS]
    return _compared(_totals(points, "capacity_price"), (110, 1402, 1402, 272, 272))


@claim("Table 3's investment costs give that capacity price", "Tables 3 and 4", "25 EUR/MW")
def printed_investment_cost(cases: Cases) -> Tested:
    point = Point(cases["printed_investment_cost"]).without_dr
    return _compared([point.total("capacity_price")], [25])


@claim(
    "At 1,500 MW of reserve, the two smaller systems pay for reserve, not capacity",
    "Section 3.2.1",
    "capacity price 0; a reserve price except at 7,500 MW",
)
def reserve_takes_over(cases: Cases) -> Tested:
    points = _by_peak(cases, reserve_requirement=HIGH_RESERVE)
    prices, hours = _totals(points[:2], "capacity_price"), list(map(reserve_hours, points))
    price, count = listed(prices, ",.0f"), listed(hours, ",.0f")
    ours = f"capacity price {price}; a reserve price in {count} hours"
    return ours, max(prices) < _ZERO and min(hours[:2]) > 0 and hours[2] == 0


@claim("Their reserve price at the peak", "Section 3.2.1", "25; 25 EUR/MW")
def peak_reserve_price(cases: Cases) -> Tested:
    points = _by_peak(cases, reserve_requirement=HIGH_RESERVE)[:2]
    return _compared(_totals(points, "highest_reserve_price"), (25, 25), ".1f")


@claim("At 7,500 MW, DR's bid then ends the capacity price", "Section 3.2.1", "25 to 0 EUR/MW")
def bid_ends_capacity_price(cases: Cases) -> Tested:
    at = partial(_at, Grid.around(cases), reserve_requirement=HIGH_RESERVE)
    before, after = _totals([at(participation="energy_reserve"), at()], "capacity_price")
    return f"{before:,.0f} to {after:,.0f}", near(before, 25) and after < _ZERO


@claim("More reserve adds mid-merit and peaking capacity at 2,500 MW", "Figure 5", "both rise")
def reserve_and_fleet(cases: Cases) -> Tested:
    at = partial(_at, Grid.around(cases), peak_load=PEAKS[0])
    low, high = (
        at(reserve_requirement=r).by("technology", "installed") for r in (RESERVE, HIGH_RESERVE)
    )
    change = (high - low).round(3) + 0.0
    ours = "; ".join(f"{technology} {added:+,.0f} MW" for technology, added in change.items())
    return ours, bool((change.reindex(["mid_merit", "peaking"]) > 0).all())


@claim("More reserve raises system cost very little", "Table 9", "by 0.053 % at most")
def reserve_cost(cases: Cases) -> Tested:
    pairs = _both(_by_peak(cases), _by_peak(cases, reserve_requirement=HIGH_RESERVE), "system_cost")
    rises = [round(100 * (high / low - 1), 6) for low, high in pairs]
    return f"{listed(rises, '.3f')} %", min(rises) >= 0 and max(rises) <= 1.1 * 0.053


@claim("The aggregator's capacity bid and its ELCC", "Table 6", "126; 132 MW")
def capacity_value(cases: Cases) -> Tested:
    point = _at(Grid.around(cases))
    return _compared([point.total("dr_capacity_bid"), point.total("elcc")], (126, 132))


@claim("Its bids by peak load, without and with wind", "Table 7", "71; 123; 126; 0; 110; 114 MW")
def capacity_bids(cases: Cases) -> Tested:
    return _compared(_totals(_systems(cases), "dr_capacity_bid"), (71, 123, 126, 0, 110, 114))


@claim("Providing reserve hardly changes the bid", "Table 7", "by 4 MW at most")
def bid_and_reserve(cases: Cases) -> Tested:
    without = _systems(cases, participation="energy_capacity")
    change = max(abs(a - b) for a, b in _both(_systems(cases), without, "dr_capacity_bid"))
    return f"by {change:.1f} MW at most", change <= 4


@claim(
    "System cost without DR, by peak load, without and with wind",
    "Table 13",
    "138; 279; 421; 136; 279; 421 million EUR",
)
def system_costs(cases: Cases) -> Tested:
    costs = [cost / 1e6 for cost in _totals(_systems(cases, participation="none"), "system_cost")]
    return _compared(costs, (138.3, 279.1, 420.6, 135.6, 279.0, 421.1))


def system_savings(cases: Cases, balance: str) -> Tested:
    savings = [point.saving("system_cost") for point in _by_peak(cases, energy_balance=balance)]
    return _compared(savings, (5.85, 2.77, 1.83), ".2f")


for _balance, _words in {"printed": "(4b) as printed", "load_kept": "the load kept"}.items():
    claim(f"DR's saving by peak load, with {_words}", "Table 13", "5.85; 2.77; 1.83 %")(
        partial(system_savings, balance=_balance)
    )


def _gain_from_more_markets(cases: Cases, cost: str, points: Callable[..., list[Point]]) -> float:
    pairs = zip(points(cases), points(cases, participation="energy"), strict=True)
    return max(abs(every.saving(cost) - energy.saving(cost)) for every, energy in pairs)


@claim("Without wind, further markets leave system cost alone (0.01 %)", "Table 13", "no change")
def further_markets(cases: Cases) -> Tested:
    gain = _gain_from_more_markets(cases, "system_cost", _by_peak)
    return f"changes by {gain:.4f} % at most", gain < 0.01


@claim("Wind moves firms' profits more than DR does", "Section 3.3.1", "at every peak load")
def profits(cases: Cases) -> Tested:
    none = _by_peak(cases, participation="none")
    by_dr, by_wind = (
        [100 * (after / before - 1) for before, after in _both(none, changed, "profit")]
        for changed in (_by_peak(cases), _by_peak(cases, participation="none", wind_capacity=WIND))
    )
    ours = f"DR {listed(by_dr, '+.2f')} %, wind {listed(by_wind, '+.2f')} %"
    return ours, bool((np.abs(by_wind) > np.abs(by_dr) + _ZERO).all())


@claim("DR lowers firms' profit before investment cost", "Section 3.3.1", "a reduction")
def operating_profits(cases: Cases) -> Tested:
    falls = [point.saving("operating_profit") for point in _systems(cases)]
    return f"by {min(falls):.1f} to {max(falls):.1f} %", min(falls) > 0


@claim("The aggregator's saving", "Tables 10 to 12", "4 to 12 %")
def aggregator_savings(cases: Cases) -> Tested:
    savings = [point.saving("aggregator_cost") for point in _systems(cases)]
    return f"{min(savings):.1f} to {max(savings):.1f} %", min(savings) >= 4 and max(savings) <= 12


@claim("Further markets add little to it (under 1 point)", "Section 3.4", "very marginal")
def aggregator_portfolio(cases: Cases) -> Tested:
    gain = _gain_from_more_markets(cases, "aggregator_cost", _systems)
    return f"{gain:.2f} points at most", gain < 1


@claim("It rises with peak load", "Section 3.4", "rises")
def saving_and_peak(cases: Cases) -> Tested:
    savings = [point.saving("aggregator_cost") for point in _by_peak(cases)]
    return f"{listed(savings, '.1f')} %", all(a < b for a, b in pairwise(savings))


@claim("Under other marginal costs it stays level (half the spread)", "Section 3.4", "constant")
def marginal_costs(cases: Cases) -> Tested:
    other = cases.sweep("marginal_costs")[0]
    balance = other.parameters["energy_balance"]
    usual, varied = (
        [_at(grid, peak_load=p, energy_balance=balance).saving("aggregator_cost") for p in PEAKS]
        for grid in (Grid.around(cases), Grid.around(cases, other))
    )
    ours = f"{listed(varied, '.2f')} %, against {listed(usual, '.2f')} %"
    return ours, bool(np.ptp(varied) < np.ptp(usual) / 2)

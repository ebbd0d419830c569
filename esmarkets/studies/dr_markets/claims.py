"""The paper's findings, tested under its energy balance as printed, unless they say otherwise."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from esmarkets.reporting.measures import listed
from esmarkets.reporting.verdicts import Judged
from esmarkets.studies.base import Cases, Claims
from esmarkets.studies.dr_markets.report import judging
from esmarkets.studies.dr_markets.report.grid import Grid, Point
from esmarkets.studies.dr_markets.report.judging import Part, Reading, compared, near
from esmarkets.studies.dr_markets.report.places import (
    by_peak,
    point_at,
    savings_in,
    systems,
    totals,
)
from esmarkets.studies.dr_markets.report.published import HIGH_RESERVE, PEAKS, RESERVE, WIND

claim = Claims()
_TENTH, _CENT = "a tenth of the paper's figure", 0.01
_FIT = "load_factor and investment_share were fitted to {}"
_LOST_HEATING = "most of the paper's saving is heating that nobody supplies under (4b)"


def finding(text: str, source: str, paper: str, noise: str = _TENTH, **notes: str) -> Any:
    """A fitted figure is no evidence, so it is not judged over the variants."""
    judge = judging.on_main if "fitted" in notes else judging.over_variants
    notes.setdefault("why", "it misses on every variant, and no cause is known")
    return lambda read: claim(text, source, paper, noise, **notes)(partial(judge, read))


def _levelling(point: Point, name: str, form: str, noise: float) -> Reading:
    before, after = point.without_dr.mean_day(name), point.mean_day(name)
    ours = f"mean day: peak {form} to {form}, trough {form} to {form}"
    changes = (before.max() - after.max(), after.min() - before.min())
    parts = [Part(change, low=0, noise=noise) for change in changes]
    return ours.format(before.max(), after.max(), before.min(), after.min()), parts


@finding("DR lowers peak prices and raises off-peak prices", "Figure 2", "both", "0.05 EUR/MWh")
def levelled_prices(grid: Grid) -> Reading:
    return _levelling(point_at(grid, peak_load=PEAKS[0]), "energy_price", "{:.2f}", 0.05)


@finding(
    *("DR lowers peak demand and fills the troughs", "Figure 3", "both"),
    "the range of the trough over equilibria, as load can move between hours of equal price",
)
def levelled_load(grid: Grid) -> Reading:
    point = point_at(grid, peak_load=PEAKS[0])
    ours, (peak, flattest) = _levelling(point, "load", "{:,.0f}", 1)
    lowest = point.lowest_trough()
    half = (point.mean_day("load").min() - lowest) / 2
    trough = Part(flattest.value - half, low=0, noise=half + 1, unsure="a tie sets the trough")
    return f"{ours} ({lowest:,.0f} in another equilibrium)", [peak, trough]


@finding("DR makes prices vary less", "Section 4", "less variability", "1 % of their deviation")
def variability(grid: Grid) -> Reading:
    point = point_at(grid, peak_load=PEAKS[0])
    before, after = (float(p["energy_price"].std()) for p in (point.without_dr, point))
    ours = f"standard deviation {before:.2f} to {after:.2f} EUR/MWh"
    return ours, [Part(1 - after / before, low=0.01)]


@finding("Its effect on prices falls as peak load rises", "Section 3.1", "falls", "0.05 EUR/MWh")
def fading_effect(grid: Grid) -> Reading:
    moves = [
        float(abs(point["energy_price"] - point.without_dr["energy_price"]).mean())
        for point in by_peak(grid)
    ]
    parts = [Part(a - b, low=0, noise=0.05) for a, b in pairwise(moves)]
    return f"mean change {listed(moves, '.2f')} EUR/MWh", parts


@finding(
    *("Though DR's bid displaces plant, 500 MW of reserve stay free", "Section 3.2"),
    *("no reserve price", "0.01 EUR/MW"),
)
def free_reserve(grid: Grid) -> Reading:
    highest = totals(systems(grid), "highest_reserve_price").max()
    return f"{highest:.2f} EUR/MW at most", [Part(highest, high=_CENT)]


@finding(
    *("Capacity price by peak load, without wind", "Table 4", "7; 25; 25 EUR/MW"),
    why="it is the maintenance cost of the last idle plant to close; at 5,000 MW, with our fit, "
    "so much closes that this is mid-merit plant",
)
def capacity_prices(grid: Grid) -> Reading:
    return compared(totals(by_peak(grid, participation="none"), "capacity_price"), (7, 25, 25))


@finding("Without wind, DR leaves the capacity price as it is", "Table 4", "no change", "0.01 EUR")
def unmoved_capacity_price(grid: Grid) -> Reading:
    models = [by_peak(grid, participation=model) for model in ("none", "energy", "all")]
    change = np.ptp([totals(points, "capacity_price") for points in models], axis=0).max()
    return f"changes by {change:.2f} EUR/MW at most", [Part(change, high=_CENT)]


def _windy_price(grid: Grid, model: str) -> float:
    return point_at(grid, wind_capacity=WIND, participation=model).total("capacity_price")


@finding(
    *("With wind, the capacity price at 7,500 MW without DR", "Table 5", "110 EUR/MW"),
    fitted=_FIT.format("this price and to Table 13's cost"),
)
def windy_capacity_price(grid: Grid) -> Reading:
    return compared([_windy_price(grid, "none")], [110])


@finding("DR in the energy market makes that price leap", "Table 5", "13-fold", "at least 5-fold")
def capacity_price_leap(grid: Grid) -> Reading:
    before, after = _windy_price(grid, "none"), _windy_price(grid, "energy")
    return f"{before:,.0f} to {after:,.0f} EUR/MW", [Part(after - 5 * before, low=0)]


@finding("The price to which it leaps", "Table 5", "1,402 EUR/MW")
def leap_level(grid: Grid) -> Reading:
    return compared([_windy_price(grid, "energy")], [1402])


@finding(
    *("DR's bid brings that price down again", "Tables 5 and 7", "to 272 EUR/MW, with 114 MW"),
    "the range of equilibrium prices",
)
def bid_ends_leap(grid: Grid) -> Reading:
    point = point_at(grid, wind_capacity=WIND)
    bids, prices = point["equilibrium_bids"].values, point["equilibrium_prices"].values
    ours = f"every bid from {bids[0]:,.0f} to {bids[-1]:,.0f} MW is an equilibrium, "
    ours += f"at {prices[0]:,.0f} down to {prices[-1]:,.0f} EUR/MW"
    band = near((prices[0] + prices[-1]) / 2, 272)
    unsure = "the model does not say which bid is made"
    return ours, [replace(band, noise=np.ptp(prices) / 2, unsure=unsure)]


@claim(
    *("Table 3's investment costs give the capacity price", "Tables 3 and 4", "25 EUR/MW", _TENTH),
    why="the target needs new plant, which at full cost earns nothing from energy",
)
def printed_investment_cost(cases: Cases) -> Judged:
    price = Point(cases["printed_investment_cost"]).without_dr.total("capacity_price")
    return judging.on_main(lambda _: compared([price], [25]), cases)


@finding(
    "At 1,500 MW of reserve, the two smaller systems pay for reserve, not capacity",
    *("Section 3.2.1", "capacity price 0; a reserve price except at 7,500 MW", "0.01 EUR/MW"),
)
def reserve_takes_over(grid: Grid) -> Reading:
    points = by_peak(grid, reserve_requirement=HIGH_RESERVE)
    prices, hours = totals(points[:2], "capacity_price"), [p.reserve_hours for p in points]
    ours = f"capacity price {listed(prices, ',.0f')}; a reserve price in {listed(hours, '.0f')} h"
    priced = [Part(min(min(hours[:2]), 1), low=0.5), Part(hours[2], high=0.5)]
    return ours, [Part(prices.max(), high=_CENT), *priced]


@finding("Their reserve price at the peak", "Section 3.2.1", "25; 25 EUR/MW")
def peak_reserve_price(grid: Grid) -> Reading:
    points = by_peak(grid, reserve_requirement=HIGH_RESERVE)[:2]
    return compared(totals(points, "highest_reserve_price"), (25, 25), ".1f")


@finding(
    *("At 7,500 MW, DR's bid then ends the capacity price", "Section 3.2.1", "25 to 0 EUR/MW"),
    why="the target binds with or without the bid; at the paper's reserve price of 0, idle "
    "plant would have nothing to pay its maintenance with",
)
def bid_ends_capacity_price(grid: Grid) -> Reading:
    at = partial(point_at, grid, reserve_requirement=HIGH_RESERVE)
    prices = totals([at(participation="energy_reserve"), at()], "capacity_price")
    return compared(prices, (25, 0), room=_CENT)


@finding("More reserve adds mid-merit and peaking plant at 2,500 MW", "Figure 5", "both", "1 MW")
def reserve_and_fleet(grid: Grid) -> Reading:
    low, high = (
        point_at(grid, peak_load=PEAKS[0], reserve_requirement=reserve).by(
            "technology", "installed"
        )
        for reserve in (RESERVE, HIGH_RESERVE)
    )
    change = high - low
    ours = "; ".join(f"{technology} {added:+z,.0f} MW" for technology, added in change.items())
    return ours, [Part(change[technology], low=1) for technology in ("mid_merit", "peaking")]


@finding("More reserve raises system cost very little", "Table 9", "by 0.053 % at most")
def reserve_cost(grid: Grid) -> Reading:
    low, high = (by_peak(grid, reserve_requirement=r) for r in (RESERVE, HIGH_RESERVE))
    rises = 100 * (totals(high, "system_cost") / totals(low, "system_cost") - 1)
    return f"{listed(rises, '.3f')} %", [Part(np.abs(rises).max(), high=1.1 * 0.053)]


@finding(
    *("The aggregator's ELCC, on assumed outage rates", "Table 6", "132 MW"),
    why="it follows the heating that is on at the peak, which is a stand-in; the paper takes its "
    "figure from another work",
)
def capacity_value(grid: Grid) -> Reading:
    return compared([point_at(grid).total("elcc")], [132])


@finding(
    "Its bids by peak load, without wind and with it, where they are unique",
    *("Tables 6 and 7", "71; 123; 126; 0; 110 MW", _TENTH + ", or 1 MW"),
    why="they follow the heating and the wind, neither of which is the paper's",
)
def capacity_bids(grid: Grid) -> Reading:
    bids = totals(systems(grid)[:-1], "dr_capacity_bid")
    return compared(bids, (71, 123, 126, 0, 110), room=1)


@finding(
    "System cost without DR, by peak load, without and with wind",
    *("Table 13", "138; 279; 421; 136; 279; 421 million EUR"),
    fitted=_FIT.format("the third figure and to Table 5's price"),
)
def system_costs(grid: Grid) -> Reading:
    costs = totals(systems(grid, participation="none"), "system_cost") / 1e6
    return compared(costs, (138.3, 279.1, 420.6, 135.6, 279.0, 421.1))


def system_savings(grid: Grid, paper: Sequence[float] = (5.85, 2.77, 1.83), **at: Any) -> Reading:
    return compared(savings_in(by_peak(grid, **at), "system_cost"), paper, ".2f")


finding(
    *("DR's saving by peak load, with (4b) as printed", "Table 13", "5.85; 2.77; 1.83 %"),
    fitted="it is mostly the heating's bill over the system's cost, and both were fitted",
)(system_savings)
finding(
    *("DR's saving by peak load, with the load kept", "Table 13", "5.85; 2.77; 1.83 %"),
    why=_LOST_HEATING,
)(partial(system_savings, energy_balance="load_kept"))
finding("Its saving with wind, in the energy market alone", "Table 8", "7.4; 2.8; 0.8 %")(
    partial(system_savings, paper=(7.36, 2.81, 0.84), wind_capacity=WIND, participation="energy")
)


def _gain_from_more_markets(grid: Grid, cost: str, points: Callable[..., list[Point]]) -> Any:
    every, energy = points(grid), points(grid, participation="energy")
    return np.abs(savings_in(every, cost) - savings_in(energy, cost))


@finding("Without wind, further markets leave system cost alone", "Table 13", "no change", "0.01 %")
def further_markets(grid: Grid) -> Reading:
    gain = _gain_from_more_markets(grid, "system_cost", by_peak).max()
    return f"changes by {gain:.3f} % at most", [Part(gain, high=0.01)]


@finding("Wind moves firms' profits more than DR does", "Section 3.3.1", "more", "0.1 points")
def profits(grid: Grid) -> Reading:
    none = totals(by_peak(grid, participation="none"), "profit")
    by_dr, by_wind = (
        100 * (totals(changed, "profit") / none - 1)
        for changed in (by_peak(grid), by_peak(grid, participation="none", wind_capacity=WIND))
    )
    ours = f"DR {listed(by_dr, '+.1f')} %, wind {listed(by_wind, '+.1f')} %"
    return ours, [Part(more, low=0, noise=0.1) for more in np.abs(by_wind) - np.abs(by_dr)]


@finding(
    "DR lowers firms' profit before investment cost, where the capacity price does not leap",
    *("Section 3.3.1", "a reduction", "0.1 %"),
)
def operating_profits(grid: Grid) -> Reading:
    falls = savings_in(systems(grid)[:-1], "operating_profit")
    return f"by {listed(falls)} %", [Part(fall, low=0, noise=0.1) for fall in falls]


@finding("The aggregator's saving", "Tables 10 to 12", "4 to 12 %", "half a point, for rounding")
def aggregator_savings(grid: Grid) -> Reading:
    savings = savings_in(systems(grid), "aggregator_cost")
    ends = savings.min(), savings.max()
    return "{:.1f} to {:.1f} %".format(*ends), [Part(end, 3.5, 12.5) for end in ends]


@finding("Without the leap, further markets add little to it", "Section 3.4", "little", "1 point")
def aggregator_portfolio(grid: Grid) -> Reading:
    gain = _gain_from_more_markets(grid, "aggregator_cost", systems)[:-1].max()
    return f"{gain:.2f} points at most", [Part(gain, high=1)]


@finding("It rises with peak load", "Section 3.4", "4; 9; 9.3 %", "0.1 points")
def saving_and_peak(grid: Grid) -> Reading:
    savings = savings_in(by_peak(grid), "aggregator_cost")
    return f"{listed(savings)} %", [Part(rise, low=0, noise=0.1) for rise in np.diff(savings)]


@claim(
    *("Under other marginal costs it stays level", "Section 3.4", "constant"),
    "less than half its spread under Table 2's costs",
    why="the paper does not give its other costs, and ours are stand-ins",
)
def marginal_costs(cases: Cases) -> Judged:
    usual, readings = judging.papers_grid(cases), {}
    for case in cases.where(lambda case: case.group.startswith("marginal_cost")):
        place = {"energy_balance": case.parameters["energy_balance"]}
        ours, paper = (
            savings_in(by_peak(grid, **place), "aggregator_cost")
            for grid in (Grid.around(cases, case), usual)
        )
        words = f"{listed(ours)} %, against {listed(paper)} %"
        name = f"the {case.labels.get('costs', 'mean')} costs of Table 2"
        readings[name] = words, [Part(np.ptp(ours), high=np.ptp(paper) / 2)]
    return judging.judged(readings)

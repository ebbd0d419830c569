"""Tables 4 to 13 of the paper, firms' profits and the sensitivities."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.studies.base import Cases, NotRun
from esmarkets.studies.dr_markets.report import published
from esmarkets.studies.dr_markets.report.grid import MAIN, Grid, Point, label

SYSTEM = ("peak_load", "wind_capacity")
BIDDING = ["energy_capacity", "all"]


def markets(cases: Cases) -> Grid:
    return Grid.around(cases).usual_on("reserve_requirement")


def _by_model(grid: Grid, name: str, paper: published.Figures) -> pd.DataFrame:
    """Ours under each energy balance, then the paper's."""
    axes = ("energy_balance", *SYSTEM)
    ours = grid.across("participation", lambda point: point.total(name), *axes)
    theirs = grid.one_balance()[0].across("participation", lambda p: p.printed(paper), *axes)
    return pd.concat([ours, theirs.rename(lambda _: "Paper", level=0).dropna(how="all")])


def savings_by_balance(grid: Grid, cost: str, *axes: str) -> pd.DataFrame:
    paper = published.SYSTEM_SAVINGS if cost == "system_cost" else published.AGGREGATOR_SAVINGS
    ours = grid.across("energy_balance", lambda point: point.saving(cost), *axes)
    return ours.join(grid.one_balance()[0].table(lambda p: {"Paper": p.printed(paper)}, *axes))


def capacity_prices(cases: Cases) -> Iterator[Exhibit]:
    caption = "Tables 4 and 5. Capacity price (EUR/MW), by the markets in which DR takes part. "
    frame = _by_model(markets(cases), "capacity_price", published.CAPACITY_PRICES)
    yield Table("capacity_prices", caption + "Of several bids, DR makes the smallest.", frame)


def capacity_bids(cases: Cases) -> Iterator[Exhibit]:
    bidding = markets(cases).at(participation=BIDDING)
    appliances = bidding.usual["aggregator"]["capacity"]

    def estimates(point: Point) -> dict[str, float]:
        sizes = {"Bid": point.total("dr_capacity_bid"), "ELCC": point.total("elcc")}
        return {
            **{f"{name} (MW)": size for name, size in sizes.items()},
            **{f"{name} (% of appliances)": 100 * mw / appliances for name, mw in sizes.items()},
            "Paper's bid (MW)": point.printed(published.BIDS),
            "Paper's ELCC (MW)": point.printed(published.ELCC),
        }

    caption = (
        "Table 6. The aggregator's smallest capacity bid, and its effective load carrying "
        "capability. That rests on the unit sizes and outage rates assumed under `outages`."
    )
    values = bidding.fullest().table(estimates, "energy_balance", *SYSTEM)
    yield Table("capacity_value", caption, values)
    caption = "Table 7. The aggregator's smallest capacity bid (MW), without and with reserve."
    yield Table("capacity_bids", caption, _by_model(bidding, "dr_capacity_bid", published.BIDS))


def bid_ranges(cases: Cases) -> Iterator[Exhibit]:
    def ends(point: Point) -> dict[str, float]:
        bids, prices = point["equilibrium_bids"].values, point["equilibrium_prices"].values
        return {
            "Smallest bid (MW)": bids[0],
            "Largest bid (MW)": bids[-1],
            "Paper's bid (MW)": point.printed(published.BIDS),
            "Price at the smallest (EUR/MW)": prices[0],
            "Price at the largest (EUR/MW)": prices[-1],
            "Paper's price (EUR/MW)": point.printed(published.CAPACITY_PRICES),
        }

    bidding = Grid.around(cases).at(participation=BIDDING).fullest()
    frame = bidding.table(ends, "energy_balance", "reserve_requirement", *SYSTEM)
    caption = "Tables 5 and 7. The range of capacity bids that are equilibria, and their prices."
    yield Table("bid_ranges", caption, frame)


def system_costs(cases: Cases) -> Iterator[Exhibit]:
    caption = "Table 13. System cost (EUR), by the markets in which DR takes part."
    frame = _by_model(markets(cases), "system_cost", published.SYSTEM_COSTS)
    yield Table("system_costs", caption, frame.round())
    frame = savings_by_balance(markets(cases).with_dr(), "system_cost", *SYSTEM, "participation")
    caption = "Table 8. Reduction in system cost through DR (%), under each energy balance."
    yield Table("system_savings", caption, frame)


def reserve_costs(cases: Cases) -> Iterator[Exhibit]:
    grid = Grid.around(cases)
    others = set(grid.along("reserve_requirement")) - {grid.usual["reserve_requirement"]}
    varied = grid.at(reserve_requirement=list(others))
    grid = grid.at(**{axis: varied.along(axis) for axis in (*SYSTEM, "participation")})

    def figures(point: Point) -> dict[str, float]:
        paper = point.printed(published.HIGH_RESERVE_COSTS, published.HIGH_RESERVE)
        return {
            "System cost (EUR)": round(point.total("system_cost")),
            "Paper's cost (EUR)": np.fmax(paper, point.printed(published.SYSTEM_COSTS)),
            "Capacity price (EUR/MW)": point.total("capacity_price"),
            "Highest reserve price (EUR/MW)": float(point["reserve_price"].max()),
            "Hours with a reserve price": point.reserve_hours,
        }

    axes = ("energy_balance", *SYSTEM, "participation", "reserve_requirement")
    order = dict(sorted(grid.places.items(), key=lambda item: (item[0][0], *item[0][2:4])))
    caption = "Table 9 and section 3.2.1. Cost and prices under each reserve requirement."
    yield Table("reserve_requirements", caption, Grid(order, grid.usual).table(figures, *axes))


def aggregator_costs(cases: Cases) -> Iterator[Exhibit]:
    def figures(point: Point) -> dict[str, float]:
        return {
            "Cost (EUR)": round(point.total("aggregator_cost")),
            "Saving (%)": point.saving("aggregator_cost"),
            "Paper's cost (EUR)": point.printed(published.AGGREGATOR_COSTS),
            "Paper's saving (%)": point.printed(published.AGGREGATOR_SAVINGS),
        }

    frame = markets(cases).table(figures, "energy_balance", *SYSTEM, "participation")
    caption = "Tables 10 to 12. The aggregator's cost, net of reserve and capacity revenue."
    yield Table("aggregator_costs", caption, frame)


def profits(cases: Cases) -> Iterator[Exhibit]:
    def figures(point: Point) -> pd.Series:
        totals = {
            "All firms": point.total("profit"),
            "All firms, before investment cost": point.total("operating_profit"),
        }
        return pd.concat([point.by("firm", "profit").add_prefix("Firm "), pd.Series(totals)])

    frame = markets(cases).table(figures, "energy_balance", *SYSTEM, "participation")
    yield Table("profits", "Section 3.3.1. Firms' profits (EUR).", frame.round())


def variants(cases: Cases) -> Iterator[Exhibit]:
    """The figures that rest most on invented inputs, on each variant of those."""
    others = Grid.variants(cases)
    if not others or not published.is_papers_system(cases.main().parameters):
        raise NotRun
    rows: dict[str, dict[str, float]] = {"Paper": {}}
    for variant, grid in {MAIN.capitalize(): Grid.around(cases), **others}.items():
        for name, ours, paper in _key_figures(grid):
            rows["Paper"][name], rows.setdefault(variant, {})[name] = paper, ours
    caption = "Key figures over the range of the invented inputs, with (4b) as printed."
    yield Table("variants", caption, pd.DataFrame(rows).rename_axis("Figure"))


def _key_figures(grid: Grid) -> Iterator[tuple[str, float, float]]:
    for (balance, reserve, peak, wind, model), point in grid.places.items():
        if (balance, reserve) != ("printed", published.RESERVE):
            continue
        if (peak, wind) == (published.PEAKS[-1], published.WIND) and model in ("none", "energy"):
            name = f"Capacity price at {peak:,g} MW with wind: {label(model)} (EUR/MW)"
            yield name, point.total("capacity_price"), point.printed(published.CAPACITY_PRICES)
        if (wind, model) == (0, "all"):
            at, saving = f"at {peak:,g} MW", point.saving("aggregator_cost")
            yield f"Bid {at} (MW)", point.total("dr_capacity_bid"), point.printed(published.BIDS)
            yield f"ELCC {at} (MW)", point.total("elcc"), point.printed(published.ELCC)
            printed = point.printed(published.AGGREGATOR_SAVINGS)
            yield f"Aggregator's saving {at} (%)", saving, printed


def sensitivities(cases: Cases) -> Iterator[Exhibit]:
    """Every case off the paper's axes, beside those of the grid with the same place on them."""
    grid = Grid.around(cases)
    on_grid = grid.usual_on("reserve_requirement", "wind_capacity")
    others = cases.where(lambda case: not grid.holds(case) and "variant" not in case.labels)
    peaks = [case.parameters["peak_load"] for case in others]
    try:
        beside = on_grid.usual_on("participation").at(peak_load=peaks).points
    except NotRun:
        beside = []
    rows = {
        point.case.name: {
            "Peak load (MW)": point.case.parameters["peak_load"],
            "System cost (EUR)": round(point.total("system_cost")),
            "Investment (MW)": point.total("investment"),
            "Capacity price (EUR/MW)": point.total("capacity_price"),
            "Capacity price without DR (EUR/MW)": point.without_dr.total("capacity_price"),
            "DR bid (MW)": point.total("dr_capacity_bid"),
            "Aggregator's saving (%)": point.saving("aggregator_cost"),
        }
        for point in [*beside, *map(Point, others)]
    }
    caption = "Section 3.4 and other variants, such as Table 3 as printed and the MILP method."
    yield Table("sensitivities", caption, pd.DataFrame(rows).T.rename_axis("Case"))

"""Tables 4 to 13 of the paper, firms' profits and the sensitivities."""

from collections.abc import Iterator

import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Table
from esmarkets.studies.base import Cases, NotRun
from esmarkets.studies.dr_markets.report.grid import Grid, Point

SYSTEM = ("peak_load", "wind_capacity")
BIDDING = ["energy_capacity", "all"]


def markets(cases: Cases) -> Grid:
    return Grid.around(cases).usual_on("reserve_requirement")


def _by_model(cases: Cases, name: str) -> pd.DataFrame:
    return markets(cases).across(
        "participation", lambda point: point.total(name), "energy_balance", *SYSTEM
    )


def capacity_prices(cases: Cases) -> Iterator[Exhibit]:
    caption = "Tables 4 and 5. Capacity price (EUR/MW), by the markets in which DR takes part."
    yield Table("capacity_prices", caption, _by_model(cases, "capacity_price"))


def capacity_bids(cases: Cases) -> Iterator[Exhibit]:
    bidding = markets(cases).at(participation=BIDDING)
    appliances = bidding.usual["aggregator"]["capacity"]

    def estimates(point: Point) -> dict[str, float]:
        sizes = {"Bid": point.total("dr_capacity_bid"), "ELCC": point.total("elcc")}
        return {f"{name} (MW)": size for name, size in sizes.items()} | {
            f"{name} (% of appliances)": 100 * size / appliances for name, size in sizes.items()
        }

    caption = "Table 6. The aggregator's capacity bid and its effective load carrying capability."
    values = bidding.fullest().table(estimates, "energy_balance", *SYSTEM)
    yield Table("capacity_value", caption, values)
    bids = bidding.across(
        "participation", lambda point: point.total("dr_capacity_bid"), "energy_balance", *SYSTEM
    )
    caption = "Table 7. The aggregator's capacity bid (MW), without and with reserve."
    yield Table("capacity_bids", caption, bids)


def system_costs(cases: Cases) -> Iterator[Exhibit]:
    caption = "Table 13. System cost (EUR), by the markets in which DR takes part."
    yield Table("system_costs", caption, _by_model(cases, "system_cost").round())
    savings = markets(cases).with_dr()
    frame = savings.across(
        "energy_balance", lambda point: point.saving("system_cost"), *SYSTEM, "participation"
    )
    caption = "Table 8. Reduction in system cost through DR (%), under each energy balance."
    yield Table("system_savings", caption, frame)


def reserve_costs(cases: Cases) -> Iterator[Exhibit]:
    grid = Grid.around(cases)
    others = set(grid.along("reserve_requirement")) - {grid.usual["reserve_requirement"]}
    varied = grid.at(reserve_requirement=list(others))
    grid = grid.at(**{axis: varied.along(axis) for axis in (*SYSTEM, "participation")})

    def figures(point: Point) -> dict[str, float]:
        return {
            "System cost (EUR)": round(point.total("system_cost")),
            "Capacity price (EUR/MW)": point.total("capacity_price"),
            "Highest reserve price (EUR/MW)": float(point["reserve_price"].max()),
            "Hours with a reserve price": reserve_hours(point),
        }

    axes = ("energy_balance", *SYSTEM, "participation", "reserve_requirement")
    order = grid.places.sort_values(list(axes[:3]), kind="stable")
    caption = "Table 9 and section 3.2.1. Cost and prices under each reserve requirement."
    yield Table("reserve_requirements", caption, Grid(order, grid.usual).table(figures, *axes))


def reserve_hours(point: Point) -> int:
    return int((point["reserve_price"] > 1e-6).sum())


def aggregator_costs(cases: Cases) -> Iterator[Exhibit]:
    def figures(point: Point) -> dict[str, float]:
        cost = "aggregator_cost"
        return {"Cost (EUR)": round(point.total(cost)), "Saving (%)": point.saving(cost)}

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


def sensitivities(cases: Cases) -> Iterator[Exhibit]:
    """Every case off the paper's axes, beside those of the grid with the same place on them."""
    grid = Grid.around(cases)
    on_grid = grid.usual_on("energy_balance", "reserve_requirement", "wind_capacity")
    others = cases.where(lambda case: not grid.holds(case))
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

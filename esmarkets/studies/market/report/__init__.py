"""The cases side by side. The exhibits of single cases are in `case.py`."""

from collections.abc import Iterator
from textwrap import wrap

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import bars, legend, panels
from esmarkets.studies.base import Case, Cases
from esmarkets.studies.market.report import case as report_case
from esmarkets.studies.market.report import commitment, explorer, network, observed, screens
from esmarkets.studies.market.report.gains import gains, has_the_same_demand
from esmarkets.studies.market.report.sweeps import has_market_power, sweeps
from esmarkets.studies.market.report.totals import expected, largest, money, totals

PRICES = {"mean_price": "With market power", "competitive_price": "All firms take prices"}
INDEXES = {
    "aveli": "Average Lerner index",
    "gpdi": "Change in profit (GPDI)",
    "dudi": "Change in consumer surplus (DUDI)",
    "mii": "Change in welfare (MII)",
}
SURPLUS = {
    "consumer_surplus": "Consumers",
    "profit": "Firms",
    "congestion_rent": "Network",
    "carbon_revenue": "Carbon revenue",
    "carbon_damage": "Carbon damage",
}
MEASURES = {
    "mean_price": "Mean price (EUR/MWh)",
    "competitive_price": "Competitive price (EUR/MWh)",
    "consumer_payment": "Consumers pay (EUR)",
    "system_cost": "System cost (EUR)",
    "profit": "Profit (EUR)",
    "consumer_surplus": "Consumer surplus (EUR)",
    "congestion_rent": "Congestion rent (EUR)",
    "welfare": "Welfare (EUR)",
    "welfare_loss": "Welfare loss (EUR)",
    "carbon_revenue": "Carbon revenue (EUR)",
    "carbon_damage": "Carbon damage (EUR)",
    "emissions_t": "Emissions (t CO2)",
    "shifted_mwh": "Shifted (MWh)",
    "shed_mwh": "Shed (MWh)",
    "backup_mwh": "Backup (MWh)",
    "unserved_mwh": "Unserved (MWh)",
    "curtailed_mwh": "Curtailed (MWh)",
    "tax_revenue": "Tax revenue (EUR)",
    "new_mw": "Built (MW)",
    "retired_mw": "Retired (MW)",
    "permit_price": "Permit price (EUR/t)",
    "reserve_price": "Reserve price (EUR/MW/h)",
    "capacity_price": "Capacity price (EUR/MW/year)",
    "prices_chosen": "Prices chosen by the rule (count)",
    "prices_not_unique": "Prices that are not unique (count)",
    "contract_payment": "Consumers pay under contracts (EUR)",
    "foresight_gain": "Largest gain from foresight (EUR)",
    "foresight_bound": "Bound on that gain (EUR)",
    "lowest_rsi": "Lowest residual supply index (share of demand)",
    "pivotal_hours": "Hours with a pivotal firm (h)",
    "hhi": "HHI of output (0 to 10,000)",
    **{key: f"{words} (share)" for key, words in INDEXES.items()},
    **observed.MEASURES,
    **commitment.COLUMNS,
}
_OF_FIRMS = {
    "contract_payment": "From contracts (EUR)",
    "foresight_gain": "Gain from foresight (EUR)",
    "foresight_bound": "Bound on that gain (EUR)",
}
_OF_CONSUMERS = {
    "demand_credited": "Capacity sold (MW)",
    "flexibility_revenue": "From reserve and capacity (EUR)",
}
MAX_BARS, MAX_FIRMS, FEW_CASES = 24, 7, 12


def figures(cases: list[Case], headings: dict[str, str]) -> pd.DataFrame:
    frame = pd.DataFrame({case.name: case.summary for case in cases}).T
    return frame.reindex(columns=list(headings)).rename(columns=headings).rename_axis("Case")


def _charted(cases: Cases) -> list[Case]:
    """The main case and then the others. Among many, sweeps are left to their own figures."""
    main, every = cases.main(), list(cases)
    is_few = len(every) <= FEW_CASES
    return [main, *(c for c in every if c is not main and (is_few or not c.labels))][:MAX_BARS]


def _for_a_chart(cases: list[Case], headings: dict[str, str]) -> pd.DataFrame:
    return figures(cases, headings).set_axis([case.title for case in cases])


def _height(cases: list[Case], each: float) -> float:
    """Inches for a bar of each case, beside its name."""
    return len(cases) * max(each, 0.14 * max(len(wrap(case.title, 32)) for case in cases))


def market_power(cases: Cases) -> Iterator[Exhibit]:
    every = list(cases)
    prices = {"mean_price": "Price (EUR/MWh)", "competitive_price": "Competitive price (EUR/MWh)"}
    parts = [
        figures(every, prices),
        (100 * figures(every, INDEXES)).add_suffix(" (%)"),
        figures(every, {"welfare_loss": "Welfare loss (EUR)", "hhi": "HHI of output"}),
    ]
    caption = "Market power: each case against itself with all firms as price takers."
    shown = _charted(cases)
    yield Table(
        "market_power", caption, pd.concat(parts, axis=1), is_listed=has_market_power(every)
    )
    if not has_market_power(shown):
        return
    canvas, (left, right) = panels(1, 2, height=1.2 + _height(shown, 0.36), sharey=True)
    bars(left, _for_a_chart(shown, PRICES), "EUR/MWh", horizontal=True, values="{:,.1f}")
    loss, unit = money(_for_a_chart(shown, {"welfare_loss": "Welfare loss"}))
    bars(right, loss, unit, horizontal=True, values="{:,.1f}")
    left.margins(x=0.16)
    right.margins(x=0.18)
    right.containers[0].set_label("_")
    for bar in right.patches:
        bar.set_color("#777777")
    left.set(title="(a) Mean price")
    right.set(title="(b) Welfare lost to market power")
    legend(canvas)
    yield Figure("market_power", "Prices and welfare against the competitive outcome.", canvas)


def welfare(cases: Cases) -> Iterator[Exhibit]:
    sums = {"welfare": "Welfare", "system_cost": "System cost", "consumer_payment": "Consumers pay"}
    frame = figures(list(cases), SURPLUS | sums)
    yield Table("welfare", "Surplus, welfare, cost and payments (EUR).", frame)
    first, *others = _charted(cases)
    if not (others := [case for case in others if has_the_same_demand(first, case)]):
        return
    change = _for_a_chart(others, SURPLUS) - figures([first], SURPLUS).iloc[0]
    change["Carbon, net"] = change.pop("Carbon revenue") - change.pop("Carbon damage")
    change, unit = money(change)
    if not (moves := change.abs().max() > 1e-6 * max(change.abs().max(axis=None), 1)).any():
        return
    canvas, axes = panels(height=1.2 + _height(others, 0.36))
    bars(axes, change.loc[:, moves], f"Gain or loss ({unit})", stacked=True, horizontal=True)
    rows = np.arange(len(change))
    net = {"color": "black", "linewidth": 2, "label": "Welfare, their sum"}
    axes.vlines(change.sum(axis=1), rows - 0.44, rows + 0.44, **net)
    axes.axvline(0, color="#777777", linewidth=0.6)
    legend(canvas, 5)
    caption = f"Who gains and who loses against the case {first.title}."
    yield Figure("welfare", caption, canvas, opens=True)


def players(cases: Cases) -> Iterator[Exhibit]:
    firms, consumers = {}, {}
    for case in cases:
        data = case.data
        sold = expected(data, "output") - expected(data, "charge")
        owner, built = data["owner"].to_series(), data["new"].to_series()
        firms[case.name] = pd.DataFrame(
            {
                "Net sales (MWh)": sold.groupby(owner, sort=False).sum(),
                "Built (MW)": built.groupby(owner, sort=False).sum(),
                "Profit (EUR)": data["profit"].to_pandas(),
                "Competitive profit (EUR)": data["competitive_profit"].to_pandas(),
                **{words: data[k].to_pandas() for k, words in _OF_FIRMS.items() if k in data},
            }
        )
        energies = ("demand", "bought", "shed", "backup", "unserved")
        consumers[case.name] = pd.DataFrame(
            {
                **{f"{name.capitalize()} (MWh)": expected(data, name) for name in energies},
                "Shifted (MWh)": expected(data, data.variables["shift"].clip(min=0)),
                "Payment (EUR)": data["payment"].to_pandas(),
                "Surplus (EUR)": data["consumer_surplus"].to_pandas(),
                "Competitive surplus (EUR)": data["competitive_consumer_surplus"].to_pandas(),
                **{words: data[k].to_pandas() for k, words in _OF_CONSUMERS.items() if k in data},
            }
        )
    yield Table("firms", "Each firm's sales and profit.", pd.concat(firms, names=["Case", "Firm"]))
    caption = "Each consumer's purchases and surplus."
    yield Table("consumers", caption, pd.concat(consumers, names=["Case", "Consumer"]))
    shown = _charted(cases)
    profit = pd.DataFrame({case.title: firms[case.name]["Profit (EUR)"] for case in shown}).T
    if profit.size == 1:
        return
    profit, unit = money(largest(profit.fillna(0.0).round(2) + 0.0, MAX_FIRMS))
    canvas, axes = panels(height=1.1 + _height(shown, 0.3))
    bars(axes, profit, f"Profit ({unit})", stacked=True, horizontal=True, values="{:,.0f}")
    legend(canvas)
    yield Figure("profits", "Each firm's expected profit.", canvas)


EXHIBITS = (
    gains,
    market_power,
    welfare,
    players,
    screens.residual_supply,
    sweeps,
    totals,
    network.regions,
    network.branches,
    *report_case.EXHIBITS,
    network.network_map,
    commitment.tables,
    commitment.schedule,
    observed.backcast,
    observed.prices,
    observed.output,
    explorer.hour_by_hour,
)

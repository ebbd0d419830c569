"""The cases side by side. The exhibits of single cases are in `case.py`."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import bars, legend, lines, panels
from esmarkets.studies.base import Case, Cases
from esmarkets.studies.market.report import case as report_case
from esmarkets.studies.market.report import commitment, explorer, observed, screens
from esmarkets.studies.market.report.case import expected

PRICES = {"mean_price": "Equilibrium", "competitive_price": "All firms take prices"}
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
MAX_BARS, MAX_FIRMS = 24, 7


def figures(cases: list[Case], headings: dict[str, str]) -> pd.DataFrame:
    frame = pd.DataFrame({case.name: case.summary for case in cases}).T
    return frame.reindex(columns=list(headings)).rename(columns=headings).rename_axis("Case")


def _charted(cases: Cases) -> list[Case]:
    """Sweeps have figures of their own."""
    return cases.where(lambda case: not case.labels)[:MAX_BARS]


def market_power(cases: Cases) -> Iterator[Exhibit]:
    every = list(cases)
    prices = {"mean_price": "Price (EUR/MWh)", "competitive_price": "Competitive price (EUR/MWh)"}
    parts = [
        figures(every, prices),
        (100 * figures(every, INDEXES)).add_suffix(" (%)"),
        figures(every, {"welfare_loss": "Welfare loss (EUR)", "hhi": "HHI of output"}),
    ]
    caption = "Market power: each case against itself with all firms as price takers."
    yield Table("market_power", caption, pd.concat(parts, axis=1))
    shown = _charted(cases)
    canvas, (left, right) = panels(1, 2, height=1.2 + 0.36 * len(shown), sharey=True)
    bars(left, figures(shown, PRICES), "EUR/MWh", horizontal=True, values="{:,.1f}")
    loss, unit = report_case.money(figures(shown, {"welfare_loss": "Welfare loss"}))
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
    totals = {"welfare": "Welfare", "system_cost": "System cost"}
    frame = figures(list(cases), SURPLUS | totals | {"consumer_payment": "Consumers pay"})
    yield Table("welfare", "Surplus, welfare, cost and payments (EUR).", frame)
    first, *others = _charted(cases)
    if others:
        change = figures(others, SURPLUS) - figures([first], SURPLUS).iloc[0]
        change["Carbon, net"] = change.pop("Carbon revenue") - change.pop("Carbon damage")
        change, unit = report_case.money(change)
        canvas, axes = panels(height=1.2 + 0.36 * len(others))
        label = f"Change from {first.name} ({unit})"
        bars(axes, change.loc[:, change.abs().max() > 1e-6], label, stacked=True, horizontal=True)
        net = change.sum(axis=1)
        axes.plot(net, range(len(net)), "D", color="black", markeredgecolor="w", label="Welfare")
        axes.axvline(0, color="#333333", linewidth=0.6)
        legend(canvas, 5)
        yield Figure("welfare", f"Who gains and who loses against the case {first.name}.", canvas)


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
                "Shifted (MWh)": expected(data.assign(shift=data["shift"].clip(min=0)), "shift"),
                "Payment (EUR)": data["payment"].to_pandas(),
                "Surplus (EUR)": data["consumer_surplus"].to_pandas(),
                "Competitive surplus (EUR)": data["competitive_consumer_surplus"].to_pandas(),
                **{words: data[k].to_pandas() for k, words in _OF_CONSUMERS.items() if k in data},
            }
        )
    yield Table("firms", "Each firm's sales and profit.", pd.concat(firms, names=["Case", "Firm"]))
    caption = "Each consumer's purchases and surplus."
    yield Table("consumers", caption, pd.concat(consumers, names=["Case", "Consumer"]))
    profit = pd.DataFrame({c.name: firms[c.name]["Profit (EUR)"] for c in _charted(cases)}).T
    profit, unit = report_case.money(
        report_case.largest(profit.fillna(0.0).round(2) + 0.0, MAX_FIRMS)
    )
    canvas, axes = panels(height=1.1 + 0.3 * len(profit))
    bars(axes, profit, f"Profit ({unit})", stacked=True, horizontal=True, values="{:,.0f}")
    legend(canvas)
    yield Figure("profits", "Each firm's expected profit.", canvas)


def sweeps(cases: Cases) -> Iterator[Exhibit]:
    """Each sweep along its first axis, with a line for each place on the others."""
    groups = dict.fromkeys(case.group for case in cases if case.labels)
    for number, group in enumerate(groups, 1):
        swept = cases.sweep(group)
        axis, *others = swept[0].labels
        places = [case.labels[axis] for case in swept]
        numeric = all(type(place) in (int, float) for place in places)
        rest = [", ".join(f"{key} = {case.labels[key]}" for key in others) for case in swept]
        along = places if numeric else [_short(str(place)) for place in places]
        index = pd.MultiIndex.from_arrays([along, rest], names=[axis, None])
        frame = figures(swept, {"mean_price": "price", "welfare_loss": "loss"}).set_axis(index)
        price, loss = (frame.loc[~index.duplicated(), key].unstack(sort=False) for key in frame)
        price, loss = (part.sort_index() if numeric else part for part in (price, loss))
        canvas, (left, right) = panels(1, 2, height=2.9)
        lines(left, price, "Mean price (EUR/MWh)", markers=True)
        loss, unit = report_case.money(loss)
        lines(right, loss, f"Welfare loss ({unit})", markers=True)
        if others:
            legend(canvas, 2)
        name = f"sweep_{group if group.isidentifier() and group.isascii() else number}"
        yield Figure(name, f"Price and market power along the sweep {group}.", canvas)


def _short(place: str) -> str:
    return textwrap.fill(Path(place).name if Path(place).is_absolute() else place, 16)


EXHIBITS = (
    market_power,
    welfare,
    players,
    screens.residual_supply,
    sweeps,
    *report_case.EXHIBITS,
    commitment.tables,
    commitment.schedule,
    observed.backcast,
    observed.prices,
    observed.output,
    explorer.hour_by_hour,
)

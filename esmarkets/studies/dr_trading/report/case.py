"""Exhibits of one case: its resource (Figures 1 and 3), a week of its schedule, its ledger."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import COLOURS, legend, panels
from esmarkets.studies.base import Case, Cases
from esmarkets.studies.dr_trading.solve import WEEK

SALE, PURCHASE, DARK = COLOURS[3], COLOURS[4], COLOURS[6]


def products(cases: Cases) -> Iterator[Exhibit]:
    resource = cases.main().parameters["resource"]
    table = pd.DataFrame(resource["products"]).T[["power", "duration"]]
    table = table.astype({"power": float, "duration": int})
    colours = dict(zip(table.index, cycle(COLOURS)))
    table = table.sort_values("power")
    table["component"] = table.power.diff().fillna(table.power)
    canvas, axes = panels(height=2.7)
    for name, power, duration, _ in table.itertuples():
        label = f"{name}: {power:g} MW for up to {duration} h"
        style = {"color": colours[name], "edgecolor": "white", "align": "edge"}
        axes.bar(0, power, duration, label=label, zorder=1 + 1 / (1 + power), **style)
    axes.set(xlabel="Hours since the event began", ylabel="Curtailment (MW)")
    axes.xaxis.get_major_locator().set_params(integer=True)
    legend(canvas, 3)
    caption = "Figure 1. The curtailment products, each stacked on the smaller ones."
    yield Figure("products", caption, canvas)
    table.columns = ["Power (MW)", "Longest event (h)", "Component (MW)"]
    caption = f"Figure 1. The products. A rest of {resource['rest']} h follows every event."
    yield Table("products", caption, table.rename_axis("Product"))


def distributions(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    probability, states = case.data.state_probability, case.parameters["resource"]["states"]
    names = probability.distribution.values
    rows, columns = math.ceil(len(names) / 3), min(len(names), 3)
    canvas, axes = panels(rows, columns, height=0.6 + 2.0 * rows, sharey=True, squeeze=False)
    labels = [f"{state}: {states[state]:.0%} response" for state in probability.state.values]
    for panel, name in zip(axes.flat, names, strict=False):
        hourly = probability.sel(distribution=name).values
        panel.stackplot(range(25), *np.vstack([hourly, hourly[-1]]).T, labels=labels, step="post")
        means = hourly.mean(axis=0).cumsum()[:-1]
        panel.hlines(means, 0, 24, DARK, "--", linewidth=0.9, label="time-invariant")
        panel.set(title=f"{name} distribution", xlabel="Local hour", xlim=(0, 24), ylim=(0, 1))
        panel.set_xticks(range(0, 25, 6))
    for panel in axes.flat[len(names) :]:
        panel.set_visible(False)
    for panel in axes[:, 0]:
        panel.set_ylabel("Cumulative probability")
    legend(canvas)
    yield Figure("distributions", "Figure 3. Probabilities of the response states.", canvas)
    table = probability.to_series().unstack(["distribution", "state"], sort=False)
    caption = "Figure 3. Probability of each response state."
    yield Table("distributions", caption, table.rename_axis("Local hour"))


def schedule(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    hours = case.data.drop_dims(["entry", "state"]).drop_vars(["hour", "distribution"])
    week = hours.to_dataframe()
    week = week[week.period == week.period.iloc[0]][:WEEK]
    trades = _entries(case).query("source == 'intraday'")
    trades = trades[trades.delivery.isin(week.index)]
    edges, place = np.arange(len(week) + 1), week.index.get_indexer(trades.delivery) + 0.5

    canvas, (prices, sales, events) = panels(3, 1, height=6.0, sharex=True)
    band = {"baseline": week.down_price, "fill": True, "color": "#d0d0d0"}
    prices.stairs(week.up_price, edges, label="Down to up price", **band)
    prices.stairs(week.day_ahead_price, edges, baseline=None, color=DARK, label="Day-ahead price")
    for label, side, marker, colour in (("Sale", 1, "^", SALE), ("Purchase", -1, "v", PURCHASE)):
        made = (side * trades.volume > 0).to_numpy()
        style = {"marker": marker, "color": colour, "zorder": 3}
        prices.scatter(place[made], trades.price[made], 12, label=label, **style)
    prices.set(title="(a) Realised prices and intraday trades", ylabel="EUR/MWh")

    bar = {"x": edges[:-1], "width": 1, "align": "edge"}
    ahead, sold = week.day_ahead_sold, week.intraday_sold
    sales.bar(height=ahead, color=COLOURS[7], label="Day-ahead", **bar)
    sales.bar(height=sold, bottom=ahead, color=SALE, label="Intraday sale", **bar)
    sales.bar(height=-week.intraday_bought, color=PURCHASE, label="Intraday purchase", **bar)
    sales.use_sticky_edges = False
    sales.set(title="(b) Energy sold", ylabel="MWh")

    for name, colour in zip(case.parameters["resource"]["products"], cycle(COLOURS)):
        power = week.scheduled.where(week["product"] == name, 0)
        events.bar(height=power, color=colour, label=f"Product {name}", **bar)
    net = ahead + sold - week.intraday_bought
    events.plot(edges[:-1] + 0.5, net.where(net > 0), ".", color=DARK, ms=3, label="Net sold")
    local = week.index.tz_localize("UTC").tz_convert(case.parameters["timezone"])
    midnights = np.flatnonzero(local.hour == 0)
    events.set(title="(c) Curtailment scheduled", ylabel="MW", xlim=(0, len(week)))
    events.set_xticks(midnights, local[midnights].strftime(" %a\n %d %b"), ha="left")
    events.set_xlabel(f"Local time, {local[0].year}")
    for panel in (prices, sales, events):
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.2)
    yield Figure("schedule", f"The first week's trades and schedule in case {case.name}.", canvas)


def _entries(case: Case) -> pd.DataFrame:
    names = ["delivery", "decided", "source", "offer", "volume", "price", "amount"]
    return case.data[names].to_dataframe()


def ledger(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    table = _entries(case).reset_index(drop=True)
    for name in ("delivery", "decided"):
        table[name] = table[name].dt.strftime("%Y-%m-%d %H:%M")
    table["offer"] = table.offer.astype(str).where(table.offer > 0, "")
    table.columns = [
        *("Delivery (UTC)", "Made (UTC)", "Source", "Offer"),
        *("Sold (MWh)", "Price (EUR/MWh)", "Amount (EUR)"),
    ]
    caption = f"Every trade and expected imbalance in case {case.name}. They add up to its revenue."
    yield Table("ledger", caption, table)

"""Figures 2.6 to 2.16 of the thesis. Those over time show the first scenario."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.reporting.exhibits import Exhibit, Figure, Table
from esmarkets.reporting.plots import COLOURS, bars, legend, lines, panels
from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.priority_service.report import thesis
from esmarkets.studies.priority_service.report.measures import (
    POLICIES,
    PRICED,
    having,
    is_ccgt,
    money,
    unit_profits,
)
from esmarkets.studies.priority_service.report.thesis import CCGT_INVESTMENT

SPOT = dict(zip(POLICIES, PRICED, strict=True))  # whose spot prices stand for each policy's
# Lines often coincide, so each is thinner than the one under it.
_STYLES = {
    policy: {"color": COLOURS[colour], "linewidth": width, "label": POLICIES[policy]}
    for policy, colour, width in zip(POLICIES, (5, 1, 6), (3.8, 2.1, 0.8), strict=True)
}
_DAY = 24


def _over_time(cases: Cases) -> Case:
    if cases.main().data.sizes["hour"] < _DAY:
        raise NotRun
    return cases.main()


def _largest(frame: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many rows: the smallest are summed."""
    if len(frame) <= most:
        return frame
    small = frame.sum(axis=1).rank(method="first", ascending=False) >= most
    return pd.concat([frame[~small], frame[small].sum().to_frame(f"{small.sum()} others").T])


def inputs(cases: Cases) -> Iterator[Exhibit]:
    case = _over_time(cases)
    data, given, earlier = case.data, case.parameters, case.parameters["earlier_system"]
    thermal = data["capacity"].to_series().groupby(data["technology"].values, sort=False).sum()
    capacity = {
        "Modelled": {**thermal, **{k: v["capacity"] for k, v in given["renewables"].items()}}
    }
    homes = given["homes_in_load"] or float(data["subscribed"] @ data["delivered"])
    load = float(data["fixed_load"].mean()) + homes
    mean = {"Imports": float(data["imports"].mean()), "Demand": load}
    energy = {"Modelled": {name: mw * given["horizon"] / 1e6 for name, mw in mean.items()}}
    if earlier:
        past = {"Imports": earlier["imports"], "Demand": earlier["demand"]}
        capacity = {earlier["label"]: earlier["capacity"]} | capacity
        energy = {earlier["label"]: past} | energy
    for name, frame, unit, caption in (
        ("installed_capacity", capacity, "MW", "Figure 2.6. Installed capacity by technology."),
        ("imports_and_demand", energy, "TWh", "Figure 2.7. Total imports and demand."),
    ):
        shown = _largest(pd.DataFrame(frame), 15)
        many, digits = len(shown) > 9, 0 if shown.max(axis=None) >= 20 else 3
        canvas, axes = panels(height=0.3 * len(shown) + 0.8 if many else 2.7)
        bars(axes, shown, unit, horizontal=many, values=f"{{:,.{digits}f}}")
        for text in axes.texts:
            text.set_fontsize(6.5)
        legend(canvas)
        yield Figure(name, caption, canvas)


def convergence(cases: Cases) -> Iterator[Exhibit]:
    case = cases.main()
    data, (unit, name) = having(case, "dual_welfare"), money(case)
    frame = pd.DataFrame(
        {
            "Best dual bound": np.fmin.accumulate(data["dual_welfare"].values),
            "Master problem": data["master_welfare"].values,
        },
        pd.RangeIndex(1, data.sizes["round"] + 1, name="Round"),
    )
    canvas, axes = panels(height=2.7)
    lines(axes, frame / unit, f"Welfare ({name})", markers=True)
    menu = case.summary["planned_welfare"] / unit
    axes.axhline(menu, color=COLOURS[2], linestyle=":", label="Menu with whole commitments")
    axes.xaxis.get_major_locator().set_params(integer=True)
    legend(canvas)
    caption = "Figure 2.8. Convergence of the cutting planes; the master is shown once feasible."
    if thesis.is_belgium(case):
        text = f"Thesis: bound {thesis.BOUND:,}, menu {thesis.WELFARE:,} million EUR"
        axes.set_title(text, loc="right")
    yield Figure("convergence", caption, canvas)


def spot_prices(case: Case) -> dict[str, xr.DataArray]:
    names = {policy: f"{source}_spot_price" for policy, source in SPOT.items()}
    return {policy: case.data[name] for policy, name in names.items() if name in case.data}


def price_duration(cases: Cases) -> Iterator[Exhibit]:
    case = _over_time(cases)
    if not (prices := spot_prices(case)):
        raise NotRun
    canvas, both = panels(1, 2, height=2.8)
    horizon = case.parameters["horizon"]
    for policy, price in prices.items():
        order = np.argsort(-price.values.ravel())
        hours = np.repeat(case.data["probability"].values, price.sizes["hour"])[order].cumsum()
        style = _STYLES[policy] | {"label": PRICED[SPOT[policy]]}
        for axes in both:
            axes.plot(horizon * hours / hours[-1], price.values.ravel()[order], **style)
    if thesis.is_belgium(case):
        label = "Stressed hours in the thesis"
        both[1].axvline(thesis.STRESSED_HOURS, color=COLOURS[7], linestyle=":", label=label)
    both[0].set(title="(a) All hours", xlabel="Hours", ylabel="Spot price (EUR/MWh)")
    both[1].set(title="(b) The highest 20 %", xlabel="Hours", xlim=(0, horizon / 5))
    for axes in both:
        top = 1.15 * float(case.data["valuation"].max())
        axes.set_ylim(top=min(axes.get_ylim()[1], top))
    legend(canvas)
    caption = "Figure 2.9. Price duration curves over all scenarios, from the linear relaxation."
    caption += " A menu's prices are those of serving its classes at their own valuations."
    yield Figure("price_duration", caption, canvas)


def profits(cases: Cases) -> Iterator[Exhibit]:
    case = _over_time(cases)
    frame, ccgt = unit_profits(case), is_ccgt(case)
    yield Table("unit_profits", "Figure 2.10. Profit at spot prices (EUR per MW and hour).", frame)
    shown = frame[ccgt] if ccgt.any() else frame
    largest = case.data["capacity"].to_pandas()[shown.index].nlargest(20).index
    shown = shown[shown.index.isin(largest)]
    canvas, axes = panels(height=1.2 + 0.4 * len(shown))
    bars(axes, shown, "Profit (EUR per MW and hour)", horizontal=True)
    if ccgt.any():
        axes.axvspan(*CCGT_INVESTMENT, color="#dddddd", zorder=0, label="Investment cost")
    if thesis.is_belgium(case):
        published = thesis.CCGT_PROFIT["closed_form"]
        axes.axvspan(*published, color="#fbeccb", zorder=0, label="Priority service in the thesis")
    legend(canvas, 3)
    caption = f"Figure 2.10. Profitability of {'CCGT' if ccgt.any() else 'the'} units."
    caption += " The 20 largest are shown." if len(shown) == 20 else ""
    yield Figure("ccgt_profits", caption, canvas)


def interruptions(cases: Cases) -> Iterator[Exhibit]:
    data = (case := _over_time(cases)).data
    shares = data["served_share"][0, -4:]
    canvas, rows = panels(len(shares), height=0.7 + 0.7 * len(shares), sharex=True, squeeze=False)
    published = thesis.by_option(case, "menu").get("Reliability (%)")
    for axes, share in zip(rows[:, 0], shares, strict=True):
        served = np.append(share.values, 0)  # `stairs` takes seconds over a year
        axes.fill_between(range(len(served)), served, step="post", linewidth=0, rasterized=True)
        option = share["option"].item()
        title = f"Option {option}, reliability {data['reliability'].sel(option=option).item():.1%}"
        title += f" (thesis {published[option - 1]:.1f}%)" if published else ""
        axes.set(title=title, xlim=(0, len(share)), ylim=(0, 1), yticks=[0, 1], ylabel="kW")
        axes.grid(False)
    rows[-1, 0].set_xlabel("Modelled hour")
    caption = "Figure 2.11. Supply to 1 kW of the most reliable options; white is interrupted."
    yield Figure("interruption_patterns", caption, canvas)


def consumption(case: Case) -> pd.DataFrame:
    """Homes' consumption by modelled hour and policy, in the first scenario."""
    frame = pd.DataFrame(case.data["consumption"][:, 0].to_pandas()).T.reset_index(drop=True)
    return frame[[policy for policy in POLICIES if policy in frame]]


def demand_duration(cases: Cases) -> Iterator[Exhibit]:
    frame = consumption(_over_time(cases))
    if "real_time" not in frame:
        raise NotRun
    frame = frame.sort_values("real_time", ascending=False, ignore_index=True)
    others = frame.columns.drop("real_time")
    height = 0.6 + 1.7 * len(others)
    canvas, rows = panels(len(others), sharex=True, sharey=True, height=height, squeeze=False)
    for axes, policy in zip(rows[:, 0], others, strict=True):
        dots = _STYLES[policy] | {"linestyle": "", "marker": ".", "markersize": 2}
        axes.plot(frame[policy], **dots, rasterized=True)
        axes.plot(frame["real_time"], **_STYLES["real_time"])
        axes.set_ylabel("Homes' demand (MW)")
    rows[-1, 0].set_xlabel("Modelled hours, sorted by demand under real-time pricing")
    legend(canvas)
    yield Figure("demand_profiles", "Figure 2.12. Residential demand under each policy.", canvas)


def sample_day(cases: Cases) -> Iterator[Exhibit]:
    case = _over_time(cases)
    output = having(case, "renewables")["renewables"][0].to_pandas().T
    day = output.index // _DAY
    energy = output.sum(axis=1).groupby(day).sum()
    winter = energy[(energy.index < 59) | (energy.index >= 334)]
    best = (winter if len(winter) else energy).idxmax()
    chosen = day == best
    hours = pd.RangeIndex(1, chosen.sum() + 1, name=f"Hour of day {best + 1}")
    canvas, axes = panels(height=2.5)
    lines(axes, _largest(output[chosen].T, 4).T.set_axis(hours), "Available output (MW)")
    legend(canvas)
    caption = "Figure 2.13. Renewable output on the winter day that has most of it."
    yield Figure("sample_day_renewables", caption, canvas)
    canvas, axes = panels(height=2.5)
    for policy, demand in consumption(case)[chosen].items():
        axes.plot(hours, demand, **_STYLES[policy])
    axes.set(xlabel=hours.name, ylabel="Homes' demand (MW)")
    legend(canvas)
    yield Figure("sample_day_demand", "Figure 2.14. Residential demand on that day.", canvas)


def own_profiles(cases: Cases) -> Iterator[Exhibit]:
    data = cases["own_profiles"].data
    if data.sizes["hour"] <= 4:
        yield _demand_functions(data)
        return
    frame = data["own_profile"][:, :120].to_pandas().T
    frame.columns = [f"From {value:.0f} EUR/MWh" for value in data["band_from"].values]
    frame.index = pd.RangeIndex(len(frame), name="Modelled hour")
    canvas, axes = panels(height=2.8)
    lines(axes, frame, "Demand over its mean", linewidth=1)
    axes.plot(
        data["profile"].values[:120], color="#d0d0d0", linewidth=4, zorder=1, label="All homes"
    )
    legend(canvas)
    yield Figure("own_profiles", "Figure 2.16. Profiles of consumers by valuation.", canvas)


def _demand_functions(data: xr.Dataset) -> Figure:
    canvas, row = panels(1, data.sizes["hour"], height=2.2, sharey=True, squeeze=False)
    for hour, axes in enumerate(row[0]):
        edges = np.append(0, data["true_demand"].values[::-1, hour].cumsum())
        axes.stairs(data["valuation"].values[::-1], edges, linewidth=1.5)
        axes.set(title=f"Hour {hour + 1}", xlabel="Demand (MWh)")
    row[0, 0].set_ylabel("Valuation (EUR/MWh)")
    return Figure("demand_functions", "Figure 2.15. The demand function of each hour.", canvas)


FIGURES = (
    *(inputs, convergence, price_duration, profits, interruptions, demand_duration),
    *(sample_day, own_profiles),
)

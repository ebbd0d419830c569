"""The paper's findings, each judged under both price slopes and over the range of `ccgt_new`."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.verdicts import Judged, by_effect, by_figure
from esmarkets.studies.base import Cases, Claims, NotRun
from esmarkets.studies.load_shedding.report import lookup
from esmarkets.studies.load_shedding.report.lookup import (
    POLICIES,
    Reading,
    expected,
    millions,
    over,
    over_readings,
)

claim = Claims()
Test = Callable[[Cases], Judged]
LEAST = 1e-4  # the agreement with a separate implementation, and far above the solver's noise
ORDER, TENTH = "differences under 0.01 % do not count", "within a tenth of the paper's figure"
_OTHER_DATA = "The paper's data, misprinted in three places, may differ from ours in more"


def scored(text: str, source: str, paper: str, noise: str, why: str = "") -> Callable[[Test], Test]:
    """Register a claim, which is not scored on another system."""

    def register(test: Test) -> Test:
        def on_the_papers_system(cases: Cases) -> Judged:
            judged = test(cases)
            if not all(map(lookup.is_papers_system, cases.used.values())):
                raise NotRun
            return judged

        why_not = why or "not established; the paper's order is missed wherever it was tried"
        claim(text, source, paper, noise, why_not)(on_the_papers_system)
        return test

    return register


def _worded(values: Mapping[str, Any], form: Callable[[Any], str]) -> str:
    """The first value, and then each other that reads differently."""
    first, *others = (form(value) for value in values.values())
    if not others:
        return f"{first}; its range was not run"
    named = zip(list(values)[1:], others, strict=True)
    return "; ".join([first, *(f"{text} with {name}" for name, text in named if text != first)])


def _first(values: Mapping[str, Any], form: Callable[[Any], str]) -> str:
    """For a long text, of which the table `readings` has the other versions."""
    text = form(next(iter(values.values())))
    return _worded(values, lambda _: text)


def _each(values: Mapping[str, Any], effect: Callable[[Any], float]) -> dict[str, float]:
    return {name: effect(value) for name, value in values.items()}


def _lead(values: pd.Series, lowest: Any) -> float:
    """How far all others are above the one that should be lowest, as a share of it."""
    return (values.drop(lowest).min() - values[lowest]) / abs(values[lowest])


@scored(
    "Letting the APU supply the market changes nothing",
    *("Section 3.2.1", "equal costs", ORDER),
    why="the active consumer's own demand holds its APU back",
)
def apu_to_market(cases: Cases) -> Judged:
    ratios = over_readings(cases, lambda r: r.ratio("apu_to_market", "base"))
    return by_figure(_worded(ratios, "ratio {:.6f}".format), ratios, 1, within=LEAST)


@scored(
    "With low active demand it saves little (under 5 %)",
    *("Section 3.2.1", "a minor reduction", ORDER),
    why="the active consumer's own demand holds its APU back when prices are highest",
)
def low_active_demand(cases: Cases) -> Judged:
    def saving(group: str) -> float:
        without, allowed = (cases.sweep(group, apu_to_market=v)[0] for v in (False, True))
        return 1 - millions(allowed) / millions(without)

    savings = over({"low_active_demand": "a tenth", "lowest_active_demand": "a twentieth"}, saving)
    room = _each(savings, lambda saved: 0.05 - abs(saved))
    return by_effect(_worded(savings, "saves {:.2%}".format), room, LEAST)


@scored(
    "Cost rises from smart, to active-only, rotational and passive-only shedding",
    *("Figure 4", "that order", ORDER),
)
def policy_order(cases: Cases) -> Judged:
    order = ("base", "no_passive_shedding", "rotational", "no_active_shedding_no_apu")
    costs = over_readings(cases, lambda r: [millions(r[name]) for name in order])
    ours = _first(costs, lambda row: "{:.1f}, {:.1f}, {:.1f}, {:.1f} million EUR".format(*row))
    return by_effect(ours, _each(costs, lambda row: (np.diff(row) / row[:-1]).min()), LEAST)


@scored("Removing the APU raises both cost and shedding", "Figures 4 and 5", "both rise", ORDER)
def removing_the_apu(cases: Cases) -> Judged:
    ratios = over_readings(
        cases,
        lambda r: [
            r.ratio(f"{policy}_no_apu", policy, figure)
            for figure in ("consumer_cost", "shed_mwh")
            for policy in ("no_passive_shedding", "rotational")
        ],
    )
    form = "cost × {:.2f} and {:.2f}; shedding × {:.2f} and {:.2f}"
    return by_effect(_first(ratios, lambda row: form.format(*row)), _each(ratios, min), LEAST, 1)


@scored(
    "Smart shedding sheds the most, and passive-only shedding the least",
    *("Section 4", "that order", ORDER),
)
def shedding_order(cases: Cases) -> Judged:
    names = [name for name in POLICIES if name != "apu_to_market"]  # which is smart too
    shed = over_readings(cases, lambda r: pd.Series({n: r[n].summary["shed_mwh"] for n in names}))
    leads = _each(shed, lambda s: min(_lead(-s, "base"), _lead(s, "no_active_shedding_no_apu")))
    ours = _worded(
        shed, lambda s: f"{s['base']:,.0f} MWh, others {s.min():,.0f} to {s.iloc[1:].max():,.0f}"
    )
    return by_effect(ours, leads, LEAST)


def figure(cases: Cases, measure: Callable[[Reading], float], paper: float, form: str) -> Judged:
    values = over_readings(cases, measure)
    return by_figure(_worded(values, form.format), values, paper, noise=LEAST * paper)


def _factor(over: str, under: str, key: str, paper: float) -> Test:
    return lambda cases: figure(cases, lambda r: r.ratio(over, under, key), paper, "{:.2f} times")


scored(
    *("Passive-only shedding doubles consumer cost", "Section 4", "about 2 times", TENTH),
    why=_OTHER_DATA,
)(_factor("no_active_shedding_no_apu", "base", "consumer_cost", lookup.WORST_POLICY_FACTOR))
scored(
    *("Market power multiplies consumer cost", "Figure 7a", "about 6 times", TENTH),
    why=f"the factor is lower under both slopes, and hardly moves with ccgt_new. {_OTHER_DATA}",
)(_factor("base", "no_market_power", "consumer_cost", lookup.MARKET_POWER_FACTOR))
scored(
    *("Market power multiplies shedding", "Figure 7b", "about 6 times", TENTH),
    why="without market power, load is shed only in the few hours when capacity runs out. The "
    f"printed slope comes near, but takes the factor on cost further away. {_OTHER_DATA}",
)(_factor("base", "no_market_power", "shed_mwh", lookup.MARKET_POWER_FACTOR))


@scored(
    "Market power raises every generator's profit, the price maker's by",
    *("Figure 8", "469 %", TENTH, _OTHER_DATA),
)
def profits(cases: Cases) -> Judged:
    gains = _profit_gains(cases)
    makers = _each(gains, lambda gain: gain["oil"])
    ours = _worded(makers, "{:.0%}".format)
    if losing := [name for name, gain in gains.items() if gain.min() <= LEAST]:
        verdict: Any = "differs" if len(losing) == len(gains) else "inconclusive"
        return Judged(ours, verdict, f"not every generator gains with {', '.join(losing)}")
    return by_figure(ours, makers, lookup.PRICE_MAKER_GAIN)


@scored("The price maker's profit rises least", "Figure 8", "generator 5", ORDER, _OTHER_DATA)
def least_gain(cases: Cases) -> Judged:
    gains = _profit_gains(cases)
    ours = _worded(gains, lambda gain: f"{gain.idxmin()}, by {gain.min():.0%}")
    return by_effect(ours, _each(gains, lambda gain: _lead(1 + gain, "oil")), LEAST)


def _profit_gains(cases: Cases) -> dict[str, pd.Series]:
    gains = over_readings(cases, Reading.profit_gains)
    if not all(np.isfinite(gain.get("oil", np.nan)) for gain in gains.values()):
        raise ZeroDivisionError  # it earns nothing without market power
    return gains


@scored(
    "Looking 48 hours ahead costs more than 12, and 2 or 6 do too",
    *("Figure 9a", "12 h is lower", ORDER),
)
def horizon_order(cases: Cases) -> Judged:
    costs = over_readings(cases, lambda r: r.horizon_costs()[[2, 6, 12, 48]])
    ours = _first(
        costs, lambda c: ", ".join(f"{h} h: {c[h]:.1f}" for h in c.index) + " million EUR"
    )
    return by_effect(ours, _each(costs, lambda cost: _lead(cost, 12)), LEAST)


@scored(
    "Looking 12 hours ahead, the APU saves its fuel for the first peak",
    *("Section 3.2.3", "none is burnt at first", "under 1 % of the store in hours 1 to 6"),
    why="the first hours, with high demand and the generator out, are among the worst in sight: "
    f"the peak of hour 18 comes into view only in hour 7. {_OTHER_DATA}",
)
def saves_fuel(cases: Cases) -> Judged:
    def burnt(reading: Reading) -> tuple[float, float]:
        case = lookup.by_horizon(cases, "original", (12,), reading=reading.name)[12]
        early = expected(case, "apu").loc[:6].to_numpy().sum()
        store = (case.data["fuel"] + case.data["apu"]).isel(path=0, hour=0).sum()
        return early, float(early) / float(store)

    used = over_readings(cases, burnt)
    ours = _worded(used, lambda both: f"{both[0]:.0f} MWh")
    return by_effect(ours, _each(used, lambda both: 0.01 - both[1]), LEAST)


def best_horizon(cases: Cases, variant: str) -> Judged:
    if variant in ("two_peaks", "both"):
        costs = over(lookup.SHAPES, partial(Reading(cases, None).horizon_costs, variant))
    else:
        costs = over_readings(cases, lambda r: r.horizon_costs(variant))
    leads = _each(costs, lambda cost: _lead(cost, lookup.BEST_HORIZONS[variant]))
    return by_effect(_worded(costs, lambda cost: f"{cost.idxmin()} h"), leads, LEAST)


for _variant, _hours in lookup.BEST_HORIZONS.items():
    scored(
        f"The best horizon: {lookup.VARIANTS[_variant].lower()}", "Figure 10", f"{_hours} h", ORDER
    )(partial(best_horizon, variant=_variant))


@scored(
    "Other cost slopes leave the ranking of policies unchanged", "Section 4", "unchanged", ORDER
)
def slope_ranking(cases: Cases) -> Judged:
    costs = lookup.costs_by_slope(cases)
    rankings = {tuple(costs[scale].sort_values().index) for scale in costs}
    ranked = costs.sort_values(costs.columns[0])
    ours = f"{len(rankings)} ranking(s) over {costs.shape[1]} slopes"
    return by_effect(ours, (ranked.diff() / ranked).min(axis=None), LEAST)


@scored(
    *("EVPI, as a share of a roll's cost", "Section 3.2.4", "19 %", TENTH),
    why="not established. The paper does not say with how much fuel its rolls under perfect "
    f"information start; ours have what the stochastic solution left. {_OTHER_DATA}",
)
def evpi(cases: Cases) -> Judged:
    return figure(cases, lambda r: r.share_of_roll("evpi_paper"), lookup.EVPI_SHARE, "{:.1%}")


@scored("VSS, as a share of a roll's cost", "Section 3.2.4", "9.7 %", TENTH, _OTHER_DATA)
def vss(cases: Cases) -> Judged:
    hours = {"vss_paper": "12 hours out", "vss_paper_hour_less": "11 hours out"}
    shares = over_readings(cases, lambda r: over(hours, r.share_of_roll))
    ours = _worded(shares, lambda both: " or ".join(f"{share:.1%}" for share in both.values()))
    every = {f"{out} and {name}": v for name, both in shares.items() for out, v in both.items()}
    judged = by_figure(ours, every, lookup.VSS_SHARE)
    if judged.verdict != "inconclusive":
        return judged
    reach = f"{min(every.values()):.1%} to {max(every.values()):.1%}"
    why = "the first figure reads 'returns in 12 hours' as 12 hours out, the second as 11"
    return Judged(ours, judged.verdict, f"it ranges from {reach}: {why}")

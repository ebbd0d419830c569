"""The stored cases of each experiment, under each reading of the paper."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from esmarkets.studies.base import Case, Cases, NotRun

Value = TypeVar("Value")
POLICIES = {
    "base": "Base (smart shedding)",
    "apu_to_market": "APU to market",
    "no_passive_shedding": "Priority: no passive shedding",
    "no_passive_shedding_no_apu": "Priority: no passive shedding, no APU",
    "no_active_shedding_no_apu": "Priority: no active shedding, no APU",
    "rotational": "Rotational",
    "rotational_no_apu": "Rotational, no APU",
}
MARKET_POWER = {"base": "With market power", "no_market_power": "Without"}
VARIANTS = {
    "original": "Original",
    "short_outage": "6-hour outage",
    "two_peaks": "Two peaks",
    "both": "Two peaks, 6-hour outage",
}
READINGS = {
    None: "the base data",
    "printed_slope": "the printed slope",
    "small_ccgt": "the smaller CCGT",
    "large_ccgt": "the larger CCGT",
}
SHAPES = {None: "equal peaks", "low_peak": "a low morning peak"}
HORIZONS = (2, 6, 12, 24, 48)
COST, SHED = "Expected consumer cost (million EUR)", "Expected load shed (MWh)"

# The figures in the paper's text.
WORST_POLICY_FACTOR, MARKET_POWER_FACTOR, PRICE_MAKER_GAIN = 2, 6, 4.69
BEST_HORIZONS = dict(zip(VARIANTS, (24, 24, 24, 12), strict=True))
EVPI, EVPI_SHARE, VSS, VSS_SHARE = 5_018_824, 0.19, 2_289_030, 0.097
_PLAYERS = {
    "generators": {"coal", "ccgt_new", "ccgt_old", "ocgt", "oil"},
    "consumers": {"passive", "active"},
}


def is_papers_system(case: Case) -> bool:
    return all(names <= set(case.parameters.get(kind) or ()) for kind, names in _PLAYERS.items())


def expected(case: Case, name: str) -> pd.Series | pd.DataFrame:
    return case.data[name].dot(case.data["probability"]).to_pandas()


def millions(case: Case) -> float:
    return case.summary["consumer_cost"] / 1e6


def roll_cost(case: Case) -> float:
    return float(case.data["roll_cost"].sel(knowledge="stochastic"))


def by_horizon(
    cases: Cases, variant: str, needed: tuple[int, ...] = (), **labels: str | None
) -> dict[int, Case]:
    """The horizon sweep of a variant. A sweep over horizons alone counts as the original."""

    def is_wanted(case: Case) -> bool:
        return (
            "horizon" in case.labels
            and case.labels.get("variant", "original") == variant
            and all(case.labels.get(key) == labels.get(key) for key in ("reading", "shape"))
        )

    sweep = {case.labels["horizon"]: case for case in cases.where(is_wanted, at_least=2)}
    if not set(needed) <= set(sweep):
        raise NotRun
    return dict(sorted(sweep.items()))


def costs_by_slope(cases: Cases) -> pd.DataFrame:
    sweep = cases.where(lambda case: {"policy", "cost_slope_scale"} <= set(case.labels))
    costs = {(c.labels["policy"], c.labels["cost_slope_scale"]): millions(c) for c in sweep}
    table = pd.Series(costs).unstack(sort=False).dropna()
    if min(table.shape) < 2:
        raise NotRun
    return table


@dataclass(frozen=True)
class Reading:
    """The experiments on the base data, or with one reading changed."""

    cases: Cases
    name: str | None

    def __getitem__(self, experiment: str) -> Case:
        if self.name:
            return self.cases.sweep("readings", reading=self.name, experiment=experiment)[0]
        if experiment == "information":
            return self.cases.where(lambda c: "evpi_paper" in c.summary and not c.labels)[0]
        return self.cases[experiment]

    def ratio(self, over: str, under: str, figure: str = "consumer_cost") -> float:
        return self[over].summary[figure] / self[under].summary[figure]

    def horizon_costs(self, variant: str = "original", shape: str | None = None) -> pd.Series:
        sweep = by_horizon(self.cases, variant, HORIZONS, reading=self.name, shape=shape)
        return pd.Series({horizon: millions(case) for horizon, case in sweep.items()})

    def profit_gains(self) -> pd.Series:
        """Each generator's relative gain from market power."""
        return expected(self["base"], "profit") / expected(self["no_market_power"], "profit") - 1

    def share_of_roll(self, measure: str) -> float:
        case = self["information"]
        if measure not in case.summary:  # stored without it
            raise NotRun
        return case.summary[measure] / roll_cost(case)


def over(ends: Mapping[Any, str], measure: Callable[..., Value]) -> dict[str, Value]:
    """A measure at each end of a range that was run. The first must have been."""
    first, *others = ends
    values = {ends[first]: measure(first)}
    for end in others:
        with suppress(NotRun):
            values[ends[end]] = measure(end)
    return values


def over_readings(cases: Cases, measure: Callable[[Reading], Value]) -> dict[str, Value]:
    return over(READINGS, lambda name: measure(Reading(cases, name)))

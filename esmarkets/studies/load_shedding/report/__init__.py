"""Figures 3 to 10 of the paper, each with its table, and the sensitivities."""

from esmarkets.studies.load_shedding.report.horizons import foresight, foresight_variants
from esmarkets.studies.load_shedding.report.lookup import (
    MARKET_POWER,
    POLICIES,
    VARIANTS,
    by_horizon,
    costs_by_slope,
    expected,
    millions,
)
from esmarkets.studies.load_shedding.report.policies import (
    inputs,
    market_power,
    policy_prices,
    policy_totals,
)
from esmarkets.studies.load_shedding.report.ranges import (
    cost_slopes,
    information,
    readings,
    sensitivities,
)

__all__ = [
    "EXHIBITS",
    "MARKET_POWER",
    "POLICIES",
    "VARIANTS",
    "by_horizon",
    "costs_by_slope",
    "expected",
    "millions",
]
EXHIBITS = (
    *(inputs, policy_totals, policy_prices, market_power, foresight, foresight_variants),
    *(readings, cost_slopes, sensitivities, information),
)

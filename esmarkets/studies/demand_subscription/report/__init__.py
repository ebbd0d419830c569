"""The thesis's tables and figures, from stored cases."""

from esmarkets.studies.demand_subscription.report.figures import (
    demand_functions,
    household_results,
    profiles,
    renewables,
)
from esmarkets.studies.demand_subscription.report.tables import TABLES

EXHIBITS = (renewables, profiles, household_results, demand_functions, *TABLES)

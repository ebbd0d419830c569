"""The thesis's tables and figures, from stored cases."""

from esmarkets.studies.demand_subscription.report.figures import (
    demand_functions,
    household_results,
    profiles,
    renewables,
)
from esmarkets.studies.demand_subscription.report.tables import TABLES

EXHIBITS = (renewables, profiles, household_results, demand_functions, *TABLES)
MEASURES = {
    **{
        f"{scheme}_{key}": f"{words}, {scheme.upper()} (EUR a month)"
        for scheme in ("psp", "mdsp")
        for key, words in (
            ("production_cost", "Production cost"),
            ("shedding_cost", "Homes' lost load"),
            ("revenue", "Revenue"),
        )
    },
    "reliability_shortfall": "Reliability promised less delivered, at most (fraction)",
    "gap": "Largest gap (fraction)",
    "menu_gap": "Gap of the menus (fraction)",
    "subscription_gap": "Gap of the subscriptions (fraction)",
}

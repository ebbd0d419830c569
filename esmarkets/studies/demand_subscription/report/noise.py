"""How far figures move between answers that are equally certified.

A home's cost is flat near its optimum, so rounding can lead to another subscription within the
gap. Each figure here is the largest move measured on the bundled config when the search took
another path, with a margin of about half or more. Menus do not move.
"""

from esmarkets.reporting.verdicts import Noise

NOISE = (
    Noise("summary.csv", "psp_production_cost", relative=0.002),
    Noise("summary.csv", "psp_shedding_cost", relative=0.015),
    Noise("summary.csv", "psp_revenue", relative=0.005),
    Noise("summary.csv", "mdsp_production_cost", relative=0.01),
    Noise("summary.csv", "mdsp_shedding_cost", absolute=5e6),
    Noise("summary.csv", "mdsp_revenue", relative=0.015),
    Noise("summary.csv", "reliability_shortfall", absolute=0.01),
    Noise("summary.csv", "*gap", absolute=0.005),
    Noise("tables/designs.csv", "Welfare*", relative=0.001),
    Noise("tables/designs.csv", "Gap*", absolute=0.1),
    Noise("tables/comparison.csv", "PSP", relative=0.015),
    Noise("tables/comparison.csv", "MDSP", absolute=5, relative=0.015),
    Noise("tables/comparison.csv", "MDSP less PSP", absolute=9),
    Noise("tables/comparison.csv", "*±", absolute=0.3),
    Noise("tables/unused_price.csv", "*", absolute=3),
    Noise("tables/delivered_reliability.csv", "Delivered*", absolute=1),
    Noise("tables/delivered_reliability.csv", "*±", absolute=0.06),
    Noise("tables/subscriptions_*.csv", "*", absolute=0.7),
    Noise("tables/households_*.csv", "*", absolute=4.5),
    Noise("tables/subscription_bounds.csv", "* bound", relative=0.001),
    Noise("tables/subscription_bounds.csv", "Rolled", absolute=4.5),
    Noise("tables/batteries.csv", "Saving*", absolute=5),
)

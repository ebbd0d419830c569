"""Load shifting in energy, reserve and capacity markets, with investment and exit."""

from esmarkets.reporting.verdicts import Noise
from esmarkets.studies.base import Paper, Study
from esmarkets.studies.dr_markets.claims import claim
from esmarkets.studies.dr_markets.explained import explained_game
from esmarkets.studies.dr_markets.report import EXHIBITS
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.solve import solve
from esmarkets.studies.dr_markets.variables import VARIABLES

STUDY = Study(
    title="Demand response in energy, reserve and capacity markets",
    source="Nolan, Devine, Lynch and O'Malley (2016), MPRA Paper 74672",
    schema=DrMarkets,
    solve=solve,
    variables=VARIABLES,
    exhibits=EXHIBITS,
    claims=claim,
    paper=Paper(
        question=(
            "What does load shifting earn, and what does it save the system, when it may sell "
            "energy, reserve and capacity?"
        ),
        finding=(
            "Demand response (DR) has its largest effect in the energy market, and saves its "
            "aggregator much there. Selling reserve and capacity as well adds little."
        ),
        main_claims=(
            "DR lowers peak prices",
            "DR's saving by peak load, with the load kept",
            "The aggregator's saving",
            "Without the leap",
        ),
    ),
    game=explained_game,
    highlights=[
        *("system_cost", "system_cost_without_dr", "capacity_price", "dr_capacity_bid"),
        *("largest_dr_capacity_bid", "savings", "bid_range"),
    ],
    # With inputs changed by 1e-9. A leaping capacity price is a small difference of large sums.
    noise=[
        Noise("summary.csv", "capacity_price*", absolute=0.001),
        Noise("tables/capacity_prices.csv", "*", absolute=0.001),
        Noise("tables/variants.csv", "*", absolute=0.001),
        Noise("tables/profits.csv", "*", absolute=2),
    ],
    measures={
        "system_cost": "System cost (EUR)",
        "system_cost_without_dr": "System cost without DR (EUR)",
        "capacity_price": "Capacity price (EUR/MW)",
        "dr_capacity_bid": "Smallest DR bid (MW)",
        "aggregator_cost": "Aggregator's cost (EUR)",
        "aggregator_cost_without_dr": "Aggregator's cost without DR (EUR)",
        "investment": "Investment (MW)",
        "investment_without_dr": "Investment without DR (MW)",
        "capacity_price_without_dr": "Capacity price without DR (EUR/MW)",
        "largest_dr_capacity_bid": "Largest DR bid (MW)",
        "capacity_price_at_largest_bid": "Capacity price at that bid (EUR/MW)",
        "mean_energy_price": "Mean energy price (EUR/MWh)",
        "highest_reserve_price": "Highest reserve price (EUR/MW)",
        "elcc": "ELCC, on assumed outages (MW)",
    },
)

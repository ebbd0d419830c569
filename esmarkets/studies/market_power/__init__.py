"""Demand shifting and producers' market power: best replies in a nodal market, diagonalized."""

from esmarkets.reporting.verdicts import Noise
from esmarkets.studies.base import Paper, Study
from esmarkets.studies.market_power.claims import claim
from esmarkets.studies.market_power.report import EXHIBITS
from esmarkets.studies.market_power.schema import MarketPower
from esmarkets.studies.market_power.solve import INDEXES, solve
from esmarkets.studies.market_power.variables import VARIABLES

STUDY = Study(
    title="Demand shifting and producers' market power",
    source="Ye, Papadaskalopoulos and Strbac, Investigating the Ability of Demand Shifting to "
    "Mitigate Electricity Producers' Market Power",
    schema=MarketPower,
    solve=solve,
    variables=VARIABLES,
    exhibits=EXHIBITS,
    claims=claim,
    paper=Paper(
        question=(
            "Can consumers who shift their demand in time curb the market power of large producers?"
        ),
        finding=(
            "Yes. Shifting lowers the producers' markup at the peak by more than it raises the "
            "markup off peak. Every index of market power falls, such as the average Lerner "
            "index (AveLI)."
        ),
        main_claims=(
            "Shifting lowers the price increment at the peak",
            "AveLI is nearer",
            "With congestion, shifting anywhere",
        ),
    ),
    # The search closes a bound only to within 0.0004. The equilibria themselves do not move.
    noise=[
        Noise("summary.csv", "max_gain", absolute=4e-4),
        Noise("tables/effort_by_*.csv", "Least gain (%)", absolute=0.04),
    ],
    highlights=[*INDEXES, "max_gain", "flexibility_by_variant", "aveli_gpdi"],
    measures={
        "aveli": "AveLI, median (fraction)",
        "gpdi": "GPDI, median (fraction)",
        "dudi": "DUDI, median (fraction)",
        "mii": "MII, median (fraction)",
        "max_gain": "Bound on any gain from deviating (fraction)",
        "certified_starts": "Certified starts",
        "aveli_least": "AveLI, least (fraction)",
        "aveli_most": "AveLI, most (fraction)",
    },
)

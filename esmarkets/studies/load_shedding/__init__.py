"""Load shedding while a generator is out: a stochastic equilibrium on a rolling horizon."""

from esmarkets.studies.base import Paper, Study
from esmarkets.studies.load_shedding.claims import claim
from esmarkets.studies.load_shedding.report import EXHIBITS
from esmarkets.studies.load_shedding.schema import LoadShedding
from esmarkets.studies.load_shedding.solve import first_game, solve
from esmarkets.studies.load_shedding.variables import VARIABLES

STUDY = Study(
    title="Load shedding strategies under an uncertain outage",
    source="Devine and Bertsch (2016), ESRI Working Paper 541",
    schema=LoadShedding,
    solve=solve,
    variables=VARIABLES,
    exhibits=EXHIBITS,
    claims=claim,
    paper=Paper(
        question=(
            "When a power plant fails and nobody knows for how long, does it matter who sheds load?"
        ),
        finding=(
            "Smart shedding, in which each consumer responds to the price, costs consumers less"
            " than fixed or rotating cuts. Letting backup generators (APUs) sell to the market "
            "adds little. Market power raises consumers' costs."
        ),
        main_claims=(
            "Cost rises from smart",
            "Passive-only shedding doubles",
            "Letting the APU supply the market",
            "Market power multiplies consumer cost",
        ),
    ),
    game=first_game,
    highlights=[
        "consumer_cost",
        "shed_mwh",
        "apu_mwh",
        "mean_price",
        "policy_costs",
        "policy_prices",
    ],
    measures={
        "consumer_cost": "Consumer cost (EUR)",
        "shed_mwh": "Load shed (MWh)",
        "apu_mwh": "Backup generation (MWh)",
        "mean_price": "Mean price (EUR/MWh)",
        "evpi_paper": "EVPI, the paper's (EUR a roll)",
        "vss_paper": "VSS, the paper's (EUR a roll)",
        "vss_paper_hour_less": "VSS, back an hour sooner (EUR a roll)",
        "evpi_textbook": "EVPI, textbook (EUR a roll)",
        "vss_textbook": "VSS, textbook (EUR a roll)",
    },
)

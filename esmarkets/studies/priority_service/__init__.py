"""Priority service pricing: a menu of reliabilities, designed together with unit commitment."""

from esmarkets.studies.base import Paper, Study
from esmarkets.studies.priority_service.claims import claim
from esmarkets.studies.priority_service.report.figures import FIGURES
from esmarkets.studies.priority_service.report.noise import NOISE
from esmarkets.studies.priority_service.report.tables import TABLES
from esmarkets.studies.priority_service.results import MEASURES
from esmarkets.studies.priority_service.schema import PriorityService
from esmarkets.studies.priority_service.solve import is_large, solve
from esmarkets.studies.priority_service.variables import VARIABLES

STUDY = Study(
    title="Priority service pricing with unit commitment",
    source="Mou (2020), Nonlinear Pricing Schemes for Mobilizing Residential Flexibility, ch. 2",
    schema=PriorityService,
    solve=solve,
    variables=VARIABLES,
    exhibits=(*TABLES, *FIGURES),
    claims=claim,
    paper=Paper(
        question=(
            "How much of the gain of real-time pricing can a simple menu reach, in which homes "
            "pay less for less reliable power?"
        ),
        finding=(
            "A menu of five options reaches 77 % of that gain in Belgium, if it is designed "
            "together with unit commitment. The textbook menu promises more reliability than "
            "the plants can deliver."
        ),
        main_claims=(
            "The closed form promises",
            "Priority service gives more welfare",
            "It reaps 77 %",
        ),
    ),
    spreads=is_large,
    noise=NOISE,
    measures=MEASURES,
    highlights=(
        *("welfare", "flat_tariff_welfare", "real_time_welfare", "profit", "reliability_shortfall"),
        "interruption_patterns",
    ),
)

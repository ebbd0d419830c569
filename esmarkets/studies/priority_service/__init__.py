"""Priority service pricing: a menu of reliabilities, designed together with unit commitment."""

from esmarkets.studies.base import Study
from esmarkets.studies.priority_service.claims import claim
from esmarkets.studies.priority_service.report.figures import FIGURES
from esmarkets.studies.priority_service.report.noise import NOISE
from esmarkets.studies.priority_service.report.tables import TABLES
from esmarkets.studies.priority_service.results import MEASURES
from esmarkets.studies.priority_service.schema import PriorityService
from esmarkets.studies.priority_service.solve import is_large, solve

STUDY = Study(
    title="Priority service pricing with unit commitment",
    source="Mou (2020), Nonlinear Pricing Schemes for Mobilizing Residential Flexibility, ch. 2",
    schema=PriorityService,
    solve=solve,
    exhibits=(*TABLES, *FIGURES),
    claims=claim,
    spreads=is_large,
    noise=NOISE,
    measures=MEASURES,
    highlights=(
        *("welfare", "flat_tariff_welfare", "real_time_welfare", "profit", "reliability_shortfall"),
        "interruption_patterns",
    ),
)

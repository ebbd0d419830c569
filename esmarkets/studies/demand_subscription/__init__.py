"""Priority service against multilevel demand subscription, for homes with panels and batteries."""

from esmarkets.studies.base import Paper, Study
from esmarkets.studies.demand_subscription.claims import claim
from esmarkets.studies.demand_subscription.report import EXHIBITS, MEASURES
from esmarkets.studies.demand_subscription.report.noise import NOISE
from esmarkets.studies.demand_subscription.schema import DemandSubscription
from esmarkets.studies.demand_subscription.solve import solve
from esmarkets.studies.demand_subscription.variables import VARIABLES

STUDY = Study(
    title="Multilevel demand subscription for homes with panels and batteries",
    source="Mou (2020), doctoral thesis, chapter 3",
    schema=DemandSubscription,
    solve=solve,
    variables=VARIABLES,
    exhibits=EXHIBITS,
    claims=claim,
    paper=Paper(
        question=(
            "Homes can subscribe to power by reliability. Is it worth letting them also choose "
            "for how many hours a day?"
        ),
        finding=(
            "Yes. With this multilevel subscription, the utility supplies more energy at a "
            "lower cost, and homes lose less load."
        ),
        main_claims=(
            "Multilevel subscription lowers production cost",
            "Multilevel subscription lowers the cost of load shedding",
        ),
    ),
    spreads=lambda study: study.evaluation is not None,
    noise=NOISE,
    measures=MEASURES,
)

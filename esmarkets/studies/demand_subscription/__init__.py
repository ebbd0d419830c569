"""Priority service against multilevel demand subscription, for homes with panels and batteries."""

from esmarkets.studies.base import Study
from esmarkets.studies.demand_subscription.claims import claim
from esmarkets.studies.demand_subscription.report import EXHIBITS, MEASURES
from esmarkets.studies.demand_subscription.report.noise import NOISE
from esmarkets.studies.demand_subscription.schema import DemandSubscription
from esmarkets.studies.demand_subscription.solve import solve

STUDY = Study(
    title="Multilevel demand subscription for homes with panels and batteries",
    source="Mou (2020), doctoral thesis, chapter 3",
    schema=DemandSubscription,
    solve=solve,
    exhibits=EXHIBITS,
    claims=claim,
    spreads=lambda study: study.evaluation is not None,
    noise=NOISE,
    measures=MEASURES,
)

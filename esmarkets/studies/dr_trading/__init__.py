"""Trading uncertain demand response on the day-ahead and intraday markets."""

from esmarkets.studies.base import Paper, Study
from esmarkets.studies.dr_trading.claims import claim
from esmarkets.studies.dr_trading.report import EXHIBITS
from esmarkets.studies.dr_trading.schema import DrTrading
from esmarkets.studies.dr_trading.solve import MEASURES, solve
from esmarkets.studies.dr_trading.variables import VARIABLES

STUDY = Study(
    title="Trading uncertain demand response on day-ahead and intraday markets",
    source="O'Connell, Morales, Pinson and Madsen, Trading flexible electricity consumption in "
    "spot markets under demand response uncertainty",
    schema=DrTrading,
    solve=solve,
    variables=VARIABLES,
    exhibits=EXHIBITS,
    claims=claim,
    paper=Paper(
        question=(
            "Should an aggregator sell uncertain load curtailment a day ahead, or wait for the "
            "intraday market?"
        ),
        finding=(
            "Trading on both markets earns more than trading only intraday. Uncertainty in the "
            "response costs much revenue, but an accurate forecast of it adds little."
        ),
        main_claims=(
            "Both markets earn more",
            "The more the response varies",
            "A time-invariant forecast",
        ),
    ),
    measures=MEASURES,
)

"""Your own market, stated in YAML and tables, held against its competitive outcome."""

from esmarkets.studies.base import Study
from esmarkets.studies.market.batching import BATCHING
from esmarkets.studies.market.fit_errors import FITTING
from esmarkets.studies.market.report import EXHIBITS, MEASURES
from esmarkets.studies.market.report.gains import WORDING
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.solve import first_game, solve
from esmarkets.studies.market.variables import VARIABLES

STUDY = Study(
    title="Your own market",
    source="A general model of firms, consumers and a network",
    schema=Market,
    solve=solve,
    variables=VARIABLES,
    exhibits=EXHIBITS,
    spreads=lambda study: len(study.division.blocks) > 1,
    batching=BATCHING,
    game=first_game,
    fitting=FITTING,
    measures=MEASURES,
    wording=WORDING,
    highlights=(
        *("mean_price", "consumer_payment", "system_cost", "emissions_t", "unserved_mwh"),
        *("welfare_loss", "pivotal_hours", "prices", "market_power", "network"),
    ),
)

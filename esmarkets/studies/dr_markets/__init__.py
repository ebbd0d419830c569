"""Load shifting in energy, reserve and capacity markets, with investment and exit."""

from esmarkets.studies.base import Study
from esmarkets.studies.dr_markets.claims import claim
from esmarkets.studies.dr_markets.explained import explained_game
from esmarkets.studies.dr_markets.report import EXHIBITS
from esmarkets.studies.dr_markets.schema import DrMarkets
from esmarkets.studies.dr_markets.solve import solve

STUDY = Study(
    title="Demand response in energy, reserve and capacity markets",
    source="Nolan, Devine, Lynch and O'Malley (2016), MPRA Paper 74672",
    schema=DrMarkets,
    solve=solve,
    exhibits=EXHIBITS,
    claims=claim,
    game=explained_game,
)

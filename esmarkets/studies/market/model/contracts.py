"""Forward contracts and contracts for difference. `players.py` puts them in the objectives."""

from esmarkets.studies.market.model.books import Arrays, Parts
from esmarkets.studies.market.schema import Market
from esmarkets.system import View
from esmarkets.system.view import Rows, gathered


def arrays(study: Market, view: View) -> Arrays:
    contracts = Rows(study.contracts, "contract", study.calendar)
    firms = Rows(study.all_firms, "firm", study.calendar)("name", "")
    volume, seller = contracts.profiles("profile") * contracts("volume"), contracts("firm", "")
    return {
        "contract_volume": volume,
        "contract_firm": seller,
        "contract_strike": contracts("strike"),
        "contract_node": contracts("node", study.all_network.nodes[0].name),
        "sold_forward": gathered(volume, seller, firms["firm"]),
        "has_strike": view.units["strike"].notnull(),
        "strike": view.units["strike"].fillna(0.0),
    }


def add(m: Parts) -> None:
    """Contracts are given, so nobody decides anything."""

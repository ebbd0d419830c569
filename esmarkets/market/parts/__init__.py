"""The built-in parts of a market. Each file opens with its equations.

In those, `t` is a step, `u` a unit, `c` a consumer and `n` a node. `length[t]` is the hours that
pass in a step, and `installed[u]` is `capacity + new - retired`.
"""

from esmarkets.market.data import MarketData
from esmarkets.market.part import Part
from esmarkets.market.parts.capacity import Capacity
from esmarkets.market.parts.carbon import Carbon
from esmarkets.market.parts.commitment import Commitment
from esmarkets.market.parts.consumers import Consumers
from esmarkets.market.parts.contracts import Contracts
from esmarkets.market.parts.curtailment import Curtailment
from esmarkets.market.parts.curved_demand import CurvedDemand
from esmarkets.market.parts.demand_offers import DemandOffers
from esmarkets.market.parts.network import Network
from esmarkets.market.parts.plant import Plant
from esmarkets.market.parts.ramps import Ramps
from esmarkets.market.parts.reserve import Reserve
from esmarkets.market.parts.storage import Storage
from esmarkets.system import System, View

# Each may use what those before it declare. Markets take their turns under the rule for prices
# that are not unique in the order in which they are opened.
BUILT_IN = (
    Network,
    Plant,
    Ramps,
    Storage,
    Reserve,
    Capacity,
    Commitment,
    Carbon,
    Consumers,
    CurvedDemand,
    DemandOffers,
    Contracts,
    Curtailment,
)


def built_in_parts(system: System, view: View, data: MarketData) -> list[Part]:
    """One part of each kind, with the system's data."""
    return [kind.of(system, view, data) for kind in BUILT_IN]

"""The market's data as one dataset, from all kinds of its parts."""

import xarray as xr

from esmarkets.studies.market.model import KINDS
from esmarkets.studies.market.model.capacity import HOURS_A_YEAR
from esmarkets.studies.market.schema import Market
from esmarkets.system.view import Rows

__all__ = ["HOURS_A_YEAR", "Rows", "market_system"]


def market_system(study: Market) -> xr.Dataset:
    view = study.view()
    arrays = {name: array for kind in KINDS for name, array in kind.arrays(study, view).items()}
    system = xr.Dataset({"weight": view.weight, **arrays}, {"node": study.all_network.nodes.names})
    # A decision that nobody can take stays out of the game.
    names = [name.removeprefix("max_") for name in arrays if name.startswith("max_")]
    needed = {"output": True, "response": system["elastic"].any(), "flow": system.sizes["line"]}
    needed |= {"reserve": bool(study.reserve), "credited": bool(study.capacity_market)}
    needed |= dict.fromkeys(("charge", "level"), bool(study.storage))
    used = [name for name in names if needed.get(name, system[f"max_{name}"].any())]
    return system.assign_attrs(decisions=tuple(used))

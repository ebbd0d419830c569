"""Demand of constant elasticity, and what a Cournot firm expects along it."""

from typing import Any

import pandas as pd

from esmarkets.studies.market.model.books import Parts


def add_demand(m: Parts) -> None:
    """The curve sets these consumers' response, which they then take as given."""
    if not len(curved := _consumers(m)):
        return
    share = _price_to_the(m, -m.system["elasticity"].sel(consumer=curved), "share_of_demand")
    response, load = (x.sel(consumer=curved) for x in (m["response"], m.hourly("load")))
    m.game.add_condition(response, share * load + response - load)
    others = m.system.indexes["consumer"].difference(curved, sort=False)
    m.consumers.variables = [v for v in m.consumers.variables if v.name != "response"]
    m.consumers.variables += [m["response"].sel(consumer=others)] if len(others) else []


def markup(m: Parts, firm: str, sales: Any) -> Any:
    """The firm's open sales times the slope of inverse demand, at the price that results."""
    own = m.system.sel(consumer=_consumers(m), firm=firm, drop=True)
    if "steepening" not in m:
        _price_to_the(m, -own["elasticity"] - 1, "steepening")
        m.game.add_parameter("impact_share", m.system["price_impact"])  # `with_data` sets it
    per_mw = own["reaches"] * own["elasticity"] / own["reference_price"]
    load = m.hourly("load").sel(consumer=own.indexes["consumer"])
    straight, acting = (
        m.given(name).sel(firm=firm, drop=True)
        for name in ("straight_responsiveness", "impact_share")
    )
    responsiveness = (per_mw * m["steepening"] * load).sum("consumer") + straight
    result = m.game.model.add_variables(coords=m.time, name=f"markup of {firm}")
    withheld = m.game.product(1 * result, responsiveness, name=f"markup of {firm} in MW")
    m.game.add_condition(result, -(sales * acting) + withheld)
    return result


def _consumers(m: Parts) -> pd.Index:
    return m.system.indexes["consumer"][m.system["curved"].values]


def _price_to_the(m: Parts, exponent: Any, name: str) -> Any:
    """Of each curved consumer's price, over its reference price."""
    own = m.system.sel(consumer=_consumers(m))
    price = (1 * m["energy"]).sel(node=own["consumer_node"]).drop_vars("node")
    return m.game.power(price / own["reference_price"], exponent, name=name)

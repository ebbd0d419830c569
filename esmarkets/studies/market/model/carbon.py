"""Permits under a cap on emissions. A fixed carbon price is part of each unit's cost."""

from esmarkets.studies.market.model.books import Arrays, Clearing, Parts, Trade
from esmarkets.studies.market.schema import Market
from esmarkets.system import View


def arrays(study: Market, view: View) -> Arrays:
    damage = study.carbon_price if study.carbon_damage is None else study.carbon_damage
    return {key: view.units[key] for key in ("emissions", "carbon_cost")} | {
        "carbon_damage": damage
    }


def add(m: Parts) -> None:
    emitters = m.units(m.system["emissions"] > 0)
    if m.study.carbon_cap is not None and len(emitters):
        tonnes = m.weight * m.system["emissions"].sel(unit=emitters)
        m.markets["permit_price"] = Clearing(-m.study.carbon_cap, 1.0)
        m.firms.trades.append(Trade("permit_price", -tonnes * m["output"].sel(unit=emitters)))

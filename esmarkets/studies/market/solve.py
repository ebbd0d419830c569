"""The market's equilibrium, beside the one in which every firm takes prices as given."""

from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, at_most
from esmarkets.power import indexes
from esmarkets.studies.base import Context, Outcome, labelled
from esmarkets.studies.market.accounts import accounts, completed, gathered, price_at, total
from esmarkets.studies.market.checks import market_checks
from esmarkets.studies.market.play import Games
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.schema_players import FRINGE
from esmarkets.studies.market.system import market_system

_PRICES = {"price": "EUR/MWh", "reserve_price": "EUR/MW/h", "capacity_price": "EUR/MW/year"}
_MONEY = ("revenue", "unit_cost", "carbon_payment", "profit", "flexibility_cost", "payment")
_SURPLUS = ("consumer_surplus", "congestion_rent", "welfare")
_COMPARED = ("price", "output", "bought", "profit", "carbon_payment", *_SURPLUS)
_DESCRIBED = (
    "weight",
    "demand",
    "capacity",
    "line_capacity",
    "owner",
    "unit_node",
    "consumer_node",
)
UNITS = {
    **_PRICES,
    **{f"{end}_{name}": unit for name, unit in _PRICES.items() for end in ("lowest", "highest")},
    **dict.fromkeys(("output", "charge", "reserve", "credited", "new", "capacity"), "MW"),
    **dict.fromkeys(("demand", "bought", "response", "shed", "shift", "backup", "unserved"), "MW"),
    **dict.fromkeys(("flow", "line_capacity"), "MW"),
    **dict.fromkeys((*_MONEY, *_SURPLUS), "EUR"),
    **dict.fromkeys(("owner", "unit_node", "consumer_node"), "name"),
    "level": "MWh",
    "weight": "h",
}
UNITS |= {f"competitive_{name}": UNITS[name] for name in _COMPARED}


def solve(study: Market, context: Context) -> Outcome:
    system, games = market_system(study), Games(study)

    def played(system: xr.Dataset, price_range: bool) -> tuple[xr.Dataset, Certificate]:
        found, certificate = games.play(system, price_range)
        data = completed(found, system)
        data = data.assign(accounts(data, system))
        return data, certificate.including(*market_checks(study, data, system))

    data, certificate = played(system, study.price_range)
    competitive = data
    if system["strategic"].any():
        competitive, proof = played(system.assign(price_impact=0 * system["price_impact"]), False)
        certificate = Certificate.worst([certificate, proof])
        if not (study.rolling or study.price_cap):  # only then does competition maximise surplus
            ours, best = (_private_surplus(d, system) for d in (data, competitive))
            certificate = certificate.including(at_most("surplus against competition", ours, best))
    arrays = {name: data[name] for name in UNITS if name in data}
    arrays |= {name: system[name] for name in _DESCRIBED}
    arrays |= {f"competitive_{name}": competitive[name] for name in _COMPARED}
    stored = labelled(UNITS, **arrays).transpose(*system["weight"].dims, ...)
    summary = headline(study, data, system) | market_power(data, competitive, system)
    return Outcome(stored, {k: v for k, v in summary.items() if np.isfinite(v)}, certificate)


def _private_surplus(data: xr.Dataset, system: xr.Dataset) -> xr.DataArray:
    """All players' surplus, without the constant part, whose size would hide an error."""
    fixed = total(system, system["value"] * system["demand"] * ~system["elastic"])
    return data["welfare"] + data["damage"] - data["carbon_payment"].sum() - fixed.sum()


def mean_price(data: xr.Dataset, system: xr.Dataset) -> float:
    """Weighted by the stated demand, which is the same in every outcome."""
    spent = total(system, price_at(data, system["consumer_node"]) * system["demand"])
    return float(spent.sum() / total(system, system["demand"]).sum())


def headline(study: Market, data: xr.Dataset, system: xr.Dataset) -> dict[str, float]:
    figures: dict[str, Any] = {
        "mean_price": mean_price(data, system),
        "consumer_payment": data["payment"],
        "system_cost": data["unit_cost"].sum() + data["flexibility_cost"].sum(),
        **{name: data[name] for name in ("profit", *_SURPLUS)},
        "carbon_revenue": data["carbon_payment"],
        "carbon_damage": data["damage"],
        "emissions_t": total(system, system["emissions"] * data["output"]),
        "shifted_mwh": total(system, data["shift"].clip(min=0)),
        **{f"{name}_mwh": total(system, data[name]) for name in ("shed", "backup", "unserved")},
        "new_mw": data["new"],
    }
    if study.reserve:
        figures["reserve_price"] = total(system, data["reserve_price"]) / system["weight"].sum()
    if study.capacity_market:
        figures["capacity_price"] = data["capacity_price"]
    if study.price_range:
        figures["prices_not_unique"] = sum(
            (data[f"highest_{name}"] > data[f"lowest_{name}"]).sum()
            for name in _PRICES
            if f"lowest_{name}" in data
        )
    return {name: float(np.sum(value)) for name, value in figures.items()}


def market_power(data: xr.Dataset, competitive: xr.Dataset, system: xr.Dataset) -> dict[str, float]:
    """An index whose base is zero is NaN."""
    demand = system["weight"] * system["demand"]
    price, benchmark = (
        price_at(d, system["consumer_node"]).transpose(*demand.dims) for d in (data, competitive)
    )
    sales = gathered(total(system, data["output"]), system["owner"], system["firm"])
    # The fringe stands for many small firms, so it adds nothing to the concentration.
    shares = (sales / sales.sum()).drop_sel(firm=FRINGE, errors="ignore")
    return {
        "competitive_price": mean_price(competitive, system),
        "welfare_loss": float(competitive["welfare"] - data["welfare"]),
        "aveli": indexes.aveli(price, benchmark, demand),
        "gpdi": indexes.gpdi(data["profit"], competitive["profit"]),
        "dudi": indexes.dudi(data["consumer_surplus"], competitive["consumer_surplus"]),
        "mii": indexes.mii(data["welfare"], competitive["welfare"]),
        "hhi": float(((100 * shares) ** 2).sum()),
    }

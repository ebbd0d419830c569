"""The market's equilibrium, beside the one in which every firm takes prices as given."""

from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, at_most
from esmarkets.power import indexes
from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.market.accounts import accounts, completed, price_at, total
from esmarkets.studies.market.checks import market_checks
from esmarkets.studies.market.observed import beside_observed, price_errors
from esmarkets.studies.market.play import Games
from esmarkets.studies.market.remarks import remarks_on
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.screens import pivotal, with_screens
from esmarkets.studies.market.stored import GAINS, PRICE_UNITS, SURPLUS, UNITS, stored
from esmarkets.studies.market.system import market_system
from esmarkets.system.parts import FRINGE
from esmarkets.system.view import gathered

__all__ = ["UNITS", "headline", "market_power", "mean_price", "solve"]
_CHOSEN = "prices that are not unique: {:,}. Of their valid values, those nearest to zero are shown"


def solve(study: Market, context: Context) -> Outcome:
    system, games = market_system(study), Games(study)

    def played(system: xr.Dataset, price_range: bool) -> tuple[xr.Dataset, Certificate]:
        found, certificate = games.play(system, price_range)
        data = completed(found, system)
        data = data.assign(accounts(data, system))
        return data, certificate.including(*market_checks(study, data, system))

    data, certificate = played(system, study.price_range)
    competitive = data
    if (system["strategic"] | system["leads"]).any():
        takers = {name: xr.zeros_like(system[name]) for name in ("price_impact", "leads")}
        competitive, proof = played(system.assign(takers), False)
        certificate = Certificate.worst([certificate, proof])
        # Only then does competition maximise surplus.
        if not (study.rolling or study.price_cap or study.struck or system["curved"].any()):
            ours, best = (_private_surplus(d, system) for d in (data, competitive))
            certificate = certificate.including(at_most("surplus against competition", ours, best))
    data = beside_observed(study, data, system)
    data = with_screens(study, data, system)
    summary = headline(study, data, system) | market_power(data, competitive, system)
    summary |= pivotal(data, system)
    summary = {k: v for k, v in (summary | price_errors(data, system)).items() if np.isfinite(v)}
    remarks = [_CHOSEN.format(int(summary["prices_chosen"]))] if summary["prices_chosen"] else []
    remarks += remarks_on(study, data, competitive, system)
    return Outcome(stored(study, data, competitive, system), summary, certificate, remarks)


def _private_surplus(data: xr.Dataset, system: xr.Dataset) -> xr.DataArray:
    """All players' surplus, without the constant part, whose size would hide an error."""
    fixed = total(system, system["value"] * system["load"] * ~system["elastic"])
    tax = total(system, system["carbon_cost"] * data["output"])
    return data["welfare"] + data["damage"] - tax.sum() - fixed.sum()


def mean_price(data: xr.Dataset, system: xr.Dataset) -> float:
    """Weighted by the stated demand, which is the same in every outcome."""
    spent = total(system, price_at(data, system["consumer_node"]) * system["load"])
    return float(spent.sum() / total(system, system["load"]).sum())


def headline(study: Market, data: xr.Dataset, system: xr.Dataset) -> dict[str, float]:
    figures: dict[str, Any] = {
        "mean_price": mean_price(data, system),
        "consumer_payment": data["payment"],
        "system_cost": sum(data[f"{of}_cost"].sum() for of in ("unit", "flexibility", "transport")),
        **{name: data[name] for name in ("profit", *SURPLUS)},
        "carbon_revenue": data["carbon_payment"],
        "carbon_damage": data["damage"],
        "emissions_t": total(system, system["emissions"] * data["output"]),
        "shifted_mwh": total(system, data["shift"].clip(min=0)),
        **{f"{name}_mwh": total(system, data[name]) for name in ("shed", "backup", "unserved")},
        "new_mw": data["new"],
    }
    figures["congestion_rent"] = data["congestion_rent"].sum() + data["link_rent"].sum()
    if "retired" in system.attrs["decisions"]:
        figures["retired_mw"] = data["retired"]
    if study.carbon_cap is not None:
        figures["permit_price"] = data["permit_price"]
    if study.reserve:
        figures["reserve_price"] = total(system, data["reserve_price"]) / system["weight"].sum()
    if study.capacity_market:
        figures["capacity_price"] = data["capacity_price"]
    if study.has_contracts:
        figures["contract_payment"] = data["contract_payment"]
    if study.check_conduct:
        figures |= {name: data[name].max() if name in data else 0.0 for name in GAINS}
    figures["prices_chosen"] = sum(data[n].sum() for n in data if str(n).startswith("chosen_"))
    if study.price_range:
        figures["prices_not_unique"] = sum(
            (data[f"highest_{name}"] > data[f"lowest_{name}"]).sum()
            for name in PRICE_UNITS
            if f"lowest_{name}" in data
        )
    return {name: float(np.sum(value)) for name, value in figures.items()}


def market_power(data: xr.Dataset, competitive: xr.Dataset, system: xr.Dataset) -> dict[str, float]:
    """An index whose base is zero is NaN."""
    demand = system["weight"] * system["load"]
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

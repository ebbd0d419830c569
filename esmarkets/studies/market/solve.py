"""The market's equilibrium, beside the one in which every firm takes prices as given."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check, at_most
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.errors import InputError
from esmarkets.market import ENERGY, Books, CostKind, MarketModel, Solved
from esmarkets.market.accounts import incurred, plain_price_at
from esmarkets.power import indexes
from esmarkets.studies.base import Context, Outcome
from esmarkets.studies.market import commitment
from esmarkets.studies.market.observed import (
    beside_observed,
    flat_price_warnings,
    price_errors,
    with_scores,
)
from esmarkets.studies.market.remarks import remarks_on
from esmarkets.studies.market.schema import MAX_GAME_SIZE, Market
from esmarkets.studies.market.screens import pivotal, with_screens
from esmarkets.studies.market.stored import GAINS, UNITS, stored
from esmarkets.system.checks import entries
from esmarkets.system.parts import FRINGE
from esmarkets.system.view import plain_gathered

__all__ = ["UNITS", "headline", "market_power", "mean_price", "solve"]
_CHOSEN = "prices that are not unique: {:,}. Of their valid values, those nearest to zero are shown"


def solve(study: Market, context: Context, model: MarketModel | None = None) -> Outcome:
    """`model` is the study's own, if it is made already."""
    model = model or study.market_model()
    books, spread = model.books, partial(context.blocks, "equilibrium")
    solved = competitive = model.equilibrium(price_range=study.price_range, spread=spread)
    certificate = solved.certificate
    if books.firms.is_strategic.any():
        spread = partial(context.blocks, "competitive benchmark")
        competitive = model.equilibrium(competitive=True, spread=spread)
        certificate = Certificate.worst([certificate, competitive.certificate])
        certificate = certificate.including(*_against_competition(books, solved, competitive))

    data, benchmark = solved.to_dataset(), competitive.to_dataset()
    data = commitment.with_commitment(data, books)
    data = with_scores(study, beside_observed(study, data, books), books)
    data = with_screens(study, data, books)
    summary = headline(study, data, books) | market_power(data, benchmark, books)
    summary |= pivotal(data, books) | price_errors(data)
    summary = {name: value for name, value in summary.items() if np.isfinite(value)}
    remarks = [_CHOSEN.format(int(summary["prices_chosen"]))] if summary["prices_chosen"] else []
    remarks += remarks_on(study, data, benchmark, books, certificate)
    remarks += flat_price_warnings(study, data)
    return Outcome(stored(study, data, benchmark, books), summary, certificate, remarks)


def first_game(study: Market) -> CompiledGame:
    """The game of the first window. Price impacts are those that act, and leaders are held."""
    if not study.rolling and entries(study) * study.calendar.steps > MAX_GAME_SIZE:
        raise InputError("this market is too large to state as one game; add `--set hours=24`")
    return study.market_model().first_game()


def _against_competition(books: Books, solved: Solved, competitive: Solved) -> Iterator[Check]:
    """Check that competition has the least cost, in the markets where theory says so."""
    if books.time.rolling or books.has_strike.any() or books.consumers.curved.any():
        return
    if "curtailed" in books:
        return
    steering = [cost for cost in books.costs if cost.kind != CostKind.DAMAGE]
    ours, best = (
        np.array([incurred(books, cost, outcome.values).values.sum() for cost in steering])
        for outcome in (solved, competitive)
    )
    size = np.abs(ours).sum() + abs(solved.accounts.payment).sum()
    yield at_most("surplus against competition", best.sum(), ours.sum(), size=size)


def mean_price(data: xr.Dataset, books: Books) -> float:
    """Weighted by the stated demand, which is the same in every outcome."""
    load, total = books.consumers.load.variable, books.time.plain_total
    spent = total(plain_price_at(data, books.consumers.node) * load)
    return float(spent.values.sum() / total(load).values.sum())


def headline(study: Market, data: xr.Dataset, books: Books) -> dict[str, float]:
    """The summary's figures of one outcome. `data` holds its results and its accounts."""
    total, plain = books.time.plain_total, data.variables
    figures: dict[str, Any] = {
        "mean_price": mean_price(data, books),
        "consumer_payment": data["payment"],
        "system_cost": data["system_cost"],
        "profit": data["profit"],
        "consumer_surplus": data["consumer_surplus"],
        "congestion_rent": data["network_rent"],
        "welfare": data["welfare"],
        "carbon_revenue": data["carbon_payment"],
        "carbon_damage": data["damage"],
        "emissions_t": total(books.units.emissions.variable * plain["output"]),
        "shifted_mwh": total(plain["shift"].clip(min=0)),
        **{f"{name}_mwh": total(plain[name]) for name in ("shed", "backup", "unserved")},
        "new_mw": data["new"],
    }
    figures |= commitment.totals(data)
    if "retired" in books:
        figures["retired_mw"] = data["retired"]
    if study.price_floor is not None:
        figures["curtailed_mwh"] = total(plain["curtailed"])
    if study.carbon_cap is not None:
        figures["permit_price"] = 0.0  # unless somebody emits, and so opens the market
    for name in books.markets:
        if name != ENERGY:
            figures[name] = data[name].weighted(books.worth(name)).mean()
    if any(cost.kind == CostKind.TAX for cost in books.costs):
        figures["tax_revenue"] = data["tax_revenue"]
    if study.has_contracts:
        figures["contract_payment"] = data["contract_payment"]
    if study.check_conduct:
        figures |= {name: data[name].max() if name in data else 0.0 for name in GAINS}
    prices = [market.price_name for market in books.markets.values()]
    figures["prices_chosen"] = sum(data[f"chosen_{name}"].values.sum() for name in prices)
    if study.price_range:
        ranges = ((data[f"highest_{name}"] > data[f"lowest_{name}"]).sum() for name in prices)
        figures["prices_not_unique"] = sum(ranges)
    return {name: float(np.asarray(value).sum()) for name, value in figures.items()}


def market_power(data: xr.Dataset, competitive: xr.Dataset, books: Books) -> dict[str, float]:
    """An outcome against the competitive one. An index whose base is zero is NaN."""
    demand = books.time.weight.variable * books.consumers.load.variable
    price, benchmark = (plain_price_at(each, books.consumers.node) for each in (data, competitive))
    output = books.time.plain_total(data.variables["output"])
    sales = plain_gathered(output, books.units.owner, data["firm"]).values
    # The fringe stands for many small firms, so it adds nothing to the concentration.
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = (sales / sales.sum())[books.firms.names != FRINGE]
    return {
        "competitive_price": mean_price(competitive, books),
        "welfare_loss": float(competitive["welfare"] - data["welfare"]),
        "aveli": indexes.aveli(price, benchmark, demand),
        "gpdi": indexes.gpdi(data["profit"], competitive["profit"]),
        "dudi": indexes.dudi(data["consumer_surplus"], competitive["consumer_surplus"]),
        "mii": indexes.mii(data["welfare"], competitive["welfare"]),
        "hhi": float(np.nansum((100 * shares) ** 2)),
    }

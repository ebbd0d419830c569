"""The released steps of a solve, on the dataset of `market_system`. See `MarketModel` instead."""

from collections.abc import Iterator
from dataclasses import dataclass

import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.market.accounts import money_is_kept
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.system import model_of


@dataclass(frozen=True)
class Games:
    study: Market

    def play(self, system: xr.Dataset, price_range: bool = False) -> tuple[xr.Dataset, Certificate]:
        is_competitive = not (system["price_impact"].any() or system["leads"].any())
        model = model_of(self.study, system)
        solved = model.equilibrium(competitive=is_competitive, price_range=price_range)
        return solved.values, solved.certificate


def completed(found: xr.Dataset, system: xr.Dataset) -> xr.Dataset:
    """`Games.play` leaves nothing to complete."""
    return found


def total(system: xr.Dataset, hourly: xr.DataArray) -> xr.DataArray:
    return (hourly * system["weight"]).sum(system["weight"].dims)


def accounts(data: xr.Dataset, system: xr.Dataset) -> xr.Dataset:
    return model_of(system.attrs["study"], system).accounts(data).to_dataset()


def market_checks(study: Market, data: xr.Dataset, system: xr.Dataset) -> Iterator[Check]:
    model = model_of(study, system)
    yield from model.physical_checks(data)
    yield money_is_kept(model.books, data, model.accounts(data))

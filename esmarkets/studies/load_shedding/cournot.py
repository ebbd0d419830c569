"""Price makers on a described system: their output at the price cap, and doubts on their slope.

Withholding cannot raise a price that is at the cap. So, as in the `market` study, only a share of
each firm's price impact acts there, and the share is the same for all firms:

    marginal cost + share × price impact × the firm's output = cap

The share is as large as lets all load be served, and 0 where load is cut even so. A roll's game
has a share of 1. That gives the right prices, shedding and backup, because a lower share only
turns unserved load into output at the same price.

Arrays run over states, each an hour of a path, and then over generators or consumers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE, Check
from esmarkets.errors import WarningText, some
from esmarkets.studies.load_shedding.described import UNSERVED
from esmarkets.studies.load_shedding.ramps import Curve, Ramps

_HALVINGS = 50


@dataclass(frozen=True)
class Plant:
    """Generators in each state. A price taker has no `owner` and no `impact`."""

    owner: np.ndarray  # by generator alone
    cost: np.ndarray  # EUR/MWh
    slope: np.ndarray  # of the marginal cost, EUR/MWh per MW
    impact: np.ndarray  # EUR/MWh per MW of its owner's output
    must_run: np.ndarray  # MW
    capacity: np.ndarray

    @classmethod
    def of(cls, system: xr.Dataset, data: xr.Dataset, where: np.ndarray) -> Self:
        """The states that `where` marks, over the paths and hours of `data`."""
        runs = ~((data["hour"] <= data["path"]) & system["unreliable"])

        def by_state(values: xr.DataArray) -> np.ndarray:
            return values.broadcast_like(runs).transpose("path", "hour", ...).values[where]

        impact = system["price_impact"].fillna(system["price_slope"]) * system["price_maker"]
        return cls(
            owner=np.where(system["price_maker"], system["owner"], ""),
            cost=by_state(system["cost"]),
            slope=by_state(system["output_slope"]),
            impact=by_state(impact),
            must_run=by_state(system["must_run"] * runs),
            capacity=by_state(system["capacity"] * runs),
        )

    def firms(self) -> Iterator[tuple[np.ndarray, "Plant"]]:
        """Each price maker's generators: which they are, and their data."""
        for name in sorted(set(self.owner) - {""}):
            owned = self.owner == name
            yield owned, Plant(*(getattr(self, f.name)[..., owned] for f in fields(self)))

    @property
    def offers(self) -> Ramps:
        """The output beyond what must run, at its marginal cost."""
        first, last = (self.cost + self.slope * size for size in (self.must_run, self.capacity))
        return Ramps(first, last, self.capacity - self.must_run)

    def output_at(self, cap: float, share: np.ndarray) -> np.ndarray:
        """What one firm's generators produce at the cap, if this share of its impact acts."""
        supply = self.offers.summed()
        sales = supply.y + self.must_run.sum(axis=1, keepdims=True)
        asked = supply.x + share[:, None] * self.impact[:, :1] * sales
        chosen = Curve(supply.y, asked).reaches(np.full(len(share), cap))
        return self.must_run + self.offers.heights(supply.reaches(chosen), chosen)


def at_the_cap(system: xr.Dataset, data: xr.Dataset, cap: float) -> xr.Dataset:
    """`data`, with the `output` and `shed` that follow once firms stop withholding at the cap."""
    output, shed = data["output"].copy(), data["shed"].copy()
    unserved = shed.sel(consumer=UNSERVED).values  # a view, so that `shed` changes with it
    is_cut = (unserved > 0) & _is_capped(data, cap)
    if not is_cut.any():
        return data
    plant = Plant.of(system, data, is_cut)
    made = output.values[is_cut]
    wanted = made.sum(axis=1) + unserved[is_cut]
    firms = list(plant.firms())
    low, high = np.zeros(len(made)), np.ones(len(made))
    for _ in range(_HALVINGS):
        share = (low + high) / 2
        for owned, firm in firms:
            made[:, owned] = firm.output_at(cap, share)
        is_short = made.sum(axis=1) < wanted
        low, high = np.where(is_short, low, share), np.where(is_short, share, high)
    missing = np.where(low > 0, 0.0, wanted - made.sum(axis=1)).clip(min=0)
    # Plant that costs exactly the cap also runs before any load is cut.
    idle = (plant.capacity - made).clip(min=0) * (plant.cost == cap) * (plant.slope == 0)
    room = idle.sum(axis=1)
    added = np.minimum(missing, room)
    output.values[is_cut] = made + idle * (added / np.where(room > 0, room, 1))[:, None]
    unserved[is_cut] = missing - added
    return data.assign(output=output, shed=shed)


def _is_capped(data: xr.Dataset, cap: float) -> np.ndarray:
    return data["price"].values >= cap * (1 - TOLERANCE)


def withholding_check(system: xr.Dataset, data: xr.Dataset, cap: float) -> Check:
    """Hold each generator's margin at the cap against the rule, without the search above.

    A generator that could produce more may earn up to its firm's full markup, but nothing where
    load is cut. A generator that could produce less must cover its marginal cost.
    """
    is_capped = _is_capped(data, cap)
    plant = Plant.of(system, data, is_capped)
    output = data["output"].values[is_capped]
    size = float(abs(system["demand"]).sum("consumer").max()) or 1.0
    is_cut = data["shed"].sel(consumer=UNSERVED).values[is_capped] > TOLERANCE * size
    sales = output @ (plant.owner[:, None] == plant.owner)
    margin = cap - plant.cost - plant.slope * output
    markup = plant.impact * sales * ~is_cut[:, None]
    holds_back = np.minimum((margin - markup) / cap, (plant.capacity - output) / size)
    loses = np.minimum(-margin / cap, (output - plant.must_run) / size)
    return Check("withholding at the price cap", np.maximum(holds_back, loses).max(initial=0.0))


def slope_warnings(system: xr.Dataset, data: xr.Dataset) -> Iterator[WarningText]:
    """Warn where Cournot firms act on the paper's slope, and `market` would give them another.

    There the slope is 1 / Σ 1/`response_slope`, over the elastic consumers who still buy.
    """
    is_cournot = system["price_maker"] & system["price_impact"].isnull()
    demand, slope = system["demand"], system["response_slope"]
    buys = demand - data["shed"] - data["apu"] > TOLERANCE * demand
    responsiveness = (buys / slope.where(slope > 0)).sum("consumer")
    differs = abs(system["price_slope"] * responsiveness - 1) > TOLERANCE
    small = TOLERANCE * abs(demand).sum("consumer")
    sells = (data["output"] * is_cournot).sum("generator") > small
    is_cut = (data["shed"] * (data["consumer"] == UNSERVED)).sum("consumer") > small
    if hours := int((differs & sells & ~is_cut).any("path").sum()):
        firms = some(dict.fromkeys(system["owner"].values[is_cournot.values]))
        yield WarningText(
            f"in {hours} of {data.sizes['hour']} hours, Cournot firms ({firms}) expect another "
            "slope of the price than in the `market` study, so prices and profits may differ. The "
            "paper's `price_slope` counts every consumer's cost of shedding, and `market` only the "
            "elastic consumers who still buy. To state the slope yourself, give the firms "
            "`conduct: conjectured` and a `price_impact`"
        )

"""A `power_system` read as this study's keys: one node, a fleet, free output, homes and load."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from esmarkets.errors import some
from esmarkets.inputs.series import Series
from esmarkets.system import System
from esmarkets.system.plant import Plant, lacks

# As in the thesis's Belgium: the homes' share of load, and their elasticity at the flat tariff.
_HOMES, _ELASTICITY, _TARIFF = 0.215, 0.15, 63.4
_UPPER_OPTIONS = np.array([0.25, 0.54, 0.83])  # of the way from that tariff to the top value
_TYPES = 1000


class Reading:
    """Arrays are over the hours of all periods, end to end."""

    def __init__(self, system: System) -> None:
        self.system, self.plant = system, Plant(system)
        self.consumers = self.plant.view.consumers.transpose("hour", ...)
        if not (self.consumers["demand"] > 0).any():
            lacks("has no demand; add a consumer with `demand` under `consumers`")

    def keys(self, reshuffle: bool) -> dict[str, Any]:
        units, shares = self.plant.units()
        chances = {name: s.probability for name, s in self.system.scenarios.items()} or {"all": 1}
        load, profile, valuation, size = self._homes
        worth = self.consumers["value"].max().item()
        types = [{"valuation": value, "size": size} for value in valuation.tolist()]
        return {
            "horizon": len(load),
            "fleet": {"units": units, "pumped_hydro": self.plant.pumped_hydro()},
            "states": {
                name: {
                    "probability": chance / sum(chances.values()),
                    "availability": {k: _series(v[at]) for k, v in shares.items() if v.min() < 1},
                }
                for at, (name, chance) in enumerate(chances.items())
            },
            "renewables": {
                name: {"capacity": capacity, "profile": _series((output / capacity).clip(0, 1))}
                | {"reshuffle": "days" if reshuffle else "none"}
                for name, (capacity, output) in self.plant.free_output.items()
            },
            "load": _series(load),
            "lost_load_cost": min(self.system.price_cap or worth or 1e6, 1e6),
            "consumers": {"types": types, "profile": _series(profile)},
        }

    def remarks(self) -> Iterator[str]:
        why = {"periods": "each hour counts once, and money is over those hours"}
        why["consumers.value"] = "lost load costs the `price_cap`"
        lost_load = "price_cap" if self.system.price_cap else "consumers.value"
        yield from self.system.left_out([*Plant.USES, "scenarios", "elasticity", lost_load], why)
        yield from self.plant.remarks()
        if self._elastic.any():
            names = some(self.consumers["consumer"].values[self._elastic.any(axis=0)], most=3)
            yield f"the homes are the elastic consumers ({names}), on one profile and demand curve"
        else:
            yield (
                f"no consumer is elastic, so the homes are {_HOMES:.1%} of demand with an "
                f"elasticity of {_ELASTICITY} at {self._tariff:.3g} EUR/MWh; to choose them, give "
                "consumers an `elasticity` and a `reference_price`"
            )
        if self.system.scenarios:
            yield "scenarios differ only in generators' availability; all else is their mean"

    @cached_property
    def _elastic(self) -> np.ndarray:
        """Over hour and consumer."""
        return self.consumers["response_slope"].values > 0

    @cached_property
    def _tariff(self) -> float:
        """The mean price of the stated demand by the merit order, before any response."""
        demand = self.consumers["demand"].values.sum(axis=1).clip(min=0)
        plants = self.plant.plants
        cost = (plants["cost"].mean("hour") + plants["cost_slope"] * plants["capacity"] / 2).values
        order = np.argsort(cost, kind="stable")
        supply = (plants["availability"] * plants["capacity"]).values[:, order].cumsum(axis=1)
        price = cost[order][(supply[:, :-1] < demand[:, None] * (1 - 1e-7)).sum(axis=1)]
        return float(price @ demand / demand.sum()) if price @ demand > 0 else _TARIFF

    @cached_property
    def _homes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """The fixed load, the homes' profile, and their types' valuations and common size."""
        demand, elastic = self.consumers["demand"].values, self._elastic
        if elastic.any():
            homes, reference = demand * elastic, self.consumers["reference_price"].values
            fall = elastic / np.where(elastic, self.consumers["response_slope"].values, 1)
        else:
            homes, reference = _HOMES * demand.clip(min=0), np.array(self._tariff)
            fall = _ELASTICITY * homes / reference  # MW per EUR/MWh
        at_no_price, buys = homes + fall * reference, fall.any(axis=0)
        most, slope = at_no_price.mean(axis=0)[buys], fall.mean(axis=0)[buys]
        kinks = np.unique([0, *(most / slope)])[::-1]
        bought = (most - slope * kinks[:, None]).clip(min=0).sum(axis=1)
        size = most.sum() / _TYPES
        valuation = np.interp((np.arange(_TYPES) + 0.5) * size, bought, kinks)[::-1]
        return (demand - homes).sum(axis=1), at_no_price.sum(axis=1), valuation, float(size)


def default_breakpoints(valuation: np.ndarray, second: float) -> list[float]:
    """Up to five options, for types of these rising valuations, spaced as in the thesis.

    `second` parts the types that buy under the flat tariff from those that do not. The menu can
    then copy that tariff, with its profit, so the best menu is no worse.
    """
    upper = second + _UPPER_OPTIONS * (valuation[-1] - second)
    rounded = [max(float(f"{edge:.3g}"), second) for edge in upper]
    edges = np.array([0, second, *rounded])
    has_types = np.diff(np.searchsorted(valuation, edges), append=len(valuation)) > 0
    return edges[has_types].tolist()


def _series(values: np.ndarray) -> Series:
    return Series(values, "from power_system")

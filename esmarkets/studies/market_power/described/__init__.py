"""A described power system as this study's market, with a remark on all that it assumes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.errors import some
from esmarkets.inputs.series import Series
from esmarkets.studies.market_power.described.curves import Curve, bids_of, joined, offers_of
from esmarkets.studies.market_power.described.grid import connected
from esmarkets.studies.market_power.fast.outlook import applies
from esmarkets.studies.market_power.market import Market, limits_are_radial, reduced, stacked
from esmarkets.system import System
from esmarkets.system.parts import FRINGE

PAPER_ALPHA, DAY = 0.06, 24
_USES = (
    *("network", "network.nodes.region", "coordinates", "links", "owners", "firms.conduct"),
    *("availability", "cost_slope", "elasticity", "shedding", "price_cap"),
    *("consumers.shift_share", "consumers.value"),
)


@dataclass(frozen=True, eq=False)
class Part:
    """A producer or a demand. Its node is a position in the grid."""

    name: str
    node: int
    curve: Curve
    firm: str = ""
    alpha: float = 0.0


@dataclass(frozen=True)
class StudyKeys:
    """The keys of `MarketPower` that say how a system is taken."""

    hours: int
    first_hour: int | None
    bid_blocks: int
    bid_scale: Series
    load_scale: float
    alpha: float
    flexible_regions: list[str]
    max_markup: float
    fixed_markup: float | None
    price_takers: list[str]
    model_fields_set: set[str]  # the keys that the user gave
    regional: Callable[[float, np.ndarray, Any], np.ndarray]


class Described:
    def __init__(self, study: StudyKeys, system: System) -> None:
        self._study, self._system, self._notes = study, system, list[str]()
        view = system.view(hourly=True).timeline()
        self.grid, notes = connected(system.all_network)
        self._notes += notes
        self.length = view.weight.sizes["hour"]
        peak = view.consumers["demand"].sum("consumer").values
        day = int((peak >= peak.max() - 1e-7 * abs(peak.max())).argmax()) // DAY
        first = study.first_hour or 1 + max(min(day * DAY, self.length - study.hours), 0)
        self.window = slice(first - 1, first - 1 + study.hours)
        self._generators = view.generators.isel(hour=self.window)
        self._consumers = view.consumers.isel(hour=self.window)
        radial = limits_are_radial(self.grid)
        self._zone = self.grid.parts(np.isinf(self.grid.capacity) & radial)

    @cached_property
    def owners(self) -> np.ndarray:
        """By generator. Where none has an owner, each is a producer, as in the paper."""
        owners = self._generators["owner"].values
        if (owners != FRINGE).any():
            return owners
        self._notes.append("no generator has an owner, so each is a producer; `owners` groups them")
        return self._generators["unit"].values

    @cached_property
    def price_takers(self) -> list[str]:
        """By firm: as the study says, or else as the firms' conduct does, if any is strategic."""
        if "price_takers" in self._study.model_fields_set:
            return [FRINGE, *self._study.price_takers]
        firms = self._system.all_firms
        any_strategic = any(firm.conduct != "price_taker" for firm in firms)
        stated = [f for f in firms if any_strategic or "conduct" in f.model_fields_set]
        return [FRINGE, *(firm.name for firm in stated if firm.conduct == "price_taker")]

    @cached_property
    def producers(self) -> list[Part]:
        """A strategic firm's plant in each zone, and a price taker's at each node."""
        units, found = self._generators, dict[tuple[str, int], list[Part]]()
        if (negative := (units["cost"] < 0).any("hour")).any():
            self._notes.append(
                f"negative costs count as 0 ({some(units['unit'].values[negative])})"
            )
        plant = zip(self.owners.tolist(), self._nodes(units), offers_of(units), strict=True)
        for firm, node, curve in (*plant, *self._negative_demand()):
            place = node if firm in self.price_takers else self._zone[node]
            found.setdefault((firm, place), []).append(Part(firm, node, curve, firm))
        firms = [firm for firm, _ in found]
        apart = [firm for firm in dict.fromkeys(firms) if firms.count(firm) > 1]
        if split := [firm for firm in apart if firm not in self.price_takers]:
            self._notes.append(
                f"limited lines split the plants of {some(split)}. Each group offers for itself, "
                "which understates market power"
            )
        parts = map(_together, found.values())
        return [self._placed(part) if part.firm in apart else part for part in parts]

    def _negative_demand(self) -> Iterator[tuple[str, int, Curve]]:
        supplied = (-self._consumers["demand"]).clip(min=0).transpose("consumer", "hour").values
        for node, size in zip(self._nodes(self._consumers), supplied[:, :, None], strict=True):
            if size.any():
                yield FRINGE, node, Curve(0 * size, size)

    @cached_property
    def demands(self) -> list[Part]:
        study, consumers = self._study, self._consumers
        curves = bids_of(consumers, study.bid_blocks, self._system.price_cap)
        scale = study.bid_scale.repeated(study.hours)[:, None]
        rows = zip(
            consumers["consumer"].values.tolist(), self._nodes(consumers), curves, strict=True
        )
        parts = [
            Part(name, node, Curve(scale * curve.price, study.load_scale * curve.size))
            for name, node, curve in rows
        ]
        shares = consumers["shift_share"].values
        chosen = "alpha" in study.model_fields_set or study.flexible_regions
        if chosen or not shares.any():
            alpha = study.alpha if "alpha" in study.model_fields_set else PAPER_ALPHA
            energy = np.array([part.curve.size.sum() for part in parts])
            shares = study.regional(alpha, energy, self.grid.region[[p.node for p in parts]])
        shifting = [replace(p, alpha=float(a)) for p, a in zip(parts, shares, strict=True)]
        quick = next((d for d in (shifting, self._pooled(shifting)) if self._is_quick(d)), None)
        if not (chosen or consumers["shift_share"].any()):
            if quick is None:
                self._notes.append(
                    "nobody shifts: no consumer has a `shift_share`, and `alpha` is not set"
                )
                return parts
            self._notes.append("no consumer has a `shift_share`, so `alpha` is the paper's 0.06")
        if quick not in (None, shifting):
            self._notes.append(
                "the consumers who shift in a zone do so as one, at their mean share"
            )
        return quick or shifting

    def _pooled(self, demands: list[Part]) -> list[Part]:
        zones = dict[int, list[Part]]()
        for part in demands:
            if part.alpha:
                zones.setdefault(self._zone[part.node], []).append(part)
        pools = [_together(parts) for parts in zones.values()]
        pools = [self._placed(replace(pool, name="shifting consumers")) for pool in pools]
        return [*pools, *(part for part in demands if not part.alpha)]

    def _is_quick(self, demands: list[Part]) -> bool:
        return applies(reduced(self._market(demands)))

    @property
    def market(self) -> Market:
        return self._market(self.demands)

    def _market(self, demands: list[Part]) -> Market:
        def arrays(parts: list[Part]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            prices, sizes = zip(*(part.curve for part in parts), strict=True)
            return np.array([p.node for p in parts]), stacked(prices, "edge"), stacked(sizes)

        alpha = np.array([part.alpha for part in demands])
        supply = arrays(self.producers)
        return Market(self.grid, *supply, *arrays(demands), alpha, self._study.max_markup)

    def remarks(self) -> Iterator[str]:
        hours = self._study.hours
        # One window of shifting that covers all the hours is what this study has.
        windows = ["shift_hours"] if hours <= self._system.shift_hours else []
        yield from self._system.left_out([*_USES, *windows])
        if hours < self.length:
            why = "" if self._study.first_hour else ", around the peak; `first_hour` moves them"
            yield f"this study takes hours {self.window.start + 1} to {self.window.stop}{why}"
        consumers, shifts = self._consumers, any(part.alpha for part in self.demands)
        if shifts and (consumers["shift_cost"].any() or hours > self._system.shift_hours):
            yield f"in this study shifting is free, and returns within all {hours} hours"
        firms = dict.fromkeys(p.firm for p in self.producers if p.firm not in self.price_takers)
        yield f"markups on offers are chosen by {some(firms) if firms else 'nobody'}"
        yield from self._notes
        if not self._is_quick(self.demands) and self._study.fixed_markup is None:
            yield (
                "each best reply needs a MILP here, which is slow; lower `hours`, or set "
                "`power_system.network.limits: false`"
            )

    def _nodes(self, rows: xr.Dataset) -> list[int]:
        return [int(self.grid.nodes.get_loc(node)) for node in rows["node"].values]

    def _placed(self, part: Part) -> Part:
        return replace(part, name=f"{part.name} at {self.grid.nodes[part.node]}")


def _together(parts: list[Part]) -> Part:
    """At the node of the largest. Within a zone, that changes no price."""
    energy = np.array([part.curve.size.sum() for part in parts])
    largest = parts[int((energy >= (1 - 1e-7) * energy.max()).argmax())]
    alpha = np.average([part.alpha for part in parts], weights=energy if energy.any() else None)
    return replace(largest, curve=joined([part.curve for part in parts]), alpha=float(alpha))

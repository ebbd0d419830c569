"""Single rolls: each game is built once, and each distinct roll is solved once."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import Infeasible
from esmarkets.power.flexibility import shedding_cost
from esmarkets.studies.load_shedding.model import Shape, build_game
from esmarkets.studies.load_shedding.schema import LoadShedding

_HOURLY = ("demand", "cost_intercept", "cost_slope", "price_slope")
_FUEL_DIGITS = 7  # stores that differ by less count as one


@dataclass(frozen=True)
class Tree:
    """The nodes of Figure 2, and the game on them."""

    step: np.ndarray  # hours after the first
    probability: np.ndarray
    outage: np.ndarray  # the outage's length in the node's scenario
    game: CompiledGame


@dataclass(frozen=True)
class Roll:
    """What happens in a roll's first hour, and what consumers expect its later hours to cost."""

    price: float
    output: np.ndarray
    shed: np.ndarray
    apu: np.ndarray
    first_cost: float
    later_cost: float

    @property
    def cost(self) -> float:
        """The sum of objectives (4a) and (6a)."""
        return self.first_cost + self.later_cost


def consumer_cost(data: Any, price: Any, shed: Any, apu: Any) -> Any:
    """Each consumer's part of equation (12)."""
    shedding = shedding_cost(shed, data["cost_intercept"], data["cost_slope"])
    return price * (data["demand"] - shed - apu) + shedding + data["apu_cost"] * apu


class Rolls:
    def __init__(self, study: LoadShedding, system: xr.Dataset) -> None:
        self.study = study
        self.certificate = Certificate(())  # the worst of all solves so far
        self._data = {str(name): array.values for name, array in system.items()}
        self._solved: dict[Any, Roll] = {}
        self._starts: dict[bytes, np.ndarray] = {}

    @cached_property
    def _certain_tree(self) -> Tree:
        return self._tree(np.zeros(1, dtype=int), np.ones(1))

    @cached_property
    def _uncertain_tree(self) -> Tree:
        """Outages that outlast the horizon look alike, and merge."""
        distribution = self.study.distribution()
        merged = np.bincount(np.minimum(range(len(distribution)), self.study.horizon), distribution)
        lengths = np.flatnonzero(merged > 1e-12)
        return self._tree(lengths, merged[lengths] / merged[lengths].sum())

    def _tree(self, lengths: np.ndarray, chances: np.ndarray) -> Tree:
        study = self.study
        shape = Shape(
            generators=tuple(study.generators),
            price_makers=tuple(name for name, g in study.generators.items() if g.price_maker),
            consumers=tuple(study.consumers),
            active_consumers=tuple(name for name, c in study.consumers.items() if c.apu),
            apu_to_market=study.apu_to_market,
            horizon=study.horizon,
            chances=tuple(chances),
        )
        return Tree(
            np.append(0, np.tile(np.arange(1, study.horizon), len(lengths))),
            shape.probability,
            np.append(lengths.max(), np.repeat(lengths, study.horizon - 1)),
            build_game(shape).given({name: self._data[name] for name in ("cost", "apu_cost")}),
        )

    def game(self, hour: int, fuel: np.ndarray, outage: int | None) -> CompiledGame:
        """A roll's game. `outage` is the hours that it is known to last, or None if unknown."""
        tree, data = self._tree_for(outage), self._data
        at = hour - 1 + tree.step
        is_out = tree.step < (tree.outage if outage is None else outage)
        return tree.game.given(
            parameters={"fuel": fuel, **{name: data[name][at] for name in _HOURLY}},
            upper={
                "output": data["capacity"] * ~np.outer(is_out, data["unreliable"]),
                "shed": data["max_shed"][at],
                "apu": data["apu_capacity"] * (fuel > 0),
            },
        )

    def _tree_for(self, outage: int | None) -> Tree:
        return self._uncertain_tree if outage is None else self._certain_tree

    def solve(self, hour: int, fuel: np.ndarray, outage: int | None) -> Roll:
        fuel = np.maximum(fuel.round(_FUEL_DIGITS), 0.0)
        window = slice(hour - 1, hour - 1 + self.study.horizon)
        hours = (self._data[name][window].tobytes() for name in (*_HOURLY, "max_shed"))
        seen = hashlib.sha256(b"".join(hours)).digest()
        key = (outage and min(outage, self.study.horizon), *fuel, seen)
        if key not in self._solved:
            # Known outages differ little over the same hours, so the last answer is a good start.
            start = self._starts.get(seen) if outage is not None else None
            result = self._equilibrium(self.game(hour, fuel, outage), hour, outage, start)
            self._solved[key] = self._first_hour(result, outage)
            if outage is not None:
                self._starts[seen] = result.z
        return self._solved[key]

    def solve_committed(self, hour: int, fuel: np.ndarray, first_apu: np.ndarray) -> Roll:
        """An uncertain roll whose first hour's use of fuel, its only link to the rest, is fixed."""
        game = self.game(hour, fuel, None)
        lower, upper = game.bounds("apu")
        lower[0] = upper[0] = np.minimum(first_apu, upper[0]).clip(max=np.maximum(fuel, 0))
        committed = game.given(lower={"apu": lower}, upper={"apu": upper})
        return self._first_hour(self._equilibrium(committed, hour, None), None)

    def _equilibrium(
        self, game: CompiledGame, hour: int, outage: int | None, start: np.ndarray | None = None
    ) -> Equilibrium:
        tree, solver = self._tree_for(outage), self.study.solver
        try:
            result = game.solve(solver.method, time_limit=solver.time_limit, start=start)
        except Infeasible:
            raise Infeasible(_shortage(game, hour + tree.step)) from None
        self.certificate = Certificate.worst([self.certificate, result.certificate])
        return result

    def _first_hour(self, result: Equilibrium, outage: int | None) -> Roll:
        price, output, shed, apu = (result.array(n) for n in ("price", "output", "shed", "apu"))
        data = {name: result.array(name) for name in (*_HOURLY, "apu_cost")}
        costs = self._tree_for(outage).probability * consumer_cost(
            data, price[:, None], shed, apu
        ).sum(axis=1)
        output, shed, apu = (array[0].copy() for array in (output, shed, apu))  # frees the rest
        return Roll(price[0], output, shed, apu, costs[0], costs[1:].sum())


def _shortage(game: CompiledGame, hours: np.ndarray) -> str:
    """Blame capacity if it falls short even with endless fuel, and otherwise the fuel."""
    endless = game.bounds("apu")[1].sum(axis=0)
    causes = {
        "even with all shedding and backup; add capacity or allow more shedding": endless,
        "once the backup fuel runs out; add fuel or capacity": game.bounds("fuel")[1],
    }
    for cause, fuel in causes.items():
        missing = game.given({"fuel": fuel}).shortfall("price").values
        if (missing > 1e-6).any():
            hour = hours[missing > 1e-6].min()
            worst = missing[hours == hour].max()
            return f"the market cannot clear in hour {hour}: {worst:.6g} MW are missing, {cause}"
    return "no equilibrium was found; check that the data's units are MW and EUR/MWh"

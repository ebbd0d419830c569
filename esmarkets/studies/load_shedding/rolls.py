"""Single rolls: each game is built once, and each distinct roll is solved once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.errors import Infeasible
from esmarkets.power.flexibility import shedding_cost
from esmarkets.solvers.program import Deadline
from esmarkets.studies.load_shedding.merit_order import MeritOrder
from esmarkets.studies.load_shedding.model import Firm, Shape, build_game
from esmarkets.studies.load_shedding.schema import LoadShedding

Values = dict[str, np.ndarray]
_CONSUMERS_HOURLY = ("demand", "cost_intercept", "cost_slope")
_HOURLY = (*_CONSUMERS_HOURLY, "price_slope", "cost")
_BOUNDS = ("max_shed", "capacity", "must_run")
_DECISIONS = ("output", "shed", "apu")
_EXACT = 1e-9  # the largest residual of a guess that needs no solver
_FUEL_DIGITS = 10  # of a full store; levels that differ by less count as one


@dataclass(frozen=True)
class Tree:
    """The nodes of Figure 2, and the game on them."""

    step: np.ndarray  # hours after the first
    probability: np.ndarray
    outage: np.ndarray  # the outage's length in the node's scenario
    game: CompiledGame
    scenarios: np.ndarray  # the nodes along each
    chances: np.ndarray  # of the scenarios

    def is_out(self, known: int | None) -> np.ndarray:
        """Whether the generator is out at each node, given the outage's length if it is known."""
        return self.step < (self.outage if known is None else known)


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
        self._certificates: list[Certificate] = []
        self._data = data = {str(name): array.values for name, array in system.variables.items()}
        self._solved: dict[Any, Roll] = {}
        self._starts: dict[int, np.ndarray] = {}
        # Rolls that look at the same data, as on the same hour of two days, share a number.
        table = np.column_stack([data[name] for name in (*_HOURLY, *_BOUNDS)])
        hours = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        windows = np.lib.stride_tricks.sliding_window_view(hours, study.horizon)
        self._windows = np.unique(windows, axis=0, return_inverse=True)[1].ravel().tolist()
        full = np.where(data["fuel"] > 0, data["fuel"], 1)
        self._fuel_scale = 10 ** (_FUEL_DIGITS - np.ceil(np.log10(full)))
        stores = np.flatnonzero(data["apu_capacity"] * data["fuel"])
        self._holder = int(stores[0]) if len(stores) else 0
        can_guess = study.solver.method == "auto" and len(stores) <= 1
        self._merit_order = MeritOrder(data, self._holder) if can_guess else None

    @property
    def certificate(self) -> Certificate:
        """The worst of all solves so far."""
        return Certificate.worst(self._certificates)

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
        study, data = self.study, self._data
        shape = Shape(
            generators=tuple(data["generator"]),
            price_makers=tuple(data["generator"][data["price_maker"] & (data["owner"] == "")]),
            consumers=tuple(data["consumer"]),
            active_consumers=tuple(data["consumer"][data["active"]]),
            apu_to_market=study.apu_to_market,
            horizon=study.horizon,
            chances=tuple(chances),
            firms=tuple(_firms(data)),
            output_slopes=tuple(data["output_slope"]),
        )
        return Tree(
            np.append(0, np.tile(np.arange(1, study.horizon), len(lengths))),
            shape.probability,
            np.append(lengths.max(), np.repeat(lengths, study.horizon - 1)),
            build_game(shape).given({"apu_cost": self._data["apu_cost"]}),
            shape.scenarios,
            chances,
        )

    def _tree_for(self, outage: int | None) -> Tree:
        return self._uncertain_tree if outage is None else self._certain_tree

    def game(self, hour: int, fuel: np.ndarray, outage: int | None) -> CompiledGame:
        """A roll's game. `outage` is the hours that it is known to last, or None if unknown."""
        tree, data = self._tree_for(outage), self._data
        at, runs = hour - 1 + tree.step, ~np.outer(tree.is_out(outage), data["unreliable"])
        return tree.game.given(
            parameters={"fuel": fuel, **{name: data[name][at] for name in _HOURLY}},
            lower={"output": data["must_run"][at] * runs},
            upper={
                "output": data["capacity"][at] * runs,
                "shed": data["max_shed"][at],
                "apu": data["apu_capacity"] * (fuel > 0),
            },
        )

    def solve(self, hour: int, fuel: np.ndarray, outage: int | None) -> Roll:
        fuel = self._rounded(fuel)
        key = (outage and min(outage, self.study.horizon), fuel.tobytes(), self._windows[hour - 1])
        if key not in self._solved:
            self._solved[key] = self._play(hour, fuel, outage)
        return self._solved[key]

    def solve_committed(self, hour: int, fuel: np.ndarray, first_apu: np.ndarray) -> Roll:
        """An uncertain roll whose first hour's use of fuel, its only link to the rest, is fixed."""
        fuel = self._rounded(fuel)
        most = np.minimum(self._data["apu_capacity"], fuel)
        return self._play(hour, fuel, None, np.clip(first_apu, 0, most))

    def _rounded(self, fuel: np.ndarray) -> np.ndarray:
        return np.maximum((fuel * self._fuel_scale).round(), 0) / self._fuel_scale + 0.0  # no -0

    def _play(
        self, hour: int, fuel: np.ndarray, outage: int | None, first_apu: np.ndarray | None = None
    ) -> Roll:
        tree, game = self._tree_for(outage), self.game(hour, fuel, outage)
        if first_apu is not None:
            lower, upper = game.bounds("apu")
            lower[0] = upper[0] = first_apu
            game = game.given(lower={"apu": lower}, upper={"apu": upper})
        deadline, values = Deadline(self.study.solver.time_limit), None
        if self._merit_order:
            states = 2 * (hour - 1 + tree.step) + tree.is_out(outage)
            fixed = None if first_apu is None else first_apu[self._holder]
            guess = self._merit_order.guess(
                states[tree.scenarios], tree.chances, fuel[self._holder], fixed
            )
            values = self._certified(game, guess) if deadline.left else None
        values = values or self._equilibrium(game, hour, outage)

        price, at = values["price"], hour - 1 + tree.step
        data = self._data | {name: self._data[name][at] for name in _CONSUMERS_HOURLY}
        costs = consumer_cost(data, price[:, None], values["shed"], values["apu"]).sum(axis=1)
        output, shed, apu = (values[name][0].copy() for name in _DECISIONS)  # frees the rest
        return Roll(price[0], output, shed, apu, costs[0], tree.probability[1:] @ costs[1:])

    def _certified(self, game: CompiledGame, guess: Values) -> Values | None:
        """The guess, if it solves the game."""
        multiplier = f"consumer {self._data['consumer'][self._holder]}.fuel"
        certificate = game.certify(defaultdict(float, guess | {multiplier: guess["fuel"]}))
        if not certificate.residual <= _EXACT:
            return None
        self._certificates.append(certificate.including(method="merit order"))
        return guess

    def _equilibrium(self, game: CompiledGame, hour: int, outage: int | None) -> Values:
        # Known outages differ little over the same hours, so the last answer is a good start.
        window, solver = self._windows[hour - 1], self.study.solver
        start = None if outage is None else self._starts.get(window)
        try:
            result = game.solve(
                solver.method, time_limit=solver.time_limit, start=start, prices="nearest_zero"
            )
        except Infeasible:
            raise Infeasible(_shortage(game, hour + self._tree_for(outage).step)) from None
        self._certificates.append(result.certificate)
        if outage is not None:
            self._starts[window] = result.z
        return {name: result.array(name) for name in ("price", *_DECISIONS)}


def _firms(data: Values) -> Iterator[Firm]:
    for name in dict.fromkeys(data["owner"][data["price_maker"] & (data["owner"] != "")]):
        owned = data["owner"] == name
        impact = data["price_impact"][owned][0]
        yield Firm(name, tuple(data["generator"][owned]), None if np.isnan(impact) else impact)


def _shortage(game: CompiledGame, hours: np.ndarray) -> str:
    """Blame capacity if it falls short even with endless fuel, and otherwise the fuel."""
    surplus = game.bounds("output")[0].sum(axis=1) - game.bounds("demand")[0].sum(axis=1)
    if (surplus > 0).any():
        hour = hours[surplus > 0].min()
        return f"more must run in hour {hour} than is demanded; lower `must_run`, or add demand"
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

"""The search for equilibria from several starts, and which of them count."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esmarkets.certificate import Certificate, Check
from esmarkets.drivers.diagonalization import Run, diagonalize, orders
from esmarkets.power.indexes import aveli
from esmarkets.studies.base import Context
from esmarkets.studies.market_power.clearing import Cleared, Clearing
from esmarkets.studies.market_power.game import Oligopoly
from esmarkets.studies.market_power.market import Market
from esmarkets.studies.market_power.repair import Repair
from esmarkets.studies.market_power.reply import Replies
from esmarkets.studies.market_power.schema import MarketPower


@dataclass(frozen=True)
class Starts:
    runs: list[Run[Cleared]]
    counted: list[int]  # the certified ones, or else the one that came nearest
    shown: int  # of those, the one with the middle AveLI
    proof: Certificate

    @property
    def max_gain(self) -> float:
        return max(self.runs[number].max_gain for number in self.counted)

    def arrays(self, producers: int) -> dict[str, Any]:
        gains = np.full(producers, np.nan)
        for player, deviation in self.runs[self.shown].deviations.items():
            gains[player] = deviation.bound
        return {
            "gain": ("producer", gains),
            "max_gain": ("start", [run.max_gain for run in self.runs]),
            "sweeps": ("start", [run.sweeps for run in self.runs]),
            "stop": ("start", [run.stop for run in self.runs]),
        }


def search(
    study: MarketPower,
    clear: Clearing,
    competitive: Cleared,
    players: dict[int, str],
    context: Context,
) -> Starts:
    settings, solver = study.equilibrium, study.solver
    replies = Replies(competitive.market, solver.method, solver.time_limit)
    game = Oligopoly(clear, replies, settings)
    runs = _runs(game, competitive, list(players), solver.time_limit, context)
    gains = np.array([run.max_gain for run in runs])
    counted = np.flatnonzero(gains <= settings.tolerance).tolist() or [_first(gains, gains.min())]
    lerner = np.nan_to_num([aveli(runs[n].state.price, competitive.price) for n in counted])
    shown = counted[_first(lerner, np.sort(lerner)[(len(counted) - 1) // 2])]
    runs[shown] = _bounded_closely(game, runs[shown]) if replies.fast else runs[shown]
    worst = max((runs[number] for number in counted), key=lambda run: run.max_gain)
    checks = (
        Check("cleared profit above its bound", game.bound_breach, 1e-5),
        _gain_check(worst, players, settings.tolerance),
    )
    notes = (Certificate((), {key: text}) for key, text in game.notes)
    return Starts(runs, counted, shown, Certificate.worst(notes).including(*checks))


def _runs(
    game: Oligopoly, start: Cleared, players: list[int], time_limit: float, context: Context
) -> list[Run[Cleared]]:
    settings, replies, runs = game.settings, game.replies, []
    together = settings.updates == "simultaneous"
    zonal = None
    if replies.fast and settings.repairs and players and not together:
        zonal = game
        if _parts(replies.market) != _parts(start.market):
            zonal = Oligopoly(Clearing(replies.market, time_limit), replies, settings)
    turns = orders(players, 1 if together else settings.starts, settings.seed)
    for number, order in enumerate(turns):
        context.progress(f"start {number + 1} of {len(turns)}")
        game.clear.restart()
        if zonal:
            zonal.clear.restart()
            random = np.random.default_rng([settings.seed, number])
            runs.append(Repair(zonal, game, order, random).run(start.markup))
        else:
            limits: dict[str, Any] = settings.model_dump(include={"tolerance", "max_sweeps"})
            runs.append(diagonalize(game, start, order, simultaneous=together, **limits))
    return runs


def _parts(market: Market) -> tuple[int, int]:
    return len(market.grid.nodes), len(market.alpha)


def _first(values: np.ndarray, wanted: float) -> int:
    """The first of the values that only rounding tells from the one wanted."""
    return int(np.isclose(values, wanted, rtol=1e-6, atol=1e-9).argmax())


def _bounded_closely(game: Oligopoly, run: Run[Cleared]) -> Run[Cleared]:
    """The search only proves that gains are under the tolerance. This says by how much."""
    deviations = {
        player: replace(known, bound=min(known.bound, game.bound(run.state, player)))
        for player, known in run.deviations.items()
    }
    return replace(run, deviations=deviations)


def _gain_check(run: Run[Cleared], names: dict[int, str], tolerance: float) -> Check:
    check = Check("largest gain from deviating", run.max_gain, tolerance, "gap")
    gainers = [names[player] for player, d in run.deviations.items() if d.bound == run.max_gain]
    return replace(check, where=f"producer {gainers[0]}") if run.max_gain > 0 else check

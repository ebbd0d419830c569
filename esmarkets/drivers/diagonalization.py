"""Look for a Nash equilibrium by letting players take turns at their best replies."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from math import factorial
from typing import Any, Generic, Literal, Protocol, TypeVar

import numpy as np

State = TypeVar("State")
Stop = Literal["settled", "cycle", "sweep limit"]


@dataclass(frozen=True)
class Deviation:
    """What one player can do alone. Gains are on the scale of the tolerance."""

    strategy: Any
    gain: float  # of this strategy, with the game played out again
    bound: float  # no strategy gains more


class Playable(Protocol[State]):
    """A game whose state holds everyone's strategy, and whatever follows from them."""

    def deviation(self, state: State, player: int) -> Deviation: ...

    def play(self, state: State, moves: Mapping[int, Any]) -> State: ...

    def key(self, state: State) -> Hashable:
        """Equal for states that are the same."""


@dataclass(frozen=True)
class Run(Generic[State]):
    """The visited state that is nearest to an equilibrium, with each player's deviation there."""

    state: State
    deviations: dict[int, Deviation]
    sweeps: int
    stop: Stop

    @property
    def max_gain(self) -> float:
        return max((deviation.bound for deviation in self.deviations.values()), default=0.0)


def diagonalize(
    game: Playable[State],
    start: State,
    order: Sequence[int],
    *,
    tolerance: float,
    max_sweeps: int,
    simultaneous: bool = False,
) -> Run[State]:
    """Sweep over the players until none moves, a state returns, or the sweeps run out.

    A player moves if it might gain more than the tolerance, and does gain half of that.
    However the search stops, only `Run.max_gain` says whether it found an equilibrium.
    """
    visits = _Visits(game)
    state, seen, sweeps = start, {game.key(start)}, 0
    stop: Stop = "sweep limit"
    while sweeps < max_sweeps and stop == "sweep limit":
        sweeps, moved = sweeps + 1, False
        for turn in [order] if simultaneous else [[player] for player in order]:
            options = {player: visits.deviation(state, player) for player in turn}
            moves = {
                player: option.strategy
                for player, option in options.items()
                if option.bound > tolerance and option.gain > tolerance / 2
            }
            if moves:
                state, moved = game.play(state, moves), True
        if game.key(state) in seen:
            stop = "cycle" if moved else "settled"
        seen.add(game.key(state))
    visits.note(state)
    nearest = visits.nearest(order, good_enough=tolerance)
    deviations = {player: visits.deviation(nearest, player) for player in sorted(order)}
    return Run(nearest, deviations, sweeps, stop)


def orders(players: Sequence[int], count: int, seed: int = 0) -> list[tuple[int, ...]]:
    """Up to `count` different orders to start from: the given one, then random ones."""
    found, random = {tuple(players): None}, np.random.default_rng(seed)
    while len(found) < min(count, factorial(len(players))):
        found[tuple(random.permutation(players).tolist())] = None
    return list(found)


class _Visits(Generic[State]):
    """The states visited, with the deviations that are known there."""

    def __init__(self, game: Playable[State]) -> None:
        self._game = game
        self._known: dict[Hashable, tuple[State, dict[int, Deviation]]] = {}

    def note(self, state: State) -> dict[int, Deviation]:
        return self._known.setdefault(self._game.key(state), (state, {}))[1]

    def deviation(self, state: State, player: int) -> Deviation:
        known = self.note(state)
        if player not in known:
            known[player] = self._game.deviation(state, player)
        return known[player]

    def nearest(self, players: Sequence[int], good_enough: float) -> State:
        """The state with the least largest gain. Only the most promising one is examined more."""
        visited = list(reversed(self._known.values()))
        last, known = visited[0]
        if len(known) == len(players) and _largest(known) <= good_enough:
            return last
        restless = dict.fromkeys(players, 0.0)
        while True:
            state, known = min(visited, key=lambda visit: _largest(visit[1]))
            if not (unknown := [player for player in players if player not in known]):
                return state
            player = max(unknown, key=restless.__getitem__)
            restless[player] = (restless[player] + self.deviation(state, player).bound) / 2


def _largest(known: Mapping[int, Deviation]) -> float:
    return max((deviation.bound for deviation in known.values()), default=0.0)

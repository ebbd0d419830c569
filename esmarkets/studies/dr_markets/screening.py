"""A solver's way from a near miss: leave out what is idle, and put back what is missed.

In most hours reserve is free and the dearer plants stand still. The game without those decisions
is several times smaller. Its answer is completed, and must then pass the whole game's conditions.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Answer
from esmarkets.studies.base import GameSolverSettings
from esmarkets.studies.dr_markets.hours import DAY

_ROUNDS, _TOLERANCE = 5, 1e-9


def solved(game: CompiledGame, solver: GameSolverSettings) -> Answer:
    return game.solve(solver.method, time_limit=solver.time_limit, prices="nearest_zero")


def checked(game: CompiledGame, z: np.ndarray, method: str) -> Answer:
    """Any point, with the certificate that the game's conditions give it. That may have failed."""
    names = game.kkt.names
    certificate = game.certify({name: z[names.of(name).values] for name in names.labels})
    return Answer(certificate.including(method=method), z, game.kkt)


@dataclass(frozen=True)
class Screen:
    game: CompiledGame
    system: xr.Dataset

    def solve(self, solver: GameSolverSettings, start: np.ndarray) -> Answer:
        """`start` is the `z` of a point near an equilibrium."""
        tight, runs = short, wanted = self._needs(start)
        for _ in range(_ROUNDS):
            tight = tight | _whole_days(short)
            runs = runs | _whole_days(wanted) | tight[:, None]
            part = solved(self._part(tight, runs), solver)
            short, wanted = self._needs(part.z)
            if not (short & ~tight).any() and not (wanted & ~runs).any():
                whole = checked(self.game, self._with_reserve(part.z, ~tight), "screened")
                if whole.certificate.certified:
                    return whole
                break
        return solved(self.game, solver)

    def _needs(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The hours in which reserve is scarce, and those in which each plant would run."""
        required = float(self.system["reserve_requirement"])
        short = self._spare(z).sum(axis=1) < required * (1 + _TOLERANCE)
        margin = z[self._columns("energy_price")][:, None] - self.system["cost"].values
        return short, (margin > _TOLERANCE) | (z[self._columns("output")] > _TOLERANCE)

    def _part(self, tight: np.ndarray, runs: np.ndarray) -> CompiledGame:
        """A price or a multiplier that is held at zero takes its constraint out of the game."""
        out = [self._columns(name)[~tight] for name in ("reserve", "dr_reserve", "reserve_price")]
        out.append(self._columns("output")[~runs])
        owners = self.system["firm"].values
        for firm in set(owners):
            out.append(self._columns(f"firm {firm}.output_limit")[~runs[:, owners == firm]])
        lower, upper = self.game.lower.copy(), self.game.upper.copy()
        for columns in out:
            lower[columns] = upper[columns] = 0
        return replace(self.game, lower=lower, upper=upper)

    def _with_reserve(self, z: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """In these hours, plants hold the reserve in proportion to their spare capacity."""
        z, spare = z.copy(), self._spare(z)[hours]
        if required := float(self.system["reserve_requirement"]):
            z[self._columns("reserve")[hours]] = required * spare / spare.sum(axis=1, keepdims=True)
        return z

    def _spare(self, z: np.ndarray) -> np.ndarray:
        added, closed, output = (z[self._columns(n)] for n in ("investment", "exit", "output"))
        return np.maximum(self.system["initial_capacity"].values + added - closed - output, 0)

    def _columns(self, name: str) -> np.ndarray:
        return self.game.kkt.names.of(name).transpose(..., "plant", missing_dims="ignore").values


def _whole_days(hours: np.ndarray) -> np.ndarray:
    """Shifting moves scarcity about within a day."""
    by_day = hours.reshape(-1, DAY, *hours.shape[1:])
    return np.repeat(by_day.any(axis=1), DAY, axis=0)

"""`Bilevel`: a leader and its followers stated in linopy, solved for a certified optimum."""

from collections.abc import Iterable, Mapping
from typing import Any

import linopy
import numpy as np

from esmarkets.equilibrium.bilevel.methods import find_optimum
from esmarkets.equilibrium.bilevel.result import Optimum, certified, dual_named
from esmarkets.equilibrium.bilevel.single_level import single_level
from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.stating.overview import describe_statement
from esmarkets.equilibrium.stating.statement import Player, Rows, Statement, named
from esmarkets.errors import Infeasible, ModelError, TimedOut, suggest
from esmarkets.solvers.program import DEFAULT_GAP, DEFAULT_TIME_LIMIT, Deadline


class Bilevel(Statement):
    """Add variables to `model`, then the followers and the leader. Ties go the leader's way."""

    def __init__(self) -> None:
        super().__init__()
        self._dual_bounds: dict[str, list[np.ndarray]] = {}
        self._leader: Player | None = None
        self._limits: list[Rows] = []

    def __repr__(self) -> str:
        return describe_statement(self, self._leader)

    def set_follower(
        self,
        variables: Iterable[linopy.Variable],
        *,
        minimize: Any = None,
        maximize: Any = None,
        subject_to: Mapping[str, Any] | None = None,
    ) -> None:
        """A linear or convex quadratic problem, with the leader's variables taken as given."""
        if self.players:
            raise ModelError("the follower is set twice; add several with add_follower")
        self.add_follower(
            "follower", variables, minimize=minimize, maximize=maximize, subject_to=subject_to
        )

    def add_follower(
        self,
        name: str,
        variables: Iterable[linopy.Variable],
        *,
        minimize: Any = None,
        maximize: Any = None,
        subject_to: Mapping[str, Any] | None = None,
    ) -> None:
        """One of several followers, who take the leader's and each other's variables as given."""
        owner = "the follower" if name == "follower" else f"the follower {name!r}"
        if name in self.players:
            raise ModelError(f"{owner} is added twice; give each follower its own name")
        sense, objective = self.objective(owner, minimize, maximize)
        columns, constraints = self.claim(variables, owner), []
        for label, constraint, place in named(subject_to, owner):
            dual = f"{name}.{label}"
            constraints.append(self.priced(dual, constraint, place, sense=sense))
            self._dual_bounds[dual] = _bounds(self.model.variables[dual])
        self.players[name] = Player(name, columns, sense, objective, constraints)

    def dual(self, constraint: str) -> linopy.Variable:
        """The change in a follower's optimum per unit of a constraint's right-hand side.

        Where several followers have a constraint of that name, write `follower.constraint`.
        """
        if not self.players:
            raise ModelError(f"the dual of {constraint!r} needs the follower; call set_follower")
        if (name := dual_named(constraint, self.players, self._dual_bounds)) is None:
            known = [dual.removeprefix("follower.") for dual in self._dual_bounds]
            raise ModelError(
                f"the follower has no constraint {constraint!r}; {suggest(constraint, known)}"
            )
        return self.model.variables[name]

    def set_leader(
        self,
        variables: Iterable[linopy.Variable],
        *,
        minimize: Any = None,
        maximize: Any = None,
        subject_to: Mapping[str, Any] | None = None,
    ) -> None:
        """Its objective and constraints may hold the follower's variables and duals."""
        owner = "the leader"
        if self._leader is not None:
            raise ModelError("the leader is set twice; make a new Bilevel")
        sense, objective = self.objective(owner, minimize, maximize)
        self._limits = [self.rows(limit, place) for _, limit, place in named(subject_to, owner)]
        self._leader = Player("leader", self.claim(variables, owner), sense, objective, [])

    def solve(
        self,
        method: str = "auto",
        *,
        time_limit: float = DEFAULT_TIME_LIMIT,
        gap: float = DEFAULT_GAP,
        assume_bounds: bool = True,
    ) -> Optimum:
        """Find the leader's optimum by `auto`, `big_m` or `sos1`, or raise `NoSolution`.

        Without `assume_bounds`, a big-M that cannot be proved is an error that names its pair.
        A search that the time limit stops gives an `approximate` certificate with its gap.
        """
        if self._leader is None or not self.players:
            raise ModelError("call set_follower and set_leader before solve")
        for dual, bounds in self._dual_bounds.items():
            if not np.array_equal(_bounds(self.model.variables[dual]), bounds, equal_nan=True):
                label = dual.removeprefix("follower.")
                raise ModelError(
                    f"the dual of {label!r} has new bounds; state them in the leader's subject_to"
                )
        problem = single_level(Kkt(self), self._leader, self._limits)
        try:
            found = find_optimum(problem, method, Deadline(time_limit), gap, assume_bounds)
        except Infeasible:
            raise Infeasible(
                "no choice of the leader has an optimal reply that meets the leader's constraints"
            ) from None
        except TimedOut:
            raise TimedOut(f"no solution within {time_limit:g} s; raise the time_limit") from None
        return certified(problem, found, gap, time_limit)


def _bounds(variable: linopy.Variable) -> list[np.ndarray]:
    return [variable.lower.values.copy(), variable.upper.values.copy()]

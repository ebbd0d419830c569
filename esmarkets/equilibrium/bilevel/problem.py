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
    """A leader who chooses first, and foresees how followers and markets will respond.

    Add variables to `model`, then any markets, the followers and the leader, and call `solve`.
    Where the response is not unique, the leader gets the one that it prefers.

    Attributes:
        model: A linopy model. Make variables with its `add_variables`.
    """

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
        """Set the only follower.

        `variables`, `minimize`, `maximize` and `subject_to` are as in `add_follower`.
        """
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
        """Add a follower, who takes prices and all others' variables as given.

        Args:
            name: The follower's name.
            variables: What it decides. They must be continuous.
            minimize: Its objective, linear or convex quadratic in its own variables: an
                expression, or a list of expressions. All entries are summed.
            maximize: In place of `minimize`.
            subject_to: Its linear constraints, by label. `dual` gives each one's multiplier.
        """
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

        Args:
            constraint: Its label. Where several followers use that label, write `follower.label`.

        Returns:
            A variable, to use in the leader's objective and constraints.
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
        """Set the leader. Its problem may hold the followers' variables, duals and prices.

        Args:
            variables: What it decides. They may be integer.
            minimize: Its objective: an expression, or a list of expressions.
            maximize: In place of `minimize`.
            subject_to: Its linear constraints, by label.
        """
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
        """Find the leader's global optimum, and certify it.

        Args:
            method: `big_m` solves a mixed-integer program on HiGHS. `sos1` needs SCIP, and no
                big-M. `auto` chooses between them.
            time_limit: Seconds for the search. An answer that it cuts short is `approximate`.
            gap: How far the objective may be from the optimum, as a fraction.
            assume_bounds: Guess a big-M that cannot be proved, and say so in the certificate.
                If false, that is an error which names the constraint.

        Returns:
            The values by name, with the objective, its bound and the certificate.

        Raises:
            NoSolution: No choice of the leader is feasible, or none was found in time.
        """
        if self._leader is None or not (self.players or self.markets or self.conditions):
            raise ModelError("call set_follower and set_leader before solve")
        for dual, bounds in self._dual_bounds.items():
            if not np.array_equal(_bounds(self.model.variables[dual]), bounds, equal_nan=True):
                label = dual.removeprefix("follower.")
                raise ModelError(
                    f"the dual of {label!r} has new bounds; state them in the leader's subject_to"
                )
        kkt = Kkt(self)
        kkt.require_continuous(but=self._leader.columns)
        problem = single_level(kkt, self._leader, self._limits)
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

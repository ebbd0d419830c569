"""A bilevel optimum, and the checks that certify it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE, Certificate, Check
from esmarkets.equilibrium.bilevel.methods import Found
from esmarkets.equilibrium.bilevel.single_level import SingleLevel
from esmarkets.equilibrium.certifying.best_reply import gain, payoff, turnover
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.deriving.pairs import lifted
from esmarkets.equilibrium.result import Answer
from esmarkets.equilibrium.solving.polish import polished
from esmarkets.errors import ModelError
from esmarkets.solvers.export import write_program
from esmarkets.solvers.program import Program


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Answer):
    """The answer to a `Bilevel`. `result[name]` is a variable, a price or a constraint's dual.

    Attributes:
        objective: The leader's objective, as it was stated.
        bound: The best that the leader's objective could be.
        follower_objectives: Each follower's objective.
        follower_objective: Their sum.
        certificate: The checks that it passed.
    """

    objective: float
    bound: float
    follower_objective: float
    program: Program
    follower_objectives: dict[str, float] = field(default_factory=dict)

    def __getitem__(self, name: str) -> xr.DataArray:
        names = self.kkt.names.labels
        return super().__getitem__(dual_named(name, self.kkt.players, names) or name)

    def _figures(self) -> dict[str, float]:
        followers = {f"objective of {name}": v for name, v in self.follower_objectives.items()}
        return {"leader's objective": self.objective, "bound": self.bound} | followers

    def export(self, path: str | Path) -> None:
        """Write the big-M program to `path`, as `.lp` or `.mps`. Duals and rows are rescaled."""
        if len(self.program.sos1):
            raise ModelError("only a MILP is exported; solve with the method big_m")
        write_program(self.program, Path(path), [self.kkt.names(c) for c in range(len(self.z))])


def dual_named(label: str, followers: Iterable[str], names: Collection[str]) -> str | None:
    """A name in full, or that of the one follower's constraint with this label."""
    found = [label] if label in names else [n for f in followers if (n := f"{f}.{label}") in names]
    if len(found) > 1:
        raise ModelError(f"several followers have a constraint {label!r}; write {found[0]!r}")
    return found[0] if found else None


def certified(problem: SingleLevel, found: Found, gap: float, time_limit: float) -> Optimum:
    kkt, mcp, leader = problem.kkt, problem.mcp, problem.leader
    point = np.clip(found.x[: len(mcp)], mcp.lower, mcp.upper)
    point = np.where(kkt.integer, np.round(point), point)
    held = np.isin(np.arange(len(mcp)), leader.columns)
    lower, upper = np.where(held, point, [mcp.lower, mcp.upper])
    point = polished(replace(mcp, lower=lower, upper=upper), point)
    z, x = point * problem.unit, lifted(mcp, problem.pairs, point)
    (objective, terms), money = payoff(leader, z), problem.money
    replies = {name: payoff(follower, z)[0] for name, follower in kkt.players.items()}

    bounded = replace(mcp, lower=kkt.lower / problem.unit, upper=kkt.upper / problem.unit)
    conditions = Check("follower's KKT residual", bounded.residual(point))
    if not conditions.passed:
        conditions = replace(conditions, where=kkt.names(int(np.argmax(bounded.residuals(point)))))
    Certificate((conditions,)).require_valid()
    stated = kkt.mcp()
    minimised = leader.sense * objective
    bound = min(money * found.bound, minimised)
    checks = (
        conditions,
        *(
            Check(
                f"gain of {'the follower' if name == 'follower' else name}, solved alone",
                gain(kkt, stated, follower, z, time_limit) / turnover(stated, follower, z),
            )
            for name, follower in kkt.players.items()
        ),
        Check("breach of the leader's constraints", _breach(problem, stated, z)),
        Check(
            "stated against solved objective",
            abs(minimised - money * problem.program.objective(x)) / max(terms, money),
        ),
        Check(
            "leader's optimality gap",
            (minimised - bound)
            / max(terms if problem.program.is_quadratic else abs(objective), money),
            max(gap, TOLERANCE),
            "gap",
        ),
    )
    certificate = Certificate(checks, found.notes).require_valid()
    figures = objective, leader.sense * bound, sum(replies.values())
    return Optimum(certificate, z, kkt, *figures, found.program, replies)


def _breach(problem: SingleLevel, mcp: Mcp, z: np.ndarray) -> float:
    """Of the rows as the user stated them, each against its own terms. Integers are exact."""
    size = np.where(problem.kkt.integer | (mcp.lower == mcp.upper), np.abs(z), mcp.scales(z)[0])
    values, sizes, worst = np.append(z, 1.0), np.append(size, 1.0), 0.0
    for rows in problem.limits:
        terms, present = rows.terms, rows.present.ravel()
        slack, total = (
            np.bincount(terms.element, value * at[terms.first] * at[terms.second], len(present))
            for value, at in ((terms.value, values), (np.abs(terms.value), sizes))
        )
        breach = np.where(rows.equal.ravel(), np.abs(slack), -rows.direction.ravel() * slack)
        worst = np.max(breach[present] / np.maximum(total[present], 1e-300), initial=worst)
    return float(worst)

"""A bilevel optimum, and the checks that certify it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE, Certificate, Check
from esmarkets.equilibrium.best_reply import gain, payoff
from esmarkets.equilibrium.bilevel.methods import Found
from esmarkets.equilibrium.bilevel.single_level import SingleLevel
from esmarkets.equilibrium.pairs import lifted
from esmarkets.equilibrium.polish import polished
from esmarkets.equilibrium.result import Answer
from esmarkets.errors import ModelError
from esmarkets.solvers.export import write_program
from esmarkets.solvers.program import Program


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Answer):
    """Values by name: variables, and the dual of each of the follower's constraints."""

    objective: float
    bound: float  # the best that the leader's objective could be
    follower_objective: float
    program: Program

    def __getitem__(self, name: str) -> xr.DataArray:
        names = self.kkt.names.labels
        is_dual = name not in names and f"follower.{name}" in names
        return super().__getitem__(f"follower.{name}" if is_dual else name)

    def export(self, path: str | Path) -> None:
        """Write the big-M MILP as `.lp` or `.mps`. Its duals and rows are rescaled."""
        if len(self.program.sos1):
            raise ModelError("only a MILP is exported; solve with the method big_m")
        write_program(self.program, Path(path), [self.kkt.names(c) for c in range(len(self.z))])


def certified(problem: SingleLevel, found: Found, gap: float, time_limit: float) -> Optimum:
    kkt, mcp, leader = problem.kkt, problem.mcp, problem.leader
    follower = kkt.players["follower"]
    point = np.clip(found.x[: len(mcp)], mcp.lower, mcp.upper)
    point = np.where(kkt.integer, np.round(point), point)
    held = (kkt.owner < 0) & ~mcp.is_dual
    lower, upper = np.where(held, point, [mcp.lower, mcp.upper])
    point = polished(replace(mcp, lower=lower, upper=upper), point)
    z, x = point * problem.unit, lifted(mcp, problem.pairs, point)
    (objective, terms), (reply, reply_terms) = payoff(leader, z), payoff(follower, z)

    conditions = Check("follower's KKT residual", mcp.residual(point))
    if not conditions.passed:
        conditions = replace(conditions, where=kkt.names(int(np.argmax(mcp.residuals(point)))))
    Certificate((conditions,)).require_valid()
    minimised = leader.sense * objective
    bound = min(found.bound, minimised)
    checks = (
        conditions,
        Check(
            "gain of the follower, solved alone",
            gain(kkt, mcp, follower, point, time_limit) / max(reply_terms, 1.0),
        ),
        Check("breach of the leader's constraints", problem.program.violation(x)),
        Check(
            "stated against solved objective",
            abs(minimised - problem.program.objective(x)) / max(terms, 1.0),
        ),
        Check(
            "leader's optimality gap",
            (minimised - bound)
            / max(terms if problem.program.is_quadratic else abs(objective), 1.0),
            max(gap, TOLERANCE),
            "gap",
        ),
    )
    certificate = Certificate(checks, found.notes).require_valid()
    return Optimum(certificate, z, kkt, objective, leader.sense * bound, reply, found.program)

"""The certificate of an answer to a game."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from esmarkets.certificate import Certificate, Check
from esmarkets.equilibrium.certifying.best_reply import gain, turnover
from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.errors import some
from esmarkets.solvers.program import Deadline


@dataclass(frozen=True)
class Judgement:
    certificate: Certificate
    gains: dict[str, float]
    better: np.ndarray | None = None  # the answer with a reply that beats it


def judged(kkt: Kkt, mcp: Mcp, z: np.ndarray, best_replies: bool, time_limit: float) -> Judgement:
    """In a nonlinear game, each player's best reply is `proved`, or searched for and `local`."""
    checks = [Check("KKT residual", mcp.residual(z)), *_domains(kkt, mcp, z)]
    if not checks[0].passed:
        worst = np.argmax(np.nan_to_num(mcp.residuals(z), nan=np.inf))
        checks[0] = replace(checks[0], where=kkt.names(int(worst)))
    gains, notes, better = {}, _on_sharing(kkt), None
    is_solution = all(check.passed for check in checks)
    for name, player in kkt.players.items():
        standing = "proved"
        if player.slopes and np.isfinite(z).all():
            # Imported here, as scipy's optimisers take a while to load.
            from esmarkets.equilibrium.certifying.convexity import is_convex
            from esmarkets.equilibrium.certifying.own_problem import OwnProblem

            problem = OwnProblem(kkt, mcp, player, z)
            standing = "proved" if is_convex(problem) else "local"
            if best_replies or (standing == "local" and is_solution):
                gains[name], reply = problem.better_reply(Deadline(time_limit))
                share = gains[name] / turnover(mcp, player, z)
                checks.append(Check(f"gain of {name} from a better reply", share))
                better = better if checks[-1].passed else reply
        elif best_replies:
            gains[name] = gain(kkt, mcp, player, z, time_limit)
            share = gains[name] / turnover(mcp, player, z)
            checks.append(Check(f"gain of {name} from its best reply", share, kind="gap"))
        if kkt.functions and is_solution:
            notes[f"best reply of {name}"] = standing
    return Judgement(Certificate(tuple(checks), notes), gains, better)


def _on_sharing(kkt: Kkt) -> dict[str, str]:
    notes = {}
    if kkt.shared:
        notes["shared constraints"] = f"one multiplier for all players, for {some(kkt.shared)}"
    if len(kkt.repeated):
        notes["may not be unique"] = (
            f"{some(map(kkt.names, kkt.repeated))} repeat a shared constraint, each with its "
            "own multiplier, so other splits of it may be equilibria too: add_shared picks one"
        )
    return notes


def _domains(kkt: Kkt, mcp: Mcp, z: np.ndarray) -> Iterator[Check]:
    """An argument that rests at the edge of its domain must not stand for a value beyond it."""
    bounded = [a.columns for function in kkt.functions for a in function.arguments]
    columns = np.concatenate([np.zeros(0, dtype=int), *bounded])
    columns = columns[(columns >= 0) & (mcp.lower[columns] == 0)]
    if len(columns):
        beyond = (mcp.function(z) / mcp.scales(z)[1])[columns]
        check = Check("reach beyond a function's domain", float(np.max(beyond, initial=0.0)))
        yield check if check.passed else replace(check, where=kkt.names(columns[beyond.argmax()]))

"""An infeasible predictor-corrector interior point for any problem in natural units.

It converges on monotone problems. On others, a short step adds to the Jacobian's diagonal, which
makes the problem monotone nearby. Iterates stay strictly within the bounds.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.factorise import Factoriser, Solver
from esmarkets.equilibrium.solving.search import Search

_MOST_STEPS = 400
_PATIENCE, _PATIENCE_WHEN_NEAR = 60, 8  # steps in which the distance must halve
_CORRECTORS = 3
_SHORT = 0.1  # a step length
_LEAST_SHIFT = 1e-9


@dataclass(frozen=True)
class Step:
    """A change of z and of each finite bound's slack and multiplier, and how far it can go."""

    z: np.ndarray
    slack: np.ndarray
    multiplier: np.ndarray
    length: float


class Iterate:
    """z, with a slack and a multiplier for each finite bound. F should equal their signed sum."""

    def __init__(self, mcp: Mcp, start: np.ndarray, depth: float) -> None:
        sides = [np.flatnonzero(np.isfinite(bound)) for bound in (mcp.lower, mcp.upper)]
        self.mcp, self.column = mcp, np.concatenate(sides)
        self.sign = np.repeat([1.0, -1.0], [len(side) for side in sides])
        margin = np.minimum(depth, (mcp.upper - mcp.lower) / 2)
        self.z = np.clip(start, mcp.lower + margin, mcp.upper - margin)
        bound = np.concatenate([mcp.lower[sides[0]], mcp.upper[sides[1]]])
        self.slack, self.f = self.sign * (self.z[self.column] - bound), mcp.function(self.z)
        product = depth * max(depth, np.abs(self.f).mean())
        self.multiplier = product / np.maximum(self.slack, 0.01 * depth)

    def gathered(self, by_bound: np.ndarray) -> np.ndarray:
        return np.bincount(self.column, by_bound, len(self.z))

    @property
    def gap(self) -> float:
        return float(self.slack @ self.multiplier) / max(len(self.slack), 1)

    @property
    def infeasibility(self) -> float:
        return float(np.abs(self.f - self.gathered(self.sign * self.multiplier)).max())

    def towards(self, solve: Solver, products: np.ndarray | float) -> Step:
        """Newton's step to these products of slack and multiplier."""
        z = solve(self.gathered(self.sign * products / self.slack) - self.f)
        slack = self.sign * z[self.column]
        multiplier = (products - self.multiplier * slack) / self.slack - self.multiplier
        shrinking = (
            np.min(change / now, initial=-1e-30)
            for change, now in ((slack, self.slack), (multiplier, self.multiplier))
        )
        return Step(z, slack, multiplier, -1 / min(shrinking))

    def products(self, step: Step, length: float) -> np.ndarray:
        return (self.slack + length * step.slack) * (self.multiplier + length * step.multiplier)

    def corrected(self, solve: Solver, least_gap: float) -> Step:
        """Mehrotra's step, with Gondzio's correctors that pull outlying products back."""
        gap, predictor = max(self.gap, 1e-300), self.towards(solve, 0.0)
        reach = min(predictor.length, 1.0)
        hoped = self.products(predictor, reach).sum() / max(len(self.slack), 1)
        aim = max(gap * np.clip((hoped / gap) ** 3, 1e-4, 0.9), min(gap, least_gap))
        targets = aim - reach * predictor.slack * predictor.multiplier
        step = self.towards(solve, targets)
        if step.length < 0.3:
            centred = np.full(len(targets), max(aim, gap / 2))
            if (other := self.towards(solve, centred)).length > step.length:
                step, targets, aim = other, centred, max(aim, gap / 2)
        for _ in range(_CORRECTORS):
            if step.length >= 0.9:
                break
            ahead = self.products(step, min(1.0, 1.5 * step.length + 0.2))
            targets = targets + np.maximum(np.clip(ahead, aim / 10, aim * 10) - ahead, -10 * aim)
            if (other := self.towards(solve, targets)).length < 1.02 * step.length:
                break
            step = other
        return step

    def advance(self, step: Step, jacobian: sp.csr_array) -> float:
        """Go most of the way, and on a curve only as far as its tangent holds."""
        mcp, length = self.mcp, min(1.0, (0.9 if step.length < 0.5 else 0.99) * step.length)
        for _ in range(20):
            z = np.clip(self.z + length * step.z, mcp.lower, mcp.upper)
            f = mcp.function(z)
            if mcp.curves is None:
                break
            bend = np.abs(f - self.f - length * (jacobian @ step.z)).max()
            if bend <= length * self.infeasibility / 2 + max(np.sqrt(self.gap), 1e-8):
                break
            length /= 2
        self.z, self.f = z, f
        self.slack = self.slack + length * step.slack
        self.multiplier = self.multiplier + length * step.multiplier
        return length


def interior_point(
    search: Search, factoriser: Factoriser, start: np.ndarray, depth: float = 1.0
) -> None:
    """Offer its iterates to the search. They begin `depth` inside the bounds."""
    point, shift, distances = Iterate(search.mcp, start, depth), 0.0, list[float]()
    balance = point.gap / max(point.infeasibility, 1e-300)
    for _ in range(_MOST_STEPS):
        gap, infeasibility = point.gap, point.infeasibility
        distances.append(max(np.sqrt(gap), infeasibility))
        search.visit(point.z, distances[-1])
        patience = _PATIENCE if distances[-1] > 1e-6 else _PATIENCE_WHEN_NEAR
        stalled = len(distances) > patience and distances[-1] > distances[-patience] / 2
        if search.is_over or stalled or not 1e-16 < distances[-1] < np.inf:
            break
        jacobian, steps = search.mcp.jacobian(point.z), list[Step]()
        barrier = point.gathered(point.multiplier / point.slack) + _LEAST_SHIFT
        for _ in range(6):
            with suppress(RuntimeError):
                solve = factoriser.factorised(jacobian, barrier + shift)
                # The gap may not run ahead of feasibility, or the point jams at its bounds.
                step = point.corrected(solve, 0.02 * balance * infeasibility)
                steps += [step] if np.isfinite(step.z).all() else []
            if shift >= 1 or (steps and steps[-1].length >= _SHORT):
                break
            shift = max(10 * shift, 1e-4)
        if not steps:
            break
        length = point.advance(max(steps, key=lambda step: step.length), jacobian)
        shift = shift / (10 if length > 0.5 else 3) if shift > 1e-8 else 0.0
    if not search.passes:
        search.finish(point.z)

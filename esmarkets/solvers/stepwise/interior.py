"""Mehrotra's interior point for a stepwise program. Parts that nothing links step separately."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import chain

import numpy as np

from esmarkets.errors import NoSolution
from esmarkets.solvers.program import Deadline
from esmarkets.solvers.stepwise.normal import NormalEquations
from esmarkets.solvers.stepwise.program import StepwiseProgram
from esmarkets.solvers.stepwise.twins import Twins

# All in units of a typical range and a typical cost.
EXACT, _NEAR = 1e-10, 1e-6
_NO_LIMIT, _NO_ROOM = 1e8, 1e-13
_PROXIMITY, _DAMPING = 1e-8, 1e-10  # they keep the systems regular, and move no solution
_INSIDE = 1e-6  # the room from which a column is clearly not at a bound
_TO_THE_BOUND = 0.99  # the share of the way that a step may go
_MOST_STEPS = 200
_PATIENCE = 15  # steps without progress
_CACHED = 12_000  # entries that are worked on at once, which is three times as quick as all


@dataclass(frozen=True)
class Point:
    x: np.ndarray
    duals: np.ndarray  # the change in the minimum per unit of each row's limit


class InteriorPoint:
    """A search that can be taken further after a look at its point."""

    def __init__(self, program: StepwiseProgram) -> None:
        self._twins = Twins(program)
        self._program = self._twins.merged.as_equations()
        program, (count, steps) = self._program, self._program.cost.shape
        self._equations = NormalEquations(program.rows, steps)
        self._part_length = program.rows.length if program.rows.is_linked.any() else 1

        self._size = _typical((program.upper - program.lower).max(axis=1))
        dearness = self._by_part(np.add, np.abs(program.cost) + self._size * program.slope)
        dearness = np.where(dearness > 0, dearness, 1.0)
        self._price = dearness * _typical(np.abs(program.cost / dearness).max(axis=1))
        self._right = program.row_lower / self._size
        self._y = np.zeros_like(self._right)
        # The columns write these, each group in its own rows.
        self._x, self._give, self._move = np.empty((3, count, steps))

        reach, together = max(np.abs(self._right).max(), 1.0), max(_CACHED // steps, 1)
        groups = (slice(first, first + together) for first in range(0, count, together))
        self._groups = [self._group(chosen, reach) for chosen in groups]
        stake = (sum(group.stake() for group in self._groups) / count).clip(min=1.0)
        for group in self._groups:
            group.push = stake / group.room
        self._steps = 0

    def approach(self, tolerance: float, deadline: Deadline) -> Point:
        """Go on until the error is within `tolerance`, or stops falling. Check what it gives.

        Raises `NoSolution` if it stops far from a solution, as it does if there is none.
        """
        least, stalled = np.inf, 0
        with np.errstate(all="ignore"):  # a wild step shows in the error
            while True:
                deadline.require_time()
                value = self._equations.transposed_times(self._y)
                shortfall = self._right - self._equations.times(self._x)
                errors = (group.linearise(value) for group in self._groups)
                error = self._by_part(np.maximum, chain(errors, np.abs(shortfall)))
                is_stuck = self._steps == _MOST_STEPS or stalled == _PATIENCE
                if is_stuck or not error.max() > tolerance:  # NaN ends it too
                    break
                progress = error.mean()
                least, stalled = (progress, 0) if progress < 0.95 * least else (least, stalled + 1)
                self._step(shortfall, goes_on=error > tolerance / 10)
                self._steps += 1
        if not error.max() <= max(tolerance, _NEAR):
            raise NoSolution("the interior point stalled")
        return self._point()

    def open_duals(self) -> np.ndarray:
        """A random change of the duals that the columns between their bounds would allow.

        Where it is zero, a dual is the same in all solutions. Elsewhere it may not be.
        """
        is_inside = np.vstack([group.is_inside() for group in self._groups])
        solve = self._equations.factorised(1.0 * is_inside, _DAMPING)
        change = np.random.default_rng(0).uniform(1, 2, self._y.shape)
        for _ in range(5):
            change = _DAMPING * solve(change)
        return change

    def _step(self, shortfall: np.ndarray, goes_on: np.ndarray) -> None:
        equations, groups = self._equations, self._groups
        solve = equations.factorised(self._give, _DAMPING)

        def direction() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            """The change of y, and the shares of the whole change that x and y can take."""
            dy = solve(shortfall - equations.times(self._move))
            value = equations.transposed_times(dy)
            falls = reduce(np.maximum, (group.follow(value) for group in groups))
            primal, dual = (self._by_part(np.maximum, [f]).clip(min=_TO_THE_BOUND) for f in falls)
            return dy, _TO_THE_BOUND / primal, _TO_THE_BOUND / dual

        # A step straight for the solution shows how far the next can go, and how it will bend.
        _, primal, dual = direction()
        gap = self._by_part(np.add, [group.gap for group in groups])
        gap /= 2 * len(self._x) * self._part_length
        target = gap * (1 - (primal + dual) / 2).clip(min=0.01) ** 2
        for group in groups:
            group.aim_at(target)
        dy, primal, dual = direction()
        primal, dual = goes_on * primal, goes_on * dual
        for group in groups:
            group.advance(primal, dual)
        self._y += dual * dy

    def _by_part(self, operation: np.ufunc, values: Iterable[np.ndarray]) -> np.ndarray:
        """For each step, the sum or the largest of all the values in its part."""
        by_step = reduce(operation, values)
        by_part = operation.reduce(by_step.reshape(-1, self._part_length), axis=1)
        return np.repeat(by_part, self._part_length)

    def _group(self, chosen: slice, reach: float) -> "_Columns":
        """Columns at their start: in the middle of their range, or `reach` from its near end."""
        program = self._program
        lower = (program.lower[chosen] / self._size).clip(min=-_NO_LIMIT)
        upper = (program.upper[chosen] / self._size).clip(max=_NO_LIMIT)
        margin = ((upper - lower) / 2).clip(max=reach)
        self._x[chosen] = np.clip(0.0, lower + margin, np.maximum(upper - margin, lower + margin))
        slope = program.slope[chosen]
        return _Columns(
            chosen,
            *(self._x[chosen], self._give[chosen], self._move[chosen]),
            cost=program.cost[chosen] / self._price,
            slope=slope * (self._size / self._price) if slope.any() else 0.0,
            room=np.array([self._x[chosen] - lower, upper - self._x[chosen]]).clip(min=_NO_ROOM),
        )

    def _point(self) -> Point:
        """In the program's own units, with each column at the bound that it is pushed against."""
        program, stated = self._program, self._twins.merged
        at_lower, at_upper = np.concatenate([group.at_bounds() for group in self._groups], axis=1)
        x = (self._size * self._x).clip(program.lower, program.upper)
        x[at_lower], x[at_upper] = program.lower[at_lower], program.upper[at_upper]
        duals, count = self._price * self._y, len(stated.cost)
        duals[stated.has_room] *= (at_lower | at_upper)[count:]
        return Point(self._twins.spread(x[:count]), duals)


class _Columns:
    """Some columns, with their part of each stage of a step. Results that are returned are by step.

    `room` is the distance to the lower and to the upper bound, and `push` is each bound's
    multiplier. A change of the rows' value moves x by `move + give × that change`.
    """

    def __init__(
        self,
        chosen: slice,
        x: np.ndarray,
        give: np.ndarray,
        move: np.ndarray,
        cost: np.ndarray,
        slope: np.ndarray | float,
        room: np.ndarray,
    ) -> None:
        self._chosen, self._x, self._give, self._move = chosen, x, give, move
        self._cost, self._slope = cost, slope
        self.room = self.push = room
        self.gap = self._dx = np.zeros(0)
        # The product of room and push that is aimed at, as a share of what it is.
        self._aim: np.ndarray | None = None

    def stake(self) -> np.ndarray:
        """What it would cost to go to the nearer bounds."""
        return (np.abs(self._cost) * self.room.min(axis=0)).sum(axis=0)

    def linearise(self, value: np.ndarray) -> np.ndarray:
        """Aim straight at the solution, and give the worst breach of its conditions."""
        room, push = self.room, self.push
        gradient = value[self._chosen] - self._cost - self._slope * self._x
        stiffness = push / room
        np.divide(1, stiffness[0] + stiffness[1] + (self._slope + _PROXIMITY), out=self._give)
        np.multiply(self._give, gradient, out=self._move)
        self.gap, self._aim = np.einsum("sct,sct->t", room, push), None
        apart = np.minimum(room, push).max(axis=0)
        return np.maximum(apart, np.abs(gradient + push[0] - push[1])).max(axis=0)

    def follow(self, value: np.ndarray) -> np.ndarray:
        """The steepest fall of any room, and of any push, as a share of itself."""
        self._dx = self._move + self._give * value[self._chosen]
        growth, fall = self._changes()
        return np.array([-growth.min(axis=(0, 1)), fall.max(axis=(0, 1))])

    def aim_at(self, target: np.ndarray) -> None:
        """Aim at this product of room and push, and allow for the bend in the way there."""
        growth, fall = self._changes()
        self._aim = target / (self.room * self.push) + growth * fall
        force = self._aim * self.push
        self._move += self._give * (force[0] - force[1])

    def advance(self, primal: np.ndarray, dual: np.ndarray) -> None:
        growth, fall = self._changes()
        self._x += primal * self._dx
        self.room *= 1 + primal * growth
        self.push *= 1 - dual * fall

    def at_bounds(self) -> np.ndarray:
        is_lower_nearer = self.room[0] < self.room[1]
        return (self.room < self.push) & np.array([is_lower_nearer, ~is_lower_nearer])

    def is_inside(self) -> np.ndarray:
        return self.room.min(axis=0) > self.push.max(axis=0).clip(min=_INSIDE)

    def _changes(self) -> tuple[np.ndarray, np.ndarray]:
        """The growth of each room and the fall of each push, as shares of themselves."""
        growth = self._dx / self.room
        np.negative(growth[1], out=growth[1])
        return growth, growth + (1 if self._aim is None else 1 - self._aim)


def _typical(sizes: np.ndarray) -> float:
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return float(np.median(sizes)) if len(sizes) else 1.0

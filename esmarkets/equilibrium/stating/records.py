"""Constraints, conditions and players, as the arrays that a statement keeps of them."""

from dataclasses import dataclass, field

import numpy as np

from esmarkets.solvers.labelled import Terms


@dataclass(frozen=True)
class Rows:
    """A constraint, as `direction × terms >= 0` or `== 0` for each element that is present."""

    terms: Terms
    direction: np.ndarray
    equal: np.ndarray
    present: np.ndarray


@dataclass(frozen=True)
class Condition:
    """An expression complementary to some variables, over their bounds."""

    columns: np.ndarray  # for each element of the expression; -1 where it is masked
    terms: Terms
    is_shared: bool = False  # a player's part in a constraint whose multipliers all share


@dataclass(frozen=True)
class Player:
    name: str
    columns: np.ndarray
    sense: float  # 1 to minimise, -1 to maximise
    objective: list[tuple[Terms, np.ndarray]]  # with each term's parameter, or -1
    constraints: list[Condition]  # each as `expression >= 0` or `== 0`, with its multipliers
    # Each market that it believes it moves, with the slope's value and parameter by element.
    impacts: list[tuple[Condition, np.ndarray, np.ndarray]] = field(default_factory=list)
    # For a function's name and an argument's position: the columns of its objective's derivative
    # by that argument, or -1 where it does not use the function or cannot move it.
    slopes: dict[tuple[str, int], np.ndarray] = field(default_factory=dict)

"""Constraints that several players were each given, with a multiplier of their own.

Any split of the common limit among those players may then be an equilibrium.
"""

from collections.abc import Iterable

import numpy as np

from esmarkets.equilibrium.stating.functions import Function, evaluated
from esmarkets.equilibrium.stating.records import Condition, Player

_ROUNDING = 1e-11


def repeated_rows(
    players: Iterable[Player], functions: list[Function], owner: np.ndarray, is_fixed: np.ndarray
) -> np.ndarray:
    """The multipliers of rows that another player has too, up to a factor.

    Args:
        players: In the order by which `owner` counts them.
        functions: The game's nonlinear functions.
        owner: Each column's player, or -1.
        is_fixed: Whether each column is a parameter, or is fixed by its bounds.
    """
    owner, can_move = np.append(owner, -1), np.append(~is_fixed, False)
    coupled = [
        (number, constraint)
        for number, player in enumerate(players)
        for constraint in player.constraints
        if not constraint.is_shared
        and ((owner[constraint.terms.first] != number) & can_move[constraint.terms.first]).any()
    ]
    if not coupled:
        return np.zeros(0, dtype=int)
    drawn = np.random.default_rng(0).uniform(1, 2, (2, len(is_fixed)))
    with np.errstate(all="ignore"):  # a row that is undefined there is passed over
        points = [evaluated(functions, z, np.full(len(z), -np.inf)) for z in drawn]
        points = [np.append(z, 1.0) for z in points]
        ratios = np.concatenate([_ratios(constraint, points) for _, constraint in coupled])
    columns = np.concatenate([constraint.columns for _, constraint in coupled])
    holder = np.concatenate([np.full(len(c.columns), number) for number, c in coupled])
    present = np.flatnonzero((columns >= 0) & np.isfinite(ratios))
    order = present[np.argsort(ratios[present])]
    one, other = order[:-1], order[1:]
    is_same = np.isclose(ratios[one], ratios[other], rtol=_ROUNDING, atol=0)
    is_same &= holder[one] != holder[other]
    return np.union1d(columns[one[is_same]], columns[other[is_same]])


def _ratios(constraint: Condition, points: list[np.ndarray]) -> np.ndarray:
    """Each row's value at one random point over that at another. Only equal rows agree in it."""
    terms, count = constraint.terms, len(constraint.columns)
    first, second = (
        np.bincount(terms.element, terms.value * point[terms.first] * point[terms.second], count)
        for point in points
    )
    return first / second

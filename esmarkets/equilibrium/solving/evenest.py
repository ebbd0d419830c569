"""The point of a face that a strictly convex rule picks, whatever the solver or the rounding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from esmarkets.equilibrium.solving.face import Face
from esmarkets.solvers.program import Deadline

_NONE = 1e-10  # in natural units


@dataclass(frozen=True)
class Rule:
    """Turn by turn, minimise `Σ slope × z + curvature × z² / 2` over the turn's columns.

    Each array has an entry for every column of the problem.
    """

    turn: np.ndarray  # counted from 1; 0 for a column that follows from the others
    slope: np.ndarray  # at least zero, and zero for a column that can be negative
    curvature: np.ndarray  # above zero for a column that has a turn


def evenest(
    face: Face, z: np.ndarray, unit: np.ndarray, rule: Rule, deadline: Deadline
) -> np.ndarray:
    """The point that the rule picks.

    Args:
        face: The changes that are allowed to `z`.
        z: A point of the whole problem.
        unit: The natural unit of each column.
        rule: What to minimise.
        deadline: For all the turns.
    """
    whole, own = z.copy(), face.columns
    face = replace(face, columns=np.arange(len(own)))
    rule = Rule(rule.turn[own], rule.slope[own], rule.curvature[own])
    whole[own] = _evenest(face, z[own], unit[own], rule, deadline)
    return whole


def _evenest(
    face: Face, z: np.ndarray, unit: np.ndarray, rule: Rule, deadline: Deadline
) -> np.ndarray:
    """All arrays run over the face's own columns."""
    twins = _Twins(face, z, rule)
    point, curvature = twins.point / unit, twins.curvature * unit**2
    face = twins.face.in_units(unit[twins.face.columns])
    for turn in np.unique(rule.turn[rule.turn > 0]):
        wanted = rule.turn == turn
        if np.abs(point[face.columns][wanted[face.columns]]).max(initial=0.0) > _NONE:
            part = face.pruned(wanted, thorough=False)
            if len(part.columns):
                weights = (curvature * wanted)[part.columns]
                slope = (rule.slope * unit * wanted)[part.columns] + weights * point[part.columns]
                scale = part.largest(weights)
                change = np.zeros(len(z))
                change[part.columns] = part.best(slope / scale, weights / scale, deadline)
                point += change
                face = face.moved(change[face.columns])
        face = face.keeping(~wanted[face.columns])
    return twins.spread(point * unit)


class _Twins:
    """Columns that differ only in size, such as like plants in one hour, merged into one.

    The rule gives each of them a share in proportion to 1 / curvature.
    """

    def __init__(self, face: Face, z: np.ndarray, rule: Rule) -> None:
        columns = face.columns
        curvature = rule.curvature[columns]
        # Equal columns have equal sums under any weights, and others all but never do.
        entries = np.random.default_rng(0).uniform(1, 2, face.matrix.shape[0]) @ face.matrix
        alone = np.where(curvature > 0, 0, 1 + np.arange(len(columns)))
        with np.errstate(invalid="ignore"):
            ends = [np.nan_to_num(curvature * (z[columns] + b)) for b in (face.lower, face.upper)]
        # Single precision drops the rounding that these products have.
        rounded = [end.clip(-1e30, 1e30).astype(np.float32) for end in ends]
        group = _numbered([entries, alone, rule.turn[columns], rule.slope[columns], *rounded])
        first = np.unique(group, return_index=True)[1]
        is_first = np.zeros(len(columns), dtype=bool)
        is_first[first] = True

        size = 1 / np.where(curvature > 0, curvature, 1.0)
        total_size = np.bincount(group, size)
        self._columns = columns
        self._merged_column = columns[first][group]
        self._share = size / total_size[group]
        self._lower, self._upper = z[columns] + face.lower, z[columns] + face.upper
        self.point, self.curvature = z.copy(), rule.curvature.copy()
        self.point[columns[first]] = np.bincount(group, z[columns])
        self.curvature[columns[first]] = np.where(curvature[first] > 0, 1 / total_size, 0.0)
        lower, upper = (np.bincount(group, bound)[group] for bound in (face.lower, face.upper))
        self.face = replace(face, lower=lower, upper=upper).keeping(is_first)

    def spread(self, point: np.ndarray) -> np.ndarray:
        """The point with each merged value shared out again."""
        whole = point.copy()
        shared = self._share * point[self._merged_column]
        whole[self._columns] = shared.clip(self._lower, self._upper)
        return whole


def _numbered(keys: Sequence[np.ndarray]) -> np.ndarray:
    """A number from 0 for each distinct combination of the keys."""
    group = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key + 0.0)
        group = pd.factorize(group * len(distinct) + codes)[0]
    return group

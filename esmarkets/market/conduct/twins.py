"""Ties among a leader's own decisions, such as two plants of one cost at one node."""

import numpy as np
import pandas as pd

from esmarkets.market.conduct.form import Form

_HALVINGS = 60


def evened(form: Form, x: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Quantities with the same effect, in which twins run at equal shares of their sizes.

    Twins are columns `among` those marked that have one owner, and whose costs and entries are
    equal or opposite. Opposite twins, such as charging and discharging without loss, are netted.
    """
    size = np.maximum(np.abs(form.lower), np.abs(form.upper))
    # Equal columns have equal sums under any weights, and others all but never do.
    fingerprint = np.random.default_rng(0).uniform(1, 2, len(form.need)) @ form.matrix
    is_plain = (form.curvature == 0) & np.isfinite(size) & (form.lower < form.upper)
    columns = np.flatnonzero(among & is_plain & (fingerprint != 0))
    sign = np.sign(fingerprint[columns])
    traits = pd.DataFrame(
        {
            "owner": form.owner[columns],
            "entries": sign * fingerprint[columns],
            "cost": (sign * form.cost[columns] + 0.0).astype(np.float32),
        }
    )
    has_twin = traits.duplicated(keep=False).to_numpy()
    columns, sign = columns[has_twin], sign[has_twin]
    group = traits[has_twin].groupby(list(traits), sort=False).ngroup().to_numpy()
    total = np.bincount(group, sign * x[columns])

    def at(share: np.ndarray) -> np.ndarray:
        return (sign * share[group] * size[columns]).clip(form.lower[columns], form.upper[columns])

    low, high = np.full(len(total), -1.0), np.full(len(total), 1.0)
    for _ in range(_HALVINGS if len(total) else 0):
        middle = (low + high) / 2
        is_short = np.bincount(group, sign * at(middle)) < total
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    even = x.copy()
    even[columns] = at(high)
    return even

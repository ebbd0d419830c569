"""Ties among a leader's own decisions, which the rule for ties sees as fixed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from esmarkets.equilibrium.result import Equilibrium
from esmarkets.market.conduct.form import Form
from esmarkets.market.ties import evened
from esmarkets.market.window import Window

_HALVINGS = 60
_NO_MARGIN = 1e-7  # in natural units


def with_even_twins(form: Form, x: np.ndarray, among: np.ndarray) -> np.ndarray:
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


def at_equal_profit(window: Window, form: Form, result: Equilibrium, player: int) -> np.ndarray:
    """The solution that the rule for ties picks, if a leader may move at no loss of profit.

    Prices stay, and the price takers make room. For instance, the leader sells in another hour of
    the same price, and consumers then need not shift.
    """
    is_own = (form.owner == player) & (form.lower < form.upper)
    own, limits = form.columns[is_own], form.rows[form.row_owner == player]
    mcp, z = result.mcp, result.z
    lower, upper = mcp.lower.copy(), mcp.upper.copy()
    for bounds, released in ((lower, window.competitive.lower), (upper, window.competitive.upper)):
        bounds[own], bounds[limits] = released[own], released[limits]
    # The leader's conditions are dropped, except that a rising marginal cost holds its output.
    is_kept, curvature = np.ones(len(z)), np.zeros(len(z))
    is_kept[own] = 0.0
    curvature[own] = form.curvature[is_own]
    released_game = replace(
        mcp,
        matrix=sp.csr_array(sp.diags_array(is_kept) @ mcp.matrix + sp.diags_array(curvature)),
        constant=is_kept * mcp.constant - curvature * z,
        lower=lower,
        upper=upper,
        inherited=window.competitive.kkt.mcp(
            window.competitive.lower, window.competitive.upper
        ).units,
    )
    margin = np.zeros(len(z))
    margin[own] = -mcp.function(z)[own]
    has_margin = np.abs(margin) > _NO_MARGIN * released_game.units.condition
    return evened(window, released_game, z, kept=margin * has_margin)

"""A game's conditions read as a stepwise program, with the network's own columns left out."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp
import xarray as xr

from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.deriving.units import Units, natural_units
from esmarkets.equilibrium.stating.labels import Names
from esmarkets.market.entries import ENERGY
from esmarkets.solvers.stepwise.normal import Unsuited
from esmarkets.solvers.stepwise.program import Rows, StepwiseProgram

KIRCHHOFF = "network.kirchhoff"
_OF_THE_NETWORK = ("flow", "angle", KIRCHHOFF, ENERGY)
_TYPICAL = 2  # a step that is no neighbour of the first or the last
_SAME = 1e-9


class StepwiseForm:
    """Arrays of the game's columns are by item and then by step, with -1 where a step has none.

    `program` has no rows for energy yet. `injection @ x - need` is fed into each node.
    """

    def __init__(
        self, mcp: Mcp, names: Names, weight: xr.DataArray, markets: Iterable[str]
    ) -> None:
        """Raises `Unsuited` unless every step has the same rows, which reach one step back at most.

        Args:
            mcp: The conditions of a game that is one convex program.
            names: Its columns.
            weight: Of each step.
            markets: The names of the prices that players pay `weight` times.
        """
        self._mcp, self._length = mcp, weight.sizes["hour"]
        if self._length < 2 * _TYPICAL + 1:
            raise Unsuited("too few steps")
        self.weight = weight.values.ravel()
        is_free = np.append(mcp.lower < mcp.upper, False)
        self.columns: dict[str, np.ndarray] = {}
        for name, labels in names.labels.items():
            if "hour" in labels.dims:
                self.columns[name] = _by_step(labels, weight)
            elif is_free[labels.values].any():
                raise Unsuited(f"{name} spans several steps")
        others = [name for name in self.columns if name not in _OF_THE_NETWORK]
        items = np.vstack([self.columns[name] for name in others])
        is_market = np.concatenate([[name in markets] * len(self.columns[name]) for name in others])
        is_dual, can_move = mcp.is_dual[items].any(axis=1), is_free[items].any(axis=1)
        self.decisions, self.duals = items[can_move & ~is_dual], items[can_move & is_dual]
        self.is_market = is_market[can_move & is_dual].astype(bool)
        self._given = items[~can_move]

        self.fixed = np.where(is_free[:-1], 0.0, mcp.lower)
        self.flows = self.columns.get("flow", np.zeros((0, weight.size), dtype=int))
        self.fixed[self.decisions] = self.fixed[self.flows] = 0.0
        constant = mcp.function(self.fixed)
        self.need = -constant[self.columns[ENERGY]]
        self.injection = self._entries(self.columns[ENERGY], _TYPICAL, _TYPICAL)
        is_absent = self.duals < 0
        self.program = StepwiseProgram(
            rows=self._rows(),
            cost=constant[self.decisions],
            slope=mcp.matrix.diagonal()[self.decisions],
            lower=mcp.lower[self.decisions],
            upper=mcp.upper[self.decisions],
            row_lower=np.where(is_absent, -np.inf, -constant[self.duals]),
            row_upper=np.where(
                is_absent | (mcp.lower[self.duals] == 0), np.inf, -constant[self.duals]
            ),
        )
        self._require_like_steps()

    def units(self) -> Units:
        """The natural units of a typical step, for every step. To fit just one is far quicker."""
        mcp = self._mcp
        network = [self.columns[name] for name in _OF_THE_NETWORK if name in self.columns]
        items = np.vstack([self.decisions, self.duals, self._given, *network])
        is_dual = mcp.is_dual[items[:, _TYPICAL]]
        is_price = np.isin(items[:, _TYPICAL], self.duals[self.is_market, _TYPICAL])
        is_price |= np.isin(items[:, _TYPICAL], self.columns[ENERGY][:, _TYPICAL])
        # Objectives count each step by its weight, and so do the multipliers of players' limits.
        weight = self.weight / self.weight[_TYPICAL]
        constant = np.abs(mcp.constant[items]) * (items >= 0)
        constant = np.where(is_dual, constant.mean(axis=1), constant @ (1 / weight) / len(weight))

        rows = abs(mcp.matrix[items[:, _TYPICAL]])
        matrix = sum(rows[:, items[:, _TYPICAL + lag]] for lag in (-1, 0, 1))
        later = items[:, 1:]
        lower, upper = mcp.lower[later], mcp.upper[later]
        is_given = (lower == upper).all(axis=1)
        lower, upper = lower.min(axis=1), upper.max(axis=1)
        lower[is_given] = upper[is_given] = np.maximum(-lower, upper)[is_given]
        typical = natural_units(sp.csr_array(matrix), constant, lower, upper)

        variable, condition = np.ones((2, len(mcp) + 1))
        for each, unit, is_weighted in (
            (variable, typical.variable, is_dual & ~is_price),
            (condition, typical.condition, ~is_dual),
        ):
            each[items[~is_weighted]] = unit[~is_weighted, None]
            each[items[is_weighted]] = unit[is_weighted, None] * weight
        return Units(variable[:-1], condition[:-1])

    def _rows(self) -> Rows:
        has_first_step = self.duals[:, 0] >= 0
        wrapped = self._entries(self.duals.clip(min=0), 0, self._length - 1)
        return Rows(
            now=self._entries(self.duals, _TYPICAL, _TYPICAL),
            before=self._entries(self.duals, _TYPICAL, _TYPICAL - 1),
            wrap=has_first_step & (np.diff(wrapped.indptr) > 0),
            length=self._length,
        )

    def _entries(self, rows: np.ndarray, step: int, of_decisions: int) -> sp.csr_array:
        """What some rows hold in one step of the decisions of another."""
        return self._mcp.matrix[rows[:, step]][:, self.decisions[:, of_decisions]]

    def _require_like_steps(self) -> None:
        """Both statements must give the same rows for a random point."""
        z = np.zeros(len(self._mcp))
        z[self.decisions] = x = np.random.default_rng(0).uniform(1, 2, self.decisions.shape)
        rows = self._mcp.matrix @ z
        own = np.where(self.duals >= 0, rows[self.duals] - self.program.rows.times(x), 0.0)
        energy = rows[self.columns[ENERGY]] - self.injection @ x
        if max(np.abs(own).max(initial=0.0), np.abs(energy).max()) > _SAME * np.abs(rows).max():
            raise Unsuited("the steps differ, or rows reach further than one step back")


def _by_step(labels: xr.DataArray, weight: xr.DataArray) -> np.ndarray:
    if not set(weight.dims) <= set(labels.dims):
        raise Unsuited("something spans several periods")
    if labels.sizes["hour"] < weight.sizes["hour"]:
        labels = labels.reindex(hour=weight["hour"], fill_value=-1)
    return labels.transpose(..., *weight.dims).values.reshape(-1, weight.size)

"""A network's limits on a change of dispatch, with a row only for the lines that matter.

Flows and angles are most of a large market's variables, yet few lines are ever at a limit. So the
rule for ties leaves them out. It keeps each island in balance, and *watches* a line in a step once
it is full there: that line's flow is then a row of power transfer distribution factors (PTDF).
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.solving.face import Face
from esmarkets.market.entries import ENERGY
from esmarkets.market.quick.form import KIRCHHOFF
from esmarkets.market.window import Window
from esmarkets.power.network_flow import angle_scale, power_flow, transfer_factors

_AT_A_LIMIT = 1e-7  # relative to a flow's size
_NO_EFFECT = 1e-10  # MW on a line for each MW injected
_DIGITS = 12  # of such a factor, so that nodes which act alike have equal ones


class WatchedLines:
    """Arrays are by step and then by line or node, with all dimensions of time flattened."""

    def __init__(self, window: Window, mcp: Mcp, z: np.ndarray) -> None:
        """`z` is the solution of `mcp` from which changes are measured."""
        self._mcp, self._z = mcp, z
        self._has_lines = "flow" in window.books
        # Masks of the columns and rows that this class stands in for.
        self.columns = np.zeros(len(z), dtype=bool)
        self.rows = np.zeros(len(z), dtype=bool)
        if not self._has_lines:
            return
        self._grid = replace(window.books.grid, shift=0 * window.books.grid.shift)
        names = window.competitive.kkt.names

        def by_step(name: str) -> np.ndarray:
            labels = names.of(name).transpose(*window.books.time.dims, ...)
            return labels.values.reshape(window.weight.size, -1)

        self._flow, self._angle, self._energy = by_step("flow"), by_step("angle"), by_step(ENERGY)
        self.columns[self._flow] = self.columns[self._angle] = True
        self.rows[self._energy] = self.rows[by_step(KIRCHHOFF)] = True

        self._tolerance = _AT_A_LIMIT * mcp.sizes(z, self._flow)
        # By side, which is the upper and then the lower limit: where a line is watched.
        self._is_watched = self._room(z) <= self._tolerance
        # A line with a shadow price must stay at its limit.
        self._is_held = self._is_watched.copy()
        full = np.broadcast_to(self._flow, self._is_watched.shape)[self._is_watched]
        self._is_held[self._is_watched] = np.abs(mcp.pressures(z, full)) > _AT_A_LIMIT

    def limiting(self, face: Face) -> Face:
        """The face, with the balance of each island and the limit of each watched line."""
        if not self._has_lines:
            return face
        steps, nodes = self._energy.shape
        injections = self._mcp.matrix[:, face.columns][self._energy.ravel()]
        balances = sp.kron(sp.eye_array(steps), self._grid.members, format="csr") @ injections
        zeros = np.zeros(balances.shape[0])
        face = face.within(balances, zeros, zeros)

        side, step, line = np.nonzero(self._is_watched)
        if not len(step):
            return face
        # Only nodes at which something can move need their factors.
        can_move = (np.diff(injections.indptr) > 0).reshape(steps, nodes)
        row, node = sp.csr_array(can_move)[step].nonzero()
        distinct, place = np.unique(line, return_inverse=True)
        factors = transfer_factors(self._grid, distinct)[place[row], node]
        factors = _without_rounding(factors) * np.where(side == 0, 1, -1)[row]
        shape = (len(step), steps * nodes)
        loading = sp.csr_array((factors, (row, step[row] * nodes + node)), shape) @ injections
        is_held = self._is_held[self._is_watched]
        room = self._room(self._z)[self._is_watched].clip(min=0)
        return face.within(loading, np.where(is_held, 0.0, -np.inf), np.where(is_held, 0.0, room))

    def with_flows(self, z: np.ndarray) -> np.ndarray:
        """A changed dispatch, with the flows and angles that follow from it."""
        if not self._has_lines:
            return z
        change = np.where(self.columns, 0.0, z - self._z)
        flow, angle = power_flow(self._grid, (self._mcp.matrix @ change)[self._energy].T)
        z = z.copy()
        z[self._flow] = self._z[self._flow] + flow.T
        z[self._angle] = self._z[self._angle] + angle_scale(self._grid) * angle.T
        return z

    def watch_overloaded(self, z: np.ndarray) -> bool:
        """Watch each line that `z` overloads, and say whether any is new."""
        if not self._has_lines:
            return False
        is_new = (self._room(z) < -self._tolerance / 10) & ~self._is_watched
        self._is_watched |= is_new
        return bool(is_new.any())

    def _room(self, z: np.ndarray) -> np.ndarray:
        """The MW to each flow's upper limit, and to its lower limit."""
        flow = z[self._flow]
        return np.array([self._mcp.upper[self._flow] - flow, flow - self._mcp.lower[self._flow]])


def _without_rounding(factors: np.ndarray) -> np.ndarray:
    return np.where(np.abs(factors) > _NO_EFFECT, factors.round(_DIGITS), 0.0)

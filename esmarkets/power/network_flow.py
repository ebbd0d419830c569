"""DC power flow as linopy algebra, and recomputed from injections as a check."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.linalg import splu

from esmarkets.certificate import Check, at_most, balance
from esmarkets.system.grid import Grid


@dataclass(frozen=True)
class DcFlow:
    """The network's part of a model. Add `constraints` to the model, or give them to a player."""

    variables: list[linopy.Variable]  # flow and angle; none without lines
    constraints: dict[str, Any]
    imports: Any  # MW that the lines bring to each node


def add_dc_flow(model: linopy.Model, grid: Grid, coords: Sequence[pd.Index] = ()) -> DcFlow:
    """Add the variables `flow` (MW, within the lines' limits) and `angle`, over more dimensions."""
    if not len(grid.lines):
        return DcFlow([], {}, 0)
    least, most = _by_line(grid, grid.least), _by_line(grid, grid.capacity)
    reach = angle_limit(grid)
    flow = model.add_variables(least, most, coords=[grid.lines, *coords], name="flow")
    angle = model.add_variables(-reach, reach, coords=[grid.nodes, *coords], name="angle")
    arriving, leaving = (
        sum_by_node(1 * flow, _by_line(grid, ends), grid.nodes) for ends in (grid.end, grid.start)
    )
    return DcFlow([flow, angle], {"kirchhoff": kirchhoff(grid, flow, angle)}, arriving - leaving)


def angle_limit(grid: Grid) -> xr.DataArray:
    """How far each node's angle may be from zero: not at all at the first node of an island."""
    return xr.DataArray(np.where(grid.is_reference, 0, np.inf), [grid.nodes])


def angle_scale(grid: Grid) -> float:
    """The variable `angle` is in radians times this, which keeps coefficients near 1."""
    return float(np.median(np.abs(grid.susceptance)))


def kirchhoff(grid: Grid, flow: linopy.Variable, angle: linopy.Variable) -> Any:
    """The constraint `flow = susceptance × (angle at start - angle at end - phase shift)`."""
    start, end = (at_nodes(1 * angle, _by_line(grid, ends)) for ends in (grid.start, grid.end))
    driven = _by_line(grid, grid.susceptance / angle_scale(grid)) * (start - end)
    return flow - driven == _by_line(grid, -grid.susceptance * grid.shift)


def at_nodes(by_node: Any, position: xr.DataArray) -> Any:
    """The values of an expression or array at each item's node, given by its position."""
    return by_node.isel(node=position).drop_vars("node")


def sum_by_node(expression: Any, position: xr.DataArray, nodes: pd.Index) -> Any:
    """Sum a linear expression over the items at each node, given by its position in `nodes`."""
    (dim,) = position.dims
    slot = pd.Series(position.values).groupby(position.values).cumcount().to_numpy()
    item = np.full((len(nodes), slot.max() + 1), -1)
    item[position.values, slot] = np.arange(len(slot))
    picks = xr.DataArray(item, {"node": nodes}, ("node", "slot"))
    picked = expression.isel({dim: picks.clip(min=0)}).drop_vars(dim)
    return (picked if (item >= 0).all() else picked * (picks >= 0).astype(float)).sum("slot")


def power_flow(grid: Grid, injection: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Flows (MW) and angles (radians) for injections by node and period.

    The first node of each island takes up any imbalance.
    """
    angle, incidence = np.zeros(injection.shape), grid.incidence
    forced = (grid.susceptance * grid.shift)[:, None]
    if len(grid.lines):
        laplacian = (incidence @ sp.diags_array(grid.susceptance) @ incidence.T).tocsc()
        free = np.flatnonzero(~grid.is_reference)
        angle[free] = splu(laplacian[free][:, free]).solve((injection - incidence @ forced)[free])
    return -grid.susceptance[:, None] * (incidence.T @ angle) - forced, angle


def transfer_factors(grid: Grid, lines: np.ndarray) -> np.ndarray:
    """By line and node: the flow that one MW causes, from there to its island's first node.

    These are the power transfer distribution factors (PTDF) of the lines with the given numbers.
    """
    if not len(lines):
        return np.zeros((0, len(grid.nodes)))
    # By symmetry, that is the angle which a transfer between the line's own ends causes there.
    transfers = -grid.incidence[:, lines].toarray() * grid.susceptance[lines]
    return power_flow(replace(grid, shift=0 * grid.shift), transfers)[1].T


def flow_checks(grid: Grid, injection: np.ndarray) -> list[Check]:
    """Whether injections by node and period balance, and load no line beyond its limit."""
    flow, _ = power_flow(grid, injection)
    net, gross = (pd.DataFrame(x).groupby(grid.parts()).sum() for x in (injection, abs(injection)))
    limit = np.where(flow > grid.capacity[:, None], grid.capacity[:, None], -grid.least[:, None])
    loading = np.where(flow > grid.capacity[:, None], flow, -flow)
    return [
        balance("balance of injections", net.values, 0.0, size=np.maximum(gross.values / 2, 1.0)),
        at_most("line limits, from a power flow", loading, limit),
    ]


def _by_line(grid: Grid, values: np.ndarray) -> xr.DataArray:
    return xr.DataArray(values, [grid.lines])

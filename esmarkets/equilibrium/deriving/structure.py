"""What a KKT matrix allows: one equivalent convex program, a monotone one, or neither."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from esmarkets.equilibrium.deriving.mcp import Mcp, entry_rows, rescaled

_ROUNDING = 1e-9


def is_positive_semidefinite(symmetric: sp.csr_array) -> bool:
    diagonal, total = symmetric.diagonal(), abs(symmetric).sum(axis=1)
    if (2 * diagonal >= total * (1 - _ROUNDING)).all():
        return True
    used = np.flatnonzero(total)
    if (diagonal[used] <= 0).any():
        return False
    unit = 1 / np.sqrt(diagonal[used])
    shifted = rescaled(symmetric[used][:, used], unit, unit) + _ROUNDING * sp.eye_array(len(used))
    try:
        # Without row exchanges, this is a Cholesky factorisation: its pivots tell.
        factors = splu(shifted.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())


def potential_weights(mcp: Mcp) -> np.ndarray | None:
    """Row weights that make the conditions those of one convex QP, if there are any.

    Positive weights mark that QP's variables and negative ones its multipliers.
    """
    matrix, transposed = mcp.matrix.sorted_indices(), mcp.matrix.T.tocsr()
    rows = entry_rows(matrix)
    if not (
        np.array_equal(matrix.indptr, transposed.indptr)
        and np.array_equal(matrix.indices, transposed.indices)
    ):
        return None
    weights = _along_a_tree(matrix, matrix.data / transposed.data, mcp.is_dual)
    forth, back = weights[rows] * matrix.data, weights[matrix.indices] * transposed.data
    if not (np.abs(forth - back) <= _ROUNDING * np.abs(forth)).all():
        return None
    return weights if is_positive_semidefinite(symmetric_part(mcp, np.abs(weights))) else None


def monotone_weights(mcp: Mcp) -> np.ndarray | None:
    """Positive row weights that make F monotone, if the likely candidates do."""
    ratios = mcp.matrix.multiply(mcp.matrix.T.power(-1.0)).tocsr()
    opposed = ratios.multiply(ratios < 0).tocsr()  # a quantity and its price
    candidates = (np.abs(_along_a_tree(r, r.data, mcp.is_dual)) for r in (opposed, ratios))
    for weights in (np.ones(len(mcp)), *candidates):
        if is_positive_semidefinite(symmetric_part(mcp, weights)):
            return weights
    return None


def in_natural_units(
    mcp: Mcp, weights: np.ndarray | None
) -> tuple[Mcp, np.ndarray, np.ndarray | None]:
    """As `Mcp.unit_free`, with the row weights that keep it monotone."""
    scaled, unit = mcp.unit_free()
    rows = mcp.units.condition / scaled.units.condition
    return scaled, unit, None if weights is None else weights * unit * rows


def symmetric_part(mcp: Mcp, weights: np.ndarray) -> sp.csr_array:
    """WM + (WM)', without the rounding left where opposite entries cancel."""
    weighted = rescaled(mcp.matrix, weights)
    total = (weighted + weighted.T).tocsr()
    if not total.nnz:
        return total
    size = np.abs(weighted[entry_rows(total), total.indices])
    total.data[np.abs(total.data) <= 2 * _ROUNDING * size] = 0
    total.eliminate_zeros()
    return total


def _along_a_tree(pattern: sp.csr_array, ratios: np.ndarray, is_dual: np.ndarray) -> np.ndarray:
    """Weights with w[j] = ratio[i, j] × w[i] along a spanning forest, typically 1 in size."""
    size = len(is_dual)
    count, component = connected_components(pattern, directed=True, connection="weak")
    order = np.argsort(is_dual, kind="stable")  # a root is a quantity, where there is one
    roots = order[np.unique(component[order], return_index=True)[1]]
    # An extra node joins the roots, so that one search covers the forest.
    edges = np.concatenate([ratios, np.where(is_dual[roots], -1.0, 1.0)])
    ends = np.append(pattern.indptr, len(edges))
    graph = sp.csr_array((edges, np.append(pattern.indices, roots), ends), (size + 1, size + 1))
    _, parent = breadth_first_order(graph, size)
    parent[size] = size
    weights, on_tree = np.ones(size + 1), parent[graph.indices] == entry_rows(graph)
    weights[graph.indices[on_tree]] = graph.data[on_tree]
    while (parent != size).any():
        weights, parent = weights * weights[parent], parent[parent]
    weights, typical = weights[:size], np.zeros(count)
    np.add.at(typical, component, np.where(is_dual, 0, np.log(np.abs(weights))))
    typical /= np.maximum(np.bincount(component, ~is_dual, count), 1)
    return weights / np.exp(typical)[component]

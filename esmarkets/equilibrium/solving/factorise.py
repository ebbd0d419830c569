"""Repeated solves of (J + diagonal) x = b, for matrices J of one pattern."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

Solver = Callable[[np.ndarray], np.ndarray]
_SMALL = 300  # rows, up to which exchanging them for stability costs nothing
_REFINEMENTS = 3


class Factoriser:
    """Finds one ordering for all steps, with dense rows last, and pivots on the diagonal."""

    def __init__(self, pattern: sp.csr_array, order: np.ndarray | None = None) -> None:
        if order is None:
            size = pattern.shape[0]
            order = _least_fill(pattern) if size > _SMALL else np.arange(size)
        self._order, self._back = order, np.argsort(order)
        self._last: tuple[sp.csr_array, sp.csc_array] | None = None

    def order_of(self, rows: np.ndarray) -> np.ndarray:
        """An ordering for some rows and their columns, with no more fill than the whole has."""
        return np.argsort(self._back[rows])

    def factorised(self, matrix: sp.csr_array, diagonal: np.ndarray) -> Solver:
        """Raises `RuntimeError` if the sum is singular."""
        order = self._order
        if self._last is None or self._last[0] is not matrix:
            self._last = matrix, matrix[order][:, order].tocsc()
        system = self._last[1] + sp.diags_array(diagonal[order], format="csc")
        if not np.isfinite(system.data).all():
            raise RuntimeError("the matrix is not finite")
        factors = splu(system) if len(order) <= _SMALL else _on_the_diagonal(system, "NATURAL")

        def solve(right: np.ndarray) -> np.ndarray:
            right = right[order]
            x = factors.solve(right)
            error = right - system @ x
            for _ in range(_REFINEMENTS):
                if np.abs(error).max() <= 1e-10 * np.abs(right).max():
                    break
                better = x + factors.solve(error)
                left = right - system @ better
                if not np.abs(left).max() < np.abs(error).max():
                    break
                x, error = better, left
            return x[self._back]

        return solve


def _on_the_diagonal(system: sp.csc_array, ordering: str) -> "sp.linalg.SuperLU":
    return splu(system, ordering, 0.0, relax=1, panel_size=1, options={"SymmetricMode": True})


def _least_fill(pattern: sp.csr_array) -> np.ndarray:
    """Minimum degree, which SuperLU gives only with a factorisation: so one of a safe matrix."""
    links = sp.csr_array((np.ones(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape)
    links = (links + links.T).tocsr()
    links.data[:] = -1
    degree = np.diff(links.indptr)
    is_dense = degree > max(50, 5 * np.sqrt(len(degree)))
    sparse = np.flatnonzero(~is_dense)
    if not len(sparse):
        return np.arange(len(degree))
    dominant = links[sparse][:, sparse] + sp.diags_array(degree[sparse] + 2.0)
    position = _on_the_diagonal(dominant.tocsc(), "MMD_AT_PLUS_A").perm_c
    return np.concatenate([sparse[np.argsort(position)], np.flatnonzero(is_dense)])

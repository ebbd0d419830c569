"""A linear program, put together from blocks of columns and rows."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from esmarkets.solvers.program import Program


class Entries(NamedTuple):
    """Entries of the matrix. Rows count from the first row of their block."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray | float


class LpBuilder:
    def __init__(self) -> None:
        self.cost = np.zeros(0)
        self._lower = np.zeros(0)
        self._upper = np.zeros(0)
        self._least = np.zeros(0)
        self._most = np.zeros(0)
        self._entries: list[Entries] = []

    def add_columns(
        self, cost: np.ndarray, lower: np.ndarray | float = 0.0, upper: np.ndarray | float = np.inf
    ) -> np.ndarray:
        """Add a column for each cost, and give the new columns' numbers."""
        numbers = len(self.cost) + np.arange(len(cost))
        self.cost = np.append(self.cost, cost)
        self._lower = np.append(self._lower, np.full(len(cost), lower))
        self._upper = np.append(self._upper, np.full(len(cost), upper))
        return numbers

    def add_rows(self, *terms: Entries, least: np.ndarray, most: np.ndarray) -> None:
        """Add the rows `least <= sum of the terms <= most`."""
        for term in terms:
            values = np.full(len(term.rows), term.values)
            self._entries.append(term._replace(rows=len(self._least) + term.rows, values=values))
        self._least = np.append(self._least, least)
        self._most = np.append(self._most, most)

    def program(self) -> Program:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        return Program(
            cost=self.cost,
            matrix=sp.csr_array((values, (rows, columns)), (len(self._least), len(self.cost))),
            row_lower=self._least,
            row_upper=self._most,
            lower=self._lower,
            upper=self._upper,
        )

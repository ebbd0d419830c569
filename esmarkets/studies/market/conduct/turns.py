"""Turns at best replies, played in all separate parts of a market at once."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from esmarkets.solvers.program import Deadline
from esmarkets.studies.market.conduct.form import Form
from esmarkets.studies.market.conduct.reply import Leader, Reply, linked_sets

State = tuple[np.ndarray, np.ndarray]  # quantities by column, and values by row
_GAINS, _SETTLED = 1e-12, 1e-8  # as shares of profit
_PATIENCE = 5  # rounds without progress


class Turns:
    """Parts that any leader links form a group, which settles or cycles by itself."""

    def __init__(
        self, form: Form, leaders: dict[str, Leader], reply: Callable[[str, State], Reply]
    ) -> None:
        self._leaders, self._reply = leaders, reply
        rows = [np.flatnonzero(leader.row_part >= 0) for leader in leaders.values()]
        firsts = [x.first_row[x.row_part[r]] for x, r in zip(leaders.values(), rows, strict=True)]
        each = np.arange(len(form.need))
        ends = np.concatenate([each, *rows]), np.concatenate([each, *firsts])
        labels = linked_sets(sp.csr_array((np.ones(len(ends[0])), ends), (len(each),) * 2))[0]
        self._of_row, self._count = labels, labels.max() + 1
        self._of_column = np.full(len(form.cost), -1)
        for leader in leaders.values():
            moves = leader.moves
            self._of_column[moves] = labels[leader.first_row[leader.column_part[moves]]]

    def play(self, state: State, rounds: int, deadline: Deadline) -> tuple[State, bool]:
        """In each group, the state met with the least to gain; and whether all have settled."""
        best, least = state, np.full(self._count, np.inf)
        idle, size = np.zeros(self._count), np.zeros(self._count)
        for _ in range(rounds):
            before, moved = least, False
            for firm in self._leaders:
                state, changed = self._move(firm, state, idle < _PATIENCE)
                gain, size = np.sum([self._gains(rival, state) for rival in self._leaders], axis=0)
                best, least = self._mixed(best, state, gain < least), np.minimum(gain, least)
                moved |= changed
            idle = np.where(least < 0.9 * before, 0, idle + 1)
            if not moved or deadline.cuts_short("the leaders' turns"):
                break
        return best, bool((least <= _SETTLED * np.maximum(size, size.mean())).all())

    def _gains(self, firm: str, state: State) -> list[np.ndarray]:
        """By group: its gain, and the size of its profit."""
        leader, reply = self._leaders[firm], self._reply(firm, state)
        now, group = leader.profit(*state), self._of_row[leader.first_row]
        amounts = (reply.profit - now).clip(min=0), np.abs(now)
        return [np.bincount(group, amount, self._count) for amount in amounts]

    def _move(self, firm: str, state: State, playing: np.ndarray) -> tuple[State, bool]:
        leader, reply = self._leaders[firm], self._reply(firm, state)
        now = leader.profit(*state)
        goes = (reply.profit > now + _GAINS * np.abs(now)) & playing[self._of_row[leader.first_row]]
        goes = np.append(goes, False)  # for what is in no part
        x = np.where(leader.moves & goes[leader.column_part], reply.x, state[0])
        return (x, np.where(goes[leader.row_part], reply.value, state[1])), bool(goes.any())

    def _mixed(self, old: State, new: State, renewed: np.ndarray) -> State:
        columns = np.append(renewed, False)[self._of_column]
        return np.where(columns, new[0], old[0]), np.where(renewed[self._of_row], new[1], old[1])

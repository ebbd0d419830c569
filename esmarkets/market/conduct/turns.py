"""Leaders take turns at their best responses, in all separate parts of a market at once."""

from collections.abc import Callable, Iterable

import numpy as np
import scipy.sparse as sp

from esmarkets.market.conduct.form import Form
from esmarkets.market.conduct.reply import Leader, Reply
from esmarkets.solvers.program import Deadline
from esmarkets.solvers.separable import linked_sets

State = tuple[np.ndarray, np.ndarray]  # quantities by column, and values by row
TURNS = "the leaders' turns"
# As shares of profit: the gain for which a leader moves, and the gain that counts as none.
_GAINS = 1e-12
_SETTLED = 1e-8
_PATIENCE = 5  # rounds without progress


class Turns:
    """Parts that any leader links form a *group*, which settles or cycles by itself."""

    def __init__(
        self, form: Form, leaders: dict[str, Leader], reply: Callable[[str, State], Reply]
    ) -> None:
        self._leaders = leaders
        self._reply = reply
        # Join each row to itself, and to the first row of its part for each leader.
        rows = [np.arange(len(form.need))]
        partners = [np.arange(len(form.need))]
        for leader in leaders.values():
            rows.append(np.flatnonzero(leader.row_part >= 0))
            partners.append(leader.first_row[leader.row_part[rows[-1]]])
        ends = np.concatenate(rows), np.concatenate(partners)
        joins = sp.csr_array((np.ones(len(ends[0])), ends), (len(form.need),) * 2)
        self._row_group = linked_sets(joins)[0]
        self._groups = self._row_group.max() + 1
        self._column_group = np.full(len(form.cost), -1)
        for leader in leaders.values():
            first_rows = leader.first_row[leader.column_part[leader.moves]]
            self._column_group[leader.moves] = self._row_group[first_rows]

    def play(
        self, starts: Iterable[State], rounds: int, tolerance: float, deadline: Deadline
    ) -> tuple[State, bool]:
        """Give each group's state with the least to gain, and whether all groups have settled.

        Args:
            starts: The next is drawn only if some group has found no equilibrium so far.
            rounds: Turns for each leader, from each start.
            tolerance: The gain, as a share of profit, up to which a state is an equilibrium.
            deadline: For all the turns.
        """
        best: State | None = None
        least_gain = np.full(self._groups, np.inf)
        profit = np.zeros(self._groups)
        is_open = np.ones(self._groups, dtype=bool)
        for state in starts:
            best = best or state
            least_from_here = np.full(self._groups, np.inf)
            idle_rounds = np.where(is_open, 0, _PATIENCE)
            for _ in range(rounds):
                before, has_moved = least_from_here, False
                for firm in self._leaders:
                    state, moves = self._move(firm, state, idle_rounds < _PATIENCE)
                    has_moved |= moves
                    gain, earned = np.sum([self._gains(f, state) for f in self._leaders], axis=0)
                    is_better = is_open & (gain < least_gain)
                    best = self._mixed(best, state, is_better)
                    least_gain = np.where(is_better, gain, least_gain)
                    profit = np.where(is_better, earned, profit)
                    least_from_here = np.minimum(gain, least_from_here)
                has_progressed = is_open & (least_from_here < 0.9 * before)
                idle_rounds = np.where(has_progressed, 0, idle_rounds + 1)
                if not has_moved or deadline.cuts_short(TURNS):
                    break
            is_open = least_gain > tolerance * np.maximum(profit, profit.mean())
            if not is_open.any() or deadline.cuts_short(TURNS):
                break
        assert best
        return best, bool((least_gain <= _SETTLED * np.maximum(profit, profit.mean())).all())

    def _gains(self, firm: str, state: State) -> list[np.ndarray]:
        """By group: what the firm gains by its best response, and the size of its profit."""
        leader = self._leaders[firm]
        profit = leader.profit(*state)
        gain = (self._reply(firm, state).profit - profit).clip(min=0)
        group = self._row_group[leader.first_row]
        return [np.bincount(group, amount, self._groups) for amount in (gain, np.abs(profit))]

    def _move(self, firm: str, state: State, is_playing: np.ndarray) -> tuple[State, bool]:
        """Take the firm's best response wherever it gains, and say whether it did anywhere."""
        leader, reply = self._leaders[firm], self._reply(firm, state)
        quantities, values = state
        profit = leader.profit(quantities, values)
        # Revenue counts too, or rounding would move a leader that sells at its cost.
        size = np.abs(profit) + np.abs(leader.revenue(quantities, values))
        gains = reply.profit > profit + _GAINS * size
        moves = gains & is_playing[self._row_group[leader.first_row]]
        moves = np.append(moves, False)  # for what is in no part
        quantities = np.where(leader.moves & moves[leader.column_part], reply.x, quantities)
        values = np.where(moves[leader.row_part], reply.value, values)
        return (quantities, values), bool(moves.any())

    def _mixed(self, old: State, new: State, is_renewed: np.ndarray) -> State:
        """The new state in some groups, and the old one in the others."""
        columns = np.append(is_renewed, False)[self._column_group]
        rows = is_renewed[self._row_group]
        return np.where(columns, new[0], old[0]), np.where(rows, new[1], old[1])

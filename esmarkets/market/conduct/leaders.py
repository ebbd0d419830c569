"""Leaders take turns at their best responses, and the game clears the market around them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from esmarkets.certificate import Certificate, Check
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.equilibrium.solving.face import Face
from esmarkets.errors import ModelError, NoSolution, Unbounded, some
from esmarkets.market.conduct.cournot import Held
from esmarkets.market.conduct.form import REACH, form_of
from esmarkets.market.conduct.leader_ties import at_equal_profit, with_even_twins
from esmarkets.market.conduct.reply import Leader, Reply
from esmarkets.market.conduct.turns import TURNS, State, Turns
from esmarkets.market.data import Firms
from esmarkets.market.entries import ENERGY
from esmarkets.market.game import player_of
from esmarkets.market.ties import proved, without_ties
from esmarkets.market.window import Window
from esmarkets.solvers.labelled import take
from esmarkets.solvers.program import Deadline

Clear = Callable[[Held], Equilibrium]  # solves the market with the leaders' decisions held
_STILL = 1e-7  # a relative change that counts as none
# A gain is measured against the firm's own profit, but at least against these shares
_OF_ALL_PROFIT = 0.02  # of all leaders' profit
_OF_TURNOVER = 1e-4  # and of the market's turnover.


class Leaders:
    """The strategic firms of a window, each seen as a leader."""

    def __init__(self, window: Window, firms: Firms, start: Equilibrium) -> None:
        """`start` is any equilibrium of the window, which gives the size of its prices."""
        if joint := window.game.joint_limits:
            remedy = "state it as a market, or make the firm `cournot`"
            raise ModelError(
                f"a leader cannot foresee the joint {some(joint, 'constraint')}; {remedy}"
            )
        self._window = window
        self._firms = firms
        self._settings = window.settings
        self.form = form = form_of(window, start.z)
        players = list(start.kkt.players)
        strategic = firms.names[firms.is_strategic.values]
        self._leading = firms.names[firms.leads.values]
        self._player = {firm: players.index(player_of(firm)) for firm in strategic}
        takers = ~np.isin(form.owner, list(self._player.values()))
        self._as_leader = {}
        for firm in strategic if self._settings.check_conduct else self._leading:
            forward = window.placed({ENERGY: window.of(window.books.sold_forward(firm))})
            self._as_leader[firm] = Leader(
                form, self._player[firm], takers, forward[form.rows], self._settings.equilibrium
            )
        leading_players = [self._player[firm] for firm in self._leading]
        self._is_led = np.isin(form.owner, leading_players)  # by column
        self._is_own_limit = np.isin(form.row_owner, leading_players)  # by row
        self._has_rivals = len(strategic) > 1
        takes_turns = self._has_rivals and len(self._leading)
        self._seconds = self._settings.time_limit / (4 * len(strategic) if takes_turns else 1)

    def equilibrium(
        self, clear: Clear, start: Equilibrium, as_cournot: Callable[[], Equilibrium | None]
    ) -> Equilibrium:
        """Take turns until nothing moves. Firms with a price impact reply as the market clears.

        Args:
            clear: Solves the market around the leaders.
            start: The outcome in which leaders take prices. The turns begin there.
            as_cournot: Gives the outcome in which leaders are Cournot firms. The turns begin
                again there wherever they found no equilibrium.
        """
        search, deadline = self._settings.equilibrium, Deadline(self._settings.time_limit)
        turns = Turns(
            self.form, {firm: self._as_leader[firm] for firm in self._leading}, self._reply
        )
        others_reply = bool(self._firms.has_impact.any())
        as_cournot = cache(as_cournot)
        # A leader that is indifferent stays where it begins, so the start must rest on no tie.
        state, before = self.form.state(without_ties(self._window, start).z), None
        for _ in range(search.max_rounds if others_reply else 1):
            starts = self._starts(state, as_cournot)
            (x, value), settled = turns.play(starts, search.max_rounds, search.tolerance, deadline)
            x = with_even_twins(self.form, x, self._is_led)
            result = self._at_their_prices(clear(self._held(x)), x, value)
            state = self.form.state(result.z)
            # The share by which each market's price falls short of what the leaders reckon with.
            size = np.maximum(np.abs(value), _STILL * self.form.far + 1e-300)
            short = (value - state[1]) / size * self._exposed(x)
            is_still = before is not None and np.abs(x - before).max() <= _STILL * np.abs(x).max()
            if not others_reply or (is_still and short.max() <= 10 * _STILL):
                break
            if deadline.cuts_short(TURNS):
                break
            if is_still:
                state = self._with_room(clear, x, short)
            before = x
        else:
            settled = False
        result = self._without_ties(result)
        return replace(result, certificate=self._certified(result, settled))

    def foresight(self, result: Equilibrium) -> tuple[np.ndarray, np.ndarray]:
        """The EUR that each firm could gain alone: by the best response found, and at most."""
        state = self.form.state(result.z)
        found, bound = np.zeros((2, len(self._firms.names)))
        for number, firm in enumerate(self._firms.names):
            if firm in self._as_leader:
                try:
                    found[number], bound[number] = self._gain(firm, state)
                except Unbounded:
                    found[number] = bound[number] = np.inf
        return found, bound

    def _without_ties(self, result: Equilibrium) -> Equilibrium:
        """A lone leader whose hours or nodes are linked takes part in the rule for ties."""
        firm = self._leading[0]
        if not (self._has_rivals or self._as_leader[firm].is_exact):
            with suppress(NoSolution):
                z = at_equal_profit(self._window, self.form, result, self._player[firm])
                held = self._held(z[self.form.columns]).within(self._window.competitive)
                mcp = replace(
                    result.mcp, lower=held.lower, upper=held.upper, inherited=result.mcp.units
                )
                return proved(self._window, replace(result, mcp=mcp), z)
        return without_ties(self._window, result)

    def _starts(
        self, first: State, as_cournot: Callable[[], Equilibrium | None]
    ) -> Iterator[State]:
        yield first
        if self._has_rivals and (outcome := as_cournot()):
            names = [*self._window.decided(outcome), *self._window.books.markets]
            yield self.form.state(self._window.placed({n: outcome.array(n) for n in names}))

    def _reply(self, firm: str, state: State) -> Reply:
        """The firm's best response. Raises `Unbounded` if it earns from a price without limit."""
        leader, far = self._as_leader[firm], self.form.far
        reply = leader.reply(*state, self._seconds)
        x = np.where(leader.moves, reply.x, state[0])
        earned = reply.value * leader.position(x)
        runs_away = (np.abs(reply.value) >= far * (1 - _STILL)) & (far > 0)
        runs_away &= earned > 10 * _STILL * far * np.abs(x[leader.own]).max()
        if runs_away.any():
            row = int(runs_away.argmax())
            price = self._window.competitive.kkt.names(int(self.form.rows[row]))
            raise Unbounded(
                f"the leader {firm!r} is pivotal, and could move the price {price} without "
                f"limit; {self._remedy(firm, x, row, is_high=reply.value[row] > 0)}"
            )
        return reply

    def _remedy(self, firm: str, x: np.ndarray, row: int, is_high: bool) -> str:
        """What would bound the price of the market in this row of the form."""
        energy = self._window.competitive.kkt.names.of(ENERGY).values
        if not (is_high and self.form.rows[row] in energy):
            return "add other supply or demand there, or make the firm `cournot`"
        step = np.nonzero(energy == self.form.rows[row])[:-1]
        at_any_node = self.form.matrix[np.flatnonzero(np.isin(self.form.rows, energy[step]))]
        small = _STILL * self._window.books.consumers.peak
        buyers = [
            repr(rival)
            for rival, player in self._player.items()
            if rival != firm and (at_any_node @ (x * (self.form.owner == player))).min() < -small
        ]
        if not buyers:
            return "set a `price_cap`, or give demand an `elasticity`"
        return (
            f"the strategic {some(buyers, 'firm')} buys in that hour, as to charge storage, and a "
            "leader takes that as fixed at any price. Make the buyer a `price_taker`, or make "
            f"{firm!r} `cournot`"
        )

    def _gain(self, firm: str, state: State) -> tuple[float, float]:
        """The EUR that the firm gains by the best response found, and at most."""
        reply, profit = self._reply(firm, state), self._as_leader[firm].profit(*state)
        found = (reply.profit - profit).clip(min=0).sum()
        return float(found), float((reply.bound - profit).clip(min=0).sum())

    def _certified(self, result: Equilibrium, settled: bool) -> Certificate:
        form, state = self.form, self.form.state(result.z)
        margins = {firm: abs(self._as_leader[firm].margin(*state)) for firm in self._leading}
        values = np.maximum(np.abs(state[1]), _OF_TURNOVER * form.far / REACH)
        turnover = values @ np.abs(form.need)
        least = max(_OF_ALL_PROFIT * sum(margins.values()), _OF_TURNOVER * turnover) or 1.0
        checks = []
        for firm, margin in margins.items():
            found, bound = self._gain(firm, state)
            name = f"bound on the gain of {firm} from deviating, over its profit"
            check = Check(
                name, bound / max(margin, least), self._settings.equilibrium.tolerance, "gap"
            )
            where = f"{bound:,.6g} EUR, of which a known reply gains {found:,.6g}"
            checks.append(check if check.passed else replace(check, where=where))
        is_exact = all(self._as_leader[firm].is_exact for firm in self._leading)
        searched = f"branch and bound, over prices up to {REACH:g} times the highest in the data"
        notes = {"leaders' replies": "exact, along residual demand" if is_exact else searched}
        if not settled:
            notes["leaders' turns"] = (
                "did not settle: there may be no equilibrium in pure strategies"
            )
        return result.certificate.including(*checks, **notes)

    def _held(self, x: np.ndarray) -> Held:
        """The leaders' quantities. A multiplier that is held at zero lifts one of their limits."""
        columns = self.form.columns[self._is_led]
        limits = self.form.rows[self._is_own_limit]
        return Held(np.append(columns, limits), np.append(x[self._is_led], np.zeros(len(limits))))

    def _exposed(self, x: np.ndarray) -> np.ndarray:
        """By row: whether some leader gains or loses by that market's price."""
        positions = [np.abs(self._as_leader[firm].position(x)) for firm in self._leading]
        return np.max(positions, axis=0) > _STILL * np.abs(x[self._is_led]).max()

    def _with_room(self, clear: Clear, x: np.ndarray, short: np.ndarray) -> State:
        """At a step of supply, rivals learn the leaders' price only if these leave them room."""
        cut = (self.form.matrix > 0).T @ (2 * short).clip(0, 1)
        roomy, value = self.form.state(clear(self._held(x * (1 - cut.clip(max=1)))).z)
        return np.where(self._is_led, x, roomy), np.where(short > 0, 0.0, value)

    def _at_their_prices(
        self, result: Equilibrium, x: np.ndarray, value: np.ndarray
    ) -> Equilibrium:
        """Of the prices that clear, those that leaders reckon with; then those nearest to zero."""
        form, limit = self.form, self._settings.time_limit
        weight, target, is_theirs = np.zeros((3, len(result.z)))
        weight[form.rows] = form.weight
        is_theirs[form.rows] = self._exposed(x)
        target[form.rows] = self._exposed(x) * value / np.where(form.weight > 0, form.weight, 1)
        smaller, kept, z = result.mcp.reduced()
        scaled, unit = smaller.unit_free()
        point, wanted = result.z[kept] / unit, is_theirs[kept] > 0
        face = Face.around(scaled, point, smaller.is_dual).pruned(wanted)
        for turn in (wanted, ~wanted):
            curvature = (weight[kept] * turn * unit**2)[face.columns]
            if curvature.any():
                curvature = face.balanced(curvature)
                away = (point - target[kept] / unit)[face.columns]
                change = face.best(curvature * away, curvature, Deadline(limit))
                point[face.columns] += change
                face = face.moved(change).keeping(curvature == 0)
        z[kept] = point * unit
        chosen = {
            name: flags & (take(is_theirs, result.kkt.names.of(name), name) == 0)
            for name, flags in result.chosen.items()
        }
        return replace(proved(self._window, result, z), chosen=chosen)

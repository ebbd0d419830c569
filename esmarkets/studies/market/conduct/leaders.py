"""Leaders take turns at their best replies, and the game clears the market around them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.equilibrium.certifying.judgement import judged
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.equilibrium.solving.face import Face
from esmarkets.errors import Unbounded
from esmarkets.solvers.labelled import take
from esmarkets.solvers.program import Deadline
from esmarkets.studies.market.conduct.form import REACH, form_of, sold_forward
from esmarkets.studies.market.conduct.reply import Leader, Reply
from esmarkets.studies.market.conduct.turns import State, Turns
from esmarkets.studies.market.schema import Market

_STILL = 1e-7
# A gain is measured against own profit, or these shares of all leaders' and of the turnover.
_OF_ALL_PROFIT, _OF_TURNOVER = 0.02, 1e-4


@dataclass(frozen=True)
class Held:
    """Columns of the game that keep given values."""

    columns: np.ndarray
    values: np.ndarray

    def within(self, game: CompiledGame) -> CompiledGame:
        lower, upper = game.lower.copy(), game.upper.copy()
        lower[self.columns] = upper[self.columns] = self.values
        return replace(game, lower=lower, upper=upper)


class Leaders:
    def __init__(
        self, study: Market, system: xr.Dataset, game: CompiledGame, start: Equilibrium
    ) -> None:
        """`game` is the competitive one."""
        self.study, self.system, self.kkt = study, system, game.kkt
        self.form = form = form_of(game, system, start.z)
        firms, players = system.indexes["firm"], list(game.kkt.players)
        strategic = firms[(system["strategic"] | system["leads"]).values]
        numbers = {firm: players.index(f"firm {firm}") for firm in strategic}
        takers, self.leading = (
            ~np.isin(form.owner, list(numbers.values())),
            firms[system["leads"].values],
        )
        self.firms = {
            firm: Leader(
                form,
                numbers[firm],
                takers,
                sold_forward(game, system, firm)[form.rows],
                study.equilibrium,
            )
            for firm in (strategic if study.check_conduct else self.leading)
        }
        own = [numbers[firm] for firm in self.leading]
        self._columns, self._limits = np.isin(form.owner, own), np.isin(form.row_owner, own)
        several = len(strategic) > 1 and len(own)
        self._seconds = study.solver.time_limit / (4 * len(strategic) if several else 1)

    def equilibrium(
        self, cleared: Callable[[Held], Equilibrium], result: Equilibrium
    ) -> Equilibrium:
        """Firms with a price impact take their turn as the market clears."""
        limit, rounds = self.study.solver.time_limit, self.study.equilibrium.max_rounds
        leaders, deadline = {firm: self.firms[firm] for firm in self.leading}, Deadline(limit)
        turns = Turns(self.form, leaders, self._reply)
        others = bool(self.system["price_impact"].any())
        state, before = self.form.state(result.z), None
        for _ in range(rounds if others else 1):
            (x, value), settled = turns.play(state, rounds, deadline)
            result = self._at_their_prices(cleared(self._held(x)), x, value)
            state, exposed = self.form.state(result.z), self._exposed(x)
            short = (
                (value - state[1])
                / np.maximum(np.abs(value), _STILL * self.form.far + 1e-300)
                * exposed
            )
            still = before is not None and np.abs(x - before).max() <= _STILL * np.abs(x).max()
            if not others or (still and short.max() <= 10 * _STILL):
                break
            if deadline.cuts_short("the leaders' turns"):
                break
            if still:
                state = self._with_room(cleared, x, short)
            before = x
        else:
            settled = False
        return replace(result, certificate=self._certified(result, settled))

    def foresight(self, result: Equilibrium) -> dict[str, xr.DataArray]:
        """EUR that each firm could gain alone: by the best reply found, and at most."""
        state = self.form.state(result.z)
        gains = np.zeros((2, self.system.sizes["firm"]))
        for number, firm in enumerate(self.system.indexes["firm"]):
            try:
                gains[:, number] = self._gain(firm, state) if firm in self.firms else 0.0
            except Unbounded:
                gains[:, number] = np.inf
        found, bound = (self.system["firm"].copy(data=values) for values in gains)
        return {"foresight_gain": found, "foresight_bound": bound}

    def _reply(self, firm: str, state: State) -> Reply:
        leader, far = self.firms[firm], self.form.far
        reply = leader.reply(*state, self._seconds)
        x = np.where(leader.moves, reply.x, state[0])
        earned = reply.value * leader.position(x)
        at_the_end = (np.abs(reply.value) >= far * (1 - _STILL)) & (far > 0)
        at_the_end &= earned > 10 * _STILL * far * np.abs(x[leader.own]).max()
        if at_the_end.any():
            price = self.kkt.names(int(self.form.rows[at_the_end.argmax()]))
            remedy = (
                "set a `price_cap`, or give demand an `elasticity`"
                if price.startswith("energy") and reply.value[at_the_end.argmax()] > 0
                else "add other supply or demand there, or make the firm `cournot`"
            )
            raise Unbounded(
                f"the leader {firm!r} is pivotal, and could move the price {price} without "
                f"limit; {remedy}"
            )
        return reply

    def _gain(self, firm: str, state: State) -> tuple[float, float]:
        reply, now = self._reply(firm, state), self.firms[firm].profit(*state)
        found, bound = (float((x - now).clip(min=0).sum()) for x in (reply.profit, reply.bound))
        return found, bound

    def _certified(self, result: Equilibrium, settled: bool) -> Certificate:
        state, tolerance = self.form.state(result.z), self.study.equilibrium.tolerance
        margins = {firm: abs(self.firms[firm].margin(*state)) for firm in self.leading}
        turnover = np.maximum(np.abs(state[1]), _OF_TURNOVER * self.form.far / REACH) @ np.abs(
            self.form.need
        )
        least = max(_OF_ALL_PROFIT * sum(margins.values()), _OF_TURNOVER * turnover) or 1.0
        checks = []
        for firm, margin in margins.items():
            found, bound = self._gain(firm, state)
            name = f"bound on the gain of {firm} from deviating, over its profit"
            check = Check(name, bound / max(margin, least), tolerance, "gap")
            where = f"{bound:,.6g} EUR, of which a known reply gains {found:,.6g}"
            checks.append(check if check.passed else replace(check, where=where))
        exact = all(self.firms[firm].is_exact for firm in self.leading)
        searched = f"branch and bound, over prices up to {REACH:g} times the dearest in the data"
        notes = {"leaders' replies": "exact, along residual demand" if exact else searched}
        if not settled:
            notes["leaders' turns"] = (
                "did not settle: there may be no equilibrium in pure strategies"
            )
        return result.certificate.including(*checks, **notes)

    def _held(self, x: np.ndarray) -> Held:
        """A multiplier that is held at zero takes a leader's own limit out of the game."""
        columns, limits = self.form.columns[self._columns], self.form.rows[self._limits]
        return Held(np.append(columns, limits), np.append(x[self._columns], np.zeros(len(limits))))

    def _exposed(self, x: np.ndarray) -> np.ndarray:
        size = np.max([np.abs(self.firms[firm].position(x)) for firm in self.leading], axis=0)
        return size > _STILL * np.abs(x[self._columns]).max()

    def _with_room(
        self, cleared: Callable[[Held], Equilibrium], x: np.ndarray, short: np.ndarray
    ) -> State:
        """At a step of supply, rivals learn the leaders' price only if these leave them room."""
        cut = (self.form.matrix > 0).T @ (2 * short).clip(0, 1)
        roomy, value = self.form.state(cleared(self._held(x * (1 - cut.clip(max=1)))).z)
        return np.where(self._columns, x, roomy), np.where(short > 0, 0.0, value)

    def _at_their_prices(
        self, result: Equilibrium, x: np.ndarray, value: np.ndarray
    ) -> Equilibrium:
        """Of the prices that clear, those that leaders reckon with; then the nearest to zero."""
        form, limit = self.form, self.study.solver.time_limit
        weight, target, theirs = np.zeros((3, len(result.z)))
        weight[form.rows], theirs[form.rows] = form.weight, self._exposed(x)
        target[form.rows] = self._exposed(x) * value / np.where(form.weight > 0, form.weight, 1)
        smaller, kept, z = result.mcp.reduced()
        scaled, unit = smaller.unit_free()
        point, wanted = result.z[kept] / unit, theirs[kept] > 0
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
        proof = judged(self.kkt, result.mcp, z, False, limit).certificate.require_valid()
        chosen = {
            name: flags & (take(theirs, self.kkt.names.of(name), name) == 0)
            for name, flags in result.chosen.items()
        }
        return replace(
            result, z=z, certificate=Certificate.worst([result.certificate, proof]), chosen=chosen
        )

"""`Game`: players and markets stated in linopy, solved for a certified equilibrium."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import linopy
import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check
from esmarkets.equilibrium import conflict, printing
from esmarkets.equilibrium.best_reply import gain, turnover
from esmarkets.equilibrium.kkt import Kkt
from esmarkets.equilibrium.mcp import Mcp
from esmarkets.equilibrium.methods import find_solution
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.equilibrium.selection import least_sum, nearest_zero
from esmarkets.equilibrium.statement import Condition, Player, Statement, named, spread
from esmarkets.errors import Infeasible, ModelError, TimedOut, Unbounded, suggest
from esmarkets.solvers.labelled import take
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Deadline

Values = Mapping[str, Any]


class Game(Statement):
    """Add variables to `model`, then markets and players. The KKT conditions are derived."""

    def add_market(self, name: str, clearing: Any, price_cap: Any = np.inf) -> linopy.Variable:
        """Add `supply == demand`, or an inequality, and return its price.

        The price is free for `==`, and at least zero otherwise. At `price_cap`, supply may fall
        short. Weights on the players' objectives leave it in money per unit.
        """
        self.markets[name] = self.priced(name, clearing, f"the market {name!r}", price_cap)
        return self.model.variables[name]

    def add_player(
        self,
        name: str,
        variables: Iterable[linopy.Variable],
        *,
        minimize: Any = None,
        maximize: Any = None,
        subject_to: Mapping[str, Any] | None = None,
        price_impact: Mapping[str, Any] | None = None,
    ) -> None:
        """A player that optimises over its own variables, taking all others as given.

        The objective is an expression or a list of them, and is summed. The multiplier of each
        constraint is named `player.constraint`. `price_impact` maps a market to how far the
        player believes that its price falls per unit of the player's own net supply.
        """
        owner = f"player {name!r}"
        if name in self.players:
            raise ModelError(f"{owner} is added twice; give each player its own name")
        sense, objective = self.objective(owner, minimize, maximize)
        impacts = [self._impact(*impact, owner) for impact in (price_impact or {}).items()]
        columns = self.claim(variables, owner)
        constraints = [
            self.priced(f"{name}.{label}", constraint, place)
            for label, constraint, place in named(subject_to, owner)
        ]
        self.players[name] = Player(name, columns, sense, objective, constraints, impacts)

    def _impact(
        self, market: str, slope: Any, owner: str
    ) -> tuple[Condition, np.ndarray, np.ndarray]:
        if market not in self.markets:
            raise ModelError(f"{owner}: no market {market!r}; {suggest(market, self.markets)}")
        condition = self.markets[market]
        layout = condition.terms.layout
        if isinstance(slope, linopy.Variable):
            return condition, np.ones(layout.size), self._parameter_columns(slope, layout, owner)
        return condition, spread(xr.DataArray(slope), layout, owner), np.full(layout.size, -1)

    def add_condition(self, variable: linopy.Variable, expression: Any) -> None:
        """The expression is >= 0 at the variable's lower bound, <= 0 at its upper, else 0."""
        self.conditions.append(self.pair(variable, expression))

    def compile(self) -> "CompiledGame":
        """Derive the conditions once, for many solves."""
        kkt = Kkt(self)
        if kkt.integer[kkt.owner < 0].any():
            column = int(np.argmax(kkt.integer & (kkt.owner < 0)))
            raise ModelError(f"{kkt.names(column)} is an integer variable; make it continuous")
        return CompiledGame(kkt, tuple(self.parameters), kkt.lower, kkt.upper)

    def solve(self, method: str = "auto", **options: Any) -> Equilibrium:
        """See `CompiledGame.solve`."""
        return self.compile().solve(method, **options)

    def kkt(self, latex: bool = False, limit: int | None = None) -> str:
        """The derived conditions: all, or the first `limit` of each name."""
        return self.compile().describe(latex, limit)


@dataclass(frozen=True)
class CompiledGame:
    kkt: Kkt
    parameters: tuple[str, ...]
    lower: np.ndarray
    upper: np.ndarray

    def given(
        self,
        parameters: Values | None = None,
        lower: Values | None = None,
        upper: Values | None = None,
    ) -> "CompiledGame":
        """The same game with other parameters or bounds, by name. Nothing is built again."""
        for name in parameters or {}:
            if name not in self.parameters:
                raise ModelError(f"no parameter {name!r}; {suggest(name, self.parameters)}")
        return replace(
            self,
            lower=self._edited(self.lower, {**(lower or {}), **(parameters or {})}),
            upper=self._edited(self.upper, {**(upper or {}), **(parameters or {})}),
        )

    def bounds(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Copies of a variable's lower and upper bounds, to edit and hand to `given`."""
        labels = self.kkt.names.of(name).values
        return self.lower[labels], self.upper[labels]

    def _edited(self, bounds: np.ndarray, changes: Values) -> np.ndarray:
        edited = np.append(bounds, 0.0)  # masked entries write to the spare last place
        for name, values in changes.items():
            labels = self.kkt.names.of(name)
            if isinstance(values, xr.DataArray):
                values = spread(values, labels, name).reshape(labels.shape)
            edited[labels.values] = values
        return edited[:-1]

    def solve(
        self,
        method: str = "auto",
        *,
        time_limit: float = DEFAULT_TIME_LIMIT,
        best_replies: bool = False,
        warm_start: bool = True,
        start: np.ndarray | None = None,
        prices: str | Values | None = None,
    ) -> Equilibrium:
        """Find an equilibrium by `auto`, `convex` or `milp`, or raise `NoSolution`.

        `best_replies` adds each player's gain from deviating to the certificate.
        With `warm_start`, the MILP takes its start and its bounds from a quicker route.
        `start` is the `z` of a nearby equilibrium, from which `auto` first tries Newton steps.
        `prices="nearest_zero"` chooses among prices that are not unique, market by market.
        A mapping does so for the markets that it names, in its order and with its weights.
        """
        turns, deadline = self._turns(prices), Deadline(time_limit)
        mcp = self.kkt.mcp(self.lower, self.upper)
        smaller, kept, z = mcp.reduced()
        had_choice = np.zeros(len(z))
        try:
            near = None if start is None else start[kept]
            found = find_solution(smaller, method, deadline, warm_start, near)
            z[kept] = found.z
            if turns:
                weights = [turn[kept] for turn in turns.values()]
                z[kept], had_choice[kept] = nearest_zero(
                    smaller, found.z, weights, Deadline(time_limit)
                )
        except (Infeasible, Unbounded):
            raise conflict.explained(self.kkt, mcp, time_limit) from None
        except TimedOut:
            raise TimedOut(
                f"no equilibrium within {time_limit:g} s; raise the time_limit"
            ) from None
        certificate, gains = self._certify(mcp, z, best_replies, time_limit)
        certificate = certificate.including(**found.notes).require_valid()
        chosen = {name: take(had_choice, self.kkt.names.of(name), name) > 0 for name in turns}
        return Equilibrium(certificate, z, self.kkt, mcp, gains, chosen)

    def _turns(self, prices: str | Values | None) -> dict[str, np.ndarray]:
        """For each market under the price rule, a weight for every column."""
        if isinstance(prices, str):
            if prices != "nearest_zero":
                raise ModelError(f"unknown price rule {prices!r}; write 'nearest_zero'")
            prices = dict.fromkeys(self.kkt.markets, 1.0)
        for name in prices or {}:
            if name not in self.kkt.markets:
                raise ModelError(f"prices: no market {name!r}; {suggest(name, self.kkt.markets)}")
        return {name: self._weights({name: weight}) for name, weight in (prices or {}).items()}

    def _weights(self, named: Values) -> np.ndarray:
        weights = self._edited(np.zeros(len(self.lower)), named)
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise ModelError(f"the weights of {', '.join(named)} must be numbers, at least zero")
        return weights

    def least(
        self, found: Equilibrium, weights: Values, time_limit: float = DEFAULT_TIME_LIMIT
    ) -> Equilibrium:
        """Of the equilibria at these prices, one with the least weighted sum of some variables."""
        smaller, kept, z = found.mcp.reduced()
        costs = self._weights(weights)[kept]
        z[kept] = least_sum(smaller, found.z[kept], costs, Deadline(time_limit))
        certificate, gains = self._certify(found.mcp, z, bool(found.gains), time_limit)
        certificate = certificate.including(**found.certificate.notes).require_valid()
        return replace(found, certificate=certificate, z=z, gains=gains)

    def certify(self, values: Values, best_replies: bool = False) -> Certificate:
        """Put any answer, with its prices and multipliers, into this game's conditions."""
        given = {
            name: values[name] for name in self.kkt.names.labels if name not in self.parameters
        }
        mcp, z = self.kkt.mcp(self.lower, self.upper), self._edited(self.lower, given)
        return self._certify(mcp, z, best_replies, DEFAULT_TIME_LIMIT)[0]

    def _certify(
        self, mcp: Mcp, z: np.ndarray, best_replies: bool, time_limit: float
    ) -> tuple[Certificate, dict[str, float]]:
        checks, gains = [Check("KKT residual", mcp.residual(z))], {}
        if not checks[0].passed:
            checks[0] = replace(checks[0], where=self.kkt.names(int(np.argmax(mcp.residuals(z)))))
        for name, player in self.kkt.players.items() if best_replies else ():
            gains[name] = gain(self.kkt, mcp, player, z, time_limit)
            share = gains[name] / turnover(mcp, player, z)
            checks.append(Check(f"gain of {name} from its best reply", share, kind="gap"))
        return Certificate(tuple(checks)), gains

    def shortfall(self, market: str, time_limit: float = DEFAULT_TIME_LIMIT) -> xr.DataArray:
        """The least extra supply that would let a market clear."""
        labels, missing = self.kkt.names.of(market), np.zeros(len(self.lower))
        rows = labels.values[labels.values >= 0]
        missing[rows] = conflict.shortfall(self.kkt.mcp(self.lower, self.upper), rows, time_limit)
        return take(missing, labels, market)

    def describe(self, latex: bool = False, limit: int | None = None) -> str:
        write = printing.as_latex if latex else printing.as_text
        return write(self.kkt, self.kkt.mcp(self.lower, self.upper), limit)

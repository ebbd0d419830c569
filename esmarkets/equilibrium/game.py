"""`Game`: players and markets stated in linopy, solved for a certified equilibrium."""

from collections.abc import Iterable, Mapping
from typing import Any

import linopy
import numpy as np

from esmarkets.equilibrium.compiled import CompiledGame as CompiledGame
from esmarkets.equilibrium.compiled import Values as Values
from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.equilibrium.stating.labels import numbers_at
from esmarkets.equilibrium.stating.nonlinear import NonlinearStatement
from esmarkets.equilibrium.stating.statement import Condition, Player, named
from esmarkets.errors import ModelError, suggest


class Game(NonlinearStatement):
    """Add variables to `model`, then markets and players. The KKT conditions are derived."""

    def add_market(self, name: str, clearing: Any, price_cap: Any = np.inf) -> linopy.Variable:
        """Add `supply == demand`, or an inequality, and return its price.

        The price is free for `==`, and at least zero otherwise. At `price_cap`, supply may fall
        short. Weights on the players' objectives leave it in money per unit.
        """
        self.markets[name] = self.priced(
            name, clearing, f"the market {name!r}", np.inf if price_cap is None else price_cap
        )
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
        player = Player(name, columns, sense, objective, constraints, impacts)
        self.players[name] = self.with_slopes(player)

    def _impact(
        self, market: str, slope: Any, owner: str
    ) -> tuple[Condition, np.ndarray, np.ndarray]:
        if market not in self.markets:
            raise ModelError(f"{owner}: no market {market!r}; {suggest(market, self.markets)}")
        condition = self.markets[market]
        layout = condition.terms.layout
        capped = np.isfinite(self.model.variables[market].upper) & (
            self.model.variables[market].labels >= 0
        )
        if capped.any() and market not in self.shares:
            self.shares[market] = self.add_helper(
                f"{market}.impact", layout, capped.values, 0.0, 1.0
            )
        if isinstance(slope, linopy.Variable):
            return condition, np.ones(layout.size), self._parameter_columns(slope, layout, owner)
        present = (condition.columns >= 0).reshape(layout.shape)
        slopes = numbers_at(slope, layout, f"the price_impact of {owner}", present)
        return condition, np.nan_to_num(slopes).ravel(), np.full(layout.size, -1)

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

    def equilibria(self, starts: int | Iterable[Values] = 20, **options: Any) -> list[Equilibrium]:
        """See `CompiledGame.equilibria`."""
        return self.compile().equilibria(starts, **options)

    def kkt(self, latex: bool = False, limit: int | None = None) -> str:
        """The derived conditions: all, or the first `limit` of each name."""
        return self.compile().describe(latex, limit)

"""`Game`: players and markets stated in linopy, solved for a certified equilibrium."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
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
    """Players who each optimise for themselves, and markets that clear.

    Add variables to `model`, then the markets and the players, and call `solve`. The optimality
    (KKT) conditions are derived for you.

    Attributes:
        model: A linopy model. Make variables with its `add_variables`.
    """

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
        """Add a player that optimises over its own variables, and takes all others as given.

        Args:
            name: The player's name.
            variables: What it decides: variables, or slices of them. Each has only one owner.
            minimize: Its objective: an expression, or a list of expressions. All entries are
                summed. It may hold prices and other players' variables.
            maximize: In place of `minimize`.
            subject_to: Its constraints, by label. The result has each one's multiplier, as
                `"player.label"`. For a limit on several players, use `add_shared`.
            price_impact: For each market that it expects to move, the fall in price per unit of
                its own net supply. The slope of inverse demand makes it a Cournot firm.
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
        self.players[name] = self._bound_by(player, list(self.shared.values()))

    def add_shared(self, name: str, constraint: Any) -> linopy.Variable:
        """Add a limit that binds all players whose variables it holds, with one multiplier.

        This picks the variational equilibrium, in which all players value the limit alike, as if
        they traded permits for it. Their objectives must therefore be in the same unit.

        Args:
            name: The name of the multiplier in the result.
            constraint: Such as `emissions.sum() <= cap`. The players may be added before or after.

        Returns:
            The multiplier: what one more unit of room is worth to a player. It is at least zero.
            For an equation, it is what one more unit on the right-hand side is worth.
        """
        is_equation = np.isin(getattr(constraint, "sign", ""), ("=", "==")).all()
        owner, sense = f"the shared constraint {name!r}", -1.0 if is_equation else None
        shared = self.shared[name] = self.priced(name, constraint, owner, sense=sense)
        for player in list(self.players.values()):
            self.players[player.name] = self._bound_by(player, [shared])
        return self.model.variables[name]

    def _bound_by(self, player: Player, shared: list[Condition]) -> Player:
        """The player with those rows of some shared constraints that it can move."""
        constraints = list(player.constraints)
        moves = self.moved_by(player.columns) if shared else np.zeros(0)
        for whole in shared:
            terms = whole.terms
            is_held = np.bincount(terms.element, moves[terms.first], len(whole.columns)) > 0
            if is_held.any():
                columns = np.where(is_held, whole.columns, -1)
                constraints.append(Condition(columns, terms, is_shared=True))
        return self.with_slopes(replace(player, constraints=constraints))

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

    def compile(self) -> "CompiledGame":
        """Derive the KKT conditions once, to solve many times with other parameters or bounds."""
        kkt = Kkt(self)
        kkt.require_continuous()
        return CompiledGame(kkt, tuple(self.parameters), kkt.lower, kkt.upper)

    def solve(self, method: str = "auto", **options: Any) -> Equilibrium:
        return self.compile().solve(method, **options)

    def equilibria(
        self, starts: int | Iterable[Values] = 20, seed: int = 0, **options: Any
    ) -> list[Equilibrium]:
        return self.compile().equilibria(starts, seed, **options)

    # So that `help` explains every option.
    solve.__doc__ = CompiledGame.solve.__doc__
    equilibria.__doc__ = CompiledGame.equilibria.__doc__

    def kkt(self, latex: bool = False, limit: int | None = None) -> str:
        """The derived KKT conditions, in your own names.

        Args:
            latex: Write LaTeX for the package amsmath, in place of plain text.
            limit: Show only so many conditions of each variable.
        """
        return self.compile().describe(latex, limit)

"""A game's conditions, derived once and solved many times."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import TOLERANCE, Certificate
from esmarkets.equilibrium.certifying.judgement import judged
from esmarkets.equilibrium.deriving import printing
from esmarkets.equilibrium.deriving.kkt import Kkt
from esmarkets.equilibrium.deriving.mcp import Mcp
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.equilibrium.solving import conflict
from esmarkets.equilibrium.solving.methods import find_solution
from esmarkets.equilibrium.solving.milp import Found
from esmarkets.equilibrium.solving.selection import least_sum, nearest_zero
from esmarkets.equilibrium.solving.several import adjoin, random_starts
from esmarkets.equilibrium.solving.starts import completed, with_helpers, with_shares
from esmarkets.equilibrium.stating.labels import numbers_at
from esmarkets.errors import Infeasible, ModelError, NoSolution, TimedOut, Unbounded, suggest
from esmarkets.solvers.labelled import take
from esmarkets.solvers.program import DEFAULT_TIME_LIMIT, Deadline

Values = Mapping[str, Any]
Reduction = tuple[Mcp, np.ndarray, np.ndarray]  # as `Mcp.reduced` gives it
_NOISE = 1e-11  # natural units
_RESTARTS = 4  # from a better reply that fails an answer


@dataclass(frozen=True)
class CompiledGame:
    """A game whose KKT conditions are derived, to solve many times. `Game.compile` makes one.

    Attributes:
        parameters: The names that `given` can change.
    """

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
        """The same game with other numbers. Nothing is derived again, so this is quick.

        Args:
            parameters: New values for some parameters, by name: numbers or labelled arrays.
            lower: New lower bounds for some variables, by name.
            upper: New upper bounds, likewise.
        """
        for name in parameters or {}:
            if name not in self.parameters:
                raise ModelError(f"no parameter {name!r}; {suggest(name, self.parameters)}")
        return replace(
            self,
            lower=self._edited(self.lower, {**(lower or {}), **(parameters or {})}),
            upper=self._edited(self.upper, {**(upper or {}), **(parameters or {})}),
        )

    def bounds(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Copies of the lower and upper bounds of the variable `name`, to edit for `given`."""
        labels = self.kkt.names.of(name).values
        return self.lower[labels], self.upper[labels]

    def _edited(self, bounds: np.ndarray, changes: Values, gaps: bool = False) -> np.ndarray:
        edited = np.append(bounds, 0.0)  # masked entries write to the spare last place
        for name, values in changes.items():
            labels = self.kkt.names.of(name)
            edited[labels.values] = numbers_at(
                values, labels, name, (labels.values >= 0) & (not gaps)
            )
        return edited[:-1]

    def solve(
        self,
        method: str = "auto",
        *,
        time_limit: float = DEFAULT_TIME_LIMIT,
        best_replies: bool = False,
        warm_start: bool = True,
        start: np.ndarray | Values | None = None,
        prices: str | Values | None = None,
    ) -> Equilibrium:
        """Find an equilibrium, and certify it.

        Args:
            method: `auto` takes the quickest route that applies. `convex` allows only convex and
                monotone games. `milp` always solves the KKT conditions as a mixed-integer program.
            time_limit: Seconds for the search.
            best_replies: Also solve each player's own problem, and add its gain from deviating to
                the certificate.
            warm_start: Let the mixed-integer program begin from the answer of a quicker route.
            start: Values by name, or the `z` of a nearby equilibrium. `auto` begins there. Missing
                variables are solved for, and missing prices and multipliers are fitted.
            prices: How to choose where prices are not unique. `"nearest_zero"` takes those with
                the least sum of squares, market by market. A mapping from markets to weights
                gives the order of the markets and the weights of the squares.

        Returns:
            The values by name, with their certificate.

        Raises:
            NoSolution: There is no equilibrium, or none was found in time.
            ModelError: The game cannot be solved as it is stated.
        """
        turns, deadline = self._turns(prices), Deadline(time_limit)
        mcp = self.kkt.mcp(self.lower, self.upper)
        if isinstance(start, Mapping):
            known = self._edited(np.full(len(mcp), np.nan), start)
            if np.isinf(known).any():
                raise ModelError("start: a value is infinite; give a number, or leave it out")
            start = completed(self.kkt, mcp, known, deadline)
        elif start is not None and getattr(start, "shape", None) != (len(mcp),):
            raise ModelError("start: give values by name, or the `z` of an answer to this game")
        reduction = mcp.reduced()
        search = partial(self._found, mcp, reduction, method, deadline, warm_start)
        for _ in range(_RESTARTS + 1):
            try:
                found = self._persisting(search, mcp, start, deadline)
                z, had_choice = _by_the_rule(reduction, found, list(turns.values()), time_limit)
            except (Infeasible, Unbounded):
                raise conflict.explained(self.kkt, mcp, time_limit) from None
            except TimedOut:
                message = f"no equilibrium within {time_limit:g} s; raise the time_limit"
                raise TimedOut(message) from None
            z = _without_noise(mcp, z)
            judgement = judged(self.kkt, mcp, z, best_replies, time_limit)
            if judgement.better is None:
                break
            start = with_helpers(self.kkt, mcp, judgement.better)
        certificate = judgement.certificate.including(**found.notes).require_valid()
        chosen = self._by_market(had_choice, turns)
        return Equilibrium(certificate, z, self.kkt, mcp, judgement.gains, chosen)

    def concluded(
        self,
        mcp: Mcp,
        z: np.ndarray,
        open_duals: np.ndarray,
        prices: Values,
        time_limit: float,
        method: str,
    ) -> Equilibrium:
        """End as `solve` does, for a point that was found elsewhere. Raises `NoSolution`.

        Args:
            mcp: This game's conditions, which must be those of one convex program.
            z: The value of each of their columns.
            open_duals: Columns that include all prices that are not unique, and all multipliers
                that move with them.
            prices: The rule for such prices, as for `solve`.
            time_limit: Seconds for applying that rule.
            method: The name of the route, for the certificate.
        """
        had_choice = np.zeros(len(z))
        if len(open_duals):
            if mcp.residual(z) > TOLERANCE:
                raise NoSolution("the point is no equilibrium")
            kept = np.union1d(open_duals, mcp.matrix[open_duals].indices)
            kept = kept[mcp.lower[kept] < mcp.upper[kept]]
            turns = [turn[kept] for turn in self._turns(prices).values()]
            near = mcp.restricted(kept, z)
            moved, had_choice[kept] = nearest_zero(near, z[kept], turns, Deadline(time_limit), True)
            z[kept] = np.where(near.is_dual, moved, z[kept])
        z = _without_noise(mcp, z)
        certificate = judged(self.kkt, mcp, z, False, time_limit).certificate
        certificate = certificate.including(method=method).require_valid()
        return Equilibrium(certificate, z, self.kkt, mcp, {}, self._by_market(had_choice, prices))

    def _by_market(self, flags: np.ndarray, markets: Iterable[str]) -> dict[str, xr.DataArray]:
        padded, labels = np.append(flags > 0, False), map(self.kkt.names.of, markets)
        return {
            name: columns.copy(deep=False, data=padded[columns.values]).rename(name)
            for name, columns in zip(markets, labels, strict=True)
        }

    def _persisting(
        self,
        search: Callable[[np.ndarray | None], Found],
        mcp: Mcp,
        start: np.ndarray | None,
        deadline: Deadline,
    ) -> Found:
        """Where a nonlinear game stalls, begin again from the players' own best replies."""
        try:
            return search(start)
        except (Infeasible, Unbounded, TimedOut):
            raise
        except NoSolution:
            if not any(player.slopes for player in self.kkt.players.values()):
                raise
        # Imported here, as scipy's optimisers take a while to load.
        from esmarkets.equilibrium.solving.replies import after_replies

        first = np.clip(mcp.units.variable, mcp.lower, mcp.upper) if start is None else start
        return search(after_replies(self.kkt, mcp, with_helpers(self.kkt, mcp, first), deadline))

    def _found(
        self,
        mcp: Mcp,
        reduction: Reduction,
        method: str,
        deadline: Deadline,
        warm_start: bool,
        start: np.ndarray | None,
    ) -> Found:
        """Price impacts first act in full, then not at all where a cap binds, and then in part."""

        def solved(problem: Mcp, method: str, start: np.ndarray | None) -> Found:
            smaller, kept, decided = reduction if problem is mcp else problem.reduced()
            near = None if start is None else start[kept]
            found = find_solution(smaller, method, deadline, warm_start, near)
            z = decided.copy()
            z[kept] = found.z
            return Found(z, found.notes, found.is_one_program and problem is mcp)

        shares = self.kkt.share[self.kkt.share >= 0]
        if not len(shares):
            return solved(mcp, method, start)
        acting = np.ones(len(shares))
        for _ in range(2):
            lower, upper = mcp.lower.copy(), mcp.upper.copy()
            lower[shares] = upper[shares] = acting
            found = solved(replace(mcp, lower=lower, upper=upper), method, start)
            if (wrong := mcp.residuals(found.z)[shares] > TOLERANCE).any():
                acting = np.where(wrong, 1 - acting, acting)
            else:
                return found
        return solved(mcp, "auto", found.z)

    def equilibria(
        self, starts: int | Iterable[Values] = 20, seed: int = 0, **options: Any
    ) -> list[Equilibrium]:
        """Look for several equilibria. This proves nothing about those that it does not find.

        Args:
            starts: A number of random starts, or a list of starts with values by name.
            seed: For the random starts.
            **options: Passed on to `solve`.

        Returns:
            The distinct equilibria. Two count as one if the way between them leads through
            equilibria.
        """
        mcp, found, failure = self.kkt.mcp(self.lower, self.upper), list[Equilibrium](), None
        limit = options.get("time_limit", DEFAULT_TIME_LIMIT)
        tried = (
            random_starts(self.kkt, mcp, starts, seed, limit) if isinstance(starts, int) else starts
        )
        for start in tried:
            try:
                answer = self.solve(start=start, **options)
            except Infeasible:
                raise
            except NoSolution as error:
                failure = error
                continue
            if not any(adjoin(self.kkt, mcp, answer.z, other.z, limit) for other in found):
                found.append(answer)
        if failure and not found:
            raise failure
        return found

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
        """Of the equilibria at the same prices, one with the least weighted sum of variables.

        Args:
            found: An equilibrium of this game.
            weights: For each variable in the sum, a number or a labelled array, at least zero.
            time_limit: Seconds for the search.
        """
        smaller, kept, z = found.mcp.reduced()
        costs = self._weights(weights)[kept]
        z[kept] = least_sum(smaller, found.z[kept], costs, Deadline(time_limit))
        judgement = judged(self.kkt, found.mcp, z, bool(found.gains), time_limit)
        certificate = judgement.certificate.including(**found.certificate.notes).require_valid()
        return replace(found, certificate=certificate, z=z, gains=judgement.gains)

    def certify(self, values: Values, best_replies: bool = False) -> Certificate:
        """Check any answer against this game's conditions, such as one from another program.

        Args:
            values: Every variable, price and multiplier, by name.
            best_replies: Also measure each player's gain from deviating.
        """
        kkt = self.kkt
        implied = {*self.parameters, *kkt.helpers, *(function.name for function in kkt.functions)}
        needed = [name for name in kkt.names.labels if name not in implied]
        mcp = kkt.mcp(self.lower, self.upper)
        z = self._edited(self.lower, {name: values[name] for name in needed}, gaps=True)
        if kkt.helpers:
            z = with_shares(kkt, mcp, with_helpers(kkt, mcp, np.where(np.isinf(z), 0.0, z)))
        return judged(kkt, mcp, z, best_replies, DEFAULT_TIME_LIMIT).certificate

    def shortfall(self, market: str, time_limit: float = DEFAULT_TIME_LIMIT) -> xr.DataArray:
        """The least extra supply that would let a market clear, in that market's unit.

        Args:
            market: The market's name.
            time_limit: Seconds for the search.
        """
        labels, missing = self.kkt.names.of(market), np.zeros(len(self.lower))
        rows = labels.values[labels.values >= 0]
        missing[rows] = conflict.shortfall(self.kkt.mcp(self.lower, self.upper), rows, time_limit)
        return take(missing, labels, market)

    def describe(self, latex: bool = False, limit: int | None = None) -> str:
        """The KKT conditions as text. `latex` and `limit` are as in `Game.kkt`."""
        write = printing.as_latex if latex else printing.as_text
        return write(self.kkt, self.kkt.mcp(self.lower, self.upper), limit)


def _by_the_rule(
    reduction: Reduction, found: Found, turns: list[np.ndarray], time_limit: float
) -> tuple[np.ndarray, np.ndarray]:
    (smaller, kept, _), z, had_choice = reduction, found.z, np.zeros(len(found.z))
    if turns:
        weights, deadline = [turn[kept] for turn in turns], Deadline(time_limit)
        z[kept], had_choice[kept] = nearest_zero(
            smaller, z[kept], weights, deadline, found.is_one_program
        )
    return z, had_choice


def _without_noise(mcp: Mcp, z: np.ndarray) -> np.ndarray:
    """A price of zero is exactly zero, so that nothing is measured against its rounding."""
    is_noise = mcp.is_dual & (np.abs(z) < _NOISE * mcp.units.variable)
    return np.where(is_noise, np.clip(0.0, mcp.lower, mcp.upper), z)

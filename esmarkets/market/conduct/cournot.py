"""The equilibrium of firms with a price impact.

A Cournot firm expects the price to fall along the demand curve. Only consumers that are connected
to the firm, and that buy at the resulting price, count. With fewer buyers the curve is steeper, so
the price is higher and yet more buyers leave. Starting from all buyers therefore ends at the lowest
price that fits the belief. Starting from the last buyers ends at the highest.

Arrays here are plain, and run over the window's time and then over consumers or firms.
"""

from dataclasses import dataclass, replace

import numpy as np

from esmarkets.certificate import TOLERANCE, Check
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import NoSolution
from esmarkets.market.conduct.price_cap import price_cap, under_the_cap
from esmarkets.market.conduct.withholding import ACTS, IMPACT, STRAIGHT, sales_of
from esmarkets.market.data import Firms
from esmarkets.market.entries import ENERGY
from esmarkets.market.parts.consumers import RELIEF
from esmarkets.market.window import Window

_MOST_SOLVES = 20
_SAME_PRICE = 1e-4
_RUNAWAY = 100  # times the value of demand
_INELASTIC = (
    "Under constant elasticity, no price is high enough for a Cournot firm whose share of sales "
    "must exceed the elasticity: raise that, or add rivals or a price_cap"
)


@dataclass(frozen=True)
class Held:
    """Columns of the game that keep given values."""

    columns: np.ndarray
    values: np.ndarray

    def within(self, game: CompiledGame) -> CompiledGame:
        lower, upper = game.lower.copy(), game.upper.copy()
        lower[self.columns] = upper[self.columns] = self.values
        return replace(game, lower=lower, upper=upper)


class PriceImpacts:
    """Solves a window with the beliefs of Cournot and conjectured firms. Others take prices."""

    def __init__(self, window: Window, firms: Firms) -> None:
        consumers = window.books.consumers
        self._window = window
        self._firms = firms
        self._is_cournot = firms.cournot.values
        self._reaches = firms.reaches.values  # by firm and consumer
        self._is_curved = consumers.curved.values
        self._load = window.of(consumers.load)
        self._slope = window.of(consumers.response_slope)
        self._elastic = (self._slope > 0) & self._reaches[self._is_cournot].any(axis=0)

    def equilibrium(self, held: Held | None = None) -> Equilibrium:
        """The equilibrium with the lowest prices that fit. `held` fixes the leaders' decisions."""
        game = held.within(self._window.competitive) if held else self._window.competitive
        if not self._elastic.any():
            return self._solved(game, self._elastic, None)
        result, is_wrong = self._settled(game, self._elastic)
        self._require_a_slope(result)
        name = "share of steps in which Cournot firms count on the wrong buyers"
        check = Check(name, float(is_wrong.mean()), 0.0, "gap")
        return replace(result, certificate=result.certificate.including(check))

    def higher_price_fits(self, lowest: Equilibrium) -> np.ndarray:
        """The steps in which a higher price, with fewer buyers, fits the Cournot belief too."""
        nowhere = np.zeros(self._window.weight.shape, dtype=bool)
        if not self._elastic.any():
            return nowhere
        buyers, last = self._buyers(lowest), self._last_buyers()
        if (buyers == last).all():
            return nowhere
        try:
            highest, is_wrong = self._settled(self._window.competitive, last)
        except NoSolution:  # so no other price fits
            return nowhere
        low, high = lowest.array(ENERGY), highest.array(ENERGY)
        has_fewer = (buyers & ~self._buyers(highest)).any(axis=-1)
        return has_fewer & ~is_wrong & (high - low > _SAME_PRICE * abs(high)).any(axis=-1)

    def believing(self, game: CompiledGame, counted: np.ndarray | None = None) -> CompiledGame:
        """The game in which Cournot firms count on some consumers; by default on all of them."""
        counted = self._elastic if counted is None else counted
        each = np.divide(1, self._slope, out=np.zeros_like(self._slope), where=counted)
        responsiveness = (
            each @ self._reaches.T
        )  # MW per EUR/MWh; on a curve, at its reference price
        along_demand = np.divide(
            1, responsiveness, out=0 * responsiveness, where=responsiveness > 0
        )
        beliefs = {
            IMPACT: np.where(self._is_cournot, along_demand, self._firms.conjecture.values),
            STRAIGHT: (each * ~self._is_curved) @ self._reaches.T,
            ACTS: 1.0 * (self._is_cournot & (responsiveness > 0)),
        }
        return game.given({name: beliefs[name] for name in beliefs if name in game.parameters})

    def _settled(self, game: CompiledGame, counted: np.ndarray) -> tuple[Equilibrium, np.ndarray]:
        """The equilibrium, and the steps in which its buyers are not those that were counted on."""
        result, tried = None, set()
        for _ in range(_MOST_SOLVES):
            tried.add(counted.tobytes())
            result = self._solved(game, counted, result)
            expected, counted = counted, self._buyers(result)
            if counted.tobytes() in tried:
                break
        assert result
        return result, (expected != counted).any(axis=-1)

    def _solved(
        self, game: CompiledGame, counted: np.ndarray, near: Equilibrium | None
    ) -> Equilibrium:
        window = self._window
        try:
            if not self._firms.has_impact.any():
                result = window.solve(game, near)
            elif price_cap(window.books):
                result = under_the_cap(window, self._firms, self.believing(game, counted))
            else:
                result = window.solve(self.believing(game, counted), near)
            self._require_finite_prices(result)
        except NoSolution as error:
            if type(error) is NoSolution and self._is_curved.any() and self._is_cournot.any():
                raise NoSolution(f"{error}. {_INELASTIC}") from None
            raise
        return result

    def _require_finite_prices(self, result: Equilibrium) -> None:
        """Far out on a curve, any point nearly meets the conditions."""
        if self._is_curved.any():
            books = self._window.books
            price = result.array(ENERGY)[..., books.position(books.consumers.node).values]
            highest = _RUNAWAY * books.consumers.value.values.clip(min=price_cap(books))
            if (self._is_curved & (price > highest)).any():
                raise NoSolution(f"a price runs past {_RUNAWAY} times the `value` of demand")

    def _wants_some(self, result: Equilibrium) -> np.ndarray:
        """Whether each consumer wants anything at its price, served or not."""
        used = [name for name in RELIEF if name in self._window.books and name != "unserved"]
        wanted = self._load - sum(RELIEF[name] * result.array(name) for name in used)
        size = np.where(self._load > 0, self._load, self._load.max())
        return (wanted > TOLERANCE * size) | self._is_curved

    def _buyers(self, result: Equilibrium) -> np.ndarray:
        """The elastic consumers who buy. Where none does, those who were the last to leave."""
        buying = self._elastic & self._wants_some(result)
        if (buying == self._elastic).all():
            return buying
        return buying | self._last_buyers() & ~self._any_on_its_island(buying)

    def _last_buyers(self) -> np.ndarray:
        """The consumers who are the last to leave their island's market as the price rises."""
        reference = self._window.books.consumers.reference_price.values
        choke_price = np.where(self._elastic, reference + self._slope * self._load, 0.0)
        highest = np.zeros_like(choke_price)
        for island in np.unique(self._reaches[self._is_cournot], axis=0):
            highest[..., island] = choke_price[..., island].max(axis=-1, keepdims=True, initial=0.0)
        never_leave = self._elastic & self._is_curved
        is_highest = self._elastic & (choke_price >= highest * (1 - TOLERANCE))
        return never_leave | is_highest & ~self._any_on_its_island(never_leave)

    def _any_on_its_island(self, flags: np.ndarray) -> np.ndarray:
        """For each consumer, whether any consumer on its island has the flag."""
        return flags @ self._reaches.T @ self._reaches

    def _require_a_slope(self, result: Equilibrium) -> None:
        """Facing only fixed demand, a Cournot firm would raise any price that is below the cap."""
        window, wants = self._window, self._wants_some(result)
        meets_elastic = (wants & (self._slope > 0)) @ self._reaches.T
        meets_fixed = (wants & (self._slope == 0)) @ self._reaches.T
        cap = price_cap(window.books) or np.inf
        is_below = result.array(ENERGY).max(axis=-1, keepdims=True) < cap * (1 - TOLERANCE)
        upright = self._is_cournot & meets_fixed & ~meets_elastic & is_below
        for number, firm in enumerate(self._firms.names):
            if not upright[..., number].any():
                continue
            sells = abs(result.array(sales_of(firm))) > TOLERANCE * self._load.max()
            if (where := upright[..., number] & sells).any():
                hour = window.of(window.books.time.weight["hour"])[np.nonzero(where)[-1].min()]
                raise NoSolution(
                    f"in hour {hour:g} every elastic consumer is priced out, so the Cournot firm "
                    f"{firm!r} faces fixed demand; make it a `leader` under a `price_cap`, or give "
                    "that demand an `elasticity`"
                )

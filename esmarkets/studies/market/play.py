"""The game played over all hours at once, or window by window."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.drivers.rolling import roll
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import Infeasible, NoSolution
from esmarkets.studies.market.conduct.cournot import along_demand, higher_prices
from esmarkets.studies.market.conduct.leaders import Held, Leaders
from esmarkets.studies.market.model import CARRIED, build_game, carried, with_data
from esmarkets.studies.market.schema import Market
from esmarkets.studies.market.system import market_system

# In the order in which the markets take their turns under the price rule.
PRICES = {"energy": "price", "reserve_price": "reserve_price", "capacity_price": "capacity_price"}
PRICES["permit_price"] = "permit_price"
# In this order, since more energy would also free plant for reserve.
_REMEDIES = {
    "permit_price": ("permit", "raise the carbon_cap, or add clean capacity or a price_cap"),
    "capacity_price": ("capacity", "lower its requirement, or let firms invest"),
    "reserve_price": ("reserve", "lower its requirement, or add capacity or a price_cap"),
    "energy": ("energy", "add capacity or lines, let demand respond, or set a price_cap"),
}
_NEGLIGIBLE = 1e-6  # MW, or a share of demand
# Two decisions that undo each other, and those to keep as low as the equilibrium allows.
_OPPOSITES = (("charge", "output", "charge"), ("sent", "sent_back", "sent", "sent_back"))
_INELASTIC = (
    "Under constant elasticity, no price is high enough for a Cournot firm whose share of sales "
    "must exceed the elasticity: raise that, or add rivals or a price_cap"
)

Played = tuple[xr.Dataset, Certificate]
State = dict[str, xr.DataArray]


class Games:
    """One study's games. Windows of the same length share one, built once."""

    def __init__(self, study: Market) -> None:
        self.study = study
        self._built: dict[int, CompiledGame] = {}

    def play(self, system: xr.Dataset, price_range: bool = False) -> Played:
        """Decisions and prices, by name."""
        if self.study.rolling is None:
            return self._solve(system, price_range)
        # Each period and scenario carries its own state.
        chains = xr.zeros_like(system["weight"].isel(hour=0, drop=True))
        state = {name: chains + system[name] for name in CARRIED}
        starts = system.indexes["hour"][:: self.study.steps_in(self.study.rolling.step)]
        step = partial(self._step, system, price_range)
        kept, certificates = zip(*roll(starts, state, step, "the window from hour"), strict=True)
        return xr.concat(kept, "hour"), Certificate.worst(certificates)

    def _step(
        self, system: xr.Dataset, price_range: bool, start: int, state: State
    ) -> tuple[Played, State]:
        assert self.study.rolling
        window = first_window(self.study, system.sel(hour=slice(start, None))).assign(state)
        found, certificate = self._solve(window, price_range)
        kept = found.isel(hour=slice(self.study.steps_in(self.study.rolling.step)))
        return (kept, certificate), state | carried(window, kept)

    def _solve(self, window: xr.Dataset, price_range: bool) -> Played:
        limit = self.study.solver.time_limit
        result, found = self.conducted(window)
        certificate = result.certificate
        found |= {name: result[name] for name in window.attrs["decisions"]}
        if not window["leads"].any():
            found["higher_price_fits"] = higher_prices(self.equilibrium, window, result)
        for name in {"charge", "level", "spill"} & set(found):
            found[name] = found[name].reindex(unit=window["unit"], fill_value=0.0)
        found |= {ours: result[name] for name, ours in PRICES.items() if name in result}
        found |= {f"chosen_{PRICES[name]}": flags for name, flags in result.chosen.items()}
        for name in result.kkt.markets if price_range else ():
            ranges = result.price_range(name, limit)
            found |= {f"{end}_{PRICES[name]}": ranges[end] for end in ("lowest", "highest")}
            certificate = certificate.including(price_range=ranges.attrs["standing"])
        return xr.Dataset(found).assign_coords(hour=window["hour"]), certificate

    def conducted(self, window: xr.Dataset) -> tuple[Equilibrium, State]:
        """The equilibrium under each firm's conduct, and any gains from foresight."""

        def cleared(held: Held | None = None) -> Equilibrium:
            return along_demand(partial(self.equilibrium, held=held), window)

        result = cleared()
        if not (self.study.foresees and (window["leads"].any() or window["price_impact"].any())):
            return result, {}
        competitive = self.game(window.assign(price_impact=0 * window["price_impact"]))
        leaders = Leaders(self.study, window, competitive, result)
        if window["leads"].any():
            result = leaders.equilibrium(cleared, result)
        return result, leaders.foresight(result) if self.study.check_conduct else {}

    def game(self, window: xr.Dataset) -> CompiledGame:
        """The window's game, with its hours counted from 1."""
        length = window.sizes["hour"]
        from_one = window.assign_coords(hour=self.study.calendar.coords[-1][:length])
        if length not in self._built:
            self._built[length] = build_game(self.study, from_one)
        return with_data(self._built[length], from_one)

    def equilibrium(
        self, window: xr.Dataset, near: Equilibrium | None = None, held: Held | None = None
    ) -> Equilibrium:
        solver, game = self.study.solver, self.game(window)
        game = held.within(game) if held else game
        weight = window["weight"].drop_vars("hour")
        turns = {
            name: weight if "hour" in game.kkt.names.of(name).dims else 1.0
            for name in PRICES
            if name in game.kkt.markets
        }
        try:
            start = near.z if near else None
            result = game.solve(
                solver.method, time_limit=solver.time_limit, start=start, prices=turns
            )
            if window["curved"].any():  # far out on a curve, any point nearly meets the conditions
                _require_finite_prices(window, result)
        except Infeasible as error:
            raise self._explained(window, error) from None
        except NoSolution as error:
            if window["curved"].any() and (window["price_impact"] * window["cournot"]).any():
                raise type(error)(f"{error}. {_INELASTIC}") from None
            raise
        ties = _ties(window, result)
        return game.least(result, ties, solver.time_limit) if ties else result

    def _explained(self, window: xr.Dataset, error: Infeasible) -> Infeasible:
        """Which market is short, where and by how much, before the conditions in conflict."""
        game, limit = (
            with_data(build_game(self.study, window), window),
            self.study.solver.time_limit,
        )
        # The shared game counts its hours from 1.
        if window["hour"][0] > self.study.calendar.step_hours:
            try:
                game.solve(time_limit=limit)
            except Infeasible as renamed:
                error = renamed
        for name in (name for name in _REMEDIES if name in game.kkt.markets):
            with suppress(NoSolution):
                if (short := game.shortfall(name, limit)).max() > _NEGLIGIBLE:
                    market, remedy = _REMEDIES[name]
                    message = (
                        f"the {market} market cannot clear: {_in_words(short, name)}; {remedy}"
                    )
                    return Infeasible(f"{message}. There is {error}", error.conflict)
        return error


def _require_finite_prices(window: xr.Dataset, result: Equilibrium) -> None:
    price = result["energy"].sel(node=window["consumer_node"])
    if (window["curved"] & (price > 100 * window["value"].clip(min=window["price_cap"]))).any():
        raise NoSolution("a price runs past 100 times the `value` of demand")


def _ties(window: xr.Dataset, result: Equilibrium) -> dict[str, Any]:
    """What to keep low: power that goes both ways at once, and above all demand that is cut."""
    small = _NEGLIGIBLE * (float(window["load"].mean()) or 1.0)
    circling = [
        names
        for one, other, *names in _OPPOSITES
        if one in result and other in result
        if (np.minimum(*xr.align(result[one], result[other])) > small).any()
    ]
    weights: dict[str, Any] = dict.fromkeys(chain(*circling), 1.0)
    if "unserved" in result and (result["unserved"] > small).any():
        movable = [name for name in ("charge", "shift_down") if name in result]
        weight = window["weight"].drop_vars("hour")
        weights |= dict.fromkeys(movable, 1.0) | {"unserved": 1e3 * weight / weight.mean()}
    return weights


def _in_words(short: xr.DataArray, market: str) -> str:
    worst = short.isel(short.argmax(...)) if short.dims else short
    place = ", ".join(f"{dim} {worst[dim].item()}" for dim in short.dims)
    others = int((short > _NEGLIGIBLE).sum()) - 1
    unit = "t" if market == "permit_price" else "MW"
    words = f"it is {float(worst):,.6g} {unit} short" + (f" at {place}" if place else "")
    return words + (f", and short at {others} more" if others else "")


def first_game(study: Market) -> CompiledGame:
    """The game of the first window. Price impacts are those that act, and leaders are held."""
    games, window = Games(study), first_window(study, market_system(study))
    game = games.game(window)
    if window["leads"].any() or window["price_impact"].any():
        with suppress(NoSolution):  # its conditions can still be read
            solved = games.conducted(window)[0].mcp
            return replace(game, lower=solved.lower, upper=solved.upper)
    return game


def first_window(study: Market, system: xr.Dataset) -> xr.Dataset:
    return system.isel(hour=slice(study.rolling and study.steps_in(study.rolling.horizon)))

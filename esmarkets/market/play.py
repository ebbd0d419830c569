"""The market played under each firm's conduct: over all hours at once, or window by window."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate
from esmarkets.drivers.rolling import roll
from esmarkets.equilibrium.game import CompiledGame
from esmarkets.equilibrium.result import Equilibrium
from esmarkets.errors import NoSolution
from esmarkets.market import diagnosis
from esmarkets.market.books import Books
from esmarkets.market.conduct.cap_check import withholding_check
from esmarkets.market.conduct.cournot import Held, PriceImpacts
from esmarkets.market.conduct.leaders import Leaders
from esmarkets.market.data import Firms
from esmarkets.market.game import MarketGame, State, build_game
from esmarkets.market.integer import scheduled
from esmarkets.market.part import Handover, Part
from esmarkets.market.settings import Settings
from esmarkets.market.ties import without_ties
from esmarkets.market.window import Window

Results = dict[str, xr.Variable]


@dataclass(frozen=True)
class Played:
    """Decisions, prices and what else a solve finds, by name and without labels."""

    results: Results
    certificate: Certificate
    totals: Results  # over all the steps that are played


class Play:
    """One market's games. Windows of the same length share one, which is built once."""

    def __init__(
        self,
        books: Books,
        parts: Sequence[Part],
        settings: Settings,
        whole: MarketGame | None = None,
    ) -> None:
        """`whole` is the game of all steps, if that is built already."""
        self._books = books
        self._parts = parts
        self._settings = settings
        self._built = {books.time.weight.sizes["hour"]: whole} if whole else {}

    def run(self, firms: Firms, price_range: bool = False) -> Played:
        """Solve with this conduct, which is the books' own or that of price takers."""
        time = self._books.time
        if firms is not self._books.firms and self._books.consumers.curved.any():
            # Markups along curves would stay in the game as nonlinear terms that hinder the solver.
            books = replace(self._books, firms=firms)
            return Play(books, self._parts, self._settings).run(firms, price_range)
        if not time.rolling:
            return self._solved(time.windows[0], None, firms, price_range)
        hours = time.weight.indexes["hour"]
        windows = {hours[steps.start]: steps for steps in time.windows}
        step = partial(self._rolled, windows, firms, price_range)
        played = list(roll(windows, None, step, "the window from hour"))
        results = {
            name: xr.Variable.concat([each.results[name] for each in played], "hour")
            for name in played[0].results
        }
        first, *others = (each.totals for each in played)
        totals = {name: sum((other[name] for other in others), first[name]) for name in first}
        return Played(results, Certificate.worst(each.certificate for each in played), totals)

    def first_game(self) -> CompiledGame:
        """The first window's game, with the price impacts that act and with leaders held."""
        window = self.window(self._books.time.windows[0])
        if self._books.firms.is_strategic.any():
            with suppress(NoSolution):  # its conditions can still be read
                solved = self._conducted(window, None, self._books.firms)[0].mcp
                held = np.flatnonzero(solved.lower == solved.upper)
                return Held(held, solved.lower[held]).within(window.competitive)
        return window.competitive

    def window(self, steps: slice, state: State | None = None) -> Window:
        length = steps.stop - steps.start
        if length not in self._built:
            self._built[length] = build_game(self._books, self._parts, slice(0, length))
        game = self._built[length]
        return Window(self._books, self._settings, steps, game, game.during(steps, state))

    def _rolled(
        self,
        windows: dict[float, slice],
        firms: Firms,
        price_range: bool,
        hour: float,
        state: State | None,
    ) -> tuple[Played, State | None]:
        """The steps of one window that are kept, and what they leave to the next."""
        time, steps = self._books.time, windows[hour]
        played = self._solved(steps, state, firms, price_range)
        kept = {
            name: values.isel(hour=slice(time.played)) for name, values in played.results.items()
        }
        following = slice(steps.start + time.played, steps.stop + time.played)
        if following.start < time.weight.sizes["hour"]:
            state = state or self._built[steps.stop - steps.start].first_state
            plain = {name: values.values for name, values in kept.items()}
            handover = Handover(self._books, state, plain, following)
            state = {name: v for part in self._parts for name, v in part.carry(handover).items()}
        return replace(played, results=kept), state

    def _solved(self, steps: slice, state: State | None, firms: Firms, price_range: bool) -> Played:
        window = self.window(steps, state)
        results, totals = Results(), Results()
        try:
            if self._books.has_integers:
                whole = scheduled(window, firms)
                result, priced, totals = whole.dispatch, whole.priced, whole.lost
            else:
                result, results = self._conducted(window, state, firms)
                priced = result
        except NoSolution as error:
            raise diagnosis.explained(error, window, self._parts, state) from None
        certificate = result.certificate

        def named(name: str, values: np.ndarray) -> xr.Variable:
            return xr.Variable(result.kkt.names.of(name).dims, values)

        results |= {name: named(name, values) for name, values in window.decided(result).items()}
        for name, market in self._books.markets.items():
            results[market.price_name] = named(name, priced.array(name))
            results[f"chosen_{market.price_name}"] = named(name, priced.chosen[name].values)
            if price_range:
                ranges = priced.price_range(name, self._settings.time_limit)
                for end in ("lowest", "highest"):
                    results[f"{end}_{market.price_name}"] = named(name, ranges[end].values)
                certificate = certificate.including(price_range=ranges.attrs["standing"])
        return Played(results, certificate, totals)

    def _conducted(
        self, window: Window, state: State | None, firms: Firms
    ) -> tuple[Equilibrium, Results]:
        """The equilibrium under each firm's conduct, and what that conduct adds to the results."""
        impacts, results = PriceImpacts(window, firms), Results()
        result = impacts.equilibrium()
        is_checked = self._settings.check_conduct and bool(firms.is_strategic.any())
        leaders = Leaders(window, firms, result) if is_checked or firms.leads.any() else None
        if leaders and firms.leads.any():
            as_cournot = partial(self._cournot_start, window.steps, state)
            result = leaders.equilibrium(impacts.equilibrium, result, as_cournot)
        else:
            result = without_ties(window, result)
            fits = impacts.higher_price_fits(result)
            results["higher_price_fits"] = xr.Variable(self._books.time.dims, fits)
        if leaders and is_checked:
            found, bound = leaders.foresight(result)
            results["foresight_gain"] = xr.Variable("firm", found)
            results["foresight_bound"] = xr.Variable("firm", bound)
        checks = withholding_check(window, firms, result)
        return replace(result, certificate=result.certificate.including(*checks)), results

    def _cournot_start(self, steps: slice, state: State | None) -> Equilibrium | None:
        """The outcome if the leaders were Cournot firms, where there is one."""
        if self._books.consumers.elastic.any():
            window = self._as_cournot.window(steps, state)
            with suppress(NoSolution):
                return PriceImpacts(window, window.books.firms).equilibrium()
        return None

    @cached_property
    def _as_cournot(self) -> "Play":
        books = replace(self._books, firms=self._books.firms.with_leaders_as_cournot())
        return Play(books, self._parts, self._settings)

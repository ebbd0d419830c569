"""The keys of the `market` study: those of a system, and how it is played."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import Field, ModelWrapValidatorHandler, model_validator

from esmarkets.errors import some
from esmarkets.inputs.quantities import Unitless
from esmarkets.inputs.schema import Key, Mistake, no_effect, refuse
from esmarkets.market import MarketModel
from esmarkets.market.linkage import spanning_all_hours
from esmarkets.market.parts import BUILT_IN
from esmarkets.market.quick.blocks import Division
from esmarkets.market.settings import (
    DEFAULT_GAP,
    CommitmentKind,
    Pricing,
    Rolling,
    Search,
    Settings,
)
from esmarkets.studies.base import GameSolverSettings
from esmarkets.studies.fitting import Fit
from esmarkets.studies.market.commitment import doubts, obstacles
from esmarkets.studies.market.own_parts import OwnParts
from esmarkets.system.checks import not_whole_steps, rows_of, too_large
from esmarkets.system.features import FEATURES
from esmarkets.system.from_pypsa.commitment import has_committables
from esmarkets.system.parts import Generator
from esmarkets.system.rules import MAX_HOURS, CapacityMarket, Period, Reserve, Scenario
from esmarkets.system.source import KEY, Described, Origin, layers_of, standing_beside
from esmarkets.system.view import response_slopes

__all__ = ["MAX_HOURS", "CapacityMarket", "Market", "Period", "Reserve", "Rolling", "Scenario"]

# Steps × periods × scenarios × (units, consumers, nodes and lines), in one block of time.
MAX_GAME_SIZE, MAX_RESULT_SIZE = 3_000_000, 10_000_000
_MORE_IF_COMMITTED = 3  # rows, for its further decisions and constraints
_PARTS = ("network", "generators", "storage", "consumers")
# Each part's `KEYS` add to these.
_USES = {*FEATURES, "consumers.value", "carbon_damage", "price_floor", "network.nodes.region"}
_OF_COMMITMENT = ("commitment", "switching")


class Market(Described):
    rolling: Rolling | None = None
    """Play each period window by window, carrying storage, output and backup fuel over."""
    commitment: CommitmentKind = "none"
    """Whether generators are switched on and off: in fractions of a unit, or as whole units."""
    pricing: Pricing = "marginal"
    """Under `integer`: prices with the commitments held, or those of the `relaxed` market."""
    commitment_gap: Unitless[float] = Field(DEFAULT_GAP, ge=1e-7, le=0.5)
    """Under `integer`: the share of the cost by which the schedule may miss the best one."""
    price_range: bool = False
    """Also find the lowest and highest value of each price over all equilibria."""
    check_conduct: bool = False
    """Also find what each strategic firm could gain alone as a leader: `foresight_gain`."""
    equilibrium: Search = Search()
    """For leaders, and for `check_conduct`."""
    solver: GameSolverSettings = GameSolverSettings()
    """The route to the equilibrium, and its time limit."""
    fit: Fit | None = None
    """What `esm fit` may change, to match `observed_price`. A run only scores its weeks apart."""
    parts: OwnParts = ()
    """Parts of your own, as Python objects. Give them in a config or an override from Python."""

    @model_validator(mode="wrap")
    @classmethod
    def _with_system(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """The keys of `power_system` become the market's own."""
        if not isinstance(given, dict) or isinstance(given.get(KEY), Origin | None):
            return validate(given)
        refuse(standing_beside(given, _PARTS))
        beside = {key: value for key, value in given.items() if key != KEY}
        layers = layers_of(given, beside)
        if layers.read.is_from_pypsa and has_committables(layers.read.keys):
            layers = replace(layers, beside={"commitment": "integer"} | beside)
        return layers.validated(validate)

    @property
    def settings(self) -> Settings:
        return Settings(
            rolling=self.rolling,
            equilibrium=self.equilibrium,
            check_conduct=self.check_conduct,
            method=self.solver.method,
            time_limit=self.solver.time_limit,
            commitment=self.commitment,
            pricing=self.pricing,
            commitment_gap=self.commitment_gap,
        )

    @property
    def division(self) -> Division:
        """The blocks of time in which it is solved."""
        return Division.of(self, self.settings, bool(self.parts))

    def market_model(self) -> MarketModel:
        return MarketModel(self, self.parts, self.settings)

    def steps_in(self, hours: int) -> int:
        return round(hours / self.calendar.step_hours)

    @property
    def struck(self) -> list[Generator]:
        """The generators with a contract for difference."""
        return [unit for unit in self.generators if unit.strike is not None]

    @property
    def has_contracts(self) -> bool:
        return bool(self.contracts or self.struck)

    @property
    def foresees(self) -> bool:
        return self.check_conduct or any(firm.conduct == "leader" for firm in self.all_firms)

    def check(self) -> Iterator[Mistake]:
        yield from (
            list(super().check())
            or [*self._roll(), *self._size(), *self._foresight(), *self._commitment()]
            or [*self._curves(), *self._cournot()]
        )

    def remarks(self) -> Iterator[str]:
        yield from super().remarks()
        of_parts = [key for part in (*BUILT_IN, *self.parts) for key in part.KEYS]
        # To write `commitment: none` is to leave those keys out on purpose.
        unused = () if "commitment" in self.model_fields_set else _OF_COMMITMENT
        why = dict.fromkeys(unused, "set `commitment` to `relaxed` or `integer` to use them")
        yield from self.left_out([*_USES.difference(unused), *of_parts], why, as_notes=unused)
        if self.commitment != "none":
            yield from doubts(self)
        if self.commitment != "integer":
            yield from no_effect(
                self, ["pricing", "commitment_gap"], "unless `commitment` is `integer`"
            )
        if self.check_conduct and all(firm.conduct == "price_taker" for firm in self.all_firms):
            yield "`check_conduct` has no firm to check, as all take prices"
        if self.equilibrium != Search() and not self.foresees:
            yield "`equilibrium` has no effect without a leader or `check_conduct`"
        if all(store.initial_level is not None for store in self.storage):
            when = "without storage that lacks an `initial_level` of its own"
            yield from no_effect(self, ["rolling.initial_level"], when)

    def _commitment(self) -> Iterator[Mistake]:
        if self.commitment != "none":
            for message in obstacles(self, self.commitment, self.foresees):
                yield Mistake(("commitment",), message)

    def _foresight(self) -> Iterator[Mistake]:
        if self.check_conduct and self.rolling:
            yield Mistake(
                ("check_conduct",), "cannot add up windows that overlap; remove `rolling`"
            )
        if not self.foresees:
            return
        key = ("check_conduct",) if self.check_conduct else ("firms",)
        if curved := [c.name for c in self.all_consumers if c.curve != "linear"]:
            remedy = f"use `cournot`, or give the {some(curved, 'consumer')} `curve: linear`"
            yield Mistake(key, f"a leader needs straight demand curves; {remedy}")
        if self.struck and (self.reserve or self.capacity_market or self.carbon_cap is not None):
            markets = "a market for reserve, capacity or permits"
            remedy = "state the contracts for difference as `contracts` with a `profile`"
            yield Mistake(key, f"a leader cannot go with both a `strike` and {markets}; {remedy}")
        if self.price_floor is not None:
            conducts = {firm.name: firm.conduct for firm in self.all_firms}
            leading = {"leader", "cournot", "conjectured"} if self.check_conduct else {"leader"}
            forced = [
                unit.name
                for unit in self.all_units
                if isinstance(unit, Generator) and conducts[unit.firm] in leading
                if (unit.must_run or unit.min_profile) and unit.strike is None
            ]
            if forced:
                remedy = (
                    f"give the {some(forced, 'generator')} to a price taker, or remove the floor"
                )
                message = "a leader cannot foresee that a `price_floor` curtails its own must-run"
                yield Mistake(key, f"{message}; {remedy}")

    def _curves(self) -> Iterator[Mistake]:
        curved = [c for c in self.all_consumers if c.curve != "linear"]
        for consumer in curved:
            if (consumer.demand * self.calendar.values(consumer.profile) <= 0).any():
                message = f"{consumer.name!r} has constant elasticity; keep its demand above 0"
                yield Mistake(("consumers",), message)
        if curved and self.price_range:
            yield Mistake(("price_range",), "needs straight demand curves; remove it")
        if curved and self.solver.method != "auto":
            yield Mistake(("solver", "method"), "needs straight demand curves; use `auto`")

    def _roll(self) -> Iterator[Mistake]:
        if not (rolling := self.rolling):
            return
        for what in spanning_all_hours(self):
            yield Mistake(("rolling",), f"cannot go with {what}, which spans all hours; remove one")
        if self.step_lengths or (self.step_weights and not self.step_weights.is_constant):
            yield Mistake(("rolling",), "needs steps of equal weight and length; remove it")
        shifts = any(consumer.shift_share for consumer in self.all_consumers)
        if shifts and rolling.step % self.shift_hours:
            remedy = f"make it a multiple of shift_hours, {self.shift_hours}"
            yield Mistake(("rolling", "step"), f"would cut a window of shifting in two; {remedy}")
        spans: dict[Key, int] = {("rolling", k): vars(rolling)[k] for k in ("horizon", "step")}
        yield from not_whole_steps(self, spans)

    def _size(self) -> list[Mistake]:
        """The limits hold for each block. The whole is only limited as any system is."""
        window = min(self.rolling.horizon, self.hours) if self.rolling else self.hours
        steps, rows = self.division.most_steps, rows_of(self)
        game_rows = rows
        if self.commitment != "none":
            switched = sum(isinstance(u, Generator) and u.is_switched for u in self.all_units)
            game_rows += _MORE_IF_COMMITTED * switched
        game = game_rows * steps * window // self.hours
        return [
            *too_large(game, MAX_GAME_SIZE, "or set a shorter `rolling.horizon`"),
            *too_large(rows * steps, MAX_RESULT_SIZE, "even on a rolling horizon"),
        ][:1]

    def _cournot(self) -> Iterator[Mistake]:
        cournot = {i: firm.name for i, firm in enumerate(self.firms) if firm.conduct == "cournot"}
        if not cournot:
            return
        island_of = self.islands.to_dict()
        first = island_of[self.all_network.nodes[0].name]
        consumer_on = np.array([island_of.get(c.node, first) for c in self.all_consumers])
        elastic = response_slopes(self) > 0
        for index, name in cournot.items():
            islands = list({island_of.get(u.node, first) for u in self.all_units if u.firm == name})
            if len(islands) > 1:
                message = (
                    "has units on several islands; make it one firm for each, to the same effect"
                )
                yield self.firms.mistake("firms", index, "conduct", message)
            elif islands and not elastic[..., consumer_on == islands[0]].any(axis=-1).all():
                message = (
                    "needs elastic demand in every hour; give a consumer that it can reach an "
                    "`elasticity` or a `slope`, or use `leader` under a `price_cap`, or "
                    "`conjectured` with a `price_impact`"
                )
                yield self.firms.mistake("firms", index, "conduct", message)

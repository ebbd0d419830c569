"""The parameters as arrays: consumers by type, and the system by block and hour."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.inputs.series import Series
from esmarkets.power.reshuffle import reshuffle
from esmarkets.studies.priority_service.schema import WEEK, PriorityService
from esmarkets.studies.priority_service.schema.system import Renewable
from esmarkets.system.fleet import Fleet

OUT = -1  # the group of a type that buys nothing
_UNDATED_START = pd.Timestamp("2015-01-01")


@dataclass(frozen=True)
class Groups:
    """Types pooled, with their true demand (MW) and its worth (EUR/MWh) by group and hour."""

    member: np.ndarray  # each type's group
    size: np.ndarray
    valuation: np.ndarray
    demand: np.ndarray
    worth: np.ndarray


@dataclass(frozen=True)
class Population:
    """Types by rising valuation. Each follows one row of `profiles`, which averages 1."""

    valuation: np.ndarray
    size: np.ndarray
    band: np.ndarray
    profiles: np.ndarray

    @classmethod
    def of(cls, parameters: PriorityService) -> Self:
        consumers = parameters.consumers
        valuation, size = consumers.by_valuation
        starts = [band.from_valuation for band in consumers.own_profiles]
        profiles = np.array([_modelled(parameters, s) for s in consumers.profiles.values()])
        profiles /= profiles.mean(axis=1, keepdims=True)
        shares = np.array([1, *(band.share for band in consumers.own_profiles)])[:, None]
        band = np.searchsorted(starts, valuation, side="right")
        return cls(valuation, size, band, shares * profiles + (1 - shares) * profiles[0])

    @cached_property
    def profile(self) -> np.ndarray:
        """Θ, the only profile that the producer knows."""
        shares = np.bincount(self.band, self.size, len(self.profiles)) / self.size.sum()
        return shares @ self.profiles

    def between(self, breakpoints: Sequence[float] | np.ndarray) -> Groups:
        """A group from each breakpoint to the next."""
        member = np.searchsorted(breakpoints, self.valuation, side="right") - 1
        inside = member != OUT
        size, value = np.zeros((2, len(breakpoints), len(self.profiles)))
        places = member[inside], self.band[inside]
        np.add.at(size, places, self.size[inside])
        np.add.at(value, places, (self.size * self.valuation)[inside])
        demand = size @ self.profiles
        worth = value @ self.profiles / np.maximum(demand, 1e-12)
        return Groups(member, size.sum(axis=1), value.sum(axis=1) / size.sum(axis=1), demand, worth)

    def steps(self, count: int, also: Sequence[float] = ()) -> np.ndarray:
        """Breakpoints that cut the demand curve into about `count` steps, none of them empty."""
        if len(self.valuation) <= count:
            return self.valuation
        even = np.linspace(self.valuation[0], self.valuation[-1], count, endpoint=False)
        return self.valuation[np.unique(np.searchsorted(self.valuation, [*even, *also]))]


@dataclass(frozen=True)
class System:
    """Arrays over (block, step). Blocks run through each scenario's hours in turn."""

    fleet: Fleet
    units: xr.Dataset
    lost_load_cost: float
    scenarios: pd.Series  # probabilities by name
    hours: np.ndarray
    availability: np.ndarray  # by state, unit and hour
    fixed_load: np.ndarray
    imports: np.ndarray
    sources: dict[str, np.ndarray]

    @classmethod
    def of(cls, parameters: PriorityService, population: Population, draws: range) -> Self:
        units, states = parameters.fleet.table(), parameters.states
        scenarios = pd.Series(
            {
                f"{name}, draw {draw + 1}": state.probability / len(draws)
                for name, state in states.items()
                for draw in draws
            }
        )
        derating = [
            [_modelled(parameters, s.availability.get(t, Series.parse(1))) for t in technologies]
            for technologies in [units["technology"].values]
            for s in states.values()
        ]

        def blocks(rows: object, copies: int) -> np.ndarray:
            return np.tile(np.ravel(np.asarray(rows)), copies).reshape(-1, parameters.steps)

        homes = parameters.homes_in_load * population.profile
        return cls(
            *(parameters.fleet, units, parameters.lost_load_cost, scenarios, parameters.hours),
            np.array(derating) * _modelled(parameters, parameters.availability),
            blocks(_modelled(parameters, parameters.load) - homes, len(scenarios)),
            blocks(_modelled(parameters, parameters.imports), len(scenarios)),
            {
                name: blocks([_weather(parameters, name, source, d) for d in draws], len(states))
                for name, source in parameters.renewables.items()
            },
        )

    def __len__(self) -> int:
        return len(self.fixed_load)

    @property
    def steps(self) -> int:
        return int(self.fixed_load.shape[1])

    @cached_property
    def renewables(self) -> np.ndarray:
        return sum(self.sources.values(), np.zeros_like(self.fixed_load))

    @cached_property
    def weights(self) -> np.ndarray:
        """Each block's share in the expected mean hour."""
        parts = len(self) // len(self.scenarios)
        return np.repeat(self.scenarios.to_numpy() / parts, parts)

    @property
    def week(self) -> np.ndarray:
        """Each block's week, counting the modelled ones from 0."""
        return np.arange(len(self)) * self.steps % len(self.hours) // WEEK

    def part(self, by_hour: np.ndarray, block: int) -> np.ndarray:
        """A block's share of an array over (..., hour)."""
        first = block * self.steps % len(self.hours)
        return by_hour[..., first : first + self.steps]

    def by_block(self, by_hour: np.ndarray) -> np.ndarray:
        return np.array([self.part(by_hour, block) for block in range(len(self))])

    def availability_in(self, block: int) -> np.ndarray:
        return self.part(self.availability[block * len(self.availability) // len(self)], block)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The expected hourly mean of an array over (block, ..., step)."""
        return np.tensordot(self.weights, values.mean(axis=-1), 1)

    def unblocked(self, values: np.ndarray, *middle: str) -> xr.DataArray:
        """An array over (block, ..., step) as one over (scenario, ..., hour)."""
        split = values.reshape(len(self.scenarios), -1, *values.shape[1:])
        joined = np.moveaxis(split, 1, -2).reshape(len(split), *values.shape[1:-1], -1)
        coords = {"scenario": self.scenarios.index.to_numpy(str), "hour": self.hours}
        return xr.DataArray(joined, coords, ("scenario", *middle, "hour"))


def _modelled(parameters: PriorityService, series: Series) -> np.ndarray:
    return series.repeated(parameters.horizon)[parameters.hours]


def _weather(parameters: PriorityService, name: str, source: Renewable, draw: int) -> np.ndarray:
    """A draw depends on the seed, the source's name and its number, and on no other draw."""
    profile = source.profile
    if source.reshuffle == "none":
        return source.capacity * _modelled(parameters, profile)
    start = _UNDATED_START if profile.local_times is None else profile.local_times[0]
    history = profile.repeated(max(len(profile), parameters.hours[-1] + 1))
    rng = np.random.default_rng([parameters.seed, zlib.crc32(name.encode()), draw])
    drawn = reshuffle(history, start.tz_localize(None), parameters.horizon, source.reshuffle, rng)
    return source.capacity * drawn[parameters.hours]

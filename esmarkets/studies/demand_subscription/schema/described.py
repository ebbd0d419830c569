"""A `power_system` read as this study's fleet, system and types of day."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.errors import some
from esmarkets.inputs.series import Series
from esmarkets.studies.demand_subscription.day_types import HOURS, day_types, sample_days
from esmarkets.system import System
from esmarkets.system.calendar import HOUR
from esmarkets.system.plant import Plant, lacks

_SEASONS = {"winter": [12, 1, 2], "spring": [3, 4, 5], "summer": [6, 7, 8], "autumn": [9, 10, 11]}
_SOLAR_NAME = re.compile(r"solar|phot|(?<![a-z])(pv|sun)(?![a-z])", re.IGNORECASE)
_NIGHT = [0, 1, 2]
_NEARLY_FREE = 1.0  # EUR/MWh: wind and sun often have a token cost


class Reading:
    """Arrays are over the hours of all periods, end to end."""

    def __init__(self, system: System) -> None:
        if system.hours < HOURS:
            lacks(f"has {system.hours} hours; set its `hours` to {HOURS} or more, for a whole day")
        self.system, self.plant = system, Plant(system)
        self.free = dict(self.plant.free_output)
        self.units: list[dict[str, Any]] = []
        self.derated: list[str] = []
        rows, shares = self.plant.units()
        for left, row in zip(range(len(rows), 0, -1), rows, strict=True):
            share = shares[row["technology"]].mean(axis=0)
            varies, needed = np.ptp(share) > 1e-9, left == 1 and not self.units
            if varies and abs(row["marginal_cost"]) <= _NEARLY_FREE and not needed:
                capacity = row["capacity"] * row.get("count", 1)
                self.free[row["name"]] = capacity, capacity * share
            elif capacity := row["capacity"] * share.mean():
                least = min(row.get("min_load", 0), capacity)
                self.units.append(row | {"capacity": capacity, "min_load": least})
                self.derated += [row["name"]] * int(varies)
        if not self.units:
            lacks("has no generator that is ever available; add one under `generators`")

    def keys(self) -> dict[str, Any]:
        consumers = self.plant.view.consumers
        demand = consumers["demand"].sum("consumer").values
        value = self.system.price_cap or max(consumers["value"].values, default=0)
        system = {
            "fixed_load": self._series(demand.clip(min=0)),
            "imports": self._series((-demand).clip(min=0)),
            "solar": self._renewable(self._solar),
            "wind": self._renewable([name for name in self.free if name not in self._solar]),
        }
        return {
            "fleet": {"units": self.units, "pumped_hydro": self.plant.pumped_hydro()},
            "system": system | ({"fixed_load_value": value} if value else {}),
            **self._days(),
            **({"value_of_lost_load": self.stated_value} if self.stated_value else {}),
        }

    @property
    def stated_value(self) -> float | None:
        """The lowest `value` that a consumer states, EUR/MWh, as homes are the first to be cut."""
        stating = [c for c in self.system.all_consumers if "value" in c.model_fields_set]
        return min((consumer.value for consumer in stating if consumer.value), default=None)

    def remarks(self) -> Iterator[str]:
        why = {"periods": "each whole day counts once", "elasticity": "all its demand is fixed"}
        yield from self.system.left_out((*Plant.USES, "price_cap", "consumers.value"), why)
        yield from self.plant.remarks()
        yield "the homes come on top of the system's demand; if that includes them, reduce it"
        if self.derated:
            yield f"availability that varies is taken at its mean ({some(self.derated, most=3)})"
        wind = [name for name in self.free if name not in self._solar]
        for kind, names in (("solar", self._solar), ("wind", wind)):
            if names:
                yield f"taken as {kind} power, free and high or low together: {some(names, most=3)}"
        if self._dates is None:
            yield "the system's days are alike in all seasons; to tell them apart, give its `start`"
        elif len(seasons := self._days()["seasons"]) < len(_SEASONS):
            yield f"the system covers only {', '.join(seasons)}, which stands for the year"
        if self._dates is None and self.system.hours % HOURS:
            yield f"the {self.system.hours % HOURS} hours after the last whole day are left out"

    @cached_property
    def _solar(self) -> list[str]:
        """By its name, or by having no output at night."""

        def is_dark_at_night(output: np.ndarray) -> bool:
            series = self._series(output)
            times = series.local_times
            hour = np.arange(len(series)) % HOURS if times is None else times.hour
            return not series.values[np.isin(hour, _NIGHT)].any()

        return [
            name
            for name, (_, output) in self.free.items()
            if _SOLAR_NAME.search(name) or is_dark_at_night(output)
        ]

    def _renewable(self, names: list[str]) -> dict[str, Any]:
        if not names:
            return {}
        capacity, output = map(sum, zip(*(self.free[name] for name in names), strict=True))
        return {"capacity": capacity, "output": self._series(np.clip(output / capacity, 0, None))}

    @cached_property
    def _dates(self) -> tuple[pd.DatetimeIndex, str] | None:
        """Each hour's time, and the zone: from `start`, or from a profile that spans the year."""
        calendar = replace(self.system.calendar, step=HOUR)
        dated = next((s for s in self.system.profiles.values() if s.times is not None), None)
        if calendar.start is None and dated and dated.times is not None:
            calendar = replace(calendar, start=dated.times[0].tz_convert(dated.timezone))
        if (moments := calendar.times()) is None or calendar.start is None:
            return None
        times, zone = pd.DatetimeIndex(moments.values.ravel(), tz="UTC"), str(calendar.start.tz)
        spans_the_year = times.tz_convert(zone).month.nunique() == 12
        return (times, zone) if self.system.start or spans_the_year else None

    def _series(self, values: np.ndarray) -> Series:
        if self._dates:
            return Series(values, "from power_system", self._dates[0], timezone=self._dates[1])
        periods = values.reshape(-1, self.system.hours)
        return Series(periods[:, : self.system.hours // HOURS * HOURS].ravel(), "from power_system")

    def _days(self) -> dict[str, Any]:
        """The seasons that the system covers, with weekends if it has some in each."""
        hours = self._series(np.zeros(self.plant.view.weight.size))

        def covers(seasons: dict[str, list[int]], weekends: bool) -> bool:
            return all(len(sample_days(hours, day, 6)) for day in day_types(seasons, weekends))

        seasons = {
            name: months for name, months in _SEASONS.items() if covers({name: months}, False)
        }
        if not seasons:
            lacks("has no whole day; move its `start` to midnight, or raise its `hours`")
        return {"seasons": seasons, "weekends": bool(self._dates) and covers(seasons, True)}

"""A schedule held against the fleet's rules and costed, with no solver and no model."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from esmarkets.certificate import Check, at_most, balance
from esmarkets.system.fleet import PumpedHydro


@dataclass(frozen=True)
class Schedule:
    """`on` and `output` are over (..., unit, step); the rest over (..., step). `units` is
    `Fleet.table`. A schedule that is not wrapped is judged from its first step on."""

    units: xr.Dataset
    on: np.ndarray
    output: np.ndarray
    pump: np.ndarray
    release: np.ndarray
    stored: np.ndarray
    wrap: bool = True

    @property
    def supply(self) -> np.ndarray:
        return self.output.sum(axis=-2) + self.release - self.pump

    @property
    def costs(self) -> np.ndarray:
        """EUR by unit and step."""
        hourly = self._of("marginal_cost") * self.output + self._of("no_load_cost") * self.on
        starts = np.maximum(self._change(self.on), 0)
        return self.units.attrs["step_hours"] * hourly + self._of("start_cost") * starts

    def checks(self, hydro: PumpedHydro, availability: np.ndarray | float = 1.0) -> list[Check]:
        """`availability` must broadcast against `on`."""
        on, count = self.on, self._of("count")
        above = self.output - self._of("min_load") * on
        ceiling = self._of("capacity") * availability * on
        started = self._recent(np.maximum(self._change(on), 0), "min_up")
        stopped = self._recent(np.maximum(-self._change(on), 0), "min_down")
        inflow = self.units.attrs["step_hours"] * (hydro.efficiency * self.pump - self.release)
        first = 0 if self.wrap else 1
        flows, level = np.stack([self.pump, self.release]), self.stored
        filled = self._change(level)[..., first:]
        unit = self._of("capacity")
        power, energy = hydro.power or unit.min(), hydro.energy or unit.min()
        return [
            balance("whole units on", on, np.clip(np.round(on), 0, count)),
            at_most("minimum load", self.output - above, self.output, size=unit),
            at_most("available capacity", self.output, ceiling, size=unit),
            at_most("minimum up time", started, on),
            at_most("minimum down time", stopped, count - on),
            at_most("ramps", np.abs(self._change(above)), self._of("ramp"), size=unit),
            balance("reservoir", filled, inflow[..., first:], size=energy),
            balance("reservoir size", level, np.clip(level, 0, hydro.energy), size=energy),
            balance("pump and turbine limits", flows, np.clip(flows, 0, hydro.power), size=power),
        ]

    def _of(self, name: str) -> np.ndarray:
        return self.units[name].values[:, None]

    def _change(self, values: np.ndarray) -> np.ndarray:
        return np.diff(values, prepend=values[..., -1:] if self.wrap else values[..., :1])

    def _recent(self, events: np.ndarray, time: str) -> np.ndarray:
        """The events within each unit's minimum time, up to and including each step."""
        total, steps = np.zeros(events.shape), events.shape[-1]
        for lag in range(min(int(self.units[time].max()), steps)):
            seen = self.wrap | (np.arange(steps) >= lag)
            total += np.roll(events, lag, axis=-1) * (lag < self._of(time)) * seen
        return total

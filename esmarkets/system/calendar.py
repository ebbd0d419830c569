"""The market's time: hours, within weighted periods, within scenarios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.inputs.series import Series
from esmarkets.system.rules import Period, Scenario


@dataclass(frozen=True)
class Calendar:
    """Time runs over `hour`, and over `scenario` and `period` if the config has them."""

    hours: int
    periods: Mapping[str, Period]
    scenarios: Mapping[str, Scenario]
    profiles: Mapping[str, Series]

    @cached_property
    def coords(self) -> list[pd.Index]:
        named = {"scenario": list(self.scenarios), "period": list(self.periods)}
        outer = [pd.Index(names, name=dim) for dim, names in named.items() if names]
        return [*outer, pd.RangeIndex(1, self.hours + 1, name="hour")]

    def weight(self) -> xr.DataArray:
        """The expected number of real hours that each one stands for."""
        total = sum(scenario.probability for scenario in self.scenarios.values()) or 1
        return self._tabulated(lambda s, p: np.full(self.hours, s.probability / total * p.weight))

    def profile(self, name: str | None) -> xr.DataArray:
        def hourly(scenario: Scenario, period: Period) -> np.ndarray:
            if name is None:
                return np.ones(self.hours)
            values = scenario.profiles.get(name, self.profiles[name]).values
            at = (period.start + np.arange(self.hours)) % len(values)
            return scenario.scale.get(name, 1.0) * values[at]

        return self._tabulated(hourly)

    def _tabulated(self, hourly: Callable[[Scenario, Period], np.ndarray]) -> xr.DataArray:
        scenarios = list(self.scenarios.values()) or [Scenario(probability=1)]
        periods = list(self.periods.values()) or [Period()]
        values = [[hourly(scenario, period) for period in periods] for scenario in scenarios]
        return xr.DataArray(np.reshape(values, [len(c) for c in self.coords]), self.coords)

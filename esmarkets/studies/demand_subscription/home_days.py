"""A home's actions held against its rules, with no solver and no model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from esmarkets.certificate import Certificate, Check, at_most, balance
from esmarkets.studies.demand_subscription.days import stage_hours

# kW, but for `stored`, which is kWh. `drawn` has a last axis of colours.
ACTIONS = ("drawn", "used", "charge", "discharge", "shed", "stored")


@dataclass(frozen=True)
class HomeDays:
    """One household on one type of day, with its subscription."""

    load: np.ndarray
    hours: float
    energy: float
    power: float
    efficiency: float
    capacity: np.ndarray  # kW by colour
    credit: np.ndarray  # kWh a day by colour

    @classmethod
    def of(cls, day: xr.Dataset, subscribed: xr.DataArray) -> "HomeDays":
        battery = (float(day[name]) for name in ("battery_energy", "battery_power", "efficiency"))
        energy, power, efficiency = battery
        options = subscribed.transpose("colour", "duration").values
        capacity, credit = options.sum(axis=1), options @ subscribed["duration"].values
        hours = stage_hours(day)
        return cls(day["load"].values, hours, energy, power, efficiency, capacity, credit)

    def stage_checks(
        self, stage: int, actions: Mapping[str, np.ndarray], before: np.ndarray, limits: np.ndarray
    ) -> tuple[Check, ...]:
        """`before` is the battery's level. `limits` holds the panel's output, then the colours'."""
        drawn, used, charge, discharge, shed, stored = (actions[name] for name in ACTIONS)
        gain = self.hours * (self.efficiency * charge - discharge / self.efficiency)
        supplied = drawn.sum(axis=-1) + used + discharge - charge
        ranges = (
            ("power drawn", drawn, np.minimum(self.capacity, limits[..., 1:])),
            ("solar power used", used, limits[..., 0]),
            ("battery power", np.stack([charge, discharge]), self.power),
            ("battery level", stored, self.energy),
            ("load shed", shed, self.load[stage]),
        )
        return (
            balance("energy balance of a home", supplied + shed, self.load[stage]),
            balance("battery balance", stored, before + gain),
            *(balance(f"limits on {name}", x, np.clip(x, 0, most)) for name, x, most in ranges),
        )

    def path_certificate(
        self, actions: Mapping[str, np.ndarray], limits: np.ndarray
    ) -> Certificate:
        """Whole days, over (stage, path): the battery starts empty, and credits last the day."""
        levels = np.concatenate([np.zeros_like(actions["stored"][:1]), actions["stored"]])
        stages = [
            self.stage_checks(t, {name: actions[name][t] for name in ACTIONS}, levels[t], limits[t])
            for t in range(len(self.load))
        ]
        spent = at_most("credits", self.hours * actions["drawn"].sum(axis=0), self.credit)
        return Certificate.worst(map(Certificate, [*stages, (spent,)]))

"""Every household's day as chains of small LPs, with the branches of Figure 3.6."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.drivers.sddp import Stage
from esmarkets.solvers.labelled import compile_model
from esmarkets.solvers.program import Program
from esmarkets.studies.demand_subscription.days import sunshine
from esmarkets.studies.demand_subscription.model import stage_model

# The columns of a state, as a stage receives it and as it passes it on.
_BEFORE, STATE = ("stored_before", "credit_before", "capacity"), ("stored", "credit", "capacity")
_BLOCK = ("household", "day", "stage")


@dataclass(frozen=True)
class Home:
    """One household and its stages, which are the same under any menu."""

    days: xr.Dataset  # one household of `representative_days`
    programs: list[list[Program]]  # by day type and stage
    columns: dict[str, np.ndarray]  # of each variable, in any of them

    @property
    def most_drawn(self) -> float:
        return float(self.days["load"].max() + self.days["battery_power"])

    def chains(self, reliability: np.ndarray) -> list[list[Stage]]:
        """By day type. Sunshine and interruptions are independent, as the household sees them."""
        (panel, weather_chances), (served, chances) = (
            sunshine(self.days),
            interruptions(reliability),
        )
        incoming, outgoing, random = (
            np.hstack([self.columns[name] for name in names])
            for names in (_BEFORE, STATE, ("used", "drawn"))
        )
        most = self.most_drawn

        def stage(day: int, number: int) -> Stage:
            chance = np.outer(weather_chances[day, number], chances)
            weather, branch = np.nonzero(chance > 0)
            limits = np.column_stack([panel[day, number, weather], most * served[branch]])
            program = self.programs[day][number]
            return Stage(program, incoming, outgoing, random, limits, chance[chance > 0])

        days, stages = panel.shape[:2]
        return [[stage(day, number) for number in range(stages)] for day in range(days)]


def interruptions(reliability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which colours are served in each branch, and its chance. The last branch serves none."""
    count = len(reliability)
    served = np.arange(count) >= np.arange(count + 1)[:, None]
    return served, np.diff(reliability, prepend=0, append=1)


def build_homes(days: xr.Dataset, colours: pd.Index) -> list[Home]:
    """One linopy model holds all stages of all households, and is then cut into its blocks."""
    compiled = compile_model(stage_model(days, colours))
    whole, columns, rows = compiled.program, _by_block(compiled.columns), _by_block(compiled.rows)
    place = np.zeros(len(whole.cost), dtype=int)
    place[columns] = np.arange(columns.shape[-1])
    first = dict.fromkeys(_BLOCK, 0)
    places = {name: place[own.isel(first)] for name, own in compiled.columns.items()}

    def block(columns: np.ndarray, rows: np.ndarray) -> Program:
        return replace(
            whole,
            matrix=whole.matrix[rows][:, columns],
            **{name: getattr(whole, name)[columns] for name in ("cost", "lower", "upper")},
            **{name: getattr(whole, name)[rows] for name in ("row_lower", "row_upper")},
        )

    def home(number: int) -> Home:
        by_day = zip(columns[number], rows[number], strict=True)
        return Home(days.isel(household=number), [list(map(block, *day)) for day in by_day], places)

    return [home(number) for number in range(days.sizes["household"])]


def _by_block(labels: dict[str, xr.DataArray]) -> np.ndarray:
    parts = [part.transpose(*_BLOCK, ...).values for part in labels.values()]
    return np.concatenate([part.reshape(*part.shape[:3], -1) for part in parts], axis=-1)

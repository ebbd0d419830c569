"""Stored cases arranged along the paper's axes, whatever a config calls them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmarkets.studies.base import Case, Cases, NotRun
from esmarkets.studies.dr_markets.hours import DAY
from esmarkets.studies.dr_markets.report import published

AXES = {
    "energy_balance": "Energy balance",
    "reserve_requirement": "Reserve (MW)",
    "peak_load": "Peak load (MW)",
    "wind_capacity": "Wind (MW)",
    "participation": "DR takes part in",
}
MODELS = {
    "none": "No DR",
    "energy": "Energy only",
    "energy_reserve": "Energy and reserve",
    "energy_capacity": "Energy and capacity",
    "all": "All markets",
}
BALANCES = {"load_kept": "Load kept", "printed": "As printed"}
_BALANCE_WORDS = {"load_kept": "with the load kept", "printed": "with (4b) as printed"}
MAIN = "the main inputs"
_ZERO = 1e-6


@dataclass(frozen=True)
class Point:
    """One equilibrium: a case's own, or the one without demand response that it also holds."""

    case: Case
    suffix: str = ""

    def __getitem__(self, name: str) -> xr.DataArray:
        if name + self.suffix not in self.case.data:  # stored by an earlier release
            raise NotRun
        return self.case.data[name + self.suffix]

    def total(self, name: str) -> float:
        headline = self.case.summary.get(name + self.suffix)
        return float(self[name].sum()) if headline is None else headline

    @property
    def without_dr(self) -> "Point":
        return Point(self.case, "_without_dr")

    def saving(self, cost: str) -> float:
        """Per cent of the cost without demand response."""
        before = self.without_dr.total(cost)
        return 100 * (1 - self.total(cost) / before) if before else float("nan")

    def by(self, group: str, name: str) -> pd.Series:
        """A figure of each plant, added up by `firm` or `technology`."""
        values = self[name]
        return values.to_series().groupby(values[group].values, sort=False).sum()

    def mean_day(self, name: str) -> np.ndarray:
        return self[name].values.reshape(-1, DAY).mean(axis=0)

    @property
    def reserve_hours(self) -> int:
        return int((self["reserve_price"] > _ZERO).sum())

    def lowest_trough(self) -> float:
        """The least load that any equilibrium has in the mean day's lowest hour, without wind.

        The aggregator loses nothing by moving heating to other hours of that day and price.
        """
        parameters, hour = self.case.parameters, self.mean_day("load").argmin()
        costs = [plant["cost"] for own in parameters["firms"].values() for plant in own.values()]
        price, output = self["energy_price"].values, self["output"].values
        marginal = np.abs(price[:, None] - costs) < _ZERO
        heating = (self["reference"] + self["shift"]).values
        spare = (marginal * (self["installed"].values - output)).sum(axis=1)
        up = np.minimum(parameters["aggregator"]["capacity"] - heating, spare).reshape(-1, DAY)
        down = np.minimum(heating, (marginal * output).sum(axis=1))[hour::DAY]
        alike = np.abs(price.reshape(-1, DAY) - price[hour::DAY, None]) < _ZERO
        elsewhere = (up * alike).sum(axis=1) - up[:, hour]
        return float(self.mean_day("load")[hour] - np.minimum(down, elsewhere).mean())

    def printed(self, figures: published.Figures, reserve: float = published.RESERVE) -> float:
        """The paper's figure for this equilibrium, or NaN."""
        given = self.case.parameters
        if given["reserve_requirement"] != reserve or not published.is_papers_system(given):
            return np.nan
        model = "none" if self.suffix else given["participation"]
        return figures.get((given["peak_load"], given["wind_capacity"]), {}).get(model, np.nan)


@dataclass(frozen=True)
class Grid:
    """Equilibria that differ only along `AXES`, by their places on these."""

    places: Mapping[tuple[Any, ...], Point]
    usual: Mapping[str, Any]  # the parameters of the case that sets all other keys

    @classmethod
    def around(cls, cases: Cases, centre: Case | None = None) -> "Grid":
        centre = centre or cases.main()
        points: dict[tuple[Any, ...], Point] = {}
        for case in cases.where(lambda case: _alike(case.parameters, centre.parameters)):
            *system, participation = (case.parameters[axis] for axis in AXES)
            points.setdefault((*system, participation), Point(case))
            points.setdefault((*system, "none"), Point(case).without_dr)
        order = sorted(points, key=lambda place: (*place[:-1], list(MODELS).index(place[-1])))
        return cls({place: points[place] for place in order}, centre.parameters)

    @classmethod
    def variants(cls, cases: Cases) -> dict[str, "Grid"]:
        """A grid for each place on a sweep's axis `variant`."""
        varied = cases.where(lambda case: "variant" in case.labels, at_least=0)
        centres = {str(case.labels["variant"]): case for case in varied}
        return {name: cls.around(cases, case) for name, case in centres.items()}

    def holds(self, case: Case) -> bool:
        return _alike(case.parameters, self.usual)

    def at(self, **wanted: Any) -> "Grid":
        """The part with the given value, or any of a list of values, on each named axis."""
        places = self.places
        for axis, value in wanted.items():
            values, index = value if isinstance(value, list) else [value], list(AXES).index(axis)
            places = {place: point for place, point in places.items() if place[index] in values}
        if not places:
            raise NotRun
        return Grid(places, self.usual)

    def usual_on(self, *axes: str) -> "Grid":
        return self.at(**{axis: self.usual[axis] for axis in axes})

    def one_balance(self) -> tuple["Grid", str]:
        """Under (4b) as printed, like the claims, if it was run; and that balance in words."""
        if "printed" in self.along("energy_balance") and published.is_papers_system(self.usual):
            return self.at(energy_balance="printed"), _BALANCE_WORDS["printed"]
        return self.usual_on("energy_balance"), _BALANCE_WORDS[self.usual["energy_balance"]]

    def along(self, axis: str) -> list[Any]:
        return list(dict.fromkeys(place[list(AXES).index(axis)] for place in self.places))

    def with_dr(self) -> "Grid":
        return self.at(participation=list(MODELS)[1:])

    def fullest(self) -> "Grid":
        """Of each system, the model in which the aggregator takes part in the most."""
        last = {place[:-1]: place for place in self.with_dr().places}
        return Grid({place: self.places[place] for place in last.values()}, self.usual)

    @property
    def points(self) -> list[Point]:
        return list(self.places.values())

    def table(self, value: Callable[[Point], Any], *axes: str) -> pd.DataFrame:
        """A row for each equilibrium, labelled by `axes`. `value` gives its columns by name."""
        labels = pd.DataFrame(list(self.places), columns=list(AXES))[list(axes)].map(label)
        rows = [value(point) for point in self.points]
        frame = pd.DataFrame(rows, pd.MultiIndex.from_frame(labels.rename(columns=AXES)))
        return frame.dropna(axis="columns", how="all")  # the paper's, on another system

    def across(self, column: str, value: Callable[[Point], float], *axes: str) -> pd.DataFrame:
        """One figure, with a row for each place on `axes` and a column for each on `column`."""
        figures = self.table(lambda point: {"": value(point)}, *axes, column).reindex(columns=[""])
        rows, columns = figures.index.droplevel(-1).unique(), figures.index.unique(-1)
        return figures[""].unstack().reindex(index=rows, columns=columns)


def label(place: Any) -> str:
    return (MODELS | BALANCES)[place] if isinstance(place, str) else f"{place:g}"


def _alike(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(value == other[key] for key, value in one.items() if key not in AXES)

"""Stored cases arranged along the paper's axes, whatever a config calls them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from esmarkets.studies.base import Case, Cases, NotRun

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


@dataclass(frozen=True)
class Point:
    """One equilibrium: a case's own, or the one without demand response that it also holds."""

    case: Case
    suffix: str = ""

    def __getitem__(self, name: str) -> xr.DataArray:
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


@dataclass(frozen=True)
class Grid:
    """Equilibria that differ only along `AXES`. `places` has a row for each."""

    places: pd.DataFrame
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
        rows = [(*place, points[place]) for place in order]
        return cls(pd.DataFrame(rows, columns=[*AXES, "point"]), centre.parameters)

    def holds(self, case: Case) -> bool:
        return _alike(case.parameters, self.usual)

    def at(self, **wanted: Any) -> "Grid":
        """The part with the given value, or any of a list of values, on each named axis."""
        places = self.places
        for axis, value in wanted.items():
            places = places[places[axis].isin(value if isinstance(value, list) else [value])]
        if places.empty:
            raise NotRun
        return Grid(places, self.usual)

    def usual_on(self, *axes: str) -> "Grid":
        return self.at(**{axis: self.usual[axis] for axis in axes})

    def along(self, axis: str) -> list[Any]:
        return list(self.places[axis].unique())

    def with_dr(self) -> "Grid":
        return self.at(participation=list(MODELS)[1:])

    def fullest(self) -> "Grid":
        """Of each system, the model in which the aggregator takes part in the most."""
        places = self.with_dr().places.drop_duplicates(list(AXES)[:-1], keep="last")
        return Grid(places, self.usual)

    @property
    def points(self) -> list[Point]:
        return list(self.places["point"])

    def table(self, value: Callable[[Point], Any], *axes: str) -> pd.DataFrame:
        """A row for each equilibrium, labelled by `axes`. `value` gives its columns by name."""
        labels = self.places[list(axes)].map(label).rename(columns=AXES)
        rows = [value(point) for point in self.points]
        return pd.DataFrame(rows, pd.MultiIndex.from_frame(labels))

    def across(self, column: str, value: Callable[[Point], float], *axes: str) -> pd.DataFrame:
        """One figure, with a row for each place on `axes` and a column for each on `column`."""
        figures = self.table(lambda point: {"": value(point)}, *axes, column)[""]
        rows, columns = figures.index.droplevel(-1).unique(), figures.index.unique(-1)
        return figures.unstack().reindex(index=rows, columns=columns)


def label(place: Any) -> str:
    return (MODELS | BALANCES)[place] if isinstance(place, str) else f"{place:g}"


def _alike(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(value == other[key] for key, value in one.items() if key not in AXES)

"""Figures derived from a stored case, for the exhibits and the claims alike."""

import pandas as pd
import xarray as xr

from esmarkets.studies.base import Case, Cases
from esmarkets.studies.demand_subscription.days import DAYS_A_MONTH, expected, stage_hours
from esmarkets.studies.demand_subscription.promises import half_width

SCHEME_NAMES = {"psp": "Priority service", "mdsp": "Multilevel demand subscription"}


def is_evaluated(case: Case) -> bool:
    return "psp_revenue" in case.summary


def totals(data: xr.Dataset) -> xr.Dataset:
    """Table 3.5 by scheme and path, in million EUR and GWh a month."""

    def of_all_homes(name: str) -> xr.DataArray:
        return (data["homes"] * data[name]).sum("household") / 1e6

    figures = {
        "production_cost": data["production_cost"] / 1e6,
        "shedding_cost": of_all_homes("shedding_cost"),
        "revenue": of_all_homes("service_cost"),
        "supply": DAYS_A_MONTH * of_all_homes("drawn"),
    }
    return xr.Dataset(figures)


def by_household(data: xr.Dataset) -> xr.Dataset:
    """Tables 3.8 and 3.9 by scheme and household, as means over paths."""
    flows = ["drawn", "injection", "curtailed", "battery_left", "shedding_cost"]
    terms = ["subscribed_energy", "service_cost", "lower_bound", "upper_bound"]
    homes = data[flows].mean("path").merge(data[terms], compat="override")
    energy = homes["subscribed_energy"]

    def daily(power: xr.DataArray) -> xr.DataArray:
        return stage_hours(data) * (data["weight"] * power).sum(["day", "stage"])

    return homes.assign(
        load=daily(data["load"]),
        solar=daily(expected(data, "rooftop")),
        capacity=data["subscribed"].sum(["colour", "duration"]),
        utilisation=100 * homes["drawn"] / energy.where(energy > 1e-9),
        shedding_error=half_width(data["shedding_cost"]),
        total_cost=homes["service_cost"] + homes["shedding_cost"],
    )


def by_scheme(array: xr.DataArray) -> pd.DataFrame:
    return array.transpose("household", "scheme").to_pandas()


def twins(data: xr.Dataset, without: str) -> dict[str, str]:
    """Each home with a `battery` or a `panel`, and one that is alike but has none."""
    kinds = pd.DataFrame({name: data[name].to_pandas() for name in ("profile", "panel", "battery")})
    lacking = kinds.assign(**{without: "" if without == "battery" else 0.0})
    names = {tuple(row): str(name) for name, row in kinds.iterrows()}
    owners = lacking[kinds[without].astype(bool)]
    return {
        str(name): names[key] for name, row in owners.iterrows() if (key := tuple(row)) in names
    }


def saved(array: xr.DataArray, pairs: dict[str, str]) -> pd.DataFrame:
    """By owner and scheme: how much less of something each has than its twin."""
    frame = by_scheme(array)
    return frame.loc[list(pairs.values())].set_axis(list(pairs)) - frame.loc[list(pairs)]


def monthly_annuity(cost: float, rate: float, years: float) -> float:
    """Section 3.5.3.7: a twelfth of the yearly payment."""
    return cost / 12 * (rate / (1 - (1 + rate) ** -years) if rate > 1e-9 else 1 / years)


def battery_annuities(case: Case) -> pd.DataFrame:
    """EUR a month, by household and outlook."""
    cost = case.data["battery_cost"].to_pandas()
    payments = {
        name: cost * monthly_annuity(terms["cost_share"], terms["discount_rate"], terms["years"])
        for name, terms in case.parameters["battery_outlooks"].items()
    }
    return pd.DataFrame(payments, cost.index)


def battery_savings(case: Case) -> pd.DataFrame:
    return saved(by_household(case.data)["total_cost"], twins(case.data, "battery"))


def by_lost_load(cases: Cases) -> dict[float, Case]:
    """A sweep of the value of lost load alone, with `base`."""
    found = cases.where(
        lambda case: case.name == "base" or set(case.labels) == {"value_of_lost_load"}, at_least=2
    )
    return dict(sorted({case.parameters["value_of_lost_load"]: case for case in found}.items()))

"""With every MW multiplied by a factor, prices and shares stay, and energy and money follow it."""

import re
from dataclasses import replace
from functools import cache

import pytest

from esmarkets.studies import (
    demand_subscription,
    dr_markets,
    load_shedding,
    market_power,
    priority_service,
)
from esmarkets.studies.base import Context
from tests.studies.demand_subscription.small import SMALL, THESIS_MENUS
from tests.studies.dr_trading import settings

LOAD = [round(0.6 + 0.4 * (1 - abs(hour - 18) / 18), 3) for hour in range(24)]
SUN = [round(max(0, 1 - abs(hour - 12) / 6), 3) for hour in range(24)]
UNSCALED = re.compile(
    r"price|reliability|delivered_\d|interruption|tariff$|trades|aveli|gpdi|dudi|mii"
)
OF_THE_SEARCH = re.compile(r"gap|max_gain|certified_starts")


def system(k, **town):
    """A peak of 205 MW times `k`."""
    base = {"firm": "big", "capacity": 41.3 * k, "count": 2, "cost": 21}
    return {
        "profiles": {"load": LOAD, "sun": SUN},
        "price_cap": 900,
        "firms": {"big": {"conduct": "cournot"}},
        "generators": {
            "base": base | {"min_load": 10 * k, "start_cost": 300 * k},
            "mid": {"capacity": 15.7 * k, "count": 5, "cost": 55, "cost_slope": 0.4 / k},
            "peak": {"capacity": 5.2 * k, "count": 6, "cost": 130},
            "solar": {"capacity": 30 * k, "profile": "sun"},
        },
        "consumers": {"town": {"demand": 205 * k, "profile": "load"} | town},
    }


def solved(study, **keys):
    return study.STUDY.solve(study.STUDY.schema.model_validate(keys), Context())


def shedding(k):
    backup = {"backup_capacity": 5 * k, "backup_cost": 150, "backup_fuel": 12 * k}
    described = system(k, elasticity=0.1, reference_price=60, **backup)
    return solved(load_shedding, power_system=described, horizon=4)


def markets(k):
    return solved(dr_markets, power_system=system(k, shift_share=0.1))


def markups(k):
    described = system(k, elasticity=0.2, reference_price=60, shift_share=0.05)
    return solved(market_power, power_system=described, hours=3, equilibrium={"starts": 1})


def priority(k):
    return solved(priority_service, power_system=system(k), real_time_steps=20)


def homes(k):
    keys = {key: value for key, value in SMALL.items() if key not in ("fleet", "system")}
    return keys | {"homes": 20_000 * k, "households": {"all": {"share": 1, "profile": "evening"}}}


def menu_design(k):
    outcome = solved(demand_subscription, power_system=system(k), **homes(k) | {"evaluation": None})
    return replace(outcome, summary={"welfare": outcome.data["design_welfare"].sum().item()})


def subscription(k):
    """Several menus are best here, so the homes are given one."""
    return solved(demand_subscription, power_system=system(k), menus=THESIS_MENUS, **homes(k))


def trading(k):
    """This study takes no described system: its resource and the offers are scaled."""
    given = settings.parameters(days=2)
    resource = given.resource.model_dump(exclude_unset=True)
    for product in resource["products"].values():
        product["power"] *= k
    book = {"synthetic": "order_book", "volume": 10 * k}
    return settings.solved(days=2, resource=resource, order_book=book)


@cache
def figures(study, k):
    """The summary, with energy and money divided by `k`."""
    outcome = study(k)
    assert outcome.certificate.certified, outcome.certificate.shortfall
    return {
        name: value if UNSCALED.search(name) else value / k
        for name, value in outcome.summary.items()
        if not OF_THE_SEARCH.search(name)
    }


@pytest.mark.parametrize("k", [1e-3, 1e3])
@pytest.mark.parametrize(
    "study",
    [
        *(shedding, markets, markups, trading),
        *(
            pytest.param(study, marks=pytest.mark.slow)
            for study in (priority, menu_design, subscription)
        ),
    ],
)
def test_the_size_of_a_system_changes_nothing_else(study, k):
    scaled, plain = dict(figures(study, k)), dict(figures(study, 1))
    # The outage table has steps of 0.1 MW here, which is 0.5 % of the ELCC.
    assert scaled.pop("elcc", 0) == pytest.approx(plain.pop("elcc", 0), rel=0.01)
    assert scaled == pytest.approx(plain, rel=1e-4, abs=1e-6)


def test_market_power_is_found_where_all_profits_are_under_one_euro():
    assert figures(markups, 1e-5) == pytest.approx(figures(markups, 1), rel=1e-4)

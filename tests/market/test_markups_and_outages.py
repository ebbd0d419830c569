"""Markups, carbon prices over time, outages, and the keys that hold for a technology."""

import numpy as np
import pytest
from pydantic import ValidationError

from esmarkets.studies.market.schema import Market
from tests.studies.market.markets import solved, values

DATED = {"start": "2024-01-15", "hours": 3, "consumers": {"town": {"demand": 90}}}


def view(**market):
    return Market.model_validate(market).view()


def test_a_markup_moves_dispatch_and_prices_but_money_counts_true_costs():
    outcome = solved(
        generators={
            "coal": {"capacity": 100, "cost": 55, "markup": -10},
            "gas": {"capacity": 100, "cost": 50, "markup": 10},
        },
        consumers={"town": {"demand": 150}},
    )
    assert values(outcome, "price") == pytest.approx([60])
    assert values(outcome, "output") == pytest.approx([100, 50])
    assert outcome.summary["system_cost"] == pytest.approx(100 * 55 + 50 * 50)
    assert outcome.summary["profit"] == pytest.approx(100 * 5 + 50 * 10)
    assert outcome.summary["competitive_price"] == pytest.approx(60)


@pytest.mark.parametrize("seed", range(2))
def test_prices_under_rising_markups_and_carbon_are_those_of_a_merit_order(seed):
    random, hours, units = np.random.default_rng(seed), 12, 7
    size, cost = random.uniform(20, 100, units), random.uniform(20, 60, units)
    emissions, carbon = random.uniform(0, 1, units), random.uniform(0, 40, hours)
    load = random.uniform(0.05, 0.95, hours) * size.sum()
    outcome = solved(
        hours=hours,
        profiles={"load": list(load)},
        consumers={"town": {"demand": 1, "profile": "load"}},
        generators={
            f"unit {n}": {"technology": "coal", "capacity": size[n], "cost": cost[n]}
            | {"emissions": emissions[n]}
            for n in range(units)
        },
        carbon_price=list(carbon),
        markups={"coal": {"low": -15, "high": 25, "curvature": 2}},
    )
    true = cost + carbon[:, None] * emissions
    mean = true.mean(axis=0)
    middle = np.array([size[mean < mean[n]].sum() + size[n] / 2 for n in range(units)])
    offers = true - 15 + 40 * (middle / size.sum()) ** 2
    expected = [
        min(offer for offer in hour if size[hour <= offer].sum() >= demand)
        for hour, demand in zip(offers, load, strict=True)
    ]
    assert values(outcome, "price") == pytest.approx(expected)
    emitted = outcome.data["output"].values.reshape(hours, units) @ emissions
    assert outcome.summary["carbon_revenue"] == pytest.approx(emitted @ carbon)


@pytest.mark.parametrize("commitment", ["none", "relaxed", "integer"])
def test_neither_a_ramp_nor_a_minimum_load_holds_an_outage_back(commitment):
    event = {"unit": "coal", "start": "2024-01-15 01:00", "end": "2024-01-16"}
    coal = {"capacity": 100, "cost": 20, "ramp": 10, "min_load": 50, "min_up": 8}
    outcome = solved(
        **DATED,
        commitment=commitment,
        outage_events=[event],
        generators={"coal": coal, "gas": {"capacity": 100, "cost": 70}},
    )
    assert values(outcome, "output") == pytest.approx([90, 0, 0, 90, 0, 90], abs=1e-5)


def test_outages_count_for_the_part_of_a_step_that_they_cover_and_the_lowest_wins():
    events = [
        {"start": "2024-01-15 00:30", "end": "2024-01-15 02:00", "available": 60},
        {"start": "2024-01-15T00:45Z", "end": "2024-01-15T01:15Z", "available": 20},
    ]
    units = view(
        **DATED,
        timezone="Europe/Berlin",
        outage_events=[event | {"unit": "coal"} for event in events],
        generators={"coal": {"capacity": 100}},
    ).units
    assert units["availability"].values.ravel() == pytest.approx([0.8, 0.5, 0.8])


def test_availability_and_must_run_follow_the_seasons():
    units = view(
        start="2019-01-20",
        hours=8760,
        generators={"plant": {"technology": "gas", "capacity": 100}},
        consumers={"town": {"demand": 90}},
        technologies={"gas": {"availability": {"winter": 0.9, "summer": 0.5}, "must_run": 0.5}},
    ).units
    available = units["availability"].values.ravel()
    assert available[[0, 2190, 4380]] == pytest.approx([0.9, 0.7, 0.5], abs=0.005)
    assert units["min_share"].values.ravel() == pytest.approx(available / 2)


def test_groups_keep_capacity_cost_and_energy_and_the_owners_that_are_listed():
    random = np.random.default_rng(0)
    plant = {
        f"unit {n}": {"technology": "gas", "firm": "big" if n % 3 else "small"}
        | {"capacity": random.uniform(50, 400), "efficiency": random.uniform(0.3, 0.6)}
        | {"fuel": "gas", "cost": random.uniform(0, 5), "start_cost": random.uniform(0, 900)}
        for n in range(30)
    }
    stores = {
        f"store {n}": {"technology": "pumps", "capacity": 10 * n, "duration": n} for n in (1, 2, 3)
    }
    market = DATED | {"generators": plant, "storage": stores, "fuels": {"gas": {"price": 20}}}
    market |= {"firms": {"big": {}}}
    grouping = {"technologies": {"gas": {"groups": 3}, "pumps": {"groups": 1}}}

    def totals(units):
        of_big = units["capacity"].where(units["owner"] == "big")
        figures = (units["capacity"] * units["cost"], units["count"] * units["start_cost"])
        return [float(x.sum()) for x in (units["capacity"], of_big, units["energy"], *figures)]

    merged = view(**market, **grouping).units
    assert merged.sizes["unit"] == 3 * 2 + 1
    assert totals(merged) == pytest.approx(totals(view(**market).units))
    assert solved(**market, **grouping).data.sizes["unit"] == 7


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"markups": {"cole": {"high": 5}}}, "`technology` of no unit"),
        ({"technologies": {"coal": {"must_run": {"winter": 1, "summer": 0}}}, "start": None},
         "needs dates"),
        ({"outage_events": [{"unit": "cole", "start": "2024-01-15", "end": "2024-01-16"}]},
         "is no generator"),
        ({"outage_events": [{"unit": "coal", "start": "2024-01-15", "end": "2024-01-14"}]},
         "is not after the start"),
        ({"outage_events": [{"unit": "coal", "start": "01/02/2024", "end": "2024-03-01"}]},
         "write a time like"),
    ],
)  # fmt: skip
def test_what_would_be_ignored_or_misread_is_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        Market.model_validate(DATED | {"generators": {"coal": {"capacity": 100}}} | keys)

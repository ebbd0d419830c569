"""Menu design, against closed forms and enumeration."""

from itertools import combinations

import numpy as np
import pytest
import xarray as xr

from esmarkets.power.menu import closed_form_prices
from esmarkets.studies.demand_subscription.days import representative_days
from esmarkets.studies.demand_subscription.design import class_values, design_menu
from esmarkets.studies.demand_subscription.edges import best_edges, cut_at
from esmarkets.studies.demand_subscription.menus import unused_prices
from esmarkets.studies.demand_subscription.valuation import as_consumers, demand_function
from tests.studies.demand_subscription.small import small

SIZE, COST, SPARE = 10, 40, np.array([50.0, 35.0, 15.0])  # MW, EUR/MWh, MW by stage
# EUR/MWh by slice and stage. The dearest slice comes first.
VALUES = np.outer([480, 400, 260, 150, 70, 20], [0.7, 0.9, 1.0])


@pytest.fixture(scope="module")
def system():
    study = small(
        colours=["low", "high"],
        fleet={"units": [{"name": "only", "capacity": 50, "marginal_cost": COST}]},
        system={"fixed_load": list(50 - SPARE)},
        households={"plain": {"share": 1, "profile": "night"}},
        solver={"menu_gap": 1e-6},
    )
    days = representative_days(study)
    coords = {"household": ["plain"], "fuse": 0.1 * np.arange(6) + 0.05, "stage": range(3)}
    demand = demand_function(xr.DataArray(VALUES[None], coords), days["homes"])
    return (
        study,
        days,
        {
            scheme: as_consumers(demand, days, study.durations_of(scheme))
            for scheme in ("psp", "mdsp")
        },
    )


@pytest.fixture(scope="module")
def psp(system):
    study, days, slices = system
    return design_menu(study, days, slices["psp"], None)


@pytest.fixture(scope="module")
def mdsp(system, psp):
    study, days, slices = system
    return design_menu(study, days, slices["mdsp"], psp.data)


def welfare(high, served, values=VALUES, size=SIZE):
    """EUR a month, with so many slices in the high colour, and in both."""
    first = np.minimum(SPARE, size * high).mean()
    second = np.minimum(SPARE, size * served).mean() - first
    margins = values[:high].mean() - COST, values[high:served].mean() - COST
    return 720 * (first * margins[0] + second * margins[1])


def test_priority_service_is_the_best_of_all_splits(psp):
    best = max(welfare(*split) for split in combinations(range(1, 7), 2))
    assert psp.summary["welfare"] == pytest.approx(best)
    assert psp.certificate.certified


def test_its_prices_are_those_of_equation_2_10(psp):
    chosen = psp.data["chosen"].values[::-1, :, 0]
    lowest = [VALUES[chosen[:, colour] > 0].mean(axis=1).min() for colour in range(2)]
    prices = 0.72 * closed_form_prices(psp.data["reliability"].values, lowest)
    assert psp.data["price"].values.ravel() == pytest.approx(prices)


def test_the_tie_holds_and_durations_lose_no_welfare(psp, mdsp):
    assert mdsp.data["reliability"].values == pytest.approx(psp.data["reliability"].values)
    assert mdsp.data["price"].values[:, -1] == pytest.approx(psp.data["price"].values[:, -1])
    assert mdsp.summary["welfare"] >= psp.summary["welfare"] * (1 - 1e-6)
    assert mdsp.certificate.certified


def test_no_slice_prefers_another_option(mdsp):
    monthly = 0.24 * np.cumsum(VALUES[::-1, ::-1], axis=1)
    menu = mdsp.data
    offers = menu["reliability"].values[:, None] * monthly[:, None] - menu["price"].values
    taken = (offers * menu["chosen"].values).sum(axis=(1, 2))
    assert taken == pytest.approx(offers.max(axis=(1, 2)).clip(min=0), abs=1e-5)


@pytest.mark.slow
def test_without_the_tie_welfare_is_no_lower(system, mdsp):
    study, days, slices = system
    free = design_menu(study, days, slices["mdsp"], None)
    assert free.summary["welfare"] >= mdsp.summary["welfare"] * (1 - 1e-6)
    assert free.certificate.certified


def test_a_colour_is_worth_the_mean_of_its_slices(system, psp):
    chosen = psp.data["chosen"].values[::-1, :, 0]
    means = [VALUES[chosen[:, colour] > 0].mean() for colour in range(2)]
    np.testing.assert_allclose(class_values(psp.data, system[2]["psp"]), [means] * 3)


@pytest.mark.slow
def test_subslices_find_the_best_of_all_fine_splits(system):
    """These values have a second peak of welfare, from which no single edge leads to the best."""
    study, days, _ = system
    values = np.sort(np.random.default_rng(0).uniform(0, 500, 24))[::-1, None] * np.ones(3)
    coords = {"household": ["plain"], "fuse": 0.025 * (np.arange(24) + 0.5), "stage": range(3)}
    fine = as_consumers(
        demand_function(xr.DataArray(values[None], coords), days["homes"]), days, [24]
    )
    splits = {s: welfare(*s, values, SIZE / 4) for s in combinations(range(1, 25), 2)}
    edges = best_edges(study, days, fine)
    assert splits[edges] == pytest.approx(max(splits.values()))

    slices = cut_at(fine, 4, edges)
    assert slices.sizes["consumer"] <= 6 + 2 * len(edges)
    found = design_menu(study, days, slices, None)
    assert found.summary["welfare"] == pytest.approx(splits[edges])
    assert found.certificate.certified
    marginal = values[[edges[1] - 1, edges[0] - 1], 0]
    prices = 0.72 * closed_form_prices(found.data["reliability"].values, marginal)
    assert found.data["price"].values.ravel() == pytest.approx(prices)


@pytest.mark.parametrize(
    ("rule", "low"),
    [("lowest", [3, 16, 20]), ("proportional", [10, 16, 20]), ("whole_day", [20, 20, 20])],
)
def test_only_unused_options_change_their_price_and_only_upwards(rule, low):
    dims, taken = ("colour", "duration"), [[0, 0, 0], [5, 5, 0]]
    menu = xr.Dataset(
        {"price": (dims, [[3.0, 16, 20], [20, 30, 40]]), "designed_for": (dims, taken)},
        {"duration": [8, 16, 24]},
    )
    assert unused_prices(menu, rule).values.tolist() == [low, [20, 30, 40]]

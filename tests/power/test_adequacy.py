from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

from esmarkets.power.adequacy import OutageTable, Units, split_into_units


def enumerated(fleet, load):
    """The loss-of-load expectation, over every state of every unit."""
    single = [(units.size, units.outage_rate) for units in fleet for _ in range(units.count)]
    sizes, rates = np.array(single).T
    states = np.array(list(product([0, 1], repeat=len(single))))
    chances = np.where(states, 1 - rates, rates).prod(axis=1)
    return chances @ ((states @ sizes)[:, None] < load).sum(axis=1)


@pytest.mark.parametrize("seed", range(5))
def test_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    fleet = [
        Units(rng.integers(1, 4), rng.integers(20, 200), rng.uniform(0.01, 0.2)) for _ in range(3)
    ]
    load = rng.uniform(0.4, 0.9, 200) * sum(units.count * units.size for units in fleet)
    table, risk = OutageTable(fleet), enumerated(fleet, load)
    assert table.loss_of_load_expectation(load) == pytest.approx(risk)
    relieved = load - rng.uniform(0, 40, 200)
    elcc = table.elcc(load, relieved)
    assert enumerated(fleet, relieved + elcc) <= risk * (1 + 1e-9)
    assert enumerated(fleet, relieved + elcc + 1e-4) > risk


def test_a_load_equal_to_the_available_capacity_is_met():
    table = OutageTable([Units(2, 100, 0.1)])
    risks = [table.loss_of_load_expectation(np.array([load])) for load in (0, 100, 200, 201)]
    assert risks == pytest.approx([0, 0.01, 0.19, 1])


def test_firm_relief_counts_in_full_and_relief_at_night_not_at_all():
    table, load = OutageTable([Units(10, 100, 0.05)]), np.array([50.0, 900.0])
    assert table.elcc(load, load - 30) == pytest.approx(30)
    assert table.elcc(load, load - [30, 0]) == pytest.approx(0, abs=1e-5)


def test_rounding_in_a_round_peak_load_does_not_move_the_elcc():
    table, load = OutageTable([Units(10, 100, 0.05)]), np.array([850.0, 900.0])
    found = [table.elcc(load * factor, load - [0, 80]) for factor in (1 - 1e-9, 1, 1 + 1e-9)]
    assert found == pytest.approx([50] * 3, abs=1e-4)


def test_a_large_fleet_keeps_its_small_chances():
    table = OutageTable(split_into_units(200_000, 500, 0.05))
    risk = table.loss_of_load_expectation(np.array([170_250.0]))
    assert risk == pytest.approx(binom.cdf(340, 400, 0.95), rel=1e-9, abs=0)


def test_a_remainder_becomes_a_smaller_unit():
    assert split_into_units(450, 200, 0.1) == [Units(2, 200, 0.1), Units(1, 50, 0.1)]


@pytest.mark.parametrize("k", [1e-5, 1e-3, 1, 1e3])
def test_the_elcc_of_any_size_of_fleet(k):
    # At equal risk, the first hour's 850 may rise to the next level of capacity, 900.
    table, load = OutageTable([Units(10, 100 * k, 0.05)]), k * np.array([850.0, 890.0])
    assert table.elcc(load, load - k * np.array([0, 80])) == pytest.approx(50 * k, rel=1e-5)

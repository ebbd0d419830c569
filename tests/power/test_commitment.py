import itertools
from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import ValidationError
from scipy.optimize import linprog

from esmarkets.power.commitment import add_balance, add_commitment
from esmarkets.power.commitment_checks import Schedule
from esmarkets.power.commitment_dive import dive
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model, strict_algebra
from esmarkets.system.fleet import Fleet
from tests.marks import slow_after

LOST_LOAD = 300


@strict_algebra()
def build(fleet, load, wind=0.0, availability=1.0, **options):
    steps = pd.RangeIndex(len(load), name="step")
    load, wind, availability = (
        xr.DataArray(np.broadcast_to(x, len(steps)), [steps]) for x in (load, wind, availability)
    )
    model = linopy.Model()
    block = add_commitment(model, fleet, len(steps), availability=availability, **options)
    shed = add_balance(model, block, 0, fixed_load=load, renewables=wind)
    model.add_objective((block.cost + LOST_LOAD * options.get("step_hours", 1) * shed).sum())
    return block, compile_model(model)


def schedule_of(block, compiled, x, wrap=True):
    on, above, *hydro = (
        compiled.values(x, name).sel(step=slice(0, None)).values
        for name in ("on", "above_minimum", "pump", "release", "stored")
    )
    output = above + block.units["min_load"].values[:, None] * on
    return Schedule(block.units, on, output, *hydro, wrap=wrap)


def random_unit(rng, name, **changes):
    capacity = float(rng.integers(40, 100))
    return {
        "name": name,
        "capacity": capacity,
        "min_load": capacity * rng.uniform(0.2, 0.6),
        "marginal_cost": rng.uniform(10, 60),
        "no_load_cost": rng.uniform(0, 300),
        "start_cost": rng.uniform(0, 800),
        "min_up": int(rng.integers(1, 4)),
        "min_down": int(rng.integers(1, 4)),
    } | changes


def allowed_patterns(unit, steps):
    for pattern in itertools.product((0, 1), repeat=steps):
        runs = [(on, len(list(run))) for on, run in itertools.groupby(pattern * 3)][1:-1]
        if all(length >= (unit.min_up if on else unit.min_down) for on, length in runs):
            yield np.array(pattern)


def cheapest_by_enumeration(fleet, load, wind, availability):
    """Every on-off pattern round the clock, each dispatched by an LP written out by hand."""
    steps, units, hydro = len(load), list(fleet.units), fleet.pumped_hydro
    eye = np.eye(steps)
    change, none = eye - np.roll(eye, 1, axis=0), 0 * eye
    # Columns: two units' outputs, wind, shed, pump, release, level.
    equal = np.block(
        [
            [eye, eye, eye, eye, -eye, eye, none],
            [none, none, none, none, -hydro.efficiency * eye, eye, change],
        ]
    )
    ramps = np.block([[change, *[none] * 6], [-change, *[none] * 6]])
    costs = np.repeat([*(u.marginal_cost for u in units), 0, LOST_LOAD, 0, 0, 0], steps)
    best = np.inf
    for ons in itertools.product(*(allowed_patterns(unit, steps) for unit in units)):
        pairs = list(zip(units, ons, strict=True))
        lower = np.concatenate([*(u.min_load * on for u, on in pairs), np.zeros(5 * steps)])
        limits = np.repeat([hydro.power, hydro.power, hydro.energy], steps)
        upper = np.concatenate(
            [*(u.capacity * availability * on for u, on in pairs), wind, load, limits]
        )
        jump = units[0].min_load * change @ ons[0]
        answer = linprog(
            costs,
            ramps,
            units[0].ramp + np.concatenate([jump, -jump]),
            equal,
            np.concatenate([load, np.zeros(steps)]),
            np.column_stack([lower, upper]),
        )
        if answer.success:
            fixed = sum(
                u.no_load_cost * on.sum() + u.start_cost * (change @ on > 0).sum()
                for u, on in pairs
            )
            best = min(best, answer.fun + fixed)
    return best


@pytest.mark.parametrize("seed", slow_after(1, range(3)))
def test_commitment_matches_enumeration(seed):
    rng = np.random.default_rng(seed)
    fleet = Fleet(
        units=[random_unit(rng, "slow", ramp=12), random_unit(rng, "fast")],
        pumped_hydro={"power": 10, "energy": 15, "efficiency": 0.8},
    )
    data = rng.uniform(10, 150, 4), rng.uniform(0, 40, 4), rng.uniform(0.7, 1, 4)
    block, compiled = build(fleet, *data)
    solution = Highs(compiled.program).solve()
    assert solution.objective == pytest.approx(cheapest_by_enumeration(fleet, *data))
    schedule = schedule_of(block, compiled, solution.x)
    assert all(check.passed for check in schedule.checks(fleet.pumped_hydro, data[2]))
    lost = LOST_LOAD * float(compiled.values(solution.x, "shed").sum())
    assert schedule.costs.sum() + lost == pytest.approx(solution.objective)


@pytest.mark.parametrize("seed", slow_after(1, range(2)))
def test_clustering_changes_no_cost_and_the_dive_brackets_it(seed):
    rng = np.random.default_rng(seed)
    twin = random_unit(rng, "a", technology="gas", count=2)
    units = [twin, twin | {"name": "b", "count": 1}, random_unit(rng, "c", count=2, ramp=9)]
    load = rng.uniform(30, 300, 8)
    block, clustered = build(Fleet(units=units), load, wrap=False)
    apart, single = build(Fleet(units=units, clustered=False), load, wrap=False)
    assert list(block.units["count"]) == [3, 1, 1]
    assert apart.units.sizes["unit"] == 5
    best = Highs(clustered.program).solve().objective
    assert Highs(single.program).solve().objective == pytest.approx(best)
    found = dive(Highs(replace(clustered.program, integer=None)), block.on.labels.values, 4)
    assert found.bound <= best + 1e-6 <= found.objective + 2e-6
    assert clustered.program.violation(found.x) < 1e-7


def test_long_steps_scale_energy_and_round_minimum_times_up():
    unit = {"name": "a", "capacity": 100, "min_load": 10, "marginal_cost": 2, "no_load_cost": 5}
    fleet = Fleet(units=[unit | {"start_cost": 7, "min_up": 5}])
    _, compiled = build(fleet, [50, 10, 10, 10], wind=[0, 10, 10, 10], step_hours=4)
    assert Highs(compiled.program).solve().objective == pytest.approx(7 + 4 * (2 * 60 + 2 * 5))


@pytest.mark.parametrize(
    ("on", "output", "broken"),
    [
        ([1, 0, 0, 0], [10, 0, 0, 0], "minimum up time"),
        ([1, 1, 0, 1], [10, 10, 0, 10], "minimum down time"),
        ([1, 1, 1, 1], [10, 60, 40, 20], "ramps"),
        ([1, 1, 1, 1], [5, 10, 10, 10], "minimum load"),
        ([1, 1, 1, 1], [95, 95, 95, 95], "available capacity"),
        ([0.5] * 4, [10, 10, 10, 10], "whole units on"),
    ],
)
def test_checks_name_the_broken_rule(on, output, broken):
    unit = {"name": "a", "capacity": 100, "min_load": 10, "min_up": 2, "min_down": 2, "ramp": 30}
    fleet = Fleet(units=[unit])
    schedule = Schedule(fleet.table(), np.array([on]), np.array([output]), *np.zeros((3, 4)))
    assert [c.name for c in schedule.checks(fleet.pumped_hydro, 0.9) if not c.passed] == [broken]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e3])
def test_a_huge_unit_excuses_no_breach_by_a_small_one(unit):
    fleet = Fleet(units=[{"name": n, "capacity": c * unit} for n, c in (("a", 1), ("b", 1e6))])
    output = unit * np.array([[1.01], [1e6]])
    schedule = Schedule(fleet.table(), np.ones((2, 1)), output, *np.zeros((3, 1)))
    broken = [check.name for check in schedule.checks(fleet.pumped_hydro) if not check.passed]
    assert broken == ["available capacity"]


def test_fleet_mistakes_are_named():
    with pytest.raises(ValidationError, match="above the capacity of 'a'"):
        Fleet(units=[{"name": "a", "capacity": 5, "min_load": 6}])
    with pytest.raises(ValidationError, match="no price for 'gas'"):
        Fleet(units=[{"name": "a", "capacity": 5, "fuel": "gas"}])


def test_polishing_mends_a_poor_dive():
    large = {"name": "large", "capacity": 100, "marginal_cost": 10, "no_load_cost": 3000}
    small = {"name": "small", "capacity": 60, "marginal_cost": 45}
    block, compiled = build(Fleet(units=[large, small]), [60.0])
    relaxed = replace(compiled.program, integer=None)
    plain, polished = (
        dive(Highs(relaxed), block.on.labels.values, polish=polish) for polish in (False, True)
    )
    assert plain.objective == pytest.approx(3000 + 60 * 10)
    assert [polished.bound, polished.objective] == pytest.approx([0.6 * 3000 + 60 * 10, 60 * 45])

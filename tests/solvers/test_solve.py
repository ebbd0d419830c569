from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from esmarkets.errors import Infeasible, ModelError, TimedOut, Unbounded
from esmarkets.solvers.clarabel import solve_convex
from esmarkets.solvers.highs import Highs
from esmarkets.solvers.labelled import compile_model, strict_algebra
from esmarkets.solvers.solve import solve


@pytest.fixture(scope="module")
@strict_algebra()
def dispatch():
    model, units = linopy.Model(), pd.Index(["cheap", "dear"], name="unit")
    output = model.add_variables(0, coords=[units], name="output")
    model.add_constraints(output <= 100, name="capacity")
    model.add_constraints(output.sum() == 150, name="balance")
    model.add_objective((xr.DataArray([10, 30], [units]) * output).sum())
    return compile_model(model)


@pytest.mark.parametrize("solver", [solve, solve_convex])
def test_duals_are_the_change_in_the_minimum(dispatch, solver):
    solution = solver(dispatch.program)
    assert dispatch.values(solution.x, "output").values == pytest.approx([100, 50])
    assert float(dispatch.duals(solution.duals, "balance")) == pytest.approx(30)
    assert dispatch.duals(solution.duals, "capacity").values == pytest.approx([-20, 0], abs=1e-6)


@pytest.mark.parametrize("solver", [solve, solve_convex])
def test_no_failure_passes_as_a_solution(dispatch, solver):
    program = dispatch.program
    with pytest.raises(Infeasible):
        solver(replace(program, upper=np.full(2, 10.0)))
    with pytest.raises(Unbounded):
        solver(replace(program, cost=-program.cost, row_upper=np.full(3, np.inf)))


def test_a_time_out_is_no_solution(dispatch):
    with pytest.raises(TimedOut):
        Highs(dispatch.program, presolve="off").solve(time_limit=0)
    with pytest.raises(TimedOut):
        solve_convex(dispatch.program, time_limit=0)


def test_edits_in_place_leave_the_given_program_alone(dispatch):
    highs = Highs(dispatch.program)
    highs.set_row_bounds(dispatch.rows["balance"], 120, 120)
    highs.set_costs(dispatch.columns["output"], [40, 30])
    assert highs.solve().objective == pytest.approx(20 * 40 + 100 * 30)
    assert solve(dispatch.program).objective == pytest.approx(2500)


def test_a_misspelt_option_is_refused(dispatch):
    with pytest.raises(ModelError, match="mip_rel_gapp"):
        Highs(dispatch.program, mip_rel_gapp=0.1)


def test_strict_algebra_leaves_the_users_setting():
    before = linopy.options["semantics"]
    with strict_algebra():
        assert linopy.options["semantics"] == "v1"
    assert linopy.options["semantics"] == before

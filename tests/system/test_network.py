import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import ValidationError

from esmarkets.inputs.schema import mistakes_in
from esmarkets.power.network_flow import add_dc_flow, flow_checks, power_flow, sum_by_node
from esmarkets.solvers.labelled import compile_model, strict_algebra
from esmarkets.solvers.solve import solve
from esmarkets.system.matpower.case import CostCurve, read_matpower
from esmarkets.system.network import Network

NODES = [{"name": name} for name in "abc"]
CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1; 2 1 50 0 0 0 2;
  3 4 0 0 0 0 2];  % isolated
mpc.branch = [
  1, 2, 0, 0.1, 0, 0, 0, 0, 2, 0, 1;
  1  2  0  0.1  0  9  0  0  0  0  0;
];
"""


def line(start, end, reactance=0.1, **more):
    return {"from": start, "to": end, "reactance": reactance} | more


def complaint(**network):
    with pytest.raises(ValidationError) as caught:
        Network.model_validate(network)
    return "\n".join(f"{m.key}: {m.message}" for m in mistakes_in(caught.value))


@strict_algebra()
def dispatch(path):
    """Prices, flows and injections of a MATPOWER case's DC optimal power flow."""
    case, grid = read_matpower(path), Network(file=str(path)).grid()
    units, model = pd.Index(case.generators["name"], name="unit"), linopy.Model()
    cost = [unit.cost.steps(unit.capacity, 1)[1][0] for unit in case.generators.itertuples()]
    output = model.add_variables(0, xr.DataArray(case.generators["capacity"].values, [units]))
    position = xr.DataArray(grid.nodes.get_indexer(case.generators["node"]), [units])
    network = add_dc_flow(model, grid)
    model.add_constraints(network.constraints["kirchhoff"])
    demand = xr.DataArray(case.buses["demand"].values, [grid.nodes])
    supply = sum_by_node(1 * output, position, grid.nodes)
    model.add_constraints(supply + network.imports == demand, name="balance")
    model.add_objective((xr.DataArray(cost, [units]) * output).sum())
    compiled = compile_model(model)
    found = solve(compiled.program)
    made = np.bincount(position, compiled.values(found.x, output.name), len(grid.nodes))
    injection = (made - demand.values)[:, None]
    return grid, compiled.duals(found.duals, "balance"), compiled.values(found.x, "flow"), injection


def test_pjm_five_bus_prices_are_the_published_ones(shared):
    _, price, flow, _ = dispatch(shared / "data/pglib/pglib_opf_case5_pjm.m")
    assert price.values == pytest.approx([16.98, 26.38, 30.0, 39.94, 10.0], abs=0.005)
    assert flow.sel(line="4-5") == pytest.approx(-240)


@pytest.mark.parametrize("file", ["pglib/pglib_opf_case30_ieee.m", "gb/GBreducednetwork.m"])
def test_the_model_agrees_with_a_power_flow(shared, file):
    grid, _, flow, injection = dispatch(shared / "data" / file)
    assert power_flow(grid, injection)[0][:, 0] == pytest.approx(flow.values, abs=1e-5)
    assert all(check.passed for check in flow_checks(grid, injection))
    assert not flow_checks(grid, 50 * injection)[1].passed


def test_flows_split_by_reactance_and_a_phase_shifter_drives_a_loop():
    lines = [line("a", "b"), line("b", "c"), line("a", "c")]
    flow, _ = power_flow(Network(nodes=NODES, lines=lines).grid(), np.array([[90], [0], [-90]]))
    assert flow[:, 0] == pytest.approx([30, 30, 60])
    lines[2]["phase_shift"] = np.degrees(0.03)
    flow, _ = power_flow(Network(nodes=NODES, lines=lines).grid(), np.zeros((3, 1)))
    assert flow[:, 0] == pytest.approx([10, 10, -10])


def test_limits_can_be_replaced_or_ignored():
    lines = [line("a", "b", capacity=5), line("a", "b", capacity=6), line("b", "c")]
    changed = Network(nodes=NODES, lines=lines, capacities={"a-b (2)": None, "b-c": 7})
    assert changed.grid().capacity.tolist() == [5, np.inf, 7]
    assert np.isinf(Network(nodes=NODES, lines=lines, limits=False).grid().capacity).all()


def test_one_node_needs_no_lines():
    grid = Network(nodes=NODES[:1]).grid()
    assert add_dc_flow(linopy.Model(), grid).imports == 0
    assert not flow_checks(grid, np.ones((1, 2)))[0].passed


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([line("a", "b"), line("b", "cc")], "('lines', 1, 'to'): 'cc' is no node; did you mean"),
        ([line("a", "b", 0), line("b", "c")], "('lines', 0, 'reactance'): is 0; give a reactance"),
        ([line("a", "a")], "joins 'a' to itself"),
    ],
)
def test_bad_tables_are_named(lines, words):
    assert words in complaint(nodes=NODES, lines=lines)


def test_a_case_file_has_taps_and_entries_out_of_service(tmp_path):
    (path := tmp_path / "case.m").write_text(CASE)
    network = Network(file=str(path))
    grid = network.grid()
    assert (list(grid.nodes), list(grid.region)) == (["1", "2"], ["1", "2"])
    assert (grid.susceptance.tolist(), grid.capacity.tolist()) == ([500], [np.inf])
    assert network.model_dump()["file"].startswith("case.m (sha256 ")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0, 0.1,", "0, 0,", "case.m, row 5, reactance: is 0"),
        ("1, 2,", "1, 7,", "case.m, row 5, to: '7' is no node"),
        ("50", "5*ten", "row 2: '5*ten' is no number"),
        (", 2, 0, 1;", ";", "row 5: has 8 columns"),
        ("mpc.branch", "branch", "has no mpc.branch"),
        ("0 2];", "0 2", "mpc.bus is not closed"),
    ],
)
def test_bad_case_files_are_named(tmp_path, old, new, words):
    (path := tmp_path / "case.m").write_text(CASE.replace(old, new))
    assert words in complaint(file=str(path))


def test_each_island_has_its_own_reference_and_balance():
    nodes = [{"name": name} for name in "abcd"]
    network = Network(nodes=nodes, lines=[line("a", "c"), line("d", "b")])
    flow, _ = power_flow(network.grid(), np.array([[5], [7], [-5], [-7]]))
    assert flow[:, 0] == pytest.approx([5, -7])
    assert not flow_checks(network.grid(), np.array([[5], [0], [0], [-5]]))[0].passed
    assert "2 islands" in next(network.remarks())
    joined = Network(
        nodes=nodes, lines=network.lines, links=[{"from": "a", "to": "b", "capacity": 1}]
    )
    assert not list(joined.remarks())


@pytest.mark.parametrize("reactance", [0.1, -0.1])
def test_angle_limits_bound_the_flow_that_they_drive(reactance):
    limited = line("a", "b", reactance, min_angle=-1, max_angle=4, phase_shift=1, capacity=45)
    grid = Network(nodes=NODES[:2], lines=[limited]).grid()
    flows = (100 / reactance * np.radians([-1 - 1, 4 - 1])).clip(-45, 45)
    assert [*grid.least, *grid.capacity] == pytest.approx(sorted(flows))
    for end in flows:
        inside, outside = (flow_checks(grid, np.array([[f], [-f]]))[1] for f in (end, 1.01 * end))
        assert (inside.passed, outside.passed) == (True, False)


def test_cost_curves_become_steps():
    sizes, costs = CostCurve(polynomial=(0.1, 10, 99)).steps(100, 2)
    assert (sizes.tolist(), costs.tolist()) == ([50, 50], [15, 25])
    sizes, costs = CostCurve(points=((0, 0), (40, 400), (100, 1600))).steps(90)
    assert (sizes.tolist(), costs.tolist()) == ([40, 50], [10, 20])

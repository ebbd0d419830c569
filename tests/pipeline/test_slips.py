"""Slips in dotted keys, and commas within numbers."""

from pathlib import Path

import pandas as pd
import pytest

from esmarkets import InputError
from esmarkets.errors import notes_and_warnings
from esmarkets.pipeline.plan import make_plan, parse_overrides

SYSTEM = """hours: 2
profiles: {load: [1, 2], spare: [2, 1]}
fuels: {gas: {price: 30}}
scenarios: {high: {probability: 0.5}, low: {probability: 0.5}}
network: {nodes: {north: {}}}
firms: {incumbent: {}}
owners: {rival: [ccgt]}
generators:
  coal: {capacity: 70, cost: 20, firm: incumbent}
  ccgt: {capacity: 60, fuel: gas}
storage: {battery: {capacity: 1, duration: 2}}
consumers: {homes: {demand: 50, profile: load}}
"""


def plan_of(text, *assignments):
    Path("own.yaml").write_text(f"study: market\n{text}")
    return make_plan("own.yaml", overrides=parse_overrides(assignments))


def warnings_of(plan):
    remarks = dict.fromkeys(remark for case in plan.selected for remark in case.remarks())
    return notes_and_warnings(remarks)[1]


@pytest.fixture(params=["in place", "in power_system"])
def with_changes(request):
    def plan(*assignments):
        if request.param == "in place":
            return plan_of(SYSTEM, *assignments)
        Path("system.yaml").write_text(SYSTEM)
        return plan_of("power_system: system.yaml", *(f"power_system.{a}" for a in assignments))

    return plan


@pytest.mark.parametrize(
    ("change", "meant"),
    [
        ("consumers.home.demand=65", "homes"),
        ("generators.Coal.capacity=0", "coal"),
        ("generators.caol.cost=0", "coal"),
        ("storage.batery.capacity=0", "battery"),
        ("firms.incumbant.conduct=price_taker", "incumbent"),
        ("fuels.gaz.price=50", "gas"),
        ("profiles.laod=[3, 4]", "load"),
        ("scenarios.hihg.scale.load=2", "high"),
    ],
)
def test_a_slip_is_refused_with_the_name_that_was_meant(with_changes, change, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        with_changes(change)


@pytest.mark.parametrize(
    "changes",
    [
        ["generators.peaker={capacity: 5, cost: 90}", "generators.peaker.cost=80"],
        ["generators.coal2={capacity: 5}"],
        ["profiles.loads=[3, 4]", "consumers.homes.profile=loads"],
        ["fuels.oil.price=60", "generators.ccgt.fuel=oil"],
        ["firms.rival.conduct=price_taker"],
        ["scenarios.high.scale.load=2", "scenarios.low.profiles.load=[1, 1]"],
        ["profiles.spare=[5, 5]", "fuels.gas.price=9", "network.nodes.north.region=N"],
        ["reserve.requirement=1"],
    ],
)
def test_what_is_meant_gets_no_warning(with_changes, changes):
    assert warnings_of(with_changes(*changes)) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["consumers.households.demand=65"], "'households' beside 'homes'"),
        (["generators.ocgt.capacity=5", "generators.ocgt.cost=90"], "`generators.ocgt: {...}`"),
        (["generators.Coal={capacity: 0}"], "'Coal' beside 'coal'"),
        (["profiles.demand=[3, 4]"], "name it in the rows that use it"),
    ],
)
def test_a_doubtful_name_is_added_with_a_warning(changes, words):
    plan = plan_of(SYSTEM, *changes)
    (warning,) = warnings_of(plan)
    assert words in warning
    section, name = changes[0].replace("=", ".").split(".")[:2]
    entries = getattr(plan.selected[0].parameters, section)
    assert name in getattr(entries, "names", entries)


def test_slips_in_sweeps_lists_files_and_paper_studies():
    with pytest.raises(InputError, match=r"own.yaml:14: consumers.home: unknown name"):
        plan_of(SYSTEM + "cases: {s: {sweep: {consumers.home.demand: [1, 2]}}}")
    with pytest.raises(InputError, match=r"network.nodes.nort: is a new name; did you mean 'north"):
        plan_of(SYSTEM, "network.nodes.nort.region=N")
    with pytest.raises(InputError, match="names no row of the list; did you mean 'coal'"):
        plan_of(SYSTEM, "generators=[{name: coal, capacity: 1}]", "generators.COAL.cost=1")
    Path("homes.csv").write_text("name,demand\nhomes,5\n")
    plan = plan_of(SYSTEM, "consumers={file: homes.csv}", "consumers.Homes={demand: 6}")
    assert "to change 'homes'" in warnings_of(plan)[0]
    with pytest.raises(InputError, match="did you mean 'oil'"):
        make_plan(
            "load_shedding", ["base"], {"generators.Oil.cost": 1, "generators.Oil.capacity": 1}
        )


@pytest.mark.parametrize(
    "values",
    ["[1,200, 1,350]", "[950, 1,200]", "[1,050]", "[0,5, 0,9]", "[45,5, 50,25]", "[1,200.5, 990]"],
)
def test_numbers_that_commas_clearly_split_are_refused(values):
    with pytest.raises(InputError, match=r"own.yaml:3: load: .* without commas"):
        plan_of(SYSTEM.replace("[1, 2]", values))
    with pytest.raises(InputError, match=r"--set profiles.load: .* without commas"):
        parse_overrides([f"profiles.load={values}"])


@pytest.mark.parametrize(
    ("values", "warned"),
    [
        *[(text, 1) for text in ("[1,200]", "[1,200,1,350]", "[50,100, 150]", "[10,20, 30,40]")],
        *[(text, 0) for text in ("[1,2]", "[100,200,300]", "[0,50,100]", "[0.5,1.5]", "[1, 200]")],
        ("[0,5,0,75]", 1),
        ("[90,120,130,\n 80,150,160]", 0),
    ],
)
def test_other_lists_are_read_as_written_with_a_warning_if_in_doubt(values, warned):
    for plan in (
        plan_of(SYSTEM.replace("[1, 2]", values)),
        plan_of(SYSTEM, f"profiles.load={values}"),
    ):
        assert len(plan.selected[0].parameters.profiles["load"]) == values.count(",") + 1
        assert len(warnings_of(plan)) == warned


def test_doubtful_commas_in_a_sweep_and_in_a_system_reach_the_console(esm):
    Path("system.yaml").write_text(SYSTEM.replace("[1, 2]", "[1,200]"))
    plan_of("power_system: system.yaml\ncases: {s: {sweep: {carbon_damage: [1,500]}}}")
    said = esm("validate", "own.yaml").stderr
    assert said.count("warning:") == 2
    assert "own.yaml:3: carbon_damage: 1,500 is read as 2 numbers" in said


@pytest.mark.parametrize("change", ["={capacity: 1,200, cost: 5}", "={capacity: 0,5}", ".cost=1,5"])
def test_commas_in_a_single_number_are_refused(change):
    with pytest.raises(InputError, match="without commas"):
        plan_of(SYSTEM, f"generators.coal{change}")


def test_a_dotted_key_changes_a_row_of_a_dataframe():
    plants = pd.DataFrame({"capacity": [100, 100], "cost": [10, 60]}, index=["coal", "gas"])
    config = {"study": "market", "generators": plants, "consumers": {"town": {"demand": 50}}}
    config["cases"] = {"less": {"sweep": {"generators.coal.capacity": [0, 30]}}}
    sizes = [case.parameters.generators.column("capacity") for case in make_plan(config).selected]
    assert [size.tolist() for size in sizes] == [[0, 100], [30, 100]]

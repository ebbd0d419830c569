import re
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from esmarkets import run
from esmarkets.errors import notes_and_warnings
from esmarkets.inputs.schema import remarks_on
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.priority_service.schema import PriorityService
from esmarkets.studies.priority_service.solve import solve

TOY = {  # section 2.5.1
    "hours": 1,
    "profiles": {"up": 1},
    "scenarios": {
        "working": {"probability": 0.833},
        "out": {"probability": 0.167, "scale": {"up": 0}},
    },
    "generators": {
        "reliable": {"capacity": 295, "cost": 65.1},
        "unreliable": {"capacity": 1880, "profile": "up"},
    },
    "consumers": {"homes": {"demand": 1220, "reference_price": 100, "slope": 0.25}},
}
MIXED = {
    "hours": 2,
    "profiles": {"wind": [1, 0.5], "load": [100, 300]},
    "fuels": {"gas": {"price": [10, 30], "emissions": 0.2}},
    "carbon_price": 50,
    "generators": {
        "gas": {"capacity": 100, "count": 2, "fuel": "gas", "efficiency": 0.5, "start_cost": 9},
        "coal": {"capacity": 100, "cost": 20, "cost_slope": 0.1, "must_run": 0.1},
        "east": {"capacity": 80, "profile": "wind", "technology": "wind"},
        "west": {"capacity": 20, "profile": "wind", "technology": "wind"},
        "plan": {"capacity": 0, "investment_cost": 5},
    },
    "storage": {
        "battery": {"capacity": 10, "duration": 2, "efficiency": 0.81},
        "dam": {"capacity": 5, "duration": 9, "charge_capacity": 0, "inflow": 3},
    },
    "consumers": {"town": {"demand": 1, "profile": "load"}},
}


def described(system, **keys):
    return PriorityService.model_validate({"power_system": system, **keys})


def test_the_toy_as_a_system_gives_the_menu_of_its_own_keys():
    keys = {"breakpoints": [0, 331.25], "profit_target": 15_000, "compare_with": []}
    outcome = solve(described(TOY, **keys), Context())
    assert outcome.certificate.certified
    typed = make_plan("priority_service_toy", ["base"], keys | {"consumers.demand.types": 1000})
    assert outcome.summary == pytest.approx(solve(typed.selected[0].parameters, Context()).summary)


def test_the_flat_tariff_is_paid_only_for_what_is_delivered():
    summary = solve(described(TOY, compare_with=[]), Context()).summary
    tariff = summary["flat_tariff"]
    # Demand is 1,620 - 4 × price, in types of 1.62 MW. In an outage, 295 MW are left at 65.1.
    profit = 0.833 * tariff * (1620 - 4 * tariff) + 0.167 * 295 * (tariff - 65.1)
    assert summary["flat_tariff_profit"] == pytest.approx(profit, abs=1.62 * tariff)


# The stated demand needs the peaking plant, but homes cut back before it runs.
TIGHT = {
    "hours": 2,
    "profiles": {"load": [40_000, 48_000]},
    "generators": {
        "base": {"capacity": 44_000, "cost": 30},
        "peak": {"capacity": 9_000, "cost": 250},
    },
    "consumers": {
        "homes": {"demand": 0.4, "profile": "load", "elasticity": 0.3, "reference_price": 50},
        "works": {"demand": 0.6, "profile": "load"},
    },
}


def test_by_default_the_menu_holds_the_flat_tariff_and_does_not_lose_to_it():
    outcome = solve(described(TIGHT, compare_with=[]), Context())
    summary, second = outcome.summary, outcome.data["breakpoint"].values[1]
    assert outcome.certificate.certified and summary["welfare"] > summary["flat_tariff_welfare"]
    assert second == pytest.approx(summary["flat_tariff"], abs=0.25)  # the step between types
    notes, warnings = notes_and_warnings(outcome.remarks)
    assert f"begin at 0, {second:g}, " in notes[0] and not warnings


def test_a_menu_that_loses_to_the_flat_tariff_warns_with_a_remedy_that_works():
    outcome = solve(described(TIGHT, compare_with=[], breakpoints=[0, 150, 167, 186]), Context())
    assert outcome.summary["welfare"] < outcome.summary["flat_tariff_welfare"]
    (warning,) = notes_and_warnings(outcome.remarks)[1]
    advised = float(re.search(r"`breakpoints` at ([\d.]+)", warning)[1])
    mended = solve(described(TIGHT, compare_with=[], breakpoints=[0, advised, 150]), Context())
    assert mended.summary["welfare"] >= (1 - 1e-6) * outcome.summary["flat_tariff_welfare"]


def test_each_part_is_taken_or_remarked_on():
    parameters = described(MIXED)
    units = parameters.fleet.table().to_dataframe()
    assert units.loc["gas", ["count", "marginal_cost", "start_cost"]].tolist() == [2, 60, 9]
    assert units["marginal_cost"].drop("gas").tolist() == pytest.approx([21, 23, 25, 27, 29])
    assert (units["capacity"] * units["count"]).sum() == 300
    free = {k: (r.capacity * r.profile.values).tolist() for k, r in parameters.renewables.items()}
    assert free == {"wind": [100, 50], "dam": [3, 3]}
    assert parameters.fleet.pumped_hydro.energy == pytest.approx(18)
    assert parameters.load.values == pytest.approx([78.5, 235.5])
    remarks = " ".join(remarks_on(parameters))
    for words in (
        "must_run` (coal)",
        "investment_cost` (plan)",
        "their mean (gas)",
        "`elasticity`",
    ):
        assert words in remarks


@pytest.mark.parametrize("seed", range(3))
def test_the_types_add_up_to_the_elastic_consumers_demand(seed):
    rng = np.random.default_rng(seed)
    demand, elasticity, reference = rng.uniform([50, 0.1, 30], [200, 1, 90], (3, 3)).T
    rows = zip("abc", demand, elasticity, reference, strict=True)
    consumers = {n: {"demand": d, "elasticity": e, "reference_price": p} for n, d, e, p in rows}
    parameters = described(TOY | {"consumers": consumers | {"firm": {"demand": 7}}})
    valuation, size = parameters.consumers.by_valuation
    for price in rng.uniform(0, 300, 5):
        wanted = (demand * (1 + elasticity * (1 - price / reference))).clip(min=0).sum()
        assert size[valuation > price].sum() == pytest.approx(wanted, abs=size[0])
    assert parameters.load.values.tolist() == [7]


@pytest.mark.parametrize(
    ("hours", "keys", "modelled", "block"),
    [(8760, {}, 2016, 168), (8760, {"weeks": None}, 8760, 120), (173, {}, 173, 173)],
)
def test_any_horizon_falls_into_blocks(hours, keys, modelled, block):
    parameters = described(TOY | {"hours": hours}, **keys)
    assert (len(parameters.hours), parameters.steps) == (modelled, block)


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        ({}, {"load": 5}, "remove `load`"),
        ({}, {"fleet": {"units": {}}}, "remove `fleet.units`"),
        ({"hours": 9000}, {}, "lower `hours`"),
        ({"generators": {"g": {"capacity": 0}}}, {}, "add one under `generators`"),
        ({"consumers": {"c": {"demand": 0}}}, {}, "under `consumers`"),
    ],
)
def test_mistakes_name_the_key(changes, keys, message):
    with pytest.raises(ValidationError, match=message):
        described(TOY | changes, **keys)


def test_a_file_is_a_whole_config_and_no_claim_is_scored(tmp_path):
    (tmp_path / "system.yaml").write_text(str(MIXED))
    config = tmp_path / "config.yaml"
    config.write_text("{study: priority_service, power_system: system.yaml}")
    results = run(config, out=tmp_path / "out", jobs=1)
    assert not results.manifest["problems"]
    assert results.certificates["base"].certified
    assert set(results.claims["verdict"]) == {"not run"}
    assert "thesis" not in Path(tmp_path, "out/tables/policies.csv").read_text()

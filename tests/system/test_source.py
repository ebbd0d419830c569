import numpy as np
import pytest
from pydantic import ValidationError

from esmarkets.errors import InputError
from esmarkets.inputs.schema import mistakes_in, remarks_on
from esmarkets.pipeline.plan import make_plan
from esmarkets.system import OnSystem, load_system

SYSTEM = """hours: 2
profiles: {load: [50, 150], wind: [1, 0.5]}
fuels: {gas: {price: [20, 30], emissions: 0.2}}
generators:
  gas 1: {capacity: 100, count: 2, fuel: gas, efficiency: 0.5, cost: 2, ramp: 10, start_cost: 9}
  gas 2: {capacity: 100, cost: 70}
  wind: {capacity: 80, profile: wind}
storage: {battery: {capacity: 10, duration: 2, efficiency: 0.81}}
consumers: {town: {demand: 1, profile: load, elasticity: 0.5, reference_price: 50}}
carbon_price: 50
"""


class Study(OnSystem):
    OWN_KEYS = ("plants", "grid.file")

    plants: int
    grid: dict[str, int] = {}

    @classmethod
    def from_system(cls, system, given):
        return {"plants": len(system.generators), "grid": {"a": 1, "b": 2}}

    def remarks(self):
        return self.power_system.left_out({"availability", "elasticity", "ramps"})


@pytest.fixture
def file(tmp_path):
    (tmp_path / "system.yaml").write_text(SYSTEM)
    return str(tmp_path / "system.yaml")


def test_the_view_has_fuels_counts_and_profiles_worked_in(file):
    view = load_system(file).view()
    gas = view.generators.sel(unit="gas 1")
    assert gas["cost"].values == pytest.approx([2 + 40 + 20, 2 + 60 + 20])
    assert (gas["capacity"], gas["ramp"], gas["emissions"]) == (200, 20, 0.4)
    assert view.generators["availability"].sel(unit="wind").values.tolist() == [1, 0.5]
    assert view.storage["charge_efficiency"].item() == pytest.approx(0.9)
    assert view.consumers["response_slope"].values.ravel() == pytest.approx([2, 2 / 3])


def test_a_timeline_is_hourly_with_periods_end_to_end_and_scenarios_averaged():
    system = {
        **{"hours": 1, "step": "30min", "start": "2024-01-01", "timezone": "Europe/Paris"},
        "profiles": {"load": [10, 30, 50, 70]},
        "periods": {"a": {"weight": 3}, "b": {"start": 1}},
        "scenarios": {"x": {"probability": 0.25, "scale": {"load": 5}}, "y": {"probability": 0.75}},
        "generators": {"g": {"capacity": 1}},
        "consumers": {"town": {"demand": 1, "profile": "load"}},
    }
    view = load_system(system).view(hourly=True).timeline()
    assert view.consumers["demand"].values.ravel() == pytest.approx([40, 120])
    assert view.weight.to_series().to_dict() == {1: 3, 2: 1}
    assert view.times.values[1] == np.datetime64("2024-01-01T00:00")


def test_owners_take_wildcards_and_a_full_name_wins(file):
    owners = {"big": ["gas*", "batt?ry"], "small": ["gas 2"]}
    view = load_system({"file": file, "owners": owners}).view()
    assert view.units["owner"].values.tolist() == ["big", "small", "fringe", "big"]


@pytest.mark.parametrize(
    ("overlay", "words"),
    [
        ({"owners": {"a": ["gas*"], "b": ["* 2"]}}, "owners.b.0: 'gas 2' is given to 'a' too"),
        ({"owners": {"a": ["wnd"]}}, "'wnd' matches no unit; did you mean 'wind'"),
        ({"generators": {"wind": {"capacity": -1}}}, "power_system.generators.wind.capacity: is"),
        ({"hours": 3}, r"system.yaml:2: profiles.load: has 2 values"),
        ({"step": "7min"}, "divides a day"),
        ({"step": "3h"}, "whole number of steps of 3h"),
        ({"file": "nowhere.yaml"}, "does not exist"),
    ],
)
def test_mistakes_are_placed_where_they_were_written(file, overlay, words):
    with pytest.raises(InputError, match=words):
        load_system({"file": file} | overlay)


def test_a_study_takes_defaults_from_the_system_and_says_what_it_leaves_out(file):
    study = Study.model_validate({"power_system": file, "grid": {"b": 5}})
    assert (study.plants, study.grid) == (3, {"a": 1, "b": 5})
    (warning,) = remarks_on(study)
    assert "leaves out `generators.start_cost` (gas 1); `storage` (battery). " in warning
    changed = Study.model_validate({"power_system": {"file": file, "carbon_price": 1}})
    assert changed.model_dump()["power_system"] != study.model_dump()["power_system"]


def test_keys_without_effect_are_named(file):
    idle = {"fuels": {"gas": {"emissions": 0}}, "firms": {"big": {}}, "timezone": "UTC"}
    remarks = " ".join(remarks_on(load_system({"file": file} | idle)))
    for words in ("no generator has emissions", "belongs to the firm big", "without a `start`"):
        assert words in remarks


def test_a_studys_own_parts_may_not_stand_beside_a_system(file):
    with pytest.raises(ValidationError) as caught:
        Study.model_validate({"power_system": file, "plants": 1, "grid": {"file": 1}})
    found = mistakes_in(caught.value)
    assert [mistake.key for mistake in found] == [("plants",), ("grid", "file")]
    assert "`power_system`" in found[0].message


def test_a_market_finds_its_system_beside_its_config_and_its_other_keys_win(file, tmp_path):
    (config := tmp_path / "config.yaml").write_text(
        "study: market\npower_system: system.yaml\ncarbon_price: 7\nowners: {big: [gas*]}"
    )
    market = make_plan(config).selected[0].parameters
    assert (market.hours, market.carbon_price, market.all_units[0].firm) == (2, 7, "big")
    with pytest.raises(InputError, match=r"generators: cannot stand beside `power_system`"):
        make_plan(config, overrides={"generators.coal.capacity": 5})


def test_cases_change_rows_of_a_system_and_a_misspelt_row_is_refused(file, tmp_path):
    (config := tmp_path / "config.yaml").write_text("study: market\npower_system: system.yaml")
    changes = {"power_system.generators.wind.capacity": 5, "power_system.generators.gas 2": None}
    market = make_plan(config, overrides=changes).selected[0].parameters
    assert [(unit.name, unit.capacity) for unit in market.generators] == [
        ("gas 1", 100),
        ("wind", 5),
    ]
    with pytest.raises(InputError, match="names no row; did you mean 'wind'"):
        make_plan(config, overrides={"power_system.generators.wnd.capacity": 5})


def test_columns_are_read_alike_within_a_system_whose_stand_ins_are_labelled(tmp_path):
    (tmp_path / "plants.csv").write_text("name,capacity,ramp\ncoal,100,7\n")
    (tmp_path / "parts.yaml").write_text(
        "generators: {file: plants.csv}\nconsumers: {town: {demand: 5}}\n"
        "stand_ins: {consumers: a guess}"
    )
    (tmp_path / "system.yaml").write_text("study: market\ninclude: parts.yaml")
    (config := tmp_path / "config.yaml").write_text("study: market\npower_system: system.yaml")
    own, within = (make_plan(path).selected[0] for path in (tmp_path / "system.yaml", config))
    assert (own.parameters.generators[0].ramp, within.parameters.generators[0].ramp) == (7, 7)
    assert within.synthetic == {"power_system": "consumers: a guess"}
    with pytest.raises(InputError, match="names no row"):
        make_plan(config, overrides={"power_system.generators.caol.capacity": 0})

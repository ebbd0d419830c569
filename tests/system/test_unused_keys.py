"""Each key that the user set and a study does not use is reported."""

import pytest

from esmarkets.errors import notes_and_warnings
from esmarkets.inputs.schema import remarks_on
from esmarkets.inputs.table import Table
from esmarkets.market import Part, parts
from esmarkets.pipeline.editor_schema import study_schema
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.market.schema import Market
from esmarkets.system import OnSystem, System
from esmarkets.system.features import BASIC, FEATURES
from esmarkets.system.parts import Storage
from scripts.config_reference import Reference

STUDIES = ("load_shedding", "dr_markets", "priority_service", "market_power")
GAS = {"capacity": 300, "cost": 50}
TOWN = {"demand": 100, "shift_share": 0.1}
PLAIN = {"generators": {"gas": GAS}, "consumers": {"town": TOWN}}


class Leaky(Storage):
    leak: float = 0


class Silent(OnSystem):
    def remarks(self):
        yield "its own note"


def said(parameters):
    """The notes and the warnings, each as one text."""
    return tuple(map("\n".join, notes_and_warnings(remarks_on(parameters))))


def on(study, **keys):
    config = {"study": study, "power_system": PLAIN | keys}
    return make_plan(config).selected[0].parameters


def test_a_new_key_is_reported_until_a_part_lists_it(monkeypatch):
    stores = Table.parse(Leaky, {"dam": {"capacity": 5, "duration": 2, "leak": 1}})
    keys = PLAIN | {"storage": stores}
    system = System.model_validate(keys)
    assert "`storage.leak` (dam)" in next(system.left_out(FEATURES))
    assert list(system.left_out([*FEATURES, "storage.leak"])) == []
    assert "`storage.leak` (dam)" in said(Market.model_validate(keys))[1]

    class Leak(Part):
        KEYS = ("storage.leak",)

    assert said(Market.model_validate(keys | {"parts": [Leak()]})) == ("", "")
    monkeypatch.setattr(parts.Storage, "KEYS", Leak.KEYS)
    assert said(Market.model_validate(keys)) == ("", "")


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_gives_one_warning_for_the_keys_that_could_move_a_figure(study):
    gas = GAS | {"strike": 60, "intake": 0}
    keys = {"price_floor": -10, "carbon_damage": 80, "step_lengths": 2, "ramps_by_step": True}
    notes, warnings = said(on(study, **keys, generators={"gas": gas}, observed_price=40))
    (line,) = [line for line in warnings.splitlines() if "leaves out" in line]
    assert all(f"`{key}`" in line for key in (*keys, "generators.strike"))
    assert "intake" not in line
    assert "`observed_price`" in notes


def test_a_study_that_lists_nothing_counts_as_using_the_basic_keys():
    gas = GAS | {"ramp": 5, "technology": "turbine"}
    notes, warnings = said(Silent(power_system=PLAIN | {"generators": {"gas": gas}}))
    assert "leaves out `generators.ramp` (gas); `consumers.shift_share` (town). " in warnings
    assert "`generators.technology` (gas)" in notes and "its own note" in notes


def test_the_market_notes_commitment_and_keys_that_need_another():
    gas = GAS | {"min_up": 3, "capacity_credit": 0.5}
    notes, warnings = said(Market.model_validate(PLAIN | {"generators": {"gas": gas}}))
    assert "`generators.min_up` (gas: set `commitment` to `relaxed` or" in notes
    assert "`generators.capacity_credit` has no effect without `capacity_market`" in notes
    assert not warnings


def test_keys_that_change_nothing_are_not_reported():
    keys = {"step": "60min", "network": {"nodes": {"only": {}}}, "shift_hours": 24}
    assert list(System.model_validate(PLAIN | keys).left_out(["shifting"])) == []


def test_features_name_real_keys_and_a_misspelt_feature_is_refused():
    schema = study_schema("market")
    written = [row.split("`")[1] for row in Reference(schema).rows(schema)]
    real = {key.replace(".ROW", "").replace(".NAME", "") for key in written}
    assert {*BASIC, *(key for keys in FEATURES.values() for key in keys)} <= real
    with pytest.raises(KeyError, match="did you mean 'ramps'"):
        list(System.model_validate(PLAIN).left_out(["ramp"]))


@pytest.mark.parametrize(
    ("study", "keys", "words"),
    [
        ("market", {"rolling": {"initial_level": 0.5}}, "`rolling.initial_level` has"),
        ("load_shedding", {"rotation_hours": 2}, "`rotation_hours` has"),
        ("load_shedding", {"apu_to_market": True}, "`apu_to_market` has"),
        ("priority_service", {"solver": {"rho": 1}}, "`solver.rho` has"),
        ("market_power", {"fixed_markup": 2, "max_markup": 5}, "`max_markup` has"),
    ],
)
def test_a_studys_own_keys_without_effect_are_noted(study, keys, words):
    plain, changed = (
        make_plan({"study": study, "power_system": PLAIN} | own).selected[0].parameters
        for own in ({}, keys)
    )
    assert "no effect" not in said(plain)[0]
    assert f"{words} no effect" in said(changed)[0]

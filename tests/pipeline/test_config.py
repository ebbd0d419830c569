import json
from pathlib import Path

import pytest

from esmarkets import InputError
from esmarkets.inputs.yaml.tree import parse_value
from esmarkets.pipeline.bundled import bundled_configs
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies import BUNDLED


def mistakes(config, **arguments):
    with pytest.raises(InputError) as caught:
        make_plan(config, **arguments)
    return str(caught.value).splitlines()


def test_includes_cases_and_overrides_win_in_that_order(config):
    config("x: 1\ngap: 1\nresidual: 1\nblocks: 1", "parts/a.yaml")
    config("include: a.yaml\ngap: 2\nresidual: 2\nblocks: 2", "parts/b.yaml")
    config("include: [parts/b.yaml]\nresidual: 3\ncases: {base: {blocks: 4, draw: false}}")
    toy = make_plan("toy.yaml", overrides={"draw": True}).selected[0].parameters
    assert (toy.x, toy.gap, toy.residual, toy.blocks, toy.draw) == (1, 2, 3, 4, True)


def test_sweeps_cross_values_with_named_changes(config):
    config("cases:\n  base:\n  s: {sweep: {x: [1, 2], kind: {plain: {}, loose: {gap: 5}}}}")
    cases = make_plan("toy.yaml", ["s"]).selected
    assert [(c.name, c.parameters.x, c.parameters.gap) for c in cases] == [
        ("s[x=1,kind=plain]", 1, 0),
        ("s[x=1,kind=loose]", 1, 5),
        ("s[x=2,kind=plain]", 2, 0),
        ("s[x=2,kind=loose]", 2, 5),
    ]


def test_scalars_are_read_as_yaml_1_2():
    parsed = parse_value("[1e3, NO, '7', 17:00, 010, 2015-01-01, 1_000, null, True]", "--set", [])
    assert parsed == [1000.0, "NO", "7", "17:00", 10, "2015-01-01", 1000, None, True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_configs_saved_on_windows(config, encoding):
    config("x: 3", "parts/a.yaml")
    text = "study: toy\r\ninclude: [parts\\a.yaml]\r\ncases:\r\n  größe: {}\r\n"
    Path("toy.yaml").write_bytes(text.encode(encoding))
    (case,) = make_plan("toy.yaml").selected
    assert (case.name, case.parameters.x) == ("größe", 3)


def test_every_mistake_comes_at_once_with_place_and_remedy():
    Path("my.yaml").write_text(
        f"""study: load_shedding
include: [{bundled_configs()["load_shedding"].parents[1]}/scenarios/ireland_outage/system.yaml]
horizn: 12
rolls: 4
rolls: 5
generators:
  coal: {{capacity: -800}}
  peat: {{cost: true, capacty: 5}}
consumers:
  passive:
    demand: [1, 2, 3]
outage: {{probabilities: [0.2, 0.3]}}
cases:
  base: {{}}
  typo: {{generators.oyl.price_maker: false}}
  huge: {{horizon: 1e6}}
"""
    )
    found = mistakes("my.yaml")
    for wanted in [
        "my.yaml:3: horizn: unknown key; did you mean 'horizon'?",
        "my.yaml:5: rolls: duplicate key, first at my.yaml:4",
        "my.yaml:7: generators.coal.capacity: is -800; must be greater than or equal to 0",
        "my.yaml:8: generators.peat.capacty: unknown key; did you mean 'capacity'?",
        "my.yaml:8: generators.peat.cost: is true; must be a number",
        "my.yaml:11: consumers.passive.demand: has 3 values; give one number, whole days",
        "my.yaml:12: outage.probabilities: add up to 0.5",
        "my.yaml:15: generators.oyl: unknown name; did you mean 'oil'? (case typo)",
        "my.yaml:16: horizon: is 1000000.0; must be less than or equal to 168 (case huge)",
    ]:
        assert sum(line.startswith(wanted) for line in found) == 1, wanted
    assert len(found) == 9


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(38))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("include: toy.yaml", "toy.yaml:2: include: a cycle, toy.yaml -> toy.yaml"),
        ("include: gone.yaml", "toy.yaml:2: include: no file"),
        (BOMB, "aliases expand to over 1,000,000 values"),
        ("x: &x [*x]", "an alias holds itself"),
        ("x: " + "[" * 5000 + "]" * 5000, "nests over 40 deep"),
        ("cases:\n\tbase: {}", "toy.yaml:3: not valid YAML"),
        ("x: !!python/object/apply:os.getcwd []", "toy.yaml:2: remove the tag"),
        ("x: .nan", "toy.yaml:2: x: is nan"),
        ("cases: {s: {sweep: {x: []}}}", "a sweep needs values"),
        ("cases: {s: {sweep: {x: [1, 1]}}}", "'s[x=1]' arises 2 times"),
        ("cases: {s: {x.y: 1}}\nx: 2", "is 2 and has no keys"),
        (f"cases: {{s: {{sweep: {{x: &v {list(range(101))}, gap: *v}}}}}}", "10,201 cases"),
    ],
    ids=lambda text: text[:20],
)
def test_malformed_configs(config, text, message):
    assert any(message in line for line in mistakes(config(text)))


def test_a_stand_in_label_lapses_when_its_data_is_replaced(config):
    config("x: 2\nstand_ins: {x: made up}", "parts/a.yaml")
    config("include: parts/a.yaml\ncases: {base: {}, measured: {x: 3}}")
    assert [case.synthetic for case in make_plan("toy.yaml").selected] == [{"x": "made up"}, {}]
    assert make_plan("toy.yaml", overrides={"x": 4}).selected[0].synthetic == {}


def test_data_paths_start_at_the_file_that_names_them(esm):
    assert esm("init", "mine").exit_code == 0
    Path("mine/configs/day.csv").write_text("mw\n" + "700\n" * 24)
    text = "include: load_shedding.yaml\nconsumers: {passive: {demand: {file: day.csv}}}"
    Path("mine/configs/own.yaml").write_text(text)
    before = make_plan("mine/configs/own.yaml", ["base"]).selected[0]
    assert before.parameters.consumers["passive"].demand.values[0] == 700
    Path("mine/configs/day.csv").write_text("mw\n" + "1700\n" * 24)
    assert make_plan("mine/configs/own.yaml", ["base"]).selected[0].key != before.key


def test_init_overwrites_no_edit(esm):
    esm("init", "mine")
    Path("mine/configs/load_shedding.yaml").write_text("edited")
    assert esm("init", "mine").exit_code == 2
    assert Path("mine/configs/load_shedding.yaml").read_text() == "edited"


@pytest.mark.parametrize("name", bundled_configs())
def test_bundled_configs_are_valid_and_listed(esm, name):
    done = esm("validate", name)
    assert "\n  base" in done.stdout or (name.endswith("_real") and "download it" in done.stderr)
    assert name in esm("list").stdout


@pytest.mark.parametrize("study", BUNDLED)
def test_schemas_for_editors(esm, study):
    schema = json.loads(esm("schema", study).stdout)
    assert schema["additionalProperties"] is False
    assert {"study", "cases", "solver"} <= set(schema["properties"])

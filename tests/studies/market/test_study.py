import json

import pytest
from pydantic import ValidationError

from esmarkets import run
from esmarkets.errors import Infeasible
from esmarkets.inputs.schema import mistakes_in
from esmarkets.market.accounts import money_is_kept
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.market import STUDY
from esmarkets.studies.market.schema import Market
from tests.studies.market.markets import meshed, solved

SMALL = {"generators": {"gas": {"capacity": 100}}, "consumers": {"homes": {"demand": 80}}}
CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 -5 0 0 0 1; 2 1 80 0 0 0 1];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
mpc.gen = [1 0 0 0 0 1 100 1 100 0; 2 0 0 0 0 1 100 1 50 20];
mpc.gencost = [2 0 0 3 0.1 10 0; 1 0 0 3 0 0 15 450 50 2200];
"""


def everything(seed):
    """Each feature at once, under names that are awkward for plots and LaTeX."""
    market = meshed(seed, hours=4)
    for name in ("base a", "base c", "peak c"):
        market["generators"][name]["firm"] = "_big $1"
    for name, generator in market["generators"].items():
        generator["reserve_share"] = float(name.startswith("base"))
    market["storage"]["pump"] |= {"firm": "_big $1", "investment_cost": 1e6, "max_new": 10}
    market["consumers"]["b"] |= {"elasticity": 0.3, "reference_price": 60, "shift_share": 0.2}
    market["consumers"]["c"] |= {"shed_share": 0.2, "shed_cost": 90, "shed_slope": 1}
    market["consumers"]["d"] |= {"backup_capacity": 9, "backup_cost": 50, "backup_fuel": 12}
    return market | {
        "firms": {"_big $1": {"conduct": "cournot"}},
        "periods": {"x": {"weight": 2}, "y": {"start": 9, "weight": 300}},
        "scenarios": {"p": {"probability": 0.3, "scale": {"wind": 0}}, "q": {"probability": 0.7}},
        "reserve": {"requirement": 120},
        "capacity_market": {"requirement": 1225},
    }


def test_the_shipped_incumbent_raises_prices():
    plan = make_plan("market", ["shifting_and_storage"])
    outcome = STUDY.solve(plan.selected[0].parameters, Context())
    assert outcome.certificate.certified
    assert outcome.summary["mean_price"] > 1.1 * outcome.summary["competitive_price"]


@pytest.mark.slow
def test_every_feature_at_once_is_certified_and_reported(tmp_path):
    market = everything(3) | {"study": "market", "price_cap": 110, "price_range": True}
    market["cases"] = {"mine": {}, "twin": {}, "swept": {"sweep": {"price_cap": [110, 70]}}}
    (tmp_path / "all.yaml").write_text(json.dumps(market))
    results = run(tmp_path / "all.yaml", out=tmp_path / "out", jobs=1)
    assert not results.manifest["problems"]
    assert results.certificates["mine"].certified
    drawn = {file.stem for file in tmp_path.glob("out/figures/*.png")}
    assert {"prices", "dispatch", "flows", "welfare", "sweep_swept"} <= drawn


def test_payments_balance_and_each_check_can_fail():
    study = Market.model_validate(everything(4))
    model = study.market_model()
    data = model.equilibrium().values
    assert data["capacity_price"] > 0
    assert data["reserve_price"].max() > 0

    def checked(data):
        data = model.derived(data)
        return [
            *model.physical_checks(data),
            money_is_kept(model.books, data, model.accounts(data)),
        ]

    assert all(check.passed for check in checked(data))
    more = ("output", "level", "shift_up", "backup", "charge", "flow")
    broken = data.assign({name: data[name] + 500 for name in more})
    broken = broken.assign(
        charge=broken["charge"] + 99, reserve=0 * data["reserve"], new=0 * data["new"]
    )
    passed = [check.name for check in checked(broken) if check.passed]
    assert passed == ["reserve that units can deliver"]
    overstated = data.assign(reserve=data["reserve"] + 500)
    assert passed[0] in [check.name for check in checked(overstated) if not check.passed]


def test_matpower_costs_minimum_output_and_injections(tmp_path):
    (tmp_path / "case.m").write_text(CASE)
    outcome = solved(network={"file": str(tmp_path / "case.m")})
    assert outcome.data["output"].values[0] == pytest.approx([55, 15, 5, 5])
    assert outcome.summary["mean_price"] == pytest.approx(10 + 0.2 * 55)


@pytest.mark.parametrize("rolling", [None, {"horizon": 1, "step": 1}])
def test_a_shortage_is_named_with_its_hour(rolling):
    homes = {"homes": {"demand": 1, "profile": "load"}}
    market = SMALL | {"hours": 3, "profiles": {"load": [50, 130, 50]}, "consumers": homes}
    with pytest.raises(Infeasible, match=r"30 MW short at .*hour 2") as caught:
        solved(**market, rolling=rolling)
    assert "output[hour=2, unit=gas] <= 100" in str(caught.value)


def test_the_conditions_are_printed_in_the_users_names():
    text = STUDY.game(Market.model_validate(SMALL | {"hours": 1})).describe()
    assert "output[hour=1, unit=gas]" in text


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"generators": {"g": {"capacity": 1, "firm": "frnge"}}}, "did you mean 'fringe'"),
        ({"generators": {}}, "add at least one"),
        ({"storage": {"gas": {"capacity": 1, "duration": 1}}}, "'gas' is taken"),
        ({"network": meshed(0)["network"]}, "choose from a, b, c, d"),
        ({"firms": {"fringe": {"conduct": "cournot"}}}, "needs elastic demand"),
        ({"profiles": {"load": [1, 2, 3]}}, "has 3 values"),
        ({"scenarios": {"a": {"probability": 0.5}}}, "add up to 0.5"),
        ({"scenarios": {"a": {"probability": 1, "scale": {"wnd": 2}}}}, "not in `profiles`"),
        ({"rolling": {}, "capacity_market": {"requirement": 1}}, "cannot go with"),
        ({"matpower": {}}, "would be ignored"),
        (
            {"profiles": {"w": 80}, "generators": {"g": {"capacity": 1, "profile": "w"}}},
            "reaches 80",
        ),
        ({"profiles": {"w": -1}, "reserve": {"requirement": 1, "profile": "w"}}, "falls to -1"),
        (
            {"hours": 80_000, "periods": {f"p{n}": {} for n in range(20)}, "carbon_cap": 1},
            "lower it to 3,000,000",
        ),
    ],
)
def test_mistakes_come_with_a_remedy(change, expected):
    with pytest.raises(ValidationError) as caught:
        Market.model_validate(SMALL | change)
    assert expected in " ".join(mistake.message for mistake in mistakes_in(caught.value))

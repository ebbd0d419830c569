import numpy as np
import pytest
import yaml

from esmarkets import run
from esmarkets.errors import InputError, NoSolution, WarningText
from esmarkets.inputs.schema import remarks_on
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.load_shedding import described
from esmarkets.studies.load_shedding.schema import LoadShedding
from esmarkets.studies.load_shedding.solve import solve
from tests.studies.market import markets

TOWN = {"demand": 300, "shed_share": 0.5, "shed_cost": 100, "shed_slope": 2}


def on(system, **keys):
    return LoadShedding.model_validate({"power_system": {"hours": 1} | system, "horizon": 2} | keys)


def first_hour(system, **keys):
    outcome = solve(on(system, **keys), Context())
    assert outcome.certificate.certified
    return outcome.data.isel(path=0, hour=0)


def test_the_papers_system_as_a_description_gives_the_same_results():
    flat = {"consumers.passive.cost_slope": 20, "consumers.active.cost_slope": 4, "rolls": 20}
    flat |= {f"consumers.{name}.max_shed": 1e4 for name in ("passive", "active")}
    own = make_plan("load_shedding", ["base"], flat).selected[0].parameters
    backup = {"backup_capacity": 200, "backup_cost": 176, "backup_fuel": 1000}
    system = {
        "hours": 24,
        "profiles": {name: c.demand.values.tolist() for name, c in own.consumers.items()},
        "firms": {"big": {"conduct": "cournot"}},
        "generators": {
            name: {"cost": g.cost, "capacity": g.capacity}
            | ({"firm": "big"} if g.price_maker else {})
            for name, g in own.generators.items()
        },
        "consumers": {
            name: {"demand": 1, "profile": name, "shed_share": 1, "shed_cost": cost}
            | {"shed_slope": slope, **rest}
            for name, cost, slope, rest in (("passive", 200, 40, {}), ("active", 150, 8, backup))
        },
    }
    theirs = on(system, horizon=24, rolls=20, outage=own.outage.model_dump())
    assert solve(theirs, Context()).summary == pytest.approx(solve(own, Context()).summary)


@pytest.mark.parametrize("method", ["auto", "convex"])
@pytest.mark.parametrize(
    ("firm", "price"),
    [
        # Demand is 350 - p/2. The firm's second unit is marginal: p - impact × sales = 40.
        ({"conduct": "cournot"}, 370),
        ({"conduct": "conjectured", "price_impact": 1}, 260),
    ],
)
def test_a_firm_withholds_over_all_its_units(firm, price, method):
    units = {"dear": {"cost": 40, "capacity": 900}, "cheap": {"cost": 10, "capacity": 50}}
    system = {
        "firms": {"big": firm},
        "generators": {name: unit | {"firm": "big"} for name, unit in units.items()},
        "consumers": {"town": TOWN},
    }
    outcome = solve(on(system, outage=None, solver={"method": method}), Context())
    assert outcome.data["price"].item() == pytest.approx(price)
    assert (outcome.certificate.notes["method"] == "merit order") == (method == "auto")


KINKED = {  # P = min(150, 400 - 2q)
    "price_cap": 150,
    "firms": {"big": {"conduct": "cournot"}},
    "generators": {"plant": {"firm": "big", "capacity": 500, "cost": 20}},
    "consumers": {"town": {"demand": 200, "slope": 2, "reference_price": 0}},
}


@pytest.mark.parametrize("method", ["auto", "convex"])
def test_a_firm_sells_up_to_the_kink_of_a_capped_demand_curve(method):
    hour = first_hour(KINKED, outage=None, solver={"method": method})
    assert hour["shed"].values == pytest.approx([75, 0], abs=1e-6)
    assert (hour["output"].item(), hour["profit"].item()) == pytest.approx((125, 125 * 130))


def test_withholding_at_the_cap_fails_the_certificate(monkeypatch):
    monkeypatch.setitem(solve.__globals__, "at_the_cap", lambda system, data, cap: data)
    certificate = solve(on(KINKED, outage=None), Context()).certificate
    assert certificate.status == "failed" and "withholding" in certificate.shortfall


def test_a_generator_that_is_out_does_not_run_at_the_cap():
    spare = {"spare": {"firm": "big", "capacity": 90, "cost": 30}}
    hour = first_hour(KINKED | {"generators": KINKED["generators"] | spare})
    assert hour["output"].to_series().to_dict() == pytest.approx({"plant": 0, "spare": 90})
    assert hour["shed"].values == pytest.approx([75, 35])


@pytest.mark.parametrize(("seed", "backstop"), [(0, 20), (1, 0), (2, 0), (3, 0)])
def test_under_a_cap_it_agrees_with_the_market_study(seed, backstop):
    uniform = np.random.default_rng(seed).uniform
    generators = {
        f"{firm} {number}": {"firm": firm, "capacity": uniform(50, 80), "cost": uniform(10, 90)}
        | {"cost_slope": number * uniform(0, 0.5), "must_run": 0.1 * number}
        for firm in ("a", "b", "c", "fringe")
        for number in range(2)
    }
    system = {
        "hours": 8,
        "price_cap": 150,
        "profiles": {"load": [150, 250, 350, 420, 480, 540, 700, 900]},
        "firms": {"a": {"conduct": "cournot"}, "b": {"conduct": "cournot"}}
        | {"c": {"conduct": "conjectured", "price_impact": uniform(0.5, 2)}},
        "generators": generators | {"backstop": {"capacity": backstop, "cost": 150}},
        "consumers": {
            "town": {"demand": 0.8, "profile": "load", "slope": 2, "reference_price": 0},
            "works": {"demand": 0.2, "profile": "load"},
        },
    }
    outcome, market = solve(on(system, outage=None), Context()), markets.solved(**system).data
    assert outcome.certificate.certified and not outcome.remarks
    ours, unserved = outcome.data.isel(path=0), market["unserved"].sum("consumer").values.ravel()
    is_capped = np.isclose(ours["price"], 150)
    assert not is_capped.all() and (unserved > 1).any() and (is_capped & (unserved < 1e-3)).any()
    assert ours["price"].values == pytest.approx(market["price"].values.ravel(), abs=1e-3)
    assert ours["shed"].sel(consumer=described.UNSERVED).values == pytest.approx(unserved, abs=1e-3)
    if not backstop:  # which costs the cap, and so may take any part of the firms' sales there
        theirs = market["output"].transpose(..., "unit").values.ravel()
        assert ours["output"].values.ravel() == pytest.approx(theirs, abs=1e-2)


@pytest.mark.parametrize(
    ("other", "firm", "warns"),
    [
        ({"slope": 50, "reference_price": 0}, {}, False),  # it buys up to 500 EUR/MWh
        ({"slope": 5, "reference_price": 0}, {}, True),  # it is priced out at 50
        ({"shed_share": 1, "shed_cost": 100, "shed_slope": 50}, {}, True),
        ({"slope": 5, "reference_price": 0}, {"conduct": "conjectured", "price_impact": 2}, False),
    ],
)
def test_it_warns_where_the_papers_slope_gives_another_price_than_the_market(other, firm, warns):
    system = KINKED | {
        "price_cap": 1000,
        "firms": {"big": {"conduct": "cournot"} | firm},
        "consumers": KINKED["consumers"] | {"other": {"demand": 10} | other},
    }
    outcome, market = solve(on(system, outage=None), Context()), markets.solved(**system).data
    assert (outcome.data["price"].item() != pytest.approx(market["price"].item())) == warns
    assert [type(remark) for remark in outcome.remarks] == [WarningText] * warns


def test_one_of_the_largest_units_fails():
    generators = {
        "small": {"cost": 10, "capacity": 40, "count": 3},
        "large": {"cost": 20, "capacity": 100, "count": 2},
        "wind": {"capacity": 150, "profile": "calm"},
    }
    system = {"profiles": {"calm": 0.2}, "generators": generators, "consumers": {"town": TOWN}}
    hour = first_hour(system)
    assert hour["output"].to_series().to_dict() == pytest.approx(
        {"small": 120, "wind": 30, "large": 0, "large (other units)": 100}
    )
    assert hour["price"] == pytest.approx(100 + 2 * 50)
    assert any("'large' is out, for 12.0 hours" in remark for remark in remarks_on(on(system)))


@pytest.mark.parametrize("method", ["auto", "convex"])
def test_rising_costs_and_output_that_must_run(method):
    generators = {
        "rising": {"cost": 10, "cost_slope": 0.1, "capacity": 500},
        "forced": {"cost": 90, "capacity": 200, "must_run": 0.5},
    }
    system = {"generators": generators, "consumers": {"town": TOWN}}
    hour = first_hour(system, outage=None, solver={"method": method})
    assert hour["price"] == pytest.approx(30)
    assert hour["profit"].values == pytest.approx([2000, -6000])
    with pytest.raises(NoSolution, match="more must run in hour 1"):
        first_hour(system | {"consumers": {"town": TOWN | {"demand": 50}}}, outage=None)


@pytest.mark.parametrize(
    ("consumer", "rules", "price", "said"),
    [
        ({"value": 600}, {}, 200 + 2 * (600 / 300) * 100, "no consumer has a `shed_share`"),
        ({"slope": 3, "reference_price": 50}, {}, 50 + 3 * 100, "counts as shed above"),
        ({"shed_share": 0.1, "shed_cost": 70}, {"price_cap": 900}, 900, "1 hours repeat"),
    ],
)
def test_each_kind_of_demand_sheds_what_is_missing(consumer, rules, price, said):
    system = rules | {
        "generators": {"g": {"capacity": 200}},
        "consumers": {"town": {"demand": 300} | consumer},
    }
    hour = first_hour(system, outage=None)
    assert (hour["price"], hour["shed"].sum()) == pytest.approx((price, 100))
    assert any(said in remark for remark in remarks_on(on(system)))


def test_a_consumer_whose_share_is_zero_is_spared_the_default_shedding():
    consumers = {"town": {"demand": 200}, "hospital": {"demand": 100, "shed_share": 0}}
    hour = first_hour({"generators": {"g": {"capacity": 200}}, "consumers": consumers}, outage=None)
    assert hour["shed"].values == pytest.approx([100, 0])


def test_adding_up_alike_rows_moves_no_price(monkeypatch):
    random = np.random.default_rng(0)
    system = {
        "generators": {
            f"g{i}": {"cost": 10 * (i % 3), "capacity": size, "technology": "gas"}
            for i, size in enumerate(random.uniform(40, 50, 9).tolist())
        },
        "consumers": {f"c{i}": {"demand": 80 + i, "value": 900 + 99 * (i % 2)} for i in range(6)},
    }
    apart = first_hour(system)
    monkeypatch.setattr(described, "MANY", 5)
    together = first_hour(system)
    assert (together.sizes["generator"], together.sizes["consumer"]) == (4, 2)
    assert together["price"].item() == pytest.approx(apart["price"].item())


SYSTEM = {
    "hours": 2,
    "generators": {"a": {"capacity": 200, "cost": 9, "ramp": 5}, "b": {"capacity": 190}},
    "storage": {"battery": {"capacity": 5, "duration": 1}},
    "consumers": {"town": TOWN},
}


@pytest.fixture
def config(tmp_path):
    (tmp_path / "system.yaml").write_text(yaml.safe_dump(SYSTEM))
    (tmp_path / "config.yaml").write_text(
        "{study: load_shedding, power_system: {file: system.yaml}}"
    )
    return tmp_path / "config.yaml"


def test_a_system_is_a_whole_config_that_says_what_it_leaves_out(config, tmp_path):
    results = run(config, out=tmp_path / "out", jobs=1)
    assert results.summary["certified"].all() and not results.manifest["problems"]
    assert set(results.claims["verdict"]) == {"not run"}
    page = (tmp_path / "out/report.html").read_text()
    assert "leaves out" in page and "(battery: only fuel" in page and "generators.ramp" in page


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"generators.c": {"cost": 1, "capacity": 1}}, "generators: cannot stand beside"),
        ({"outage.generator": "battery"}, "'battery' is no generator"),
        ({"rotation": ["twon"]}, "did you mean 'town'"),
        ({"power_system": None}, "generators: is missing; add it, or give a `power_system`"),
        (
            {
                "power_system.firms.f.conduct": "cournot",
                "power_system.generators.b.firm": "f",
                "power_system.consumers.town.shed_slope": 0,
            },
            "add a `shed_slope`",
        ),
    ],
)
def test_mistakes_name_their_keys(config, overrides, message):
    with pytest.raises(InputError, match=message):
        make_plan(config, overrides=overrides)

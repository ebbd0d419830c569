import re

import numpy as np
import pytest
from scipy.optimize import brentq

from esmarkets import NoSolution, run
from esmarkets.certificate import Certificate
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Case, Cases, Context, NotRun
from esmarkets.studies.load_shedding.claims import claim
from esmarkets.studies.load_shedding.rolls import Rolls
from esmarkets.studies.load_shedding.schema import LoadShedding, Outage
from esmarkets.studies.load_shedding.solve import path_checks, solve
from esmarkets.studies.load_shedding.system import hourly_system
from tests.marks import slow_after

# From a separate implementation: cost, passive and active shedding, APU, price in hour 1.
REFERENCE = {
    "base": (89_564_409, 782.51, 2879.00, 932.58, 1278.58),
    "apu_to_market": (89_564_409, 782.51, 2879.00, 932.58, 1278.58),
    "no_market_power": (18_477_457, 37.94, 158.58, 193.72, 133.00),
    "printed_price_slope": (45_929_760, 275.75, 1152.19, 930.39, 591.23),
    "no_passive_shedding": (97_937_830, 0, 3187.40, 938.09, 1468.61),
    "no_passive_shedding_no_apu": (110_232_650, 0, 3578.62, 0, 2077.25),
    "no_active_shedding_no_apu": (184_063_123, 1610.25, 0, 0, 2121.80),
    "rotational": (128_128_003, 867.94, 1247.59, 903.81, 1956.42),
    "rotational_no_apu": (163_015_404, 1147.49, 1279.33, 0, 2121.80),
    "foresight[horizon=2,variant=original]": (91_832_863, 723.99, 2908.74, 1000, 1158.35),
    "foresight[horizon=12,variant=original]": (90_431_414, 726.21, 2901.59, 1000, 1158.35),
    "foresight[horizon=48,variant=original]": (91_369_837, 822.56, 2942.92, 724.64, 1599.79),
}


def paper(case="base", **overrides):
    return make_plan("load_shedding", [case], overrides).selected[0].parameters


def expectation(data, name):
    return (data[name] * data["probability"]).sum("path")


@pytest.mark.parametrize("case", slow_after(4, REFERENCE))
def test_reference_values(case):
    outcome = solve(paper(case), Context())
    shed = expectation(outcome.data, "shed").sum("hour").values
    first_price = outcome.data["price"].values[0, 0]
    ours = (outcome.summary["consumer_cost"], *shed, outcome.summary["apu_mwh"], first_price)
    assert list(map(float, ours)) == pytest.approx(REFERENCE[case], rel=1e-4, abs=0.005)
    assert outcome.certificate.certified


def test_reference_profits_and_value_of_information():
    outcome = solve(paper("information"), Context())
    profits = [21_647_504, 29_342_918, 15_630_828, 9_177_099, 5_585_876]
    assert expectation(outcome.data, "profit").values == pytest.approx(profits, rel=1e-6)
    costs = outcome.data["roll_cost"].sel(
        knowledge=["stochastic", "return_known", "mean_assumed", "wait_and_see"]
    )
    assert costs.values / 1e6 == pytest.approx([57.072, 42.405, 56.053, 57.068], abs=5e-4)
    assert outcome.summary["vss_paper_hour_less"] / costs[0] == pytest.approx(0.107, abs=5e-4)


@pytest.mark.slow
def test_information_under_the_printed_slope():
    cost = solve(paper("information", price_slope="printed"), Context()).data["roll_cost"]
    assert cost.sel(knowledge="stochastic") / 1e6 == pytest.approx(28.89, abs=5e-3)


@pytest.mark.parametrize("method", ["auto", "convex"])
def test_a_committed_roll_takes_a_crumb_of_fuel_for_none(method):
    study = paper(horizon=4, **{"solver.method": method})
    rolls = Rolls(study, hourly_system(study))
    crumb, none = (np.array([0, fuel]) for fuel in (3e-8, 0))
    assert rolls.solve_committed(1, crumb, none).cost == pytest.approx(
        rolls.solve(1, none, None).cost
    )


@pytest.mark.parametrize(
    "case", ["low_active_demand", "lowest_active_demand", "foresight_low_peak"]
)
def test_stand_ins_keep_the_value_of_lost_load(case):
    """Equation (10): slope × demand."""
    base, changed = (hourly_system(paper(name, horizon=1, rolls=24)) for name in ("base", case))
    values = [system["cost_slope"] * system["demand"] for system in (base, changed)]
    np.testing.assert_allclose(*values, rtol=5e-3)
    assert not base["demand"].equals(changed["demand"])


def test_without_uncertainty_textbook_information_is_worth_nothing():
    sure = {"outage.probabilities": [0, 0, 1], "horizon": 6, "rolls": 4}
    summary = solve(paper("information", **sure), Context()).summary
    assert [summary["evpi_textbook"], summary["vss_textbook"]] == pytest.approx([0, 0], abs=1e-3)


def test_the_milp_method_agrees():
    convex, milp = (solve(paper(case, horizon=5, rolls=5), Context()) for case in ("base", "milp"))
    assert milp.certificate.notes["method"] == "milp"
    np.testing.assert_allclose(milp.data["price"], convex.data["price"], rtol=1e-7)


def test_table_b7_is_the_stated_log_normal():
    stated = Outage(generator="ocgt", probabilities={"location": 2.233, "scale": 1})
    assert stated.distribution() == pytest.approx(paper().outage.probabilities, abs=6e-4)


@pytest.mark.parametrize("seed", range(4))
def test_any_players_clear_where_their_supply_curves_cross(seed):
    random = np.random.default_rng(seed)
    cost, capacity = random.uniform([10, 100], [90, 300], (3, 2)).T
    demand, intercept, slope = random.uniform([100, 50, 1], [200, 150, 5], (4, 3)).T
    study = LoadShedding(
        horizon=1,
        rolls=1,
        generators={
            f"g {i}": {"cost": cost[i], "capacity": capacity[i], "price_maker": True}
            for i in range(3)
        },
        consumers={
            f"c/{j}": {"demand": d, "max_shed": 1e3, "cost_intercept": e, "cost_slope": b}
            for j, (d, e, b) in enumerate(zip(demand, intercept, slope, strict=True))
        },
    )

    def excess(price):
        output = np.clip((price - cost) * (1 / (2 * slope)).sum(), 0, capacity)
        return output.sum() - (demand - np.clip((price - intercept) / (2 * slope), 0, demand)).sum()

    assert solve(study, Context()).data["price"].item() == pytest.approx(brentq(excess, 0, 1e4))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        # Hour 18 needs 3,660 MW: 2,200 are generated, 1,000 shed and 200 from the APU.
        ({"generators.ccgt_new.capacity": 100}, "hour 18: 260 MW are missing, even with all"),
        ({"generators.ccgt_new.capacity": 500, "consumers.active.apu.fuel": 10}, "fuel runs out"),
        ({"solver.time_limit": 1e-9}, "roll 1: no equilibrium within"),
    ],
)
def test_a_case_without_a_solution_says_why(overrides, message):
    with pytest.raises(NoSolution, match=message):
        solve(paper(**overrides), Context())


def test_path_checks_reject_spoilt_paths():
    study = paper(rolls=3, horizon=3)
    data = solve(study, Context()).data
    spoilt = data.assign({name: data[name] + 600 for name in ("output", "shed", "apu")})
    system = hourly_system(study).sel(hour=data["hour"])
    assert not any(check.passed for check in path_checks(spoilt, system))


@pytest.mark.slow
def test_every_exhibit_and_claim_is_produced(tmp_path):
    short = {"rolls": 2, "outage.probabilities": [0.5, 0.5]}
    short |= {"generators.coal.capacity": 400, "generators.ocgt.capacity": 1000}  # scarce at once
    every = make_plan("load_shedding", ["base"]).names
    ends = [name for name in every if not re.search(r"reading=\w+_ccgt|scale=1,|^milp", name)]
    results = run("load_shedding", cases=ends, overrides=short, out=tmp_path, jobs=1)
    assert (results.failed, results.manifest["problems"]) == ({}, [])
    assert len(list(tmp_path.glob("figures/*.png"))) == 9
    claims = results.claims
    assert all(claims["ours"]) and all(claims["noise"])
    assert all(claims.query("verdict != 'holds'")["why"])
    assert not claims["ours"].str.contains("not run").any()
    readings = (tmp_path / "tables/readings.csv").read_text()
    assert "Paper,With the base data,With the printed slope" in readings


@pytest.mark.parametrize(
    ("factors", "verdict"),
    [
        ((2, 2.1), "holds"),
        ((2, 3), "inconclusive"),
        ((1.5, 3), "inconclusive"),
        ((3, 3), "differs"),
    ],
)
def test_a_verdict_covers_the_readings(factors, verdict):
    def case(name, cost, reading=None, parameters=None):
        labels = {"reading": reading, "experiment": name} if reading else {}
        group = "readings" if reading else name
        summary, proof = {"consumer_cost": cost}, Certificate(())
        return Case(
            f"{name}{reading or ''}", group, labels, parameters, summary, proof, {}, 0, None
        )

    def judged(parameters):
        cases = [
            case(name, cost, reading, parameters)
            for reading, factor in zip((None, "printed_slope"), factors, strict=True)
            for name, cost in (("base", 1), ("no_active_shedding_no_apu", factor))
        ]
        return next(c for c in claim if "doubles" in c.text).test(Cases(cases))

    parameters = paper().model_dump()
    assert judged(parameters).verdict == verdict
    with pytest.raises(NotRun):
        judged(parameters | {"generators": {"peat": {}}})

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from esmarkets import NoSolution, run
from esmarkets.errors import InputError
from esmarkets.pipeline.compare import Comparison
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.priority_service import STUDY
from esmarkets.studies.priority_service.checks import by_priority, longest_interruption
from esmarkets.studies.priority_service.design import Designer
from esmarkets.studies.priority_service.methods import find_menu
from esmarkets.studies.priority_service.model import Market
from esmarkets.studies.priority_service.solve import certify, solve
from esmarkets.studies.priority_service.system import Population, System
from tests.marks import needs_symlinks, slow_after

OWN_DATA = Path(__file__).with_name("belgium_2015.yaml")
CONFIGS = Path(__file__).parents[3] / "configs"
SMALL = {
    "weeks": 1,
    "block_hours": 24,
    "scenarios": 1,
    "test_scenarios": 1,
    "breakpoints": [0, 63.4, 170.4],
    "solver.gap": 0.02,
}


def case(config, name="base", **overrides):
    return make_plan(config, [name], overrides).selected[0].parameters


def toy(name="base", **overrides):
    return case("priority_service_toy", name, **overrides)


def menu(summary):
    return [summary[f"{name}_{option}"] for name in ("reliability", "price") for option in (1, 2)]


def lumpy(seed, **overrides):
    """Six hours of three large units, in two states."""
    rng = np.random.default_rng(seed)
    units = {
        name: {"capacity": 60, "min_load": 20, "marginal_cost": cost, "no_load_cost": 90}
        | {"start_cost": 200, "min_up": 2}
        for name, cost in (("reliable", 55), ("unreliable", 10), ("other", 30))
    }
    changes = {
        "horizon": 6,
        "fleet.units": units,
        "load": rng.uniform(5, 30, 6).tolist(),
        "consumers": {
            "demand": {"intercept": 150, "slope": 1, "types": 10},
            "profile": rng.uniform(0.5, 1.5, 6).tolist(),
        },
        "breakpoints": [15, 75],
        "profit_target": 4000,
        "compare_with": [],
    }
    return toy(**changes | overrides)


@pytest.mark.parametrize("method", ["column_generation", "admm", "monolithic"])
def test_the_toy_at_a_profit_of_15000(method):
    outcome = solve(toy(method=method, compare_with=[]), Context())
    assert menu(outcome.summary) == pytest.approx([0.81544, 1, 0.10193, 61.26134], abs=1e-5)
    assert outcome.summary["welfare"] == pytest.approx(284_340.025, abs=1e-3)
    assert outcome.summary["profit"] == pytest.approx(15_000)
    assert outcome.certificate.certified


def test_the_toy_s_closed_form_and_the_bilevel_menu_at_its_printed_profit():
    outcome = solve(toy("closed_form_profit"), Context())
    data, summary = outcome.data, outcome.summary
    assert data["closed_form_promised"].values == pytest.approx([0.833, 1])
    assert data["closed_form_price"].values == pytest.approx([0, 55.31875])
    assert summary["closed_form_profit"] == pytest.approx(13_111.88, abs=0.005)
    assert summary["welfare"] == pytest.approx(288_194.177, abs=1e-3)
    assert data["reliability"].values == pytest.approx([0.833, 1])
    assert 0 <= summary["price_1"] <= 0.00036
    assert 55.29823 <= summary["price_2"] <= 55.29985


def test_one_option_follows_from_its_profit_constraint():
    summary = solve(toy("one_option", compare_with=[]), Context()).summary
    reliability = 0.9 * 80 / 100
    assert summary["reliability_1"] == pytest.approx(reliability)
    assert summary["price_1"] == pytest.approx(2170 / 100 + 20 * reliability)


def test_the_toy_with_differing_profiles_gives_tables_2_6_and_2_7():
    outcome = solve(toy("own_profiles"), Context())
    assert menu(outcome.summary) == pytest.approx([0.25, 1, 12.5, 68.75])
    assert outcome.data["output"].values[0] == pytest.approx(np.array([[0, 2, 2], [3.5, 0, 0]]))
    welfare = [outcome.summary[name] for name in ("welfare", "real_time_welfare")]
    assert welfare == pytest.approx([250, 280])


def test_homes_with_other_profiles_get_what_priority_leaves_them():
    # 3 MW a step are planned: 2 for the upper class, which in truth wants 4 and then nothing.
    changes = {
        "horizon": 2,
        "fleet.units": {"G": {"capacity": 3}},
        "states": {"all": {"probability": 1}},
        "consumers.profile": [0, 1],
        "consumers.own_profiles": [{"from_valuation": 100, "profile": [1, 0]}],
        "compare_with": [],
    }
    outcome = solve(toy("own_profiles", **changes), Context())
    assert outcome.data["reliability"].values == pytest.approx([0.5, 1])
    assert outcome.data["delivered"].values == pytest.approx([0.75, 0.75])
    assert outcome.summary["reliability_shortfall"] == pytest.approx(0.25)
    assert outcome.summary["welfare"] == pytest.approx(3 * 50 + 3 * 100)
    (remark,) = outcome.remarks
    assert "option 2 is sold at 100.0% reliability and delivered at 75.0%" in remark


def test_a_band_s_share_blends_its_profile_with_the_common_one():
    parameters = toy("own_profiles", **{"consumers.own_profiles.0.share": 0.25})
    assert Population.of(parameters).profiles[1] == pytest.approx([0.75, 1, 1.25])


@pytest.mark.parametrize(("load", "reliability"), [(30, 0.45), (100, 0)])
def test_a_scarce_fleet_solves(load, reliability):
    # 80 MW, nine times in ten, for the fixed load and then 100 MW of homes.
    changes = {"load": load, "profit_target": None, "compare_with": ["flat_tariff"]}
    outcome = solve(toy("one_option", method="column_generation", **changes), Context())
    assert outcome.certificate.certified
    assert outcome.summary["delivered_1"] == pytest.approx(reliability)


@pytest.mark.slow
def test_all_methods_bracket_the_optimum_of_a_lumpy_system():
    exact = solve(lumpy(0, method="monolithic"), Context())
    assert exact.certificate.certified
    best = exact.summary["welfare"]
    free = solve(lumpy(0, method="monolithic", **{"solver.assignment": "free"}), Context())
    assert free.summary["welfare"] == pytest.approx(best, rel=1e-6)
    for changes in ({}, {"solver.rounding": "dive"}, {"method": "admm", "solver.gap": 0.1}):
        outcome = solve(lumpy(0, **changes), Context())
        summary = outcome.summary
        assert outcome.certificate.status != "failed"
        if "solver.rounding" not in changes:  # a dive also rounds the system without homes
            assert 0.97 * best <= summary["welfare"] <= best + 0.1 <= summary["welfare_bound"] + 0.2
        assert summary["profit"] == pytest.approx(4000)


def test_an_unreachable_target_names_a_range_whose_ends_can_be_reached():
    # The least profit: all is free and the dear unit runs flat out, 295 MW at 65.1 EUR/MWh.
    with pytest.raises(NoSolution, match="from -19,204 to 94,548 EUR"):
        solve(toy(profit_target=1e5, compare_with=[]), Context())
    assert solve(toy(profit_target=94_548, compare_with=[]), Context()).certificate.certified


def test_a_target_that_is_only_a_floor_costs_no_welfare():
    summary = solve(
        toy(profit_target=0, profit_rule="at_least", compare_with=[]), Context()
    ).summary
    assert summary["welfare"] == pytest.approx(288_194.177, abs=1e-3)
    # The lowest prices at which the type below the breakpoint, at 331.125, keeps to its option.
    assert menu(summary) == pytest.approx([0.833, 1, 0, 0.167 * 331.125])


def test_the_certificate_catches_a_spoilt_menu():
    parameters = toy()
    population = Population.of(parameters)
    classes = population.between(parameters.breakpoints)
    market = Market(population, classes, np.zeros(2, int), np.ones(1), 0.0)
    system = System.of(parameters, population, range(1))
    designer = Designer(parameters, system, market, 15_000, Context())
    design = find_menu(designer)

    def broken(**changes):
        checks = certify(designer, replace(design, **changes))[0].checks
        return {check.name for check in checks if not check.passed}

    assert broken() == set()
    assert broken(price=design.price + np.array([0, 1])) == {
        *("gain from choosing afresh", "profit from the dispatch", "profit target")
    }
    assert "promised against delivered reliability" in broken(reliability=design.reliability - 0.01)
    more = design.dispatch | {"supply": 1.01 * design.dispatch["supply"]}
    assert {"energy balance", "supply within demand"} <= broken(dispatch=more)
    assert broken(welfare_bound=design.welfare + 1) == {"gap"}


def test_a_weekly_guarantee_holds_in_the_worst_week():
    # 100 MW of demand meets 80 MW in the first week and 50 MW in the second.
    changes = {
        "horizon": 336,
        "block_hours": 84,
        "states": {"all": {"probability": 1}},
        "availability": [1] * 168 + [0.625] * 168,
        "profit_target": None,
        "method": "column_generation",
        "compare_with": [],
    }
    yearly, weekly = (
        solve(toy("one_option", guarantee=guarantee, **changes), Context()).data
        for guarantee in ("horizon", "week")
    )
    assert yearly["reliability"].item() == pytest.approx(0.65)
    assert yearly["weekly_reliability"].values.ravel() == pytest.approx([0.8, 0.5])
    assert weekly["weekly_reliability"].values.ravel() == pytest.approx([0.5, 0.5])


class Interrupting(Context):
    """Keeps checkpoints, and stops at the first message that begins with `stop`."""

    def __init__(self, stop):
        self.stop, self.kept, self.told = stop, None, []

    def save_checkpoint(self, state):
        self.kept = state

    def load_checkpoint(self):
        return self.kept

    def progress(self, message):
        self.told.append(message)
        if message == self.stop:
            raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("method", "stop"),
    slow_after(1, [("column_generation", "dual bound, round 2"), ("admm", "ADMM, iteration 4")]),
)
def test_an_interrupted_run_resumes_to_the_same_menu(method, stop):
    parameters, context = lumpy(0, method=method, **{"solver.gap": 0.1}), Interrupting(stop)
    with pytest.raises(KeyboardInterrupt):
        solve(parameters, context)
    context.stop, context.told = None, []
    assert solve(parameters, context).summary == solve(parameters, Context()).summary
    assert not {"dual bound, round 1", "ADMM, iteration 2"} & set(context.told[:2])


def test_interruptions_do_not_run_across_weeks_left_out():
    share = np.array([[[1, 0, 0.5, 0, 0, 0]]])
    hours = np.array([0, 1, 2, 3, 10, 11])
    assert [longest_interruption(share, hours, whole).item() for whole in (False, True)] == [3, 2]


def test_supply_goes_to_the_most_reliable_option_first():
    assert by_priority(np.array([[4]]), np.array([[[2], [2], [3]]])).ravel().tolist() == [0, 1, 3]


def test_the_fleet_has_the_totals_of_the_thesis():
    units = (
        case("priority_service", renewables={}, test_scenarios=0, **{"fleet.clustered": False})
        .fleet.table()
        .to_dataframe()
    )
    totals = units.groupby("technology")["capacity"].sum()
    assert len(units) == 55
    assert totals["CCGT"] + totals["OCGT"] == 14_965
    assert totals[["oil", "biomass", "waste"]].tolist() == [10, 542, 267]


def test_a_draw_depends_on_the_seed_and_not_on_other_draws():
    sun = {"capacity": 1, "profile": np.linspace(0, 1, 168).tolist(), "reshuffle": "days"}

    def weather(draws, seed):
        parameters = toy("own_profiles", horizon=168, renewables={"sun": sun}, seed=seed)
        return System.of(parameters, Population.of(parameters), draws).renewables

    np.testing.assert_array_equal(weather(range(2), 0)[1:], weather(range(1, 2), 0))
    assert (weather(range(1), 0) != weather(range(1), 1)).any()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"breakpoints": []}, "breakpoints: is missing"),
        ({"breakpoints": [331, 0]}, "breakpoints.1.*in order"),
        ({"breakpoints": [0, 405]}, "no consumer's valuation"),
        ({"fleet.units.reliable.min_load": 400}, "above the capacity of 'reliable'"),
        ({"profit_target": "flat"}, "a number of EUR, flat_tariff or null"),
        ({"states.out.probability": 0.2}, "add up to 1.033"),
        ({"states.out.availability": {"unrelable": 0}}, "did you mean 'unreliable'"),
        ({"solver.assignment": "free"}, "needs the method `monolithic`"),
        ({"horizon": 200}, "does not divide"),
        ({"test_scenarios": 2}, "repeat the design's weather"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        toy(**changes)


@pytest.mark.slow
def test_belgium_end_to_end(tmp_path):
    results = run("priority_service", cases=["base"], overrides=SMALL, out=tmp_path, jobs=1)
    assert not results.manifest["problems"]
    summary = results.summary.iloc[0]
    assert results.certificates["base"].certified
    assert summary["profit"] == pytest.approx(summary["flat_tariff_profit"])
    assert summary["welfare"] <= summary["closed_form_welfare"] <= summary["real_time_welfare"]
    assert (tmp_path / "figures" / "interruption_patterns.png").is_file()
    assert summary["reliability_shortfall"] == 0
    assert set(results.summary) - set(STUDY.measures) == {"status", "certified", "synthetic_inputs"}
    scored = results.claims.query("verdict != 'not run'")
    assert set(scored["verdict"]) == {"inconclusive"}  # the range's cases were not run
    assert scored["why"].all()

    # Rounding noise in the inputs picks no other commitments.
    nudged = SMALL | {"load.scale": 1.367 * (1 + 1e-9), "availability": 0.8 * (1 - 1e-9)}
    again = solve(
        case("priority_service", **nudged | {"test_scenarios": 0, "compare_with": []}), Context()
    )
    np.testing.assert_array_equal(again.data["on"], results["base"]["on"])
    assert again.summary["welfare"] == pytest.approx(summary["welfare"], rel=1e-8)


@pytest.mark.parametrize(
    ("table", "column", "tie"),
    [
        ("own_profiles_policies", "Social welfare (million EUR)", 0.018),
        ("own_profiles_policies", "Consumer benefits (million EUR)", 0.018),
        ("own_profiles_range", "Share of the real-time gain (%)", 0.037),
    ],
)
def test_the_stated_noise_covers_the_hour_of_a_cut_and_little_more(tmp_path, table, column, tie):
    committed = CONFIGS.parent / "results" / "priority_service"
    moved = shutil.copytree(committed, tmp_path / "moved", ignore=shutil.ignore_patterns("*.nc"))
    figures = pd.read_csv(committed / "tables" / f"{table}.csv")

    def differences(shift):
        shifted = figures.assign(**{column: figures[column] - shift})
        shifted.to_csv(moved / "tables" / f"{table}.csv", index=False)
        return list(Comparison().differences(committed, moved))

    assert not differences(tie)
    assert len(differences(5 * tie)) == len(figures)


@needs_symlinks
def test_the_real_config_says_where_its_files_are_and_reads_them(tmp_path, shared):
    config = tmp_path / "configs" / "real.yaml"
    config.parent.mkdir()
    text = (CONFIGS / "priority_service_real.yaml").read_text()
    config.write_text(text.replace("[priority_service.yaml]", f"[{CONFIGS}/priority_service.yaml]"))
    with pytest.raises(InputError, match=r"download it: Database/Load_RealTime.*Dispa-SET"):
        case(config)
    (tmp_path / "data").symlink_to(shared / "data")
    assert case(config).load.values.max() == pytest.approx(1.367 * 13_632, abs=1)


@pytest.mark.slow
def test_a_plant_list_load_and_weather_from_files(shared):
    changes = {"weeks": 1, "block_hours": 24, "profit_target": None}
    outcome = solve(case(OWN_DATA, **changes), Context())
    assert outcome.certificate.status != "failed"
    assert outcome.data["capacity"].sel(unit="TIHANGE 3") == 1046
    assert outcome.summary["reliability_1"] < outcome.summary["reliability_3"] == pytest.approx(1)

"""The bundled config: reference values, real data, the reports and bad input."""

import numpy as np
import pandas as pd
import pytest

from esmarkets import InputError, run
from esmarkets.inputs.series import Series
from esmarkets.pipeline.explain import explain_case
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.base import Context
from esmarkets.studies.dr_markets.hours import alongside
from esmarkets.studies.dr_markets.solve import equilibrium, solve

TWO_DAYS = {"days": 2, "investment_share": 0.001}


def paper(case="base", **overrides):
    return make_plan("dr_markets", [case], overrides).selected[0].parameters


def eirgrid(shared, name):
    file = shared / "data" / "ireland" / f"ROI_{name}actual_15_Eirgrid.csv"
    return {"file": str(file), "timezone": "Europe/Dublin", "fill": "interpolate"}


# From a separate implementation. Its heating profile was another, so savings are only a guide.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("peak", "cost", "price", "investment", "kept", "printed"),
    [(2500, 135.6, 7, 854, 0.4, 5.9), (7500, 408.8, 25, 4849, 0.2, 2.0)],
)
def test_reference_values_on_eirgrids_download(
    shared, peak, cost, price, investment, kept, printed
):
    def solved(**changes):
        heating = {"synthetic": "ireland_heating", "seed": 1, "scale": 0.0157}
        unfitted = {"load_factor": None, "investment_share": 0.05, "aggregator.reference": heating}
        study = paper(demand=eirgrid(shared, "demand"), peak_load=peak, **unfitted, **changes)
        return equilibrium(study, Context()).data

    without = solved(participation="none")
    assert float(without["system_cost"]) / 1e6 == pytest.approx(cost, abs=0.05)
    assert float(without["capacity_price"]) == pytest.approx(price)
    assert float(without["investment"].sum()) == pytest.approx(investment, abs=1)
    for balance, saving in {"load_kept": kept, "printed": printed}.items():
        after = solved(participation="energy", energy_balance=balance)["system_cost"]
        assert 100 * float(1 - after / without["system_cost"]) == pytest.approx(saving, abs=0.15)


def test_the_leap_on_eirgrids_download(shared):
    """A separate implementation has 130 and 1,405 EUR/MW, and bids from 0 to 135 MW."""
    series = {f"{name}.file": eirgrid(shared, name)["file"] for name in ("demand", "wind")}
    changes = series | {"wind_capacity": 1500, "energy_balance": "printed"}
    plan = make_plan("dr_markets_real", ["base"], changes | {"investment_share": 0.107})
    summary = solve(plan.selected[0].parameters, Context()).summary
    names = ("capacity_price_without_dr", "capacity_price", "largest_dr_capacity_bid")
    assert [summary[name] for name in names] == pytest.approx([130, 1405, 135], rel=0.06)
    assert summary["dr_capacity_bid"] == 0


def test_the_real_config_says_where_to_get_a_missing_download(tmp_path):
    with pytest.raises(InputError, match=r"github\.com/Daniel-Parke/EirGrid_Data"):
        make_plan("dr_markets_real", ["base"], {"demand.file": str(tmp_path / "absent.csv")})


def test_the_load_factor_keeps_the_peak():
    demand = paper(days=1, demand=[1] * 12 + [2] * 12, load_factor=0.6).scaled_demand()
    assert demand == pytest.approx(np.repeat([1500, 7500], 12))


@pytest.mark.slow
def test_eirgrids_wind_is_set_beside_its_demand(shared):
    wind = eirgrid(shared, "wind") | {"scale": 1 / 2100}
    demand = eirgrid(shared, "demand") | {"start": "2015-06-01"}
    study = paper(**TWO_DAYS, demand=demand, wind=wind, wind_capacity=2100)
    rows = pd.read_csv(wind["file"], header=None).drop_duplicates()
    first_hour = rows[rows[0].str.startswith("01-Jun-2015 00:")][3].mean()
    outcome = solve(study, Context())
    assert float(outcome.data["available_wind"][0]) == pytest.approx(first_hour)
    assert outcome.certificate.certified


def test_the_printed_investment_cost_sets_the_capacity_price():
    solved = equilibrium(paper("printed_investment_cost", days=5, participation="none"), Context())
    assert float(solved.data["capacity_price"]) == pytest.approx(45_000)
    assert float(solved.data["investment"].sum()) == pytest.approx(1.2 * 7500 - 5400)


def test_the_milp_agrees_on_two_days():
    convex, milp = (
        solve(paper(f"two_days[solver.method={method}]"), Context()) for method in ("auto", "milp")
    )
    assert milp.certificate.notes["method"] == "milp"
    assert milp.summary == pytest.approx(convex.summary, rel=1e-6)
    assert milp.summary["dr_capacity_bid"] > 0
    assert milp.data["energy_price"].values == pytest.approx(convex.data["energy_price"].values)


def test_explain_shows_the_condition_of_the_capacity_bid():
    text = explain_case(make_plan("dr_markets", ["base"], TWO_DAYS), False, 1, None, False)
    (line,) = [line for line in text.splitlines() if "investment[" in line and "slack" in line]
    assert "dr_capacity_bid" in line


def test_explain_exports_and_ranges_the_game_at_its_bid(tmp_path):
    plan = make_plan("dr_markets", ["base"], {"days": 1, "investment_share": 0.0005})
    text = explain_case(plan, False, None, tmp_path / "game.lp", True)
    assert "energy_price: 0 of 24 prices are not unique (proved, at the smallest bid)" in text
    assert "shift_down" in (tmp_path / "game.lp").read_text()


CONFIG = """
study: dr_markets
days: 1
demand: {synthetic: ireland_demand}
peak_load: 2500
wind: 0.3
investment_share: 0.0005
technologies:
  _coal$: {maintenance_cost: 25, investment_cost: 100000}
  2030: {maintenance_cost: 7, investment_cost: 45000}
firms:
  $A & B$: {_coal$: {capacity: 1000, cost: 30}}
  All firms: {2030: {capacity: 2500, cost: 80}}
aggregator: {reference: 100, capacity: 556}
cases:
  base: {}
  windy: {wind_capacity: 1500}
  lossy: {energy_balance: printed}
  careful: {reserve_requirement: 1500}
  dear: {investment_share: 0.001}
"""


@pytest.mark.slow
def test_a_users_own_system_and_cases_get_every_exhibit(tmp_path):
    (tmp_path / "own.yaml").write_text(CONFIG)
    results = run(tmp_path / "own.yaml", out=tmp_path, jobs=1)
    assert results.manifest["problems"] == []
    assert results.summary["certified"].all()
    assert len(list(tmp_path.glob("figures/*.png"))) == 6
    assert len(list(tmp_path.glob("tables/*.csv"))) == 12
    assert set(results.claims["verdict"]) == {"not run"}
    costs = pd.read_csv(tmp_path / "tables" / "system_costs.csv", index_col=[0, 1, 2])
    windy = results.summary.loc["windy", ["system_cost_without_dr", "system_cost"]]
    row = costs.loc["Load kept", 2500, 1500][["No DR", "All markets"]]
    assert list(row) == pytest.approx(list(windy), abs=0.5)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"days": 400}, "lower days to 365"),
        ({"firms.f1": {"baselod": {"capacity": 1, "cost": 1}}}, "did you mean 'baseload'"),
        ({"outages": {"peeking": {}}}, "did you mean 'peaking'"),
        ({"aggregator.capacity": 50}, "within aggregator.capacity"),
        ({"peak_load": 100}, "within the demand"),
        ({"demand": [1, 2, 0] * 8}, "is 0 in hour 3"),
        ({"wind": 800, "wind_capacity": 1500}, "set `scale`"),
        ({"elasticity": 0.11}, "elasticity"),
        ({"load_factor": 0.2}, "load_factor: takes demand to -"),
        ({"demand": 1}, "load_factor: cannot be met by a flat demand"),
        ({"firms": {"f": {"peaking": {"capacity": 1, "cost": 1, "max_new": 5}}}}, "`max_new`"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(overrides, message):
    with pytest.raises(InputError, match=message):
        paper(**overrides)


def test_a_series_of_another_year_is_entered_at_the_demands_date():
    demand = Series.parse({"synthetic": "ireland_demand", "start": "2020-12-31", "end": "2021"})
    wind = Series.parse({"synthetic": "ireland_wind"})
    expected = np.concatenate([wind.values[-24:], wind.values[:24]])
    assert alongside(wind, demand, 48) == pytest.approx(expected)

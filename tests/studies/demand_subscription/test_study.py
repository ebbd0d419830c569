"""The whole study: published identities, bad input, and a user's own config."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from esmarkets import run
from esmarkets.errors import InputError
from esmarkets.pipeline.plan import make_plan
from esmarkets.studies.demand_subscription import STUDY
from esmarkets.studies.demand_subscription.report.measures import half_width, monthly_annuity
from esmarkets.studies.demand_subscription.solve import contract_terms
from tests.studies.demand_subscription.small import SMALL, THESIS_MENUS

# Tables 3.6 and 3.7: kW of each option, by household. Type 8's green is printed as 0.87.
SUBSCRIBED = {
    "psp": [
        [0.043, 0.04, 0.017, 0.021, 0, 0, 0, 0],
        [0.156, 0.312, 0.134, 0.087, 0.122, 0.19, 0.024, 0.19],
        [1.114, 1.311, 1.117, 1.555, 1.435, 1.787, 1.577, 1.787],
    ],
    "mdsp": [
        [0.152, 0.356, 0.336, 0.303, 0.251, 0.087, 0.339, 0.087],
        [0.315, 0, 0, 0, 0, 0, 0, 0],
        [0] * 8,
        [0, 0.046, 0.063, 0.11, 0.229, 0.396, 0.155, 0.34],
        [0] * 8,
        [0.104, 0, 0, 0, 0, 0, 0, 0],
        [0, 0.37, 0, 0.131, 0.749, 0.437, 0.419, 0.492],
        [0, 0, 0, 0.347, 0, 0.768, 0.39, 0.141],
        [0.962, 1.293, 1.139, 1.185, 0.837, 0.804, 0.859, 1.43],
    ],
}
# Tables 3.8 and 3.9.
ENERGY = {
    "psp": [30.54, 38.4, 29.78, 39.39, 36.94, 46.77, 38.32, 46.78],
    "mdsp": [28.88, 35.96, 29.35, 37.21, 28.82, 38.18, 32.84, 43.26],
}
SERVICE = {
    "psp": [61.31, 76.89, 59.88, 79.39, 74.41, 94.14, 77.4, 94.16],
    "mdsp": [60.24, 79.12, 61.66, 82.58, 69.88, 93.26, 77.96, 97.61],
}


@pytest.fixture(scope="module")
def thesis():
    return make_plan("demand_subscription", ["thesis_menus"]).selected[0].parameters


@pytest.mark.parametrize(("scheme", "revenue"), [("psp", 139.3e6), ("mdsp", 140.5e6)])
def test_the_thesis_tables_follow_from_its_menus(thesis, scheme, revenue):
    given, durations = getattr(thesis.menus, scheme), thesis.durations_of(scheme)
    price = (("colour", "duration"), np.reshape(given.prices, (3, -1)))
    menu = xr.Dataset({"price": price, "reliability": ("colour", given.reliability)})
    sizes = xr.DataArray(np.reshape(SUBSCRIBED[scheme], (3, -1, 8)), dims=(*price[0], "household"))
    terms = contract_terms(sizes, menu.assign_coords(duration=durations))
    assert terms["subscribed_energy"].values == pytest.approx(ENERGY[scheme], abs=0.03)
    assert terms["service_cost"].values == pytest.approx(SERVICE[scheme], abs=0.1)
    homes = thesis.homes * thesis.households.column("share")
    assert homes @ terms["service_cost"].values == pytest.approx(revenue, rel=2e-3)


def test_the_annuities_of_the_thesis(thesis):
    ours = [
        monthly_annuity(battery.cost * terms.cost_share, terms.discount_rate, terms.years)
        for battery in thesis.batteries.values()
        for terms in thesis.battery_outlooks.values()
    ]
    assert ours == pytest.approx([6.2175, 36.4840, 2.8679, 16.8286], abs=1e-4)
    assert monthly_annuity(1200, 0, 10) == 10


def test_confidence_intervals_cover_the_mean_95_times_in_100():
    draws = xr.DataArray(np.random.default_rng(0).normal(size=(5000, 4)), dims=("run", "path"))
    assert (abs(draws.mean("path")) <= half_width(draws)).mean() == pytest.approx(0.95, abs=0.01)


def written(folder, **changes):
    config = {"study": "demand_subscription", **SMALL, **changes}
    (folder / "mine.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return folder / "mine.yaml"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("households.plain.share", 0.6, "shares add up to 1.1; make them add up to 1"),
        ("batteries.box.efficiency", 1.05, "efficiency.*is 1.05; must be less than or equal to 1"),
        ("menus.psp.reliability", [0.9, 0.5, 1], "is 0.5, after 0.9; list the least reliable"),
        ("stages", 12, "68,719,476,736 paths, past the limit of 2,000,000"),
        ("stages", 5, "choose a number that divides 24"),
        ("durations", [6, 24], "has 6 hours; use multiples of the stage length"),
        ("menus.mdsp.prices", [1, 2, 3], "has 1 price.s.; give 3, one for each duration"),
        ("households.plain.profile", "nigth", "is no profile; did you mean 'night'"),
        ("profiles.night.load", [1, 2], "has 2 values; give one number, 3"),
        ("profiles.night.load", [1, -2, 1], "is -2 at value 2"),
        ("system.solar", {}, "is zero, but homes have panels"),
    ],
)
def test_bad_input_is_named_before_any_solve(tmp_path, key, value, message):
    with pytest.raises(InputError, match=message):
        make_plan(written(tmp_path, menus=THESIS_MENUS), ["base"], {key: value})


@pytest.mark.slow
def test_a_users_config_gives_every_exhibit_but_no_verdict(tmp_path):
    (tmp_path / "flat.csv").write_text("kW\n" + "0.5\n" * 8 + "1.0\n" * 8 + "2.0\n" * 8)
    (tmp_path / "homes.csv").write_text(
        "name,share,profile,panel,battery\n"
        "$5 & up,0.2,flat,2.5,box\n_sunny,0.3,flat,2.5,\nCase,0.5,flat,0,\n"
    )
    config = written(
        tmp_path,
        profiles={"flat": {"load": {"file": "flat.csv"}}},
        households={"file": "homes.csv"},
        design={"slices": 4},
        solver={"subscription_gap": 0.01},
        cases={
            "base": {},
            "dear": {
                "sweep": {"value_of_lost_load": [3000]},
                "evaluation": None,
                "menus": THESIS_MENUS,
            },
        },
    )
    results = run(config, out=tmp_path / "out", jobs=1)
    assert (results.failed, results.manifest["problems"]) == ({}, [])
    assert all(certificate.certified for certificate in results.certificates.values())
    assert len(list(tmp_path.glob("out/figures/*.png"))) == 10
    assert len(list(tmp_path.glob("out/tables/*.csv"))) == 14
    assert set(results.claims["verdict"]) == {"not run"}

    def table(name):
        return pd.read_csv(tmp_path / "out" / "tables" / f"{name}.csv", index_col=[0, 1]).loc[
            "base"
        ]

    costs = table("households_mdsp").loc["Total cost (EUR/month)"].to_numpy()
    assert table("batteries")["Saving, MDSP"].item() == pytest.approx(costs[1] - costs[0], abs=1e-3)
    paid = table("comparison")["MDSP"].iloc[1:3].sum()
    assert costs @ [0.02, 0.03, 0.05] == pytest.approx(paid)
    reliability = table("delivered_reliability")
    shortfall = (reliability["Promised (%)"] - reliability["Delivered (%)"]).max() / 100
    assert results.summary.loc["base", "reliability_shortfall"] == pytest.approx(shortfall)
    assert set(results.summary) >= set(STUDY.measures)
    given = results["dear[value_of_lost_load=3000]"]["price"].sel(scheme="mdsp").values.tolist()
    assert given == THESIS_MENUS["mdsp"]["prices"]
